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


def camera_axes(right: Array, up: Array) -> Array:
    """(..., 3, 3): a `View`'s axes from the camera's `right` and `up` (..., 3)."""
    return np.stack([right, up, np.cross(right, up)], axis=-2)


def side_axes(forward: Array, up: Array, faces_right: bool) -> Array:
    """Camera axes that show an animal exactly from its side."""
    return camera_axes(forward if faces_right else -forward, up)


def viewpoint_axes(viewpoint: str, forward: Array, up: Array, faces_right: bool) -> Array:
    """Camera axes that show an animal from the "side", "above", "below", "front" or "behind"."""
    right, _, back = side_axes(forward, up, faces_right)
    left = np.cross(up, forward)
    shown = {
        "side": (right, up),
        "above": (right, -back),
        "below": (right, back),
        "front": (left, up),
        "behind": (-left, up),
    }
    return camera_axes(*shown[viewpoint])


def orbit_axes(azimuth: Array | float, elevation: Array | float, roll: float = 0.0) -> Array:
    """The right and up directions (..., 2, 3) of a camera on a sphere about the origin, Z up. Angles in radians."""
    azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
    right = np.stack([-np.sin(azimuth), np.cos(azimuth), np.zeros_like(azimuth)], axis=-1)
    tilt = np.sin(elevation)
    up = np.stack([-tilt * np.cos(azimuth), -tilt * np.sin(azimuth), np.cos(elevation)], axis=-1)
    return np.stack([right * np.cos(roll) + up * np.sin(roll), up * np.cos(roll) - right * np.sin(roll)], axis=-2)
