"""What every reader of markers gives, and the frames and rate that a table's first columns imply."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.text import Row
from ..take import rounded_rate

_LEAST_STEP = 1e-9  # of time or frame numbers; dividing by less overflows


@dataclass(frozen=True)
class Markers:
    """`points` (T, M, 3) as the file has them, with NaN gaps. `fps` and `units` are None where it does not say.

    `notes` are warnings for the user. `customary_up` is the format's convention, which a file may not follow.
    """

    names: tuple[str, ...]
    points: Array
    fps: float | None
    units: str | None
    notes: tuple[str, ...] = ()
    customary_up: str = "Z"


def on_even_frames(path: PathLike, rows: list[Row], frames: Array, points: Array) -> Array:
    """`points` with NaN rows put in where the frame numbers or times skip some."""
    steps = np.diff(frames)
    if not len(steps) or not np.isfinite(steps).all():
        return points
    if (steps < _LEAST_STEP).any():
        line = rows[int(np.argmax(steps < _LEAST_STEP)) + 1].line
        raise FootfallError(f"{path}: time does not advance at line {line}. Sort the rows and remove repeated ones.")
    places = np.concatenate([[0], np.cumsum(np.maximum(np.rint(steps / np.median(steps)), 1))])
    if places[-1] > 10 * len(points):
        raise FootfallError(f"{path}: time jumps at line {rows[int(np.argmax(steps)) + 1].line}. Split the file there.")
    padded = np.full((int(places[-1]) + 1, *points.shape[1:]), np.nan)
    padded[places.astype(int)] = points
    return padded


def rate_of(times: Array) -> float | None:
    """Frames a second from time stamps, which are often rounded and may skip frames."""
    steps = np.diff(times[np.isfinite(times)])
    if not len(steps) or np.median(steps) < _LEAST_STEP or steps.sum() < _LEAST_STEP:
        return None
    return rounded_rate(np.maximum(np.rint(steps / np.median(steps)), 1).sum() / steps.sum())
