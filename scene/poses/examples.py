"""The example poses: ordinary keyframes in an ordinary action."""

from collections.abc import Iterable, Mapping
from typing import Any

import bpy
import numpy as np

from ...engine.core.errors import FootfallError
from ...engine.cycle.model import Cycle
from ..common import actions, channels, compat, stored
from ..common.channels import Pose
from ..properties import settings
from . import key_markers
from .fitted import MADE, Fitted, Poses, fitted_of, keep_fitted

_OURS, SIGNATURE = "footfall_poses", "footfall_gait"
SAME = 1e-5


def examples_action(scene: Any) -> Any:
    """The action with the examples for the scene's rig, or None."""
    keys, rig = settings(scene).poses, settings(scene).rig
    if keys.examples and keys.posed_rig in (None, rig):
        return keys.examples
    # Someone who poses on the markers and presses I gets an action from Blender.
    active = actions.active_action(rig) if rig else None
    if active and not actions.bake_name(active) and SIGNATURE not in active:
        marked = key_markers.frames(scene)
        if marked and marked[0] <= active.frame_range[0] and set(key_times(rig, active)) <= set(marked):
            return active
    return None


def key_times(rig: Any, action: Any) -> list[float]:
    times = [actions.key_array(fcurve)[:, 0] for fcurve in channels.live_fcurves(rig, action)]
    return np.unique(np.concatenate(times).astype(float).round(2)).tolist() if times else []


def keyed_frames(scene: Any) -> list[int]:
    """The scene frames that have an example, whoever made it."""
    rig, action = settings(scene).rig, examples_action(scene)
    return sorted(set(map(round, key_times(rig, action)))) if rig and action else []


def made_frames(scene: Any) -> tuple[int, ...]:
    """The frames on which Footfall keyed a pose, which the artist may have changed since."""
    made = _made(examples_action(scene))
    return made.frames if made else ()


def posed_frames(scene: Any, rig: Any) -> list[int]:
    """The scene frames whose pose the artist made or changed."""
    return _posed(rig, examples_action(scene), keyed_frames(scene))


def is_posed(scene: Any, rig: Any, frame: int) -> bool:
    return frame in keyed_frames(scene) and bool(_posed(rig, examples_action(scene), [frame]))


def _posed(rig: Any, action: Any, frames: list[int]) -> list[int]:
    made = _made(action)
    if made is None:
        return frames
    rest = channels.present_pose(rig)[1]

    def untouched(frame: int) -> bool:
        was, now = rest | made.on(frame), pose_on(rig, action, frame)
        return all(abs(value - was.get(channel, value)) < SAME for channel, value in now.items())

    return [frame for frame in frames if frame not in made.frames or not untouched(frame)]


def pose_on(rig: Any, action: Any, frame: float) -> Pose:
    return {(curve.data_path, curve.array_index): curve.evaluate(frame) for curve in channels.live_fcurves(rig, action)}


def use(scene: Any, rig: Any, action: Any) -> None:
    """Make `action` the examples and play it, without leftovers of the action before."""
    previous = actions.active_action(rig)
    actions.play(rig, action)
    if previous and previous != action:
        channels.release(rig, previous)
    settings(scene).poses.examples = action


def activate(scene: Any, rig: Any) -> None:
    """Play the examples, a new action if there are none, so that the animator's keyframes go there."""
    actions.require_editable(rig)
    use(scene, rig, examples_action(scene) or new_action(rig))


def new_action(rig: Any) -> Any:
    return _claimed(bpy.data.actions.new(f"{rig.name} Poses"))


def _claimed(action: Any) -> Any:
    action[_OURS], action.use_fake_user = True, True
    return action


def is_ours(action: Any) -> bool:
    return _OURS in action and not action.library


