"""A scene that is in use is the user's shot. Its footage gets a scene of its own, which shares the rig."""

from typing import Any

import bpy

from ...engine.core.files import PathLike, base_name
from ...engine.core.jobs import Job
from ..common.document import discard_scene, scene_fps
from ..properties import rig_problem, settings

_NEW_SCENE = (1, 250, 24.0, 1920, 1080)  # the range, rate and render size that Blender starts with


def is_in_use(scene: Any) -> bool:
    """Whether importing footage into it would replace settings that someone has chosen or saved."""
    chosen = (
        scene.frame_start,
        scene.frame_end,
        scene_fps(scene),
        scene.render.resolution_x,
        scene.render.resolution_y,
    )
    return not settings(scene).footage.stored and (chosen != _NEW_SCENE or bool(bpy.data.filepath))


def footage_scenes(shot: Any) -> list[Any]:
    return [scene for scene in bpy.data.scenes if settings(scene).footage.shot == shot and scene != shot]


def load_footage_beside(shot: Any, path: PathLike, fps: float | None = None) -> Job[Any]:
    """Import footage into a new scene that shares the rig of `shot`, which stays as it is. Returns the new scene."""
    from .footage import load_footage

    scene: Any = bpy.data.scenes.new(f"Footage {base_name(str(path))}")
    try:
        scene.unit_settings.system = shot.unit_settings.system
        scene.unit_settings.scale_length = shot.unit_settings.scale_length
        own = settings(scene).footage
        own.shot, own.shot_start = shot, shot.frame_start
        if not rig_problem(shot):
            settings(scene).rig = settings(shot).rig  # which links it in
        yield from load_footage(scene, path, fps)
    except BaseException:
        discard_scene(scene)
        raise
    return scene


def share_rig(rig: Any, source: Any, target: Any) -> None:
    """Link a rig of the scene `source` into the scene `target`, with what it carries and what it deforms."""
    skinned = (placed for placed in source.objects if placed.find_armature() == rig)
    for placed in (rig, *rig.children_recursive, *skinned):
        # Hidden helpers, such as the shapes of the controls, would show up in the other scene.
        shown = placed == rig or placed.visible_get(view_layer=source.view_layers[0])
        if shown and placed not in target.objects.values():
            target.collection.objects.link(placed)
