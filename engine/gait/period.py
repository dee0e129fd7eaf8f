"""When a motion repeats, from plain arrays of points whose first axis is time. Results are in frames."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, values_at


@dataclass(frozen=True)
class PeriodTuning:
    padding: int = 8  # times the clip's length; it resolves a period to an eighth of a frequency bin
    same_pose: float = 0.25  # of the step between two frames: a last pose this near the first repeats it
    next_pose: float = 1.0  # of that step: how far the first pose may be from where the last one is heading
    next_pose_turning: float = 0.5  # the same where the motion turns back at the seam, and so has no heading
    shortest_stride: float = 4.0  # frames; anything faster is jitter
    way_samples: int = 16  # poses on the way through a stride, enough to find the farthest from its start
    least_frames: int = 5  # a cycle needs two frames on each side of its seam, and one between


TUNING = PeriodTuning()


def dominant_period(points: Array) -> float:
    """The period at which `points` (T, ...) swing most; infinite if they stand still."""
    count = len(points)
    swing = (points - points.mean(axis=0)).reshape(count, -1) * np.hanning(count + 2)[1:-1, None]
    frequencies = np.fft.rfftfreq(TUNING.padding * count)
    power = (np.abs(np.fft.rfft(swing, TUNING.padding * count, axis=0)) ** 2).sum(axis=1)
    peak = frequencies[np.argmax(power * frequencies)]  # slow drift counts less
    return float(1 / peak) if peak else np.inf


def swing_period(points: Array) -> float:
    """The dominant period of limbs' `points` (T, ...) about the body, as a width for filters: at most the clip."""
    return max(min(dominant_period(points), float(len(points))), TUNING.shortest_stride)


def loop_period(ends: Array, count: int) -> int:
    """The period of a clip of `count` frames that is a ready loop, from `ends` (4, P, 3): its first two and last two
    poses, without travel. `count` - 1 if the last pose repeats the first, `count` if the first would come next, else 0.
    """
    if count < TUNING.least_frames:
        return 0
    first, second, before, last = ends
    leaving, arriving, gap = second - first, last - before, first - last
    step = np.linalg.norm([leaving, arriving], axis=-1).mean()
    if np.linalg.norm(gap, axis=-1).mean() < TUNING.same_pose * step:
        return count - 1
    onward = min(np.sum(leaving * arriving), np.sum(gap * (leaving + arriving))) > 0
    miss = np.linalg.norm(gap - (leaving + arriving) / 2, axis=-1).mean()
    return count if miss < (TUNING.next_pose if onward else TUNING.next_pose_turning) * step else 0


class PoseRecurrence:
    """Finds where a pose of `poses` (T, D) comes round again, given roughly the `period`.

    Poses are compared with their velocities, which tell a pose from the same one on the way back. `deviation` is how
    far they usually are from their mean.
    """

    def __init__(self, poses: Array, period: float) -> None:
        self._states = np.hstack([poses, np.gradient(poses, axis=0) * period / (2 * np.pi)])
        self.deviation = float(np.linalg.norm(self._states - self._states.mean(axis=0), axis=1).mean())

    def after(self, start: float, candidates: Array, tolerance: float) -> float | None:
        """The fractional frame of `candidates` most like `start`, if that is within `tolerance` deviations."""
        gaps = np.linalg.norm(values_at(self._states, candidates) - values_at(self._states, np.array(start)), axis=-1)
        return float(candidates[gaps.argmin()]) if len(gaps) and gaps.min() < tolerance * self.deviation else None

    def left_open(self, start: float, stop: float) -> float:
        """How far the pose at `stop` is from that at `start`, as a share of the farthest between them."""
        states = values_at(self._states, np.linspace(start, stop, TUNING.way_samples))
        gaps = np.linalg.norm(states - states[0], axis=-1)
        return float(gaps[-1] / max(gaps.max(), 1e-12))
