"""Where the animal is in the picture, apart from the swing of its stride."""

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class Framing:
    """For N frames, in pixels: steady `centres` (N, 2), `sizes` (N,) as the root of the area, and `floors` (N,).

    `seen` (N,) marks the frames that have a mask; it is empty in an analysis that was stored without it.
    The fit works in units in which the centre is 0 and the size is 1.
    """

    centres: Array
    sizes: Array
    floors: Array
    seen: Array = field(default_factory=lambda: np.zeros(0, bool))

    def to_units(self, pixels: Array, frames: Array) -> Array:
        """`pixels` is (T, P, 2), on `frames` (T,)."""
        return (pixels - self.centres[frames, None]) / self.sizes[frames, None, None]

    def to_pixels(self, points: Array, frames: Array) -> Array:
        return points * self.sizes[frames, None, None] + self.centres[frames, None]
