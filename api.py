"""Footfall for scripts in Blender: what the buttons do, as functions that return when the work is done.

Frames count from 1, except inside returned dataclasses such as `Cycle`, which count from 0. Bad input raises
`FootfallError`; what a button reports as a warning is a `FootfallWarning`. Settings are the properties under
`settings(scene)`. docs/api.md lists it all; `footfall.engine.api` is the part that needs no Blender.
"""

import functools
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

from .engine.core import jobs
from .engine.core.errors import FootfallError
from .engine.core.files import PathLike
from .engine.cycle.model import Cycle
from .scene.animation import bake as baking
from .scene.animation import finish, preview
from .scene.animation.delivery import send_to_shot
from .scene.common import batch
from .scene.export import exporting, gait_set
from .scene.fit import fit
from .scene.fit.fit_inputs import correct as correct_fit
from .scene.fit.fit_inputs import load_keypoints
from .scene.fit.fit_result import fit_verdict
from .scene.footage import analysis, footage, shot, silhouettes
from .scene.footage.drawings import add_box, add_stroke, pick_animal
from .scene.herd import herds
from .scene.library import library, starter_gaits
from .scene.library.library_marks import mark_frame as mark_points
from .scene.poses import posing
from .scene.poses.edits import discard_pose_edit, set_pose_edit
from .scene.poses.keying import keep_pose
from .scene.poses.posing import mirror_to_twins
from .scene.properties import settings
from .scene.rig import retarget as retargeting
from .scene.rig.anatomy import assign_bone, get_anatomy, set_anatomy
from .scene.rig.animals import add_animal
from .scene.rig.rig_files import find_action, import_rig
from .scene.rig.rigs import doubts_about

P = ParamSpec("P")
T = TypeVar("T")


class FootfallWarning(UserWarning):
    """Something that the user should know; the work went on."""


def _run(job: jobs.Job[T]) -> T:
    return jobs.run(job, warn=lambda text: warnings.warn(text, FootfallWarning, stacklevel=5))


def _blocking(job: Callable[P, jobs.Job[T]]) -> Callable[P, T]:
    return functools.wraps(job)(lambda *arguments, **named: _run(job(*arguments, **named)))


def analyze(scene: Any, box: Sequence[float] | None = None, masks: PathLike | None = None) -> Cycle:
    """Find the silhouettes, the stride and the key images.

    `box` is x0, y0, x1, y1 in pixels from the top left of frame 1; `masks` are ready silhouettes. The scene keeps both.
    """
    if masks:
        request = replace(silhouettes.request_of(scene), method="masks", masks=os.path.abspath(masks))
        silhouettes.apply_request(scene, request)
    if box is not None:
        silhouettes.set_box(scene, box)
    return _run(analysis.analyze(scene))


def bake(scene: Any, poses: Any = None) -> Any:
    """Blend the examples, or the keyed frames of the action `poses`, into a new action on the scene's rig."""
    if poses:
        settings(scene).poses.examples = poses
    return _run(baking.bake(scene))


def retarget(scene: Any, rig: Any, source: Any, action: Any = None, name: str = "Retargeted") -> Any:
    """Put a gait on `rig` as a new action. `source` is another rig, which plays `action`, or a BVH or AMC file."""
    is_file = isinstance(source, str | os.PathLike)
    read = _run(retargeting.file_source(source) if is_file else retargeting.rig_source(scene, source, action))
    return _run(retargeting.apply_source(scene, rig, read, name))


export = _blocking(exporting.export_rig)
make_gait_set = _blocking(gait_set.make_gait_set)
load_footage = _blocking(footage.load_footage)
load_footage_beside = _blocking(shot.load_footage_beside)
reuse_poses = _blocking(posing.reuse_poses)
animate_rig = _blocking(baking.animate_rig)
auto_pose = _blocking(fit.auto_pose)
finish_action = _blocking(finish.finish_action)
direct_action = _blocking(finish.direct_action)
find_contacts = _blocking(finish.find_action_contacts)
write_preview = _blocking(preview.write_preview)
open_library = _blocking(library.open_library)
apply_starter_gait = _blocking(starter_gaits.apply_starter_gait)
add_starter_gaits = _blocking(starter_gaits.add_starter_gaits)
apply_take = _blocking(library.apply_take)
load_herd = _blocking(herds.load_picture)
bake_herd = _blocking(herds.bake_loop)
run_batch = _blocking(batch.run_batch)

__all__ = [
    "FootfallError",
    "FootfallWarning",
    "add_animal",
    "add_box",
    "add_starter_gaits",
    "add_stroke",
    "analyze",
    "animate_rig",
    "apply_starter_gait",
    "apply_take",
    "assign_bone",
    "auto_pose",
    "bake",
    "bake_herd",
    "correct_fit",
    "direct_action",
    "discard_pose_edit",
    "doubts_about",
    "export",
    "find_action",
    "find_contacts",
    "finish_action",
    "fit_verdict",
    "get_anatomy",
    "import_rig",
    "keep_pose",
    "load_footage",
    "load_footage_beside",
    "send_to_shot",
    "load_herd",
    "load_keypoints",
    "make_gait_set",
    "mark_points",
    "mirror_to_twins",
    "open_library",
    "pick_animal",
    "retarget",
    "reuse_poses",
    "run_batch",
    "set_anatomy",
    "set_pose_edit",
    "settings",
    "write_preview",
]
