"""Key images by the condition number (Favreau et al., 3.1)."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from .model import Cycle, Part


@dataclass(frozen=True)
class KeySearchTuning:
    starts: int = 6  # of the local search
    most_candidates: int = 1000  # frames; a long clip visits the same poses again and again
    local_candidates: int = 160  # among which the starts are improved first
    proof_budget: int = 60_000  # subsets of one size, beyond which the local result stands
    least_inner: float = 1.5  # strides that must remain for the keys to keep clear of a part's ends
    twin_likeness: float = 0.01  # strides for each unit of distance in PC space: it only decides between equal phases


TUNING = KeySearchTuning()


def with_keys(cycle: Cycle, part: Part, count: int | None) -> Part:
    """`part` with `count` keys in all. In a symmetric gait half of them are chosen, and the rest are their twins."""
    count = count or (8 if part.symmetric else 4)
    frames = part.start + np.flatnonzero(cycle.good[part.start : part.stop])
    # At a part's ends the phase is least sure, and the bake may be fading into another gait.
    inner = frames[np.minimum(frames - part.start, part.stop - 1 - frames) >= part.stride_frames / 2]
    if len(inner) >= 2 * count and np.ptp(inner) >= TUNING.least_inner * part.stride_frames:
        frames = inner
    if not part.symmetric:
        return replace(part, keys=tuple(frames[best_keys(cycle.coordinates[frames], count)].tolist()))
    chosen = frames[best_keys(cycle.coordinates[frames], (count + 1) // 2)].tolist()
    twins: list[tuple[int, int]] = []
    for key in chosen[: count // 2]:
        free = np.setdiff1d(frames, [*chosen, *(twin for _, twin in twins)])
        if len(free):
            twins.append((key, twin_among(cycle, key, free)))
    return replace(part, keys=tuple(sorted([*chosen, *(twin for _, twin in twins)])), twins=tuple(twins))


def twin_among(cycle: Cycle, key: int, frames: Array) -> int:
    """The frame that shows the key's silhouette with left and right exchanged.

    The paper takes the closest image at least three frames away, which can lie in the same half stride or a whole
    stride on. The phase says which frames are half a stride away, and the closest of those wins.
    """
    off_phase = np.abs((cycle.phase[frames] - cycle.phase[key]) % 1 - 0.5)
    apart = np.linalg.norm(cycle.coordinates[frames] - cycle.coordinates[key], axis=1)
    return int(frames[np.argmin(off_phase + TUNING.twin_likeness * apart)])


def gaussian(a: Array, b: Array) -> Array:
    """The paper's radial function (eq. 15, alpha = ln 2) between all points of `a` (P, C) and `b` (Q, C)."""
    return np.exp2(-np.sum((a[:, None] - b[None]) ** 2, axis=-1))


def condition(kernel: Array, subsets: Array) -> Array:
    """The condition number of H'H for each row of indices in `subsets`."""
    values = np.linalg.eigvalsh(kernel[subsets[:, :, None], subsets[:, None, :]])
    return (values[:, -1] / np.maximum(values[:, 0], 1e-15)) ** 2


def best_keys(points: Array, count: int) -> Array:
    """Indices of the `count` rows of `points` (K, C) with the least condition number.

    A local search finds a good set. No subset has a larger condition number than its superset, so that set's bounds a
    search which proves it or finds the best. Only when this outgrows its budget does the local result stand.
    """
    if count >= len(points):
        return np.arange(len(points))
    # Long clips visit the same poses again and again; a well-spread sample of them serves.
    candidates = _farthest_first(points, int(np.argmax(np.sum(points**2, axis=1))), TUNING.most_candidates)
    kernel = gaussian(points[candidates], points[candidates])
    few = max(TUNING.local_candidates, count + 1)
    starts = [
        _farthest_first(points[candidates[:few]], first, count) for first in range(min(TUNING.starts, len(candidates)))
    ]
    found = np.array([_swap_until_best(kernel[:few, :few], start) for start in starts])
    best = _swap_until_best(kernel, found[condition(kernel, found).argmin()])
    proven = _all_within(kernel, count, condition(kernel, best[None])[0] * (1 + 1e-9))
    if proven is not None and len(proven):
        best = proven[condition(kernel, proven).argmin()]
    return np.sort(candidates[best])


def _farthest_first(points: Array, first: int, count: int) -> Array:
    chosen, gaps = [first], np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        gaps = np.minimum(gaps, np.sum((points - points[chosen[-1]]) ** 2, axis=1))
        gaps[chosen[-1]] = -1
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


def _swap_until_best(kernel: Array, keys: Array) -> Array:
    best, unchanged, slot = condition(kernel, keys[None])[0], 0, 0
    while unchanged < len(keys):
        others = np.setdiff1d(np.arange(len(kernel)), keys)
        trials = np.tile(keys, (len(others), 1))
        trials[:, slot] = others
        costs = condition(kernel, trials)
        unchanged, slot = unchanged + 1, (slot + 1) % len(keys)
        if costs.min() < best * (1 - 1e-6):
            keys, best, unchanged = trials[costs.argmin()], costs.min(), 0
    return keys


def _all_within(kernel: Array, count: int, bound: float) -> Array | None:
    """Every subset of that size whose condition number is at most `bound`, or None if there are too many to try."""
    compatible = np.triu((1 + kernel) ** 2 <= bound * (1 - kernel) ** 2, 1)
    subsets = np.arange(len(kernel))[:, None]
    for size in range(1, count):
        following = compatible[subsets[:, 0]]
        for column in subsets.T[1:]:
            following &= compatible[column]
        following[following.sum(axis=1) < count - size] = False
        if following.sum() > TUNING.proof_budget:
            return None
        rows, added = np.nonzero(following)
        subsets = np.column_stack([subsets[rows], added])
        subsets = subsets[condition(kernel, subsets) <= bound]
    return subsets
