"""Curves at another frame rate, from another start frame."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.curves import Curve


@dataclass(frozen=True)
class Retiming:
    """The frames `first` to `last` are played from `start` on, `stretch` new frames to an old one."""

    first: float
    last: float
    start: int
    stretch: float

    @property
    def frames(self) -> Array:
        """The whole frames that the result covers."""
        return self.start + np.arange(int((self.last - self.first) * self.stretch + 1e-4) + 1)

    @property
    def origins(self) -> Array:
        """The old frame that each of `frames` shows."""
        return self.first + (self.frames - self.start) / self.stretch

    def moved(self, frames: Array) -> Array:
        return self.start + (frames - self.first) * self.stretch

    def whole_loop(self) -> "Retiming":
        """Stretched by up to half a frame, so that the last frame is a whole one and repeats the first."""
        length = self.last - self.first
        return replace(self, stretch=max(1, round(length * self.stretch)) / length) if length else self


def retimed(curve: Curve, timing: Retiming) -> Curve:
    """Bezier keys stay as few as they are, and keep their shape. Other curves get a key on each whole frame."""
    if curve.interpolation == "BEZIER":
        handles = curve.handles
        if handles is not None:
            handles = np.stack([timing.moved(handles[..., 0]), handles[..., 1]], axis=-1)
        return replace(curve, frames=timing.moved(curve.frames), handles=handles)
    if curve.interpolation == "CONSTANT":
        values = curve.values[np.maximum(np.searchsorted(curve.frames, timing.origins + 1e-4) - 1, 0)]
    else:
        values = np.interp(timing.origins, curve.frames, curve.values)
    return replace(curve, frames=timing.frames, values=values, handles=None)
