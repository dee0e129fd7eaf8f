"""Bake."""

from typing import Any

from ..scene.properties import settings
from .base import ORDER, FootfallPanel


class FOOTFALL_PT_bake(FootfallPanel):
    bl_label = "Bake"
    bl_order = ORDER.index("bake")

    def draw(self, context: Any) -> None:
        self.layout.operator("footfall.bake", icon="ACTION")


class FOOTFALL_PT_bake_blend(FootfallPanel):
    bl_label = "Blend and Playback"
    bl_parent_id = "FOOTFALL_PT_bake"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, bake = self.layout, settings(context.scene).bake
        layout.prop(bake, "method")
        column = layout.column(align=True)
        column.active = bake.method != "PHASE"
        column.prop(bake, "limit_weights")
        if bake.limit_weights:
            column.prop(bake, "overshoot")
        layout.prop(bake, "speed")


CLASSES = (FOOTFALL_PT_bake, FOOTFALL_PT_bake_blend)
