"""The `phase` blend: a periodic spline through the examples, over the stride phase."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ..core.arrays import Array


@dataclass(frozen=True)
class SplineTuning:
    closest_knots: float = 0.03  # strides; between closer knots a spline would swing wildly


TUNING = SplineTuning()


def merge_close(phases: Array) -> tuple[Array, Array]:
    """Rising knots (K,) within one stride, and the weights (K, M) that average the examples that share a knot.

    Examples from different strides can fall on nearly one phase and still differ.
    """
    order = np.argsort(phases % 1)
    gaps = np.diff(phases[order] % 1, append=phases[order[0]] % 1 + 1)
    order = np.roll(order, -1 - int(gaps.argmax()))
    along = (phases[order] - phases[order[0]] + 1e-9) % 1
    groups = [[0]]
    for index in range(1, len(order)):
        if along[index] - along[groups[-1][0]] < TUNING.closest_knots:
            groups[-1].append(index)
        else:
            groups.append([index])
    shares = np.zeros((len(groups), len(phases)))
    for share, group in zip(shares, groups, strict=True):
        share[order[group]] = 1 / len(group)
    return phases[order[0]] % 1 + shares[:, order] @ along - 1e-9, shares


def spline_weights(example_phases: Array, phases: Array) -> Array:
    """(T, M) weights of the M examples at `phases` (T,)."""
    knots, shares = merge_close(example_phases)
    return CubicSpline(np.append(knots, knots[0] + 1), np.vstack([shares, shares[:1]]), bc_type="periodic")(phases)


def widest_gap(example_phases: Array) -> float:
    """The longest part of the stride without an example."""
    phases = np.sort(example_phases % 1)
    return float(np.diff(phases, append=phases[0] + 1).max())
