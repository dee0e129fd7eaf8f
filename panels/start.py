"""The top of the tab: the short way from a clip to an action, and the progress of long work."""

from typing import Any

from ..scene.common import icons
from ..scene.common.document import scene_fps
from ..scene.common.running import Running
from ..scene.footage.shot import footage_scenes
from ..scene.properties import rig_problem, settings, version_problem
from ..scene.rig.selection import selected_rig
from .base import ORDER, FootfallPanel, paragraph
from .fit import draw_verdict


class FOOTFALL_PT_start(FootfallPanel):
    bl_label = "Footfall"
    bl_order = ORDER.index("start")
    bl_options = {"HIDE_HEADER"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return True

    def draw(self, context: Any) -> None:
        layout, scene = self.layout, context.scene
        if problem := version_problem(scene):
            paragraph(layout, context, f"{problem}.", "ERROR")
            return
        has_footage = bool(settings(scene).footage.stored)
        if not has_footage:
            for beside in footage_scenes(scene):
                layout.operator(
                    "footfall.open_footage_scene", text=beside.name, icon="SCENE_DATA"
                ).scene_name = beside.name
            layout.operator("footfall.import_footage", icon="FILE_MOVIE")
        column = layout.column(align=True)
        selected = selected_rig(scene) if rig_problem(scene) else None
        hint = f"{selected.name} (selected)" if selected else "Your rig"
        column.prop(settings(scene), "rig", text="", icon="ARMATURE_DATA", placeholder=hint)
        if rig_problem(scene) and not selected:
            row = column.row(align=True)
            row.operator("footfall.import_rig")
            row.operator("footfall.add_animal").kind = "QUADRUPED"
            row.operator_menu_enum("footfall.add_animal", "kind", text="", icon="DOWNARROW_HLT")
        row = layout.row(align=True)
        row.scale_y = 1.5
        if running := Running.current:  # a disabled button would stay disabled for as long as the mouse rests on it
            row.label(text=running.label, icon="TIME")
        else:
            row.operator("footfall.animate_rig", icon="PLAY")
        if not running or running.label == "Bake":  # Follow Footage bakes, and must not vanish under the mouse
            _draw_shot(layout, context)
            draw_verdict(layout, context)
        if not has_footage and not running:
            layout.operator("footfall.try_demo", icon="EXPERIMENTAL")


class FOOTFALL_PT_progress(FootfallPanel):
    # A panel of its own: when a bar under the mouse goes, Blender draws the next label of its panel as that bar.
    bl_label = "Progress"
    bl_parent_id = "FOOTFALL_PT_start"
    bl_options = {"HIDE_HEADER"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return Running.current is not None

    def draw(self, context: Any) -> None:
        layout, running = self.layout, Running.current
        assert running
        row = layout.row(align=True)
        row.progress(factor=running.meter.fraction, text=running.status)
        row.operator("footfall.stop", text="", icon="X")
        if glimpse := running.glimpse:
            layout.template_icon(icons.icon(glimpse.picture.tobytes(), lambda: glimpse.picture), scale=6)
            paragraph(layout, context, f"{glimpse.caption}. Wrong animal? Press Esc, then Pick.")


def _draw_shot(layout: Any, context: Any) -> None:
    own = settings(context.scene).footage
    if own.shot:
        row = layout.row(align=True)
        row.operator("footfall.send_to_shot")
        row.prop(own, "shot_start")
        paragraph(layout, context, f'"{own.shot.name}", {scene_fps(own.shot):.4g} frames a second', "SCENE_DATA")


CLASSES = (FOOTFALL_PT_start, FOOTFALL_PT_progress)
