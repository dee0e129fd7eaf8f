"""The demo: a generated horse is filmed, and a rig is animated from that clip alone."""

from pathlib import Path
from typing import Any

import bpy

from ...engine.core.files import cache_folder
from ...engine.core.jobs import Job, call
from ...engine.synthetic.clips import write_clip
from ..common.document import discard_scene
from ..footage.footage import load_footage
from ..properties.finish import prefer_few_keys
from ..rig.animals import add_animal
from .bake import animate_rig

CLIP_NAME = "demo.mp4"


def run_demo(scene: Any, folder: Path) -> Job[Any]:
    """Write the clip into `folder` and fill `scene` with the result. Returns the action."""
    clip = str(folder.absolute() / CLIP_NAME)
    yield from call(write_clip, path=clip, gait="gallop", frames=60, size=(512, 288))
    yield from load_footage(scene, clip)
    prefer_few_keys(scene)
    _whiten(add_animal(scene, "quadruped"))
    return (yield from animate_rig(scene))


def demo_scene() -> Job[Any]:
    """The demo in a new scene, which is returned; the user's scenes are left alone."""
    scene = bpy.data.scenes.new("Footfall Demo")
    try:
        yield from run_demo(scene, cache_folder() / "demo")
    except BaseException:
        discard_scene(scene)
        raise
    return scene


def _whiten(rig: Any) -> None:
    """In the filmed horse's own coat the rig could not be told from the footage behind it."""
    for mesh in rig.children:
        for material in mesh.data.materials:
            material.diffuse_color = (0.8, 0.8, 0.8, 1.0)
