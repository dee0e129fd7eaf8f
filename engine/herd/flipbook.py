"""One stride as pictures from one or more sides, in step and at one scale: what a 2.5D sprite plays."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress, silent
from ..geometry.view import viewpoint_axes
from ..io.pictures import contact_sheet
from .edits import ordering_of
from .model import CycleTiming, Herd
from .sprites import MARGIN, loop_sprites

FORWARD, UP = np.array([0.0, -1.0, 0.0]), np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class FlipbookTuning:
    zoom_limits: tuple[float, float] = (0.4, 2.5)  # of a further side against the first; more is a mismeasured extent


TUNING = FlipbookTuning()


@dataclass(frozen=True)
class Flipbook:
    """`pictures` (V, T, H, W, 4) in BGRA show T even steps of a stride from V sides.

    `axes` (V, 3, 3) are each side's camera axes for an animal that faces -Y. The animal is `length` pixels long and
    its middle is that of the picture; `lift` is that middle's height over the ground in lengths, or 0 in flight.
    """

    pictures: Array
    axes: Array
    length: float
    lift: float

    @property
    def columns(self) -> int:
        views, frames, height, width = self.pictures.shape[:4]
        return int(np.clip(np.ceil(np.sqrt(views * frames * height / width)), 1, views * frames))

    def sheet(self) -> Array:
        """All pictures in reading order, one side after the other, in `columns` columns."""
        return contact_sheet(list(np.concatenate(self.pictures)), self.columns)


def sprite_axes(herd: Herd, forward: Array = FORWARD, up: Array = UP) -> Array:
    """The right, up and backward directions (3, 3) of the camera that would take the herd's sprites."""
    return viewpoint_axes(herd.viewpoint, forward, up, ordering_of(herd).faces_right)


def make_flipbook(
    herds: tuple[Herd, ...], timings: tuple[CycleTiming, ...], frames: int, side: int = 256, progress: Progress = silent
) -> Flipbook:
    """`frames` pictures of each ordered herd; the first herd's have a longer side of about `side` pixels."""
    books = []
    for done, (herd, timing) in enumerate(zip(herds, timings, strict=True)):
        progress(done / len(herds), "Drawing in-betweens")
        books.append(loop_sprites(herd, timing.phase(np.arange(frames) / frames), side).pictures)
    axes = np.array([sprite_axes(herd) for herd in herds])
    # Two sides have one direction of the animal in common, and its extent along that must be the same in both.
    extents = [_extents(book) @ np.abs(view[:2]) for book, view in zip(books, axes, strict=True)]
    shared = [next(axis for axis in (1, 2, 0) if extent[axis] * extents[0][axis] > 0) for extent in extents]
    zooms = [
        np.clip(extents[0][axis] / extent[axis], *TUNING.zoom_limits)
        for extent, axis in zip(extents, shared, strict=True)
    ]
    sizes = [
        np.round(np.multiply(book.shape[2:0:-1], zoom / 2)).astype(int) * 2
        for book, zoom in zip(books, zooms, strict=True)
    ]
    cell = np.max(sizes, axis=0)
    pictures = np.array(
        [[_centred(picture, size, cell) for picture in book] for book, size in zip(books, sizes, strict=True)]
    )
    length = float(_extents(books[0])[0])
    standing = [size[1] for herd, size in zip(herds, sizes, strict=True) if herd.viewpoint not in ("above", "below")]
    flying = any(ordering_of(herd).wings for herd in herds) or not standing
    return Flipbook(pictures, axes, length, 0.0 if flying else float(standing[0] / 2 - MARGIN * side) / length)


def _extents(pictures: Array) -> Array:
    """The animal's median width and height in pixels."""
    boxes = [cv2.boundingRect((picture[..., 3] > 127).astype(np.uint8))[2:] for picture in pictures]
    return np.maximum(np.median(boxes, axis=0), 1.0)


def _centred(picture: Array, size: Array, cell: Array) -> Array:
    across, down = (cell - size) // 2
    padded = np.pad(cv2.resize(picture, size.tolist()), ((down, down), (across, across), (0, 0)), "edge")
    padded[[0, -1], :, 3] = padded[:, [0, -1], 3] = 0
    return padded
