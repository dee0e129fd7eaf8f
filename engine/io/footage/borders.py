"""The picture inside a frame that also holds black bars, or a player's window around it."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...core.arrays import Array
from .held import held_frames
from .model import Footage


@dataclass(frozen=True)
class BorderTuning:
    """Lengths are in pixels of the thumbnails, and levels in 8-bit grey."""

    side: int = 480  # of the thumbnails, at most
    frames: int = 24  # looked at; about a stride
    lag: int = 3  # frames between two that are compared, since a player may repeat some
    change: int = 14  # over time, above the noise of a codec
    step: int = 8  # across an edge, or between two frames
    blur: int = 2  # how far scaling and compression smear an edge
    straight: float = 0.7  # share of a line that must be edge; a dark tail may run into a black bar
    flat: float = 0.15  # share of the lines just outside that may have detail, such as a player's buttons
    alive: float = 0.5  # share of a line that changes, where a picture that pans meets a window with detail
    stray: float = 0.1  # share of all change that may lie outside, such as a progress bar
    black: int = 32


TUNING = BorderTuning()


def picture_area(footage: Footage, start: int, stop: int) -> tuple[int, int, int, int]:
    """x0, y0, x1, y1 in footage pixels, judged on frames `start` to before `stop`; the whole frame if it has no border.

    A border is a straight line around what moves, with next to no change beyond it. It is either an edge that is
    plain on its outside, or the line at which all change ends.
    """
    width, height = footage.size
    factor = min(-(-max(footage.size) // TUNING.side), width, height)
    size, first = (width // factor, height // factor), max(start, (start + stop - TUNING.frames) // 2)
    greys = np.array(
        [
            cv2.resize(cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY), size, interpolation=cv2.INTER_AREA)
            for frame in held_frames(footage, first, min(stop, first + TUNING.frames))
        ]
    )
    changing = (np.ptp(greys, axis=0) > TUNING.change).astype(np.uint8)
    count, _, stats, _ = cv2.connectedComponentsWithStats(cv2.erode(changing, np.ones((3, 3), np.uint8)))
    if count < 2:
        return 0, 0, width, height
    x, y, wide, tall, _ = stats[1 + stats[1:, cv2.CC_STAT_AREA].argmax()]
    left, right = _borders(greys[:, y : y + tall], changing.sum(axis=0), x, x + wide)
    top, bottom = _borders(greys[:, :, x : x + wide].swapaxes(1, 2), changing.sum(axis=1), y, y + tall)
    scale_x, scale_y = width / size[0], height / size[1]
    return round(left * scale_x), round(top * scale_y), width - round(right * scale_x), height - round(bottom * scale_y)


def _borders(greys: Array, changes: Array, start: int, stop: int) -> tuple[int, int]:
    """How many columns of `greys` (T, H, W) are border on either side of the moving ones, `start` to `stop`."""
    sides = ((greys, changes, start), (greys[..., ::-1], changes[::-1], len(changes) - stop))
    widths = [_border(*side) for side in sides]
    if not all(widths):  # one straight edge alone is a horizon or a wall, unless all is black beyond it
        for index, (seen, _, _) in enumerate(sides):
            outside = seen[..., : max(widths[index] - 2 * TUNING.blur, 1)]
            widths[index] *= bool(outside.max() < TUNING.black)
    return widths[0], widths[1]


def _border(greys: Array, changes: Array, moving_from: int) -> int:
    """The innermost border at the left, or 0. `changes` (W,) counts the changing pixels of each column."""
    blur = TUNING.blur
    near = greys[..., : moving_from + 3 * blur].astype(np.int16)
    # Medians over time: an animal's path is straight too, but the animal is on only a part of it at any time.
    edges = np.median((np.abs(near[..., blur:] - near[..., :-blur]) > TUNING.step).mean(axis=1), axis=0)
    lag = min(TUNING.lag, len(near) - 1)
    changing = np.median((np.abs(near[lag:] - near[:-lag]) > TUNING.step).mean(axis=1), axis=0)
    for column in range(len(edges) - 1, blur, -1):
        outside = slice(max(column - 2 * blur, 0), column - blur)
        is_edge = edges[column] > TUNING.straight and edges[outside].max() < TUNING.flat
        ends_change = changing[column] > TUNING.alive and changing[outside].max() < TUNING.flat
        if (is_edge or ends_change) and changes[:column].sum() < TUNING.stray * changes.sum():
            return column + blur * bool(is_edge)
    return 0
