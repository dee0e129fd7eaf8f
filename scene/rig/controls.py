"""A Motion as curves on the animator's controls."""

from collections.abc import Iterable
from contextlib import ExitStack, nullcontext
from typing import Any

import bpy
import numpy as np

from ...engine.animation.main_controls import find_main_controls
from ...engine.core.arrays import Array
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note, Step
from ...engine.rig.armature import NEUTRAL, apply, from_quaternions
from ...engine.rig.constraints import upstream
from ...engine.rig.goals import bone_moves, plan_for, travel_above
from ...engine.rig.mechanism import Mechanism
from ...engine.rig.model import Body, Motion
from ..common import compat
from ..common.actions import bone_path, key_array, write_action
from ..common.stage import Stage, play_alone, stage
from .armature import playing_actions, read_armature, rest_channels, split_bone_path, transform_channels
from .constraints import read_control_rig
from .evaluation import play_on_copy
from .overruling import note_resting_followers, overrule, require_leading
from .rigs import read_body

_STILL = 1e-5  # radians, and heights: less than this is no motion
_CHECKED_FRAMES = 8
_FEW_FRAMES = 30  # up to here, evaluating the whole rig is quicker than cutting it down
_NOTED_MISS = 0.01  # heights
_TEXT = "Posing the controls"


def motion_curves(scene: Any, rig: Any, motion: Motion, frames: Array, few: bool = False) -> Job[list[Curve]]:
    """Curves, with a key on each of `frames`, that make the rig take the poses of `motion`. The scene is not changed.

    Bones are matched by name, and each limb is posed through the controls, IK or FK, that it obeys now. A channel that
    does not move gets a curve only if the present pose or another action would otherwise leave it out of place.
    With `few`, a control rig is posed by its main controls, and its spine and neck only as closely as these allow.
    """
    frames, armature, body = np.asarray(frames, float), read_armature(rig), read_body(rig)
    if len(frames) != len(motion) or not len(frames):
        raise FootfallError(f'"{rig.name}": {len(motion)} poses cannot go on {len(frames)} frames. Give one for each.')
    if not (np.isfinite(motion.rotations).all() and np.isfinite(motion.offsets).all()):
        raise FootfallError(f'"{rig.name}": the motion has gaps or infinite values. Check its source.')
    if missing := set(motion.skeleton.names) - set(armature.names):
        raise FootfallError(f'"{rig.name}" has no bone "{min(missing)}". Retarget the motion onto this rig first.')
    require_leading(rig)
    yield from note_resting_followers(rig)
    moves, switched_off = bone_moves(armature, motion, body), dict[str, float]()
    # Trials run on the action's own frames, as an animated empty may carry a control.
    times = frames if (np.diff(frames) > 0).all() else np.arange(len(frames), dtype=float)
    yield Step(0.0, _TEXT)
    with ExitStack() as cleanup:
        scratch = copy = None
        if any(bone.constraints for bone in rig.pose.bones):
            scratch = cleanup.enter_context(stage(scene))
            copy = scratch.copy_rig(rig)
            play_on_copy(rig, copy, None)
            yield Step(0.0, _TEXT)
        controls = read_control_rig(rig, armature, scratch.evaluated(copy, 0) if scratch else rig)
        switched_off, freed = yield from overrule(rig, copy, controls, body)
        if scratch and freed:
            controls = read_control_rig(rig, armature, scratch.evaluated(copy, 0), freed)
        plan = plan_for(controls, body, motion)
        root = armature.names.index(body.skeleton.names[body.anatomy.root])
        moves = travel_above(controls, moves, root)
        if few:
            main = find_main_controls(controls, plan, body)
            plan, moves = main.plan, main.moves(moves)
        mechanism = Mechanism(controls, plan, moves)
        while True:
            for _ in mechanism.advance():
                yield Step(len(mechanism.turns) / len(plan.bindings), _TEXT)
            if not scratch or not (unknown := mechanism.unknown()):
                break
            poses = yield from _evaluate(scratch, copy, mechanism, unknown, times, np.arange(len(frames)))
            for column, control in enumerate(unknown):
                mechanism.learn(control, poses[:, column])
        if scratch:
            yield from _check_feet(scratch, copy, mechanism, times, body, rig.name)
    yield Step(1.0, _TEXT)
    curves = yield from _curves(rig, mechanism, body.anatomy.height, frames)
    for path, value in switched_off.items():
        curves += _curves_of(path, split_bone_path(path)[0], frames, np.array([[value]]))
    return curves


def channel_values(bone: Any, mechanism: Mechanism, control: int) -> dict[str, Array]:
    """A control's location, rotation and scale values, (T or 1, 3 or 4) each; neutral if it is not solved."""
    location, rotation, _ = channels = transform_channels(bone)
    values = {channel: np.array([NEUTRAL[channel]]) for channel in channels}
    if control in mechanism.turns:
        values[location] = mechanism.locations[control]
        if np.abs(mechanism.turns[control][:, 1:]).max() > _STILL / 2:
            values[rotation] = from_quaternions(mechanism.turns[control], bone.rotation_mode)
    return values


