"""The stride's phase from the feet: a hidden Markov model of phase and pace over a generic step.

No pose has to come round again, so one stride is enough. Near and far play no part here.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, runs
from ..core.signals import trend
from .feet import READING, LegModes, closeness, pairings


@dataclass(frozen=True)
class GenericStepTuning:
    """The shape of the generic step. Lengths are in heights of the back."""

    sweep_quantiles: tuple[float, float] = (0.04, 0.96)  # of the modes, back to front; the rest may be strays
    lift_quantiles: tuple[float, float] = (0.06, 0.75)  # top to bottom; the lowest quarter scatters about the ground
    least_sigma: tuple[float, float] = (0.02, 0.04)  # of a real foot about the step, across and down
    sigma_growth: tuple[float, float] = (0.25, 0.4)  # of the reach and of the lift, which is added to those
    reaches: tuple[float, float] = (0.25, 0.7)  # half the sweep of a walk, and of a gallop
    duties: tuple[float, float] = (0.58, 0.28)  # the share of the stride on the ground in those
    overshoots: tuple[float, ...] = (0, 0.25, 0.8)  # of a foot that leaves and lands at the speed of the ground
    widenings: tuple[float, ...] = (1, 1.1, 1.55)  # of its sweep by those, which is divided out again
    lift_power: float = 0.7  # on the sine of the swing; below 1 the foot rises and lands steeply


STEP = GenericStepTuning()


@dataclass(frozen=True)
class FootRhythmTuning:
    bins: int = 32  # of phase
    lags: tuple[int, ...] = (1, 2, 3, 5, 7, 9, 16)  # bins between the legs of a pair; the last is a symmetric gait
    hop_lags: int = 3  # of them that a biped may have, as it hops but does not gallop
    strides: tuple[float, float] = (5.5, 320.0)  # the fewest and the most pictures to a stride
    pace_step: float = 0.07  # between neighbouring paces, as a share
    pace_cost: float = 1.0  # of that step, in log-likelihood like all costs
    slow_motion: float = 16.0  # pictures to a stride from which the costs grow with it, as they repeat their errors
    jump_cost: float = 22.0  # of any greater change of pace, such as setting off
    switch_cost: float = 18.0  # of a change of gait
    side_view: tuple[float, float] = (0.6, 0.9)  # cosines of the turn at which the feet say nothing, and all
    margin: float = 0.2  # for each picture, by which a gait must beat legs that are anywhere on their path
    gallop_margin: float = 0.2  # by which a gallop must beat a walk, as its free lags fit a walk with gaps too
    least_reach: float = 0.07  # heights; feet that swing less stand still
    crawl: float = 0.25  # of the clip's typical pace; slower is standing
    least_strides: float = 0.85  # in a stretch of gait; a little under one, as its ends are uncertain
    kept_strides: float = 1.1  # that remain when the ends in which the animal is turned away are cut off
    phase_blur: float = 0.06  # strides, which hides the steps from bin to bin


MODEL = FootRhythmTuning()
_PACES = np.exp(-np.arange(np.log(MODEL.strides[0]), np.log(MODEL.strides[1]), MODEL.pace_step))  # strides a picture
_COST_FACTORS = np.clip(1 / (_PACES * MODEL.slow_motion), 1, 4).astype(np.float32)


@dataclass(frozen=True)
class FootRhythm:
    """Pictures `start` to before `stop` show a gait at `phase`, in strides; `score` is its mean margin."""

    start: int
    stop: int
    phase: Array
    symmetric: bool
    score: float


@dataclass(frozen=True)
class GenericStep:
    """A foot's path for each of P pairs, from the moment that it lands. All fields are (P,), lengths in heights."""

    middle: Array
    reach: Array
    ground: Array
    lift: Array

    @staticmethod
    def of(modes: LegModes, level: int = 0) -> "GenericStep":
        """The generic step, stretched over the places where the modes are."""
        (back, front), (top, ground) = (
            np.transpose(
                [
                    _quantiles(modes.places[:, pair, level, ..., axis], modes.mass[:, pair, level] ** 2, shares)
                    for pair in range(len(modes.pairs))
                ]
            )
            for axis, shares in enumerate((STEP.sweep_quantiles, STEP.lift_quantiles))
        )
        return GenericStep((front + back) / 2, (front - back) / 2, ground, ground - top)

    @property
    def sigma(self) -> Array:
        """(P, 2): how far a real foot is from it."""
        return np.column_stack([self.reach, self.lift]) * STEP.sigma_growth + STEP.least_sigma

    def at(self, phases: Array) -> Array:
        """(..., P, 2). The longer the reach, the shorter the stance."""
        duty = np.interp(self.reach, STEP.reaches, STEP.duties)
        phases = phases[..., None] % 1
        swing = np.clip((phases - duty) / (1 - duty), 0, 1)
        overshoot = (1 - duty) / duty / np.pi
        ahead = np.where(
            swing > 0, -np.cos(np.pi * swing) - overshoot * np.sin(2 * np.pi * swing), 1 - 2 * phases / duty
        )
        ahead /= np.interp(overshoot, STEP.overshoots, STEP.widenings)
        raised = np.sin(np.pi * swing) ** STEP.lift_power
        return np.stack([self.middle + self.reach * ahead, self.ground - self.lift * raised], axis=-1)


