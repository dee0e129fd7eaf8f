"""Blender's Euler angles (..., 3), always stored as x, y, z. `mode` is the order of turning, such as "XYZ"."""

import numpy as np

from ..core.arrays import Array
from . import rotations


def to_quaternions(angles: Array, mode: str) -> Array:
    turned = rotations.IDENTITY
    for axis in map("XYZ".index, mode):
        turned = rotations.multiply(rotations.from_rotvec(angles * np.eye(3)[axis]), turned)
    return turned


def from_quaternions(q: Array, mode: str, near: Array | None = None, at: int = 0) -> Array:
    """Angles without jumps along the first axis of `q` (T, ..., 4); those of row `at` are the closest to `near`."""
    i, j, k = map("XYZ".index, mode)
    m, sign = rotations.to_matrix(q), 1.0 if (j - i) % 3 == 1 else -1.0
    cosine = np.hypot(m[..., i, i], m[..., j, i])
    locked = cosine < 1e-7  # the first and last axes coincide, so the first takes all
    angles = np.empty((*q.shape[:-1], 3))
    first = np.arctan2(sign * m[..., k, j], m[..., k, k])
    angles[..., i] = np.where(locked, np.arctan2(-sign * m[..., j, k], m[..., j, j]), first)
    angles[..., j] = np.arctan2(-sign * m[..., k, i], cosine)
    angles[..., k] = np.where(locked, 0.0, np.arctan2(sign * m[..., j, i], m[..., i, i]))
    twins = np.pi + angles * np.where(np.arange(3) == j, -1.0, 1.0)  # the other angles of the same rotations

    near = np.zeros(3) if near is None else near
    swaps = _distance(twins[1:], angles[:-1]) < _distance(angles[1:], angles[:-1])
    swapped = np.cumsum(np.concatenate([np.zeros_like(twins[:1, ..., :1]), swaps]), axis=0) % 2 == 1
    swapped = swapped ^ swapped[at] ^ (_distance(twins[at], near) < _distance(angles[at], near))
    smooth = np.unwrap(np.where(swapped, twins, angles), axis=0)
    return smooth + 2 * np.pi * np.round((near - smooth[at]) / (2 * np.pi))


def _distance(a: Array, b: Array) -> Array:
    return np.abs((a - b + np.pi) % (2 * np.pi) - np.pi).sum(axis=-1, keepdims=True)
