"""Finding the animal: when the user gave no box, and again after it was lost."""

import cv2
import numpy as np

from ..core.arrays import Array
from .colors import histogram, likeness
from .components import dilate, size_of, tracked_part
from .frame_stream import FrameStream
from .motion import Flow, rigid_mismatch
from .network import Network
from .patch import Patch
from .request import Box, Edges
from .window import Window

_TRIES = (0.0, 0.5, 0.25, 0.75)  # where in the longest shot to look for the animal
_PLAIN_TO_SEE = 0.6  # the share of the network's answer that it is sure of
_LEARNING_RATE = 0.1


class Identity:
    """The colours and size by which the followed animal is known again."""

    def __init__(self, patch: Patch) -> None:
        self._animal, self._scenery = _histograms(patch)
        self.area = patch.area
        self.extent = _extent(patch)

    def learn(self, patch: Patch) -> None:
        for known, seen in zip((self._animal, self._scenery), _histograms(patch), strict=True):
            known += _LEARNING_RATE * (seen - known)
        self.area += _LEARNING_RATE * (patch.area - self.area)
        self.extent += _LEARNING_RATE * (_extent(patch) - self.extent)

    def resemblance(self, patch: Patch) -> float:
        """From 0 to 1, how like the animal's the colours in the patch's mask are; halved if more like the scenery's."""
        seen = histogram(patch.bins[patch.mask])
        alike = likeness(seen, self._animal)
        return alike if alike > likeness(seen, self._scenery) else alike / 2

    def likeliest_place(self, frame: Array) -> Edges | None:
        """The box of the animal's size that has most of its colours, if any has a fair amount."""
        whole = Patch.cut(0, frame, Window.whole(frame))
        shares = (self._animal / (self._animal + 2 * self._scenery + 1e-5)).astype(np.float32).take(whole.bins)
        width, height = np.maximum(1, np.rint(self.extent * whole.window.scale)).astype(int)
        inner = cv2.blur(shares, (width, height), borderType=cv2.BORDER_CONSTANT)
        around = cv2.blur(shares, (2 * width, 2 * height), borderType=cv2.BORDER_CONSTANT)
        _, best, _, centre = cv2.minMaxLoc(inner - around)
        if best < 0.1 * self.area / self.extent.prod():
            return None
        x, y = np.add(centre, 0.5) / whole.window.scale
        half_width, half_height = 0.6 * self.extent
        return x - half_width, y - half_height, x + half_width, y + half_height


def _histograms(patch: Patch) -> tuple[Array, Array]:
    return histogram(patch.bins[patch.mask]), histogram(patch.bins[~dilate(patch.mask, 3) & patch.inside])


def _extent(patch: Patch) -> Array:
    x0, y0, x1, y1 = patch.window.edges_of(patch.mask)
    return np.array([x1 - x0, y1 - y0])


def locate(stream: FrameStream, network: Network | None) -> Box | None:
    """A box around the most prominent subject of the longest shot, or around what moves against its background."""
    frames = max((stream.fresh(shot) for shot in stream.shots()), key=len)
    found: list[tuple[float, Box]] = []
    for position in dict.fromkeys(int(share * len(frames)) for share in _TRIES if frames):
        frame = stream.picture(frames[position])
        whole = Patch.cut(frames[position], frame, Window.whole(frame))
        later = stream.picture(frames[min(position + 2, len(frames) - 1)])
        moving = _moving(whole, Patch.cut(0, later, whole.window))
        if size_of(mover := tracked_part(moving, None, gap=0.3)) > 4:
            found.append((0.3 * _share(mover, moving), Box(whole.window.edges_of(mover), whole.index)))
        if network:
            odds = network.detect(whole, frame, (0, 0, *whole.frame_size), 0)
            subject = tracked_part(tracked_part(odds > 0, moving), None)  # its reflection moves too
            if size_of(subject) > 4:
                moves = not moving.any() or _share(moving, subject) > 0.05
                certainty = _share(subject & (odds > 2), odds > -1.5) * (1 if moves else 0.2)
                found.append((certainty, Box(whole.window.edges_of(subject), whole.index)))
        if found and found[-1][0] > (_PLAIN_TO_SEE if network else 0.2):
            break
    return max(found, key=lambda candidate: candidate[0])[1] if found else None


def _share(part: Array, whole: Array) -> float:
    return np.count_nonzero(part & whole) / max(1, np.count_nonzero(whole))


def _moving(patch: Patch, later: Patch) -> Array:
    """Pixels that the motion of the background does not explain."""
    motion = Flow(patch, later).rigid_motion(patch.inside)
    mismatch = rigid_mismatch(patch, later, motion)
    moving = mismatch > max(8.0, 4 * float(np.median(mismatch)), 0.25 * float(mismatch.max()))
    return dilate(dilate(moving, -1), 1)
