"""Which way is up in a mocap file, and how long its unit is."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError

# Rotations that take a file's up axis to +Z. Y up is turned as Blender's importers turn it.
TO_Z_UP = {
    "Z": np.eye(3),
    "Y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "X": np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]]),
    "-Z": np.diag([1.0, -1, -1]),
    "-Y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "-X": np.array([[0.0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
}
METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_SPELLED_OUT = {"met": "m", "dec": "dm", "cen": "cm", "mil": "mm", "inc": "in", "fee": "ft", "foo": "ft"}


@dataclass(frozen=True)
class AxisGuessTuning:
    lengths: tuple[float, float] = (0.25, 5.0)  # metres: an animal that is filmed with markers is about so long
    heights: tuple[float, float] = (1.0, 2.3)  # metres: an upright one is most likely a person
    upright: float = 0.95  # of its longest side: a subject this tall is upright
    least_height: float = 0.05  # of its longest side, since the costs of an up axis are shares of the height
    common_axis_cost: float = 0.15  # of Y or Z against the format's convention; exporters often swap them
    rare_axis_cost: float = 0.5  # of any other axis
    speed_weight: int = 2  # of the fast points lying high, which is the surest sign: feet are fastest


TUNING = AxisGuessTuning()


def known_unit(word: str) -> str | None:
    word = word.strip().casefold()
    return word if word in METRES else _SPELLED_OUT.get(word[:3])


def check_choices(units: str | None, up: str | None) -> None:
    for value, known in ((units, METRES), (up, TO_Z_UP)):
        if value is not None and value not in known:
            raise FootfallError(f'"{value}" is not a known unit or axis. Use one of {", ".join(known)}.')


def extent(points: Array) -> float:
    """The median longest side of the box round `points` (T, P, 3), which may have NaN gaps."""
    sides = np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1)
    sides = sides[np.isfinite(sides[:, 0])]
    return float(np.median(sides.max(axis=1))) if len(sides) else 0.0


def guess_units(points: Array) -> str:
    """The metric unit in which the subject is from 25 cm to 5 m long, or up to an elephant's 8 m in metres."""
    size = extent(points)
    return "m" if size < 8 else "dm" if size < 25 else "cm" if size < 500 else "mm"


def doubt_about(units: str, points: Array) -> str:
    """Why the guess `units` may be wrong, or nothing. `points` (T, P, 3) are in metres by it, with Z up."""
    size, height = extent(points), extent(points[..., 2:])
    is_upright = height > TUNING.upright * size
    least, most = TUNING.heights if is_upright else TUNING.lengths
    # Hardly any tool writes decimetres, and much mocap of people is in inches or in units of its own.
    if units != "dm" and least <= size <= most:
        return ""
    return (
        f"does not state its units. As {units} the subject is {size:.2f} m {'tall' if is_upright else 'long'}; "
        "if it is not, speeds are off by as much. Give the units."
    )


def guess_up(points: Array, default: str) -> str:
    """The axis along which `points` (T, P, 3) keep to a floor near zero, with the fastest of them low down.

    `default` is the format's convention, which decides when the motion does not.
    """
    points = points[np.isfinite(points[..., 0]).any(axis=1)]
    size = max(extent(points), 1e-9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # markers that are never seen
        relative = points - np.nanmedian(points, axis=1, keepdims=True)
        speed = np.nan_to_num(np.nanmean(np.linalg.norm(np.diff(relative, axis=0), axis=-1), axis=0))
        place = np.nan_to_num(np.nanmean(relative, axis=0))

    def cost(axis: str) -> float:
        up = TO_Z_UP[axis][2]
        heights = points @ up
        floor = np.fmin.reduce(heights, axis=1)
        tall = max(float(np.median(np.fmax.reduce(heights, axis=1) - floor)), TUNING.least_height * size)
        low, middle, high = np.percentile(floor, [10, 50, 90])
        fast = (place @ up) @ (speed / max(speed.sum(), 1e-12) - 1 / len(speed)) / tall
        bias = 0.0 if axis == default else TUNING.common_axis_cost if axis in "YZ" else TUNING.rare_axis_cost
        return min(abs(middle) / tall, 0.5) + min((high - low) / tall, 1.0) + TUNING.speed_weight * fast + bias

    return min(TO_Z_UP, key=cost)
