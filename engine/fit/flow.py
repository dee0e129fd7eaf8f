"""Optical flow inside the animal, which shows the leg in front passing the one behind when the outline cannot."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..geometry.flow import FINE, DenseFlow
from ..geometry.framing import Framing
from ..io.footage.model import Footage
from ..io.footage.reader import read_frames
from .evidence import Evidence
from .posing import pose, project, toward_camera
from .proxy import Proxy

_REACH = np.array([1.8, 1.4])  # units on each side of the centre


@dataclass(frozen=True)
class FlowMarkTuning:
    """Lengths are in animal sizes, the square root of the silhouette's area."""

    resolution: int = 80  # pixels in one unit
    round_trip: float = 0.025  # units by which the flow there and back may miss
    weight: float = 2.5  # of a disc that the flow carries; a point of the outline has 1


TUNING = FlowMarkTuning()


class FlowMarks:
    """Grey pictures about the animal on some frames, and the motion between them."""

    def __init__(self, footage: Footage, framing: Framing, frames: Array) -> None:
        self._pictures: dict[int, Array] = {}
        self._method = DenseFlow(FINE)
        wanted, size = set(frames.tolist()), tuple((2 * _REACH * TUNING.resolution).astype(int).tolist())
        for frame, picture in enumerate(read_frames(footage)):
            if frame in wanted:
                zoom, grey = (
                    TUNING.resolution / framing.sizes[frame],
                    cv2.cvtColor(picture[..., :3], cv2.COLOR_BGR2GRAY),
                )
                if zoom < 0.7:
                    grey = cv2.blur(grey, (int(0.5 / zoom) * 2 + 1,) * 2)
                shift = _REACH * TUNING.resolution - (framing.centres[frame] - 0.5) * zoom - 0.5
                warp = np.array([[zoom, 0, shift[0]], [0, zoom, shift[1]]])
                self._pictures[frame] = cv2.warpAffine(grey, warp, size, borderMode=cv2.BORDER_REPLICATE)
            if frame >= frames[-1]:
                break

    def marks(self, proxy: Proxy, state: Array, shown: Evidence, following: Evidence) -> Evidence:
        """`following` with marks where the discs that are in sight in `state` on `shown` have moved to."""
        before, after = (self._pictures.get(int(evidence.frames[0])) for evidence in (shown, following))
        if before is None or after is None:
            return following
        posed = pose(proxy, state[None])
        seen, zoom = project(shown.cameras, posed.points[:, : proxy.discs])
        centres, radii = seen[0], (posed.radii[:, : proxy.discs] * zoom)[0]
        nearness = posed.points[0, : proxy.discs] @ toward_camera(shown.cameras)[0]
        covered = np.linalg.norm(centres[:, None] - centres, axis=-1) < radii + 0.5 * radii[:, None]
        hidden = (covered & (nearness > nearness[:, None]) & (proxy.disc_parts != proxy.disc_parts[:, None])).any(
            axis=1
        )
        moved = self._carry(before, after, centres)
        missed = np.linalg.norm(self._carry(after, before, moved) - centres, axis=-1)
        on_animal = (shown.distance(seen)[0][0] < 0) & (following.distance(moved[None])[0][0] < TUNING.round_trip)
        weights = TUNING.weight * (on_animal & ~hidden) / (1 + (missed / TUNING.round_trip) ** 2)
        return following.marking(np.arange(proxy.discs), moved[None], weights[None])

    def _carry(self, before: Array, after: Array, points: Array) -> Array:
        field = self._method.between(before, after)
        pixels = ((points + _REACH) * TUNING.resolution - 0.5).astype(np.float32)[None]
        return points + cv2.remap(field, pixels[..., 0], pixels[..., 1], cv2.INTER_LINEAR)[0] / TUNING.resolution
