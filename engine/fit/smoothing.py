"""All frames of a tracked motion in one solve: smooth in time, with one set of proportions."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from ..core.arrays import Array
from .evidence import Evidence
from .optimiser import Linearised, levenberg_marquardt
from .proxy import ELEVATION, HEADING, PITCH, SIZE, Proxy, X, Z
from .terms import measure


@dataclass(frozen=True)
class SmoothingTuning:
    """A step is the expected change from one frame to the next at the reference rate."""

    reference_fps: float = 25.0  # at which the steps were chosen
    angle_step: float = 0.3  # of a joint's prior sigma
    speed_weight: float = 0.25  # small, so that a steady swing is hardly slowed
    acceleration_weight: float = 1.5  # against jitter, in squared steps
    shared_step: float = 0.01  # of what all frames share, such as the proportions
    widest_sigma: float = 0.8  # radians; a freer joint moves no faster for that
    place_step: float = 0.05  # animal sizes
    size_step: float = 0.008  # in log size
    heading_step: float = 0.025  # radians; small, as single frames show it poorly
    pitch_step: float = 0.05  # radians
    least_factor: float = 0.25  # on all steps at a high rate, where noise is left
    most_factor: float = 2.5  # and at a low one, where the smoothing should still hold


TUNING = SmoothingTuning()


def step_sigma(proxy: Proxy, fps: float) -> Array:
    """(Z,): how much each entry of the state usually changes from one frame to the next."""
    change = np.full(len(proxy.prior_mean), TUNING.shared_step)
    change[proxy.angles] = TUNING.angle_step * np.minimum(proxy.sigma[proxy.angles], TUNING.widest_sigma)
    change[proxy.columns("neck", "head", "tail")] /= 2
    change[X : Z + 1], change[SIZE] = TUNING.place_step, TUNING.size_step
    change[HEADING], change[PITCH] = TUNING.heading_step, TUNING.pitch_step
    return change * np.clip(TUNING.reference_fps / fps, TUNING.least_factor, TUNING.most_factor)


def smooth(
    proxy: Proxy,
    states: Array,
    evidence: Evidence,
    fps: float,
    loss_scale: float,
    steps: int,
    about: Array | float = 0.0,
) -> Array:
    """Levenberg-Marquardt on `states` (T, Z) in time order; the system is banded but for what all frames share.

    What is kept smooth is their difference from `about`.
    """
    is_shared = np.zeros(len(proxy.free), bool)
    is_shared[proxy.shape] = is_shared[ELEVATION] = True
    own, shared = np.flatnonzero(proxy.free & ~is_shared), np.flatnonzero(proxy.free & is_shared)
    count, width = len(states), len(own)
    roughness, weights = _roughness(evidence.frames), step_sigma(proxy, fps)[own] ** -2.0

    def evaluate(trial: Array) -> Linearised:
        terms, moved = measure(proxy, trial, evidence, loss_scale), (trial - about)[:, own]
        pull = roughness @ moved * weights
        terms.gradient[:, own] += pull
        return Linearised(trial, terms.cost.sum() + (pull * moved).sum(), terms.gradient, terms.hessian)

    def step(point: Linearised, damping: Array) -> Linearised:
        gradient, hessian = point.gradient, point.hessian
        band = np.zeros((2 * width + 1, count, width))
        for below in range(width):
            band[below, :, : width - below] = hessian[:, own[below:], own[: width - below]]
        for apart in range(min(3, count)):
            band[apart * width, : count - apart] += roughness.diagonal(apart)[:, None] * weights
        band[0] += damping
        coupling = hessian[:, own[:, None], shared].reshape(count * width, -1)
        sides = np.column_stack([gradient[:, own].ravel(), coupling])
        solved = solveh_banded(band.reshape(len(band), -1)[: count * width], sides, lower=True, check_finite=False)
        reduced = hessian[:, shared[:, None], shared].sum(axis=0) + count * damping * np.eye(len(shared))
        common = np.linalg.solve(
            reduced - coupling.T @ solved[:, 1:], gradient[:, shared].sum(axis=0) - coupling.T @ solved[:, 0]
        )
        trial = point.states.copy()
        trial[:, shared] -= common
        trial[:, own] -= (solved[:, 0] - solved[:, 1:] @ common).reshape(count, width)
        return evaluate(trial)

    states = states.copy()
    states[:, shared] = np.median(states[:, shared], axis=0)
    return levenberg_marquardt(evaluate(states), step, steps).states


def _roughness(frames: Array) -> sparse.csr_array:
    """The quadratic form (T, T) of acceleration, and a little of speed, for values on unevenly spaced frames."""
    count = len(frames)
    steps = (
        sparse.csr_array(sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count))
        if count > 1
        else None
    )
    if steps is None:
        return sparse.csr_array((1, 1))
    speed = sparse.diags_array(1 / np.diff(frames)) @ steps
    acceleration = speed[1:] - speed[:-1]
    return sparse.csr_array(
        TUNING.speed_weight * speed.T @ speed + TUNING.acceleration_weight * acceleration.T @ acceleration
    )