def remove_key(scene: Any, frame: int) -> None:
    """Remove a frame's marker and its pose."""
    if frame in keyed_frames(scene):
        write_poses(scene, settings(scene).rig, {}, remove={frame})
    elif frame not in key_markers.frames(scene):
        raise FootfallError(f"Frame {frame} is not a key image. Go to one first.")
    key_markers.remove(scene, frame)


def write_poses(
    scene: Any, rig: Any, poses: Mapping[int, Pose], remove: Iterable[int] = (), by_artist: bool = False
) -> None:
    """Key whole poses in the examples. An action that the user made is copied first."""
    actions.require_editable(rig)
    action, remove = examples_action(scene), set(remove)
    artists = set(posed_frames(scene, rig)) - remove - set(poses) | (set(poses) if by_artist else set())
    others = [frame for frame in keyed_frames(scene) if frame not in remove and frame not in poses]
    fitted = fitted_of(scene, action)
    if action is None:
        action = new_action(rig)
    elif not is_ours(action):
        action = _claimed(action.copy())
    rest = channels.present_pose(rig)[1]
    keyed = {(curve.data_path, curve.array_index): curve for curve in channels.live_fcurves(rig, action)}
    for path, index in dict.fromkeys([*keyed, *(channel for pose in poses.values() for channel in pose)]):
        neutral = rest.get((path, index), channels.values_of(rig, path)[index])
        wanted = {frame: pose.get((path, index), neutral) for frame, pose in poses.items()}
        if (path, index) not in keyed:  # a lone key would change the other poses too
            wanted |= dict.fromkeys(others, neutral)
        fcurve = keyed.get((path, index)) or compat.ensure_fcurve(action, rig, path, index, channels.group_of(path))
        points = fcurve.keyframe_points
        for place in np.flatnonzero(np.isin(actions.key_array(fcurve)[:, 0].round(), list(remove)))[::-1]:
            points.remove(points[int(place)], fast=True)
        for frame, value in wanted.items():
            points.insert(frame, value, options={"FAST"})
        fcurve.update()
    _remember_made(scene, rig, action, sorted({*others, *poses} - artists))
    if fitted:  # how an edit is used goes with it
        lists = ("whole_cycle", "mirrored", "corrections")
        fitted = Fitted(fitted.poses, *(tuple(sorted(artists.intersection(getattr(fitted, own)))) for own in lists))
    keep_fitted(scene, action, fitted)
    use(scene, rig, action)
    scene.frame_set(scene.frame_current)


def sign(scene: Any, action: Any, cycle: Cycle) -> None:
    """Note on the action which gait its poses belong to, so that another clip can reuse them."""
    from ...engine.blend.reuse import signature_of

    if cycle.cyclic and not action.library:
        action[SIGNATURE] = stored.pack(scene, signature_of(cycle))


def set_aside(scene: Any, cycle: Cycle) -> None:
    """The footage has changed: the poses, which are of `cycle`, are no longer the examples but can be reused."""
    keys, action = settings(scene).poses, examples_action(scene)
    if action and keyed_frames(scene):
        sign(scene, action, cycle)
        keys.earlier, keys.examples = action, None


def require_examples(scene: Any) -> Any:
    action = examples_action(scene)
    if action is None or not compat.fcurves(action, settings(scene).rig):
        raise FootfallError("There are no poses yet. Pose the rig on the key frames, or press Animate Rig.")
    return action


def _made(action: Any) -> Poses | None:
    """The poses that Footfall itself keyed, by fitting or mirroring, as it left them."""
    return stored.unpack(Poses, action.get(MADE, "")) if action else None


def _remember_made(scene: Any, rig: Any, action: Any, frames: list[int]) -> None:
    fcurves = channels.live_fcurves(rig, action)
    values = np.array([[fcurve.evaluate(frame) for fcurve in fcurves] for frame in frames], np.float32)
    names = tuple((fcurve.data_path, fcurve.array_index) for fcurve in fcurves)
    action[MADE] = stored.pack(scene, Poses(tuple(frames), names, values)) if frames else ""
