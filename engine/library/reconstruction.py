"""3D poses from matched 2D tracks: the least sum of pose, control and smoothness energy (Krüger et al., eq. 1)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from ..core.arrays import Array
from .matching import Match, Movements
from .poses import NEIGHBOURS, RATE


@dataclass(frozen=True)
class ReconstructionTuning:
    """Lengths are in sizes. Every energy is a squared error over its expected size, so there are no weights."""

    pose_floor: float = 0.012  # the least sigma of a pose, since a new animal lies outside the span of its neighbours
    misfit_weight: int = 2  # that sigma over the tracks' misfit: unlike tracks say little about depth
    neighbour_falloff: int = 6  # times the nearest one's cost; wide, as a covariance needs many poses
    least_falloff: float = 0.03  # the same as a cost, for an exact match
    least_noise: float = 0.002  # of the tracks, which keeps the system well conditioned
    stray: float = 4.0  # deviations at which a point counts half
    first_slack: float = 0.15  # added to that in the first pass, when the pose is still the neighbours' mean
    last_slack: float = 0.03  # and in the second
    acceleration_neighbours: int = 16  # whose accelerations are averaged
    acceleration_floor: float = 0.001  # the least sigma of a second difference at the library's rate
    online_variance: int = 20  # in squared pose floors: online, the two frames before are estimates too


TUNING = ReconstructionTuning()


def solve(movements: Movements, found: Match, online: bool = False) -> Array:
    """Poses (T, R, 3) in the library's local frame. `online` solves each frame from the two before it."""
    count = len(found.points)
    mean = (found.build + found.mean(movements.values)).reshape(count, -1)
    acceleration, stiffness = _acceleration(movements, found)
    target = found.points / found.scale[:, None, None]
    seen = np.isfinite(target[..., 0])
    apart = target - found.project(mean.reshape(count, -1, 3))
    noise, misfit = _noise(apart), float(np.median(np.abs(_shifted(np.nan_to_num(apart), seen)[seen])))
    precision = _precision(movements, found, max(TUNING.pose_floor, TUNING.misfit_weight * (misfit - noise)))
    confidence, pull = seen / noise**2, np.einsum("tij,tj->ti", precision, mean)
    poses = mean
    for limit in (
        TUNING.stray * (noise + misfit) + TUNING.first_slack,
        TUNING.stray * (noise + misfit) + TUNING.last_slack,
    ):
        miss = _shifted(np.nan_to_num(target) - found.project(poses.reshape(count, -1, 3)), confidence)
        confidence = seen / noise**2 / (1 + (np.linalg.norm(miss, axis=-1) / limit) ** 4)
        control, towards = _control(found, np.nan_to_num(target), confidence)
        poses = (_frame_by_frame if online else _whole_clip)(
            precision + control, pull + towards, acceleration, stiffness
        )
    return poses.reshape(count, -1, 3)


def _precision(movements: Movements, found: Match, floor: float) -> Array:
    """The inverse covariance (T, 3R, 3R) of each frame's neighbours."""
    rows, costs = found.rows[:, :NEIGHBOURS], found.costs[:, :NEIGHBOURS]
    near = movements.values[rows].reshape(*rows.shape, -1)
    weights = np.exp(-costs / np.maximum(TUNING.neighbour_falloff * costs[:, :1], TUNING.least_falloff)).astype(
        np.float32
    )[..., None]
    weights /= weights.sum(axis=1, keepdims=True)
    near = near - np.sum(near * weights, axis=1, keepdims=True)
    covariance = (near * weights).transpose(0, 2, 1) @ near + floor**2 * np.eye(near.shape[2])
    return found.on_frames(np.linalg.inv(covariance))


