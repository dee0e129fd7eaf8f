"""Quick pictures of a triangle mesh without Blender. Pixel (0, 0) covers 0 to 1 in x and y, and y runs down."""

import cv2
import numpy as np

from ..core.arrays import Array
from .rotations import normalized

_LIGHT = normalized(np.array([-0.35, -0.7, 0.65]))
_CLAY = (150, 170, 190)
_SAMPLES = 2  # along each side of a shaded pixel


def silhouette(pixels: Array, triangles: Array, size: tuple[int, int]) -> Array:
    """The boolean mask, of `size` (width, height), of the pixels whose centres the mesh at `pixels` (V, 2) covers."""
    mask = np.zeros(size[::-1], bool)
    _, rows, starts, stops = _spans(pixels[triangles], size)
    if len(rows):
        top, left = rows.min(), starts.min()
        height, width = rows.max() + 1 - top, stops.max() + 1 - left
        offsets, count = (rows - top) * width - left, height * width
        edges = np.bincount(offsets + starts, minlength=count) - np.bincount(offsets + stops, minlength=count)
        mask[top : top + height, left : left + width - 1] = edges.cumsum().reshape(height, width)[:, :-1] > 0
    return mask


def shaded(points: Array, triangles: Array, size: tuple[int, int], colours: Array | None = None) -> Array:
    """A flat-shaded BGRA picture of `size` (width, height), transparent around the mesh.

    `points` (V, 3) are x, y and the distance towards the viewer, all in pixels. `colours` (F, 3) are BGR.
    """
    picture = np.zeros((size[1], size[0], 4), np.uint8)
    low = np.clip(np.floor(points[:, :2].min(axis=0)), 0, size).astype(int)
    high = np.clip(np.ceil(points[:, :2].max(axis=0)), 0, size).astype(int)
    if (high <= low).any():
        return picture
    corners = (points - (*low, 0))[triangles] * _SAMPLES
    normals = normalized(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    normals *= np.where(normals[:, 2:] < 0, -1.0, 1.0)
    palette = np.zeros((len(triangles) + 1, 4), np.uint8)
    light = 0.45 + 0.7 * np.maximum(normals @ _LIGHT, 0.0)
    palette[1:, :3] = np.clip(light[:, None] * (_CLAY if colours is None else colours), 0, 255)
    palette[1:, 3] = 255
    width, height = (int(side) for side in high - low)
    fine = palette[_nearest(corners, normals, (width * _SAMPLES, height * _SAMPLES))]
    coarse = cv2.resize(fine, (width, height), interpolation=cv2.INTER_AREA)
    picture[low[1] : high[1], low[0] : high[0]] = cv2.cvtColor(coarse, cv2.COLOR_mRGBA2RGBA)
    return picture


def over(picture: Array, background: Array | tuple[int, int, int]) -> Array:
    """A BGRA picture laid over BGR pixels of its size, or over one colour."""
    alpha = picture[..., 3].astype(np.float32) / 255
    behind = np.ascontiguousarray(np.broadcast_to(np.asarray(background, np.uint8), picture[..., :3].shape))
    return cv2.blendLinear(np.ascontiguousarray(picture[..., :3]), behind, alpha, 1 - alpha)


def _ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every integer of every range, after the number of the range that it is from."""
    counts = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts + counts - counts.cumsum())[owners]


def _spans(corners: Array, size: tuple[int, int]) -> tuple[Array, Array, Array, Array]:
    """The triangle, row, first column and stop column of every run of pixels that `corners` (F, 3, 2) cover.

    OpenCV would fill many triangles by the even-odd rule, and one at a time it is slow and half a pixel too wide.
    """
    downward = np.take_along_axis(corners, np.argsort(corners[..., 1], axis=1)[..., None], axis=1) - 0.5
    (x0, y0), (x1, y1), (x2, y2) = downward.transpose(1, 2, 0)
    owners, rows = _ranges(*(np.clip(np.ceil(y), 0, size[1]).astype(int) for y in (y0, y2)))
    long, upper, lower = (
        run / np.maximum(rise, 1e-9) for run, rise in ((x2 - x0, y2 - y0), (x1 - x0, y1 - y0), (x2 - x1, y2 - y1))
    )
    below = rows - y1[owners]
    one = x0[owners] + (rows - y0[owners]) * long[owners]
    other = x1[owners] + below * np.where(below < 0, upper[owners], lower[owners])
    starts, stops = (np.clip(np.ceil(pick(one, other)), 0, size[0]).astype(int) for pick in (np.minimum, np.maximum))
    return owners, rows, starts, stops


def _nearest(corners: Array, normals: Array, size: tuple[int, int]) -> Array:
    """For each pixel, one more than the index of the triangle nearest to the viewer; 0 where there is none."""
    owners, rows, starts, stops = _spans(corners[..., :2], size)
    slopes = (-normals[:, :2] / np.maximum(normals[:, 2:], 1e-6))[owners]
    first = corners[owners, 0]
    at_left = first[:, 2] + slopes[:, 0] * (0.5 - first[:, 0]) + slopes[:, 1] * (rows + 0.5 - first[:, 1])
    spans, columns = _ranges(starts, stops)
    depths = np.maximum(at_left[spans] + slopes[spans, 0] * columns - corners[..., 2].min(), 0.0)
    # With the depth in the high bits and the triangle in the low ones, a maximum is a depth test.
    buffer = np.zeros(size[0] * size[1], np.int64)
    np.maximum.at(buffer, rows[spans] * size[0] + columns, (depths * 64).astype(np.int64) << 32 | owners[spans] + 1)
    return (buffer & 0xFFFFFFFF).reshape(size[::-1])
