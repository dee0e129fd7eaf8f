"""The one way to report progress: a callable taking the fraction done and a few words."""

from collections.abc import Callable

Progress = Callable[[float, str], None]


def silent(fraction: float, text: str) -> None:
    """Discard progress."""


def part(progress: Progress, start: float, stop: float) -> Progress:
    """Progress for a stage that covers `start` to `stop` of the whole."""
    return lambda fraction, text: progress(start + (stop - start) * fraction, text)
