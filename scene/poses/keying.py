"""Adding to the examples: the pose that the animator has made, and the poses of a fit."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...engine.core.curves import Curve
from ..common import actions, channels
from ..common.channels import Pose
from ..properties import settings
from . import key_markers
from .edits import carried_over, without_finishing
from .examples import SAME, examples_action, keyed_frames, pose_on, posed_frames, write_poses
from .fitted import Fitted, Poses, fitted_of, keep_fitted


def keep_pose(scene: Any, rig: Any) -> None:
    """Key the rig as it stands on the current frame, and make that frame a key."""
    now, rest = channels.present_pose(rig)
    action, frame = examples_action(scene), scene.frame_current
    keyed = pose_on(rig, action, frame) if action else {}
    moved = {path for (path, index), value in now.items() if abs(value - rest[path, index]) > SAME}
    pose = {channel: value for channel, value in now.items() if channel[0] in moved}
    pose |= {(path, index): float(channels.values_of(rig, path)[index]) for path, index in keyed}
    if not pose:  # the rest pose is a pose too
        pose = {channel: value for channel, value in now.items() if "rotation" in channel[0].rpartition(".")[2]}
    playing, had = actions.active_action(rig), frame in keyed_frames(scene)
    on_bake = playing and (actions.bake_name(playing) or "").startswith(f"{rig.name} Gait") and fitted_of(scene, action)
    baked = pose_on(rig, playing, frame) if on_bake else None
    write_poses(scene, rig, {frame: pose}, by_artist=True)
    if baked and (own := without_finishing(scene, rig, frame, baked, keyed if had else None)):
        write_poses(scene, rig, {frame: own}, by_artist=True)
    key_markers.add(scene, frame)


def add_fitted(scene: Any, rig: Any, curves: Iterable[Curve]) -> None:
    """Key fitted poses as examples. Earlier fitted ones go, and edits of them move over; the artist's poses stay."""
    poses: dict[int, Pose] = {}
    curves = list(curves)
    frames = np.unique(np.concatenate([curve.frames for curve in curves]))
    for curve in curves:
        for frame, value in zip(frames, np.interp(frames, curve.frames, curve.values), strict=True):
            poses.setdefault(round(frame), {})[curve.path, curve.index] = float(value)
    artists = posed_frames(scene, rig)
    stale = set(keyed_frames(scene)) - set(artists)
    earlier, edited = fitted_of(scene, examples_action(scene)), carried_over(scene, rig, poses)
    write_poses(scene, rig, {frame: pose for frame, pose in poses.items() if frame not in artists}, remove=stale)
    if edited:
        write_poses(scene, rig, edited, by_artist=True)
    names = tuple(next(iter(poses.values())))
    own = Poses(tuple(poses), names, np.array([[pose[name] for name in names] for pose in poses.values()], np.float32))
    action = examples_action(scene)
    fitted = fitted_of(scene, action) if earlier else None
    keep_fitted(scene, action, replace(fitted, poses=own) if fitted else Fitted(own, corrections=tuple(artists)))
    settings(scene).poses.framed_rig = rig
