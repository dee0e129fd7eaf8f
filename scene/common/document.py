"""The open .blend as a whole."""

from typing import Any

import bpy

_MADE = ("scenes", "objects", "meshes", "armatures", "cameras", "materials", "images", "actions")


def new_file() -> Any:
    """Replace the open file by an empty one and return its scene. Enabled add-ons stay enabled."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return bpy.context.scene


def scene_fps(scene: Any) -> float:
    return scene.render.fps / scene.render.fps_base


def set_fps(scene: Any, fps: float) -> None:
    scene.render.fps = max(1, round(fps))
    scene.render.fps_base = scene.render.fps / fps


def unit_length(scene: Any) -> float:
    """How many metres one unit of the scene is."""
    return 1.0 if scene.unit_settings.system == "NONE" else float(scene.unit_settings.scale_length)


def may_go_online() -> bool:
    """Blender's Allow Online Access. The bpy module has no preferences of the user's, so it is not held to it."""
    return bpy.app.online_access or not bpy.app.binary_path


def discard_scene(scene: Any) -> None:
    """Remove the scene, and all that only it used."""
    doomed, users = {scene}, bpy.data.user_map()
    candidates = {block for kind in _MADE for block in getattr(bpy.data, kind)}
    while more := {
        block for block in candidates - doomed if users[block] - {block} and users[block] - {block} <= doomed
    }:
        doomed |= more
    bpy.data.batch_remove(doomed)
