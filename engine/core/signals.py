"""Filters along time, the first axis. Widths are in frames."""

import functools

import numpy as np
from scipy import ndimage

from .arrays import Array, interpolated


def trend(values: Array, sigma: float) -> Array:
    """A Gaussian blur that keeps a steady drift right up to both ends."""
    values = np.array(values, float)
    if sigma <= 0 or len(values) < 3:
        return values
    time, total, mean_time, variance = _time_moments(len(values), float(sigma)).reshape(4, -1, *[1] * (values.ndim - 1))
    # A straight line is fitted around each frame, which in the middle of the clip is the plain blur.
    mean, moment = ndimage.gaussian_filter1d([values, time * values], sigma, axis=1, mode="constant") / total
    return mean + (moment - mean_time * mean) / variance * (time - mean_time)


@functools.lru_cache(maxsize=8)
def _time_moments(count: int, sigma: float) -> Array:
    """(4, T): each frame, and the weight, mean and variance of the frames that a Gaussian around it covers."""
    time = np.arange(count, dtype=float)
    total, first, second = ndimage.gaussian_filter1d([time**0, time, time**2], sigma, axis=1, mode="constant")
    return np.array([time, total, first / total, np.maximum(second / total - (first / total) ** 2, 1e-9)])


def weighted_mean(values: Array, weights: Array, sigma: float) -> Array:
    """The running mean (T, 3) of `values` (T, L, 3) by `weights` (T, L), bridging stretches without weight."""
    total = ndimage.gaussian_filter1d(weights.sum(axis=1).astype(float), sigma, mode="constant")
    sums = ndimage.gaussian_filter1d((values * weights[..., None]).sum(axis=1), sigma, axis=0, mode="constant")
    known = np.flatnonzero(total > 1e-3 * total.max())
    if not len(known):
        return np.zeros_like(sums)
    return interpolated(np.arange(len(sums)), known, sums[known] / total[known, None])


def envelope(values: Array, radius: float) -> Array:
    """A smooth curve that is nowhere below `values`, and equals zero far from any positive one."""
    size = 2 * max(1, round(radius)) + 1
    kernel = np.hanning(size + 2)[1:-1]
    widened = ndimage.maximum_filter1d(values, size, axis=0, mode="nearest")
    return ndimage.convolve1d(widened, kernel / kernel.sum(), axis=0, mode="nearest")
