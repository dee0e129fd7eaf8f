"""A rig's poses, from its curves where nothing else moves it and otherwise from Blender."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.jobs import Job, Step
from ...engine.geometry import rotations
from ...engine.rig.armature import Armature, apply, basis, unscaled
from ...engine.rig.kinematics import from_world
from ...engine.rig.model import Body, Motion, Skeleton
from ..common import compat
from ..common.actions import INTERPOLATIONS, active_action, bone_path, key_array
from ..common.document import scene_fps
from ..common.stage import play_alone, stage
from .armature import playing_actions, read_armature, transform_channels
from .switches import switch_on

_LINEAR = INTERPOLATIONS["LINEAR"]
_CHUNK = 250  # frames converted between two steps


def body_motion(scene: Any, rig: Any, body: Body, frames: Array, action: Any) -> Job[Motion]:
    """The motion of the rig's `body` on `frames`, playing `action` alone or, with None, whatever it plays now."""
    armature = read_armature(rig)
    poses, worlds = yield from _poses(scene, rig, armature, body.skeleton.names, frames, action)
    turns, heads = np.empty((*poses.shape[:2], 4)), np.empty((*poses.shape[:2], 3))
    for start in range(0, len(frames), _CHUNK):
        rows = slice(start, start + _CHUNK)
        turns[rows], heads[rows] = world_poses(armature, body.skeleton, poses[rows], worlds[rows], body.from_bind)
        yield Step(start / len(frames), "Reading the motion")
    motion = from_world(body.skeleton, scene_fps(scene), turns, heads)
    signs = np.where(motion.rotations[:1, :, :1] < 0, -1.0, 1.0)
    return Motion(body.skeleton, motion.fps, rotations.continuous(motion.rotations) * signs, motion.offsets)


def play_on_copy(rig: Any, copy: Any, action: Any) -> None:
    """Let a staged copy play `action` alone. Constraints that only a bake has switched off count again."""
    play_alone(copy, action)
    switch_on(rig, copy)


def _poses(
    scene: Any, rig: Any, armature: Armature, names: Sequence[str], frames: Array, action: Any
) -> Job[tuple[Array, Array]]:
    """The named bones' pose matrices (T, B, 4, 4), and the rig's own (T, 4, 4)."""
    playing = action or active_action(rig)
    if _needs_blender(rig, playing, alone=action is not None):
        with stage(scene) as scratch:
            copy = scratch.copy_rig(rig)
            if action:
                play_on_copy(rig, copy, action)
            return (yield from scratch.poses(copy, names, frames, "Reading the motion"))
    poses = yield from _plain_poses(rig, armature, playing, frames)
    worlds = np.broadcast_to(armature.world, (len(frames), 4, 4))
    return poses[:, [armature.names.index(name) for name in names]], worlds


def world_poses(
    armature: Armature, skeleton: Skeleton, poses: Array, worlds: Array, from_bind: Array | None = None
) -> tuple[Array, Array]:
    """Turns (T, B, 4) and heads (T, B, 3) in world space, from the skeleton's pose matrices and the rig's own."""
    rest = armature.world @ armature.rest[[armature.names.index(name) for name in skeleton.names]]
    rest = rest if from_bind is None else from_bind @ rest
    posed = worlds[:, None] @ poses
    turns = rotations.from_matrix(unscaled(posed) @ unscaled(rest).transpose(0, 2, 1))
    return turns, apply(posed, apply(np.linalg.inv(rest), skeleton.heads))


def curve_values(fcurve: Any, frames: Array) -> Array:
    """An F-curve's values on `frames`."""
    keys = key_array(fcurve)
    if len(keys) and not fcurve.modifiers and fcurve.extrapolation == "CONSTANT":
        modes = np.empty(len(keys), np.int32)
        fcurve.keyframe_points.foreach_get("interpolation", modes)
        if len(keys) == 1 or (modes == _LINEAR).all() or np.isin(frames, keys[:, 0]).all():
            return np.interp(frames, *keys.T)
        if (modes <= _LINEAR).all() and not np.ptp(keys[:, 1]):
            return np.full(len(frames), float(keys[0, 1]))
    return np.fromiter(map(fcurve.evaluate, frames.tolist()), float, len(frames))


def _needs_blender(rig: Any, action: Any, alone: bool) -> bool:
    """Whether anything but the action's curves and plain parenting moves the bones."""
    data = rig.animation_data
    layered = data and (len(playing_actions(rig)) > bool(data.action) or data.action_influence < 1)
    layered = layered or (data and data.action_blend_type != "REPLACE")
    if data and (data.drivers or (layered and not alone)):
        return True
    if action and any(not fcurve.data_path.startswith(("pose.", "[")) for fcurve in compat.fcurves(action, rig)):
        return True
    above = rig.parent
    while above:
        if above.constraints or above.type == "ARMATURE" or playing_actions(above):
            return True
        if above.animation_data and above.animation_data.drivers:
            return True
        above = above.parent
    return bool(rig.constraints) or any(
        bone.constraints or bone.bone.inherit_scale != "FULL" for bone in rig.pose.bones
    )


def _plain_poses(rig: Any, armature: Armature, action: Any, frames: Array) -> Job[Array]:
    """The pose matrices (T, B, 4, 4) of all bones."""
    fcurves = {
        (fcurve.data_path, fcurve.array_index): fcurve
        for fcurve in (compat.fcurves(action, rig) if action else ())
        if not (fcurve.mute or fcurve.is_empty or (fcurve.group and fcurve.group.mute))
    }
    poses = np.empty((len(armature.names), len(frames), 4, 4))
    for index, (name, parent) in enumerate(zip(armature.names, armature.parents, strict=True)):
        bone, channels = rig.pose.bones[name], []
        for channel in transform_channels(bone):
            path, values = bone_path(name, channel), np.tile(np.array(getattr(bone, channel), float), (len(frames), 1))
            for axis in range(values.shape[1]):
                if fcurve := fcurves.get((path, axis)):
                    values[:, axis] = curve_values(fcurve, frames)
            channels.append(values)
        location, rotation, scale = channels
        own = basis(location, rotation, scale, bone.rotation_mode)
        poses[index] = armature.pose(index, poses[parent] if parent >= 0 else None, own)
        yield Step(index / len(armature.names), "Reading the motion")
    return poses.swapaxes(0, 1)
