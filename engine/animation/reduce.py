"""Few Bezier keys in place of a key on every frame."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solveh_banded

from ..core.arrays import Array
from ..core.curves import Curve
from ..core.progress import Progress, silent

_PRUNINGS = 6
_PINNED, _LOOSE = 1e6, 1e-4  # weights that hold a key's value or slope to the samples'


def reduce_curves(
    curves: list[Curve], tolerances: Array, frames: Array, leeway: Array, progress: Progress = silent
) -> list[Curve]:
    """Each dense curve within its own tolerance, which `leeway` scales on each of `frames`."""
    reduced: list[Curve] = []
    for curve, tolerance in zip(curves, tolerances, strict=True):
        progress(len(reduced) / len(curves), "Reducing keys")
        reduced.append(_reduce(curve, tolerance * np.interp(curve.frames, frames, leeway)))
    if all(len(curve.frames) == 1 for curve in reduced):  # the action keeps its length
        reduced[0] = replace(
            reduced[0], frames=np.unique(frames[[0, -1]]), values=reduced[0].values[[0, 0]][: len(frames)]
        )
    return reduced


def _reduce(curve: Curve, allowed: Array) -> Curve:
    frames, values = curve.frames.astype(float), curve.values.astype(float)
    if np.ptp(values) <= 0.5 * allowed.min():
        return replace(curve, frames=frames[:1], values=values[:1], handles=None)
    if curve.interpolation == "CONSTANT":
        keys = np.union1d(np.flatnonzero(np.diff(values)) + 1, [0, len(frames) - 1])
        return replace(curve, frames=frames[keys], values=values[keys])
    keys, values, slopes = fit_keys(frames, values, allowed, curve.cyclic)
    frames, thirds = frames[keys], np.diff(frames[keys]) / 3
    reach = np.stack([-np.append(thirds[-1], thirds), np.append(thirds, thirds[0])], axis=1)
    handles = np.stack([frames[:, None] + reach, values[:, None] + reach * slopes[:, None]], axis=-1)
    return replace(curve, frames=frames, values=values, interpolation="BEZIER", handles=handles)


def fit_keys(frames: Array, samples: Array, allowed: Array, cyclic: bool) -> tuple[Array, Array, Array]:
    """The indices, values and slopes (K,) of the keys of a smooth cubic spline within `allowed` of `samples` (T,).

    Keys are added where the least-squares spline is furthest off. Then a third of them are dropped in turn, and come
    back only where they are missed, usually at a better place.
    """
    slopes = np.gradient(samples, frames)
    if cyclic:
        slopes[[0, -1]] = (slopes[0] + slopes[-1]) / 2
    keys, found = np.array([0, len(frames) - 1]), []
    for pruning in range(_PRUNINGS + 1):
        while True:
            solved, fitted = _hermite(frames, samples, slopes, keys, cyclic)
            errors = np.abs(fitted - samples) / allowed
            off = (np.maximum(np.maximum.reduceat(errors, keys[:-1]), errors[keys[1:]]) > 1) & (np.diff(keys) > 1)
            if not off.any():
                break
            keys = np.union1d(keys, [_worst(errors, *span) for span in zip(keys[:-1][off], keys[1:][off], strict=True)])
        found.append((keys, solved[0::2], solved[1::2]))
        keys = np.delete(keys, np.arange(1 + pruning % 3, len(keys) - 1, 3))
    return min(found, key=lambda fit: len(fit[0]))


def _worst(errors: Array, start: int, stop: int) -> int:
    """The frame between two keys that most needs one; a key right beside another helps little."""
    inside = np.arange(start + 1, stop)
    return int(inside[np.argmax(errors[inside] * (inside - start) * (stop - inside))])


def _hermite(frames: Array, samples: Array, slopes: Array, keys: Array, cyclic: bool) -> tuple[Array, Array]:
    """The keys' values and slopes, interleaved (2K,), that fit the samples best; and the spline on all frames."""
    span = np.minimum(np.searchsorted(keys, np.arange(len(frames)), "right") - 1, len(keys) - 2)
    width = np.diff(frames[keys])[span]
    u = (frames - frames[keys][span]) / width
    v = 1 - u
    basis = np.stack([(1 + 2 * u) * v * v, width * u * v * v, (1 + 2 * v) * u * u, -width * u * u * v])
    banded = np.zeros((4, 2 * len(keys)))
    weights = banded[0]
    weights[:] = _LOOSE
    weights[[1, -1]] = _PINNED * len(frames) ** 2 if cyclic else _LOOSE
    crowded = np.diff(keys) == 1  # nothing lies between such keys, so they can simply be right, as the ends must be
    weights[0::2][np.append(crowded, True) | np.append(True, crowded)] = _PINNED
    wanted = weights * np.stack([samples[keys], slopes[keys]], axis=1).ravel()
    for row in range(4):
        at = slice(row, row + 2 * len(keys) - 2, 2)
        wanted[at] += np.add.reduceat(basis[row] * samples, keys[:-1])
        banded[: 4 - row, at] += np.add.reduceat(basis[row] * basis[row:], keys[:-1], axis=1)
    solved = solveh_banded(banded, wanted, lower=True, check_finite=False)
    return solved, np.sum(basis * solved[2 * span + np.arange(4)[:, None]], axis=0)
