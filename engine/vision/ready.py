"""Silhouettes that each frame gives by itself: ready masks, an alpha channel, or a backdrop of one colour.

A source reads frames as 8-bit labels at footage size, 0 for the background.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..io.footage.held import held_frames
from ..io.footage.model import Footage
from ..io.footage.reader import open_footage, read_frames, read_raw
from .components import dilate, tracked_part
from .frame_stream import FrameStream, Reader, read_in_order
from .model import Outline, outline_of
from .request import Box, Edges, Request

_CHANNEL_WEIGHTS = np.array([[0.28, 0.39, 0.33]], np.float32)  # unequal, so that labels of different hue stay apart


@dataclass(frozen=True)
class ReadyMaskTuning:
    same_shape: float = 0.02  # masks may be smaller or larger than the footage, but not of other proportions
    most_labels: int = 8  # more values than these are a soft or compressed edge
    lossy_noise: int = 16  # grey levels that compression may add to a mask
    most_opaque: float = 0.8  # the share of a picture up to which its alpha is a cut-out
    shadow: float = 0.55  # the share of its light that a fully saturated backdrop may lose
    highlight: float = 1.1  # and the factor by which any may be brighter
    most_keyed: float = 0.9  # the share of a picture beyond which it does not show the backdrop at all
    bar: float = 0.98  # the share of a row or a column that makes it part of a bar
    bright_border: float = 0.75  # the share of a mask's border that is bright, from which the mask is inverted


TUNING = ReadyMaskTuning()


@dataclass(frozen=True)
class MaskSource:
    """`read(start, stop)` gives labels from `file`. With `single`, only one connected piece is the animal."""

    read: Reader
    file: Footage
    single: bool

    def follow(self, frames: range, edges: Edges | None) -> Iterator[tuple[int, Outline]]:
        """Outlines of `frames` in their order: of the piece that is within `edges` on the first, if they are given."""
        expected: Array | None = None
        label = 0
        for frame, labels in zip(frames, read_in_order(self.read, self.file, frames), strict=True):
            if edges and expected is None:
                x0, y0, x1, y1 = (round(edge) for edge in edges)
                expected = np.zeros(labels.shape, bool)
                expected[y0:y1, x0:x1] = True
                label = int(np.argmax(np.bincount(labels[expected], minlength=2)[1:])) + 1
            mask = labels == label if label and (labels > 1).any() else labels > 0
            if (edges or self.single) and mask.any():
                mask = tracked_part(mask, expected)
                mask = expected = tracked_part(mask, None) if self.single else mask  # a logo once touched must go again
            yield frame, outline_of(mask)

    def follow_from(self, box: Box, frames: range) -> Iterator[tuple[int, Outline]]:
        """The outline on the box's frame, and then on `frames`, which lead away from it."""
        return self.follow(range(box.frame, frames.stop, frames.step), box.edges)


def is_cut_out(footage: Footage, frames: tuple[int, int] | None) -> bool:
    """Whether the footage shows a shape on a transparent background, and not just transparent corners or bars."""
    if not footage.has_alpha:
        return False
    middle = sum(frames or (0, len(footage))) // 2
    opaque = next(read_frames(footage, middle, middle + 1, alpha=True))[..., 3] >= 128
    return bool(opaque.any() and opaque[_within_bars(~opaque)].mean() < TUNING.most_opaque)


