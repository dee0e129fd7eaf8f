"""The `rbf` blend: radial basis functions over PC space, with switching models (Favreau et al., 2.4 and 3.2)."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..cycle.keys import gaussian
from .spline import merge_close


@dataclass(frozen=True)
class RbfTuning:
    models: int = 4  # that take turns through a stride, as in the paper
    handover: float = 0.25  # of a model's turn, in which it fades in so that the switch does not show
    cutoff: float = 3e-3  # of the largest singular value; smaller ones come from examples that look alike


TUNING = RbfTuning()


def rbf_weights(example_points: Array, points: Array) -> Array:
    """(T, M) weights of the examples at (M, C) for `points` (T, C), by eqs. 13 and 14.

    The paper's weights only sum to about one. What is missing goes to the mean pose, not to a pose of zeros.
    """
    inverse = np.linalg.pinv(gaussian(example_points, example_points), TUNING.cutoff, hermitian=True)
    weights = gaussian(points, example_points) @ inverse
    return weights + (1 - weights.sum(axis=1, keepdims=True)) / len(example_points)


def switching_weights(example_points: Array, example_phases: Array, points: Array, phases: Array) -> Array:
    """For gaits whose silhouette repeats twice a stride: four overlapping models, each of half the examples (eq. 19).

    A model hands over on reaching its last example. The phase says when that is, so that one missed key image does
    not leave the legs exchanged for good.
    """
    knots, shares = merge_close(example_phases)
    count = len(knots)
    size = min(count, max(-(-count // 2), 1 - (-count // TUNING.models)))
    members = (np.unique(np.arange(TUNING.models) * count // TUNING.models)[:, None] + np.arange(size)) % count
    models = np.array([rbf_weights(shares[own] @ example_points, points) @ shares[own] for own in members])
    ends = knots[members[:, -1]]
    since = (phases[:, None] - np.roll(ends, 1)) % 1
    active, frames = since.argmin(axis=1), np.arange(len(phases))
    turns = np.maximum((ends - np.roll(ends, 1)) % 1, 1e-9)
    taken_over = np.minimum(since[frames, active] / (TUNING.handover * turns[active]), 1)[:, None]
    return taken_over * models[active, frames] + (1 - taken_over) * models[active - 1, frames]


def limited(weights: Array, overshoot: float) -> Array:
    """Weights held within `overshoot` of [0, 1], which keeps poses near the examples' hull (6.1). Sums stay one."""
    clipped = np.clip(weights, -overshoot, 1 + overshoot)
    room = clipped + overshoot
    return clipped - (clipped.sum(axis=1, keepdims=True) - 1) * room / room.sum(axis=1, keepdims=True)
