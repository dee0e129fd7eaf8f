"""The frames worth looking at, streamed forward or backward in bounded memory."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.threads import ahead
from ..io.footage.held import held_frames
from ..io.footage.model import Footage

Reader: TypeAlias = Callable[[int, int], Iterator[Array]]

_CHUNK_BYTES = 192 * 2**20


@dataclass(frozen=True)
class FrameStream:
    """Frames `start` to before `stop` of `footage`. The flags have one value for each of all its frames."""

    footage: Footage
    start: int
    stop: int
    repeated: Array
    cuts: Array
    blank: Array
    read: Reader | None = None  # a source that may spare decoding the pictures again

    def shots(self) -> list[range]:
        starts = [int(cut) for cut in np.flatnonzero(self.cuts) if self.start < cut < self.stop]
        return [range(*ends) for ends in pairwise([self.start, *starts, self.stop])]

    def longest_shot(self) -> list[int]:
        """The fresh frames of the shot that has most of them."""
        return max((self.fresh(shot) for shot in self.shots()), key=len)

    def shot_of(self, frame: int) -> range:
        return next(shot for shot in self.shots() if frame in shot)

    def fresh(self, frames: range) -> list[int]:
        """Those of `frames` that show a new picture."""
        return [frame for frame in frames if not (self.repeated[frame] or self.blank[frame])]

    def original(self, frame: int) -> int:
        """The frame whose picture `frame` repeats, or itself."""
        while self.repeated[frame] and frame > self.start:
            frame -= 1
        return frame

    def picture(self, frame: int) -> Array:
        return next(self._read(frame, frame + 1))

    def pictures(self, frames: range) -> Iterator[tuple[int, Array]]:
        """The number and picture of the fresh ones among `frames`, which may run backward."""
        for frame, picture in zip(frames, read_in_order(self._read, self.footage, frames), strict=True):
            if not (self.repeated[frame] or self.blank[frame]):
                yield frame, picture

    def cuts_between(self, one: int, other: int) -> bool:
        return bool(self.cuts[min(one, other) + 1 : max(one, other) + 1].any())

    def _read(self, start: int, stop: int) -> Iterator[Array]:
        return self.read(start, stop) if self.read else ahead(held_frames(self.footage, start, stop))


def both_ways(frame: int, within: range) -> tuple[range, range]:
    """The frames after `frame` and, backward, those before it."""
    return range(frame + 1, within.stop), range(frame - 1, within.start - 1, -1)


def read_in_order(read: Reader, source: Footage, frames: range) -> Iterator[Array]:
    """What `read(start, stop)` gives for `frames` of `source`, in their order."""
    if not frames:
        return
    if frames.step > 0:
        yield from read(frames.start, frames.stop)
        return
    first, stop = frames[-1], frames[0] + 1
    most, chunk = max(1, _CHUNK_BYTES // (3 * source.size[0] * source.size[1])), 16
    seeks = source.kind == "sequence" or source.stamps is not None
    while stop > first:
        if chunk > 2 * most and not seeks:  # every further chunk would decode the file from its start again
            yield from _spooled_backward(read(first, stop))
            return
        start = max(first, stop - min(chunk, most))
        pictures = list(read(start, stop))
        while pictures:
            yield pictures.pop()
        stop, chunk = start, min(2 * chunk, 4 * most)


def _spooled_backward(pictures: Iterator[Array]) -> Iterator[Array]:
    with tempfile.TemporaryFile() as spool:
        offsets = [0]
        for picture in pictures:
            spool.write(cv2.imencode(".jpg" if picture.ndim == 3 else ".png", picture)[1].tobytes())
            offsets.append(spool.tell())
        for start, stop in reversed(list(pairwise(offsets))):
            spool.seek(start)
            yield cv2.imdecode(np.frombuffer(spool.read(stop - start), np.uint8), cv2.IMREAD_UNCHANGED)
