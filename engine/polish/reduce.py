"""Few Bezier keys in place of a key on every frame."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.linalg import solveh_banded

from ..arrays import Array
from ..curves import Curve

_PINNED, _NUDGED = 1e6, 1e-4  # weights that hold a key's value or slope to the samples'


def reduce_curves(curves: list[Curve], tolerances: Array) -> list[Curve]:
    """Each dense curve within its own tolerance on all its frames. The channels of one property share their keys."""
    shared = defaultdict(list)
    reduced = list(curves)
    for index, curve in enumerate(curves):
        if len(curve.frames) > 1 and np.ptp(curve.values) <= 0.1 * tolerances[index]:
            reduced[index] = replace(curve, frames=curve.frames[:1], values=curve.values[:1], handles=None)
        elif len(curve.frames) > 2 and curve.interpolation != "CONSTANT":
            shared[curve.path, curve.cyclic, curve.frames.tobytes()].append(index)
    for indices in shared.values():
        first = curves[indices[0]]
        samples = np.stack([curves[index].values for index in indices], axis=1).astype(float)
        keys, values, slopes = fit_keys(first.frames.astype(float), samples, tolerances[indices], first.cyclic)
        frames = first.frames[keys].astype(float)
        thirds = np.diff(frames) / 3
        reach = np.stack([-np.append(thirds[-1], thirds), np.append(thirds, thirds[0])], axis=1)
        for column, index in enumerate(indices):
            value = values[:, column]
            handles = np.stack([frames[:, None] + reach, value[:, None] + reach * slopes[:, column, None]], axis=-1)
            reduced[index] = replace(
                curves[index], frames=frames, values=value, interpolation="BEZIER", handles=handles
            )
    if curves and all(len(curve.frames) == 1 for curve in reduced):  # the action keeps its length
        reduced[0] = replace(curves[0], frames=curves[0].frames[[0, -1]], values=curves[0].values[[0, -1]])
    return reduced


def fit_keys(frames: Array, samples: Array, tolerances: Array, cyclic: bool) -> tuple[Array, Array, Array]:
    """Indices (K,), values (K, C) and slopes (K, C) of a smooth cubic spline within `tolerances` (C,) of `samples`.

    Keys are added where the least-squares spline is furthest off, then those that it can do without are dropped.
    """
    slopes = np.gradient(samples, frames, axis=0)
    if cyclic:
        slopes[[0, -1]] = (slopes[0] + slopes[-1]) / 2

    def fit(keys: Array) -> tuple[Array, Array]:
        solved, fitted = _hermite(frames, samples, slopes, keys, cyclic)
        return solved, (np.abs(fitted - samples) / tolerances).max(axis=1)

    keys, pruned = np.array([0, len(frames) - 1]), 0
    best = keys
    while True:
        solved, errors = fit(keys)
        worst = np.maximum.reduceat(errors, keys[:-1])
        spans = np.maximum(worst, errors[keys[1:]])
        added = [
            start + 1 + np.argmax(errors[start + 1 : stop] * np.hanning(stop - start + 1)[1:-1])
            for start, stop in zip(keys[:-1][spans > 1], keys[1:][spans > 1], strict=True)
            if stop - start > 1
        ]
        if added:
            keys = np.union1d(keys, added)
            continue
        if pruned == 0 or len(keys) < len(best):
            best, result = keys, solved
        idle = np.flatnonzero(np.maximum(spans[:-1], spans[1:]) < 0.6) + 1
        idle = idle[idle % 2 == pruned % 2]
        if pruned == 2:
            return best, result[0::2], result[1::2]
        keys, pruned = np.delete(keys, idle), pruned + 1


def _hermite(frames: Array, samples: Array, slopes: Array, keys: Array, cyclic: bool) -> tuple[Array, Array]:
    """The keys' values and slopes, interleaved (2K, C), that fit the samples best; and the spline on all frames."""
    span = np.minimum(np.searchsorted(keys, np.arange(len(frames)), "right") - 1, len(keys) - 2)
    width = np.diff(frames[keys])[span]
    u = (frames - frames[keys][span]) / width
    basis = np.stack(
        [(1 + 2 * u) * (1 - u) ** 2, width * u * (1 - u) ** 2, u * u * (3 - 2 * u), width * u * u * (u - 1)]
    )
    count = 2 * len(keys)
    weights = np.full(count, _NUDGED)
    weights[[0, -2]] = _PINNED
    weights[[1, -1]] = _PINNED * len(frames) ** 2 if cyclic else _NUDGED
    crowded = np.diff(keys) == 1  # nothing lies between such keys, so they can simply be right
    weights[0::2][np.append(crowded, False) | np.append(False, crowded)] = _PINNED
    banded = np.zeros((4, count))
    banded[0] = weights
    wanted = weights[:, None] * np.stack([samples[keys], slopes[keys]], axis=1).reshape(count, -1)
    for row in range(4):
        at = np.arange(len(keys) - 1) * 2 + row
        wanted[at] += np.add.reduceat(basis[row, :, None] * samples, keys[:-1])
        banded[: 4 - row, at] += np.add.reduceat(basis[row] * basis[row:], keys[:-1], axis=1)
    solved = solveh_banded(banded, wanted, lower=True, check_finite=False)
    return solved, np.einsum("rt,rtc->tc", basis, solved[2 * span + np.arange(4)[:, None]])
