"""The whole stride as Fourier series over phase, fitted to the frames of all strides at once."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..core import fourier
from ..core.arrays import Array
from .evidence import Evidence
from .ground import is_flying
from .model import FIRST_LIMB, limb_pairs
from .optimiser import levenberg_marquardt
from .proxy import HEADING, PITCH, SIZE, Proxy, X, Z
from .start import TIGHT
from .terms import Terms, measure

HARMONICS = 5
ORDERS = fourier.orders(HARMONICS)
"""The harmonic of each coefficient: the mean, then a cosine and a sine for each."""
OFFSET_COLUMNS = [X, Z, SIZE]
_SWAYING = [X, Z, PITCH]


@dataclass(frozen=True)
class PeriodicTuning:
    """Angles are in radians."""

    smoothness: float = 3.0  # harmonic k of an angle is expected within this many of its sigmas, over k squared
    template_sigma: float = 0.5  # radians between a leg's joint and its template step
    converged: float = 5e-4  # the share of the cost that a step must gain
    held: float = 1e4  # factor on the inverse variance of an offset that is to stay 0
    lopsided: float = 6.0  # factor against the trunk's odd harmonics in a symmetric gait, whose two halves are alike
    # Of a sample's place across and up in animal sizes, its log size, and its phase in strides.
    offset_sigmas: tuple[float, ...] = (0.06, 0.06, 0.04, 0.015)
    # The whole body's through a stride: along and up in animal sizes, and its pitch.
    body_sway: tuple[float, ...] = (0.04, 0.12, 0.15)
    symmetric_sigma: float = 0.06  # between a left and a right leg, a lag apart, in a walk or trot
    asymmetric_sigma: float = 0.16  # the same in a gallop, whose leading leg does more
    wing_sigma: float = 0.02  # and between two wings


TUNING = PeriodicTuning()


@dataclass(frozen=True)
class FourierGait:
    """`series` (2 * HARMONICS + 1, Z) gives the state at any phase. In each pair of limbs the right does what the left
    did `lags` strides before. Each sample adds its `offsets` (T, 4) to the place across and up, the size and the phase.
    Where the masks say little, the legs keep to the series `template` that they started from. An animal that turns
    adds `turns` (T,) to each sample's heading. The samples `corrected` (T,) by the user keep their size and phase,
    or the correction would be met by shrinking them or shifting them in time, and would not show.
    """

    series: Array
    lags: Array
    offsets: Array
    template: Array
    turns: Array | float = 0.0
    corrected: Array | bool = False

    @staticmethod
    def through(series: Array, lags: Array) -> "FourierGait":
        return FourierGait(series, lags, np.zeros((0, 4)), series)

    @property
    def offset_weights(self) -> Array:
        """(T, 4): the inverse variances of the `offsets`."""
        weights = np.tile(np.array(TUNING.offset_sigmas) ** -2.0, (len(self.offsets), 1))
        weights[:, 2:] *= np.where(np.reshape(self.corrected, (-1, 1)), TUNING.held, 1.0)
        return weights

    def at(self, phases: Array) -> Array:
        return basis(phases) @ self.series

    def states(self, phases: Array) -> Array:
        states = self.at(phases + self.offsets[:, 3])
        states[:, OFFSET_COLUMNS] += self.offsets[:, :3]
        states[:, HEADING] += self.turns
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
    return fourier.basis(phases, HARMONICS, derivative)


def series_through(phases: Array, states: Array, harmonics: int = HARMONICS) -> Array:
    """The series nearest to `states` (T, Z), kept calm where the `phases` leave gaps. Higher harmonics are 0."""
    series = fourier.fit(states, phases, harmonics, ridge=1e-3 * len(phases) * fourier.orders(harmonics) ** 2.0 + 1e-9)
    return np.pad(series, ((0, len(ORDERS) - len(series)), (0, 0)))


def swapped(proxy: Proxy, gait: FourierGait, pairs: list[int]) -> FourierGait:
    """The gait with left and right exchanged in some pairs of limbs."""
    columns = proxy.exchanging([limb_pairs(proxy.figure.body.anatomy)[pair] for pair in pairs])
    lags = np.where(np.isin(np.arange(len(gait.lags)), pairs), -gait.lags, gait.lags)
    return replace(gait, series=gait.series[:, columns], lags=lags, template=gait.template[:, columns])


def solve(
    proxy: Proxy, gait: FourierGait, evidence: Evidence, phases: Array, symmetric: bool, loss_scale: float, steps: int
) -> Solved:
    """Levenberg-Marquardt on the series, the lags and the offsets."""
    flying = is_flying(proxy, gait.at(np.arange(12) / 12))
    system = _StrideSystem(proxy, evidence, phases, symmetric, loss_scale, flying)
    means = np.where(proxy.free | (np.arange(len(proxy.free)) <= Z), gait.series[0], proxy.prior_mean)
    first = system.evaluate(replace(gait, series=np.vstack([means, gait.series[1:] * system.active[1:]])))
    best = levenberg_marquardt(first, system.step, steps, TUNING.converged)
    return Solved(best.gait, best.cost, best.by_pair, best.misfit)


@dataclass(frozen=True)
class _Evaluated(Solved):
    """With the samples' `terms`, and the `errors` between left and right with their derivatives `rows`."""

    terms: Terms
    errors: Array
    rows: Array


