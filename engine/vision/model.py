"""The animal's outline on every frame."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class Parts:
    """The part network's heat maps on N frames, each as its strongest modes.

    Landmark k of `LANDMARKS` is at the pixel `peaks[n, k, m]` (N, K, M, 2) with the probability `mass[n, k, m]`
    (N, K, M). A near and a far landmark list the same modes in the same order. `confidence` (N,), from 0 to 1, is that
    the frame shows an animal that the network knows, and `faces_right` (N,) which way it looks.
    """

    peaks: Array
    mass: Array
    faces_right: Array
    confidence: Array

    def take(self, frames: Array | slice) -> "Parts":
        return Parts(*(values[frames] for values in vars(self).values()))


@dataclass(frozen=True)
class Silhouettes:
    """One mask for each of N footage frames of `size` (width, height), counted from 0.

    Only the tight crop of each mask is held, one bit a pixel: `boxes` (N, 4) are x0, y0, x1, y1 with exclusive ends
    (all zero where no animal was found), and frame n's bits start at byte `starts[n]` of `bits`.
    `repeated` (N,) marks frames that show the previous picture again, `cuts` (N,) frames that begin a new shot,
    and `doubtful` (N,) masks that the user should look at. `notes` are warnings for the user. `parts` is None
    where the pictures were not looked at, as for sketches. `asked` (start, stop) are the frames that the user chose.
    """

    size: tuple[int, int]
    boxes: Array
    starts: Array
    bits: Array
    repeated: Array
    cuts: Array
    doubtful: Array
    notes: tuple[str, ...] = ()
    parts: Parts | None = None
    asked: tuple[int, int] | None = None

    def __len__(self) -> int:
        return len(self.boxes)

    def crop(self, frame: int) -> Array:
        """The boolean mask inside `boxes[frame]`."""
        return self.outline(frame).crop()

    def mask(self, frame: int) -> Array:
        """The boolean mask at footage size."""
        return self.outline(frame).mask(self.size)

    def outline(self, frame: int) -> "Outline":
        x0, y0, x1, y1 = (int(edge) for edge in self.boxes[frame])
        packed = self.bits[self.starts[frame] : self.starts[frame + 1]]
        return Outline((x0, y0, x1, y1), packed.tobytes(), bool(self.doubtful[frame]))


@dataclass(frozen=True)
class Outline:
    """One frame of `Silhouettes`; the default is a frame without an animal."""

    box: tuple[int, int, int, int] = (0, 0, 0, 0)
    bits: bytes = b""
    doubtful: bool = False

    def crop(self) -> Array:
        x0, y0, x1, y1 = self.box
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=(x1 - x0) * (y1 - y0))
        return bits.reshape(y1 - y0, x1 - x0).view(bool)

    def mask(self, size: tuple[int, int]) -> Array:
        x0, y0, x1, y1 = self.box
        whole = np.zeros(size[::-1], bool)
        whole[y0:y1, x0:x1] = self.crop()
        return whole


def outline_of(mask: Array, corner: tuple[int, int] = (0, 0), doubtful: bool = False) -> Outline:
    """Pack a mask whose top left corner lies at the footage pixel `corner`."""
    columns, rows = np.flatnonzero(mask.any(axis=0)), np.flatnonzero(mask.any(axis=1))
    if not len(rows):
        return Outline(doubtful=doubtful)
    x0, y0, x1, y1 = int(columns[0]), int(rows[0]), int(columns[-1]) + 1, int(rows[-1]) + 1
    box = (corner[0] + x0, corner[1] + y0, corner[0] + x1, corner[1] + y1)
    return Outline(box, np.packbits((mask[y0:y1, x0:x1] != 0).ravel()).tobytes(), doubtful)


def from_outlines(size: tuple[int, int], outlines: Sequence[Outline]) -> Silhouettes:
    """Join frames; a mask equal to the one before counts as repeated."""
    starts = np.cumsum([0, *(len(outline.bits) for outline in outlines)])
    bits = np.frombuffer(b"".join(outline.bits for outline in outlines), np.uint8)
    boxes = np.array([outline.box for outline in outlines], int).reshape(-1, 4)
    repeated = np.zeros(len(outlines), bool)
    repeated[1:] = [bool(a.bits) and (a.box, a.bits) == (b.box, b.bits) for a, b in pairwise(outlines)]
    doubtful = np.array([outline.doubtful for outline in outlines], bool)
    return Silhouettes(size, boxes, starts, bits, repeated, np.zeros(len(outlines), bool), doubtful)


def from_masks(masks: Iterable[Array]) -> Silhouettes:
    """Silhouettes of footage-size masks, taken as they are."""
    size, outlines = (0, 0), []
    for mask in masks:
        size = (mask.shape[1], mask.shape[0])
        outlines.append(outline_of(mask))
    return from_outlines(size, outlines)
