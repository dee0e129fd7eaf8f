"""Few Bezier keys in place of a key on every frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import solveh_banded

from ..core.arrays import Array
from ..core.curves import Curve

_PINNED, _LOOSE = 1e6, 1e-6  # weights that hold a key's value or slope to the samples'


@dataclass(frozen=True)
class ReductionTuning:
    prunings: int = 3  # rounds that drop every third key, so that each key is questioned once
    few_keys: int = 12  # a curve with no more is also tried without each key, which takes a fit for each
    loose_w: float = 0.03  # the error allowed in a quaternion's W, for which X, Y and Z make up
    least_w: float = 0.3  # they cannot where W comes nearer to zero, so such a W is reduced like any curve


TUNING = ReductionTuning()


def reduce_curves(curves: list[Curve], allowed: list[Array], exact: Sequence[float] = ()) -> list[Curve]:
    """Each dense curve within its own `allowed` error on each of its keys, and unchanged on the frames `exact`."""
    # Blender normalises a quaternion, so W needs hardly a key if X, Y and Z make up for its error.
    ws = [index for index in range(len(curves)) if _is_steady_quaternion(curves[index : index + 4])]
    loose = _reduce([curves[w] for w in ws], [np.full(len(curves[w].frames), TUNING.loose_w) for w in ws], exact)
    scaled, reduced = list(curves), dict(zip(ws, loose, strict=True))
    for w, own in reduced.items():
        scale = _values(own, curves[w].frames) / curves[w].values
        scaled[w + 1 : w + 4] = [replace(axis, values=axis.values * scale) for axis in curves[w + 1 : w + 4]]
    rest = [index for index in range(len(curves)) if index not in reduced]
    reduced |= zip(rest, _reduce([scaled[own] for own in rest], [allowed[own] for own in rest], exact), strict=True)
    return [reduced[index] for index in range(len(curves))]


def _is_steady_quaternion(four: list[Curve]) -> bool:
    w = four[0]
    whole = [(curve.path, curve.index) for curve in four] == [(w.path, index) for index in range(4)]
    if not whole or not w.path.endswith("rotation_quaternion") or w.interpolation == "CONSTANT":
        return False
    steady = w.values.min() > TUNING.least_w or w.values.max() < -TUNING.least_w
    return steady and all(np.array_equal(curve.frames, w.frames) for curve in four)


def _values(curve: Curve, frames: Array) -> Array:
    if curve.handles is None:
        return np.interp(frames, curve.frames, curve.values)
    run, rise = (curve.handles[:, 1] - curve.handles[:, 0]).T
    return CubicHermiteSpline(curve.frames, curve.values, rise / run)(frames)


def _reduce(curves: list[Curve], allowed: list[Array], exact: Sequence[float]) -> list[Curve]:
    pinned = [np.isin(curve.frames, exact) for curve in curves]
    plain = [_without_spline(*own) for own in zip(curves, allowed, pinned, strict=True)]
    smooth = [index for index, own in enumerate(plain) if own is None]
    chosen = [curves[at] for at in smooth], [allowed[at] for at in smooth], [pinned[at] for at in smooth]
    splines = _splines(*chosen) if smooth else []
    return [own or splines.pop(0) for own in plain]


def _without_spline(curve: Curve, allowed: Array, pinned: Array) -> Curve | None:
    """A curve that one key can stand for, or one that moves in steps, reduced; None for any other."""
    values = curve.values.astype(float)
    level = values[pinned][0] if pinned.any() else values[0] + np.average(values - values[0], weights=allowed**-2.0)
    if (np.abs(values - level) <= np.where(pinned, 1e-7, allowed)).all():
        return replace(curve, frames=curve.frames[:1], values=np.array([level]), handles=None)
    if curve.interpolation == "CONSTANT":
        keys = np.union1d(np.flatnonzero(np.diff(values)) + 1, [0, len(values) - 1])
        return replace(curve, frames=curve.frames[keys], values=values[keys])
    return None


def _splines(curves: list[Curve], allowed: list[Array], pinned: list[Array]) -> list[Curve]:
    starts = np.cumsum([0, *(len(curve.frames) for curve in curves[:-1])])
    frames, samples = (np.concatenate([getattr(curve, own) for curve in curves]) for own in ("frames", "values"))
    cyclic = np.array([curve.cyclic for curve in curves])
    found = fit_keys(frames, samples, np.concatenate(allowed), cyclic, np.concatenate(pinned), starts)
    cuts, splines = np.searchsorted(found[0], starts[1:]), []
    for curve, keys, values, slopes in zip(curves, *(np.split(own, cuts) for own in found), strict=True):
        at, thirds = frames[keys].astype(float), np.diff(frames[keys]) / 3
        reach = np.stack([-np.append(thirds[-1], thirds), np.append(thirds, thirds[0])], axis=1)
        handles = np.stack([at[:, None] + reach, values[:, None] + reach * slopes[:, None]], axis=-1)
        splines.append(replace(curve, frames=at, values=values, interpolation="BEZIER", handles=handles))
    return splines


@dataclass(frozen=True)
class _Samples:
    """Curves laid end to end, so that one banded system fits them all. Each field is (N,).

    `owners` numbers each sample's curve. `fixed` samples must be keyed as they are, and on a `seam` the slope too.
    """

    frames: Array
    values: Array
    slopes: Array
    allowed: Array
    weights: Array
    owners: Array
    fixed: Array
    seam: Array

    def each(self, amounts: Array) -> Array:
        """(N,) the sum of `amounts` (N,) over each sample's curve."""
        return np.bincount(self.owners, amounts)[self.owners]

    def ranks(self, keyed: Array) -> Array:
        """(N,) each key's number on its own curve, from 0."""
        counts = np.cumsum(keyed)
        return counts - counts[np.searchsorted(self.owners, self.owners)]


