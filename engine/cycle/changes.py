"""Where one gait gives way to another, even when both repeat at the same rate."""

import numpy as np

from ..core import fourier
from ..core.arrays import Array, interpolated
from .phase import fit_loop

_SAMPLES = 16  # of a cycle
_LEAST_CYCLES = 2
_LEAST_LIKENESS = 0.5  # of the cycles on one side, or the difference may be noise
_UNLIKE = 0.6  # likeness across the change, over that on either side


def find_change(scores: Array, phase: Array) -> int | None:
    """The picture at which `scores` (K, C) start to trace another loop over `phase` (K,), or None."""
    count = int(phase[-1] - phase[0] + 0.25)
    if count < 2 * _LEAST_CYCLES:
        return None
    starts = np.linspace(phase[0], phase[-1] - 1, count)
    at = (starts[:, None] + np.arange(_SAMPLES) / _SAMPLES).ravel()
    cycles = interpolated(at, phase, scores).reshape(count, _SAMPLES, -1)
    cycles -= cycles.mean(axis=1, keepdims=True)
    cycles /= np.maximum(np.linalg.norm(cycles, axis=(1, 2), keepdims=True), 1e-12)
    flat = cycles.reshape(count, -1)
    likeness = np.max([flat @ np.roll(cycles, shift, axis=1).reshape(count, -1).T for shift in range(_SAMPLES)], axis=0)
    np.fill_diagonal(likeness, np.nan)

    def contrast(split: int) -> float:
        # Only the nearest cycles count, so that a slow turn or a third gait does not.
        before, after = slice(max(0, split - 4), split), slice(split, split + 4)
        within = min(np.nanmean(likeness[before, before]), np.nanmean(likeness[after, after]))
        return float(likeness[before, after].mean() / within) if within > _LEAST_LIKENESS else 1.0

    split = min(range(_LEAST_CYCLES, count - _LEAST_CYCLES + 1), key=contrast)
    if contrast(split) > _UNLIKE:
        return None
    offsets = phase - starts[split]
    sides = ((offsets < -0.3) & (offsets > -4), (offsets > 0.3) & (offsets < 4))
    before, after = (
        np.sum((scores - fourier.evaluate(fit_loop(scores, phase, 1.0 * side), phase)) ** 2, axis=1) for side in sides
    )
    near = np.flatnonzero(np.abs(offsets) < 1)
    return int(near[np.argmin(np.cumsum((before - after)[near]))]) + 1
