"""How the world appears in the footage: an orthographic camera that follows the animal."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class View:
    """`axes` (3, 3) has the camera's right, up and backward directions as rows, in world space.

    On footage frame n the world's origin is at pixel `origins[n]` (x right, y down, from the picture's top left
    corner) and one world unit spans `scales[n]` pixels.
    """

    axes: Array
    origins: Array
    scales: Array

    def project(self, points: Array, frames: Array | int) -> Array:
        """Pixels (..., P, 2) of world `points` (..., P, 3) on `frames` (...), counted from 0."""
        flat = points @ self.axes[:2].T * (1.0, -1.0)
        return flat * np.asarray(self.scales[frames])[..., None, None] + self.origins[frames][..., None, :]


def side_axes(forward: Array, up: Array, faces_right: bool) -> Array:
    """Camera axes that show an animal exactly from its side."""
    right = forward if faces_right else -forward
    return np.stack([right, up, np.cross(right, up)])
