"""Following an animal with the part network alone: many times faster than the tracker, with rounder outlines."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress
from .colors import histogram, likeness
from .components import centred_overlap
from .frame_stream import FrameStream, both_ways
from .model import Outline, Parts
from .part_network import Detection, PartNetwork, window_for
from .parts import FOLLOWING, facing_as_before, no_parts, record, refit
from .patch import Patch
from .request import Box
from .subject import CHOOSING, anywhere
from .window import grown


@dataclass(frozen=True)
class Tracking:
    sure: float = 0.7  # the least confidence to start from
    enough: float = 0.87  # the least median confidence to do without the tracker
    kept: float = 0.6  # and the least share of the shot on which the animal was not lost
    # In fast motion the tracker's flow fails, so it runs its slow detector on every frame, which loses blurred legs.
    fast: float = 0.24  # 1 - IoU of a mask and the next, centred; a walk at 25 fps has 0.1 to 0.2
    enough_if_fast: float = 0.82  # so less confidence is then enough
    kept_if_fast: float = 0.95  # unless the tracker has a lost animal to find again
    telling_frames: int = 30  # on which it is first judged
    hopeless: float = 0.82  # a median confidence by then, or later, from which no clip has recovered
    boxed: float = 0.85  # the share of the first mask that has to lie in the box
    speed_memory: float = 0.5  # of the box's speed, from frame to frame
    least_area: float = 0.4  # of the mask, against the recent ones; less is an animal that is hidden or has left
    patience: int = 6  # frames for which a lost animal is looked for where it was heading
    search_every: int = 24  # frames between searches of the whole picture after that
    alike: float = 0.55  # the least likeness of colours between the animal and a find
    box_slack: float = 0.1  # of the box's size, around it, that counts as inside
    off_centre: float = 0.12  # of its extent; an animal further from the window's centre is looked at again
    growing: float = 0.6  # the share of a larger extent that is taken at once, to get a leg back in
    shrinking: float = 0.2  # and of a smaller one
    area_rate: float = 0.1  # the newest area's share in the recent one


TRACKING = Tracking()
_SHARE = 0.2  # of the time that this and the tracker take together
_FIRST_FORECAST = 8  # frames, for the progress bar; the next come after twice as many each
_MOST_PAIRS = 24  # of frames, on which the speed of the motion is measured


@dataclass(frozen=True)
class Followed:
    """The `outlines` and `parts`, on all the footage's frames, of one animal."""

    outlines: list[Outline]
    parts: Parts


def _outline(found: Detection, size: tuple[int, int]) -> Outline:
    odds = np.where(found.mask | (found.own < 0), found.own, np.float32(-2))
    return found.window.outline(odds, size, found.confidence < FOLLOWING.unsure)


def follow_quickly(stream: FrameStream, box: Box, progress: Progress, to_the_end: bool = False) -> Followed | None:
    """None if the network does not know the animal in the box or, unless `to_the_end`, once it proves too unsure.

    `progress` slows down while the tracker looks to be needed, so that it leaves room for that.
    """
    network, size = PartNetwork(), stream.footage.size
    first = refit(network, stream.picture(box.frame), box.edges, rounds=1)
    boxed = first.window.covering(grown(box.edges, TRACKING.box_slack))
    if first.confidence < TRACKING.sure or not first.mask.any() or boxed[first.mask].mean() < TRACKING.boxed:
        return None
    follower, count = _PartFollower(stream, network, box.frame, first), len(stream.footage)
    everything, visited = range(stream.start, stream.stop), list[int]()
    followed = Followed([Outline(doubtful=frame in everything) for frame in range(count)], no_parts(count))
    fraction, will_do, forecast = 0.0, first.confidence > TRACKING.enough, _FIRST_FORECAST
    for done, (frame, found) in enumerate(chain(*map(follower.follow, both_ways(box.frame, everything)))):
        if found:
            record(followed.parts, frame, found)
            followed.outlines[frame] = _outline(found, size)
        visited.append(frame)
        is_judged = not to_the_end and done and done % TRACKING.telling_frames == 0
        if is_judged and _confidence(followed, visited) < TRACKING.hopeless:
            return None
        if len(visited) == forecast:
            will_do, forecast = _will_do(followed, visited), 2 * forecast
        fraction += (1 - fraction) * (1 if will_do else _SHARE) / (len(everything) + 2 - done)
        progress(fraction, "Following the animal")
    return followed