def step_table(modes: LegModes, step: GenericStep) -> Array:
    """(T, P, lags, bins): the log-likelihood of the feet with one leg at each phase and the other each lag behind."""
    bins = np.arange(MODEL.bins)
    mass = modes.mass[:, :, 0]
    places = (modes.places[:, :, 0] * (mass[..., None] + 1e-9)).sum(axis=2) / (mass.sum(axis=2)[..., None] + 2e-9)
    near = closeness(places[:, :, None], step.at(bins / MODEL.bins).swapaxes(0, 1), step.sigma[:, None]).astype("f4")
    first = near @ pairings(mass, sides=False).astype("f4")
    table = np.log(np.stack([(first * near[:, :, bins - lag]).sum(axis=-1) for lag in MODEL.lags], axis=2))
    table -= np.log(np.exp(table).mean(axis=(2, 3), keepdims=True))
    return table * np.interp(modes.side_view, MODEL.side_view, (0, 1))[:, None, None, None].astype("f4")


def find_rhythms(modes: LegModes, times: Array, symmetric: bool | None = None) -> list[FootRhythm]:
    """The stretches of gait in pictures taken at `times` (T,). `symmetric` rules out the other kind."""
    step = GenericStep.of(modes)
    if step.reach.max() < MODEL.least_reach or len(modes) < MODEL.strides[0]:
        return []
    table = step_table(modes, step)
    pictures = (times - times[0]) / np.median(np.diff(times))
    advances = np.diff(np.rint(pictures[:, None] * _PACES * MODEL.bins).astype(int), axis=0, prepend=0)
    kinds = (True, False) if symmetric is None else (symmetric,)
    phases = []
    scores: list[Array] = [np.full(len(modes), MODEL.margin * len(modes.pairs))]
    for kind in kinds:
        emission = _best_timing(table, advances, kind)
        may_be_a_walk = len(scores) == 2 and np.maximum(scores[1], 0).mean() > scores[0].mean()
        handicap = MODEL.gallop_margin * len(modes.pairs) * may_be_a_walk
        bins, pace = _viterbi(emission, advances)
        moving = (pace < len(_PACES) - 4) & (_PACES[pace] > MODEL.crawl * np.percentile(_PACES[pace], 75))
        scores.append(np.where(moving, emission[np.arange(len(bins)), bins] - handicap, -1.0))
        unwrapped = bins[0] + np.cumsum(np.r_[0, advances[np.arange(1, len(bins)), pace[1:]]])
        phases.append((unwrapped / MODEL.bins, 1 / _quantiles(_PACES[pace], np.maximum(scores[-1], 0), (0.5,))[0]))
    # A picture that says nothing, because the legs are hidden or seen from behind, leaves the gait as it is.
    scores[0] = scores[0] * np.minimum(table.std(axis=(2, 3)).mean(axis=1), 1) ** 2
    slowness = np.clip(phases[int(np.argmax(np.sum(scores[1:], axis=1)))][1] / MODEL.slow_motion, 1, 4)
    labels = best_labels(np.transpose(scores), np.full(len(modes), MODEL.switch_cost * slowness))
    found = []
    for label, (kind, (phase, stride)) in enumerate(zip(kinds, phases, strict=True), 1):
        for start, stop in runs(labels == label):
            start, stop = _in_view(modes.side_view, start, stop, round(MODEL.kept_strides * stride))
            own = trend(phase[start:stop], MODEL.phase_blur * stride)
            if own[-1] - own[0] + 1 / stride >= MODEL.least_strides:
                found.append(
                    FootRhythm(start, stop, own, kind, float(np.mean((scores[label] - scores[0])[start:stop])))
                )
    return sorted(found, key=lambda rhythm: rhythm.start)


