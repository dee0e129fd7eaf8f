"""One fraction that only grows, and the time left, for a job whose stages each count from 0 to 1."""

import time
from collections import deque
from collections.abc import Callable, Mapping

_SETTLING = (1.0, 0.04)  # the seconds, and the share of the work, before which an estimate would be a guess
_RECENT_SECONDS = 3.0
_UNPLANNED = 0.75  # of what is left of the bar, for each stage of a job without a plan


class Meter:
    """`plan` gives the stages in order, with their usual lengths in any unit.

    Planned stages may be skipped, and others leave the bar where it is. Without a plan there is no time left.
    """

    def __init__(self, plan: Mapping[str, float], clock: Callable[[], float] = time.monotonic) -> None:
        self.fraction = 0.0
        self._clock, self._began = clock, clock()
        self._spans, total, start = dict[str, tuple[float, float]](), sum(plan.values()), 0.0
        for stage, length in plan.items():
            self._spans[stage], start = (start, start + length / total), start + length / total
        self._stage, self._span, self._skipped = "", (0.0, 0.0), 0.0
        self._recent: deque[tuple[float, float]] = deque()  # (time, fraction) within the stage

    def report(self, stage: str, fraction: float) -> None:
        if stage != self._stage:
            span = (
                self._spans.get(stage) if self._spans else (self.fraction, 1 - (1 - _UNPLANNED) * (1 - self.fraction))
            )
            if span is None or span[1] <= self.fraction:
                return
            self._skipped += max(0.0, span[0] - self._span[1])
            self._stage, self._span = stage, span
            self._recent.clear()
        start, stop = self._span
        self.fraction, now = max(self.fraction, start + (stop - start) * min(fraction, 1.0)), self._clock()
        self._recent.append((now, self.fraction))
        while len(self._recent) > 2 and now - self._recent[1][0] > _RECENT_SECONDS:
            self._recent.popleft()

    def seconds_left(self) -> float | None:
        spent, worked = self._clock() - self._began, self.fraction - self._skipped
        if not self._spans or spent < _SETTLING[0] or worked < _SETTLING[1]:
            return None
        pace = own_pace = spent / worked
        (then, before), (now, _) = self._recent[0], self._recent[-1]
        if now - then > _RECENT_SECONDS and self.fraction > before:  # a long stage knows its own pace best
            own_pace = min((now - then) / (self.fraction - before), 10 * pace)
        return own_pace * (self._span[1] - self.fraction) + pace * max(0.0, 1 - self._span[1])


def time_text(seconds: float) -> str:
    """No finer than an estimate deserves."""
    if seconds > 90:
        return f"{seconds / 60:.0f} min"
    return f"{5 * round(seconds / 5) if seconds > 15 else max(1, round(seconds))} s"
