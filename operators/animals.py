"""Adding a generated animal."""

from typing import Any

import bpy

from .base import FootfallOperator


class FOOTFALL_OT_add_animal(FootfallOperator):
    """Add a ready-made rigged animal and use it as the rig"""

    bl_idname = "footfall.add_animal"
    bl_label = "Add Animal"

    kind: bpy.props.EnumProperty(
        name="Animal",
        description="Which animal to add",
        items=(("QUADRUPED", "Horse", "A four-legged animal"), ("BIRD", "Bird", "A bird with spread wings")),
    )

    def perform(self, context: Any) -> str:
        from ..scene.rig.animals import add_animal

        return f'Added "{add_animal(context.scene, self.kind.lower()).name}"'


CLASSES = (FOOTFALL_OT_add_animal,)
