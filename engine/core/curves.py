"""Animation curves as arrays: the one thing from which an action is written."""

from dataclasses import dataclass
from typing import Literal

from .arrays import Array


@dataclass(frozen=True)
class Curve:
    """One F-curve: `values` (K,) at scene `frames` (K,).

    `handles` (K, 2, 2) holds each key's left and right Bezier handle as (frame, value); None means automatic.
    A `cyclic` curve repeats, each time offset by the difference between its last and first value.
    """

    path: str
    index: int
    group: str
    frames: Array
    values: Array
    interpolation: Literal["CONSTANT", "LINEAR", "BEZIER"] = "LINEAR"
    handles: Array | None = None
    cyclic: bool = False
