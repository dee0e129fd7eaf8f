"""The animal's outline on every frame."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Silhouettes:
    """One mask for each of N footage frames of `size` (width, height), counted from 0.

    Only the tight crop of each mask is held, one bit a pixel: `boxes` (N, 4) are x0, y0, x1, y1 with exclusive ends
    (all zero where no animal was found), and frame n's bits start at byte `starts[n]` of `bits`.
    `repeated` (N,) marks frames that show the previous picture again, `cuts` (N,) frames that begin a new shot,
    and `doubtful` (N,) masks that the user should look at. `notes` are warnings for the user.
    """

    size: tuple[int, int]
    boxes: Array
    starts: Array
    bits: Array
    repeated: Array
    cuts: Array
    doubtful: Array
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.boxes)

    def crop(self, frame: int) -> Array:
        """The boolean mask inside `boxes[frame]`."""
        x0, y0, x1, y1 = (int(edge) for edge in self.boxes[frame])
        packed = self.bits[self.starts[frame] : self.starts[frame + 1]]
        return np.unpackbits(packed, count=(x1 - x0) * (y1 - y0)).reshape(y1 - y0, x1 - x0).astype(bool)

    def mask(self, frame: int) -> Array:
        """The boolean mask at footage size."""
        x0, y0, x1, y1 = self.boxes[frame]
        whole = np.zeros(self.size[::-1], bool)
        whole[y0:y1, x0:x1] = self.crop(frame)
        return whole


def from_masks(masks: Iterable[Array]) -> Silhouettes:
    """Silhouettes of footage-size masks, taken as they are; a mask equal to the one before counts as repeated."""
    boxes, packed, repeated = [], [], []
    size, previous = (0, 0), None
    for mask in masks:
        size = (mask.shape[1], mask.shape[0])
        columns, rows = np.flatnonzero(mask.any(axis=0)), np.flatnonzero(mask.any(axis=1))
        box = (columns[0], rows[0], columns[-1] + 1, rows[-1] + 1) if len(rows) else (0, 0, 0, 0)
        boxes.append(box)
        packed.append(np.packbits(mask[box[1] : box[3], box[0] : box[2]] != 0))
        repeated.append(len(rows) > 0 and previous == (box, packed[-1].tobytes()))
        previous = (box, packed[-1].tobytes())
    starts = np.cumsum([0, *map(len, packed)])
    none = np.zeros(len(boxes), bool)
    return Silhouettes(size, np.array(boxes), starts, np.concatenate(packed), np.array(repeated), none, none)
