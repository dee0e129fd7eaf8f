"""The animator's changes to fitted poses, as offsets that ease in and out around the stride.

Offsets are arrays in the columns of the examples. For a rotation they hold the rotation vector from the fitted to the
edited pose in its first three columns; for anything else the difference.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, smoothstep
from ..geometry import rotations
from ..rig.armature import to_quaternions
from .examples import Channel, from_quaternions
from .spline import merge_close

_UNCHANGED = 1e-5


@dataclass(frozen=True)
class EditTuning:
    ease: float = 0.4  # strides on either side over which an edit fades; a shorter fade jerks in a fast gait


TUNING = EditTuning()


@dataclass(frozen=True)
class Edit:
    """`offset` (columns,) is met in full at `phase`, in strides, and on every frame of its gait if `whole_cycle`.

    `row` is the frame of the result on which it was made, or -1.
    """

    offset: Array
    phase: float
    whole_cycle: bool = False
    row: int = -1


def difference(channels: tuple[Channel, ...], edited: Array, fitted: Array) -> Array:
    """The offsets (T, columns) that take the poses `fitted` (T, columns) to `edited`."""
    offsets = edited - fitted
    for channel, columns in spans(channels):
        if channel.kind not in ("NUMBER", "STEP"):
            before, after = (to_quaternions(poses[:, columns], channel.kind) for poses in (fitted, edited))
            offsets[:, columns] = 0.0
            offsets[:, columns[:3]] = rotations.to_rotvec(rotations.multiply(rotations.inverse(before), after))
    return np.where(np.abs(offsets) > _UNCHANGED, offsets, 0.0)


def offset(channels: tuple[Channel, ...], poses: Array, offsets: Array) -> Array:
    """The inverse of `difference`. Channels without an offset stay exactly as they are."""
    moved = poses + offsets
    for channel, columns in spans(channels):
        if channel.kind == "STEP":
            moved[:, columns] = np.rint(moved[:, columns])
        elif channel.kind != "NUMBER" and offsets[:, columns].any():
            turned = to_quaternions(poses[:, columns], channel.kind)
            turned = rotations.multiply(turned, rotations.from_rotvec(offsets[:, columns[:3]]))
            moved[:, columns] = from_quaternions(turned[:, None], channel.kind, poses[:1, columns], 0)[:, 0]
    return moved


def eased(channels: tuple[Channel, ...], edits: list[Edit], phases: Array) -> Array:
    """The edits' offsets (T, columns) on frames at `phases` (T,).

    Each channel passes through the edits that changed it and takes no notice of the others, so a change to the tail
    does not pin the neck.
    """
    offsets = np.zeros((len(phases), len(edits[0].offset)))
    for _, columns in spans(channels):
        if own := [edit for edit in edits if not edit.whole_cycle and edit.offset[columns].any()]:
            offsets[:, columns] = _weights(own, phases) @ np.array([edit.offset[columns] for edit in own])
    return offsets + sum(edit.offset for edit in edits if edit.whole_cycle)


def spans(channels: tuple[Channel, ...]) -> list[tuple[Channel, Array]]:
    """Each channel with its columns."""
    stops = np.cumsum([len(channel.indices) for channel in channels])
    return [(own, np.arange(stop - len(own.indices), stop)) for own, stop in zip(channels, stops, strict=True)]


def _weights(edits: list[Edit], phases: Array) -> Array:
    """(T, E): each edit fades within `TUNING.ease`, or into the next one if that is nearer."""
    knots, shares = merge_close(np.array([edit.phase for edit in edits]))
    after = np.minimum(np.diff(knots, append=knots[0] + 1), TUNING.ease)
    since = (phases[:, None] - knots) % 1
    weights = (smoothstep(1 - since / after) + smoothstep(1 - (1 - since) / np.roll(after, 1))) @ shares
    # Edits of one moment in different strides are averaged, and each is still met in its own stride.
    for index, edit in enumerate(edits):
        if edit.row >= 0:
            nearest = min([TUNING.ease, *(abs(other.phase - edit.phase) or TUNING.ease for other in edits)])
            bump = smoothstep(1 - np.abs(phases - phases[edit.row]) / nearest)
            weights += bump[:, None] * (np.eye(len(edits))[index] - weights[edit.row])
    return weights
