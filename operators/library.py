"""Filling the library, and asking it."""

import os
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, StringProperty

from ..engine.core.errors import FootfallError
from ..engine.core.jobs import Job
from ..scene.properties import library as library_settings
from ..scene.properties import rig_problem, settings
from ..scene.properties.finish import prefer_few_keys
from .base import FootfallOperator


def _count(held: Any) -> str:
    return f"The library has {len(held.clips)} clip{'s' * (len(held.clips) != 1)}"


class _ChoosesFile:
    filepath: StringProperty(name="File", description="The file", subtype="FILE_PATH", options={"SKIP_SAVE"})

    def invoke(self: Any, context: Any, event: Any) -> Any:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class _Labels:
    subject: StringProperty(
        name="Subject", description="Who moves. Empty takes the rig's or the folder's name", options={"SKIP_SAVE"}
    )
    gait: StringProperty(
        name="Gait", description="Such as walk. Empty takes it from the action's or file's name", options={"SKIP_SAVE"}
    )
    speed: FloatProperty(
        name="Speed", description="0 measures each stride's", unit="VELOCITY", min=0, options={"SKIP_SAVE"}
    )


class FOOTFALL_OT_open_library(_ChoosesFile, FootfallOperator):
    """Choose a library file, or type a new name to start another library"""

    bl_idname = "footfall.open_library"
    bl_label = "Open Library"
    bl_options = {"UNDO"}

    filter_glob: StringProperty(
        description="The files that the browser lists", default=f"*{library_settings.SUFFIX};*.lib", options={"HIDDEN"}
    )

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import open_library

        path = self.filepath
        if path and not os.path.exists(bpy.path.abspath(path)):
            path = bpy.path.ensure_ext(path, library_settings.SUFFIX)
        held = yield from open_library(self.scene, path)
        if self.is_clicked():
            prefer_few_keys(self.scene)
        return _count(held)


class FOOTFALL_OT_reload_library(FootfallOperator):
    """List the clips that the library file holds now"""

    bl_idname = "footfall.reload_library"
    bl_label = "Reload Library"
    bl_options = {"UNDO"}

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import open_library

        return _count((yield from open_library(context.scene)))


class FOOTFALL_OT_library_add_files(_ChoosesFile, _Labels, FootfallOperator):
    """Add BVH, AMC, C3D, TRC or marker CSV files, or all that an index with file, subject, gait and speed lists"""

    bl_idname = "footfall.library_add_files"
    bl_label = "Add Mocap"
    bl_options = {"UNDO"}

    files: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: StringProperty(
        description="The files that the browser lists",
        default="*.bvh;*.amc;*.c3d;*.trc;*.csv;*.tsv",
        options={"HIDDEN"},
    )

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import add_files

        folder = os.path.dirname(self.filepath)
        paths = [os.path.join(folder, file.name) for file in self.files if file.name] or [self.filepath]
        return _count((yield from add_files(context.scene, paths, self.subject, self.gait, self.speed or None)))


class FOOTFALL_OT_library_add_action(_Labels, FootfallOperator):
    """Add the action that the rig is playing, such as a bake, or all of the rig's actions"""

    bl_idname = "footfall.library_add_action"
    bl_label = "Add Action"
    bl_options = {"UNDO"}

    all: BoolProperty(name="All Actions", description="Add every action of the rig", options={"SKIP_SAVE"})

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return rig_problem(context.scene)

    def invoke(self, context: Any, event: Any) -> Any:
        return context.window_manager.invoke_props_dialog(self)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import add_actions
        from ..scene.rig.rig_files import rig_actions

        rig = settings(context.scene).rig
        playing = rig.animation_data and rig.animation_data.action
        if not (playing or self.all):
            raise FootfallError(f'"{rig.name}" is playing no action. Choose one in the Action editor, or add them all.')
        chosen = rig_actions(rig) if self.all else [playing]
        return _count((yield from add_actions(context.scene, rig, chosen, self.subject, self.gait, self.speed or None)))


