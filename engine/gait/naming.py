"""Stride time, duty factor and the gait's name from contacts, after Hildebrand's gait diagrams."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, runs
from ..rig.model import Limb

_QUADRUPED = ("Hind Left", "Hind Right", "Front Left", "Front Right")


@dataclass(frozen=True)
class NamingTuning:
    """Phases are in strides; a duty factor is the share of a stride that a foot is down."""

    together: float = 0.09  # two feet closer than this fall as one beat
    alternating: float = 0.36  # left and right at least this far apart make a symmetric gait
    walk_duty: float = 0.38  # below a true walk's half, since contacts are found short and an amble counts too
    other_walk_duty: float = 0.45  # for other numbers of legs, where only the duty factor tells a walk
    most_running_duty: float = 0.6  # uneven footfalls with more are a shuffle or a turn
    canter_pair: float = 0.15  # left and right apart in a canter, at least; less is a gallop
    canter_diagonal: float = 0.3  # the diagonal that is not one beat, at least


TUNING = NamingTuning()


@dataclass(frozen=True)
class Gait:
    """`name` is walk, pace, trot, canter, gallop, bound or unknown, and holds for `share` of the time.

    `stride_seconds` and `duty`, the part of a stride that a foot is down, are those strides' medians; 0 without any.
    """

    name: str = "unknown"
    stride_seconds: float = 0.0
    duty: float = 0.0
    share: float = 0.0


class _Stride(NamedTuple):
    name: str
    frames: float
    duty: float


def foot_names(legs: Sequence[Limb]) -> list[str]:
    """Such as "Front Left"; "Left" for a biped and "Left 3" for a spider."""
    rows = {leg.row for leg in legs}
    if len(rows) == 2:
        return [f"{'Front' if leg.row == min(rows) else 'Hind'} {leg.side.title()}" for leg in legs]
    return [leg.side.title() + (f" {leg.row + 1}" if len(rows) > 2 else "") for leg in legs]


def describe_gait(stance: Array, feet: Sequence[str], fps: float, period: int = 0) -> Gait:
    """The commonest gait in `stance` (T, L), whose columns `foot_names` names. A cycle has a `period`."""
    if period:
        stance = np.tile(stance[:period], (5, 1))
    contacts = [
        np.reshape([(start, stop) for start, stop in runs(column) if start > 0 and stop < len(column)], (-1, 2))
        for column in stance.T
    ]
    if not contacts or min(len(found) for found in contacts) < 1:
        return Gait()
    middles = [found.mean(axis=1) for found in contacts]
    counts = np.array([len(found) for found in contacts])
    leader = np.argsort(counts)[len(counts) // 2]
    strides = []
    for start, stop in zip(middles[leader][:-1], middles[leader][1:], strict=True):
        nearest = [np.argmin(np.abs(middle - (start + stop) / 2)) for middle in middles]
        phases = [(middle[at] - start) / (stop - start) for middle, at in zip(middles, nearest, strict=True)]
        down = np.mean([np.ptp(found[at]) for found, at in zip(contacts, nearest, strict=True)])
        duty = min(down / (stop - start), 1.0)
        strides.append(_Stride(_name(dict(zip(feet, phases, strict=True)), duty), stop - start, duty))
    if not strides:
        return Gait()
    lasts = {name: sum(stride.frames for stride in strides if stride.name == name) for name, _, _ in strides}
    name = max(lasts, key=lambda found: lasts[found])
    frames, duty = np.median([(stride.frames, stride.duty) for stride in strides if stride.name == name], axis=0)
    return Gait(name, float(frames / fps), float(duty), float(lasts[name] / sum(lasts.values())))


def _apart(a: float, b: float) -> float:
    """The distance of two phases, from 0 to half a stride."""
    return abs((a - b + 0.5) % 1 - 0.5)


def _name(phases: dict[str, float], duty: float) -> str:
    if set(phases) != set(_QUADRUPED):
        first, *others = phases.values()
        if all(_apart(first, other) < TUNING.together for other in others):
            return "bound"
        return "walk" if duty >= TUNING.other_walk_duty else "unknown"
    hind_left, hind_right, front_left, front_right = (phases[foot] for foot in _QUADRUPED)
    hind, front = _apart(hind_left, hind_right), _apart(front_left, front_right)
    diagonals = _apart(hind_left, front_right), _apart(hind_right, front_left)
    if min(hind, front) > TUNING.alternating:
        if np.mean(diagonals) < TUNING.together:
            return "trot"
        if np.mean([_apart(hind_left, front_left), _apart(hind_right, front_right)]) < TUNING.together:
            return "pace"
        return "walk" if duty >= TUNING.walk_duty else "unknown"
    if duty > TUNING.most_running_duty:
        return "unknown"
    if max(hind, front) < TUNING.together:
        return "bound"
    return (
        "canter"
        if min(diagonals) < TUNING.together < TUNING.canter_pair < min(hind, front)
        and max(diagonals) > TUNING.canter_diagonal
        else "gallop"
    )
