"""The gait found in a clip."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Part:
    """Frames `start` to before `stop`, counted from 0, that show one gait.

    `stride_frames` is the mean length of a whole stride. A `symmetric` gait (walk, trot, pace) shows nearly the same
    silhouette twice a stride. `keys` are the frames to pose, and `twins` pairs those that are half a stride apart.
    """

    start: int
    stop: int
    stride_frames: float
    symmetric: bool
    keys: tuple[int, ...] = ()
    twins: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Cycle:
    """`phase` (N,) counts strides and never falls; it stands still outside the `parts`.

    Footage that is no gait has no parts, and `reason` says why. `good` (N,) marks the frames fit to learn from:
    inside a part, not repeated and no outlier. `faces_right` is a guess from the silhouettes.
    """

    reason: str
    parts: tuple[Part, ...]
    phase: Array
    good: Array
    faces_right: bool = True

    @property
    def cyclic(self) -> bool:
        return bool(self.parts)

    @property
    def main(self) -> Part:
        """The longest part."""
        return max(self.parts, key=lambda part: part.stop - part.start)

    @property
    def frames(self) -> Array:
        """Every frame from the first part's start to the last part's end, or all frames when there is no gait."""
        return np.arange(self.parts[0].start, self.parts[-1].stop) if self.parts else np.arange(len(self.phase))
