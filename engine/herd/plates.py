"""Finding the cells of a plate: a grid of photographs with one animal in each."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from .model import FEWEST, Box


@dataclass(frozen=True)
class PlateTuning:
    working_side: int = 1000  # pixels
    most_cells: int = 16  # along one side
    narrowest_cell: int = 24  # pixels; less shows no animal
    seam_percentile: int = 35  # of a column's edge strength, so that a seam is an edge on most rows
    seam_slack: float = 0.07  # of a cell: plates were pasted up by hand
    least_seam: float = 5.0  # grey levels
    seam_over_median: float = 1.7  # times the typical column's edge strength
    least_likeness: float = 0.2  # correlation of neighbouring cells
    finer_likeness: float = 0.7  # of the best so far: ten cells also repeat by five, so a finer division wins ties


TUNING = PlateTuning()


def find_cells(picture: Array) -> list[Box]:
    """The cells of a BGR picture in reading order, without their frames; none if it is no plate."""
    shrink = min(1.0, TUNING.working_side / max(picture.shape))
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
    seams = np.percentile(np.abs(grey[:, 2:] - grey[:, :-2]), TUNING.seam_percentile, axis=0)
    seams = np.pad(seams, 1)
    best, best_cuts = TUNING.least_likeness, []
    for count in range(2, min(TUNING.most_cells, width // TUNING.narrowest_cell) + 1):
        reach = round(TUNING.seam_slack * width / count) + 1
        starts = np.round(np.arange(1, count) * width / count).astype(int) - reach
        cuts = [int(start + seams[start : start + 2 * reach + 1].argmax()) for start in starts]
        if np.percentile(seams[cuts], 30) < max(TUNING.least_seam, TUNING.seam_over_median * np.median(seams)):
            continue
        likeness = _likeness(grey, [0, *cuts, width])
        if likeness > max(TUNING.least_likeness, TUNING.finer_likeness * best):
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
