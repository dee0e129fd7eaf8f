"""Key Poses: the verdict, the key images, and the pictures behind them."""

from typing import Any

from ..engine.core.errors import FootfallError
from ..scene.common import icons
from ..scene.poses import key_markers
from ..scene.properties import footage, settings
from .base import ORDER, FootagePanel, FootfallPanel, paragraph

_MOST_THUMBNAILS = 16


def _analysis(scene: Any) -> Any:
    if footage.problem(scene) or not settings(scene).poses.analysis:
        return None
    from ..scene.footage.analysis import analysis_of

    return analysis_of(scene)


class FOOTFALL_PT_keys(FootagePanel):
    bl_label = "Key Poses"
    bl_order = ORDER.index("keys")

    def draw(self, context: Any) -> None:
        layout, scene = self.layout, context.scene
        analysis = _analysis(scene)
        if analysis is None:
            layout.operator("footfall.analyze", icon="VIEWZOOM")
            return
        from ..scene.footage.analysis import is_current

        if not is_current(scene):
            paragraph(layout, context, "The silhouettes or settings have changed since.", "ERROR")
            layout.operator("footfall.analyze", text="Find Again", icon="FILE_REFRESH")
        cycle = analysis.cycle
        paragraph(layout, context, cycle.reason, "INFO")
        if not cycle.cyclic:
            return
        _draw_thumbnails(layout, scene)
        row = layout.row(align=True)
        row.operator("footfall.keep_pose", icon="KEY_HLT")
        row.operator("footfall.add_key", text="", icon="ADD")
        row.operator("footfall.move_key", text="", icon="ARROW_LEFTRIGHT")
        row.operator("footfall.remove_key", text="", icon="REMOVE")
        _draw_edit(layout, scene)
        if any(part.symmetric for part in cycle.parts):
            layout.operator("footfall.mirror_to_twin", icon="MOD_MIRROR")
        if settings(scene).poses.earlier:
            layout.operator("footfall.reuse_poses", icon="DUPLICATE")


def _draw_edit(layout: Any, scene: Any) -> None:
    """How the edit of the fitted pose on the current frame is used, if it has one."""
    from ..scene.poses import examples
    from ..scene.poses.fitted import fitted_of

    fitted, frame = fitted_of(scene, examples.examples_action(scene)), scene.frame_current
    if not fitted or not examples.is_posed(scene, settings(scene).rig, frame):
        return
    column = layout.box().column(align=True)
    row = column.row()
    row.label(text=f"Edit on frame {frame}")
    row.operator("footfall.discard_pose_edit", text="", icon="X", emboss=False)
    for (use, on), text in zip(
        fitted.uses(frame).items(), ("Whole Cycle", "Mirror", "Keep Through a New Fit"), strict=True
    ):
        icon = "CHECKBOX_HLT" if on else "CHECKBOX_DEHLT"
        column.operator("footfall.toggle_pose_edit", text=text, icon=icon, depress=on).use = use.upper()


def _draw_thumbnails(layout: Any, scene: Any) -> None:
    from ..scene.footage.thumbnails import thumbnail
    from ..scene.poses import examples

    keyed, made = examples.keyed_frames(scene), examples.made_frames(scene)
    grid = layout.grid_flow(row_major=True, columns=4, even_columns=True, align=True)
    for frame in key_markers.frames(scene)[:_MOST_THUMBNAILS]:
        cell = grid.column(align=True)
        cell.template_icon(thumbnail(scene, frame), scale=2.7)
        icon = "KEYFRAME" if frame not in keyed else "KEYTYPE_GENERATED_VEC" if frame in made else "KEYFRAME_HLT"
        cell.operator(
            "footfall.go_to_key", text=str(frame), icon=icon, depress=frame == scene.frame_current
        ).frame = frame


class FOOTFALL_PT_keys_pictures(FootfallPanel):
    bl_label = "Analysis"
    bl_parent_id = "FOOTFALL_PT_keys"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        try:
            return _analysis(context.scene) is not None
        except FootfallError:  # the parent shows it
            return False

    def draw(self, context: Any) -> None:
        from ..engine.core.arrays import Array
        from ..scene.common import stored

        layout, poses, analysis = self.layout, settings(context.scene).poses, _analysis(context.scene)
        if analysis.travel_text:
            paragraph(layout, context, analysis.travel_text, "TRACKING")
        layout.grid_flow(row_major=True, columns=2, align=True).prop(poses, "plot", expand=True)
        pictures = {**analysis.plots, "WEIGHTS": stored.unpack(Array, poses.weights_plot)}
        if (picture := pictures.get(poses.plot)) is not None:
            layout.template_icon(icons.icon(picture.tobytes(), lambda: picture), scale=11)
        else:
            layout.label(text="Bake to see the weights" if poses.plot == "WEIGHTS" else "Nothing to show")


class FOOTFALL_PT_keys_options(FootfallPanel):
    bl_label = "Options"
    bl_parent_id = "FOOTFALL_PT_keys"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, poses = self.layout, settings(context.scene).poses
        layout.prop(poses, "symmetric")
        column = layout.column(align=True)
        column.prop(poses, "count", text="Key Images" if poses.count else "Key Images (automatic)")
        column.prop(poses, "components")
        row = layout.row(align=True)
        row.operator("footfall.frame_rig")
        row.operator("footfall.frame_rig", text="Flip").flip = True
        layout.prop(poses, "examples")
        column = layout.column(align=True)
        column.prop(poses, "earlier")
        column.operator("footfall.reuse_poses", icon="DUPLICATE")


CLASSES = (FOOTFALL_PT_keys, FOOTFALL_PT_keys_pictures, FOOTFALL_PT_keys_options)
