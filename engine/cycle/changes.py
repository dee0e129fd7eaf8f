"""Where one gait gives way to another, even when both repeat at the same rate."""

from dataclasses import dataclass

import numpy as np

from ..core import fourier
from ..core.arrays import Array, interpolated
from .phase import fit_loop


@dataclass(frozen=True)
class GaitChangeTuning:
    samples: int = 16  # of a cycle
    least_cycles: int = 2  # on each side of a change
    least_likeness: float = 0.5  # of the cycles on one side, or the difference may be noise
    unlike: float = 0.6  # likeness across the change, over that on either side
    compared: int = 4  # cycles on each side, so that a slow turn or a third gait does not count
    unsure: float = 0.3  # cycles about the change that belong to neither gait's loop


TUNING = GaitChangeTuning()


def find_change(scores: Array, phase: Array) -> int | None:
    """The picture at which `scores` (K, C) start to trace another loop over `phase` (K,), or None."""
    count = int(phase[-1] - phase[0] + 0.25)
    if count < 2 * TUNING.least_cycles:
        return None
    starts = np.linspace(phase[0], phase[-1] - 1, count)
    at = (starts[:, None] + np.arange(TUNING.samples) / TUNING.samples).ravel()
    cycles = interpolated(at, phase, scores).reshape(count, TUNING.samples, -1)
    cycles -= cycles.mean(axis=1, keepdims=True)
    cycles /= np.maximum(np.linalg.norm(cycles, axis=(1, 2), keepdims=True), 1e-12)
    flat = cycles.reshape(count, -1)
    likeness = np.max(
        [flat @ np.roll(cycles, shift, axis=1).reshape(count, -1).T for shift in range(TUNING.samples)], axis=0
    )
    np.fill_diagonal(likeness, np.nan)

    def contrast(split: int) -> float:
        # Only the nearest cycles count, so that a slow turn or a third gait does not.
        before, after = slice(max(0, split - TUNING.compared), split), slice(split, split + TUNING.compared)
        within = min(np.nanmean(likeness[before, before]), np.nanmean(likeness[after, after]))
        return float(likeness[before, after].mean() / within) if within > TUNING.least_likeness else 1.0

    split = min(range(TUNING.least_cycles, count - TUNING.least_cycles + 1), key=contrast)
    if contrast(split) > TUNING.unlike:
        return None
    offsets = phase - starts[split]
    sides = ((offsets < -TUNING.unsure) & (offsets > -4), (offsets > TUNING.unsure) & (offsets < 4))
    before, after = (
        np.sum((scores - fourier.evaluate(fit_loop(scores, phase, 1.0 * side), phase)) ** 2, axis=1) for side in sides
    )
    near = np.flatnonzero(np.abs(offsets) < 1)
    return int(near[np.argmin(np.cumsum((before - after)[near]))]) + 1
