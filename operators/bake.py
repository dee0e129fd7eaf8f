"""The buttons that end in an action."""

from contextlib import ExitStack
from typing import Any

import bpy

from ..scene.common import viewport
from ..scene.common.running import Running
from ..scene.properties import footage, rig_problem
from ..scene.properties.finish import preferring_few_keys
from ..scene.rig.selection import selected_rig, take_selected_rig
from . import stages
from .base import FootfallOperator
from .poses import gait_problem


class FOOTFALL_OT_bake(FootfallOperator):
    """Blend the poses over the whole clip into a new action. An earlier bake is replaced unless you have edited it"""

    bl_idname = "footfall.bake"
    bl_label = "Bake"
    stages = stages.BAKE

    @classmethod
    def problem(cls, context: Any) -> str | None:
        if problem := gait_problem(context.scene) or rig_problem(context.scene):
            return problem
        from ..scene.poses.examples import keyed_frames

        return "Pose at least two key images first" if len(keyed_frames(context.scene)) < 2 else None

    def perform(self, context: Any) -> Any:
        from ..scene.animation.bake import bake

        return f'Baked "{(yield from bake(self.scene)).name}"'


class FOOTFALL_OT_animate_rig(FootfallOperator):
    """Find the animal and its stride, fit the rig to it and bake the action. Poses that you have made are kept"""

    bl_idname = "footfall.animate_rig"
    bl_label = "Animate Rig"
    stages = stages.ANIMATE

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return footage.problem(context.scene) or (None if selected_rig(context.scene) else rig_problem(context.scene))

    def perform(self, context: Any) -> Any:
        from ..scene.animation.bake import animate_rig

        take_selected_rig(self.scene)
        with preferring_few_keys(self.scene), ExitStack() as watching:
            if self.is_clicked() and Running.current:
                Running.current.show_rough = lambda: watching.enter_context(viewport.playing(self.scene))
            action = yield from animate_rig(self.scene)
        if self.is_clicked():
            viewport.play(self.scene)
        return f'Baked "{action.name}"'


class FOOTFALL_OT_try_demo(FootfallOperator):
    """Film a generated horse and animate a rig from that clip, in a new scene"""

    bl_idname = "footfall.try_demo"
    bl_label = "Try Demo"
    stages = stages.DEMO

    def perform(self, context: Any) -> Any:
        from ..scene.animation.demo import demo_scene

        scene = yield from demo_scene()
        if bpy.context.window:
            bpy.context.window.scene = scene
        if self.is_clicked():
            viewport.play(scene)
        return f'The demo is in the scene "{scene.name}"'


CLASSES = (FOOTFALL_OT_bake, FOOTFALL_OT_animate_rig, FOOTFALL_OT_try_demo)
