"""A small picture of which animal was chosen, to show while it is being followed."""

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.progress import Glimpse
from .request import Box
from .window import grown

_SIDE = 192  # pixels
_YELLOW = (50, 240, 255)


def thumbnail(picture: Array, box: Box, is_chosen: bool = True) -> Glimpse:
    """The square around the box in an 8-bit BGR `picture`, with the box drawn in."""
    corners = np.reshape(box.edges, (2, 2))
    side = float(np.ptp(np.reshape(grown(box.edges, 0.15), (2, 2)), axis=0).max())
    scale, origin = _SIDE / side, corners.mean(axis=0) - side / 2
    shown = cv2.warpAffine(picture, np.column_stack([scale * np.eye(2), -scale * origin]), (_SIDE, _SIDE))
    low, high = np.rint((corners - origin) * scale).astype(int).tolist()
    cv2.rectangle(shown, low, high, _YELLOW, 2)
    caption = "Following this, from frame {}" if is_chosen else "Best find so far, on frame {}"
    return Glimpse(shown, caption.format(box.frame + 1))
