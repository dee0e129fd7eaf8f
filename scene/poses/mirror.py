"""Exchanging left and right on the channels that an animator keys."""

import re
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.geometry import rotations
from ...engine.rig.armature import NEUTRAL, basis, from_quaternions, to_quaternions, unscaled
from ...engine.rig.mirror import armature_opposites, mid_plane, symmetrising_turns
from ...engine.rig.symmetry import named_opposites
from ..common.actions import bone_path
from ..common.channels import Pose
from ..rig.armature import (
    parent_rest_matrix,
    read_armature,
    rest_channels,
    rest_matrix,
    split_bone_path,
    transform_channels,
)
from ..rig.rigs import read_body

_PROPERTY = re.compile(r'\["((?:[^"\\]|\\.)*)"\]', re.DOTALL)
_BENDS = {".bbone_curveinx": 0, ".bbone_curveoutx": 0, ".bbone_curveinz": 2, ".bbone_curveoutz": 2}
_ROLLS = (".bbone_rollin", ".bbone_rollout")


def mirror_pose(rig: Any, pose: Pose) -> Pose:
    """The mirror image of `pose`, whose keys are (data path, index).

    A channel that the pose lacks counts with the value that it has on the rig now. So the result also holds the
    opposite of each given channel, and where a bone's axes are not its opposite's, the rest of each vector.
    """
    mirror = _Mirror(rig, pose)
    mirrored: dict[tuple[str, int], float | None] = {}
    for path, index in pose:
        name, channel = split_bone_path(path)
        if name in mirror.opposite:
            for bone in (name, mirror.opposite[name]):
                mirrored |= mirror.onto_bone(bone, channel, index, name)
        elif path in transform_channels(rig):
            mirrored |= mirror.onto_object(path, index)
        elif (other := _opposite_property(rig, path)) != path:
            mirrored |= {(other, index): pose[path, index], (path, index): mirror.value(other, index)}
    return pose | {key: float(value) for key, value in mirrored.items() if value is not None}