def _acceleration(movements: Movements, found: Match) -> tuple[Array, Array]:
    """The neighbours' second difference (T, 3R), and how firmly each coordinate (3R,) is held to it.

    The paper holds it to zero, which flattens the quick swing of a foot at the frame rates of video.
    """
    poses, rows = movements.poses, found.rows[:, : TUNING.acceleration_neighbours]
    rows = np.clip(rows, poses.starts[poses.clip[rows]] + 1, poses.starts[poses.clip[rows] + 1] - 2)
    before, here, after = (movements.values.take(rows + step, axis=0, mode="clip") for step in (-1, 0, 1))
    accelerations = (before - 2 * here + after).reshape(*rows.shape, -1) * (RATE / found.pace) ** 2
    sigma = accelerations.std(axis=1).mean(axis=0) + TUNING.acceleration_floor * (RATE / found.pace) ** 2
    return found.on_frames(accelerations.mean(axis=1)), min(1.0, (RATE / found.pace) ** 2) / sigma**2


def _noise(miss: Array) -> float:
    """The tracks' noise, from the jitter of their distance (T, P, 2) to the neighbours; the camera may shake."""
    jitter = np.diff(miss - np.roll(miss, 1, axis=1), 2, axis=0)
    jitter = np.abs(jitter[np.isfinite(jitter)])
    if not jitter.size:
        return 10 * TUNING.least_noise
    # 1.48 turns a median deviation into a sigma. The second difference of two points' gap has 12 times their variance.
    return max(1.48 * float(np.median(jitter)) / np.sqrt(12), TUNING.least_noise)


def _shifted(miss: Array, confidence: Array) -> Array:
    total = np.maximum(confidence.sum(axis=1), 1e-12)[:, None, None]
    return miss - np.sum(miss * confidence[..., None], axis=1, keepdims=True) / total


def _control(found: Match, target: Array, confidence: Array) -> tuple[Array, Array]:
    """The control energy as a matrix (T, 3R, 3R) and a vector (T, 3R), with each frame's shift in the picture free."""
    count, roles, axes = len(target), len(found.build), found.axes
    weights, targets = np.zeros((count, roles)), np.zeros((count, roles, 2))
    weights[:, found.columns], targets[:, found.columns] = confidence, target
    total = np.maximum(weights.sum(axis=1), 1e-12)[:, None, None]
    coupling = weights[:, :, None] * (np.eye(roles) - weights[:, None] / total)
    matrix = np.einsum("tpq,tij->tpiqj", coupling, axes.transpose(0, 2, 1) @ axes)
    return matrix.reshape(count, 3 * roles, -1), (coupling @ targets @ axes).reshape(count, -1)


def _frame_by_frame(matrices: Array, vectors: Array, acceleration: Array, stiffness: Array) -> Array:
    poses = np.empty_like(vectors)
    stiffness = 1 / (1 / stiffness + TUNING.online_variance * TUNING.pose_floor**2)
    for frame, (matrix, vector) in enumerate(zip(matrices, vectors, strict=True)):
        if frame >= 2:
            onward = 2 * poses[frame - 1] - poses[frame - 2] + acceleration[frame - 1]
            matrix, vector = matrix + np.diag(stiffness), vector + stiffness * onward
        poses[frame] = np.linalg.solve(matrix, vector)
    return poses


def _whole_clip(matrices: Array, vectors: Array, acceleration: Array, stiffness: Array) -> Array:
    """All frames in one banded system: a block for each frame, tied to the two frames either side."""
    count, width = vectors.shape
    bands, vectors = np.zeros((2 * width + 1, count, width)), vectors.copy()
    for below in range(width):
        bands[below, :, : width - below] = np.diagonal(matrices, -below, axis1=1, axis2=2)
    taps = (1.0, -2.0, 1.0)
    for first, tap in enumerate(taps):
        frames = slice(first, count - 2 + first)
        vectors[frames] += tap * stiffness * acceleration[1:-1]
        for second in range(first, 3):
            bands[(second - first) * width, frames] += tap * taps[second] * stiffness
    return solveh_banded(bands.reshape(len(bands), -1), vectors.ravel(), lower=True).reshape(count, width)
