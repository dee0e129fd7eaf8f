"""Footfall for scripts: what the buttons do, as functions that return when the work is done.

Frames count from 1 here, as in Blender, except inside the engine's dataclasses (`Cycle` and the like), which count
from 0. Bad input raises `FootfallError`; what a button reports as a warning is a `FootfallWarning`. Settings are the
properties under `settings(scene)`.
"""

import functools
import os
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from .engine import jobs
from .engine.cycle.model import Cycle
from .engine.errors import FootfallError
from .engine.files import PathLike
from .engine.footage.model import Footage
from .engine.silhouette.request import Request
from .scene import analysis, examples, footage, posing, preview, rig_files, silhouettes
from .scene import bake as baking
from .scene.animals import add_animal
from .scene.properties import settings

P, T = ParamSpec("P"), TypeVar("T")


class FootfallWarning(UserWarning):
    """Something that the user should know; the work went on."""


def _run(job: jobs.Job[T]) -> T:
    return jobs.run(job, warn=lambda text: warnings.warn(text, FootfallWarning, stacklevel=5))


def _blocking(job: Callable[P, jobs.Job[T]]) -> Callable[P, T]:
    return functools.wraps(job)(lambda *arguments, **named: _run(job(*arguments, **named)))


def load_footage(scene: Any, path: PathLike, fps: float | None = None) -> Footage:
    """Show a video, GIF or picture sequence behind the footage camera, and take its frame range and rate."""
    return _run(footage.load_footage(scene, os.fspath(path), fps))


def analyze(scene: Any, box: tuple[float, float, float, float] | None = None, masks: PathLike | None = None) -> Cycle:
    """Find the silhouettes, the stride and the key images. `box` is x0, y0, x1, y1 in pixels from the top left of
    frame 1; `masks` are ready silhouettes. Both are kept in the scene."""
    if masks:
        silhouettes.apply_request(scene, Request(method="masks", masks=os.path.abspath(masks)))
    elif box:
        silhouettes.set_box(scene, box)
    return _run(analysis.analyze(scene))


def bake(scene: Any, poses: Any = None) -> Any:
    """Blend the examples, or the keyed frames of the action `poses`, into a new action on the scene's rig."""
    if poses:
        settings(scene).poses.examples = poses
    return _run(baking.bake(scene))


animate_rig = _blocking(baking.animate_rig)
mirror_to_twins = posing.mirror_to_twins
reuse_poses = _blocking(posing.reuse_poses)
keep_pose = examples.keep_pose
write_preview = _blocking(preview.write_preview)
import_rig, find_action, export = rig_files.import_rig, rig_files.find_action, rig_files.export

__all__ = ["FootfallError", "FootfallWarning", "add_animal"]
