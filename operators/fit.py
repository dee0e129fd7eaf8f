"""Fitting the rig, and the settings that steer it."""

from typing import Any

from bpy.props import EnumProperty, StringProperty

from ..engine.core.jobs import Job
from ..scene.properties import fit as fit_settings
from ..scene.properties import footage as footage_settings
from ..scene.properties import rig_problem, settings
from . import stages
from .base import FootfallOperator


def _summary(scene: Any) -> str:
    from ..scene.fit.fit_result import fit_verdict

    return fit_verdict(scene).summary


class FOOTFALL_OT_auto_pose(FootfallOperator):
    """Pose the rig on the key images by fitting it to the whole stride. Poses that you have made are kept"""

    bl_idname = "footfall.auto_pose"
    bl_label = "Auto-Pose"
    stages = stages.AUTO_POSE

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return fit_settings.problem(context.scene)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.fit.fit import auto_pose

        scene = context.scene
        yield from auto_pose(scene)
        return f"Posed the rig. {_summary(scene)}. Correct any pose, then press Bake"


class FOOTFALL_OT_track(FootfallOperator):
    """Follow the animal frame by frame into a new action, for a jump, a buck or anything else that is no gait"""

    bl_idname = "footfall.track"
    bl_label = "Track"
    stages = stages.TRACK

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return fit_settings.problem(context.scene)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.fit.fit import track

        scene = context.scene
        action = yield from track(scene)
        return f'Tracked "{action.name}". {_summary(scene)}'


class FOOTFALL_OT_swap_legs(FootfallOperator):
    """Exchange the near and the far leg, where the footage did not tell them apart"""

    bl_idname = "footfall.swap_legs"
    bl_label = "Swap Legs"
    bl_options = {"UNDO"}

    pair: EnumProperty(
        name="Legs",
        description="The pair to exchange",
        items=(("FORE", "Front", "The front legs"), ("HIND", "Hind", "The back legs, or a biped's two")),
    )

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return fit_settings.result_problem(context.scene)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.animation import bake
        from ..scene.common import actions
        from ..scene.fit import fit

        scene, pair = context.scene, self.pair
        data = settings(scene).rig.animation_data
        showing_bake = bool(data and data.action and actions.bake_name(data.action))
        result = yield from fit.swap_legs(scene, pair == "FORE", pair == "HIND")
        if showing_bake and not result.tracked:
            yield from bake.bake(scene)
        return f"Swapped the {pair.lower()} legs"


class FOOTFALL_OT_set_fit_bones(FootfallOperator):
    """Say how the fit may turn the selected bones"""

    bl_idname = "footfall.set_fit_bones"
    bl_label = "Set Bones"
    bl_options = {"UNDO"}

    rule: EnumProperty(
        name="Rule",
        description="What the fit does with the selected bones",
        items=(
            ("LOCKED", "Lock", "They keep their rest pose"),
            ("TOGETHER", "Link", "They all turn by the same angle"),
            ("FREE", "Free", "They turn as their role in the body allows"),
            ("CLEAR", "Free All", "No bone is locked or linked"),
        ),
    )

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return rig_problem(context.scene)

    def perform(self, context: Any) -> None:
        from ..scene.fit.fit_inputs import selected_bones, set_bones

        if self.rule == "CLEAR":
            settings(context.scene).fit.bones.clear()
        else:
            set_bones(context.scene, selected_bones(settings(context.scene).rig), self.rule)


class FOOTFALL_OT_load_keypoints(FootfallOperator):
    """Guide the fit with 2D keypoints of this footage from a file of DeepLabCut, SLEAP or Kinovea, or a plain CSV"""

    bl_idname = "footfall.load_keypoints"
    bl_label = "Load Keypoints"
    bl_options = {"UNDO"}

    filepath: StringProperty(name="File", description="A file of keypoints", subtype="FILE_PATH", options={"SKIP_SAVE"})
    filter_glob: StringProperty(
        description="The files that are listed", default="*.csv;*.tsv;*.h5;*.slp;*.json", options={"HIDDEN"}
    )
    individual: StringProperty(
        name="Individual", description="Which animal of several. Empty takes the one seen most", options={"SKIP_SAVE"}
    )

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return footage_settings.problem(context.scene)

    def invoke(self, context: Any, event: Any) -> Any:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def perform(self, context: Any) -> str:
        import bpy

        from ..scene.fit.fit_inputs import load_keypoints

        tracks = load_keypoints(context.scene, bpy.path.abspath(self.filepath), self.individual or None)
        for note in tracks.notes:
            self.report({"WARNING"}, note)
        return f"Loaded {len(tracks.names)} keypoints. They guide the next fit"


class FOOTFALL_OT_clear_keypoints(FootfallOperator):
    """Stop using the keypoints that were loaded from a file"""

    bl_idname = "footfall.clear_keypoints"
    bl_label = "Clear Keypoints"
    bl_options = {"UNDO"}

    def perform(self, context: Any) -> None:
        own = settings(context.scene).fit
        own.keypoints = own.keypoints_name = ""


CLASSES = (
    FOOTFALL_OT_auto_pose,
    FOOTFALL_OT_track,
    FOOTFALL_OT_swap_legs,
    FOOTFALL_OT_set_fit_bones,
    FOOTFALL_OT_load_keypoints,
    FOOTFALL_OT_clear_keypoints,
)