def fit_keys(
    frames: Array,
    samples: Array,
    allowed: Array,
    cyclic: bool | Array,
    pinned: Array | None = None,
    starts: Array | None = None,
) -> tuple[Array, Array, Array]:
    """The indices, values and slopes (K,) of the keys of a smooth cubic spline within `allowed` of `samples` (N,).

    Keys are added where the least-squares spline is furthest off. Then a third of them are dropped in turn, and come
    back only where they are missed, usually at a better place. Samples that are `pinned` (N,) are keyed as they are.
    With `starts` (C,), the samples are those of C curves end to end, each of which may be `cyclic`.
    """
    own = _samples(frames.astype(float), samples.astype(float), allowed, cyclic, pinned, starts)
    keyed = best = _filled(own, own.fixed)
    for pruning in range(TUNING.prunings):
        keyed = _filled(own, own.fixed | keyed & (own.ranks(keyed) % 3 != (pruning + 1) % 3))
        best = np.where(own.each(keyed) < own.each(best), keyed, best)
    for rank in range(TUNING.few_keys - 2, 0, -1):  # a curve with few keys is tried without each
        trial = own.fixed | best & ((own.ranks(best) != rank) | (own.each(best) > TUNING.few_keys))
        if (trial != best).any():
            best = np.where(own.each(_hermite(own, trial)[1] > 1) == 0, trial, best)
    solved = _hermite(own, best)[0]
    return np.flatnonzero(best), solved[0:-2:2], solved[1:-2:2]


def _samples(
    frames: Array, values: Array, allowed: Array, cyclic: bool | Array, pinned: Array | None, starts: Array | None
) -> _Samples:
    firsts = np.zeros(1, int) if starts is None else starts
    lasts = np.append(firsts[1:], len(frames)) - 1
    owners, place = np.repeat(np.arange(len(firsts)), lasts + 1 - firsts), np.arange(len(frames))
    before, after = np.maximum(place - 1, firsts[owners]), np.minimum(place + 1, lasts[owners])
    slopes = (values[after] - values[before]) / (frames[after] - frames[before])
    ends = (place == before) | (place == after)
    seam = ends & np.broadcast_to(cyclic, len(firsts))[owners]
    slopes[seam] = ((slopes[firsts] + slopes[lasts]) / 2)[owners[seam]]
    weights = (np.minimum.reduceat(allowed, firsts)[owners] / allowed) ** 2
    return _Samples(frames, values, slopes, allowed, weights, owners, ends if pinned is None else ends | pinned, seam)


def _filled(own: _Samples, keyed: Array) -> Array:
    """`keyed` (N,) with the further keys that bring every sample within what is allowed."""
    place = np.arange(len(keyed))
    while True:
        errors, keys, span = _hermite(own, keyed)[1], np.flatnonzero(keyed), np.cumsum(keyed) - 1
        following = np.append(keys[1:], keys[-1])
        off = np.maximum(np.maximum.reduceat(errors, keys), errors[following]) > 1
        # A key right beside another helps little.
        need = (errors + 1e-9) * (place - keys[span]) * (following[span] - place) * off[span]
        if not need.any():
            return keyed
        keyed = keyed | (need == np.maximum.reduceat(need, keys)[span]) & (need > 0)


def _hermite(own: _Samples, keyed: Array) -> tuple[Array, Array]:
    """The best values and slopes of the keys, interleaved, with a spare key (2K + 2,); and errors over `allowed`."""
    keys, span = np.flatnonzero(keyed), np.cumsum(keyed) - 1
    width = np.diff(own.frames[keys], append=0.0)
    width = np.where(width > 0, width, 1.0)[span]  # a curve's last key has only its own sample
    u = (own.frames - own.frames[keys][span]) / width
    v = 1 - u
    basis = np.stack([(1 + 2 * u) * v * v, width * u * v * v, (1 + 2 * v) * u * u, -width * u * u * v])
    banded, wanted = np.zeros((4, 2 * len(keys) + 2)), np.zeros(2 * len(keys) + 2)
    crowded = np.diff(keys) == 1  # nothing lies between such keys, so they can simply be right
    held = own.fixed[keys] | np.append(crowded, False) | np.append(False, crowded)
    banded[0] = np.append(np.where(np.stack([held, own.seam[keys]], axis=1), _PINNED**2, _LOOSE), [1, 1])
    wanted[:-2] = banded[0, :-2] * np.stack([own.values[keys], own.slopes[keys]], axis=1).ravel()
    for row, weighted in enumerate(basis * own.weights):
        at = slice(row, row + 2 * len(keys), 2)
        wanted[at] += np.add.reduceat(weighted * own.values, keys)
        banded[: 4 - row, at] += np.add.reduceat(weighted * basis[row:], keys, axis=1)
    solved = solveh_banded(banded, wanted, lower=True, check_finite=False)
    fitted = np.sum(basis * solved[2 * span + np.arange(4)[:, None]], axis=0)
    return solved, np.abs(fitted - own.values) / own.allowed
