"""Buttons that carry a gait over to the rig, and that make, save and load the mapping."""

from contextlib import nullcontext
from typing import Any

import bpy
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ..scene.properties import retarget, settings
from ..scene.properties.finish import preferring_few_keys
from .base import FootfallOperator


class _NeedsSource(FootfallOperator):
    @classmethod
    def problem(cls, context: Any) -> str | None:
        return retarget.problem(context.scene)


class FOOTFALL_OT_retarget(_NeedsSource):
    """Put the source's gait on the rig as a new action, finished by the settings under Bake"""

    bl_idname = "footfall.retarget"
    bl_label = "Retarget"

    def perform(self, context: Any) -> Any:
        from ..scene.rig.retarget import retarget_source

        with preferring_few_keys(self.scene) if self.is_clicked() else nullcontext():
            action = yield from retarget_source(self.scene)
        return f'Made "{action.name}"'


class FOOTFALL_OT_match_parts(_NeedsSource):
    """Pair the rig's parts with the source's automatically, and list the pairs for editing"""

    bl_idname = "footfall.match_parts"
    bl_label = "Match Parts"

    def perform(self, context: Any) -> Any:
        from ..scene.rig.retarget import list_mapping

        yield from list_mapping(context.scene)


class FOOTFALL_OT_load_mapping(_NeedsSource, ImportHelper):  # type: ignore[misc]
    """Take the pairs of parts from a saved mapping"""

    bl_idname = "footfall.load_mapping"
    bl_label = "Load Mapping"
    filter_glob: bpy.props.StringProperty(default="*.json", options={"HIDDEN"})

    def perform(self, context: Any) -> Any:
        from ..scene.rig.retarget import list_mapping

        yield from list_mapping(context.scene, bpy.path.abspath(self.properties.filepath))


class FOOTFALL_OT_save_mapping(FootfallOperator, ExportHelper):  # type: ignore[misc]
    """Save the pairs of parts, for other files and for the command line"""

    bl_idname = "footfall.save_mapping"
    bl_label = "Save Mapping"
    bl_options = {"REGISTER"}
    filename_ext = ".json"
    filter_glob: bpy.props.StringProperty(default="*.json", options={"HIDDEN"})

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return None if settings(context.scene).retarget.mapping else "Press Match Parts first"

    def perform(self, context: Any) -> str:
        from ..scene.rig.retarget import save_mapping

        save_mapping(context.scene, bpy.path.abspath(self.properties.filepath))
        return f"Saved {self.properties.filepath}"


CLASSES = (FOOTFALL_OT_retarget, FOOTFALL_OT_match_parts, FOOTFALL_OT_load_mapping, FOOTFALL_OT_save_mapping)
