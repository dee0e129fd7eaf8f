"""What one call leaves in memory for the later calls of its job. Outside a job nothing is kept."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_shelves: list[dict[str, Any]] = []


@contextmanager
def keeping_leftovers() -> Iterator[None]:
    """They are dropped when the outermost of these blocks ends."""
    _shelves.append(leftovers())
    try:
        yield
    finally:
        _shelves.pop()


def leftovers() -> dict[str, Any]:
    return _shelves[-1] if _shelves else {}
