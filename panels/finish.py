"""The finishing sub-panels under Bake."""

from typing import Any

import bpy

from ..scene.properties import settings
from ..scene.properties.finish import active_foot, playing
from .base import FootfallPanel, paragraph


class _UnderBake(FootfallPanel):
    bl_parent_id = "FOOTFALL_PT_bake"
    bl_options = {"DEFAULT_CLOSED"}


class FOOTFALL_PT_finish(_UnderBake):
    bl_label = "Finish"
    bl_options = set()

    def draw(self, context: Any) -> None:
        layout, finish = self.layout, settings(context.scene).finish
        column = layout.column(align=True)
        column.prop(finish, "foot_lock")
        row = column.row()
        row.active = not finish.path
        row.prop(finish, "in_place")
        column.prop(finish, "reduce")
        if finish.reduce:
            column.prop(finish, "tolerance")
        if finish.path or not finish.in_place:
            layout.prop(finish, "speed_from")
        layout.prop(finish, "path", icon="CURVE_DATA")
        column = layout.column(align=True)
        column.operator("footfall.finish", icon="ACTION")
        column.operator("footfall.export", icon="EXPORT")


class FOOTFALL_UL_feet(bpy.types.UIList):
    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, name: Any) -> None:  # type: ignore[override]
        layout.label(text=item.name)


class FOOTFALL_UL_contacts(bpy.types.UIList):
    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, name: Any) -> None:  # type: ignore[override]
        row = layout.row(align=True)
        row.label(icon="RADIOBUT_ON" if item.first <= context.scene.frame_current <= item.last else "RADIOBUT_OFF")
        row.alert = item.last < item.first
        row.prop(item, "first", text="")
        row.prop(item, "last", text="")


class FOOTFALL_PT_contacts(_UnderBake):
    bl_label = "Contacts"

    def draw(self, context: Any) -> None:
        layout, action = self.layout, playing(context.scene)
        layout.operator("footfall.find_contacts", icon="VIEWZOOM")
        if not action or not action.footfall_contacts.feet:
            return
        from ..scene.animation import contacts

        gait, stored = contacts.gait_of(context.scene, action), action.footfall_contacts
        column = layout.column(align=True)
        column.label(text=("Mostly " + gait.name if 0 < gait.share < 0.75 else f"Gait: {gait.name}"))
        if gait.stride_seconds:
            column.label(text=f"Stride: {gait.stride_seconds:.2f} s")
            column.label(text=f"Feet down {gait.duty:.0%} of a stride")

        # An icon is square, so the rows of labels beside it share its height.
        units = max((context.region.width / context.preferences.system.ui_scale - 95) / 20, 4)
        row = layout.row(align=True)
        names = row.column(align=True)
        names.ui_units_x, names.scale_y = 1.3, units / len(stored.feet)
        for foot in stored.feet:
            names.label(text="".join(word[0] for word in foot.name.split()))
        row.template_icon(contacts.diagram_icon(context.scene, action, (256, 256)), scale=units)
        layout.label(text="Frames {} to {}".format(*contacts.diagram_frames(context.scene, action)))


class FOOTFALL_PT_edit_contacts(FootfallPanel):
    bl_label = "Edit Contacts"
    bl_parent_id = "FOOTFALL_PT_contacts"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(playing(context.scene) and playing(context.scene).footfall_contacts.feet)

    def draw(self, context: Any) -> None:
        layout, stored = self.layout, playing(context.scene).footfall_contacts
        layout.template_list("FOOTFALL_UL_feet", "", stored, "feet", stored, "active", rows=min(len(stored.feet), 4))
        if foot := active_foot(context.scene):
            layout.label(text="First and last frame down")
            row = layout.row()
            row.template_list("FOOTFALL_UL_contacts", "", foot, "contacts", foot, "active", rows=4)
            column = row.column(align=True)
            column.operator("footfall.add_contact", text="", icon="ADD")
            column.operator("footfall.remove_contact", text="", icon="REMOVE")
        if stored.edited:
            paragraph(layout, context, "Bake again or press Finish Action to use your edits.", "INFO")


class FOOTFALL_PT_loop(_UnderBake):
    bl_label = "Loop"

    def draw(self, context: Any) -> None:
        layout, finish = self.layout, settings(context.scene).finish
        layout.row().prop(finish, "loop_from", expand=True)
        if finish.loop_from == "CHOSEN":
            layout.prop(finish, "loop_frame")
        column = layout.column(align=True)
        for name in ("symmetric", "asset", "loop"):
            column.prop(finish, name)
        layout.operator("footfall.make_loop", icon="FILE_REFRESH")


CLASSES = (
    FOOTFALL_UL_feet,
    FOOTFALL_UL_contacts,
    FOOTFALL_PT_finish,
    FOOTFALL_PT_contacts,
    FOOTFALL_PT_edit_contacts,
    FOOTFALL_PT_loop,
)
