"""Dragging boxes and strokes on the footage."""

import math
from typing import Any

import bpy

from ..engine.core.errors import FootfallError
from ..scene.common import overlay, viewport
from ..scene.properties import footage as footage_settings
from ..scene.properties import settings
from ..scene.properties.silhouette import COLORS
from .base import FootfallOperator, redraw, region_under, release_mouse, take_mouse

_POINT_SPACING = 3  # screen pixels
_ENDS = {"ESC", "RIGHTMOUSE", "RET", "NUMPAD_ENTER"}
# While drawing, the view may be panned and zoomed and the frame changed; anything else could edit the scene unseen.
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "TIMER", "LEFT_ARROW", "RIGHT_ARROW", "MOUSEMOVE")


class _MouseDrag:
    """Collects the footage pixels of a drag with the left button. Subclasses give `hint`, `preview` and `dropped`."""

    bl_options: Any = {"UNDO"}
    _points: list[tuple[float, float]]

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return footage_settings.problem(context.scene)

    def invoke(self: Any, context: Any, event: Any) -> Any:
        from ..scene.footage import camera
        from ..scene.footage.silhouettes import cached_silhouettes

        if not context.area or context.area.type != "VIEW_3D" or not camera.footage_camera(context.scene):
            return self._fail(FootfallError("The footage is not in view. Press Show Footage in the Footage panel."))
        if not overlay.is_footage_view(context):
            camera.look_through(context.scene, [context.area])
        viewport.pause(context.scene)
        settings(context.scene).silhouette.show = True
        self._points, self._drew, self._before = [], False, settings(context.scene).silhouette.drawings
        self._corrects = cached_silhouettes(context.scene) is not None
        self._overlay = overlay.ViewportOverlay(lambda context: self._points and self.preview(context))
        self._overlay.show()
        return take_mouse(self, context, "CROSSHAIR", self.hint())

    def modal(self: Any, context: Any, event: Any) -> Any:
        from ..scene.footage.camera import region_to_pixels

        if (event.type in _ENDS and event.value == "PRESS") or not overlay.is_footage_view(context):
            return self._end(context)
        shown = list(self._points)
        region = next(region for region in reversed(context.area.regions) if region.type == "WINDOW")
        point = tuple(region_to_pixels(context, (event.mouse_x - region.x, event.mouse_y - region.y)))
        if event.type == "LEFTMOUSE" and event.value == "PRESS":
            if region_under(context.area, event) != region:
                return self._end(context)
            self._points = [point]
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE" and self._points:
            points, self._points = [*self._points, point], []
            try:
                goes_on = self.dropped(context, points)
            except FootfallError as error:
                self.report({"WARNING"}, str(error))
            else:
                self._drew = True
                if not goes_on:
                    return self._end(context)
        elif self._points and event.type.endswith("MOUSEMOVE"):
            if math.dist(point, self._points[-1]) * overlay.zoom(context) >= _POINT_SPACING:
                self._points.append(point)
        elif not self._points and event.type.startswith(_NAVIGATION):
            return {"PASS_THROUGH"}
        if self._points != shown:
            redraw(context)
        return {"RUNNING_MODAL"}

    def cancel(self: Any, context: Any) -> None:
        self._overlay.hide()
        release_mouse(context)

    def _end(self: Any, context: Any) -> Any:
        self.cancel(context)
        operators: Any = bpy.ops
        if self._drew and self._corrects and operators.footfall.find_silhouettes.poll():
            operators.footfall.find_silhouettes("INVOKE_DEFAULT", drawn_before=self._before)
        return {"FINISHED"} if self._drew else {"CANCELLED"}


