"""The part of a frame around the animal, at working size. All the tracker's arrays live in such a window."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..arrays import Array
from .model import Outline, outline_of
from .request import Edges

_MARGIN = 0.22  # of the animal's size: room for a leg to swing out before the window is next fitted
_SIDE_RANGE = (160, 340)  # of a square of the window's area, in working pixels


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
        margin = max(6.0, _MARGIN * np.sqrt(width * height))
        span = (round(width + 2 * margin), round(height + 2 * margin))
        side = np.sqrt(span[0] * span[1])
        scale = np.clip(side, *_SIDE_RANGE) / side
        size = (max(48, round(span[0] * scale)), max(48, round(span[1] * scale)))
        return cls(round(edges[0] - margin), round(edges[1] - margin), span, size)

    @property
    def scale(self) -> Array:
        """Working pixels to a footage pixel, in x and y."""
        return np.divide(self.size, self.span)

    def moved(self, dx: float, dy: float) -> "Window":
        return replace(self, x=self.x + round(dx), y=self.y + round(dy))

    def cut(self, frame: Array) -> Array:
        """The window's picture; the frame's edge is repeated where it overhangs."""
        height, width = frame.shape[:2]
        if self.x >= 0 and self.y >= 0 and self.x + self.span[0] <= width and self.y + self.span[1] <= height:
            part = frame[self.y : self.y + self.span[1], self.x : self.x + self.span[0]]
        else:
            shift = np.array([[1.0, 0, -self.x], [0, 1, -self.y]])
            part = cv2.warpAffine(frame, shift, self.span, flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
        while part.shape[1] >= 2 * self.size[0]:  # halving is the fast way to shrink without aliasing
            part = cv2.resize(part, (part.shape[1] // 2, part.shape[0] // 2))
        return cv2.resize(part, self.size)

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


def grown(edges: Edges, share: float) -> Edges:
    """`edges` with a margin of `share` of their mean size."""
    margin = share * np.sqrt((edges[2] - edges[0]) * (edges[3] - edges[1]))
    return edges[0] - margin, edges[1] - margin, edges[2] + margin, edges[3] + margin
