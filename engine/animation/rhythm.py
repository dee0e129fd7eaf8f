"""The footfalls as smooth signals: where each leg is in its stride, how it is loaded, and what gait that makes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Array, runs, smoothstep


@dataclass(frozen=True)
class StepTimingTuning:
    """How footfalls are read. All are shares of a stride."""

    shortest_step: float = 0.35  # two contacts whose middles are closer are one contact with a gap
    shortest_stance: float = 0.2  # footage often shows only the middle of a gallop's contacts
    longest_pause: float = 3.0  # a foot that has not landed for longer has stopped stepping
    gallop_lags: tuple[float, float] = (0.42, 0.3)  # between left and right: symmetric above, a gallop below
    trot_lags: tuple[float, float] = (0.3, 0.45)  # from a hind foot to the fore of its side: a walk below, a trot above
    longest_stance: float = 0.85  # leaves the foot a swing in which to fold
    longest_contact: float = 1.25  # a foot that stays down for longer is standing


TIMING = StepTimingTuning()


@dataclass(frozen=True)
class Rhythm:
    """T frames of L legs. `stride` is the clip's median stride in frames, and `stance` (T, L) its contacts.

    `phase` (T, L) counts each leg's strides and is whole in the middle of a stance, which lasts `duty` (T, L) of a
    stride. `stepping` (T, L) falls from 1 to 0 where a leg rests.
    """

    stride: float
    stance: Array
    phase: Array
    duty: Array
    stepping: Array

    @property
    def through_stance(self) -> Array:
        """(T, L): 0 as a foot lands and 1 as it lifts; below and above that in the nearer half of the swing."""
        return ((self.phase + 0.5) % 1 - 0.5) / self.duty + 0.5

    @property
    def through_swing(self) -> Array:
        """(T, L): 0 as a foot lifts and 1 as it lands; 0 in stance."""
        part = (self.phase % 1 - self.duty / 2) / (1 - self.duty)
        return np.where((part > 0) & (part < 1), part, 0.0)

    @property
    def load(self) -> Array:
        """(T, L): 1 in the middle of a stance and 0 in the swing."""
        return np.sin(np.pi * np.clip(self.through_stance, 0, 1)) ** 2 * self.stepping

    def side(self, left: int, right: int) -> Array:
        """(T,) complex: which side of a pair of legs bears the weight. Its angle is 0 in the left leg's mid-stance.

        Its size is 1 where the two alternate, less in a gallop, and 0 in a bound or at rest.
        """
        turns = np.exp(2j * np.pi * self.phase[:, [left, right]])
        return (turns[:, 0] - turns[:, 1]) / 2 * self.stepping[:, [left, right]].min(axis=1)

    def gaits(self, pairs: list[tuple[int, int]]) -> Array:
        """(T, 3) the shares of walk, trot and gallop, from the (left, right) legs of each pair, front to back."""
        if not pairs:
            return np.tile([1.0, 0.0, 0.0], (len(self.phase), 1))
        gallop = _ramp(np.mean([self._lag(*pair) for pair in pairs], axis=0), *TIMING.gallop_lags)
        same_side = np.mean([self._lag(*legs) for legs in zip(pairs[0], pairs[-1], strict=True)], axis=0)
        trot = (1 - gallop) * _ramp(same_side, *TIMING.trot_lags)
        return ndimage.gaussian_filter1d(np.column_stack([1 - trot - gallop, trot, gallop]), self.stride / 4, axis=0)

    def _lag(self, leg: int, other: int) -> Array:
        return np.abs((self.phase[:, leg] - self.phase[:, other] + 0.5) % 1 - 0.5)


def find_rhythm(stance: Array, stride: float) -> Rhythm:
    """From the contacts `stance` (T, L). `stride`, in frames, serves where no foot lands twice."""
    contacts = [_contacts(down, stride) for down in stance.T]
    steps = [np.column_stack([own[1:, 0] + own[:-1, 0], 2 * np.diff(own[:, 0])]) / 2 for own in contacts]
    when, lasts = np.vstack([np.zeros((0, 2)), *steps]).T
    order, frames = np.argsort(when), np.arange(len(stance))
    # The median over all feet tells a contact that was missed from a change of pace.
    paces = ndimage.median_filter(lasts[order], 2 * len(contacts) + 1, mode="reflect") if len(lasts) else [stride]
    pace = np.interp(frames, when[order] if len(lasts) else [0], paces)
    phase, duty, stepping = np.zeros(stance.shape), np.full(stance.shape, 0.5), np.zeros(stance.shape)
    for leg, (middles, spans) in enumerate(own.T for own in contacts):
        if not len(middles):
            continue
        near = np.interp(middles, frames, pace)
        counts = np.cumsum([0, *np.maximum(np.rint(2 * np.diff(middles) / (near[1:] + near[:-1])), 1)])
        before, after = np.minimum(frames - middles[0], 0) / near[0], np.maximum(frames - middles[-1], 0) / near[-1]
        phase[:, leg] = np.interp(frames, middles, counts) + before + after
        duty[:, leg] = np.interp(frames, middles, np.clip(spans / near, TIMING.shortest_stance, TIMING.longest_stance))
        for start, stop in runs(stance[:, leg]) + runs(~stance[:, leg]):
            longest = TIMING.longest_contact if stance[start, leg] else TIMING.longest_pause
            stepping[start:stop, leg] = stop - start < longest * pace[(start + stop) // 2]
    stride = float(np.median(paces))
    return Rhythm(stride, stance, phase, duty, ndimage.gaussian_filter1d(stepping, stride / 6, axis=0))


def _contacts(down: Array, stride: float) -> Array:
    """(K, 2) the middle and the length in frames of each contact that the clip shows whole."""
    joined: list[list[int]] = []
    for start, stop in runs(down):
        if joined and (start + stop - sum(joined[-1])) / 2 < TIMING.shortest_step * stride:
            joined[-1][1] = stop
        else:
            joined.append([start, stop])
    whole = [(start, stop) for start, stop in joined if start > 0 and stop < len(down)]
    return np.reshape([((start + stop - 1) / 2, stop - start) for start, stop in whole], (-1, 2))


def _ramp(values: Array, zero: float, one: float) -> Array:
    return smoothstep((values - zero) / (one - zero))
