"""Calibrated cameras, as 3 x 4 matrices from the world to pixels with y down."""

import json

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike
from ..core.text import read_text, sound_numbers


def read_cameras(path: PathLike) -> Array:
    """(2, 3, 4) from JSON: a list of two cameras, each a matrix or an object with `K`, `R` and `t`."""
    try:
        listed = json.loads(read_text(path))
        listed = listed["cameras"] if isinstance(listed, dict) else listed
        matrices = sound_numbers([_matrix(camera) for camera in listed])
        if matrices.shape != (2, 3, 4) or np.linalg.matrix_rank(matrices[:, :, :3]).min() < 3:
            raise ValueError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise FootfallError(
            f"{path}: does not hold two cameras. Write a JSON list of two 3 x 4 matrices, or of two with K, R and t."
        ) from None
    centres = np.linalg.solve(matrices[:, :, :3], -matrices[:, :, 3:])
    if np.allclose(centres[0], centres[1]):
        raise FootfallError(f"{path}: both cameras stand on one spot, which gives no depth. Check their calibration.")
    return matrices / np.linalg.norm(matrices[:, 2, :3], axis=1)[:, None, None]


def _matrix(camera: dict[str, Array] | Array) -> Array:
    if isinstance(camera, dict):
        return sound_numbers(camera["K"]) @ sound_numbers(np.column_stack([camera["R"], np.ravel(camera["t"])]))
    return camera


def rays(cameras: Array, pixels: Array) -> tuple[Array, Array]:
    """For `pixels` (T, P, C, 2), unit normals (T, P, 2C, 3) and offsets (T, P, 2C) of two planes through each ray.

    A point's distance from a plane is `normal @ point - offset`; both are zero where the point was not seen.
    """
    planes = cameras[:, :2] - pixels[..., None] * cameras[:, 2:]
    planes = np.nan_to_num(planes / np.linalg.norm(planes[..., :3], axis=-1, keepdims=True))
    planes = planes.reshape(*pixels.shape[:2], -1, 4)
    return planes[..., :3], -planes[..., 3]


def triangulate(normals: Array, offsets: Array) -> Array:
    """The points (T, P, 3) nearest to their rays; NaN unless every camera saw them."""
    across = normals.swapaxes(-1, -2)
    points = np.linalg.solve(across @ normals + 1e-9 * np.eye(3), across @ offsets[..., None])[..., 0]
    return np.where(normals.any(axis=-1).all(axis=-1, keepdims=True), points, np.nan)
