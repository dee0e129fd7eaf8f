"""Motion between two frames: where the animal went, how each pixel moved, and which moved with the background."""

import functools

import cv2
import numpy as np

from ..arrays import Array
from .components import spread
from .window import Window

_SEARCH_SIDE = 28  # the window's size while the whole animal is looked for


def find_shift(before: Array, after: Array, window: Window, mask: Array, guess: Array) -> Array:
    """How far, in footage pixels, the animal in `mask` moved between two frames; `guess` breaks ties."""
    shrink = _SEARCH_SIDE / np.sqrt(window.span[0] * window.span[1])
    size = (max(4, round(window.span[0] * shrink)), max(4, round(window.span[1] * shrink)))
    step, reach = np.divide(window.span, size), _SEARCH_SIDE // 2
    margin = np.rint(reach * step).astype(int)
    span = (window.span[0] + 2 * int(margin[0]), window.span[1] + 2 * int(margin[1]))
    wide = Window(window.x, window.y, span, (size[0] + 2 * reach, size[1] + 2 * reach)).moved(*-margin)
    template = Window(window.x, window.y, window.span, size).cut(before).astype(np.float32)
    weights = cv2.resize(spread(mask, 3).astype(np.float32), size, interpolation=cv2.INTER_AREA)
    costs = cv2.matchTemplate(wide.cut(after).astype(np.float32), template, cv2.TM_SQDIFF, mask=weights)
    shifts = (_grid(costs.shape) - reach) * step
    surprise = (((shifts - guess) / margin) ** 2).sum(axis=-1)
    return shifts.reshape(-1, 2)[np.argmin((costs + 30 * weights.sum()) * (1 + surprise))]


@functools.lru_cache(maxsize=4)
def _grid(shape: tuple[int, int]) -> Array:
    return np.dstack(np.meshgrid(np.arange(shape[1], dtype=np.float32), np.arange(shape[0], dtype=np.float32)))


def find_sources(grey: Array, other: Array) -> Array:
    """For each pixel of `grey`, the x and y at which it is in `other` (DIS optical flow)."""
    solver = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    solver.setFinestScale(1)
    solver.setVariationalRefinementIterations(2)
    return solver.calc(grey, other, None) + _grid(grey.shape)  # type: ignore[call-overload]


def carry(values: Array, sources: Array, outside: float) -> Array:
    """`values` of the other frame, moved along the flow."""
    return cv2.remap(values, sources, None, cv2.INTER_LINEAR, borderValue=(outside,))  # type: ignore[call-overload]


def background_motion(sources: Array, background: Array) -> Array | None:
    """The homography that takes the `background` pixels to their `sources`, or None if none fits them."""
    every = (slice(4, None, 10),) * 2
    chosen = background[every]
    if np.count_nonzero(chosen) < 20:
        return None
    return cv2.findHomography(
        _grid(background.shape)[every][chosen], sources[every][chosen], cv2.RANSAC, 0.7, maxIters=100
    )[0]
