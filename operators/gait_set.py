"""The buttons of the Gait Set panel."""

import os
from typing import Any

import bpy
from bpy.props import CollectionProperty, StringProperty

from ..engine.core.errors import FootfallError
from ..engine.core.jobs import Job
from ..engine.io.footage.formats import PICTURE_KINDS, VIDEO_SUFFIXES, is_picture
from ..scene.common import viewport
from ..scene.properties import rig_problem, settings
from ..scene.properties.finish import playing
from ..scene.properties.gait_set import MOCAP_SUFFIXES, is_mocap, listed_sources
from . import stages
from .base import FootfallOperator


class FOOTFALL_OT_make_gait_set(FootfallOperator):
    """Make loops for a blend tree from the listed clips and actions, or from the action that the rig plays"""

    bl_idname = "footfall.make_gait_set"
    bl_label = "Make Gait Set"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        given = listed_sources(context.scene) or playing(context.scene)
        return rig_problem(context.scene) or (None if given else "The rig plays no action. Add clips, or bake one")

    def perform(self, context: Any) -> Any:
        listed = listed_sources(context.scene)
        gaits, clips = max(len(listed), 1), sum(isinstance(each, str) and not is_mocap(each) for each in listed)
        self.stages = {
            "filmed_gaits": clips * sum(stages.AUTO_POSE.values()),
            "make_set_loops": 1.5 * gaits,
            "Keying the loops": 1.0 * gaits,
        }
        return self._make()

    def _make(self) -> Job[str]:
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


class FOOTFALL_OT_add_gait_files(FootfallOperator):
    """Add clips or mocap files to the list, one for each gait. The scene's own footage stays"""

    bl_idname = "footfall.add_gait_files"
    bl_label = "Add Clips"

    directory: StringProperty(name="Folder", description="Where the files are", subtype="DIR_PATH")
    files: CollectionProperty(
        name="Files", description="The clips and mocap files", type=bpy.types.OperatorFileListElement
    )
    filter_glob: StringProperty(
        description="The files that the browser lists",
        default=";".join(f"*{suffix}" for suffix in (*VIDEO_SUFFIXES, *PICTURE_KINDS, *MOCAP_SUFFIXES)),
        options={"HIDDEN"},
    )

    def invoke(self, context: Any, event: Any) -> Any:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def perform(self, context: Any) -> None:
        own, folder = settings(context.scene).gait_set, bpy.path.abspath(self.directory)
        paths = [os.path.join(folder, file.name) for file in self.files if file.name]
        if not paths:
            raise FootfallError("No file is chosen. Choose a clip or a mocap file for each gait.")
        if missing := [path for path in paths if not os.path.exists(path)]:
            raise FootfallError(f"{missing[0]}: no such file. Choose a clip or a mocap file.")
        further_pictures = [path for path in paths if is_picture(path)][1:]  # one stands for its sequence
        for path in paths:
            if path not in further_pictures and all(bpy.path.abspath(row.path) != path for row in own.sources):
                own.sources.add().path = path
        own.active = len(own.sources) - 1


class FOOTFALL_OT_remove_gait(FootfallOperator):
    """Remove the chosen row from the list. Its action or file stays"""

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


CLASSES = (FOOTFALL_OT_make_gait_set, FOOTFALL_OT_add_gait, FOOTFALL_OT_add_gait_files, FOOTFALL_OT_remove_gait)
