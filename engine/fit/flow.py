"""Optical flow inside the animal, which shows the leg in front passing the one behind when the outline cannot."""

import functools
from collections.abc import Generator, Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.threads import ahead
from ..geometry.flow import FINE, DenseFlow
from ..geometry.framing import Framing
from ..io.footage.held import held_frames
from ..io.footage.model import Footage
from .evidence import Evidence, antialiasing
from .posing import pose, project, toward_camera
from .proxy import Proxy

_REACH = np.array([1.8, 1.4])  # units on each side of the centre
_KEPT_PAIRS = 96  # of a megabyte each; a gap is swept from both ends, over the same pairs of pictures
_PAIRS_AHEAD = 16


@dataclass(frozen=True)
class FlowMarkTuning:
    """Lengths are in animal sizes, the square root of the silhouette's area."""

    resolution: int = 80  # pixels in one unit
    round_trip: float = 0.025  # units by which the flow there and back may miss
    weight: float = 2.5  # of a disc that the flow carries; a point of the outline has 1


TUNING = FlowMarkTuning()


class ClipFlow:
    """Grey pictures about the animal on some frames, and the motion between them."""

    def __init__(self, footage: Footage, framing: Framing, frames: Array) -> None:
        self._pictures: dict[int, Array] = {}
        self._method = DenseFlow(FINE)
        self._flows = functools.lru_cache(_KEPT_PAIRS)(self._both_ways)
        wanted, size = set(frames.tolist()), tuple((2 * _REACH * TUNING.resolution).astype(int).tolist())
        first, last = min(wanted), max(wanted)
        for frame, picture in enumerate(ahead(held_frames(footage, first, last + 1)), first):
            if frame in wanted:
                zoom, grey = (
                    TUNING.resolution / framing.sizes[frame],
                    cv2.cvtColor(picture[..., :3], cv2.COLOR_BGR2GRAY),
                )
                grey = cv2.blur(grey, antialiasing(zoom))
                shift = _REACH * TUNING.resolution - (framing.centres[frame] - 0.5) * zoom - 0.5
                warp = np.array([[zoom, 0, shift[0]], [0, zoom, shift[1]]])
                self._pictures[frame] = cv2.warpAffine(grey, warp, size, borderMode=cv2.BORDER_REPLICATE)

    def through(self, steps: Iterable[tuple[int, int]]) -> Generator[tuple[Array, Array], None, None]:
        """The flow there and back for each step from one frame to another. It is found ahead, on another core."""
        flows = (self._flows(one, other) if one < other else self._flows(other, one)[::-1] for one, other in steps)
        return ahead(flows, _PAIRS_AHEAD)

    def _both_ways(self, one: int, other: int) -> tuple[Array, Array]:
        first, second = self._pictures[one], self._pictures[other]
        return self._method.between(first, second), self._method.between(second, first)


def flow_marks(
    proxy: Proxy, state: Array, shown: Evidence, following: Evidence, flows: tuple[Array, Array]
) -> Evidence:
    """`following` with marks where the `flows` carry the discs that are in sight in `state` on `shown`."""
    there, back = flows
    posed = pose(proxy, state[None])
    seen, zoom = project(shown.cameras, posed.points[:, : proxy.discs])
    centres, radii = seen[0], (posed.radii[:, : proxy.discs] * zoom)[0]
    nearness = posed.points[0, : proxy.discs] @ toward_camera(shown.cameras)[0]
    covered = np.linalg.norm(centres[:, None] - centres, axis=-1) < radii + 0.5 * radii[:, None]
    hidden = (covered & (nearness > nearness[:, None]) & (proxy.disc_parts != proxy.disc_parts[:, None])).any(axis=1)
    moved = _carried(centres, there)
    missed = np.linalg.norm(_carried(moved, back) - centres, axis=-1)
    on_animal = (shown.distance(seen)[0][0] < 0) & (following.distance(moved[None])[0][0] < TUNING.round_trip)
    weights = TUNING.weight * (on_animal & ~hidden) / (1 + (missed / TUNING.round_trip) ** 2)
    return following.marking(np.arange(proxy.discs), moved[None], weights[None])


def _carried(points: Array, field: Array) -> Array:
    pixels = ((points + _REACH) * TUNING.resolution - 0.5).astype(np.float32)[None]
    return points + cv2.remap(field, pixels[..., 0], pixels[..., 1], cv2.INTER_LINEAR)[0] / TUNING.resolution
