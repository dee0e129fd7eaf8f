"""The whole stride as Fourier series over phase, fitted to the frames of all strides at once."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..core.arrays import Array
from .evidence import Evidence
from .ground import is_flying
from .model import limb_pairs
from .proxy import PITCH, SIZE, Proxy, X, Z
from .solver import FIRST_DAMPING, next_damping
from .start import TIGHT
from .terms import Terms, measure

HARMONICS = 5
ORDERS = np.repeat(np.arange(HARMONICS + 1), 2)[1:]
"""The harmonic of each coefficient: the mean, then a cosine and a sine for each."""
OFFSET_COLUMNS = [X, Z, SIZE]
_OFFSET_SIGMA = np.array([0.06, 0.06, 0.04, 0.015])  # the last is in strides
_WHOLE_BODY_SWAY = {X: 0.04, Z: 0.12, PITCH: 0.15}
_SMOOTHNESS = 3.0  # harmonic k of an angle is expected within this many of its standard deviations, over k squared
_TEMPLATE_SIGMA = 0.5  # radians between a leg's joint and its template step
_LOPSIDED = 6.0
_LIKENESS = {"symmetric": 0.06, "asymmetric": 0.16, "wing": 0.02}  # radians between left and right


@dataclass(frozen=True)
class FourierGait:
    """`series` (2 * HARMONICS + 1, Z) gives the state at any phase. In each pair of limbs the right does what the left
    did `lags` strides before. Each sample adds its `offsets` (T, 4) to the place across and up, the size and the phase.
    Where the masks say little, the legs keep to the series `template` that they started from.
    """

    series: Array
    lags: Array
    offsets: Array
    template: Array

    @staticmethod
    def through(series: Array, lags: Array) -> "FourierGait":
        return FourierGait(series, lags, np.zeros((0, 4)), series)

    def at(self, phases: Array) -> Array:
        return basis(phases) @ self.series

    def states(self, phases: Array) -> Array:
        states = self.at(phases + self.offsets[:, 3])
        states[:, OFFSET_COLUMNS] += self.offsets[:, :3]
        return states


@dataclass(frozen=True)
class Solved:
    """A gait with its mean `cost` for a sample, the share of it `by_pair` of limbs, and the outlines' `misfit`."""

    gait: FourierGait
    cost: float
    by_pair: Array
    misfit: float


def basis(phases: Array, derivative: bool = False) -> Array:
    """(T, coefficients)."""
    angles = 2 * np.pi * phases[:, None] * ORDERS - np.pi / 2 * ((np.arange(len(ORDERS)) % 2 == 0) & (ORDERS > 0))
    return -2 * np.pi * ORDERS * np.sin(angles) if derivative else np.cos(angles)


def series_through(phases: Array, states: Array, harmonics: int = HARMONICS) -> Array:
    """The series nearest to `states` (T, Z), kept calm where the `phases` leave gaps."""
    terms = basis(phases) * (harmonics >= ORDERS)
    calm = 1e-3 * len(phases) * ORDERS**2.0 + 1e-9
    return np.linalg.solve(terms.T @ terms + np.diag(calm), terms.T @ states)


def swapped(proxy: Proxy, gait: FourierGait, pairs: list[int]) -> FourierGait:
    """The gait with left and right exchanged in some pairs of limbs."""
    columns = proxy.exchanging([limb_pairs(proxy.figure.body.anatomy)[pair] for pair in pairs])
    lags = np.where(np.isin(np.arange(len(gait.lags)), pairs), -gait.lags, gait.lags)
    return FourierGait(gait.series[:, columns], lags, gait.offsets, gait.template[:, columns])


