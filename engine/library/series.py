"""Small tools for arrays whose first axis is time."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from ..core.arrays import Array
from ..core.signals import trend


@dataclass(frozen=True)
class GapTuning:
    travel_blur: float = 8.0  # frames; the mean of the points that are seen jumps as they come and go


TUNING = GapTuning()


def frames_at_rate(count: int, fps: float, rate: float) -> Array:
    """The fractional frames that sample `count` frames at `rate` a second."""
    return np.arange(int((count - 1) * rate / fps + 1e-6) + 1) * fps / rate


def smooth(values: Array, sigma: float) -> Array:
    """A Gaussian mean over `sigma` frames."""
    return gaussian_filter1d(np.asarray(values, float), max(sigma, 1e-3), axis=0, mode="reflect", truncate=3.0)


def rate_of(values: Array, fps: float) -> Array:
    """The derivative, per second."""
    return np.gradient(values, axis=0) * fps if len(values) > 1 else np.zeros_like(values)


def fill_gaps(points: Array) -> Array:
    """`points` (T, P, D) without NaN. A hidden point travels with the others; each must be seen at least once."""
    seen = np.asarray(np.isfinite(points).all(axis=-1))
    if seen.all():
        return points
    steps = np.diff(points, axis=0)
    both = seen[1:] & seen[:-1]
    moved = np.where(both[..., None], steps, 0).sum(axis=1) / np.maximum(both.sum(axis=1), 1)[:, None]
    moved = _bridge(moved, both.sum(axis=1) > 0) if both.any() else moved
    travel = np.concatenate([np.zeros((1, points.shape[2])), np.cumsum(moved, axis=0)])
    travel = trend(travel, TUNING.travel_blur)[:, None]
    carried = points - travel
    return np.stack([_bridge(carried[:, point], seen[:, point]) for point in range(seen.shape[1])], axis=1) + travel


def _bridge(values: Array, known: Array) -> Array:
    frames = np.flatnonzero(known)
    if len(frames) == 1:
        return np.repeat(values[frames], len(values), axis=0)
    with np.errstate(over="ignore"):  # it divides by slopes, and takes a vanishing one for level
        curve = PchipInterpolator(frames, values[frames])
    return curve(np.clip(np.arange(len(values)), frames[0], frames[-1]))
