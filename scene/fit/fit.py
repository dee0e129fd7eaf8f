"""Fitting the scene's rig to its footage: example keyframes for a gait, or an action for any motion."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...engine.core.errors import FootfallError, refuse
from ...engine.core.files import PathLike
from ...engine.core.jobs import Job, Note, call
from ...engine.fit import clip, sides
from ...engine.fit import track as tracking
from ...engine.fit.model import Fit, part_names
from ...engine.io.pictures import write_picture
from ...engine.io.tracks import Tracks
from ...engine.reports.fit_sheet import fit_sheet
from ...engine.rig import kinematics
from ...engine.rig.model import Motion
from ..animation.finish import bake_motion
from ..animation.rough import playing_drafts
from ..common import actions
from ..footage import camera
from ..footage.analysis import analyze, require_gait, with_travel
from ..footage.current import require_footage
from ..footage.silhouettes import find_silhouettes
from ..poses import examples, key_markers
from ..poses.edits import offset_frames
from ..poses.keying import add_fitted
from ..properties import settings
from ..properties.fit import problem
from ..rig.controls import motion_curves
from ..rig.rigs import read_body
from . import fit_inputs
from .fit_result import FitResult, keep, require_result, result_of


def auto_pose(scene: Any) -> Job[FitResult]:
    """Fit the rig to the footage's gait, key the poses as examples beside the artist's, and move the camera."""
    rig = _rig(scene)
    body = read_body(rig)
    yield from analyze(scene)
    cycle = require_gait(scene)
    fitting = call(
        clip.fit_cycle,
        body=body,
        silhouettes=(yield from find_silhouettes(scene)),
        cycle=cycle,
        options=fit_inputs.options_of(scene),
        guides=(yield from fit_inputs.guides_of(scene, rig, offset_frames(scene, rig))),
        fps=require_footage(scene).fps,
    )
    with playing_drafts(scene, rig):
        fits = yield from fitting
    result = FitResult(fits, part_names(body.anatomy))
    yield from _write(scene, rig, result)
    return result


def track(scene: Any) -> Job[Any]:
    """Fit the rig frame by frame, and make that its active action. The artist's example poses correct it."""
    rig, footage = _rig(scene), require_footage(scene)
    body, through = read_body(rig), settings(scene).fit.camera
    cycle = yield from analyze(scene)
    analysis = yield from with_travel(scene)
    fitting = call(
        tracking.track,
        body=body,
        silhouettes=(yield from find_silhouettes(scene)),
        options=fit_inputs.options_of(scene),
        guides=(yield from fit_inputs.guides_of(scene, rig)),
        shot=tracking.Shot(
            fps=footage.fps,
            footage=footage,
            cycle=cycle,
            cameras=(yield from fit_inputs.camera_matrices(scene, through, footage)) if through else None,
            path=analysis.travel if analysis else None,
            in_place=settings(scene).finish.in_place,
        ),
    )
    with playing_drafts(scene, rig):
        fit = yield from fitting
    return (yield from _write(scene, rig, FitResult((fit,), part_names(body.anatomy))))


def swap_legs(scene: Any, fore: bool = False, hind: bool = False) -> Job[FitResult]:
    """Exchange the near and far legs of the last fit, and of those to come. The artist's poses stay as they are."""
    rig, result = settings(scene).rig, require_result(scene)
    actions.require_editable(rig)
    body = read_body(rig)
    if body.skeleton.names != result.fits[0].motion.skeleton.names or part_names(body.anatomy) != result.parts:
        raise FootfallError(f'"{rig.name}" has changed since it was fitted. Press Auto-Pose or Track again.')
    result = replace(result, fits=tuple(sides.swap_legs(fit, body, fore, hind) for fit in result.fits))
    yield from _write(scene, rig, result)
    own = settings(scene).fit
    own.swap_fore, own.swap_hind = own.swap_fore != fore, own.swap_hind != hind
    return result


def fitted_tracks(scene: Any) -> Tracks | None:
    """The last fit's bone heads and limb tips in the footage, by name; a frame's IoU is their confidence."""
    result = result_of(scene)
    if result is None:
        return None
    points = result.points(slice(None)).astype(float)
    confidence = np.nan_to_num(result.iou)[:, None] * np.isfinite(points[..., 0])
    return Tracks(result.names, points, confidence, int(result.fits[0].frames[0]))


def write_sheet(scene: Any, path: PathLike) -> None:
    """Write a picture of the last fit over the footage, with the IoU of each frame shown."""
    write_picture(path, fit_sheet(require_result(scene).fits, require_footage(scene)))


def _rig(scene: Any) -> Any:
    refuse(problem(scene))
    actions.require_editable(settings(scene).rig)
    return settings(scene).rig


def _write(scene: Any, rig: Any, result: FitResult) -> Job[Any]:
    """Put a result on the rig and in the scene; returns the action that holds it."""
    for doubt in result.verdict.doubts if result.verdict else ():
        yield Note(doubt.text)
    if result.tracked:
        action = yield from _write_action(scene, rig, result.fits[0])
    else:
        action = yield from _write_examples(scene, rig, result.fits)
    keep(scene, rig, result)
    if view := clip.joined_view(result.fits):
        camera.follow(scene, view)
    scene.frame_set(scene.frame_current)
    return action


def _write_action(scene: Any, rig: Any, fit: Fit) -> Job[Any]:
    name = f"{rig.name} Track"
    if fit.view is not None:
        return (yield from bake_motion(scene, rig, fit.motion, name, int(fit.frames[0]) + 1, fitted=True))
    # Finishing would move the rig away from where the scene camera sees the animal.
    return actions.bake(rig, name, (yield from motion_curves(scene, rig, fit.motion, fit.frames + 1)))


def _write_examples(scene: Any, rig: Any, fits: tuple[Fit, ...]) -> Job[Any]:
    taken = [frame - 1 for frame in (*examples.posed_frames(scene, rig), *key_markers.frames(scene))]
    frames = [clip.example_frames(fit, require_gait(scene), taken) for fit in fits]
    poses = [kinematics.sample(fit.motion, own - fit.frames[0]) for fit, own in zip(fits, frames, strict=True)]
    turns, offsets = (
        np.concatenate([pose.rotations for pose in poses]),
        np.concatenate([pose.offsets for pose in poses]),
    )
    motion = Motion(poses[0].skeleton, poses[0].fps, turns, offsets)
    curves = yield from motion_curves(scene, rig, motion, np.concatenate(frames) + 1, settings(scene).finish.reduce)
    add_fitted(scene, rig, curves)
    return examples.examples_action(scene)