class _StrideSystem:
    """The cost of a gait and its normal equations. The unknowns are the `active` coefficients, then the free lags."""

    def __init__(
        self, proxy: Proxy, evidence: Evidence, phases: Array, symmetric: bool, loss_scale: float, flying: bool
    ) -> None:
        self.proxy, self.evidence, self.phases = proxy, evidence, phases
        self.symmetric, self.loss_scale = symmetric, loss_scale
        self.active, self.stiffness = _freedom(proxy, symmetric, flying)
        anatomy = proxy.figure.body.anatomy
        self.pairs = limb_pairs(anatomy)
        free_lags = [not symmetric and anatomy.limbs[left].kind != "wing" for left, _ in self.pairs]
        self.unknowns = np.flatnonzero(np.concatenate([self.active.ravel(), free_lags]))
        # The sharper the match, the less the template step and the other leg have to say.
        self.doubt = min(loss_scale / TIGHT, 1.0)
        self.template_weight = np.zeros(self.active.shape)
        self.template_weight[:, proxy.columns("girdle", "swing", "bend", "foot")] = (
            np.where(ORDERS, 0.5, 1.0)[:, None] * self.doubt**4 / TUNING.template_sigma**2
        )

    def evaluate(self, gait: FourierGait) -> _Evaluated:
        proxy = self.proxy
        terms = measure(proxy, gait.states(self.phases), self.evidence, self.loss_scale)
        errors, rows, owners = _likeness(proxy, gait, self.symmetric, self.doubt)
        prior = (self.stiffness * gait.series**2 + self.template_weight * (gait.series - gait.template) ** 2).sum(
            axis=0
        )
        offsets = (gait.offsets**2 * gait.offset_weights).sum(axis=1)
        cost = (terms.cost + offsets).mean() + errors @ errors + prior.sum()
        by_limb = terms.by_part.mean(axis=0)[FIRST_LIMB:] + [
            prior[proxy.limb_columns(limb)].sum() for limb in range(len(proxy.tips))
        ]
        by_pair = np.array(
            [by_limb[list(pair)].sum() + (errors[owners == index] ** 2).sum() for index, pair in enumerate(self.pairs)]
        )
        misfit = float(np.median(terms.misfit))
        return _Evaluated(gait, float(cost), by_pair, misfit, terms, errors, rows[:, self.unknowns])

    def step(self, point: _Evaluated, damping: Array) -> _Evaluated:
        """Each sample's offsets touch that sample only, so they are eliminated first (a Schur complement)."""
        gait, terms, weights = point.gait, point.terms, point.gait.offset_weights
        at = self.phases + gait.offsets[:, 3]
        waves = basis(at)
        by_offset = np.zeros((len(at), len(self.proxy.prior_mean), 4))
        by_offset[:, OFFSET_COLUMNS, range(3)], by_offset[..., 3] = 1.0, basis(at, derivative=True) @ gait.series
        coupling = terms.hessian @ by_offset
        inverse = np.linalg.inv(by_offset.transpose(0, 2, 1) @ coupling + np.eye(4) * (weights + damping)[:, None])
        offset_gradient = np.einsum("tzn,tz->tn", by_offset, terms.gradient) + weights * gait.offsets
        hessian = terms.hessian - coupling @ inverse @ coupling.transpose(0, 2, 1)
        gradient = terms.gradient - np.einsum("tzn,tnm,tm->tz", coupling, inverse, offset_gradient)

        change, lag_change = self._solve_series(point, waves, gradient, hessian, damping)
        offset_gradient += np.einsum("tzn,tz->tn", coupling, waves @ change)
        offsets = gait.offsets - np.einsum("tnm,tm->tn", inverse, offset_gradient)
        return self.evaluate(replace(gait, series=gait.series + change, lags=gait.lags + lag_change, offsets=offsets))

    def _solve_series(
        self, point: _Evaluated, waves: Array, gradient: Array, hessian: Array, damping: Array
    ) -> tuple[Array, Array]:
        """The changes of the series and of the lags, from the samples' `gradient` (T, Z) and `hessian` (T, Z, Z)."""
        gait, active, count = point.gait, self.active, len(waves)
        products = (waves[:, :, None] * waves[:, None]).reshape(count, -1)
        blocks = (products.T @ hessian.reshape(count, -1) / count).reshape(len(ORDERS), len(ORDERS), *hessian.shape[1:])
        order, column = np.nonzero(active)
        system, slope = point.rows.T @ point.rows + damping * np.eye(len(self.unknowns)), point.rows.T @ point.errors
        prior = np.diag((self.stiffness + self.template_weight)[active])
        system[: len(order), : len(order)] += blocks[order[:, None], order, column[:, None], column] + prior
        pull = self.stiffness * gait.series + self.template_weight * (gait.series - gait.template)
        slope[: len(order)] += (waves.T @ gradient / count + pull)[active]
        step = np.zeros(active.size + len(self.pairs))
        step[self.unknowns] = -cho_solve(cho_factor(system, check_finite=False), slope, check_finite=False)
        return step[: active.size].reshape(active.shape), step[active.size :]