class FOOTFALL_OT_draw_box(_MouseDrag, FootfallOperator):
    """Drag a box on the footage"""

    bl_idname = "footfall.draw_box"
    bl_label = "Draw Box"

    kind: bpy.props.EnumProperty(
        name="Kind",
        description="What the box shows",
        items=(
            (
                "animal",
                "Animal",
                "Drag a box around the whole animal. Another box on another frame corrects the tracking there",
            ),
            ("subject", "Subject", "Drag a rectangle inside the animal, as a sample of its colours"),
            ("background", "Background", "Drag a rectangle beside the animal, as a sample of the background's colours"),
        ),
        options={"SKIP_SAVE"},
    )
    box: bpy.props.FloatVectorProperty(
        name="Box", description="X0, Y0, X1, Y1 in footage pixels from the top left", size=4, options={"SKIP_SAVE"}
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return properties.bl_rna.properties["kind"].enum_items[properties.kind].description

    def hint(self) -> str:
        return f"{self.description(None, self.properties).partition('.')[0]}. Esc cancels"

    def preview(self, context: Any) -> None:
        overlay.draw_lines(context, [overlay.rectangle((*self._points[0], *self._points[-1]))], COLORS[self.kind])

    def dropped(self, context: Any, points: list[tuple[float, float]]) -> bool:
        self.box = [round(edge) for edge in (*points[0], *points[-1])]
        self.perform(context)
        return False

    def perform(self, context: Any) -> None:
        from ..scene.footage.drawings import add_box, set_sample

        if self.kind == "animal":
            add_box(context.scene, self.box, context.scene.frame_current)
        else:
            set_sample(context.scene, self.kind, self.box, context.scene.frame_current)


class FOOTFALL_OT_pick_animal(_MouseDrag, FootfallOperator):
    """Click the animal to follow, where the footage shows several"""

    bl_idname = "footfall.pick_animal"
    bl_label = "Pick Animal"

    pixel: bpy.props.FloatVectorProperty(
        name="Pixel", description="Right and down from the footage's top left corner", size=2, options={"SKIP_SAVE"}
    )

    def hint(self) -> str:
        return "Click the animal's body. Esc cancels"

    def preview(self, context: Any) -> None:
        overlay.draw_lines(context, [self._points[-1:]], COLORS["animal"], 8)

    def dropped(self, context: Any, points: list[tuple[float, float]]) -> bool:
        self.pixel, self._corrects = [round(value) for value in points[-1]], True
        self.perform(context)
        return False

    def perform(self, context: Any) -> None:
        from ..scene.footage.drawings import pick_animal

        pick_animal(context.scene, self.pixel, context.scene.frame_current)


class FOOTFALL_OT_draw_stroke(_MouseDrag, FootfallOperator):
    """Draw strokes on the footage"""

    bl_idname = "footfall.draw_stroke"
    bl_label = "Draw Stroke"

    kind: bpy.props.EnumProperty(
        name="Kind",
        description="What the stroke does",
        items=(
            (
                "keep",
                "Keep",
                "Draw over a part of the animal that was missed. It is followed through the frames around",
            ),
            (
                "remove",
                "Remove",
                "Draw over something that is not the animal. It is followed through the frames around",
            ),
            ("sketch", "Sketch", "Draw the spine, legs and head. Arrow keys change the frame, and Enter ends"),
        ),
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return properties.bl_rna.properties["kind"].enum_items[properties.kind].description

    def hint(self) -> str:
        text = self.description(None, self.properties)
        return text if self.kind == "sketch" else f"{text.partition('.')[0]}. Esc cancels"

    def preview(self, context: Any) -> None:
        overlay.draw_lines(context, [self._points], COLORS[self.kind], settings(context.scene).silhouette.brush)

    def dropped(self, context: Any, points: list[tuple[float, float]]) -> bool:
        from ..scene.footage.drawings import add_stroke

        radius = settings(context.scene).silhouette.brush / overlay.zoom(context) / 2
        add_stroke(context.scene, self.kind, points, context.scene.frame_current, max(0.5, round(radius, 1)))
        return self.kind == "sketch"

    def perform(self, context: Any) -> None:
        raise FootfallError("A stroke is drawn with the mouse. From a script, call `add_stroke`.")


CLASSES = (FOOTFALL_OT_draw_box, FOOTFALL_OT_pick_animal, FOOTFALL_OT_draw_stroke)
