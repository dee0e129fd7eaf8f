"""A video's frame times and its rate, from time stamps that may be rounded, missing or out of order."""

import numpy as np

from ...core.arrays import Array


def increasing(times: Array, nominal_step: float) -> Array:
    """Times that always increase: a step that is unknown or goes back becomes the nominal one."""
    steps = np.diff(times)
    return np.concatenate([[0.0], np.cumsum(np.where(steps > 0, steps, nominal_step))])


def mean_rate(times: Array, nominal: float) -> float:
    """The mean rate without the pauses; the file's nominal rate where that is the same but for rounding."""
    steps = np.diff(times)
    if not len(steps):
        return float(nominal)
    measured = 1 / steps[steps < 3.5 * np.median(steps)].mean()
    return float(nominal if abs(measured / nominal - 1) < 0.01 else measured)
