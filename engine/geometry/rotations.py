"""Unit quaternions as arrays (..., 4) in Blender's order, w first. Everything broadcasts."""

import numpy as np

from ..core.arrays import Array

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])


def normalized(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def multiply(a: Array, b: Array) -> Array:
    """The rotation `b` followed by `a`."""
    aw, ax, ay, az = a[..., 0], a[..., 1], a[..., 2], a[..., 3]
    bw, bx, by, bz = b[..., 0], b[..., 1], b[..., 2], b[..., 3]
    w = aw * bw - ax * bx - ay * by - az * bz
    product = np.empty((*w.shape, 4), w.dtype)
    product[..., 0] = w
    product[..., 1] = aw * bx + ax * bw + ay * bz - az * by
    product[..., 2] = aw * by - ax * bz + ay * bw + az * bx
    product[..., 3] = aw * bz + ax * by - ay * bx + az * bw
    return product


def inverse(q: Array) -> Array:
    return q * (1.0, -1.0, -1.0, -1.0)


def rotate(q: Array, vectors: Array) -> Array:
    # Written out: np.cross spends most of its time on moving axes.
    vectors = np.asarray(vectors)
    w, x, y, z = q[..., 0], q[..., 1], q[..., 2], q[..., 3]
    a, b, c = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    u, v, t = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    turned = np.empty((*u.shape, 3), u.dtype)
    turned[..., 0] = a + w * u + y * t - z * v
    turned[..., 1] = b + w * v + z * u - x * t
    turned[..., 2] = c + w * t + x * v - y * u
    return turned


def from_rotvec(rotvec: Array) -> Array:
    half = 0.5 * np.linalg.norm(rotvec, axis=-1, keepdims=True)
    return np.concatenate([np.cos(half), 0.5 * np.sinc(half / np.pi) * rotvec], axis=-1)


def about(axis: str, radians: Array | float) -> Array:
    """Turns about "x", "y" or "z"."""
    return from_rotvec(np.asarray(radians)[..., None] * np.eye(3)["xyz".index(axis)])


def to_rotvec(q: Array) -> Array:
    """Axis times angle, the short way round."""
    q = np.where(q[..., :1] < 0, -q, q)
    half = np.arctan2(np.linalg.norm(q[..., 1:], axis=-1, keepdims=True), q[..., :1])
    return 2.0 * q[..., 1:] / np.sinc(half / np.pi)


def to_matrix(q: Array) -> Array:
    w, x, y, z = np.moveaxis(q, -1, 0)
    entries = [
        *(1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
        *(2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
        *(2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
    ]
    return np.stack(entries, axis=-1).reshape(*q.shape[:-1], 3, 3)


def from_matrix(matrices: Array) -> Array:
    """Quaternions of rotation matrices (..., 3, 3) without scale."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = np.moveaxis(matrices, (-2, -1), (0, 1))
    # Every row is the quaternion times one of its own components; the largest is the accurate one.
    rows = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    rows = np.moveaxis(rows, (0, 1), (-2, -1))
    best = np.argmax(np.diagonal(rows, axis1=-2, axis2=-1), axis=-1)
    return normalized(np.take_along_axis(rows, best[..., None, None], axis=-2)[..., 0, :])


def between(a: Array, b: Array) -> Array:
    """The shortest rotation that turns direction `a` into direction `b`."""
    a, b = np.broadcast_arrays(normalized(a), normalized(b))
    w = 1.0 + np.sum(a * b, axis=-1, keepdims=True)
    any_normal = np.cross(a, np.eye(3)[np.argmin(np.abs(a), axis=-1)])
    return normalized(np.concatenate([w, np.where(w < 1e-10, any_normal, np.cross(a, b))], axis=-1))


def slerp(a: Array, b: Array, amount: Array | float) -> Array:
    return multiply(a, from_rotvec(to_rotvec(multiply(inverse(a), b)) * np.asarray(amount)[..., None]))


def continuous(q: Array) -> Array:
    """Flip signs along the first axis so that each quaternion lies near the one before."""
    flips = np.where(np.sum(q[1:] * q[:-1], axis=-1, keepdims=True) < 0, -1.0, 1.0)
    return np.concatenate([q[:1], q[1:] * np.cumprod(flips, axis=0)])


def mean(q: Array) -> Array:
    """The average rotation over the first axis, whatever the signs."""
    return np.linalg.eigh(np.einsum("n...i,n...j->...ij", q, q))[1][..., -1]
