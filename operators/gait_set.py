"""The buttons of the Gait Set panel."""

from typing import Any

from ..scene.common import viewport
from ..scene.properties import rig_problem, settings
from ..scene.properties.finish import action_problem, playing
from .base import FootfallOperator


class FOOTFALL_OT_make_gait_set(FootfallOperator):
    """Make loops for a blend tree from the listed actions, or from the one that the rig plays"""

    bl_idname = "footfall.make_gait_set"
    bl_label = "Make Gait Set"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        listed = any(source.action for source in settings(context.scene).gait_set.sources)
        return rig_problem(context.scene) if listed else action_problem(context.scene)

    def perform(self, context: Any) -> Any:
        from ..scene.export.gait_set import make_gait_set

        made = yield from make_gait_set(self.scene, settings(self.scene).rig)
        if self.is_clicked():
            viewport.frame_rig_from_side(self.scene)
        return f"Made {len(made)} loops"


class FOOTFALL_OT_add_gait(FootfallOperator):
    """Add a row to the list, with the action that the rig plays"""

    bl_idname = "footfall.add_gait"
    bl_label = "Add Gait"

    def perform(self, context: Any) -> None:
        own, action = settings(context.scene).gait_set, playing(context.scene)
        listed = any(source.action == action for source in own.sources)
        own.sources.add().action = None if listed else action or None
        own.active = len(own.sources) - 1


class FOOTFALL_OT_remove_gait(FootfallOperator):
    """Remove the chosen row from the list. Its action stays"""

    bl_idname = "footfall.remove_gait"
    bl_label = "Remove Gait"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        own = settings(context.scene).gait_set
        return None if own.active < len(own.sources) else "Choose a row"

    def perform(self, context: Any) -> None:
        own = settings(context.scene).gait_set
        if action := own.sources[own.active].action:
            action.use_fake_user = True
        own.sources.remove(own.active)
        own.active = max(min(own.active, len(own.sources) - 1), 0)


CLASSES = (FOOTFALL_OT_make_gait_set, FOOTFALL_OT_add_gait, FOOTFALL_OT_remove_gait)
