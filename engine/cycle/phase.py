"""A steady phase, in cycles, from the repetitions and then from all the components at once."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..core import fourier
from ..core.arrays import Array


@dataclass(frozen=True)
class PhaseTuning:
    pace_change: float = 0.15  # the share by which an animal's pace usually changes within a cycle
    most_harmonics: int = 7  # of the mean loop; more would follow the noise of single strides
    rounds: int = 6  # of fitting the loop and sliding the pictures along it
    longest_slide: float = 0.1  # cycles in one round, as far as the loop's tangent holds
    pictures_per_harmonic: float = 2.2  # in one cycle: a little above the Nyquist limit
    samples_per_harmonic: int = 5  # in the whole stretch, so that each coefficient rests on more than two
    least_confidence: float = 0.1  # of a lag, so that a stretch of poor matches still has a pace
    lag_stiffness: float = 0.04  # the weight of a steady pace against the lags
    stiffness_limits: tuple[float, float] = (0.02, 0.15)  # of that weight against the slides; it grows with their noise
    outlier: int = 3  # times the median squared error, at which a picture counts half
    least_pace: float = 0.1  # of the mean pace, so that the phase always rises and can be inverted


TUNING = PhaseTuning()


def fit_loop(values: Array, phase: Array, weights: Array) -> Array:
    """Fourier coefficients (1 + 2 H, C) of `values` (K, C) over `phase`, with as many harmonics as the samples bear."""
    per_cycle = (len(phase) - 1) / (phase[-1] - phase[0])
    supported = min(per_cycle / TUNING.pictures_per_harmonic, weights.sum() / TUNING.samples_per_harmonic)
    count = int(np.clip(supported, 1, TUNING.most_harmonics))
    return fourier.fit(values, phase, count, weights, ridge=1e-3)


def explained(values: Array, phase: Array, usable: Array) -> float:
    """The share of the variance of `values` (K, C) that a loop over `phase` accounts for, beyond what chance would."""
    loop = fit_loop(values, phase, usable.astype(float))
    left = np.sum((values - fourier.evaluate(loop, phase))[usable] ** 2) / max(usable.sum() - len(loop), 1)
    return float(1 - left / max(values[usable].var(axis=0, ddof=1).sum(), 1e-12))


def from_lags(lags: Array, mismatch: Array, times: Array) -> Array:
    """The smoothest phase (K,) that gains one cycle across each of `lags` (K,), centred on its picture."""
    count = len(lags)
    lags = np.minimum(lags, count - 1)
    starts = np.clip(np.arange(count) - lags / 2, 0, count - 1 - lags)
    confidence = sparse.diags(np.clip(1 - mismatch, TUNING.least_confidence, 1))
    gains = confidence @ (interpolation(starts + lags, count) - interpolation(starts, count))
    bends = TUNING.lag_stiffness * _bends(times, float(np.median(lags)))
    anchor = sparse.diags(np.eye(1, count)[0])
    return rising(spsolve((gains.T @ gains + bends.T @ bends + anchor).tocsc(), gains.T @ confidence.diagonal()))


def refine(scores: Array, phase: Array, times: Array, usable: Array) -> Array:
    """Slide each picture along the mean loop of `scores` (K, C) to where it fits, as far as a steady pace allows."""
    bends = _bends(times, (len(phase) - 1) / (phase[-1] - phase[0]))
    weights = usable.astype(float)
    for _ in range(TUNING.rounds):
        loop = fit_loop(scores, phase, weights)
        residual = scores - fourier.evaluate(loop, phase)
        tangent = fourier.evaluate(loop, phase, derivative=True)
        errors, speeds = np.sum(residual**2, axis=1), np.sum(tangent**2, axis=1) + 1e-12
        weights = usable / (1 + (errors / (TUNING.outlier * np.median(errors[usable]) + 1e-12)) ** 2)
        slides = np.clip(np.sum(residual * tangent, axis=1) / speeds, -TUNING.longest_slide, TUNING.longest_slide)
        stiffness = np.clip(np.median(np.abs(np.diff(slides[usable]))) / TUNING.pace_change, *TUNING.stiffness_limits)
        confidence = weights * speeds / speeds.mean() + 1e-6
        system = sparse.diags(confidence) + stiffness**2 * bends.T @ bends
        phase = rising(spsolve(system.tocsc(), confidence * (phase + slides)))
    return phase


def interpolation(at: Array, count: int) -> sparse.csr_matrix:
    """Linear interpolation at fractional indices, as a matrix."""
    whole = np.minimum(at.astype(int), count - 2)
    rows = np.tile(np.arange(len(at)), 2)
    entries = np.concatenate([1 - (at - whole), at - whole])
    return sparse.csr_matrix((entries, (rows, np.concatenate([whole, whole + 1]))), (len(at), count))


def _bends(times: Array, period: float) -> sparse.csr_matrix:
    """The change of pace within a cycle of `period` pictures, as a matrix on the phase."""
    count, rates = len(times), np.median(np.diff(times)) / np.diff(times)
    pace = sparse.diags([-rates, rates], [0, 1], (count - 1, count)).tocsr()
    return (pace[1:] - pace[:-1]) * period**2


def rising(phase: Array) -> Array:
    steps = np.diff(phase)
    return phase[0] + np.concatenate([[0], np.cumsum(np.maximum(steps, TUNING.least_pace * abs(steps.mean()) + 1e-9))])
