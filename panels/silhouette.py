"""The Silhouette panel, and the mask, boxes and strokes over the footage."""

from typing import Any

from ..engine.vision.model_file import find_model
from ..scene.common import overlay
from ..scene.common.running import Running
from ..scene.properties import settings
from ..scene.properties.silhouette import COLORS, chosen_model
from .base import ORDER, FootagePanel, FootfallPanel, footage_overlay, paragraph

_FOUND, _DOUBTFUL, _ONION = (0.1, 0.8, 1.0, 0.9), (1.0, 0.45, 0.05, 0.9), (0.4, 0.7, 1.0, 0.3)
_last_shown: dict[str, Any] = {}  # by the stored footage; at most one


class FOOTFALL_PT_silhouette(FootagePanel):
    bl_label = "Silhouette"
    bl_order = ORDER.index("silhouette")

    def draw(self, context: Any) -> None:
        layout, scene = self.layout, context.scene
        own = settings(scene).silhouette
        if own.method == "network" and not chosen_model(scene) and find_model() is None:
            paragraph(layout, context, "Without the model, silhouettes are rougher.", "ERROR")
            layout.operator("footfall.fetch_model", icon="IMPORT")
        if own.method == "sketch":
            row = layout.row(align=True)
            row.operator("footfall.draw_stroke", text="Sketch", icon="GREASEPENCIL").kind = "sketch"
            row.prop(own, "brush", text="")
        else:
            row = layout.row(align=True)
            row.operator("footfall.pick_animal", text="Pick", icon="EYEDROPPER")
            row.operator("footfall.draw_box", text="Box", icon="SELECT_SET")
        row = layout.row(align=True)
        row.operator("footfall.find_silhouettes", icon="MOD_MASK")
        row.prop(own, "show", text="", icon="HIDE_OFF" if own.show else "HIDE_ON")
        self._draw_result(context)

    def _draw_result(self, context: Any) -> None:
        from ..scene.footage.drawings import drawing_of
        from ..scene.footage.silhouettes import cached_silhouettes, summary

        layout, scene = self.layout, context.scene
        own, drawing, found = settings(scene).silhouette, drawing_of(scene), cached_silhouettes(scene)
        if found is None:
            paragraph(layout, context, _next_step(own.method, drawing))
        else:
            paragraph(layout, context, summary(found), "INFO" if found.boxes.any() else "ERROR")
            if found.doubtful.any():
                row = layout.row(align=True)
                row.operator("footfall.jump_doubtful", text="", icon="PREV_KEYFRAME").backward = True
                row.operator("footfall.jump_doubtful", icon="NEXT_KEYFRAME")
        if own.method != "sketch" and (found is not None or drawing.strokes):
            column = layout.column(align=True)
            row = column.row(align=True)
            row.operator("footfall.draw_stroke", text="Keep", icon="ADD").kind = "keep"
            row.operator("footfall.draw_stroke", text="Remove", icon="REMOVE").kind = "remove"
            column.prop(own, "brush")
        if drawing.frames:
            row = layout.row(align=True)
            here = row.row(align=True)
            here.active = scene.frame_current - 1 in drawing.frames
            here.operator("footfall.clear_drawing", text="Clear Frame")
            row.operator("footfall.clear_drawing", text="Clear All").all_frames = True


def _next_step(method: str, drawing: Any) -> str:
    if method == "sketch":
        frames = {stroke.frame for stroke in drawing.strokes if stroke.kind == "sketch"}
        return f"{len(frames)} frames sketched." if frames else "Sketch two strides or more."
    if drawing.box:
        return f"Box on frame {drawing.box.frame + 1}."
    if drawing.click:
        return f"Picked on frame {drawing.click.frame + 1}."
    return "No box is needed if the animal is plain to see."


class FOOTFALL_PT_silhouette_options(FootfallPanel):
    bl_label = "Method"
    bl_parent_id = "FOOTFALL_PT_silhouette"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, own = self.layout, settings(context.scene).silhouette
        layout.prop(own, "method", text="")
        if own.method == "network":
            row = layout.row()
            row.prop(own, "quick")
            row.prop(own, "careful")
            if own.model:
                layout.prop(own, "model")
        elif own.method == "mixture":
            row = layout.row(align=True)
            row.operator("footfall.draw_box", text="Subject").kind = "subject"
            row.operator("footfall.draw_box", text="Background").kind = "background"
        elif own.method == "key":
            layout.prop(own, "use_key_color")
            if own.use_key_color:
                layout.prop(own, "key_color", text="")
            layout.prop(own, "key_tolerance")
        elif own.method in ("masks", "blender"):
            layout.prop(own, "masks" if own.method == "masks" else "mask", text="")


def _draw_over_footage(context: Any) -> None:
    if settings(context.scene).silhouette.show:
        _draw_frame(context, context.scene.frame_current - 1)


def _shown_silhouettes(scene: Any) -> Any:
    """The mask that was there stays in view while a correction is worked in."""
    from ..scene.footage.silhouettes import cached_silhouettes

    found, clip = cached_silhouettes(scene), settings(scene).footage.stored
    if found is None and Running.current:
        return _last_shown.get(clip)
    _last_shown.clear()
    _last_shown[clip] = found
    return found


def _draw_frame(context: Any, frame: int) -> None:
    from ..scene.footage.drawings import drawing_of

    drawing, method = drawing_of(context.scene), settings(context.scene).silhouette.method
    strokes = [stroke for stroke in drawing.strokes if (stroke.kind == "sketch") == (method == "sketch")]
    shown = [(stroke, COLORS[stroke.kind]) for stroke in strokes if stroke.frame == frame]
    if method == "sketch":
        before = max((stroke.frame for stroke in strokes if stroke.frame < frame), default=None)
        shown = [(stroke, _ONION) for stroke in strokes if stroke.frame == before] + shown
    else:
        found = _shown_silhouettes(context.scene)
        if found is not None and 0 <= frame < len(found):
            color = _DOUBTFUL if found.doubtful[frame] else _FOUND
            overlay.draw_mask(context, found.crop(frame), found.boxes[frame], color)
        boxes = [("animal", box) for box in (drawing.box, *drawing.corrections)]
        boxes += [("subject", drawing.subject), ("background", drawing.background)] if method == "mixture" else []
        for kind, box in boxes:
            if box and box.frame == frame:
                overlay.draw_lines(context, [overlay.rectangle(box.edges)], COLORS[kind])
        if drawing.click and drawing.click.frame == frame:
            overlay.draw_lines(context, [[drawing.click.pixel]], COLORS["animal"], 8)
    for stroke, color in shown:
        overlay.draw_lines(context, [stroke.points], color, 2 * stroke.radius * overlay.zoom(context))


_OVERLAY = footage_overlay(_draw_over_footage)
CLASSES = (FOOTFALL_PT_silhouette, FOOTFALL_PT_silhouette_options)
register, unregister = _OVERLAY.show, _OVERLAY.hide
