"""Silhouettes that need no tracking by flow: ready masks, an alpha channel, or a backdrop of one colour."""

from collections.abc import Iterator

import cv2
import numpy as np

from ..arrays import Array
from ..errors import FootfallError
from ..footage.model import Footage
from ..footage.reader import open_footage, read_frames

_SAME_SHAPE = 0.02  # masks may be smaller or larger than the footage, but not of other proportions


def read_masks(path: str, footage: Footage, start: int, stop: int) -> Iterator[Array]:
    """The masks of frames `start` to `stop` at footage size. `path` has one for every frame, or for just those."""
    source = open_footage(path)
    if len(source) not in (len(footage), stop - start):
        raise FootfallError(
            f"{path}: holds {len(source)} masks, but the footage has {len(footage)} frames. Give one mask a frame."
        )
    if abs(source.size[0] * footage.size[1] / (source.size[1] * footage.size[0]) - 1) > _SAME_SHAPE:
        raise FootfallError(
            f"{path}: the masks are {source.size[0]} x {source.size[1]}, but the footage is {footage.size[0]} x "
            f"{footage.size[1]}. Give masks made from this footage."
        )
    first = start if len(source) == len(footage) else 0
    for picture in read_frames(source, first, first + stop - start, alpha=True):
        mask = _mask_of(picture, compressed=source.kind == "video")
        yield mask if source.size == footage.size else cv2.resize(mask * np.uint8(255), footage.size) > 127


def _mask_of(picture: Array, compressed: bool) -> Array:
    """Whatever differs from the background, which is transparent, or else black, or else the border's colour."""
    blue, green, red, alpha = cv2.split(picture)
    if alpha.min() < 128 <= alpha.max():
        return alpha >= 128
    strength = cv2.max(cv2.max(blue, green), red)
    if np.mean(border_of(strength) > strength.max() // 2) > 0.75:
        backdrop = np.median(border_of(picture[..., :3]), axis=0)
        strength = np.abs(picture[..., :3] - backdrop).max(axis=2)
    peak = float(strength.max())
    if compressed and peak < 32:
        return np.zeros(strength.shape, bool)
    # A few exact values are labels, all of them the animal; many are a soft or compressed edge.
    labels = np.count_nonzero(cv2.calcHist([strength.astype(np.uint8)], [0], None, [256], [0, 256])) <= 8
    return strength > (0 if labels and not compressed else peak / 2)


def border_of(picture: Array) -> Array:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
