"""Marking the head and feet on the footage."""

from typing import Any

from ..engine.core.jobs import Job
from ..scene.common import viewport
from ..scene.properties import footage as footage_settings
from ..scene.properties import library as library_settings
from ..scene.properties.library import MARKED
from .base import FootfallOperator, redraw, release_mouse, take_mouse


class FOOTFALL_OT_mark_points(FootfallOperator):
    """Click the head and then each foot on this frame. Left and right are the animal's. Space skips a hidden one"""

    bl_idname = "footfall.mark_points"
    bl_label = "Mark This Frame"
    bl_options = {"UNDO"}

    current: "FOOTFALL_OT_mark_points | None" = None  # the overlay draws its clicks

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return footage_settings.problem(context.scene)

    def invoke(self, context: Any, event: Any) -> Any:
        from ..scene.footage.camera import look_through

        if not context.area or context.area.type != "VIEW_3D":
            return self.execute(context)
        if context.space_data.region_3d.view_perspective != "CAMERA":
            look_through(context.scene, [context.area])
        viewport.pause(context.scene)
        self.pixels: dict[str, tuple[float, float]] = {}
        self.waiting = list(MARKED)
        FOOTFALL_OT_mark_points.current = self
        take_mouse(self, context, "CROSSHAIR", "Left and right are the animal's own")
        return self._ask(context)

    def _ask(self, context: Any) -> Any:
        wanted = self.waiting[0].replace("_", " ") + " foot" * (self.waiting[0] != "head")
        context.area.header_text_set(f"Click the {wanted}. Space skips it, Esc cancels")
        redraw(context)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Any:
        from ..scene.footage.camera import footage_camera, region_to_pixels

        if event.type in ("ESC", "RIGHTMOUSE") or not context.area or not footage_camera(context.scene):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type not in ("LEFTMOUSE", "SPACE") or event.value != "PRESS":
            return {"PASS_THROUGH"} if "WHEEL" in event.type or event.type == "MIDDLEMOUSE" else {"RUNNING_MODAL"}
        role = self.waiting.pop(0)
        if event.type == "LEFTMOUSE":
            region = next(region for region in context.area.regions if region.type == "WINDOW")
            x, y = region_to_pixels(context, (event.mouse_x - region.x, event.mouse_y - region.y)).tolist()
            self.pixels[role] = (x, y)
        if self.waiting:
            return self._ask(context)
        self.cancel(context)
        return self.execute(context)

    def cancel(self, context: Any) -> None:
        FOOTFALL_OT_mark_points.current = None
        if context.area:
            context.area.header_text_set(None)
        release_mouse(context)

    def perform(self, context: Any) -> str:
        from ..engine.core.errors import FootfallError
        from ..scene.library.library_marks import mark_frame

        if not getattr(self, "pixels", None):
            raise FootfallError("No point was marked. Click the head and feet in the viewport.")
        mark_frame(context.scene, context.scene.frame_current, self.pixels)
        return f"Marked frame {context.scene.frame_current}"


class FOOTFALL_OT_clear_points(FootfallOperator):
    """Remove the marks on this frame"""

    bl_idname = "footfall.clear_points"
    bl_label = "Clear This Frame"
    bl_options = {"UNDO"}

    @classmethod
    def problem(cls, context: Any) -> str | None:
        marked = context.scene.frame_current in library_settings.marked_frames(context.scene)
        return None if marked else "This frame has no marks"

    def perform(self, context: Any) -> None:
        from ..scene.library.library_marks import mark_frame

        mark_frame(context.scene, context.scene.frame_current, {})


class FOOTFALL_OT_follow_points(FootfallOperator):
    """Follow the points between the marked frames. Scrub to check them, and mark another frame where they slip"""

    bl_idname = "footfall.follow_points"
    bl_label = "Track Between"
    bl_options = {"UNDO"}

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return library_settings.marks_problem(context.scene)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library_marks import follow_marks

        tracks = yield from follow_marks(context.scene)
        return f"Tracked frames {tracks.first + 1} to {len(tracks)}"


CLASSES = (FOOTFALL_OT_mark_points, FOOTFALL_OT_clear_points, FOOTFALL_OT_follow_points)
