"""Importing, relinking and showing the footage."""

import contextlib
from typing import Any

import bpy

from ..engine.core.jobs import Job
from ..engine.io.footage.formats import PICTURE_KINDS, VIDEO_SUFFIXES
from ..scene.common import viewport
from ..scene.common.compat import RELATIVE_PATH_OPTIONS
from ..scene.footage import shot
from ..scene.properties import footage as footage_settings
from ..scene.properties import settings
from ..scene.properties.finish import prefer_few_keys
from ..scene.rig.selection import take_selected_rig
from .base import FootfallOperator

_EXTENSIONS = (*VIDEO_SUFFIXES, *PICTURE_KINDS)


def _show(scene: Any) -> None:
    """Look through the footage camera in the largest viewport of the scene's window."""
    from ..scene.footage import camera

    camera.look_through(scene, _viewport(scene))


def _viewport(scene: Any) -> list[Any]:
    windows = [window for window in bpy.data.window_managers[0].windows if window.scene == scene]
    areas = [area for window in windows for area in window.screen.areas if area.type == "VIEW_3D"]
    return sorted(areas, key=lambda area: area.width * area.height)[-1:]


def _choose_tab() -> None:
    """Runs from a timer, because a sidebar that has just been opened has no tabs until it is drawn."""
    for area in _viewport(bpy.context.scene):
        sidebar = next(region for region in area.regions if region.type == "UI")
        with contextlib.suppress(AttributeError, TypeError):
            sidebar.active_panel_category = "Footfall"
        area.tag_redraw()


class _ChoosesFootage:
    filepath: bpy.props.StringProperty(
        name="File",
        description="A video, a GIF, a folder of pictures, or one picture of a sequence",
        subtype="FILE_PATH",
        options={"SKIP_SAVE", *RELATIVE_PATH_OPTIONS},
    )
    filter_glob: bpy.props.StringProperty(
        description="The files that the browser lists",
        default=";".join(f"*{extension}" for extension in _EXTENSIONS),
        options={"HIDDEN"},
    )

    def invoke(self: Any, context: Any, event: Any) -> Any:
        if self.filepath:  # dropped on the viewport, perhaps before the user has found the sidebar
            for area in _viewport(context.scene):
                area.spaces.active.show_region_ui = True
                bpy.app.timers.register(_choose_tab, first_interval=0.3)
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class FOOTFALL_OT_import_footage(_ChoosesFootage, FootfallOperator):
    """Choose a video, a GIF, or one picture of a sequence. A scene that is in use keeps its range, rate and size"""

    bl_idname = "footfall.import_footage"
    bl_label = "Import Footage"

    fps: bpy.props.FloatProperty(
        name="Frame Rate",
        description="Frames a second. 0 takes a video's own rate, and 24 for a picture sequence",
        min=0,
        max=30000,
        options={"SKIP_SAVE"},
    )

    keep_shot: bpy.props.BoolProperty(
        name="Keep My Scene",
        description="Leave this scene's frame range, rate and render size alone, and work on the footage in a scene "
        "of its own that shares the rig",
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: Any, event: Any) -> Any:
        if not self.properties.is_property_set("keep_shot"):
            self.keep_shot = shot.is_in_use(context.scene)
        return super().invoke(context, event)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.footage.camera import hide_startup_cube
        from ..scene.footage.footage import load_footage

        scene = self.scene
        if self.is_clicked() or self.keep_shot:
            take_selected_rig(scene)
        if self.keep_shot:
            beside = yield from shot.load_footage_beside(scene, self.filepath, self.fps or None)
            if self.is_clicked():
                prefer_few_keys(beside)
                viewport.enter_footage(beside)
            return f'Imported into the scene "{beside.name}". "{scene.name}" is as it was'
        footage = yield from load_footage(scene, self.filepath, self.fps or None)
        if self.is_clicked():
            prefer_few_keys(scene)
        _show(scene)
        hidden = ", and hid the start-up cube" if hide_startup_cube(scene) else ""
        return f"Imported {len(footage)} frames at {footage.fps:.4g} a second{hidden}"


class FOOTFALL_OT_relink_footage(_ChoosesFootage, FootfallOperator):
    """Find the same footage in its new place. Boxes, keys and poses are kept"""

    bl_idname = "footfall.relink_footage"
    bl_label = "Relink"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return None if settings(context.scene).footage.stored else footage_settings.problem(context.scene)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.footage.footage import relink_footage

        scene = context.scene
        footage = yield from relink_footage(scene, self.filepath)
        _show(scene)
        return f"Found {footage.path}"


class FOOTFALL_OT_show_footage(FootfallOperator):
    """Look through the camera that has the footage behind it. Rebuilds that camera if it was deleted"""

    bl_idname = "footfall.show_footage"
    bl_label = "Show Footage"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return footage_settings.problem(context.scene)

    def perform(self, context: Any) -> Job[None]:
        from ..scene.footage import camera
        from ..scene.footage.footage import relink_footage

        scene = context.scene
        if not camera.is_showing(scene):
            yield from relink_footage(scene)
        _show(scene)


class FOOTFALL_FH_footage(bpy.types.FileHandler):
    bl_idname = "FOOTFALL_FH_footage"
    bl_label = "Footfall Footage"
    bl_import_operator = FOOTFALL_OT_import_footage.bl_idname
    bl_file_extensions = ";".join(_EXTENSIONS)

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return bool(context.area) and context.area.type == "VIEW_3D"


CLASSES = (FOOTFALL_OT_import_footage, FOOTFALL_OT_relink_footage, FOOTFALL_OT_show_footage, FOOTFALL_FH_footage)
