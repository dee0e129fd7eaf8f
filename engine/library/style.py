"""Urtasun et al.: strides as PCA weights, and a new subject as a mix of the known ones that follows them over speed."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline

from ..core.arrays import Array

Mode = Literal["auto", "blend", "residual"]


@dataclass(frozen=True)
class StyleTuning:
    kept_variance: float = 0.99  # the share that the principal components explain
    most_components: int = 40  # which bounds the time for a large library
    same_speed: float = 1.12  # strides closer in speed make one knot; a spline through near twins would swing wildly
    reach: float = 0.25  # how far past its speeds, as a share of their range, a trend is followed


TUNING = StyleTuning()


@dataclass(frozen=True)
class Strides:
    """C strides: `values` (C, PHASES, P, 3), `speeds` (C,) in m/s, `lengths` (C,) in sizes, and who made each."""

    values: Array
    speeds: Array
    lengths: Array
    subjects: Array

    def where(self, chosen: Array) -> "Strides":
        return Strides(self.values[chosen], self.speeds[chosen], self.lengths[chosen], self.subjects[chosen])


def joined(parts: Sequence[Strides]) -> Strides:
    return Strides(*(np.concatenate([getattr(part, name) for part in parts]) for name in Strides.__annotations__))


def _knots(speeds: Array, states: Array) -> tuple[Array, Array]:
    """Mean speeds (K,) and mean states (K, S) of the groups of like speed."""
    groups: list[list[int]] = []
    for stride in np.argsort(speeds):
        if groups and speeds[stride] <= TUNING.same_speed * speeds[groups[-1][0]]:
            groups[-1].append(stride)
        else:
            groups.append([stride])
    return np.array([speeds[group].mean() for group in groups]), np.array([states[group].mean(0) for group in groups])


class Style:
    """The `mean` stride, `basis` (M, PHASES, P, 3) and `variances` (M,), and each subject's path over speed.

    A state (M + 1,) is a stride's PCA weights and the log of its length.
    """

    def __init__(self, strides: Strides) -> None:
        self.mean = strides.values.mean(axis=0)
        centred = (strides.values - self.mean).reshape(len(strides.values), -1)
        energies, mixes = np.linalg.eigh(centred @ centred.T)
        energies, mixes = np.maximum(energies[::-1], 1e-12), mixes[:, ::-1]
        count = min(
            int(np.searchsorted(np.cumsum(energies) / energies.sum(), TUNING.kept_variance)) + 1, TUNING.most_components
        )
        self.variances = energies[:count] / len(centred)
        self.basis = (mixes[:, :count].T @ centred / np.sqrt(energies[:count, None])).reshape(-1, *self.mean.shape)
        self.slowest, self.fastest = float(strides.speeds.min()), float(strides.speeds.max())
        states = np.column_stack([self.project(strides.values), np.log(strides.lengths)])
        own = [strides.subjects == subject for subject in np.unique(strides.subjects)]
        self._knots = [_knots(strides.speeds[rows], states[rows]) for rows in own]
        apart = np.concatenate([speeds - speeds.mean() for speeds, _ in self._knots])
        change = np.concatenate([values - values.mean(axis=0) for _, values in self._knots])
        self._slope = apart @ change / max(float(apart @ apart), 1e-12)
        self._splines = [CubicSpline(*knots, bc_type="natural") if len(knots[0]) > 1 else None for knots in self._knots]

    def project(self, strides: Array) -> Array:
        """PCA weights (..., M), eq. 5."""
        flat = (strides - self.mean).reshape(*strides.shape[:-3], -1)
        return flat @ self.basis.reshape(len(self.basis), -1).T

    def distance(self, a: Array, b: Array) -> Array:
        """Between PCA weights or states, eq. 6."""
        apart = a[..., : len(self.variances)] - b[..., : len(self.variances)]
        return np.sqrt(apart**2 @ self.variances**2 / np.sum(self.variances**2))

    def states(self, speeds: Array | float) -> Array:
        """Every subject's state (subjects, ..., M + 1). Beyond its own speeds a subject follows the common trend."""
        margin = TUNING.reach * (self.fastest - self.slowest)
        speeds = np.clip(speeds, self.slowest - margin, self.fastest + margin)
        paths = []
        for (knots, values), spline in zip(self._knots, self._splines, strict=True):
            inside = np.clip(speeds, knots[0], knots[-1])
            paths.append((spline(inside) if spline else values[0]) + (speeds - inside)[..., None] * self._slope)
        return np.array(paths)

    def likeness(self, weights: Array, known: Array) -> Array:
        """Each `known` subject's share in the observed `weights`, eq. 7. One who is in the library gets all of it."""
        inverse = 1 / np.maximum(self.distance(known, weights), 1e-9 * np.sqrt(self.variances[0]))
        return inverse / inverse.sum()

    def predict(self, state: Array, speed: float, wanted: Array | float, mode: Mode) -> Array:
        """The states (..., M + 1) at the `wanted` speeds of a subject observed in `state` at `speed`.

        "blend" is eq. 8; "residual" adds what that blend misses at the observed speed.
        """
        return self._mixed(state, self.states(speed), self.states(wanted), mode)

    def _mixed(self, state: Array, before: Array, after: Array, mode: Mode) -> Array:
        shares = self.likeness(state, before)
        return np.tensordot(shares, after, 1) + (state - shares @ before if mode == "residual" else 0)

    def better_mode(self) -> Mode:
        """The mode that better predicts each subject of the library from the others."""
        errors: dict[Mode, float] = {"residual": 0.0, "blend": 0.0}
        for subject, (speeds, values) in enumerate(self._knots if len(self._knots) > 1 else []):
            others = np.delete(self.states(speeds), subject, axis=0)
            for (seen, wanted), mode in itertools.product(itertools.permutations(range(len(speeds)), 2), errors):
                guess = self._mixed(values[seen], others[:, seen], others[:, wanted], mode)
                errors[mode] += float(self.distance(guess, values[wanted]))
        return min(errors, key=errors.__getitem__)
