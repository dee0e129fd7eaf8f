"""What every button shares: a reason when disabled, errors as one message, and long work that Esc stops."""

from collections.abc import Generator, Mapping
from typing import Any

import bpy

from ..engine.core import jobs
from ..engine.core.errors import FootfallError, describe
from ..engine.core.libraries import explained_imports
from ..scene.common.running import Running, release_idle_child
from ..scene.properties import version_problem

_ESC, _STOP = "you pressed Esc", "you pressed Stop"


class FootfallOperator(bpy.types.Operator):
    """Subclasses give `problem` and `perform`.

    `perform` returns a message or None. Written as a generator it is a job (`engine.core.jobs`): from a button it then
    runs in the background, and from a script it blocks.
    """

    bl_options = {"UNDO"}  # no redo panel: it would repeat long work with the window frozen
    stages: Mapping[str, float] = {}  # see `Running`; with them the progress bar tells the time left

    @classmethod
    def problem(cls, context: Any) -> str | None:
        """Why the button is disabled, or None."""
        return None

    def perform(self, context: Any) -> Any:
        raise NotImplementedError

    def stopped(self) -> None:
        """The user has stopped the job with Esc or Stop."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        busy = Running.current and f"{Running.current.label} is running. Wait, or press Esc"
        try:
            reason = busy or version_problem(context.scene) or cls.problem(context)
        except FootfallError as error:
            reason = str(error)
        if reason:
            cls.poll_message_set(reason)
        return not reason

    def is_clicked(self) -> bool:
        """Whether someone is watching, as opposed to a script calling."""
        return bool(self.options.is_invoke and bpy.context.window) and not bpy.app.background

    def execute(self, context: Any) -> Any:
        self.scene = context.scene  # a job goes on with this scene, whichever the window shows later
        try:
            with explained_imports():
                outcome = self.perform(context)
                if isinstance(outcome, Generator):
                    if self.is_clicked():
                        return self._start(context, outcome)
                    outcome = jobs.run(outcome, warn=lambda text: self.report({"WARNING"}, text))
        except (FootfallError, OSError) as error:
            return self._fail(error)
        return self._finish(context, outcome)

    def modal(self, context: Any, event: Any) -> Any:
        running = self._running
        if event.type == "ESC" and event.value == "PRESS":
            running.close(_ESC)
        if running.stopped_because:
            if running.stopped_because in (_ESC, _STOP):
                self.stopped()
            self.cancel(context)
            self.report({"WARNING"}, f"{self.bl_label} stopped: {running.stopped_because}. Nothing was changed")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        try:
            with explained_imports():
                done = running.advance()
        except Exception as error:
            self.cancel(context)
            if isinstance(error, FootfallError | OSError):
                return self._fail(error)
            raise
        if not done:
            self._show_progress(context)
            return {"PASS_THROUGH"}
        self.cancel(context)
        outcome = self._finish(context, running.result)
        for note in running.notes:
            self.report({"WARNING"}, note)
        return outcome

    def cancel(self, context: Any) -> None:
        self._running.close()
        context.window_manager.event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)
        redraw(context)

    def _start(self, context: Any, job: jobs.Job[Any]) -> Any:
        self._running = Running(job, self.bl_label, self.stages)
        self._shown: Any = None
        self._timer = context.window_manager.event_timer_add(0.03, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _show_progress(self, context: Any) -> None:
        """Only the sidebar is drawn again, and only for news: a heavy viewport would slow the work down."""
        running = self._running
        status = f"{running.meter.fraction:.0%}: {running.status}. Esc stops"
        if self._shown != (status, id(running.glimpse)):
            self._shown = (status, id(running.glimpse))
            context.workspace.status_text_set(status)
            redraw(context, "UI")

    def _finish(self, context: Any, message: Any) -> Any:
        if isinstance(message, str):
            self.report({"INFO"}, message)
        redraw(context)
        return {"FINISHED"}

    def _fail(self, error: Exception) -> Any:
        self.report({"ERROR"}, describe(error))
        return {"CANCELLED"}


def take_mouse(operator: Any, context: Any, cursor: str, hint: str) -> Any:
    """Send the window's events to `operator`, with its own cursor and a hint in the status bar."""
    context.workspace.status_text_set(hint)
    context.window.cursor_modal_set(cursor)
    context.window_manager.modal_handler_add(operator)
    redraw(context)
    return {"RUNNING_MODAL"}


def release_mouse(context: Any) -> None:
    """Undo `take_mouse`. The window may have closed meanwhile."""
    if context.window:
        context.window.cursor_modal_restore()
        context.workspace.status_text_set(None)
    redraw(context)


def redraw(context: Any, only: str = "") -> None:
    """Draw the 3D viewports again, or `only` their regions of one type."""
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions if area.type == "VIEW_3D" else ():
                if only in ("", region.type):
                    region.tag_redraw()


def region_under(area: Any, event: Any) -> Any:
    """The main region lies under the sidebar and the toolbar, so it counts last."""
    regions = sorted(area.regions, key=lambda region: region.type == "WINDOW")
    x, y = event.mouse_x, event.mouse_y
    return next((r for r in regions if r.x <= x < r.x + r.width and r.y <= y < r.y + r.height), None)


class FOOTFALL_OT_stop(bpy.types.Operator):
    """Stop the running work and leave the scene as it was"""

    bl_idname = "footfall.stop"
    bl_label = "Stop"

    def execute(self, context: Any) -> Any:
        _stop(_STOP)
        return {"FINISHED"}


def _stop(because: str) -> None:
    if Running.current:
        Running.current.close(because)


@bpy.app.handlers.persistent
def _stop_for_undo(*_: Any) -> None:
    _stop("undo or redo was used")


@bpy.app.handlers.persistent
def _stop_for_load(*_: Any) -> None:
    _stop("another file was opened")


# Undo and loading invalidate the references to Blender data that a job holds.
_HANDLERS = (("undo_pre", _stop_for_undo), ("redo_pre", _stop_for_undo), ("load_pre", _stop_for_load))
CLASSES = (FOOTFALL_OT_stop,)


def register() -> None:
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    _stop("Footfall was disabled")
    release_idle_child()
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