def _freedom(proxy: Proxy, symmetric: bool, flying: bool) -> tuple[Array, Array]:
    """Which coefficients of the series may change, and the weight of each one's square in the cost."""
    sway = np.zeros(len(proxy.prior_mean))
    sway[proxy.angles] = proxy.sigma[proxy.angles]
    sway[_SWAYING] = TUNING.body_sway
    central = [*_SWAYING, *proxy.columns("spine", "neck", "head", "tail")]
    sway[proxy.columns("neck", "head", "tail")] /= 2
    active = (sway > 0) | (ORDERS == 0)[:, None]
    active[:, central] = ((4 if symmetric else 3) >= ORDERS)[:, None]
    if flying:
        active[1:, proxy.columns("girdle", "swing", "bend", "foot")] = False
    active &= proxy.free
    roughness = np.tile(ORDERS[:, None] ** 2.0, len(sway))
    if symmetric:  # the trunk does much the same in both halves of the stride
        roughness[:, central] *= np.where(ORDERS % 2, TUNING.lopsided, 0.5)[:, None]
    return active, active * (roughness / (TUNING.smoothness * np.maximum(sway, 1e-6))) ** 2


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
        legs = TUNING.symmetric_sigma if symmetric else TUNING.asymmetric_sigma
        weight = doubt / ((TUNING.wing_sigma if anatomy.limbs[left].kind == "wing" else legs) * np.sqrt(len(even)))
        now, earlier, rate = basis(even), basis(even - gait.lags[pair]), basis(even - gait.lags[pair], derivative=True)
        for one, other in zip(*proxy.twin_columns(left, right), strict=True):
            block = np.zeros((len(even), size + len(gait.lags)))
            block[:, index[:, other]], block[:, index[:, one]] = now, -earlier
            block[:, size + pair] = rate @ gait.series[:, one]
            rows.append(weight * block)
            errors.append(weight * (now @ gait.series[:, other] - earlier @ gait.series[:, one]))
            owners.append(np.full(len(even), pair))
    return np.concatenate(errors), np.concatenate(rows), np.concatenate(owners)
