"""Where a tracked animal is in the scene: in front of a scene camera, or on the rig's ground."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, grey_opening

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.signals import trend
from ..geometry.framing import Framing
from . import ground
from .posing import pose, toward_camera
from .proxy import ELEVATION, HEADING, SIZE, Proxy, X, Y, Z


@dataclass(frozen=True)
class PlacementTuning:
    centre_seconds: float = 0.06  # blur of the masks' centres, which jump with every leg
    longest_jump: float = 0.9  # seconds; feet that stay up for longer mean that the ground has risen
    turn_seconds: float = 0.25  # blur of the heading, which single frames show poorly
    slight_turn: float = 0.3  # radians: near a side view a smaller turn cannot be told from a stretching back
    floor_seconds: float = 0.05  # blur of the ground's height, which takes out its corners


TUNING = PlacementTuning()


def in_units(proxy: Proxy, cameras: Array, framing: Framing, frames: Array) -> Array:
    """Scene cameras as cameras from the proxy's space to the evidence's, with depth in the proxy's units."""
    if len(cameras) != len(framing.sizes) or not np.isfinite(cameras).all():
        raise FootfallError("The scene camera does not cover the footage. Give it a place on every frame.")
    to_world = np.eye(4)
    to_world[:3, :3], to_world[:3, 3] = proxy.figure.axes.T * proxy.figure.unit, proxy.figure.centre
    matrices = cameras[frames] @ to_world
    matrices[:, :2] -= framing.centres[frames, :, None] * matrices[:, 2:]
    matrices[:, :2] /= framing.sizes[frames, None, None]
    depth = np.linalg.norm(matrices[:, 2, :3], axis=-1)
    return matrices / np.where(depth > 0, depth, matrices[:, 2, 3])[:, None, None]


def side_heading(camera: Array) -> float:
    """The heading at which an animal faces right in a camera."""
    toward = toward_camera(camera[None])[0]
    return float(np.arctan2(toward[0], -toward[1]))


def over_the_ground(
    proxy: Proxy, states: Array, framing: Framing, frames: Array, path: Array | None, fps: float
) -> Array:
    """States of the rig itself that start at its place, head its way on average, and stand on its ground."""
    size = np.exp(np.median(states[:, SIZE]))
    if path is None:
        moves = np.diff(framing.centres[frames], axis=0, prepend=framing.centres[frames[:1]])
        centres = np.cumsum(moves * (1, -1) / framing.sizes[frames, None], axis=0) / size
    else:
        length = np.ptp(proxy.points.rest[: proxy.discs, 0])
        centres = trend(path[frames], TUNING.centre_seconds * fps) * length
    across, height = (centres + states[:, [X, Z]] / size).T
    placed = states.copy()
    placed[:, [SIZE, ELEVATION]], placed[:, proxy.shape] = 0.0, 0.0
    turn = gaussian_filter1d(
        states[:, HEADING] - np.median(states[:, HEADING]), TUNING.turn_seconds * fps, mode="nearest"
    )
    placed[:, HEADING] = turn - TUNING.slight_turn * np.tanh(turn / TUNING.slight_turn)
    # The animal moves along its heading, of which the picture shows only a part.
    shown = np.cos(states[:, HEADING])
    advance = np.diff(across, prepend=across[0]) * shown / np.maximum(shown**2, 0.25)
    placed[:, X], placed[:, Y] = (np.cumsum(advance * part(placed[:, HEADING])) for part in (np.cos, np.sin))
    placed[:, Z] = height - height[0]
    legs = ground.leg_indices(proxy)
    if len(legs) and not ground.is_flying(proxy, states):
        lowest = (pose(proxy, placed).points[:, proxy.tips[legs], 2] - ground.floor_heights(proxy)).min(axis=1)
        # The ground runs under the lowest foot, but for leaps; the rest is the animal nearing or leaving the camera.
        slope = trend(lowest, len(lowest))
        window = int(TUNING.longest_jump * fps) | 1
        floor = slope + grey_opening(lowest - slope, window, mode="reflect")
        placed[:, Z] -= np.minimum(gaussian_filter1d(floor, TUNING.floor_seconds * fps, mode="nearest"), lowest)
    return placed
