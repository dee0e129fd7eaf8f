"""The part of a frame around the animal, at working size. All the tracker's arrays live in such a window."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..core.arrays import Array
from .model import Outline, outline_of
from .request import Edges


@dataclass(frozen=True)
class WindowTuning:
    margin: float = 0.22  # of the animal's size: room for a leg to swing out before the window is next fitted
    side_range: tuple[int, int] = (160, 310)  # of a square of the window's area, in working pixels
    least_margin: float = 6.0  # footage pixels


TUNING = WindowTuning()


@dataclass(frozen=True)
class Window:
    """`span` (width, height) footage pixels from the corner `x`, `y`, seen at `size`. It may overhang the frame."""

    x: int
    y: int
    span: tuple[int, int]
    size: tuple[int, int]

    @classmethod
    def around(cls, edges: Edges) -> "Window":
        width, height = edges[2] - edges[0], edges[3] - edges[1]
        margin = max(TUNING.least_margin, TUNING.margin * np.sqrt(width * height))
        span = (round(width + 2 * margin), round(height + 2 * margin))
        return cls(round(edges[0] - margin), round(edges[1] - margin), span, _working_size(span))

    @classmethod
    def whole(cls, frame: Array) -> "Window":
        span = (frame.shape[1], frame.shape[0])
        return cls(0, 0, span, _working_size(span))

    @property
    def scale(self) -> Array:
        """Working pixels to a footage pixel, in x and y."""
        return np.divide(self.size, self.span)

    def moved(self, dx: float, dy: float) -> "Window":
        return replace(self, x=self.x + round(dx), y=self.y + round(dy))

    def cut(self, frame: Array) -> Array:
        """The window's picture; the frame's edge is repeated where it overhangs."""
        height, width = frame.shape[:2]
        x0, y0 = min(max(self.x, 0), width - 1), min(max(self.y, 0), height - 1)
        x1, y1 = max(min(self.x + self.span[0], width), x0 + 1), max(min(self.y + self.span[1], height), y0 + 1)
        part = frame[y0:y1, x0:x1]
        rows, columns = self.region((x0, y0, x1, y1))
        size = (max(1, columns.stop - columns.start), max(1, rows.stop - rows.start))
        while part.shape[1] >= 2 * size[0] and len(part) >= 2 * size[1]:  # halving is fast and does not alias
            part = cv2.resize(part, (part.shape[1] // 2, len(part) // 2))
        left, top = min(columns.start, self.size[0] - 1), min(rows.start, self.size[1] - 1)
        right, bottom = self.size[0] - size[0] - left, self.size[1] - size[1] - top
        return cv2.copyMakeBorder(cv2.resize(part, size), top, bottom, left, right, cv2.BORDER_REPLICATE)

    def region(self, edges: Edges) -> tuple[slice, slice]:
        """The rows and columns that show the footage rectangle `edges`."""
        (x0, y0), (x1, y1) = np.clip(np.rint(self.to_working(np.reshape(edges, (2, 2)))), 0, self.size).astype(int)
        return slice(y0, y1), slice(x0, x1)

    def covering(self, edges: Edges) -> Array:
        covered = np.zeros(self.size[::-1], bool)
        covered[self.region(edges)] = True
        return covered

    def to_working(self, points: Array) -> Array:
        return (points - (self.x, self.y)) * self.scale

    def edges_of(self, mask: Array) -> Edges:
        """The footage rectangle around a mask of this window."""
        x, y, width, height = cv2.boundingRect(mask.astype(np.uint8))
        x0, y0, x1, y1 = (np.array([[x, y], [x + width, y + height]]) / self.scale + (self.x, self.y)).ravel()
        return x0, y0, x1, y1

    def take(self, values: Array, source: "Window", outside: float) -> Array:
        """`values` of the window `source`, resampled into this one."""
        zoom = self.scale / source.scale
        shift = self.to_working(np.array([source.x, source.y])) + (zoom - 1) / 2
        return cv2.warpAffine(values, np.column_stack([np.diag(zoom), shift]), self.size, borderValue=(outside,))

    def outline(self, odds: Array, frame_size: tuple[int, int], doubtful: bool) -> Outline:
        """The footage pixels at which the log-odds `odds` are positive."""
        mask = cv2.resize(np.clip(odds, -2, 2), self.span) > 0
        x, y = max(0, self.x), max(0, self.y)
        seen = mask[y - self.y : max(0, frame_size[1] - self.y), x - self.x : max(0, frame_size[0] - self.x)]
        return outline_of(seen, (x, y), doubtful)


def _working_size(span: tuple[int, int]) -> tuple[int, int]:
    side = np.sqrt(span[0] * span[1])
    scale = np.clip(side, *TUNING.side_range) / side
    return max(48, round(span[0] * scale)), max(48, round(span[1] * scale))


def grown(edges: Edges, share: float) -> Edges:
    """`edges` with a margin of `share` of their mean size."""
    margin = share * np.sqrt((edges[2] - edges[0]) * (edges[3] - edges[1]))
    return edges[0] - margin, edges[1] - margin, edges[2] + margin, edges[3] + margin
