"""Keeping animals apart where the file does not: it has no tracks, or its labels only rank the instances of a frame."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from .instances import Instances


@dataclass(frozen=True)
class IdentityTuning:
    sure: float = 0.3  # a point with a lower score may be anywhere, so it does not place an animal
    least_reach: float = 20.0  # pixels that an animal may move in a frame, however close its keypoints lie
    near_frames: int = 3  # a jump is judged only between instances this close in time
    most_animals: int = 32  # on one frame; beyond them the least sure are dropped, as are the tracks lost longest ago


TUNING = IdentityTuning()


def one_animal_each(groups: list[Instances]) -> tuple[list[Instances], bool]:
    """The groups of one video and skeleton with one instance a frame, and whether they had to be linked anew.

    Scores must be from 0 to 1, and 0 in the gaps.
    """
    reach = reach_of(groups)
    if _labels_swap(groups, reach):
        return _linked(groups, reach), True
    kept: list[Instances] = []
    linked = False
    for group in groups:
        frames = group.frames[group.scores.any(axis=1)]
        if not group.animal and len(np.unique(frames)) < len(frames):
            kept, linked = [*kept, *_linked([group], reach)], True
        else:
            kept.append(_surest(group))
    return kept, linked


def reach_of(groups: list[Instances]) -> float:
    """The pixels that an animal can move in a frame: its own length. Unknown, and so endless, with one keypoint."""
    points = np.concatenate([_sure_points(group) for group in groups])
    points = points[np.isfinite(points[..., 0]).sum(axis=1) > 1]
    lengths = np.linalg.norm(np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1), axis=1)
    return max(float(np.percentile(lengths, 75)), TUNING.least_reach) if len(points) else np.inf


def jumps(group: Instances, reach: float) -> list[tuple[float, float]]:
    """The frames before and after each step that no animal could make. `group` has one instance a frame, in order."""
    group = group[np.flatnonzero((group.scores > TUNING.sure).any(axis=1))]
    points, gaps = _sure_points(group), np.diff(group.frames)
    far = (_distance(points[:-1], points[1:]) > reach * gaps) & (gaps <= TUNING.near_frames)
    return list(zip(group.frames[:-1][far].tolist(), group.frames[1:][far].tolist(), strict=True))


def _labels_swap(groups: list[Instances], reach: float) -> bool:
    """Whether a label jumps to where another just was."""
    if not 1 < len(groups) <= TUNING.most_animals:
        return False
    groups = [_surest(group) for group in groups]
    for group in groups:
        for before, after in jumps(group, reach)[: TUNING.most_animals] if group.animal else ():
            landed = _sure_points(group[group.frames == after])
            others = np.concatenate([_sure_points(other[other.frames == before]) for other in groups])
            if (_distance(others, landed) < reach / 2).any():
                return True
    return False


def _surest(group: Instances) -> Instances:
    """One instance a frame, in order. SLEAP keeps a prediction beside the label that replaces it."""
    order = np.argsort(-group.scores.sum(axis=1), kind="stable")
    return group[order[np.unique(group.frames[order], return_index=True)[1]]]


def _linked(groups: list[Instances], reach: float) -> list[Instances]:
    """Tracks by the least motion from frame to frame, named by the label of their first instance or by a number."""
    from scipy.optimize import linear_sum_assignment

    fields = {
        name: np.concatenate([getattr(group, name) for group in groups]) for name in ("frames", "points", "scores")
    }
    joined, labels = replace(groups[0], **fields), [group.animal for group in groups for _ in group.frames]
    frames, sureness = joined.frames, joined.scores.mean(axis=1)
    points = np.where(joined.scores.max(axis=1)[:, None, None] > TUNING.sure, _sure_points(joined), joined.points)
    tracks: list[list[int]] = []
    open_tracks: list[list[int]] = []
    order = [row for row in np.lexsort((-sureness, frames)).tolist() if sureness[row] > 0]
    for frame, together in itertools.groupby(order, frames.__getitem__):
        rows, last = list(together)[: TUNING.most_animals], [track[-1] for track in open_tracks]
        distances = _distance(points[last][:, None], points[rows][None])
        possible = distances <= reach * (frame - frames[last])[:, None]
        # A sure track comes before a stray instance that happens to lie as near.
        costs = np.where(possible, distances * (2 - sureness[last])[:, None], 1e12)
        matched = {
            column: row for row, column in zip(*linear_sum_assignment(costs), strict=True) if possible[row, column]
        }
        for column, row in enumerate(rows):
            if column in matched:
                open_tracks[matched[column]].append(row)
            else:
                tracks.append([row])
                open_tracks.append(tracks[-1])
        open_tracks = sorted(open_tracks, key=lambda track: -frames[track[-1]])[: TUNING.most_animals]
    named: dict[str, list[int]] = {}
    for number, track in enumerate(tracks, 1):
        label = labels[track[0]]
        named[label if label and label not in named else f"untracked{number}"] = track
    return [replace(joined[track], animal=name) for name, track in named.items()]


def _sure_points(group: Instances) -> Array:
    return np.where(group.scores[..., None] > TUNING.sure, group.points, np.nan)


def _distance(first: Array, second: Array) -> Array:
    """Between instances (..., K, 2): the mean over the keypoints that both have, or else between their centres."""
    apart = np.linalg.norm(first - second, axis=-1)
    centres = np.linalg.norm(_mean(first, -2) - _mean(second, -2), axis=-1)
    return np.where(np.isfinite(apart).any(axis=-1), _mean(apart, -1), centres)


def _mean(values: Array, axis: int) -> Array:
    """Over those that are not NaN, without numpy's warning where none is."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)
