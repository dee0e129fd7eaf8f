"""Gait Set, under Bake."""

from typing import Any

import bpy

from ..engine.core.files import base_name
from ..scene.common.document import unit_length
from ..scene.properties import settings
from ..scene.properties.finish import playing
from ..scene.properties.gait_set import is_mocap
from .base import FootfallPanel, paragraph


class FOOTFALL_UL_gaits(bpy.types.UIList):
    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, name: Any) -> None:  # type: ignore[override]
        row = layout.row(align=True)
        if item.path:
            row.label(text=base_name(item.path), icon="ARMATURE_DATA" if is_mocap(item.path) else "FILE_MOVIE")
        else:
            row.label(icon="DOT")
            row.prop(item, "action", text="")


class FOOTFALL_PT_gait_set(FootfallPanel):
    bl_label = "Gait Set"
    bl_parent_id = "FOOTFALL_PT_bake"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 10

    def draw(self, context: Any) -> None:
        layout, own, action = self.layout, settings(context.scene).gait_set, playing(context.scene)
        if not own.sources:
            paragraph(layout, context, "Loops for a game's blend tree, from clips or from the rig's actions.")
        row = layout.row()
        row.template_list("FOOTFALL_UL_gaits", "", own, "sources", own, "active", rows=2)
        buttons = row.column(align=True)
        buttons.operator("footfall.add_gait", text="", icon="ADD")
        buttons.operator("footfall.remove_gait", text="", icon="REMOVE")
        layout.operator("footfall.add_gait_files", icon="FILE_MOVIE")
        column = layout.column(align=True)
        for name in ("slower", "faster", "turns", *(["turn_rate"] if own.turns else []), "other_lead"):
            column.prop(own, name)
        column = layout.column(align=True)
        column.operator("footfall.make_gait_set", icon="NLA")
        column.operator("footfall.export", text="Export Set", icon="EXPORT").actions = "SET"
        if action and isinstance(speed := action.get("footfall_speed"), float):
            speed, turn = speed * unit_length(context.scene), action.get("footfall_turn_rate", 0.0)
            paragraph(layout, context, f"{action.name}: {speed:.2f} m/s, {turn:.0f}°/s")


CLASSES = (FOOTFALL_UL_gaits, FOOTFALL_PT_gait_set)
