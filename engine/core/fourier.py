"""Closed loops as Fourier series over a phase that counts cycles.

A series of H harmonics is an array (2 H + 1, ...): the mean, then a cosine and a sine for each harmonic.
"""

import numpy as np

from .arrays import Array


def orders(harmonics: int) -> Array:
    """(2 H + 1,): the harmonic of each coefficient."""
    return np.repeat(np.arange(harmonics + 1), 2)[1:]


def basis(phases: Array, harmonics: int, derivative: bool = False) -> Array:
    """(T, 2 H + 1): each coefficient's wave at `phases` (T,), or its slope per cycle."""
    order = orders(harmonics)
    is_sine = (np.arange(len(order)) % 2 == 0) & (order > 0)
    angles = 2 * np.pi * phases[:, None] * order - np.pi / 2 * is_sine
    return -2 * np.pi * order * np.sin(angles) if derivative else np.cos(angles)


def evaluate(series: Array, phases: Array, derivative: bool = False) -> Array:
    """(T, C): the values of `series` (2 H + 1, C) at `phases` (T,), or their slopes per cycle."""
    return basis(phases, len(series) // 2, derivative) @ series


def fit(
    values: Array, phases: Array, harmonics: int, weights: Array | float = 1.0, ridge: Array | float = 1e-9
) -> Array:
    """The least-squares series (2 H + 1, C) through `values` (T, C) with `weights` (T,).

    `ridge` (2 H + 1,) weighs each coefficient's square, which keeps the curve calm where the phases leave gaps.
    """
    waves = basis(phases, harmonics)
    weighted = waves.T * weights
    return np.linalg.solve(weighted @ waves + ridge * np.eye(waves.shape[1]), weighted @ values)


def delayed(values: Array, cycles: float) -> Array:
    """One period (T, ...) of a signal, later by a part of the period that need not be a whole sample."""
    if (cycles * len(values)).is_integer():
        return np.roll(values, int(cycles * len(values)), axis=0)
    spectrum = np.fft.rfft(values, axis=0)
    turn = np.exp(-2j * np.pi * cycles * np.arange(len(spectrum))).reshape(-1, *[1] * (values.ndim - 1))
    return np.fft.irfft(spectrum * turn, len(values), axis=0)
