"""One fraction that only grows, and the time left, for a job whose stages each count from 0 to 1."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class MeterTuning:
    least_seconds: float = 1.0  # before which an estimate would be a guess
    least_work: float = 0.15  # the same as a share of the work, which starting up distorts
    most_seconds: float = 4.0  # after which there is an estimate all the same
    recent_seconds: float = 3.0  # over which a long stage's own pace is measured
    slowest: float = 10.0  # times the whole job's pace, beyond which such a stage has only stalled
    leap: float = 4.0  # work that is done this many times faster than the rest so far was passed over
    least_leap: float = 0.03  # of the whole; a smaller step says nothing, as reports come only so often
    unplanned: float = 0.75  # of what is left of the bar, for each stage of a job without a plan


TUNING = MeterTuning()


class Meter:
    """`plan` gives the stages in order, with their typical lengths in any unit.

    Planned stages may be skipped, in whole or in part, and others leave the bar where it is. Without a plan there is no
    time left.
    """

    def __init__(self, plan: Mapping[str, float], clock: Callable[[], float] = time.monotonic) -> None:
        self.fraction = 0.0
        self._clock, self._began = clock, clock()
        self._spans, total, start = dict[str, tuple[float, float]](), sum(plan.values()), 0.0
        for stage, length in plan.items():
            self._spans[stage], start = (start, start + length / total), start + length / total
        self._stage, self._end = "", 0.0
        self._start, self._worked, self._moved = 0.0, 0.0, self._began
        self._recent: deque[tuple[float, float]] = deque()  # (time, work) within the stage

    def report(self, stage: str, fraction: float) -> None:
        if stage != self._stage and not self._begin(stage):
            return
        now, step = self._clock(), self._start + (self._end - self._start) * min(fraction, 1.0) - self.fraction
        if step > 0:
            expected = (now - self._moved) * self._worked / max(self._moved - self._began, 1e-9)
            is_leap = self._worked > TUNING.least_work / 2 and step > max(TUNING.leap * expected, TUNING.least_leap)
            self.fraction, self._worked = self.fraction + step, self._worked + (expected if is_leap else step)
            self._moved = now
        self._recent.append((now, self._worked))
        while len(self._recent) > 2 and now - self._recent[1][0] > TUNING.recent_seconds:
            self._recent.popleft()

    def _begin(self, stage: str) -> bool:
        unplanned = self.fraction, 1 - (1 - TUNING.unplanned) * (1 - self.fraction)
        start, end = self._spans.get(stage, (0.0, 0.0)) if self._spans else unplanned
        if end <= self.fraction:
            return False
        if self._spans:
            self.report(self._stage, 1.0)
        self._stage, self._start, self._end, self.fraction = stage, start, end, max(self.fraction, start)
        self._recent.clear()
        return True

    def seconds_left(self) -> float | None:
        spent = self._clock() - self._began
        is_early = spent < (TUNING.most_seconds if self._worked < TUNING.least_work else TUNING.least_seconds)
        if not self._spans or is_early or self._worked < TUNING.least_leap:
            return None
        pace = own_pace = spent / self._worked
        (then, before), (now, _) = self._recent[0], self._recent[-1]
        if now - then > TUNING.recent_seconds and self._worked > before:  # a long stage knows its own pace best
            own_pace = min((now - then) / (self._worked - before), TUNING.slowest * pace)
        return own_pace * (self._end - self.fraction) + pace * max(0.0, 1 - self._end)


def time_text(seconds: float) -> str:
    """No finer than an estimate deserves."""
    if seconds > 90:
        return f"{seconds / 60:.0f} min"
    return f"{5 * round(seconds / 5) if seconds > 15 else max(1, round(seconds))} s"
