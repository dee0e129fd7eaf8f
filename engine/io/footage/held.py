"""Decoded frames that stay in memory through a job, so that its stages need not decode them again."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

from ...core.arrays import Array
from ...core.leftovers import leftovers
from .model import Footage
from .reader import read_frames

MOST_BYTES = 640 * 2**20  # 107 frames of 1080p, or 545 of 480p


@dataclass(frozen=True)
class _Held:
    """The `pictures` so far of some `frames` of the files in `state`."""

    state: object
    frames: range
    pictures: dict[int, Array]


def can_hold(footage: Footage, count: int) -> bool:
    return count * 3 * footage.size[0] * footage.size[1] <= MOST_BYTES


def hold(footage: Footage, start: int, stop: int) -> bool:
    """Keep these frames from now on, in place of any others. False if they are too many."""
    earlier, frames = _held(footage), range(start, stop)
    if earlier and earlier.frames.start <= start and stop <= earlier.frames.stop:
        return True
    leftovers().pop(__name__, None)
    if not can_hold(footage, len(frames)):
        return False
    kept = {frame: picture for frame, picture in earlier.pictures.items() if frame in frames} if earlier else {}
    leftovers()[__name__] = _Held(_state(footage), frames, kept)
    return True


def held_frames(footage: Footage, start: int, stop: int) -> Iterator[Array]:
    """`read_frames`, from memory as far as they are held. The pictures are shared: do not change them."""
    held = _held(footage) or _Held(None, range(0), {})
    while start < stop and start in held.pictures:
        yield held.pictures[start]
        start += 1
    for frame, picture in enumerate(read_frames(footage, start, stop), start):
        yield held.pictures.setdefault(frame, picture) if frame in held.frames else picture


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
