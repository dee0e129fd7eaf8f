"""Which marker is the head, the withers, the sacrum and each foot: by name, or else by where it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.signals import trend
from ..io.take import FEET, ROLES
from ..rig import keypoint_names
from .root_frame import planted, swing_heading, turned


@dataclass(frozen=True)
class PlaceTuning:
    """For markers whose names say nothing. Lengths are in heights of the subject."""

    centre_seconds: float = 0.4  # blur of the body's path
    foot_height: float = 0.15  # a foot comes at least this low
    foot_swing: float = 0.15  # and swings this far, unlike a marker on the floor
    rows_apart: float = 0.35  # feet that lie further apart along the body are front and hind
    back_height: float = 0.4  # head and back are at least this high


TUNING = PlaceTuning()


def by_name(names: Sequence[str]) -> dict[str, str]:
    """The best of `names` for each role that one of them suggests."""
    points = keypoint_names.parse(names)
    offers = {
        role: [(point.rank, name) for name, point in zip(names, points, strict=True) if point.role == role]
        for role in ROLES
    }
    return {role: min(offered)[1] for role, offered in offers.items() if offered}


def checked(chosen: dict[str, str], names: Sequence[str], source: str) -> dict[str, str]:
    """The user's choice of roles, with each name spelled as in `names`."""
    spelled = {name.casefold(): name for name in names} | {name: name for name in names}
    for role, name in chosen.items():
        if role not in ROLES:
            raise FootfallError(f'"{role}" is not a role. Use one of {", ".join(ROLES)}.')
        if name not in spelled and name.casefold() not in spelled:
            raise FootfallError(f'{source}: has no "{name}" to serve as {role}. Choose one of {listed(names)}.')
    return {role: spelled.get(name) or spelled[name.casefold()] for role, name in chosen.items()}


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def parse(pairs: Sequence[str]) -> dict[str, str]:
    """Roles from text such as "head=Nose"."""
    split = [pair.partition("=") for pair in pairs if pair.strip()]
    for role, _, name in split:
        if not name.strip():
            raise FootfallError(f'"{role}" does not name a marker for a role. Write it like head=Nose.')
    return {re.sub(r"[ -]", "_", role.strip().lower()): name.strip() for role, _, name in split}


def usable(roles: dict[str, str]) -> bool:
    return bool({"withers", "sacrum"} & roles.keys()) and {"hind_left", "hind_right"} <= roles.keys()


def detect(names: Sequence[str], points: Array, fps: float, chosen: dict[str, str]) -> dict[str, str]:
    """Roles of markers `points` (T, M, 3) without gaps. The user's choice comes first, then names, then places."""
    found = dict(chosen)
    named = by_name(names)
    guesses = (
        [named] if usable(named | found) and "withers" in named | found else [named, _by_place(names, points, fps)]
    )
    for guess in guesses:
        found |= {role: name for role, name in guess.items() if role not in found and name not in found.values()}
    return found


def _by_place(names: Sequence[str], points: Array, fps: float) -> dict[str, str]:
    lows = np.percentile(points[..., 2], 10, axis=0)
    height = np.median(points[..., 2], axis=0).max() - lows.min()
    centre = trend(points.mean(axis=1), TUNING.centre_seconds * fps) * (1, 1, 0)
    relative = points - centre[:, None] - (0, 0, lows.min())
    travel = np.ptp(relative[..., :2], axis=0).max(axis=1)
    low = np.flatnonzero((lows < lows.min() + TUNING.foot_height * height) & (travel > TUNING.foot_swing * height))
    if len(low) < 2 or len(points) < 3:
        return {}
    heading = swing_heading(relative[:, low], planted(relative[:, low], height, fps), fps)
    forward, left, up = turned(relative, -heading).mean(axis=0).T / height
    ahead = forward[low] > (forward[low].min() + forward[low].max()) / 2
    rows = [low[ahead], low[~ahead]] if np.ptp(forward[low]) > TUNING.rows_apart and len(low) >= 4 else [low]
    found = {}
    for row, pair in zip(rows[::-1], (FEET[2:], FEET[:2]), strict=False):
        middle = (left[row].min() + left[row].max()) / 2
        for role, side in zip(pair, (row[left[row] > middle], row[left[row] < middle]), strict=True):
            if len(side):
                found[role] = side[np.argmin(lows[side])]
    off_centre = np.abs(left - np.median(left))
    if len(rows) == 2:
        costs = {
            role: np.abs(forward - forward[row].mean()) + off_centre - up
            for role, row in zip(("withers", "sacrum"), rows, strict=True)
        } | {"head": -forward}
    else:
        costs = {"withers": off_centre - up}
    for role, cost in costs.items():
        free = [
            marker for marker in np.argsort(cost) if up[marker] > TUNING.back_height and marker not in found.values()
        ]
        if free:
            found[role] = free[0]
    return {role: names[marker] for role, marker in found.items()}
