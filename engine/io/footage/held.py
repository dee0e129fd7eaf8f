"""Decoded frames that are kept through a job, in memory or else on disk, so that no stage decodes them again."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass

from ...core.arrays import Array
from ...core.leftovers import leftovers
from . import spool
from .model import Footage
from .pixels import flatten
from .reader import read_frames

MOST_BYTES = 640 * 2**20  # in memory: 107 frames of 1080p, or 545 of 480p


@dataclass(frozen=True)
class _Held:
    """The `pictures` so far of some `frames` of the files in `state`, with alpha if those have it."""

    state: object
    frames: range
    pictures: dict[int, Array] | spool.Spool


def can_hold(footage: Footage, count: int) -> bool:
    size = _bytes(footage, count)
    return size <= MOST_BYTES or spool.has_room(size)


def hold(footage: Footage, start: int, stop: int) -> bool:
    """Keep these frames from now on, in place of any others, unless they are too many. True if they stay in memory."""
    earlier, frames = _held(footage), range(start, stop)
    if earlier and earlier.frames.start <= start and stop <= earlier.frames.stop:
        return isinstance(earlier.pictures, dict)
    leftovers().pop(__name__, None)
    if _bytes(footage, len(frames)) <= MOST_BYTES:
        kept = {frame: earlier.pictures[frame] for frame in frames if frame in earlier.pictures} if earlier else {}
        leftovers()[__name__] = _Held(_state(footage), frames, kept)
        return True
    if can_hold(footage, len(frames)):
        with contextlib.suppress(OSError):  # then they are decoded again
            leftovers()[__name__] = _Held(_state(footage), frames, spool.Spool())
    return False


def held_frames(footage: Footage, start: int, stop: int, alpha: bool = False) -> Iterator[Array]:
    """`read_frames`, without decoding as far as they are held. The pictures are shared: do not change them.

    `alpha` is for footage that has it.
    """
    for picture in _as_held(footage, start, stop):
        yield flatten(picture) if footage.has_alpha and not alpha else picture


def _as_held(footage: Footage, start: int, stop: int) -> Iterator[Array]:
    held = _held(footage) or _Held(None, range(0), {})
    while start < stop and start in held.pictures:
        yield held.pictures[start]
        start += 1
    for frame, picture in enumerate(read_frames(footage, start, stop, footage.has_alpha), start):
        yield held.pictures.setdefault(frame, picture) if frame in held.frames else picture


def _bytes(footage: Footage, count: int) -> int:
    return count * (3 + footage.has_alpha) * footage.size[0] * footage.size[1]


def _held(footage: Footage) -> _Held | None:
    held = leftovers().get(__name__)
    return held if held and held.state == _state(footage) else None


def _state(footage: Footage) -> object:
    """A button's child outlives its job, and the files may be replaced meanwhile."""
    try:
        states = [
            (file, (state := os.stat(file)).st_size, state.st_mtime_ns) for file in footage.files or [footage.path]
        ]
    except OSError:
        return object()  # equal to nothing, so that decoding explains what is missing
    return states
