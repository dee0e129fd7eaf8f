"""Fitting states that do not depend on each other, and inverse kinematics on top of it."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Array
from .evidence import Evidence
from .optimiser import Linearised, levenberg_marquardt
from .posing import jacobian, pose
from .proxy import Proxy
from .terms import measure, priors


def descend(
    terms: Callable[[Array], tuple[Array, Array, Array]], states: Array, free: Array, steps: int
) -> tuple[Array, Array]:
    """Lower the cost of each of `states` (T, Z) by changing its `free` (Z,) entries; returns states and costs.

    `terms` gives the costs (T,), half their gradients (T, Z) and half their Hessians (T, Z, Z).
    """
    columns = np.flatnonzero(free)

    def step(point: Linearised, damping: Array) -> Linearised:
        system = point.hessian[:, columns[:, None], columns] + damping[:, None, None] * np.eye(len(columns))
        trial = point.states.copy()
        trial[:, columns] -= np.linalg.solve(system, point.gradient[:, columns, None])[..., 0]
        return Linearised(trial, *terms(trial))

    best = levenberg_marquardt(Linearised(states.copy(), *terms(states)), step, steps)
    return best.states, best.cost


def fit_frames(proxy: Proxy, states: Array, evidence: Evidence, loss_scale: float, steps: int) -> tuple[Array, Array]:
    """Fit each state to its own sample of the evidence."""

    def terms(trial: Array) -> tuple[Array, Array, Array]:
        found = measure(proxy, trial, evidence, loss_scale)
        return found.cost, found.gradient, found.hessian

    return descend(terms, states, proxy.free, steps)


def reach(proxy: Proxy, states: Array, precision: Array, goals: Array, weights: Array, steps: int = 10) -> Array:
    """Bring the limbs' tips to `goals` (T, L, 3), each coordinate by its inverse variance in `weights` (T, L, 3).

    The result stays near `states` by `precision` (Z,), and within the joints' limits.
    """
    count = len(states)
    points = np.broadcast_to(np.repeat(proxy.tips, 3), (count, 3 * len(proxy.tips)))
    directions = np.broadcast_to(np.tile(np.eye(3), (len(proxy.tips), 1)), (*points.shape, 3))
    weights = np.broadcast_to(weights, goals.shape).reshape(count, -1)

    def terms(trial: Array) -> tuple[Array, Array, Array]:
        posed = pose(proxy, trial)
        errors, rows = (
            (posed.points[:, proxy.tips] - goals).reshape(count, -1),
            jacobian(proxy, posed, points, directions),
        )
        cost, gradient, curvature = priors(proxy, trial, states, precision)
        hessian = (rows * weights[..., None]).transpose(0, 2, 1) @ rows + curvature
        return (
            cost + (weights * errors**2).sum(axis=1),
            gradient + np.einsum("trz,tr->tz", rows, weights * errors),
            hessian,
        )

    return descend(terms, states, proxy.free, steps)[0]