def open_source(stream: FrameStream, request: Request) -> MaskSource:
    footage = stream.footage
    if request.method == "masks":
        return _mask_files(request.masks, footage, request.frames or (0, len(footage)))
    if request.method == "alpha":

        def opaque(start: int, stop: int) -> Iterator[Array]:
            return (frame[..., 3] >> 7 for frame in held_frames(footage, start, stop, alpha=True))

        return MaskSource(opaque, footage, single=False)
    if request.key_color:
        backdrop = np.array(request.key_color[::-1], np.float32)
    else:
        frames = stream.fresh(range(stream.start, stream.stop)) or [stream.start]
        picture = stream.picture(frames[len(frames) // 2])
        picture = picture[_within_bars(picture.max(axis=2) < 24)]
        inset = min(picture.shape[:2]) // 20  # the very edge is often smeared or darker
        backdrop = np.median(_border(picture[inset : -inset or None, inset : -inset or None]), axis=0).astype(
            np.float32
        )

    def keyed(start: int, stop: int) -> Iterator[Array]:
        return (_keyed(frame, backdrop, request.key_tolerance) for frame in held_frames(footage, start, stop))

    return MaskSource(keyed, footage, single=True)


def _keyed(frame: Array, backdrop: Array, tolerance: float) -> Array:
    """What differs from the BGR `backdrop`. A shadow on a coloured backdrop is darker, and still backdrop."""
    saturation = float(np.ptp(backdrop) / max(backdrop.max(), 1))
    colors: Array = frame.astype(np.float32)
    light: Array = cv2.transform(colors, backdrop[None] / max(float(backdrop @ backdrop), 1))
    colors -= np.clip(light, 1 - TUNING.shadow * saturation, TUNING.highlight)[..., None] * backdrop
    differs = cv2.transform(colors * colors, np.ones((1, 3), np.float32)) > (255 * tolerance) ** 2
    labels, inner = np.zeros(differs.shape, np.uint8), _within_bars(differs)
    labels[inner] = (differs & dilate(dilate(differs, -1), 2))[inner] * (differs.mean() < TUNING.most_keyed)
    return labels


def _within_bars(flags: Array) -> tuple[slice, slice]:
    """The rows and columns that are left without the bars of true `flags` along the picture's sides."""
    rows, columns = (np.flatnonzero(flags.mean(axis=axis) < TUNING.bar) for axis in (1, 0))
    if not len(rows) or not len(columns):
        return slice(None), slice(None)
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def _mask_files(path: str, footage: Footage, frames: tuple[int, int]) -> MaskSource:
    """`path` has a mask for every frame of the footage, or for just `frames`."""
    masks = open_footage(path)
    if len(masks) not in (len(footage), frames[1] - frames[0]):
        raise FootfallError(
            f"{path}: holds {len(masks)} masks, but the footage has {len(footage)} frames. Give one mask a frame."
            + "".join(f" {note}" for note in (*masks.notes, *footage.notes))
        )
    if abs(masks.size[0] * footage.size[1] / (masks.size[1] * footage.size[0]) - 1) > TUNING.same_shape:
        raise FootfallError(
            f"{path}: the masks are {masks.size[0]} x {masks.size[1]}, but the footage is {footage.size[0]} x "
            f"{footage.size[1]}. Give masks made from this footage."
        )
    first = 0 if len(masks) == len(footage) else frames[0]

    def read(start: int, stop: int) -> Iterator[Array]:
        for picture in read_raw(masks, start - first, stop - first):
            labels = labels_of(picture, is_video=masks.kind == "video")
            yield (
                labels
                if masks.size == footage.size
                else cv2.resize(labels, footage.size, interpolation=cv2.INTER_NEAREST_EXACT)
            )

    return MaskSource(read, masks, single=False)


def labels_of(picture: Array, is_video: bool = False) -> Array:
    """A mask picture of any depth as labels. The background is transparent, or else the value of the border."""
    if picture.ndim == 3 and picture.shape[2] == 4 and picture[..., 3].min() < picture[..., 3].max():
        picture = picture[..., 3]
    values: Array = picture.astype(np.float32)
    if values.ndim == 3:
        values = cv2.transform(np.ascontiguousarray(values[..., :3]), _CHANNEL_WEIGHTS)
    if min(values.shape) > 1 and values[0, -2] == values[1, -1]:
        values[0, -1] = values[1, -1]  # Blender 4.5 may leave a random value in this corner of a mask that it renders
    border = _border(values)
    if np.mean(border > (values.min() + values.max()) / 2) > TUNING.bright_border or values.min() > 0:
        values = np.abs(values - np.median(border))
    levels, peak = np.unique(values[::2, ::2]), values.max()
    between = (values > 0) & (values < peak)
    is_soft = between.any() and (not dilate(between, -1).any() or (is_video and peak > TUNING.most_labels))
    if len(levels) <= TUNING.most_labels and not is_soft:
        return np.where(values > 0, np.rint(values) % 255 + 1, 0).astype(np.uint8)
    noise = TUNING.lossy_noise if picture.dtype == np.uint8 else 0
    return (values > max(peak / 2, noise)).view(np.uint8)


def _border(picture: Array) -> Array:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