def _in_view(side_view: Array, start: int, stop: int, least: int) -> tuple[int, int]:
    """A stretch without the ends on which the animal is seen from the front or behind, down to `least` pictures."""
    while stop - start > least and min(side_view[start], side_view[stop - 1]) < READING.least_side_view:
        start, stop = (start + 1, stop) if side_view[start] < side_view[stop - 1] else (start, stop - 1)
    return start, stop


def best_labels(scores: Array, costs: Array) -> Array:
    """(T,): the sequence of labels with the greatest sum of `scores` (T, L), less `costs` (T,) for each change."""
    totals = np.array(scores, float)
    for frame in range(1, len(totals)):
        totals[frame] += np.maximum(totals[frame - 1], totals[frame - 1].max() - costs[frame])
    labels = totals.argmax(axis=1)
    for frame in reversed(range(len(totals) - 1)):
        if totals[frame, labels[frame + 1]] >= totals[frame].max() - costs[frame + 1]:
            labels[frame] = labels[frame + 1]
    return labels


def _best_timing(table: Array, advances: Array, symmetric: bool) -> Array:
    """The emission (T, bins) of the lags, and of the delay from hind to fore, that explain the clip best."""
    lags = table[:, :, -1:] if symmetric else table[:, :, : -1 if table.shape[1] == 2 else MODEL.hop_lags]
    count, pairs, choices, bins = lags.shape
    totals = _forward(lags.reshape(count, -1, bins).swapaxes(1, 2), advances).reshape(pairs, choices)
    best = lags[:, np.arange(pairs), totals.argmax(axis=1)]
    if pairs == 1:
        return best[:, 0]
    delays = range(0, bins // 2 if symmetric else bins, 2)
    joint = np.stack([np.roll(best[:, 0], delay, axis=1) + best[:, 1] for delay in delays], axis=-1)
    return joint[..., _forward(joint, advances).argmax()]


def _forward(emissions: Array, advances: Array, kept: list[Array] | None = None) -> Array:
    """The best path's score (H,) for each of H models with `emissions` (T, bins, H). `kept` gets each step's."""
    paces, bins = advances.shape[1], emissions.shape[1]
    rows, columns = np.arange(paces)[:, None] * bins, np.arange(bins)
    scores = np.zeros((paces, bins, emissions.shape[2]), np.float32)
    jumps = MODEL.jump_cost * _COST_FACTORS[:, None, None]
    for emission, advance in zip(np.ascontiguousarray(emissions, np.float32), advances, strict=True):
        changed = scores - MODEL.pace_cost * _COST_FACTORS[:, None, None]
        jumped = np.maximum((scores - jumps).max(axis=0), scores.max(axis=0) - jumps)  # at the faster pace's cost
        np.maximum(scores, jumped, out=scores)
        np.maximum(scores[1:], changed[:-1], out=scores[1:])
        np.maximum(scores[:-1], changed[1:], out=scores[:-1])
        scores = (
            np.take(scores.reshape(paces * bins, -1), rows + (columns - advance[:, None]) % bins, axis=0) + emission
        )
        if kept is not None:
            kept.append(scores[..., 0].copy())
    return scores.max(axis=(0, 1))


def _viterbi(emission: Array, advances: Array) -> tuple[Array, Array]:
    """The bin (T,) of phase and the pace (T,) along the best path."""
    kept: list[Array] = []
    _forward(emission[..., None], advances, kept)
    paces = np.arange(advances.shape[1])
    path = [np.unravel_index(kept[-1].argmax(), kept[-1].shape)]
    for scores, advance in zip(kept[-2::-1], advances[:0:-1], strict=True):
        pace, phase = path[-1]
        before, change = (phase - advance[pace]) % MODEL.bins, np.abs(paces - pace)
        jumps = MODEL.jump_cost * np.minimum(_COST_FACTORS, _COST_FACTORS[pace])
        costs = np.where(change > 1, jumps, MODEL.pace_cost * _COST_FACTORS * change)
        path.append((np.argmax(scores[:, before] - costs), before))
    pace, phase = np.transpose(path[::-1])
    return phase, pace


def _quantiles(values: Array, weights: Array, shares: tuple[float, ...]) -> Array:
    order = np.argsort(values, axis=None)
    total = np.cumsum(weights.ravel()[order] + 1e-12)
    return np.interp(np.multiply(shares, total[-1]), total, values.ravel()[order])
