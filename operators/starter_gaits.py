"""The library's generated gaits."""

from typing import Any

from bpy.props import BoolProperty

from ..engine.core.jobs import Job
from ..scene.properties import rig_problem, settings
from ..scene.properties.finish import preferring_few_keys
from .base import FootfallOperator


class FOOTFALL_OT_use_starter_gait(FootfallOperator):
    """Put the chosen generated gait on the rig as a new looping action"""

    bl_idname = "footfall.use_starter_gait"
    bl_label = "Apply Starter Gait"

    preview: BoolProperty(name="Preview", description="Only show it, as a stick figure", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Show the chosen gait as a stick figure. Play to see it move" if properties.preview else ""

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.starter_gaits import apply_starter_gait, preview_starter_gait

        scene, gait = self.scene, settings(self.scene).library.starter.lower()
        if self.preview or rig_problem(scene):
            return f'Made the stick figure "{preview_starter_gait(scene, gait).name}"'
        with preferring_few_keys(scene):
            return f'Made "{(yield from apply_starter_gait(scene, settings(scene).rig, gait)).name}"'


class FOOTFALL_OT_add_starter_gaits(FootfallOperator):
    """Add the four generated gaits to the library, so that Recognize and Search have something to compare with"""

    bl_idname = "footfall.add_starter_gaits"
    bl_label = "Add Starter Gaits"

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.starter_gaits import add_starter_gaits

        return f"The library has {len((yield from add_starter_gaits(self.scene)).clips)} clips"


CLASSES = (FOOTFALL_OT_use_starter_gait, FOOTFALL_OT_add_starter_gaits)