class FOOTFALL_OT_library_remove(FootfallOperator):
    """Remove the highlighted clip from the library file. Undo does not bring it back"""

    bl_idname = "footfall.library_remove"
    bl_label = "Remove Clip"
    bl_options = {"UNDO"}

    @classmethod
    def problem(cls, context: Any) -> str | None:
        own = settings(context.scene).library
        chosen = 0 <= own.active_clip < len(own.clips)
        return library_settings.problem(context.scene) or (None if chosen else "Highlight a clip in the list")

    def invoke(self, context: Any, event: Any) -> Any:
        return context.window_manager.invoke_confirm(self, event)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import remove_clips

        own = settings(context.scene).library
        return _count((yield from remove_clips(context.scene, [own.clips[own.active_clip].name])))


class _Asks(FootfallOperator):
    bl_options = {"UNDO"}

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return library_settings.query_problem(context.scene)


class FOOTFALL_OT_recognize(_Asks):
    """Tell which of the library's gaits the motion is, frame by frame"""

    bl_idname = "footfall.recognize"
    bl_label = "Recognize Gait"

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import recognize

        found = yield from recognize(context.scene)
        return f"The gait is {found.gait or 'not in the library'}"


class FOOTFALL_OT_reconstruct(_Asks):
    """Make 3D motion from the 2D head and feet, with the library filling in the depth, and put it on the rig"""

    bl_idname = "footfall.reconstruct"
    bl_label = "Reconstruct in 3D"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        is_3d = settings(context.scene).library.source == "ACTION"
        return "An action is 3D already. Choose 2D tracks as the Motion" if is_3d else super().problem(context)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import reconstruct

        found = yield from reconstruct(context.scene)
        return f"Reconstructed {len(found.take)} frames of {found.recognition.gait or 'an unknown gait'}"


class FOOTFALL_OT_library_search(_Asks):
    """Find strides like the motion's middle one, or like its frames in the timeline's preview range"""

    bl_idname = "footfall.library_search"
    bl_label = "Find Similar"

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import search

        hits = yield from search(context.scene)
        return f"Found {len(hits)}" if hits else "The library has nothing like this motion"


class FOOTFALL_OT_library_use(FootfallOperator):
    """Put the highlighted motion on the rig as a new action"""

    bl_idname = "footfall.library_use"
    bl_label = "Apply"
    bl_options = {"UNDO"}

    hit: BoolProperty(name="Hit", description="Take the highlighted hit instead of the clip", options={"SKIP_SAVE"})
    preview: BoolProperty(name="Preview", description="Only show it, as a stick figure", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Show the highlighted motion as a stick figure. Play to see it move" if properties.preview else ""

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return library_settings.problem(context.scene)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import use_stretch

        own = settings(context.scene).library
        items, active = (own.hits, own.active_hit) if self.hit else (own.clips, own.active_clip)
        if not 0 <= active < len(items):
            raise FootfallError("Nothing is highlighted. Click a row of the list first.")
        first, last = (items[active].first, items[active].last) if self.hit else (1, None)
        made = yield from use_stretch(context.scene, items[active].name, first, last, self.preview)
        return f'Made "{made.name}"'


class FOOTFALL_OT_hide_preview(FootfallOperator):
    """Remove the stick figure"""

    bl_idname = "footfall.hide_preview"
    bl_label = "Remove Preview"
    bl_options = {"UNDO"}

    def perform(self, context: Any) -> None:
        from ..scene.library.library_preview import remove

        remove(context.scene)


class FOOTFALL_OT_change_speed(_Asks):
    """Make the same animal go at the new speed over the scene's frames, with stride and travel to match"""

    bl_idname = "footfall.change_speed"
    bl_label = "Change Speed"

    def perform(self, context: Any) -> Job[str]:
        from ..scene.library.library import change_speed

        made = yield from change_speed(context.scene)
        return f'Made "{made.name}"'


CLASSES = (
    FOOTFALL_OT_open_library,
    FOOTFALL_OT_reload_library,
    FOOTFALL_OT_library_add_files,
    FOOTFALL_OT_library_add_action,
    FOOTFALL_OT_library_remove,
    FOOTFALL_OT_recognize,
    FOOTFALL_OT_reconstruct,
    FOOTFALL_OT_library_search,
    FOOTFALL_OT_library_use,
    FOOTFALL_OT_hide_preview,
    FOOTFALL_OT_change_speed,
)