class _Mirror:
    def __init__(self, rig: Any, pose: Pose) -> None:
        self.rig, self.pose, self.armature, self.body = rig, pose, read_armature(rig), read_body(rig)
        names, left = self.armature.names, self.body.anatomy.left
        opposites = armature_opposites(self.armature, self.body)
        self.opposite = {name: names[other] for name, other in zip(names, opposites, strict=True)}
        self.flip = np.eye(3) - 2 * np.outer(left, left)
        self.axes = dict(zip(names, unscaled(self.armature.world @ self.armature.rest), strict=True))
        self.symmetrising = dict(
            zip(self.body.skeleton.names, rotations.to_matrix(symmetrising_turns(self.body)), strict=True)
        )

    def stood(self, bone: Any) -> Array:
        """The turn (3, 3) of a bone from the armature's rest pose to the body's, where that had to be stood up."""
        names, from_bind = self.body.skeleton.names, self.body.from_bind
        return (
            from_bind[names.index(bone.name), :3, :3]
            if from_bind is not None and bone and bone.name in names
            else np.eye(3)
        )

    def value(self, path: str, index: int) -> float | None:
        """From the pose, or else from the rig. None if there is no such channel."""
        if (path, index) in self.pose:
            return self.pose[path, index]
        try:
            return float(np.ravel(self.rig.path_resolve(path))[index])
        except (ValueError, TypeError, IndexError):
            return None

    def vector(self, bone: str, channel: str) -> Array:
        return np.array([self.value(bone_path(bone, channel), index) for index in range(len(NEUTRAL[channel]))])

    def location_axes(self, name: str) -> Array:
        armature, bone = self.armature, self.armature.names.index(name)
        above = armature.rest[armature.parents[bone]] if armature.parents[bone] >= 0 else None
        return unscaled(armature.world[:3, :3] @ armature.location_axes(bone, above))

    def onto_bone(self, name: str, channel: str, index: int, keyed: str) -> dict[tuple[str, int], Any]:
        """What bone `name` takes from its opposite, because `channel` of the bone `keyed`, one of the two, is keyed."""
        bone, source = self.rig.pose.bones[name], self.rig.pose.bones[self.opposite[name]]
        own, theirs = self.axes[name], self.axes[source.name]
        reflection = self.symmetrising.get(bone.parent.name if bone.parent else "", np.eye(3)).T @ self.flip
        before = (self.stood(bone.parent) @ own).T @ reflection @ self.stood(source.parent) @ theirs
        after = (
            (self.stood(source) @ theirs).T
            @ self.flip
            @ self.symmetrising.get(name, np.eye(3))
            @ self.stood(bone)
            @ own
        )
        signs = np.diag(after).round()
        aligned = np.allclose(after, np.diag(signs), atol=1e-3) and np.allclose(before, after, atol=2e-3)
        kind, channels = channel[1:], transform_channels(self.rig.pose.bones[keyed])
        if kind not in channels:
            path, origin = (bone_path(each.name, "")[:-1] for each in (bone, source))
            value = self.value(origin + _opposite_property(source, channel, name == source.name), index)
            if channel.startswith(".constraints["):
                value = self.value(origin + _same_constraint(channel, self.rig.pose.bones[keyed], source), index)
                channel = _same_constraint(channel, self.rig.pose.bones[keyed], bone)
            elif name == source.name and (other := _opposite_property(bone, channel)) != channel:
                return {(path + channel, index): value, (path + other, index): self.value(path + channel, index)}
            sign = signs[_BENDS[channel]] if channel in _BENDS else -signs[1] if channel in _ROLLS else 1.0
            exists = value is not None and self.value(path + channel, index) is not None
            return {(path + channel, index): (sign or 1.0) * value} if exists and value is not None else {}
        part = channels.index(kind)
        kind, values = transform_channels(bone)[part], self.vector(source.name, transform_channels(source)[part])
        if part == 0:
            aligned = aligned and bone.bone.use_local_location and source.bone.use_local_location
            moved = self.location_axes(name).T @ reflection @ self.location_axes(source.name) @ values
            values = signs * values if aligned else moved
        elif part == 2:
            values = values[np.argmax(np.abs(after), axis=0)]
        elif aligned and bone.rotation_mode == source.rotation_mode:
            values[-3:] *= -signs
        else:
            turn = before @ rotations.to_matrix(to_quaternions(values, source.rotation_mode)) @ after
            values, aligned = from_quaternions(rotations.from_matrix(turn)[None], bone.rotation_mode)[0], False
        return {(bone_path(name, kind), each): values[each] for each in ([index] if aligned else range(len(values)))}

    def onto_object(self, channel: str, index: int) -> Pose:
        rig, channels = self.rig, rest_channels(self.rig)
        posed = [
            np.array([self.pose.get((path, i), value) for i, value in enumerate(channels[path])]) for path in channels
        ]
        if channel == "scale":
            return {}
        mirror = np.eye(4)
        mirror[:3, :3], mirror[:3, 3] = self.flip, 2 * mid_plane(self.body) * self.body.anatomy.left
        above, rest = parent_rest_matrix(rig), rest_matrix(rig)
        own = basis(posed[0], posed[1], posed[2], rig.rotation_mode)
        own = np.linalg.inv(above) @ mirror @ above @ own @ np.linalg.inv(rest) @ mirror @ rest
        given = posed[list(channels).index(channel)]
        if channel == "location":
            values = own[:3, 3]
        else:
            turn = rotations.from_matrix(unscaled(own[:3, :3] * np.sign(posed[2])))
            # Starting from the given rotation keeps the result on its side, and within its turn.
            values = from_quaternions(np.array([to_quaternions(given, rig.rotation_mode), turn]), rig.rotation_mode)
            if channel == "rotation_euler":
                values += 2 * np.pi * np.round((given - values[0]) / (2 * np.pi))
            values = values[1] * (np.sign(values[0] @ given) if channel == "rotation_quaternion" else 1.0)
        return {(channel, i): value for i, value in enumerate(values) if i == index or abs(value - given[i]) > 1e-6}


def _opposite_property(owner: Any, channel: str, applies: bool = True) -> str:
    """The path of the custom property with left and right exchanged in its name, if the owner has one."""
    match, names = _PROPERTY.fullmatch(channel), list(owner.keys())
    if not applies or not match or (name := bpy.utils.unescape_identifier(match[1])) not in names:
        return channel
    return f'["{bpy.utils.escape_identifier(names[named_opposites(names)[names.index(name)]])}"]'


def _same_constraint(channel: str, keyed: Any, bone: Any) -> str:
    """The path, on `bone`, of the constraint that has the same place in the stack; names often differ by side."""
    for theirs, own in zip(keyed.constraints, bone.constraints, strict=False):
        prefix = f'.constraints["{bpy.utils.escape_identifier(theirs.name)}"]'
        if channel.startswith(prefix):
            return f'.constraints["{bpy.utils.escape_identifier(own.name)}"]' + channel[len(prefix) :]
    return channel
