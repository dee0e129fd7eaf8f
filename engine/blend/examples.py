"""Posed examples of whatever the animator keyed, and their blend by weights."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.curves import Curve
from ..geometry import euler, rotations
from ..rig.armature import to_quaternions


@dataclass(frozen=True)
class Channel:
    """One property. Its `indices` take as many columns of the examples' values.

    `kind` is "NUMBER", "STEP" (whole numbers and switches), or one of Blender's rotation modes.
    """

    path: str
    group: str
    kind: str
    indices: tuple[int, ...]


@dataclass(frozen=True)
class Examples:
    """M poses: `values` (M, columns) on footage `frames` (M,), counted from 0."""

    frames: Array
    channels: tuple[Channel, ...]
    values: Array


def mix(examples: Examples, weights: Array) -> Array:
    """Values (T, columns) for `weights` (T, M) whose rows sum to one. Rotations are mixed as rotations."""
    columns: dict[str, list[range]] = defaultdict(list)
    start = 0
    for channel in examples.channels:
        columns[channel.kind].append(range(start, start + len(channel.indices)))
        start += len(channel.indices)
    mixed = weights @ examples.values
    # Where one example rules most, the blend is written as that example was: same signs, same whole turns.
    row, example = (int(index) for index in np.unravel_index(np.abs(weights - 1).argmin(), weights.shape))
    for kind, ranges in columns.items():
        if kind == "STEP":
            steps = np.concatenate(ranges)
            mixed[:, steps] = examples.values[weights.argmax(axis=1)][:, steps]
        elif kind != "NUMBER":
            block = np.array(ranges)
            given = examples.values[:, block]
            turned = _mix_rotations(to_quaternions(given, kind), weights)
            mixed[:, block] = from_quaternions(turned, kind, given[example], row)
    return mixed


def to_curves(channels: tuple[Channel, ...], frames: Array, values: Array) -> list[Curve]:
    """One curve for each column of `values` (T, columns), keyed on scene `frames` (T,)."""
    slots = [(channel, index) for channel in channels for index in channel.indices]
    return [
        Curve(channel.path, index, channel.group, frames, column, "CONSTANT" if channel.kind == "STEP" else "LINEAR")
        for (channel, index), column in zip(slots, np.ascontiguousarray(values.T), strict=True)
    ]


def _mix_rotations(given: Array, weights: Array) -> Array:
    """Mix (M, B, 4) in the tangent space at their mean, where the weights may be negative."""
    centre = rotations.mean(given)
    tangents = rotations.to_rotvec(rotations.multiply(rotations.inverse(centre), given))
    return rotations.multiply(centre, rotations.from_rotvec(np.tensordot(weights, tangents, 1)))


def from_quaternions(turned: Array, kind: str, near: Array, row: int) -> Array:
    if kind not in ("QUATERNION", "AXIS_ANGLE"):
        return euler.from_quaternions(turned, kind, near, row)
    turned = _facing(turned, to_quaternions(near, kind), row)
    if kind == "QUATERNION":
        return turned
    # A swing through the rest pose keeps its axis and changes the angle's sign. At rest any axis will do.
    sines = np.linalg.norm(turned[..., 1:], axis=-1, keepdims=True)
    frames = np.arange(len(turned))[:, None, None]
    latest = np.maximum(np.maximum.accumulate(np.where(sines > 1e-6, frames, 0)), (sines > 1e-6).argmax(axis=0))
    axes = np.take_along_axis(np.where(sines > 1e-6, rotations.normalized(turned[..., 1:]), near[..., 1:]), latest, 0)
    axes = _facing(axes, near[..., 1:], row)
    angles = np.unwrap(2 * np.arctan2(np.sum(turned[..., 1:] * axes, axis=-1, keepdims=True), turned[..., :1]), axis=0)
    return np.concatenate([angles, axes], axis=-1)


def _facing(vectors: Array, near: Array, row: int) -> Array:
    """Without sign flips over time, and on the side of `near` in that row."""
    vectors = rotations.continuous(vectors)
    return vectors * np.where(np.sum(vectors[row] * near, axis=-1, keepdims=True) < 0, -1.0, 1.0)