def is_enough(stream: FrameStream, followed: Followed, frame: int) -> bool:
    """Whether the network was so sure of the animal in the shot of `frame` that the tracker could add little."""
    return _will_do(followed, stream.fresh(stream.shot_of(frame)))


def _will_do(followed: Followed, frames: list[int]) -> bool:
    kept = np.mean(followed.parts.confidence[frames] > 0)
    if kept <= TRACKING.kept:
        return False
    confidence = _confidence(followed, frames)
    if confidence > TRACKING.enough:
        return True
    return confidence > TRACKING.enough_if_fast and bool(kept > TRACKING.kept_if_fast) and _is_fast(followed, frames)


def _confidence(followed: Followed, frames: list[int]) -> float:
    """The median over those of `frames` on which the animal was found."""
    confidence = followed.parts.confidence[frames]
    return float(np.median(confidence[confidence > 0]))


def _is_fast(followed: Followed, frames: list[int]) -> bool:
    outlines = (followed.outlines[frame] for frame in frames)
    pairs = [(one, other) for one, other in pairwise(outlines) if one.bits and other.bits]
    changes = [1 - centred_overlap(one.crop(), other.crop()) for one, other in pairs[:: 1 + len(pairs) // _MOST_PAIRS]]
    return bool(changes and np.median(changes) > TRACKING.fast)


class _PartFollower:
    """Follows the animal that is `first` on frame `index`."""

    def __init__(self, stream: FrameStream, network: PartNetwork, index: int, first: Detection) -> None:
        self._stream, self._network, self._index, self._first = stream, network, index, first
        self._colours = _colours(first, stream.picture(index))

    def follow(self, frames: range) -> Iterator[tuple[int, Detection | None]]:
        """The first frame, and then each fresh one of `frames`, which lead away from it. None where it is lost."""
        yield self._index, self._first
        before, last, missed = self._index, self._first, 0
        centre, extent, area = _measures(last)
        speed = np.zeros(2)
        for index, picture in self._stream.pictures(frames):
            new_shot, before, found = self._stream.cuts_between(before, index), index, None
            if missed <= TRACKING.patience:
                ahead = centre + speed * (missed + 1)
                window = window_for(tuple(np.r_[ahead - extent / 2, ahead + extent / 2]))
                found = facing_as_before(self._network, picture, window, last.faces_right, None)
                if _is_there(found, area) and np.any(
                    np.abs(_measures(found).centre - ahead) > TRACKING.off_centre * extent
                ):
                    found = self._network.detect(picture, window_for(found.edges), found.faces_right)
                if not _is_there(found, area):
                    found = refit(self._network, picture, window.edges_of(np.ones(window.size[::-1], bool)))
                checked = (missed or new_shot) and _is_there(found, area)
                found = found if _is_there(found, area) and (not checked or self._is_alike(found, picture)) else None
            if found is None and (new_shot or missed % TRACKING.search_every == TRACKING.patience):
                found = anywhere(self._network, picture)
                if found and found.confidence > CHOOSING.sure and self._is_alike(found, picture):
                    centre, extent, area = _measures(found)
                    speed, missed = np.zeros(2), 0
                else:
                    found, missed = None, max(missed, TRACKING.patience)
            yield index, found
            if found is None:
                missed += 1
                continue
            now = _measures(found)
            speed += (1 - TRACKING.speed_memory) * ((now.centre - centre) / (missed + 1) - speed)
            extent = extent + np.where(now.extent > extent, TRACKING.growing, TRACKING.shrinking) * (
                now.extent - extent
            )
            centre, area, last, missed = now.centre, area + TRACKING.area_rate * (now.area - area), found, 0

    def _is_alike(self, found: Detection, picture: Array) -> bool:
        return likeness(_colours(found, picture), self._colours) > TRACKING.alike


class _Measures(NamedTuple):
    """Of the animal's box and mask, in footage pixels."""

    centre: Array
    extent: Array
    area: float


def _measures(found: Detection) -> _Measures:
    box = np.reshape(found.edges, (2, 2))
    return _Measures(box.mean(axis=0), box[1] - box[0], np.count_nonzero(found.mask) / found.window.scale.prod())


def _is_there(found: Detection, area: float) -> bool:
    return found.confidence > FOLLOWING.lost and _measures(found).area > TRACKING.least_area * area


def _colours(found: Detection, picture: Array) -> Array:
    return histogram(Patch.cut(0, picture, found.window).bins[found.mask])
