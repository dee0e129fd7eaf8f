"""Between an action's keys and dense curves, and key reduction checked on the evaluated rig."""

from typing import Any

import bpy
import numpy as np

from ...engine.animation.reduce import reduce_curves
from ...engine.core.arrays import Array
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note, Step, call
from ...engine.core.signals import envelope
from ...engine.gait.measures import length
from ...engine.rig.kinematics import joint_points
from ...engine.rig.model import Body, Motion
from ..common import actions, compat
from ..rig.sampling import curve_values, sample_motion

_LONGEST = 100_000
_FIRST_SHARE = 0.4  # of the tolerance for each curve, since errors add up along a chain


def action_range(action: Any, rig: Any) -> tuple[float, float]:
    """The first and last frame of an action that animates this rig's bones."""
    paths = {fcurve.data_path for fcurve in compat.fcurves(action, rig) if len(fcurve.keyframe_points)}
    bones = tuple(actions.bone_path(bone.name, "")[:-1] for bone in rig.pose.bones)
    if not any(path.startswith(bones) for path in paths):
        raise FootfallError(f'The action "{action.name}" moves no bone of "{rig.name}". Choose an action of that rig.')
    first, last = action.frame_range
    if last - first > _LONGEST:
        raise FootfallError(
            f'The action "{action.name}" is over {_LONGEST} frames long. Set a manual frame range on it.'
        )
    return first, last


def action_frames(action: Any, rig: Any) -> Array:
    first, last = action_range(action, rig)
    return np.arange(round(first), round(last) + 1)


def dense_curves(action: Any, rig: Any, frames: Array) -> Job[list[Curve]]:
    """The action's curves with a key on each of `frames`."""
    curves, playing = [], [fcurve for fcurve in compat.fcurves(action, rig) if not fcurve.mute and not fcurve.is_empty]
    for number, fcurve in enumerate(playing):
        values = curve_values(fcurve, frames.astype(float))
        keys, group = fcurve.keyframe_points, fcurve.group.name if fcurve.group else ""
        stepped = len(keys) and keys[0].interpolation == keys[len(keys) // 2].interpolation == "CONSTANT"
        curves.append(
            Curve(fcurve.data_path, fcurve.array_index, group, frames, values, "CONSTANT" if stepped else "LINEAR")
        )
        yield Step(number / len(playing), "Reading the action")
    return curves


def sample_curves(scene: Any, rig: Any, curves: list[Curve], frames: Array) -> Job[Motion]:
    """How the evaluated rig would move with these curves."""
    trial = actions.write_action("Footfall Trial", rig, curves)
    try:
        return (yield from sample_motion(scene, rig, frames, trial))
    finally:
        bpy.data.actions.remove(trial)


def fewer_keys(scene: Any, rig: Any, body: Body, curves: list[Curve], frames: Array, share: float) -> Job[list[Curve]]:
    """Bezier curves with which no joint leaves its place by more than `share` of the animal's height."""
    allowed = share * body.anatomy.height
    tolerances = _FIRST_SHARE * _tolerances(rig, body, curves, allowed, share)
    wanted = joint_points((yield from sample_curves(scene, rig, curves, frames)))
    leeway = np.ones(len(frames))
    for attempt in range(8):
        reduced = yield from call(reduce_curves, curves=curves, tolerances=tolerances, frames=frames, leeway=leeway)
        errors = (
            length(joint_points((yield from sample_curves(scene, rig, reduced, frames))) - wanted).max(axis=1) / allowed
        )
        if errors.max() <= 1:
            return reduced
        # Tighten around the frames that are off. The keys then move, so frames that were close count too.
        excess = np.where(errors > 0.9, np.clip(errors / 0.8, 1, 4) - 1, 0)
        leeway = leeway / (1 + envelope(excess, 2 + attempt)) * 0.9 ** max(attempt - 1, 0)
    yield Note("No keys could be dropped within the tolerance. Raise it")
    return curves


def _tolerances(rig: Any, body: Body, curves: list[Curve], allowed: float, share: float) -> Array:
    """For each curve, the error that alone would move some joint by the distance `allowed`."""
    skeleton, matrix = body.skeleton, np.array(rig.matrix_world)
    levers = np.maximum(length(skeleton.tails - skeleton.heads), 0.1 * body.anatomy.height)
    for bone in range(len(levers)):
        above = skeleton.parents[bone]
        while above >= 0:
            levers[above] = max(levers[above], length(skeleton.tails[bone] - skeleton.heads[above]))
            above = skeleton.parents[above]
    scale, whole = length(matrix[:3, :3].T).max(), levers.max()
    lever_of = {}
    for bone in rig.data.bones:  # a control turns about as much as the nearest bone of the body
        apart = length(skeleton.heads - (matrix @ (*bone.head_local, 1.0))[:3])
        own = skeleton.names.index(bone.name) if bone.name in skeleton.names else apart <= apart.min() + 0.1 * allowed
        lever_of[actions.bone_path(bone.name, "")] = np.max(levers[own])

    def tolerance(curve: Curve) -> float:
        owner, dot, channel = curve.path.rpartition(".")
        lever = lever_of.get(owner + dot, whole)
        if channel == "location":
            return allowed / scale if owner else allowed
        if channel.startswith(("rotation_", "scale")):
            return allowed / lever / (2 if channel == "rotation_quaternion" else 1)
        return share * max(float(np.ptp(curve.values)), 1e-3)

    return np.array([tolerance(curve) for curve in curves])
