"""Filters along time, the first axis. Widths are in frames."""

import numpy as np
from scipy import ndimage

from .arrays import Array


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
    spread = np.maximum(blurred(time**2) / total - mean_time**2, 1e-9)
    return mean + (blurred(time * values) / total - mean_time * mean) / spread * (time - mean_time)
