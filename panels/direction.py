"""Direct: secondary motion and the sliders."""

from typing import Any

from ..scene.properties import settings
from ..scene.properties.finish import playing
from .base import ORDER, FootfallPanel, paragraph


class FOOTFALL_PT_direct(FootfallPanel):
    bl_label = "Direct"
    bl_order = ORDER.index("direct")

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and bool(settings(context.scene).rig)

    def draw(self, context: Any) -> None:
        layout, direction, action = self.layout, settings(context.scene).direction, playing(context.scene)
        own = action.footfall_direction if action else None
        secondary = direction.secondary == "ON" or (direction.secondary == "AUTO" and (not own or own.wants_secondary))
        if action and not secondary and direction.secondary == "AUTO":
            layout.operator("footfall.add_secondary_motion", icon="FORCE_HARMONIC")
        column = layout.column(align=True)
        for field in (
            "weight",
            "sway",
            "follow_through",
            "stride_length",
            "step_height",
            "head_height",
            "exaggeration",
        ):
            row = column.row(align=True)
            row.active = secondary or field not in ("sway", "follow_through")
            row.prop(direction, field, slider=True)
        row = layout.row(align=True)
        if own and (own.problem or not own.stored):
            row.operator("footfall.direct", text="Direct a Copy")
        elif own and own.draft:
            row.operator("footfall.direct")
        row.operator("footfall.reset_sliders", text="Reset", icon="LOOP_BACK")
        if own and (own.problem or own.notes):
            paragraph(layout, context, own.problem or own.notes, "INFO")


class FOOTFALL_PT_direct_options(FootfallPanel):
    bl_label = "Secondary Motion"
    bl_parent_id = "FOOTFALL_PT_direct"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        direction = settings(context.scene).direction
        self.layout.prop(direction, "secondary", text="For")
        self.layout.prop(direction, "build")


CLASSES = (FOOTFALL_PT_direct, FOOTFALL_PT_direct_options)
