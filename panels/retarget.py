"""The Retarget panel."""

from typing import Any

from ..scene.properties import settings
from .base import ORDER, FootfallPanel, paragraph


class FOOTFALL_PT_retarget(FootfallPanel):
    bl_label = "Retarget"
    bl_order = ORDER.index("retarget")
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, own = self.layout, settings(context.scene)
        retarget = own.retarget
        layout.row().prop(retarget, "kind", expand=True)
        column = layout.column(align=True)
        if retarget.kind == "FILE":
            column.prop(retarget, "file", text="", placeholder="BVH or AMC file")
        else:
            column.prop(retarget, "source", text="", icon="ARMATURE_DATA", placeholder="Source rig")
            column.prop(retarget, "action", text="", placeholder="Its current action")
        layout.prop(own, "rig", text="Onto", icon="ARMATURE_DATA")
        column = layout.column(align=True)
        column.prop(retarget, "similar_timing")
        column.prop(own.finish, "foot_lock")
        column.prop(own.finish, "in_place")
        row = layout.row()
        row.scale_y = 1.3
        row.operator("footfall.retarget", icon="ARMATURE_DATA")


class FOOTFALL_PT_mapping(FootfallPanel):
    bl_label = "Mapping"
    bl_parent_id = "FOOTFALL_PT_retarget"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, retarget = self.layout, settings(context.scene).retarget
        row = layout.row(align=True)
        row.operator("footfall.match_parts")
        row.operator("footfall.load_mapping", text="", icon="FILEBROWSER")
        row.operator("footfall.save_mapping", text="", icon="FILE_TICK")
        if not retarget.mapping:
            paragraph(layout, context, "Parts are paired automatically. Press Match Parts to change the pairs.")
        for part in retarget.mapping:
            column = layout.column(align=True)
            column.label(text=f"{part.name} follows", icon="NONE" if part.source else "ERROR")
            column.prop_search(part, "source", retarget, "source_parts", text="", icon="BONE_DATA")


CLASSES = (FOOTFALL_PT_retarget, FOOTFALL_PT_mapping)
