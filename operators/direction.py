"""Buttons that direct the rig's action, and that choose how an edit of a fitted pose is used."""

from typing import Any

from bpy.props import EnumProperty

from ..engine.animation.direction import SLIDERS
from ..scene.properties import rig_problem, settings
from ..scene.properties.direction import sliders_paused
from ..scene.properties.finish import action_problem
from .base import FootfallOperator
from .poses import gait_problem


class _OnAction(FootfallOperator):
    @classmethod
    def problem(cls, context: Any) -> str | None:
        return action_problem(context.scene)


class FOOTFALL_OT_direct(_OnAction):
    """Give the rig's action its final keys under these sliders. One that you made or edited is copied first"""

    bl_idname = "footfall.direct"
    bl_label = "Apply Sliders"

    def perform(self, context: Any) -> Any:
        from ..scene.animation.finish import direct_action

        return f'Directed "{(yield from direct_action(self.scene, settings(self.scene).rig)).name}"'


class FOOTFALL_OT_add_secondary_motion(_OnAction):
    """Make a new action from the one that the rig plays, with the sway and follow-through that its footfalls imply"""

    bl_idname = "footfall.add_secondary_motion"
    bl_label = "Add Secondary Motion"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        off = settings(context.scene).direction.secondary == "OFF"
        return action_problem(context.scene) or ("Secondary motion is set to Off" if off else None)

    def perform(self, context: Any) -> Any:
        from ..scene.animation.finish import direct_action

        return f'Made "{(yield from direct_action(self.scene, settings(self.scene).rig, secondary=True)).name}"'


class FOOTFALL_OT_reset_sliders(FootfallOperator):
    """Put all sliders back"""

    bl_idname = "footfall.reset_sliders"
    bl_label = "Reset Sliders"

    def perform(self, context: Any) -> None:
        direction = settings(context.scene).direction
        with sliders_paused():
            for field in SLIDERS:
                setattr(direction, field, direction.bl_rna.properties[field].default)
        direction.weight = direction.weight  # one update for all


class _OnEdit(FootfallOperator):
    @classmethod
    def problem(cls, context: Any) -> str | None:
        return gait_problem(context.scene) or rig_problem(context.scene)


_USES = (
    ("WHOLE_CYCLE", "Whole Cycle", "Apply this frame's edit to the whole cycle, instead of easing it in and out"),
    ("MIRROR", "Mirror", "Give this frame's edit to the other side too; in a walk or trot, half a stride later"),
    ("KEEP_OFFSET", "Keep Through a New Fit", "Add this edit to the next fit. If off, the next fit follows this pose"),
)


class FOOTFALL_OT_toggle_pose_edit(_OnEdit):
    """Choose how the edit of the fitted pose on this frame is used"""

    bl_idname = "footfall.toggle_pose_edit"
    bl_label = "Toggle Pose Edit"
    use: EnumProperty(name="Use", description="What to turn on or off", items=_USES)

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return next(text for use, _, text in _USES if use == properties.use)

    def perform(self, context: Any) -> str:
        from ..scene.poses.edits import set_pose_edit
        from ..scene.poses.examples import examples_action
        from ..scene.poses.fitted import fitted_of

        scene, use = context.scene, self.use.lower()
        fitted = fitted_of(scene, examples_action(scene))
        on = bool(fitted and fitted.uses(scene.frame_current)[use])
        set_pose_edit(scene, settings(scene).rig, scene.frame_current, **{use: not on})
        return "The next fit uses this" if use == "keep_offset" else "Bake to see it"


class FOOTFALL_OT_discard_pose_edit(_OnEdit):
    """Put the fitted pose back on this frame"""

    bl_idname = "footfall.discard_pose_edit"
    bl_label = "Discard Edit"

    def perform(self, context: Any) -> None:
        from ..scene.poses.edits import discard_pose_edit

        discard_pose_edit(context.scene, settings(context.scene).rig, context.scene.frame_current)


CLASSES = (
    FOOTFALL_OT_direct,
    FOOTFALL_OT_add_secondary_motion,
    FOOTFALL_OT_reset_sliders,
    FOOTFALL_OT_toggle_pose_edit,
    FOOTFALL_OT_discard_pose_edit,
)
