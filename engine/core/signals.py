"""Filters along time, the first axis. Widths are in frames."""

import numpy as np
from scipy import ndimage

from .arrays import Array, interpolated


def trend(values: Array, sigma: float) -> Array:
    """A Gaussian blur that keeps a steady drift right up to both ends."""
    values = np.array(values, float)
    if sigma <= 0 or len(values) < 3:
        return values
    time = np.arange(len(values), dtype=float).reshape(-1, *[1] * (values.ndim - 1))

    def blurred(signal: Array) -> Array:
        return ndimage.gaussian_filter1d(signal, sigma, axis=0, mode="constant")

    # A straight line is fitted around each frame, which in the middle of the clip is the plain blur.
    total = blurred(np.ones_like(time))
    mean_time, mean = blurred(time) / total, blurred(values) / total
    variance = np.maximum(blurred(time**2) / total - mean_time**2, 1e-9)
    return mean + (blurred(time * values) / total - mean_time * mean) / variance * (time - mean_time)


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
