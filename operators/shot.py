"""Between the user's shot and the scene of its footage."""

from typing import Any

import bpy

from ..engine.core.errors import FootfallError
from ..scene.common import viewport
from ..scene.properties import rig_problem, settings
from ..scene.properties.footage import shot_problem
from .base import FootfallOperator


class FOOTFALL_OT_send_to_shot(FootfallOperator):
    """Go back to your scene, where the rig plays a copy of this action at that scene's rate, from the start frame"""

    bl_idname = "footfall.send_to_shot"
    bl_label = "Send to Shot"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return shot_problem(context.scene)

    def perform(self, context: Any) -> str:
        from ..scene.animation.delivery import send_to_shot

        action, shot = send_to_shot(self.scene), settings(self.scene).footage.shot
        if self.is_clicked():
            viewport.leave_footage(self.scene, shot)
        first, last = action.frame_range
        return f'"{action.name}" plays on frames {first:.0f} to {last:.0f} of "{shot.name}"'


class FOOTFALL_OT_open_footage_scene(FootfallOperator):
    """Go to the scene of this footage, where the rig plays its action over the clip again"""

    bl_idname = "footfall.open_footage_scene"
    bl_label = "Back to Footage"

    scene_name: bpy.props.StringProperty(name="Scene", description="The footage's scene", options={"SKIP_SAVE"})

    def perform(self, context: Any) -> None:
        from ..scene.animation.delivery import source_of
        from ..scene.common import actions

        if (scene := bpy.data.scenes.get(self.scene_name)) is None:
            raise FootfallError(f'There is no scene "{self.scene_name}". Import the footage again.')
        rig = None if rig_problem(scene) else settings(scene).rig
        if rig and (action := actions.active_action(rig)) and source_of(action) != action:
            actions.play(rig, source_of(action))
        if self.is_clicked():
            viewport.enter_footage(scene)


CLASSES = (FOOTFALL_OT_send_to_shot, FOOTFALL_OT_open_footage_scene)
