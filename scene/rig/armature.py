"""Reading an armature's bones, and where an object is at rest."""

import re
from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.errors import FootfallError
from ...engine.rig.armature import Armature, basis, rotation_channel
from ...engine.rig.tree import parents_first
from ..common import compat

_BONE_PATH = re.compile(r'pose\.bones\["((?:[^"\\]|\\.)*)"\](.*)', re.DOTALL)


def split_bone_path(path: str) -> tuple[str, str]:
    """The bone's name in a data path and the rest, such as ".location". The name is empty if it is no bone's path."""
    match = _BONE_PATH.fullmatch(path)
    return (bpy.utils.unescape_identifier(match[1]), match[2]) if match else ("", path)


def read_armature(rig: Any) -> Armature:
    if rig is None or rig.type != "ARMATURE":
        raise FootfallError(f'"{getattr(rig, "name", rig)}" is no armature. Choose a rig.')
    if rig.mode == "EDIT":
        rig.update_from_editmode()
    bones = rig.data.bones
    if not bones:
        raise FootfallError(f'"{rig.name}" has no bones. Add bones to it, or choose another rig.')
    names = bones.keys()
    place = {name: index for index, name in enumerate(names)}
    parents = np.array([place[bone.parent.name] if bone.parent else -1 for bone in bones])
    order = parents_first(parents)
    world = rest_matrix(rig)
    if not np.isfinite(world).all() or np.linalg.cond(world[:3, :3]) > 1e6:
        raise FootfallError(f'"{rig.name}" is scaled to nothing. Give it a scale other than zero.')
    connected, inherits_rotation, local_location = np.array(
        [(bone.use_connect, bone.use_inherit_rotation, bone.use_local_location) for bone in bones]
    )[order].T
    return Armature(
        tuple(names[bone] for bone in order),
        np.append(np.argsort(order), -1)[parents[order]],
        matrices(bones, "matrix_local")[order],
        numbers(bones, "length")[order, 0],
        connected,
        inherits_rotation,
        local_location,
        world,
    )


def numbers(collection: Any, field: str, width: int = 1, kind: Any = np.float32) -> Array:
    """(N, width) values of one field of all the items of a collection."""
    values = np.empty(len(collection) * width, kind)
    collection.foreach_get(field, values)
    return values.reshape(-1, width).astype(float if kind is np.float32 else int)


def matrices(collection: Any, field: str) -> Array:
    return numbers(collection, field, 16).reshape(-1, 4, 4).transpose(0, 2, 1)


def transform_channels(owner: Any) -> tuple[str, str, str]:
    """The location, rotation and scale channels that move an object or a pose bone."""
    return "location", rotation_channel(owner.rotation_mode), "scale"


def playing_actions(owner: Any) -> list[Any]:
    """The active action and those of the NLA strips that play."""
    data = owner.animation_data
    if not data:
        return []
    tracks = [track for track in data.nla_tracks if data.use_nla and not track.mute]
    actions = [data.action, *(strip.action for strip in nla_strips(tracks, muted=False))]
    return [action for action in actions if action]


def nla_strips(holders: Iterable[Any], muted: bool = True) -> list[Any]:
    """The strips of NLA tracks, those inside meta strips included."""
    strips = [strip for holder in holders for strip in holder.strips if muted or not strip.mute]
    return strips + nla_strips(strips, muted) if strips else []


def rest_channels(placed: Any) -> dict[str, Array]:
    """An object's transform channels at rest: a keyed one has the value of its first key, whatever the frame."""
    values = {channel: np.array(getattr(placed, channel), float) for channel in transform_channels(placed)}
    for action in reversed(playing_actions(placed)):
        for fcurve in compat.fcurves(action, placed):
            if fcurve.data_path in values and fcurve.keyframe_points and not fcurve.mute:
                values[fcurve.data_path][fcurve.array_index] = fcurve.keyframe_points[0].co[1]
    return values


def rest_matrix(placed: Any) -> Array:
    """An object's world matrix at rest. Its constraints count as motion, and the bones above it are at rest."""
    location, rotation, scale = rest_channels(placed).values()
    own = basis(location, rotation, scale, placed.rotation_mode)
    delta = placed.delta_rotation_quaternion if placed.rotation_mode == "QUATERNION" else placed.delta_rotation_euler
    if placed.rotation_mode != "AXIS_ANGLE":
        own[:3, :3] = np.array(delta.to_matrix()) @ own[:3, :3]
    own[:3, :3] *= np.array(placed.delta_scale)
    own[:3, 3] += np.array(placed.delta_location)
    return parent_rest_matrix(placed) @ own


def parent_rest_matrix(placed: Any) -> Array:
    """The space, at rest, in which an object's own channels act."""
    if not placed.parent:
        return np.eye(4)
    above = rest_matrix(placed.parent)
    bone = placed.parent.data.bones.get(placed.parent_bone) if placed.parent_type == "BONE" else None
    if bone and not bone.use_relative_parent:
        above = above @ np.array(bone.matrix_local)
        above[:3, 3] += above[:3, 1] * bone.length
    return above @ np.array(placed.matrix_parent_inverse)
