"""One frame seen through a window, with what is believed about each of its pixels."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from .colors import color_bins
from .model import Outline
from .window import Window

SURE = 6.0  # the log-odds of certainty


@dataclass
class Patch:
    """`odds` are the log-odds that a pixel is animal. `history` is positive where the thing that a pixel shows has
    moved as an animal does, and negative where it has behaved as scenery. `confidence` tells how well the flow
    that brought the odds here fitted, and `inside` marks pixels within the frame.
    """

    index: int
    window: Window
    frame_size: tuple[int, int]
    picture: Array
    grey: Array
    bins: Array
    inside: Array
    odds: Array
    confidence: Array
    history: Array
    doubtful: bool = False

    @classmethod
    def cut(cls, index: int, frame: Array, window: Window) -> "Patch":
        picture, size = window.cut(frame), (frame.shape[1], frame.shape[0])
        grey, nothing = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), np.zeros(picture.shape[:2], np.float32)
        inside = window.covering((0, 0, *size))
        return cls(
            index, window, size, picture, grey, color_bins(picture), inside, nothing - SURE, nothing + 1, nothing
        )

    @property
    def mask(self) -> Array:
        return self.odds > 0

    @property
    def area(self) -> float:
        """Of the mask, in footage pixels."""
        return float(np.count_nonzero(self.mask) / self.window.scale.prod())

    def through(self, window: Window, frame: Array) -> "Patch":
        """The same beliefs in another window."""
        patch = Patch.cut(self.index, frame, window)
        patch.odds, patch.history = (
            window.take(self.odds, self.window, -SURE),
            window.take(self.history, self.window, 0),
        )
        patch.doubtful = self.doubtful
        return patch

    def outline(self) -> Outline:
        return self.window.outline(self.odds, self.frame_size, self.doubtful)
