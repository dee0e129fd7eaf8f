"""Following the animal frame by frame, outward from the frames where its pose is known best."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Array
from . import patterns, start
from .evidence import Evidence
from .flow import ClipFlow, flow_marks
from .model import limb_pairs
from .posing import pose, project
from .proxy import ELEVATION, HEADING, SIZE, Proxy, X, Z
from .smoothing import step_sigma
from .solver import fit_frames


@dataclass(frozen=True)
class SweepTuning:
    momentum: float = 0.7  # the share of a joint's speed that is expected to last into the next frame
    apart: float = 0.3  # leg lengths: two feet are clearly apart
    met: float = 0.16  # leg lengths: they overlap in the outline
    brief: float = 0.8  # seconds; legs that meet for longer may really have parted the way they came
    look_around: int = 3  # samples between two searches for lost limbs
    doubt: float = 5.0  # times the expected step, by which a lost limb may jump
    clearly_better: float = 0.88  # of the present cost, for such a jump to be taken
    # Radians: each leg is also tried this far ahead and behind, so that a lost one finds its outline again.
    kick: float = 0.4
    speed_memory: float = 0.4  # the share of the last speed that is kept, against jitter


TUNING = SweepTuning()


def fit_alone(proxy: Proxy, state: Array, evidence: Evidence) -> tuple[Array, float]:
    """The best state (Z,) for one sample, from the trunk in `state` and every template pose of the legs; its cost."""
    steps = patterns.template_steps(proxy, state[proxy.shape])
    found = patterns.find_patterns(proxy, state[None], evidence, np.zeros(1), steps, False, 3)
    choices = [list(choice) for choice in zip(*found, strict=False)] or [[]]
    flips = itertools.product((False, True), repeat=min(len(found), 2))
    trials = [
        patterns.play(proxy, state, steps, [_flipped(one, flip[pair % 2]) for pair, one in enumerate(choice)])[0]
        for flip in flips
        for choice in choices
    ]
    copies = evidence.take([0] * len(trials))
    states = fit_frames(proxy, np.array(trials), copies, start.LOOSE, 8)[0]
    states, costs = fit_frames(proxy, states, copies, start.TIGHT, 8)
    return states[costs.argmin()], float(costs.min())


def _flipped(pattern: patterns.Pattern, flip: bool) -> patterns.Pattern:
    return replace(pattern, left=pattern.right, right=pattern.left) if flip else pattern


@dataclass(frozen=True)
class Sweeper:
    """Tracks through `evidence`, whose samples are in time order. `tick` is called for each step."""

    proxy: Proxy
    evidence: Evidence
    flow: ClipFlow | None
    fps: float
    tick: Callable[[], None]
    _templates: dict[bytes, Array] = field(default_factory=dict)  # by the proportions, which most sweeps share

    def propagate(self, seeds: dict[int, Array]) -> Array:
        """States (T, Z) from those of some samples. Between two of them both sweep, and meet where they agree best."""
        known = sorted(seeds)
        states = np.empty((len(self.evidence), len(self.proxy.prior_mean)))
        states[known] = [seeds[sample] for sample in known]
        gaps = [(first, last) for first, last in itertools.pairwise(known) if last > first + 1]
        inward = [span for first, last in gaps for span in ((first, last - 1), (last, first + 1))]
        before, after, *between = self._sweeps(seeds, [(known[0], 0), (known[-1], len(states) - 1), *inward])
        states[: known[0] + 1], states[known[-1] :] = before[0][::-1], after[0]
        for (first, last), (forward, forward_costs), back in zip(gaps, between[::2], between[1::2], strict=True):
            backward, backward_costs = (values[::-1] for values in back)
            jumps = (((forward - backward) / step_sigma(self.proxy, self.fps))[:, self.proxy.angles] ** 2).sum(axis=1)
            meeting = 1 + int(np.argmin(np.cumsum(forward_costs) + np.cumsum(backward_costs[::-1])[::-1] + 3 * jumps))
            states[first : last + 1] = np.concatenate([forward[:meeting], backward[meeting - 1 :]])
        return states

    def sweep(self, state: Array, first: int, last: int) -> tuple[Array, Array]:
        """The states and costs from sample `first`, which has `state`, to `last`, in either direction."""
        return self._sweeps({first: state}, [(first, last)])[0]

    def _sweeps(self, seeds: dict[int, Array], spans: list[tuple[int, int]]) -> list[tuple[Array, Array]]:
        if self.flow is None:
            return [self._sweep(seeds[first], first, last, None) for first, last in spans]
        frames = (self.evidence.frames[np.linspace(*span, np.ptp(span) + 1).round().astype(int)] for span in spans)
        with closing(self.flow.through(step for own in frames for step in itertools.pairwise(own.tolist()))) as flows:
            return [self._sweep(seeds[first], first, last, flows) for first, last in spans]

    def _template_steps(self, shape: Array) -> Array:
        if shape.tobytes() not in self._templates:
            self._templates[shape.tobytes()] = patterns.template_steps(self.proxy, shape)
        return self._templates[shape.tobytes()]

    def _sweep(
        self, state: Array, first: int, last: int, flows: Iterator[tuple[Array, Array]] | None
    ) -> tuple[Array, Array]:
        proxy, step = self.proxy.holding(self.proxy.shape, ELEVATION), 1 if last >= first else -1
        inertia = np.full(len(state), TUNING.momentum)
        inertia[[SIZE, HEADING]] = 0.0
        inertia[X : Z + 1] = 1.0 if self.evidence.cameras[0, 2, :3].any() else 0.0
        states, costs, speed = [state], [0.0], np.zeros(len(state))
        apart = [self._apart(state, self.evidence.take([first]))]
        twins = [proxy.exchanging([pair]) for pair in self._leg_pairs()]
        for sample in range(first + step, last + step, step):
            shown, plain = self.evidence.take([sample - step]), self.evidence.take([sample])
            gap = min(abs(int(plain.frames[0] - shown.frames[0])), 4)
            expected, precision = states[-1] + inertia * speed * gap, (gap * step_sigma(proxy, self.fps)) ** -2.0
            evidence = flow_marks(proxy, states[-1], shown, plain, next(flows)) if flows else plain
            found, cost = _follow(proxy, expected, evidence.expecting(expected, precision))
            speed = TUNING.speed_memory * speed + (1 - TUNING.speed_memory) * (found - states[-1]) / gap
            if gap > 1 or sample % TUNING.look_around == 0:
                steps = self._template_steps(state[proxy.shape])
                found = _recover(proxy, found, plain.expecting(found, precision / TUNING.doubt**2), steps)
            states.append(found)
            costs.append(cost)
            apart.append(self._apart(found, plain))
            guided_ahead = self.evidence.mark_weights[min(sample, last) : max(sample, last) + 1].any()
            for pair, columns in enumerate(() if guided_ahead else twins):
                if met := _bounced(np.array(apart)[:, pair], TUNING.brief * self.fps / gap):
                    for index in range(-met, 0):
                        states[index], apart[index][pair] = states[index][columns], -apart[index][pair]
                    states[-1], speed = fit_frames(proxy, states[-1][None], plain, start.LOOSE, 6)[0][0], speed[columns]
            self.tick()
        return np.array(states), np.array(costs)

    def _leg_pairs(self) -> list[tuple[int, int]]:
        anatomy = self.proxy.figure.body.anatomy
        return [pair for pair in limb_pairs(anatomy) if anatomy.limbs[pair[0]].kind == "leg"]

    def _apart(self, state: Array, evidence: Evidence) -> Array:
        """For each pair of legs, how far across the picture the left foot is from the right, in leg lengths."""
        seen, zoom = project(evidence.cameras, pose(self.proxy, state[None]).points[:, self.proxy.tips])
        across = seen[0, :, 0] / zoom[0].mean() / np.exp(state[SIZE]) if seen.size else seen
        return np.array(
            [(across[left] - across[right]) / self.proxy.figure.leg_length(left) for left, right in self._leg_pairs()]
        )


def _follow(proxy: Proxy, expected: Array, evidence: Evidence) -> tuple[Array, float]:
    """The best state near the `expected` one, and its cost."""
    swings = [
        column
        for limb in range(len(proxy.tips))
        for column in np.intersect1d(proxy.limb_columns(limb), proxy.columns("swing", "flap"))[:1]
    ]
    kicks = np.zeros((1 + 2 * len(swings), len(expected)))
    kicks[np.arange(1, len(kicks)), swings * 2] = np.repeat([TUNING.kick, -TUNING.kick], len(swings))
    followed = fit_frames(proxy, expected[None], evidence, start.LOOSE, 4)[0]
    trials, costs = fit_frames(proxy, followed + kicks, evidence.take([0] * len(kicks)), start.TIGHT, 4)
    found, cost = fit_frames(proxy, trials[[costs.argmin()]], evidence, start.TIGHT, 2)
    return found[0], float(cost[0])


def _recover(proxy: Proxy, state: Array, evidence: Evidence, steps: Array) -> Array:
    """`state`, or one with the tail or a pair of limbs placed afresh, if that fits clearly better."""
    trials = [state, *start.tails(proxy, state[None])[1:, 0]] if len(proxy.columns("tail")) else [state]
    for pair in limb_pairs(proxy.figure.body.anatomy):  # a limb may have lost its twin, behind which it is hidden
        for limb in pair:
            own = np.isin(np.arange(len(state)), proxy.limb_columns(limb))
            trials.append(np.where(own, state[proxy.exchanging([pair])], state))
    found = patterns.find_patterns(proxy, state[None], evidence, np.zeros(1), steps, False, 1)
    template = patterns.play(proxy, state, steps, [ranked[0] for ranked in found])[0]
    for pair in limb_pairs(proxy.figure.body.anatomy):
        own = np.isin(np.arange(len(state)), np.concatenate([proxy.limb_columns(limb) for limb in pair]))
        either = np.where(own, [template, template[proxy.exchanging([pair])]], state)
        trials.append(either[np.abs(either - state).sum(axis=1).argmin()])
    copies = evidence.take([0] * len(trials))
    states, costs = fit_frames(
        proxy, fit_frames(proxy, np.array(trials), copies, start.LOOSE, 4)[0], copies, start.TIGHT, 3
    )
    return states[costs.argmin()] if costs.min() < TUNING.clearly_better * costs[0] else state


def _bounced(apart: Array, longest: float) -> int:
    """How many samples ago two legs met, if they have just parted the way they came; else 0.

    The outline is the same whether they pass each other or bounce, and legs that meet briefly nearly always pass.
    """
    wide = np.flatnonzero(np.abs(apart) > TUNING.apart)
    if len(wide) < 2 or wide[-1] != len(apart) - 1 or not 1 < wide[-1] - wide[-2] <= longest:
        return 0
    between = apart[wide[-2] :] * np.sign(apart[-1])
    return len(between) - 1 - int(between.argmin()) if between[0] > 0 and abs(between.min()) < TUNING.met else 0
