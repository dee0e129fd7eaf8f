"""Runs inside Blender's window and plays a script's `steps(ui)` generator with simulated mouse and keys.

blender --enable-event-simulate --python driver.py -- SCRIPT FOLDER
"""

import ctypes
import os
import runpy
import shutil
import sys
import time
import traceback
from pathlib import Path

import bpy

ROW = 14  # less than a button's height


class Window:
    """Every method but the properties is a generator: use `yield from`."""

    def __init__(self, folder):
        self.folder = folder
        self.seen_at = {}

    @property
    def window(self):
        return bpy.context.window_manager.windows[0]

    @property
    def area(self):
        return max((area for area in self.window.screen.areas if area.type == "VIEW_3D"), key=lambda area: area.width)

    def region(self, kind):
        return next(region for region in self.area.regions if region.type == kind)

    def context(self, kind="WINDOW"):
        return bpy.context.temp_override(window=self.window, area=self.area, region=self.region(kind))

    def wait(self, ticks=4):
        for _ in range(ticks):
            yield

    def until(self, condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited too long"
            yield

    def idle(self):
        """Wait for the running job to end."""
        yield from self.wait(2)
        yield from self.until(lambda: not any("footfall" in op.bl_idname.lower() for op in self.window.modal_operators))

    def event(self, kind, value, at=None, **modifiers):
        self.at = at or self.at
        self.window.event_simulate(kind, value, x=int(self.at[0]), y=int(self.at[1]), **modifiers)
        yield

    def press(self, key, at=None, **modifiers):
        yield from self.event("MOUSEMOVE", "NOTHING", at)
        yield from self.event(key, "PRESS", **modifiers)
        yield from self.event(key, "RELEASE", **modifiers)
        yield

    def drag(self, start, end):
        """Between two points of the viewport's main region."""
        region = self.region("WINDOW")
        start, end = ((region.x + x, region.y + y) for x, y in (start, end))
        yield from self.event("MOUSEMOVE", "NOTHING", start)
        yield from self.event("LEFTMOUSE", "PRESS")
        yield from self.event("MOUSEMOVE", "NOTHING", ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2))
        yield from self.event("MOUSEMOVE", "NOTHING", end)
        yield from self.event("LEFTMOUSE", "RELEASE")
        yield

    def open_sidebar(self):
        self.area.spaces.active.show_region_ui = True
        yield from self.wait()
        self.region("UI").active_panel_category = "Footfall"
        self.area.tag_redraw()
        yield from self.wait()

    def click(self, operator):
        """Find the enabled sidebar button that runs `operator` by moving the mouse down the sidebar, and click it."""
        region = self.region("UI")
        if operator in self.seen_at:
            yield from self.event("MOUSEMOVE", "NOTHING", self.seen_at[operator])
            yield
            if self._hovered().startswith(f"bpy.ops.{operator}("):
                yield from self.press("LEFTMOUSE")
                return
        for across in (0.3, 0.62):
            for y in range(region.y + region.height - ROW, region.y, -ROW):
                yield from self.event("MOUSEMOVE", "NOTHING", (region.x + across * region.width, y))
                if self._hovered().startswith(f"bpy.ops.{operator}("):
                    self.seen_at[operator] = self.at
                    yield from self.press("LEFTMOUSE")
                    return
        raise AssertionError(f"no button for {operator}")

    def _hovered(self):
        with self.context("UI"):
            if not bpy.ops.ui.copy_python_command_button.poll():
                return ""
            bpy.ops.ui.copy_python_command_button()
        return bpy.context.window_manager.clipboard

    def screenshot(self, name):
        self.area.tag_redraw()
        yield from self.wait(8)
        shutil.copy(self.folder / "Xvfb_screen0", self.folder / f"{name}.xwd")


def main():
    script, folder = sys.argv[sys.argv.index("--") + 1 :]
    ui = Window(Path(folder))
    bpy.context.preferences.view.show_splash = False
    bpy.context.preferences.view.smooth_view = 0
    bpy.context.preferences.view.show_tooltips = False
    bpy.context.preferences.system.viewport_aa = "OFF"

    def play():
        yield from ui.wait()
        yield from ui.press("ESC", (300, 300))
        yield from runpy.run_path(script)["steps"](ui)

    steps = play()

    def tick():
        try:
            next(steps)
            return 0.03
        except StopIteration:
            outcome = "ok"
        except BaseException:
            outcome = traceback.format_exc()
            shutil.copy(ui.folder / "Xvfb_screen0", ui.folder / "failure.xwd")
        (ui.folder / "outcome").write_text(outcome)
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)  # Blender reports unknown operators and properties through C
        os._exit(0)  # quitting politely would ask about the unsaved file

    bpy.app.timers.register(tick, first_interval=0.5, persistent=True)


main()
