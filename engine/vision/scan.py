"""The first decoding of a clip, which finds its repeats, cuts, blank frames and title cards."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress, silent
from ..core.threads import ahead
from ..io.footage.changes import Changes
from ..io.footage.held import held_frames, hold
from ..io.footage.model import Footage
from .frame_stream import FrameStream


@dataclass(frozen=True)
class ScanTuning:
    recent_frames: int = 6  # at hand even in a clip too long to hold: enough to find the animal on its first frame
    card_frames: int = 8  # a shot at least this long in which nothing moves is a title card


TUNING = ScanTuning()


class Scan:
    """Decodes frames `start` to before `stop` as far as they are asked for. Close it, unless it is finished.

    So that even a clip too long to hold is decoded only once, `so_far` can be read before the scan is finished.
    Its flags are filled in on the way, judged by the earlier frames alone.
    """

    def __init__(self, footage: Footage, start: int, stop: int) -> None:
        self.in_memory = hold(footage, start, stop)
        self._repeated, self._cuts, self._blank = np.zeros((3, len(footage)), bool)
        self._footage, self._start, self._stop, self._next = footage, start, stop, start
        self._recent: dict[int, Array] = {}
        self._changes = changes = Changes()
        flagged = ((picture, changes.add(picture)) for picture in held_frames(footage, start, stop))
        self._coming = ahead(flagged, stop - start) if self.in_memory else ahead(flagged)

    @property
    def so_far(self) -> FrameStream:
        return FrameStream(self._footage, self._start, self._stop, self._repeated, self._cuts, self._blank, self._read)

    def opening(self, frame: int, progress: Progress = silent) -> FrameStream:
        """The stream up to a little after `frame`, or after the blank frames that begin there."""
        self._advance(frame + 1, progress)
        while self._blank[frame] and frame + 1 < self._stop:
            frame += 1
            self._advance(frame + 1, progress)
        self._advance(min(frame + TUNING.recent_frames, self._stop), progress)
        return replace(self.so_far, stop=self._next)

    def finish(self, progress: Progress = silent) -> FrameStream:
        """The whole stream, with each frame judged by those on both sides."""
        self._advance(self._stop, progress)
        self.close()
        flags = (self._changes.repeated(), self._changes.cuts(), self._changes.blank())
        repeated, cuts, blank = (np.pad(each, (self._start, len(self._footage) - self._stop)) for each in flags)
        stream = replace(self.so_far, repeated=repeated, cuts=cuts, blank=blank)
        moves = len(stream.fresh(range(self._start, self._stop))) > 4
        for shot in stream.shots():
            if moves and len(shot) >= TUNING.card_frames and len(stream.fresh(shot)) <= 2:
                blank[shot.start : shot.stop] = True
                moves = len(stream.fresh(range(self._start, self._stop))) > 4
        return stream

    def close(self) -> None:
        self._coming.close()

    def _advance(self, stop: int, progress: Progress) -> None:
        for frame in range(self._next, stop):
            self._recent[frame], (self._repeated[frame], self._cuts[frame], self._blank[frame]) = next(self._coming)
            self._next = frame + 1
            self._recent.pop(frame - TUNING.recent_frames, None)
            progress((frame - self._start) / (self._stop - self._start), "Looking for cuts")

    def _read(self, start: int, stop: int) -> Iterator[Array]:
        """Earlier frames are held, or else decoded again. New ones always come through the scan, which flags them."""
        frame = start
        while frame < stop:
            if self._next <= frame < self._stop:
                self._advance(frame + 1, silent)
            if frame in self._recent:
                yield self._recent[frame]
                frame += 1
            else:
                until = min([stop, *(kept for kept in self._recent if kept > frame)])
                yield from ahead(held_frames(self._footage, frame, until))
                frame = until
