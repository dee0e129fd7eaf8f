"""`scene.footfall.footage`: where the footage is, what is known about it, and its camera."""

import os
from typing import Any

import bpy

from ..common.document import set_fps
from . import rig_problem, settings


def _follow_rate(self: Any, context: Any) -> None:
    set_fps(self.id_data, self.fps)


class FootageSettings(bpy.types.PropertyGroup):
    path: bpy.props.StringProperty(name="File", description="Where the footage was when it was imported or relinked")
    relative_path: bpy.props.StringProperty(
        name="Relative File", description="Where the footage was, seen from this .blend file, when that was saved"
    )
    fps: bpy.props.FloatProperty(
        name="Frame Rate",
        description="Frames a second of the footage and the scene. Set it for a picture sequence, which has none",
        default=24.0,
        min=0.01,
        max=30000.0,
        soft_min=1.0,
        soft_max=240.0,
        step=100,
        options=set(),
        update=_follow_rate,
    )
    camera: bpy.props.PointerProperty(
        name="Camera", description="The camera that has the footage as its background", type=bpy.types.Object
    )
    shot: bpy.props.PointerProperty(
        name="Shot", description="The scene that this footage's action is meant for", type=bpy.types.Scene
    )
    shot_start: bpy.props.IntProperty(
        name="Start", description="The frame of the shot on which the action starts", default=1, options=set()
    )
    stored: bpy.props.StringProperty(name="Footage Data", description="The footage's size and time stamps")
    view: bpy.props.StringProperty(name="View Data", description="How the camera follows the animal")


SETTINGS = FootageSettings
CLASSES = (FootageSettings,)


def location(scene: Any) -> str:
    """The footage's absolute path. It follows a .blend that was moved or copied together with its footage."""
    own = settings(scene).footage
    if own.relative_path and bpy.data.filepath:
        beside = os.path.normpath(os.path.join(os.path.dirname(bpy.data.filepath), own.relative_path))
        if os.path.exists(beside):
            return beside
    return own.path


def problem(scene: Any) -> str | None:
    """Why there is no footage to work on, or None."""
    if not settings(scene).footage.stored:
        return "Import footage first"
    if not os.path.exists(path := location(scene)):
        return f"The footage {os.path.basename(path)} has moved. Press Relink in the Footage panel"
    return None


def shot_problem(scene: Any) -> str | None:
    """Why nothing can be sent to the shot, or None."""
    if settings(scene).footage.shot is None:
        return "This footage was not imported beside a shot"
    data = None if rig_problem(scene) else settings(scene).rig.animation_data
    return rig_problem(scene) or (None if data and data.action else "Press Animate Rig first")


@bpy.app.handlers.persistent
def _note_relative_paths(blend_path: str, *_: Any) -> None:
    """Blender does not remap the paths in an add-on's properties."""
    for scene in bpy.data.scenes:
        if blend_path and not scene.library and not problem(scene):
            own = settings(scene).footage
            own.path = location(scene)
            try:
                own.relative_path = os.path.relpath(own.path, os.path.dirname(blend_path)).replace(os.sep, "/")
            except ValueError:  # on another drive
                own.relative_path = ""


def register() -> None:
    bpy.app.handlers.save_pre.append(_note_relative_paths)


def unregister() -> None:
    bpy.app.handlers.save_pre.remove(_note_relative_paths)
