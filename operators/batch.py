"""The Batch button."""

import os
from typing import Any

import bpy

from ..engine.core.errors import FootfallError
from ..engine.core.jobs import Job
from ..scene.common.compat import RELATIVE_PATH_OPTIONS
from .base import FootfallOperator


class FOOTFALL_OT_batch(FootfallOperator):
    """Analyse a whole folder of clips, or animate a rig file from each. Run it again to go on where it stopped"""

    bl_idname = "footfall.batch"
    bl_label = "Batch"
    bl_options = set()  # the open file does not change, so there is nothing to undo

    filepath: bpy.props.StringProperty(
        name="Clips",
        description="A folder of clips, or a CSV with a file column",
        subtype="FILE_PATH",
        options=RELATIVE_PATH_OPTIONS,
    )
    filter_glob: bpy.props.StringProperty(
        description="The files that the browser lists", default="*.csv;*.tsv", options={"HIDDEN"}
    )
    out: bpy.props.StringProperty(
        name="Results",
        description="The folder for the results; a plain name puts it beside the clips",
        default="footfall",
    )
    rig: bpy.props.StringProperty(
        name="Rig File", description="A .blend, .glb, .gltf or .fbx to animate. Without it the clips are only analysed"
    )
    file_format: bpy.props.EnumProperty(
        name="Format",
        description="The kind of file for each animated rig",
        items=(
            ("blend", "Blender", "A .blend file"),
            ("glb", "glTF", "A .glb file"),
            ("fbx", "FBX", "An .fbx file"),
            ("bvh", "BVH", "A .bvh file"),
        ),
    )

    def invoke(self, context: Any, event: Any) -> Any:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def perform(self, context: Any) -> Job[str]:
        from ..engine.batch.run import verdict
        from ..scene.common.batch import run_batch

        if not self.filepath:
            raise FootfallError("No clips were given. Choose a folder of clips, or a CSV.")
        clips = bpy.path.abspath(self.filepath)
        folder = clips if os.path.isdir(clips) else os.path.dirname(clips)
        out, rig = (
            path and os.path.join(folder, bpy.path.abspath(path)) for path in (self.out or "footfall", self.rig)
        )
        return verdict(*(yield from run_batch(clips, out, rig, self.file_format)))


CLASSES = (FOOTFALL_OT_batch,)
