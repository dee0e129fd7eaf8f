"""Finding, editing and posing the key images."""

from typing import Any

from bpy.props import BoolProperty, IntProperty

from ..scene.common import viewport
from ..scene.poses import key_markers
from ..scene.properties import footage, rig_problem, settings
from . import stages
from .base import FootfallOperator


def gait_problem(scene: Any) -> str | None:
    if problem := footage.problem(scene):
        return problem
    from ..scene.footage.analysis import cycle_of

    cycle = cycle_of(scene)
    return "Press Find Key Images first" if cycle is None else None if cycle.cyclic else "The footage shows no gait"


class FOOTFALL_OT_analyze(FootfallOperator):
    """Find the stride in the footage, and the few frames that are best to pose"""

    bl_idname = "footfall.analyze"
    bl_label = "Find Key Images"
    stages = stages.ANALYSIS

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return footage.problem(context.scene)

    def perform(self, context: Any) -> Any:
        from ..scene.footage.analysis import analyze

        return (yield from analyze(self.scene)).reason


class _OnGait(FootfallOperator):
    @classmethod
    def problem(cls, context: Any) -> str | None:
        return gait_problem(context.scene)


class _OnGaitAndRig(FootfallOperator):
    @classmethod
    def problem(cls, context: Any) -> str | None:
        return gait_problem(context.scene) or rig_problem(context.scene)


class FOOTFALL_OT_go_to_key(_OnGait):
    """Show this key image, with the rig over it in Pose Mode and the viewport in X-Ray"""

    bl_idname = "footfall.go_to_key"
    bl_label = "Go to Key"
    frame: IntProperty(name="Frame", description="The scene frame", default=1)

    def perform(self, context: Any) -> Any:
        from ..scene.footage.analysis import go_to_key

        yield from go_to_key(self.scene, self.frame)
        if self.is_clicked():
            viewport.start_posing(self.scene)


class FOOTFALL_OT_keep_pose(_OnGaitAndRig):
    """Key the rig as it stands now, as the example for the current frame"""

    bl_idname = "footfall.keep_pose"
    bl_label = "Keep Pose"

    def perform(self, context: Any) -> Any:
        from ..scene.poses.keying import keep_pose

        keep_pose(context.scene, settings(context.scene).rig)


class FOOTFALL_OT_add_key(_OnGait):
    """Make the current frame a key image"""

    bl_idname = "footfall.add_key"
    bl_label = "Add Key"

    def perform(self, context: Any) -> Any:
        key_markers.add(context.scene, context.scene.frame_current)


class FOOTFALL_OT_move_key(FootfallOperator):
    """Move the nearest key image to the current frame. Its pose, if it has one, stays where it is"""

    bl_idname = "footfall.move_key"
    bl_label = "Move Key"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        frames = key_markers.frames(context.scene)
        return "Go to a frame that is not a key image" if not frames or context.scene.frame_current in frames else None

    def perform(self, context: Any) -> Any:
        key_markers.move_nearest(context.scene, context.scene.frame_current)


class FOOTFALL_OT_remove_key(_OnGait):
    """Remove the key image and the pose on the current frame"""

    bl_idname = "footfall.remove_key"
    bl_label = "Remove Key"

    def perform(self, context: Any) -> Any:
        from ..scene.poses.examples import remove_key

        remove_key(context.scene, context.scene.frame_current)


class FOOTFALL_OT_mirror_to_twin(_OnGaitAndRig):
    """Copy your poses to the other half of the stride, with left and right exchanged. Poses that you made there stay"""

    bl_idname = "footfall.mirror_to_twin"
    bl_label = "Mirror to Twin"

    def perform(self, context: Any) -> Any:
        from ..scene.poses.posing import mirror_to_twins

        frames = mirror_to_twins(context.scene, settings(context.scene).rig)
        return f"Mirrored to frames {', '.join(map(str, frames))}" if frames else "Every twin has a pose already"


class FOOTFALL_OT_reuse_poses(FootfallOperator):
    """Use the poses of another clip of the same gait for this clip, without posing again"""

    bl_idname = "footfall.reuse_poses"
    bl_label = "Reuse Poses"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        unchosen = None if settings(context.scene).poses.earlier else "Choose the poses of another clip"
        return gait_problem(context.scene) or rig_problem(context.scene) or unchosen

    def perform(self, context: Any) -> Any:
        from ..scene.poses.posing import reuse_poses

        frames = yield from reuse_poses(self.scene, settings(self.scene).rig, settings(self.scene).poses.earlier)
        return f"Posed frames {', '.join(map(str, frames))}"


class FOOTFALL_OT_frame_rig(_OnGaitAndRig):
    """Move the camera so that the rig stands over the animal"""

    bl_idname = "footfall.frame_rig"
    bl_label = "Line Up Rig"
    flip: BoolProperty(name="Flip", description="Look at the rig from its other side", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Look at the rig from its other side, if it faces the wrong way" if properties.flip else ""

    def perform(self, context: Any) -> Any:
        from ..scene.footage.analysis import frame_rig

        yield from frame_rig(self.scene, self.flip)


CLASSES = (
    FOOTFALL_OT_analyze,
    FOOTFALL_OT_go_to_key,
    FOOTFALL_OT_keep_pose,
    FOOTFALL_OT_add_key,
    FOOTFALL_OT_move_key,
    FOOTFALL_OT_remove_key,
    FOOTFALL_OT_mirror_to_twin,
    FOOTFALL_OT_reuse_poses,
    FOOTFALL_OT_frame_rig,
)
