"""Tracking through a clip: across cuts, and looking for the animal whenever it is lost."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from ..core.arrays import Array
from .components import overlap, tracked_part
from .frame_stream import FrameStream
from .model import Outline
from .patch import Patch
from .request import Edges, Stroke
from .search import Identity
from .tracker import Detector, Tracker
from .window import grown


@dataclass(frozen=True)
class FollowerTuning:
    lost: float = 0.42  # the resemblance to the animal below which it is lost
    found: float = 0.7  # the resemblance that a new find must reach; higher, so that a look-alike is not taken up
    smallest_rest: float = 0.15  # of its running mean area, below which it is hidden or has left
    towering: float = 0.16  # of the box's size; a careless box cuts off less than this
    search_every: int = 4  # frames, once the first few searches have failed
    growth_at_cut: float = 10.0  # factor by which a find's area may differ from the animal's in a new shot
    growth: float = 2.5  # and in the same one
    same_shape: float = 0.6  # IoU across a cut from which it was only a flash


TUNING = FollowerTuning()


class Follower:
    """Follows the animal that is within `edges` on frame `index`; `first` is what it found there."""

    def __init__(self, stream: FrameStream, detector: Detector, longest_gap: int, index: int, edges: Edges) -> None:
        self._stream, self._detector, self._longest_gap, self._edges = stream, detector, longest_gap, edges
        self._picture = stream.picture(index)
        self._tracker = Tracker(detector, longest_gap, index, self._picture, edges)
        self.first = self._tracker.first

    def handler(self) -> Stroke | None:
        """A `remove` stroke over whatever the detector joined to the animal although it towers over the box.

        That is a handler or a rider. It keeps pace with the animal, so motion cannot tell them apart.
        """
        window, detected = self.first.window, self._tracker.detected
        x0, top, x1, _ = self._edges
        rows, columns = window.region((x0, grown(self._edges, TUNING.towering)[1], x1, top))
        above = tracked_part(detected[rows, columns], None, gap=0)
        if not self._detector.reliable or not above.size or not above.any(axis=1).all():
            return None
        zigzag = [
            (columns.start + x, y) for y, row in enumerate(above, rows.start) for x in np.flatnonzero(row)[[0, -1]]
        ]
        points = (np.array(zigzag) + 0.5) / window.scale + (window.x, window.y)
        return Stroke("remove", tuple((x, y) for x, y in points), 1 / window.scale[0], self.first.index)

    def follow(self, frames: range) -> Iterator[tuple[int, Outline]]:
        """The outline on the first frame, and then on each fresh one of `frames`, which lead away from it."""
        return ((index, outline) for index, _, outline in self.with_pictures(frames))

    def with_pictures(self, frames: range) -> Iterator[tuple[int, Array, Outline]]:
        """The same, with each frame's picture. Outlines come some frames late, so the pictures wait for them."""
        yield self.first.index, self._picture, self.first.outline()
        waiting: dict[int, Array] = {}

        def noted() -> Iterator[tuple[int, Array]]:
            for index, picture in self._stream.pictures(frames):
                waiting[index] = picture
                yield index, picture

        for index, outline in self._outlines(noted()) if self.first.mask.any() else ():
            yield index, waiting.pop(index), outline

    def _outlines(self, pictures: Iterator[tuple[int, Array]]) -> Iterator[tuple[int, Outline]]:
        identity, last, missed = Identity(self.first), self.first, 0
        tracker: Tracker | None = self._tracker.copy()
        for (index, picture), (following, _) in pairwise(chain(pictures, [(-1, self._picture)])):
            new_shot = self._stream.cuts_between(last.index, index)
            if tracker is None or new_shot:
                due = missed < TUNING.search_every or missed % TUNING.search_every == 0
                tracker = self._search(identity, last, index, picture, new_shot) if due else None
                yield index, tracker.first.outline() if tracker else Outline(doubtful=True)
                last, missed = (tracker.first, 0) if tracker else (last, missed + 1)
                continue
            ends_shot = following < 0 or self._stream.cuts_between(index, following)
            patches = tracker.step(index, picture, ends_shot)
            if patches and _is_there(identity, patches[-1]):
                last = patches[-1]
                if not last.doubtful:
                    identity.learn(last)
                yield from ((patch.index, patch.outline()) for patch in patches)
            elif patches:
                tracker = None
                for patch in patches:
                    patch.doubtful = True
                    yield patch.index, patch.outline() if _is_there(identity, patch) else Outline(doubtful=True)

    def _search(self, identity: Identity, last: Patch, index: int, picture: Array, new_shot: bool) -> Tracker | None:
        """Look where the animal last was, where its colours are, and in a new shot everywhere."""
        just_seen = abs(index - last.index) <= 2 * TUNING.search_every
        before = last.window.edges_of(last.mask) if new_shot and just_seen else None
        everywhere = (0.0, 0.0, *last.frame_size) if new_shot else None
        growth = TUNING.growth_at_cut if new_shot else TUNING.growth
        for edges in filter(None, (before, identity.likeliest_place(picture), everywhere)):
            tracker = Tracker(self._detector, self._longest_gap, index, picture, edges, exact=False)
            found = tracker.first
            # A flash or a jump in exposure looks like a cut and changes the colours, but not the shape.
            same_shape = (
                edges is before
                and overlap(found.mask, found.window.take(last.odds, last.window, -1) > 0) > TUNING.same_shape
            )
            fits = 1 / growth < found.area / identity.area < growth and not found.doubtful
            if same_shape or (fits and identity.resemblance(found) > TUNING.found):
                found.doubtful = not same_shape
                return tracker
        return None


def _is_there(identity: Identity, patch: Patch) -> bool:
    return patch.area > TUNING.smallest_rest * identity.area and identity.resemblance(patch) > TUNING.lost
