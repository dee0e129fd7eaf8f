"""The top of the tab: the short way from a clip to an action, and the progress of long work."""

from typing import Any

from ..scene.common.running import Running
from ..scene.properties import rig_problem, settings, version_problem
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
            layout.operator("footfall.import_footage", icon="FILE_MOVIE")
        column = layout.column(align=True)
        column.prop(settings(scene), "rig", text="", icon="ARMATURE_DATA", placeholder="Your rig")
        if rig_problem(scene):
            row = column.row(align=True)
            row.operator("footfall.import_rig")
            row.operator("footfall.add_animal").kind = "QUADRUPED"
            row.operator_menu_enum("footfall.add_animal", "kind", text="", icon="DOWNARROW_HLT")
        row = layout.row(align=True)
        row.scale_y = 1.5
        if running := Running.current:
            row.progress(factor=running.fraction, text=running.text)
            row.operator("footfall.stop", text="", icon="X")
        else:
            row.operator("footfall.animate_rig", icon="PLAY")
        if not running:
            draw_verdict(layout, context)
        if not has_footage and not running:
            layout.operator("footfall.try_demo", icon="EXPERIMENTAL")


CLASSES = (FOOTFALL_PT_start,)
