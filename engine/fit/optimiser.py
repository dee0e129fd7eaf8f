"""Levenberg-Marquardt. Each problem solves its own damped normal equations, since each has its own sparsity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class Damping:
    """What is added to the diagonal of the Hessian, in cost per squared radian or animal size."""

    first: float = 10.0  # also the least after a failed step, which shows that the linearisation is poor
    least: float = 0.3  # nearest points change with every step, so a pure Gauss-Newton step overshoots
    decrease: float = 2.5  # divisor after a step that lowered the cost
    increase: float = 6.0  # factor after one that did not; large, as a fit has only a few steps


DAMPING = Damping()


class HasCost(Protocol):
    @property
    def cost(self) -> Any: ...


Point = TypeVar("Point", bound=HasCost)


@dataclass(frozen=True)
class Linearised:
    """`states` (T, Z) with half the `gradient` (T, Z) and half the `hessian` (T, Z, Z) of their `cost`."""

    states: Array
    cost: Any
    gradient: Array
    hessian: Array


def levenberg_marquardt(start: Point, step: Callable[[Point, Array], Point], steps: int, tolerance: float = 0) -> Point:
    """The cheapest point found. `step(point, damping)` takes one damped Gauss-Newton step and evaluates its end.

    A `cost` (T,) stands for T independent problems, each with its own damping; every field of the point is then an
    array (T, ...), and `start` is updated in place. A single problem ends early once a lightly damped step gains less
    than the share `tolerance` of its cost.
    """
    best, damping = start, np.full(np.shape(start.cost), DAMPING.first)
    for _ in range(steps):
        trial = step(best, damping)
        better = trial.cost < best.cost
        damping = np.where(
            better,
            np.maximum(damping / DAMPING.decrease, DAMPING.least),
            np.maximum(damping * DAMPING.increase, DAMPING.first),
        )
        if damping.ndim:
            for name, kept in vars(best).items():
                kept[better] = getattr(trial, name)[better]
        elif better:
            converged = best.cost - trial.cost < tolerance * best.cost and damping < DAMPING.first
            best = trial
            if converged:
                break
    return best
