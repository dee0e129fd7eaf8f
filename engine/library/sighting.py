"""2D tracks made ready for the library: roles chosen, swapped feet put back, stray points removed."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import FootfallError
from ..tracks import Tracks
from . import roles as naming
from .model import FEET, ROLES
from .series import fill_gaps

_LEAST_CONFIDENCE = 0.3
_LEAST_FRAMES = 4
_LEAST_SEEN = 0.15


@dataclass(frozen=True)
class Sighting:
    """`points` (T, P, 2) of `roles`, in pixels with y down and NaN gaps. `fps` is None when nobody knows it.

    The first row is frame `first` of the footage, counted from 0.
    """

    roles: tuple[str, ...]
    points: Array
    fps: float | None = None
    first: int = 0


def sighting_of(
    tracks: Tracks, source: str, fps: float | None = None, chosen: dict[str, str] | None = None
) -> Sighting:
    """The head, feet and back among `tracks`, by their names or as `chosen`."""
    if fps is not None and not 0 < fps < 1e5:
        raise FootfallError(f"{fps:g} is no frame rate. Give a number above zero.")
    given = naming.checked(chosen or {}, tracks.names, source)
    names = {role: name for role, name in naming.by_name(tracks.names).items() if name not in given.values()} | given
    points = np.where((tracks.confidence < _LEAST_CONFIDENCE)[..., None], np.nan, tracks.points)
    seen = np.isfinite(points).all(axis=-1)
    enough = seen.sum(axis=0) >= max(_LEAST_FRAMES, _LEAST_SEEN * seen.any(axis=1).sum())
    roles = tuple(role for role in ROLES if role in names and enough[tracks.names.index(names[role])])
    if len(roles) < 3 or len(set(roles) & set(FEET)) < 2:
        raise FootfallError(
            f"{source}: needs the head and feet on at least {_LEAST_FRAMES} frames, but shows "
            f"{', '.join(roles) or 'none of them'} among {naming.listed(tracks.names)}. "
            "Track more, or give the roles, such as head=NAME and front_left=NAME."
        )
    columns = [tracks.names.index(names[role]) for role in roles]
    points = np.where(seen[..., None], points, np.nan)[tracks.first :, columns].astype(float)
    return Sighting(roles, points, fps, tracks.first)


def pairs(roles: tuple[str, ...]) -> list[list[int]]:
    """The columns of each left and right foot that are both there."""
    return [[roles.index(foot) for foot in pair] for pair in (FEET[:2], FEET[2:]) if set(pair) <= set(roles)]


def swapped(points: Array, pair: list[int], frames: Array) -> Array:
    """`points` with the two columns of `pair` exchanged where `frames` (T,) is true."""
    result = points.copy()
    result[:, pair] = np.where(frames[:, None, None], points[:, pair[::-1]], points[:, pair])
    return result


def unswapped(points: Array, roles: tuple[str, ...]) -> Array:
    """Left and right exchanged wherever that makes the feet move more smoothly. Most frames keep their labels."""
    for pair in pairs(roles):
        points = swapped(points, pair, _flips(points[:, pair[0]] - points[:, pair[1]]))
    return points


def _flips(apart: Array) -> Array:
    """Viterbi over whether the sign of `apart` (T, 2) changes between one seen frame and the next."""
    frames, flips = np.flatnonzero(np.isfinite(apart[:, 0])), np.zeros(len(apart), bool)
    if len(frames) < 5:
        return flips
    seen, gaps = apart[frames], np.diff(frames)
    reach = (gaps[1:] / gaps[:-1])[:, None]
    signs = np.array([1.0, -1.0])
    # misses[t, a, b]: how far the third frame is off the line through two, for a change a before and b after the middle
    first, last = seen[:-2, None, None] * signs[:, None, None], seen[2:, None, None] * signs[:, None]
    middle = seen[1:-1, None, None]
    misses = np.linalg.norm(last - middle - (middle - first) * reach[:, None, None], axis=-1)
    misses /= ((gaps[1:] * (gaps[1:] + gaps[:-1])) / 2)[:, None, None]
    usual = max(float(np.percentile(misses.min(axis=(1, 2)), 80)), 0.01 * float(np.abs(seen).max()), 1e-9)
    change = np.array([0.0, 3.0])
    total, choices = change.copy(), []
    for miss in misses / usual:
        options = total[:, None] + miss + change
        choices.append(options.argmin(axis=0))
        total = options.min(axis=0)
    changes = [int(total.argmin())]
    for choice in choices[::-1]:
        changes.append(int(choice[changes[-1]]))
    flipped = np.cumsum([0, *changes[::-1]]) % 2 == 1
    flips[frames] = ~flipped if flipped.mean() > 0.5 else flipped
    return flips


def without_strays(points: Array) -> Array:
    """NaN for points that leap away for one frame and come straight back."""
    full = fill_gaps(points)
    full = full - np.median(full, axis=1, keepdims=True)
    out, back = full[1:-1] - full[:-2], full[2:] - full[1:-1]
    leap = np.minimum(np.linalg.norm(out, axis=-1), np.linalg.norm(back, axis=-1))
    size = np.sqrt(np.mean(np.sum(full**2, axis=-1)))
    stray = (leap > max(0.4 * size, 4 * float(np.median(leap)))) & (np.linalg.norm(out + back, axis=-1) < 0.5 * leap)
    stray &= stray.sum(axis=0) < 0.5 * np.isfinite(points[..., 0]).sum(axis=0)
    return np.where(np.pad(stray, ((1, 1), (0, 0)))[..., None], np.nan, points)
