"""Adding, splitting and removing a herd's animals with the mouse."""

import contextlib
from typing import Any

import bpy

from ..scene.common.running import Running
from ..scene.properties import herd as herd_settings
from .base import redraw, region_under
from .herd import NeedsPicture

_HELP = "Drag: add the animal in a box     Ctrl drag: split along a line     Right click: remove     Enter or Esc: done"


class FOOTFALL_OT_herd_edit(NeedsPicture):
    """Show the picture over the viewport, to add, split and remove animals with the mouse"""

    bl_idname = "footfall.herd_edit"
    bl_label = "Edit Animals"
    bl_options = {"INTERNAL"}
    _corner = None  # where the drag began

    @classmethod
    def problem(cls, context: Any) -> str | None:
        in_view = context.area and context.area.type == "VIEW_3D"
        return super().problem(context) or (None if in_view else "Use this in a 3D viewport")

    def perform(self, context: Any) -> str:
        return "Edit Animals needs the mouse. Scripts use footfall.herd_add and footfall.herd_change"

    def invoke(self, context: Any, event: Any) -> Any:
        from ..scene.herd.herd_edits import Board

        self._board, self._area = Board(context.area), context.area
        self._area.header_text_set(_HELP)
        context.window_manager.modal_handler_add(self)
        redraw(context)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Any:
        if Running.current:
            return {"PASS_THROUGH"}
        pressed = event.value == "PRESS"
        if herd_settings.problem(context.scene) or (pressed and event.type in {"ESC", "RET", "NUMPAD_ENTER"}):
            return self._leave(context)
        if not self._corner and not self._is_over_picture(event):
            if event.type == "LEFTMOUSE" and pressed:  # a button of the sidebar needs no Enter first
                self.cancel(context)
                return {"FINISHED", "PASS_THROUGH"}
            return {"PASS_THROUGH"}
        here = self._board.pixel(context.scene, event.mouse_x, event.mouse_y)
        if event.type == "RIGHTMOUSE" and pressed and (animal := self._board.animal_at(context.scene, [here])):
            self._press("herd_change", change="REMOVE", animal=animal)
        elif event.type == "LEFTMOUSE" and pressed:
            self._corner = here
        elif self._corner and event.type == "MOUSEMOVE":
            (x0, y0), (x1, y1) = self._corner, here
            self._board.stroke = [(x0, y0), here] if event.ctrl else [(x0, y0), (x1, y0), here, (x0, y1), (x0, y0)]
        elif self._corner and event.type == "LEFTMOUSE":
            start, self._corner, self._board.stroke = self._corner, None, []
            if event.ctrl and (animal := self._board.animal_at(context.scene, [start, here])):
                self._press("herd_change", change="SPLIT", animal=animal, line=(*start, *here))
            elif not event.ctrl and start != here:
                self._press("herd_add", box=(*start, *here))
        if self._corner or event.type != "MOUSEMOVE":
            redraw(context)
        return {"RUNNING_MODAL"}

    def _is_over_picture(self, event: Any) -> bool:
        region = region_under(self._area, event)
        return bool(region) and region.type == "WINDOW"

    def cancel(self, context: Any) -> None:
        self._board.close()
        with contextlib.suppress(ReferenceError):
            self._area.header_text_set(None)
        redraw(context)

    def _leave(self, context: Any) -> Any:
        from ..scene.herd.herd_store import order_problem

        self.cancel(context)
        if not herd_settings.problem(context.scene) and order_problem(context.scene):
            self._press("herd_order")
        return {"FINISHED"}

    def _press(self, button: str, **properties: Any) -> None:
        try:
            getattr(getattr(bpy.ops, "footfall"), button)("INVOKE_DEFAULT", True, **properties)  # noqa: B009
        except RuntimeError as error:
            self.report({"WARNING"}, str(error).removeprefix("Error: ").strip())


CLASSES = (FOOTFALL_OT_herd_edit,)
