"""What the rig's bones are taken for, to check and to correct."""

from typing import Any

import bpy

from ..scene.properties import settings
from ..scene.properties.anatomy import LIMB_KINDS, entry_of
from .base import FootfallPanel, paragraph


def _label(entry: Any, part: Any) -> str:
    if part.kind not in LIMB_KINDS:
        return part.kind.title()
    row = [other for other in entry.parts if (other.kind, other.side) == (part.kind, part.side)]
    name, place = f"{part.side} {part.kind}".title(), row.index(part)
    return name if len(row) == 1 else f"{('Front', 'Hind')[place]} {name}" if len(row) == 2 else f"{name} {place + 1}"


def _facing(entry: Any) -> str:
    forward = [sum(row[axis] * entry.forward[axis] for axis in range(3)) for row in entry.rig.matrix_world[:3]]
    axis = max(range(3), key=lambda axis: abs(forward[axis]))
    return f"Faces {'-' if forward[axis] < 0 else '+'}{'XYZ'[axis]}"


class FOOTFALL_UL_anatomy(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Any, entry: Any, part: Any, icon: int, active_data: Any, active_property: str
    ) -> None:
        layout.label(text=_label(entry, part), icon="BONE_DATA" if part.first else "QUESTION")


class FOOTFALL_PT_anatomy(FootfallPanel):
    bl_label = "Anatomy"
    bl_parent_id = "FOOTFALL_PT_fit"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, rig = self.layout, settings(context.scene).rig
        entry = entry_of(context.scene, rig) if rig else None
        if not entry:
            paragraph(
                layout, context, "Legs, spine and tail are found from the rig. List them to check or change them."
            )
            layout.operator("footfall.find_anatomy", icon="ARMATURE_DATA")
            return
        if entry.doubts:
            paragraph(layout, context, f"Check it: {entry.doubts}.", "ERROR")
        layout.prop(settings(context.scene).anatomy, "show")
        if settings(context.scene).anatomy.show:
            paragraph(layout, context, "Head yellow, tail violet, torso green, left red, right blue.")
        layout.operator("footfall.pick_bone", icon="EYEDROPPER")
        row = layout.row()
        row.template_list("FOOTFALL_UL_anatomy", "", entry, "parts", entry, "active", rows=8)
        buttons = row.column(align=True)
        buttons.operator("footfall.add_anatomy_part", text="", icon="ADD")
        buttons.operator("footfall.remove_anatomy_part", text="", icon="REMOVE")
        if entry.active < len(entry.parts):
            _draw_part(layout, entry.parts[entry.active], entry)
        if entry.problem:
            paragraph(layout, context, f"{entry.problem}.", "ERROR")
        layout.label(text=_facing(entry) + (", edited" if entry.edited else ""))
        column = layout.column(align=True)
        column.operator("footfall.turn_anatomy", icon="ARROW_LEFTRIGHT")
        column.operator("footfall.find_anatomy", text="Find Again", icon="FILE_REFRESH")


def _draw_part(layout: Any, part: Any, entry: Any) -> None:
    row = layout.row(align=True)
    row.prop(part, "kind", text="")
    fields = [(part, "first")] if part.kind == "HEAD" else [(part, "first"), (part, "last")]
    if part.kind in LIMB_KINDS:
        row.prop(part, "side", text="")
        fields[1:1] = [(part, "upper"), (part, "foot")]
    elif part.kind == "TORSO":
        fields.append((entry, "root"))
    column = layout.column(align=True)
    for holder, field in fields:  # bone names are long, so each gets the whole width
        column.label(text=holder.bl_rna.properties[field].name)
        column.prop_search(holder, field, entry.rig.data, "bones", text="")


CLASSES = (FOOTFALL_UL_anatomy, FOOTFALL_PT_anatomy)
