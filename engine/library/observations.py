"""2D tracks made ready for the library: roles chosen, swapped feet put back, stray points removed."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, runs
from ..core.errors import FootfallError
from ..io.take import FEET, ROLES, is_rate
from ..io.tracks import Tracks
from . import roles as naming
from .model import LEAST_CONFIDENCE
from .series import fill_gaps

MOST_FRAMES = 20000


@dataclass(frozen=True)
class CleaningTuning:
    least_frames: int = 4  # on which a point must be seen to be used
    least_seen: float = 0.15  # the same as a share of the frames that show anything
    coincident: float = 0.1  # of a pair's widest step: nearer feet may be one foot reported twice
    leap: int = 2  # times a pair's typical change in a frame: faster is no real foot
    swap_cost: int = 3  # typical prediction errors, for starting or ending a swap
    # Typical steps for each swapped frame, so that the labels win where noise hides a crossing.
    lasting_swap_cost: float = 0.05
    stray_size: float = 0.4  # of the animal's size: the least leap of a stray point
    stray_steps: int = 4  # the same in median steps
    stray_return: float = 0.5  # of the leap: how near to where it left it comes back
    most_strays: float = 0.5  # of a point's frames; with more it is just fast
    least_error: float = 0.01  # of a pair's widest step: the least typical error, so that clean tracks swap at a cost


TUNING = CleaningTuning()


@dataclass(frozen=True)
class Observations:
    """`points` (T, P, 2) of `roles`, in pixels with y down and NaN gaps. `fps` is None when nobody knows it.

    The first row is frame `first` of the footage, counted from 0.
    """

    roles: tuple[str, ...]
    points: Array
    fps: float | None = None
    first: int = 0


def observations_of(
    tracks: Tracks, source: str, fps: float | None = None, chosen: dict[str, str] | None = None
) -> Observations:
    """The head, feet and back among `tracks`, by their names or as `chosen`."""
    if fps is not None and not is_rate(fps):
        raise FootfallError(f"{fps:g} is no frame rate. Give one from 0.1 to 99999.")
    given = naming.checked(chosen or {}, tracks.names, source)
    names = {role: name for role, name in naming.by_name(tracks.names).items() if name not in given.values()} | given
    points = np.where((tracks.confidence < LEAST_CONFIDENCE)[..., None], np.nan, tracks.points)
    seen = np.isfinite(points).all(axis=-1)
    enough = seen.sum(axis=0) >= max(TUNING.least_frames, TUNING.least_seen * seen.any(axis=1).sum())
    roles = tuple(role for role in ROLES if role in names and enough[tracks.names.index(names[role])])
    if len(roles) < 3 or len(set(roles) & set(FEET)) < 2:
        raise FootfallError(
            f"{source}: needs the head and feet on at least {TUNING.least_frames} frames, but shows "
            f"{', '.join(roles) or 'none of them'} among {naming.listed(tracks.names)}. "
            "Track more, or give the roles, such as head=NAME and front_left=NAME."
        )
    columns = [tracks.names.index(names[role]) for role in roles]
    points = np.where(seen[..., None], points, np.nan)[tracks.first :, columns].astype(float)
    if len(points) > MOST_FRAMES:
        raise FootfallError(f"{source}: has over {MOST_FRAMES} frames, which would not fit in memory. Split it up.")
    return Observations(roles, points, fps, tracks.first)


def pairs(roles: tuple[str, ...]) -> list[list[int]]:
    """The columns of each left and right foot that are both there."""
    return [[roles.index(foot) for foot in pair] for pair in (FEET[:2], FEET[2:]) if set(pair) <= set(roles)]


def swapped(points: Array, pair: list[int], frames: Array) -> Array:
    """`points` with the two columns of `pair` exchanged where `frames` (T,) is true."""
    result = points.copy()
    result[:, pair] = np.where(frames[:, None, None], points[:, pair[::-1]], points[:, pair])
    return result


def unswapped(points: Array, roles: tuple[str, ...]) -> Array:
    """Left and right exchanged wherever that makes the feet move more smoothly."""
    for pair in pairs(roles):
        points = _without_doubles(points, pair)
        points = swapped(points, pair, _flips(points[:, pair[0]] - points[:, pair[1]]))
    return points


def _without_doubles(points: Array, pair: list[int]) -> Array:
    """NaN for a foot that leaps onto its partner: a tracker that loses one foot often reports the other twice."""
    frames = np.flatnonzero(np.isfinite(points[:, pair]).all(axis=(1, 2)))
    if len(frames) < 5:
        return points
    feet, gaps, points = points[frames][:, pair], np.diff(frames), points.copy()
    apart = np.linalg.norm(feet[:, 0] - feet[:, 1], axis=1)
    typical = TUNING.leap * np.percentile(np.linalg.norm(np.diff(feet[:, 0] - feet[:, 1], axis=0), axis=1) / gaps, 75)
    for start, stop in runs(apart < TUNING.coincident * np.percentile(apart, 90)):
        edges = [edge for edge in (start - 1, stop - 1) if 0 <= edge < len(gaps)]
        leaps = [edge for edge in edges if abs(apart[edge + 1] - apart[edge]) > typical * np.sqrt(gaps[edge])]
        if leaps:
            body = np.nanmedian(points[frames[leaps[0] + 1]] - points[frames[leaps[0]]], axis=0)
            moved = np.linalg.norm(feet[leaps[0] + 1] - feet[leaps[0]] - body, axis=1)
            points[frames[start:stop], pair[int(moved.argmax())]] = np.nan
    return points


def _flips(apart: Array) -> Array:
    """Viterbi over the signs of `apart` (T, 2) on each two successive frames that are seen."""
    frames, flips = np.flatnonzero(np.isfinite(apart[:, 0])), np.zeros(len(apart), bool)
    if len(frames) < 5:
        return flips
    signed, gaps = apart[frames, None] * np.array([[1.0], [-1.0]]), np.diff(frames)
    first, middle, last = signed[:-2, :, None, None], signed[1:-1, None, :, None], signed[2:, None, None]
    # misses[t, a, b, c]: how far the third frame is off the line through the other two, with these signs
    misses = np.linalg.norm(last - middle - (middle - first) * (gaps[1:] / gaps[:-1]).reshape(-1, 1, 1, 1, 1), axis=-1)
    misses /= (gaps[1:] * (gaps[1:] + gaps[:-1]) / 2).reshape(-1, 1, 1, 1)
    typical = max(
        float(np.percentile(misses.min(axis=(1, 2, 3)), 80)), TUNING.least_error * float(np.abs(signed).max())
    )
    lasting = (
        TUNING.lasting_swap_cost * np.median(np.linalg.norm(np.diff(signed[:, 0], axis=0), axis=1)) * np.array([0, 1])
    )
    step = lasting + TUNING.swap_cost * typical * (1 - np.eye(2))
    total, choices = step + lasting[:, None], []
    for miss in misses:
        options = total[:, :, None] + miss + step
        choices.append(options.argmin(axis=0))
        total = options.min(axis=0)
    signs = list(np.unravel_index(total.argmin(), total.shape))[::-1]
    for choice in choices[::-1]:
        signs.append(choice[signs[-1], signs[-2]])
    flips[frames] = signs[::-1]
    return flips


def without_strays(points: Array) -> Array:
    """NaN for points that leap away for one frame and come straight back."""
    full = fill_gaps(points)
    full = full - np.median(full, axis=1, keepdims=True)
    out, back = full[1:-1] - full[:-2], full[2:] - full[1:-1]
    leap = np.minimum(np.linalg.norm(out, axis=-1), np.linalg.norm(back, axis=-1))
    size = np.sqrt(np.mean(np.sum(full**2, axis=-1)))
    stray = (leap > max(TUNING.stray_size * size, TUNING.stray_steps * float(np.median(leap)))) & (
        np.linalg.norm(out + back, axis=-1) < TUNING.stray_return * leap
    )
    stray &= stray.sum(axis=0) < TUNING.most_strays * np.isfinite(points[..., 0]).sum(axis=0)
    return np.where(np.pad(stray, ((1, 1), (0, 0)))[..., None], np.nan, points)
