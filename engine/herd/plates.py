"""Finding the cells of a plate: a grid of photographs with one animal in each."""

import cv2
import numpy as np

from ..core.arrays import Array
from .model import FEWEST, Box

_MOST_CELLS = 16  # along one side
_LEAST_LIKENESS = 0.2  # correlation of neighbouring cells
_LEAST_SEAM = 5.0  # grey levels


def find_cells(picture: Array) -> list[Box]:
    """The cells of a BGR picture in reading order, without their frames; none if it is no plate."""
    shrink = min(1.0, 1000 / max(picture.shape))
    grey: Array = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY).astype(np.float32)
    if min(grey.shape) * shrink < 32:
        return []
    grey = cv2.resize(grey, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    columns, rows = _divisions(grey), _divisions(np.ascontiguousarray(grey.T))
    if len(columns) * len(rows) < FEWEST:
        return []
    return [
        (round(x0 / shrink), round(y0 / shrink), round(x1 / shrink), round(y1 / shrink))
        for y0, y1 in rows
        for x0, x1 in columns
    ]


def _divisions(grey: Array) -> list[tuple[int, int]]:
    """The columns' starts and stops. A division counts if the picture repeats by it and seams run along it."""
    width = grey.shape[1]
    # A seam is an edge on most rows.
    seams = np.percentile(np.abs(grey[:, 2:] - grey[:, :-2]), 35, axis=0)
    seams = np.pad(seams, 1)
    best, best_cuts = _LEAST_LIKENESS, []
    for count in range(2, min(_MOST_CELLS, width // 24) + 1):
        reach = round(0.07 * width / count) + 1
        starts = np.round(np.arange(1, count) * width / count).astype(int) - reach
        cuts = [int(start + seams[start : start + 2 * reach + 1].argmax()) for start in starts]
        if np.percentile(seams[cuts], 30) < max(_LEAST_SEAM, 1.7 * np.median(seams)):
            continue
        # Ten cells also repeat by five, so a finer division need not be quite as good.
        likeness = _likeness(grey, [0, *cuts, width])
        if likeness > max(_LEAST_LIKENESS, 0.7 * best):
            best, best_cuts = max(best, likeness), cuts
    edges = [0, *best_cuts, width]
    return list(zip(edges[:-1], edges[1:], strict=True))


def _likeness(grey: Array, edges: list[int]) -> float:
    """The mean correlation of neighbouring columns of cells, apart from what is the same along a row of pixels."""
    strips = []
    for start, stop in zip(edges[:-1], edges[1:], strict=True):
        strip = cv2.resize(grey[:, start:stop], (12, 48), interpolation=cv2.INTER_AREA)
        strip = (strip - strip.mean(axis=1, keepdims=True)).ravel()
        strips.append(strip / (np.linalg.norm(strip) + 1e-6))
    return float(np.mean(np.sum(np.multiply(strips[1:], strips[:-1]), axis=1)))
