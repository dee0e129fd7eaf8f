"""The one way to report progress: a callable taking the fraction done and a few words.

Work may also `show` a glimpse of what it has found, or `offer` a draft of its result. Both go nowhere unless someone is
watching.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Progress = Callable[[float, str], None]


def silent(fraction: float, text: str) -> None:
    """Discard progress."""


def part(progress: Progress, start: float, stop: float) -> Progress:
    """Progress for a stage that covers `start` to `stop` of the whole."""
    return lambda fraction, text: progress(start + (stop - start) * fraction, text)


class Stages:
    """Progress for work that does not know at first which of its stages will be needed."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._reached = progress, 0.0

    def next(self, share: float = 1.0) -> Progress:
        """For a stage that covers this `share` of what is left. What it does not report is left to those after it."""
        return part(self._report, self._reached, self._reached + share * (1 - self._reached))

    def _report(self, fraction: float, text: str) -> None:
        self._reached = max(self._reached, fraction)
        self._progress(self._reached, text)


@dataclass(frozen=True)
class Glimpse:
    """A small square 8-bit BGR `picture` of work in progress."""

    picture: Any
    caption: str


watchers: list[Callable[[Glimpse], None]] = []


def show(glimpse: Callable[[], Glimpse]) -> None:
    """The glimpse is made only if there is a watcher."""
    for watcher in watchers:
        watcher(glimpse())


takers: list[Callable[[Any], None]] = []


def offer(draft: Callable[[], object]) -> None:
    """The draft, which `codec` must be able to carry, is made only if there is a taker."""
    for taker in takers:
        taker(draft())
