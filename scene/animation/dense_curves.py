"""Between an action's keys and dense curves."""

from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Step
from ...engine.rig.model import Motion
from ..common import actions, compat
from ..rig.sampling import curve_values, sample_motion

_LONGEST = 100_000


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