def _evaluate(
    scratch: Stage, copy: Any, mechanism: Mechanism, bones: list[int], times: Array, rows: Array
) -> Job[Array]:
    """Blender's poses (R, B, 4, 4) of `bones` with the controls solved so far, on those rows of `times` (T,)."""
    names, frames = mechanism.armature.names, times[rows]
    needed = upstream(mechanism.rig.inputs(), bones)
    curves = []
    for control in sorted(needed):
        if mechanism.rig.controls[control]:
            bone = copy.pose.bones[names[control]]
            for channel, values in channel_values(bone, mechanism, control).items():
                setattr(bone, channel, values[0])
                if np.ptp(values, axis=0).any():
                    curves += _curves_of(bone_path(bone.name, channel), "", frames, values[rows])
    action = write_action("Footfall Trial", copy, curves)
    try:
        play_alone(copy, action)
        kept = {names[bone] for bone in needed}
        with scratch.only(copy, kept) if len(rows) > _FEW_FRAMES else nullcontext(copy) as pruned:
            yield Step(0.0, _TEXT)
            poses, _ = yield from scratch.poses(pruned, [names[bone] for bone in bones], frames, _TEXT)
    finally:
        bpy.data.actions.remove(action)
    return poses


def _check_feet(scratch: Stage, copy: Any, mechanism: Mechanism, times: Array, body: Body, name: str) -> Job[None]:
    """Warn if the rig's constraints or limits keep a foot from where the motion has it."""
    armature, legs = mechanism.armature, body.anatomy.legs
    feet = {armature.names.index(body.skeleton.names[leg.bones[-1]]): leg.tip for leg in legs}
    feet = {foot: apply(np.linalg.inv(armature.world), tip) for foot, tip in feet.items() if foot in mechanism.moves}
    if not feet:
        return
    rows = np.unique(np.linspace(0, len(mechanism.moves[min(feet)]) - 1, _CHECKED_FRAMES).astype(int))
    poses = yield from _evaluate(scratch, copy, mechanism, list(feet), times, rows)
    misses = {}
    for column, (foot, tip) in enumerate(feet.items()):
        miss = apply(poses[:, column] @ np.linalg.inv(armature.rest[foot]), tip) - apply(
            mechanism.moves[foot][rows], tip
        )
        misses[armature.names[foot]] = (
            np.linalg.norm(miss @ armature.world[:3, :3].T, axis=1).max() / body.anatomy.height
        )
    worst = max(misses, key=lambda foot: misses[foot])
    if misses[worst] > _NOTED_MISS:
        yield Note(
            f'"{name}": the rig keeps "{worst}" up to {misses[worst]:.0%} of its height from its place. '
            "Check that leg's limits, and the constraints that tie the rig to other objects."
        )


def _curves(rig: Any, mechanism: Mechanism, height: float, frames: Array) -> Job[list[Curve]]:
    armature = mechanism.armature
    keyed = _keyed_elsewhere(rig)
    still = {"location": _STILL * height / np.linalg.norm(armature.world[:3, :3], axis=0).max()}
    curves: list[Curve] = []
    for control in sorted(mechanism.plan.live):
        if not mechanism.rig.controls[control]:
            continue
        bone = rig.pose.bones[armature.names[control]]
        for channel, values in channel_values(bone, mechanism, control).items():
            path, neutral, limit = bone_path(bone.name, channel), np.array(NEUTRAL[channel]), still.get(channel, _STILL)
            others = (key_array(fcurve)[:, 1] - neutral[fcurve.array_index] for fcurve in keyed.get(path, ()))
            strays = [values - neutral, np.array(getattr(bone, channel)) - neutral]
            if _exceeds(strays, limit) or _exceeds(others, limit):
                curves += _curves_of(path, bone.name, frames, values)
        yield Step(1.0, _TEXT)
    for channel, values in rest_channels(rig).items():
        if channel in keyed:
            curves += _curves_of(channel, "Object Transforms", frames, values[None])
    for path in sorted(_switches(rig) & keyed.keys()):
        curves += _curves_of(
            path,
            keyed[path][0].group.name if keyed[path][0].group else "",
            frames,
            np.array(rig.path_resolve(path), float).reshape(1, -1),
        )
    return curves or _curves_of(bone_path(bone.name, "location"), bone.name, frames, np.zeros((1, 3)))


def _exceeds(differences: Iterable[Array], limit: float) -> bool:
    return any(np.abs(difference).max(initial=0.0) > limit for difference in differences)


def _curves_of(path: str, group: str, frames: Array, values: Array) -> list[Curve]:
    columns = np.broadcast_to(values, (len(frames), values.shape[1])).T
    return [Curve(path, index, group, frames, np.array(column)) for index, column in enumerate(columns)]


def _keyed_elsewhere(rig: Any) -> dict[str, list[Any]]:
    """By data path, the F-curves of the actions that the rig plays or could play."""
    keyed: dict[str, list[Any]] = {}
    playing, own = playing_actions(rig), set(rig.pose.bones.keys())
    for action in bpy.data.actions:
        fcurves = [(fcurve.data_path, fcurve) for fcurve in compat.fcurves(action, rig)]
        if action in playing or any(split_bone_path(path)[0] in own for path, _ in fcurves):
            for path, fcurve in fcurves:
                keyed.setdefault(path, []).append(fcurve)
    return keyed


def _switches(rig: Any) -> set[str]:
    """The paths of the rig's custom properties that drive its constraints, such as IK/FK switches."""
    drivers = rig.animation_data.drivers if rig.animation_data else ()
    return {
        target.data_path
        for driver in drivers
        if ".constraints[" in driver.data_path and driver.is_valid
        for variable in driver.driver.variables
        for target in variable.targets
        if variable.type == "SINGLE_PROP" and target.id == rig and target.data_path.endswith('"]')
    }