def solve(
    proxy: Proxy, gait: FourierGait, evidence: Evidence, phases: Array, symmetric: bool, loss_scale: float, steps: int
) -> Solved:
    """Levenberg-Marquardt on the series, the lags and the offsets."""
    active, stiffness = _freedom(proxy, symmetric, is_flying(proxy, gait.at(np.arange(12) / 12)))
    anatomy = proxy.figure.body.anatomy
    pairs = limb_pairs(anatomy)
    free_lags = [not symmetric and anatomy.limbs[left].kind != "wing" for left, _ in pairs]
    unknowns = np.flatnonzero(np.concatenate([active.ravel(), free_lags]))
    # The sharper the match, the less the template step and the other leg have to say.
    doubt = min(loss_scale / TIGHT, 1.0)
    template_weight = np.zeros(active.shape)
    template_weight[:, proxy.columns("girdle", "swing", "bend", "foot")] = (
        np.where(ORDERS, 0.5, 1.0)[:, None] * doubt**4 / _TEMPLATE_SIGMA**2
    )
    offset_weights = _OFFSET_SIGMA**-2.0

    def evaluate(trial: FourierGait) -> tuple[Solved, Terms, Array, Array]:
        terms = measure(proxy, trial.states(phases), evidence, loss_scale)
        errors, rows, owners = _likeness(proxy, trial, symmetric, doubt)
        rough = (stiffness * trial.series**2 + template_weight * (trial.series - trial.template) ** 2).sum(axis=0)
        cost = terms.cost.mean() + (trial.offsets**2 @ offset_weights).mean() + errors @ errors + rough.sum()
        by_limb = terms.by_part.mean(axis=0)[2:] + [
            rough[proxy.limb_columns(limb)].sum() for limb in range(len(anatomy.limbs))
        ]
        by_pair = np.array(
            [by_limb[list(pair)].sum() + (errors[owners == index] ** 2).sum() for index, pair in enumerate(pairs)]
        )
        return Solved(trial, float(cost), by_pair, float(np.median(terms.misfit))), terms, errors, rows[:, unknowns]

    held_means = np.where(proxy.free | (np.arange(len(proxy.free)) <= Z), gait.series[0], proxy.prior_mean)
    best = evaluate(replace(gait, series=np.vstack([held_means, gait.series[1:] * active[1:]])))
    damping = FIRST_DAMPING
    for _ in range(steps):
        solved, terms, errors, rows = best
        gait = solved.gait
        at = phases + gait.offsets[:, 3]
        waves = basis(at)

        # Each sample's offsets touch that sample only, so they are eliminated first.
        pushes = np.zeros((len(at), len(proxy.prior_mean), 4))
        pushes[:, OFFSET_COLUMNS, range(3)], pushes[..., 3] = 1.0, basis(at, derivative=True) @ gait.series
        coupling = terms.hessian @ pushes
        inverse = np.linalg.inv(pushes.transpose(0, 2, 1) @ coupling + np.diag(offset_weights + damping))
        offset_gradient = np.einsum("tzn,tz->tn", pushes, terms.gradient) + offset_weights * gait.offsets
        hessian = terms.hessian - coupling @ inverse @ coupling.transpose(0, 2, 1)
        gradient = terms.gradient - np.einsum("tzn,tnm,tm->tz", coupling, inverse, offset_gradient)

        products = (waves[:, :, None] * waves[:, None]).reshape(len(at), -1)
        blocks = (products.T @ hessian.reshape(len(at), -1) / len(at)).reshape(
            len(ORDERS), len(ORDERS), *hessian.shape[1:]
        )
        order, column = np.nonzero(active)
        system, slope = rows.T @ rows + damping * np.eye(len(unknowns)), rows.T @ errors
        system[: len(order), : len(order)] += blocks[order[:, None], order, column[:, None], column] + np.diag(
            (stiffness + template_weight)[active]
        )
        slope[: len(order)] += (
            waves.T @ gradient / len(at) + stiffness * gait.series + template_weight * (gait.series - gait.template)
        )[active]

        step = np.zeros(active.size + len(pairs))
        step[unknowns] = -cho_solve(cho_factor(system, check_finite=False), slope, check_finite=False)
        change = step[: active.size].reshape(active.shape)
        offset_step = -np.einsum(
            "tnm,tm->tn", inverse, offset_gradient + np.einsum("tzn,tz->tn", coupling, waves @ change)
        )
        trial = evaluate(
            FourierGait(
                gait.series + change, gait.lags + step[active.size :], gait.offsets + offset_step, gait.template
            )
        )
        improved = trial[0].cost < solved.cost
        damping = float(next_damping(damping, improved))
        if improved:
            best = trial
            if solved.cost - trial[0].cost < 5e-4 * solved.cost and damping < FIRST_DAMPING:
                break
    return best[0]


def _freedom(proxy: Proxy, symmetric: bool, flying: bool) -> tuple[Array, Array]:
    """Which coefficients of the series may change, and the weight of each one's square in the cost."""
    sway = np.zeros(len(proxy.prior_mean))
    sway[proxy.angles] = proxy.sigma[proxy.angles]
    sway[list(_WHOLE_BODY_SWAY)] = list(_WHOLE_BODY_SWAY.values())
    central = [*_WHOLE_BODY_SWAY, *proxy.columns("spine", "neck", "head", "tail")]
    sway[proxy.columns("neck", "head", "tail")] /= 2
    active = (sway > 0) | (ORDERS == 0)[:, None]
    active[:, central] = ((4 if symmetric else 3) >= ORDERS)[:, None]
    if flying:
        active[1:, proxy.columns("girdle", "swing", "bend", "foot")] = False
    active &= proxy.free
    roughness = np.tile(ORDERS[:, None] ** 2.0, len(sway))
    if symmetric:  # the trunk does much the same in both halves of the stride
        roughness[:, central] *= np.where(ORDERS % 2, _LOPSIDED, 0.5)[:, None]
    return active, active * (roughness / (_SMOOTHNESS * np.maximum(sway, 1e-6))) ** 2


def _likeness(proxy: Proxy, gait: FourierGait, symmetric: bool, doubt: float) -> tuple[Array, Array, Array]:
    """How each right joint differs from the left one a lag earlier: residuals, their derivatives by the series and the
    lags, and the pair of each.
    """
    anatomy = proxy.figure.body.anatomy
    even = np.arange(len(ORDERS)) / len(ORDERS)
    size = gait.series.size
    index = np.arange(size).reshape(gait.series.shape)
    errors, rows, owners = [np.zeros(0)], [np.zeros((0, size + len(gait.lags)))], [np.zeros(0, int)]
    for pair, (left, right) in enumerate(limb_pairs(anatomy)):
        kind = "wing" if anatomy.limbs[left].kind == "wing" else "symmetric" if symmetric else "asymmetric"
        weight = doubt / (_LIKENESS[kind] * np.sqrt(len(even)))
        now, earlier, rate = basis(even), basis(even - gait.lags[pair]), basis(even - gait.lags[pair], derivative=True)
        for one, other in zip(*proxy.twin_columns(left, right), strict=True):
            block = np.zeros((len(even), size + len(gait.lags)))
            block[:, index[:, other]], block[:, index[:, one]] = now, -earlier
            block[:, size + pair] = rate @ gait.series[:, one]
            rows.append(weight * block)
            errors.append(weight * (now @ gait.series[:, other] - earlier @ gait.series[:, one]))
            owners.append(np.full(len(even), pair))
    return np.concatenate(errors), np.concatenate(rows), np.concatenate(owners)
