"""Import Rig and Export."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..engine.core.errors import FootfallError
from ..engine.export.presets import PRESETS
from ..scene.properties import rig_problem, settings
from .base import FootfallOperator

_FORMATS = [
    (".glb", "glTF", "The rig, its meshes and the action, for game engines and the web"),
    (".fbx", "FBX", "The rig, its meshes and the action, for other 3D programs"),
    (".bvh", "BVH", "The skeleton and its motion only"),
    (".blend", "Blender", "A copy of this whole file"),
]
_PRESETS = [
    ("NONE", "As in the Scene", "Keep the rig's place, axes and bones"),
    *((name.upper(), each.label, f"A {each.suffix} as {each.label} expects it") for name, each in PRESETS.items()),
]
_ACTIONS = [
    ("ACTIVE", "Active", "The action that the rig plays"),
    ("SET", "Gait Set", "The loops that Make Gait Set has made"),
    ("ALL", "All", "Every action of the rig"),
]
_SUFFIXES = [suffix for suffix, _, _ in _FORMATS]


class FOOTFALL_OT_import_rig(FootfallOperator):
    """Add a rig, with its meshes and actions, from a Blender, glTF, FBX, BVH or ASF file"""

    bl_idname = "footfall.import_rig"
    bl_label = "Import Rig"

    filepath: StringProperty(name="File", description="The rig's file", subtype="FILE_PATH", options={"SKIP_SAVE"})
    filter_glob: StringProperty(default="*.blend;*.glb;*.gltf;*.fbx;*.bvh;*.asf", options={"HIDDEN"})
    armature: StringProperty(
        name="Armature", description="Which armature to take from a file that holds several", options={"SKIP_SAVE"}
    )

    def invoke(self, context: Any, event: Any) -> Any:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def perform(self, context: Any) -> str:
        from ..scene.rig.rig_files import import_rig

        rig = import_rig(context.scene, bpy.path.abspath(self.filepath), self.armature or None)
        settings(context.scene).rig = rig
        return f'Imported "{rig.name}"'


class FOOTFALL_OT_export(FootfallOperator):
    """Write the rig and its actions to a glTF, FBX, BVH or Blender file"""

    bl_idname = "footfall.export"
    bl_label = "Export"
    bl_options = {"REGISTER"}

    filepath: StringProperty(name="File", description="The file to write", subtype="FILE_PATH", options={"SKIP_SAVE"})
    filter_glob: StringProperty(default="*.glb;*.fbx;*.bvh;*.blend", options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    format: EnumProperty(name="Format", description="The kind of file, where its name does not say", items=_FORMATS)
    preset: EnumProperty(name="Preset", description="Axes, unit and root bone for a game engine", items=_PRESETS)
    actions: EnumProperty(name="Actions", description="Which actions to write", items=_ACTIONS, options={"SKIP_SAVE"})
    root_motion: BoolProperty(
        name="Root Motion", description="Keep the travel. Off, every action stays on the spot", default=True
    )

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return rig_problem(context.scene)

    def invoke(self, context: Any, event: Any) -> Any:
        rig = settings(context.scene).rig
        action = rig.animation_data and rig.animation_data.action
        self.filepath = self.filepath or bpy.path.clean_name((action or rig).name) + self.format
        self._shown = self.format
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        for name in ("preset", "format", "actions", "root_motion"):
            row = layout.row()
            row.enabled = name != "format" or self.preset == "NONE"
            row.prop(self, name)

    def check(self, context: Any) -> bool:
        """Keep the format and the typed name in step, so that the browser warns about the right file."""
        stem, dot, suffix = self.filepath.rpartition(".")
        before, known = self.filepath, (dot + suffix).lower() in _SUFFIXES
        if engine := PRESETS.get(self.preset.lower()):
            self.format, self._shown = engine.suffix, ""
        if known and self.format == getattr(self, "_shown", self.format):
            self.format = (dot + suffix).lower()
        elif Path(before).name:
            self.filepath = (stem if known else before) + self.format
        self._shown = self.format
        return self.filepath != before

    def is_clicked(self) -> bool:
        """The file is written at once: the staged copies must not outlive a call while the user goes on working."""
        return False

    def perform(self, context: Any) -> Any:
        from ..scene.export.exporting import export_rig
        from ..scene.export.gait_set import set_actions
        from ..scene.rig.own_actions import rig_actions

        if not self.filepath:
            raise FootfallError("No file is named. Give the file to write.")
        path = Path(bpy.path.abspath(self.filepath))
        rig, preset = settings(context.scene).rig, None if self.preset == "NONE" else self.preset.lower()
        path = (
            path
            if path.suffix or path.is_dir()
            else path.with_suffix(PRESETS[preset].suffix if preset else self.format)
        )
        actions = None if self.actions == "ACTIVE" else set_actions(rig) if self.actions == "SET" else rig_actions(rig)
        if self.actions == "SET" and not actions:
            raise FootfallError(f'"{rig.name}" has no gait set. Press Make Gait Set first.')
        yield from export_rig(context.scene, rig, path, preset, actions, self.root_motion)
        return f"Wrote {path}"


CLASSES = (FOOTFALL_OT_import_rig, FOOTFALL_OT_export)
