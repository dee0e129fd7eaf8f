"""The search for a gait: facing, build, footfall pattern, tail, and which legs are near."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress
from . import ground, patterns, periodic, start
from .evidence import Evidence
from .model import is_fore, limb_pairs
from .periodic import FourierGait, Solved
from .proxy import ELEVATION, HEADING, Proxy
from .sides import implausibility
from .solver import fit_frames

STRIDE_PHASES = np.arange(48) / 48


@dataclass(frozen=True)
class GaitSearchTuning:
    patterns: int = 3  # footfall patterns that are refined for each pair of limbs
    close_call: float = 0.15  # the share of the cost within which a guess from elsewhere decides the facing
    clearly_worse: float = 1.5  # a start that costs this much more than the best is dropped early


TUNING = GaitSearchTuning()


@dataclass(frozen=True)
class Problem:
    proxy: Proxy
    evidence: Evidence
    phases: Array
    symmetric: bool
    turns: Array | float = 0.0
    corrected: Array | bool = False

    def solve(self, gait: FourierGait, loss_scale: float, steps: int) -> Solved:
        if len(gait.offsets) != len(self.phases):
            gait = replace(gait, offsets=np.zeros((len(self.phases), 4)))
        gait = replace(gait, turns=self.turns, corrected=self.corrected)
        return periodic.solve(self.proxy, gait, self.evidence, self.phases, self.symmetric, loss_scale, steps)


def search(
    views: list[Proxy], evidence: Evidence, phases: Array, symmetric: bool, guess_right: bool | None, progress: Progress
) -> tuple[Problem, Solved]:
    """Find the facing and the trunk with one footfall pattern, then try others on that trunk."""
    progress(0.1, "Finding the facing")
    starts = [
        (Problem(proxy, evidence, phases, symmetric), *start.first_fit(proxy, evidence, build))
        for proxy in views
        for build in start.builds(proxy)
    ]
    least, tried = min(cost for *_, cost in starts), []
    for problem, states, _ in [
        entry for entry in sorted(starts, key=lambda entry: entry[2])[:3] if entry[2] <= TUNING.clearly_worse * least
    ]:
        trunk = FourierGait.through(periodic.series_through(phases, states, 2), np.zeros(0))
        tried.append((problem, _refined(problem, _in_patterns(problem, trunk, states, 1)[0])))
    surprises = [
        guess_right not in (None, start.view_angle(problem.proxy.prior_mean[HEADING])[0]) for problem, _ in tried
    ]
    problem, first = tried[
        np.argmin([solved.cost for _, solved in tried] * (1 + TUNING.close_call * np.array(surprises)))
    ]
    first = _find_tail(problem, first)

    progress(0.35, "Trying footfall patterns")
    others = _in_patterns(problem, first.gait, first.gait.states(phases), TUNING.patterns)
    results = [first, *(_refined(problem, gait) for gait in others)]
    winners = np.argmin([result.by_pair for result in results], axis=0)
    best = min(results, key=lambda result: result.cost)
    if len(set(winners)) > 1:  # each pair of limbs from the try in which it did best
        series, template, lags = best.gait.series.copy(), best.gait.template.copy(), best.gait.lags.copy()
        for index, pair in enumerate(limb_pairs(problem.proxy.figure.body.anatomy)):
            columns, won = np.concatenate([problem.proxy.limb_columns(limb) for limb in pair]), results[winners[index]]
            series[:, columns], lags[index] = won.gait.series[:, columns], won.gait.lags[index]
            template[:, columns] = won.gait.template[:, columns]
        best = min(
            best,
            problem.solve(FourierGait(series, lags, best.gait.offsets, template), start.TIGHT, 6),
            key=lambda one: one.cost,
        )
    return problem, best


def from_landmarks(problem: Problem, pitch: float) -> Solved:
    """The gait where the evidence has marks that tell the legs apart, so that nothing has to be searched for.

    `pitch` is the slope of the animal's back.
    """
    proxy = problem.proxy.holding(HEADING, ELEVATION)
    states = start.from_landmarks(proxy, problem.evidence, proxy.prior_mean[HEADING] + problem.turns, pitch)
    level = states.copy()
    level[:, HEADING] = proxy.prior_mean[HEADING]
    trunk = FourierGait.through(periodic.series_through(problem.phases, level, 2), np.zeros(0))
    return _find_tail(problem, _refined(problem, _in_patterns(problem, trunk, states, 1)[0]))


def _refined(problem: Problem, gait: FourierGait) -> Solved:
    return problem.solve(problem.solve(gait, start.LOOSE, 5).gait, start.TIGHT, 7)


def _in_patterns(problem: Problem, gait: FourierGait, states: Array, count: int) -> list[FourierGait]:
    """`gait` with its limbs in the footfall patterns that suit the trunk in `states` best."""
    proxy, even = problem.proxy, np.arange(patterns.STEPS) / patterns.STEPS
    steps = patterns.template_steps(proxy, states[0, proxy.shape])
    found = patterns.find_patterns(proxy, states, problem.evidence, problem.phases, steps, problem.symmetric, count)
    gaits = []
    for rank in range(max(map(len, found), default=1)):
        choice = [ranked[rank % len(ranked)] for ranked in found]
        series = periodic.series_through(even, patterns.play(proxy, gait.at(even), steps, choice))
        lags = np.array([(pattern.right - pattern.left) / patterns.STEPS for pattern in choice])
        gaits.append(replace(FourierGait.through(series, lags), offsets=gait.offsets))
    return gaits


def _find_tail(problem: Problem, solved: Solved) -> Solved:
    """A hind leg is a local minimum for the tail. Once the legs are placed, look for it again on every sample."""
    proxy, columns = problem.proxy, problem.proxy.columns("tail")
    if not len(columns):
        return solved
    ways = start.tails(proxy, solved.gait.states(problem.phases))
    only_tail = proxy.freeing(columns)
    evidence = problem.evidence.take(np.tile(np.arange(len(problem.phases)), len(ways)))
    states, costs = fit_frames(only_tail, np.concatenate(ways), evidence, start.LOOSE, 4)
    best = states.reshape(ways.shape)[costs.reshape(ways.shape[:2]).argmin(axis=0), range(ways.shape[1])]
    series = solved.gait.series.copy()
    series[:, columns] = periodic.series_through(problem.phases, best[:, columns], 1)
    return min(solved, problem.solve(replace(solved.gait, series=series), start.TIGHT, 6), key=lambda found: found.cost)


def choose_sides(problem: Problem, solved: Solved) -> Solved:
    """Of the ways to call the legs near and far, the one that the view, the user and the common gaits favour."""
    proxy, anatomy = problem.proxy, problem.proxy.figure.body.anatomy
    legs = [index for index, (left, _) in enumerate(limb_pairs(anatomy)) if anatomy.limbs[left].kind == "leg"]
    fore = [pair for pair in legs if is_fore(anatomy, anatomy.limbs[limb_pairs(anatomy)[pair][0]])]
    groups = [group for group in (fore, [pair for pair in legs if pair not in fore]) if group]
    series = solved.gait.series.copy()
    series[0, [ELEVATION, HEADING]] = proxy.prior_mean[[ELEVATION, HEADING]]
    scored = []
    for flips in itertools.product((False, True), repeat=len(groups)):
        pairs = [pair for group, flip in zip(groups, flips, strict=True) if flip for pair in group]
        result = problem.solve(periodic.swapped(proxy, replace(solved.gait, series=series), pairs), start.TIGHT, 4)
        stride = ground.upright(result.gait.at(STRIDE_PHASES))
        scored.append(
            (result.cost * (1 + implausibility(anatomy, *ground.footfalls(proxy, stride), problem.symmetric)), result)
        )
    return min(scored, key=lambda entry: entry[0])[1]
