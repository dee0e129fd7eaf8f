"""A rig's bones as Blender poses them, on arrays. Matrices are (..., 4, 4), in the armature's own space."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry import euler, rotations

NEUTRAL = {
    "location": (0.0, 0.0, 0.0),
    "rotation_quaternion": (1.0, 0.0, 0.0, 0.0),
    "rotation_euler": (0.0, 0.0, 0.0),
    "rotation_axis_angle": (0.0, 0.0, 1.0, 0.0),
    "scale": (1.0, 1.0, 1.0),
}


@dataclass(frozen=True)
class Armature:
    """All B bones, parents first. `rest` is (B, 4, 4), and `world` places the armature when it is at rest."""

    names: tuple[str, ...]
    parents: Array
    rest: Array
    lengths: Array
    connected: Array
    inherits_rotation: Array
    local_location: Array
    world: Array

    @property
    def heads(self) -> Array:
        return self.rest[:, :3, 3]

    @property
    def tails(self) -> Array:
        return self.heads + self.rest[:, :3, 1] * self.lengths[:, None]

    def space(self, bone: int, parent_pose: Array | None) -> Array:
        """A bone's pose while its own channels are neutral."""
        if parent_pose is None:
            return self.rest[bone]
        space = parent_pose @ (np.linalg.inv(self.rest[self.parents[bone]]) @ self.rest[bone])
        if not self.inherits_rotation[bone]:
            space[..., :3, :3] = (
                self.rest[bone, :3, :3] * np.linalg.norm(parent_pose[..., :3, :3], axis=-2)[..., None, :]
            )
        return space

    def location_axes(self, bone: int, parent_pose: Array | None) -> Array:
        """(..., 3, 3): the directions, as columns, in which a bone's location channels move it."""
        own = self.rest[bone, :3, :3] if self.local_location[bone] else np.eye(3)
        if parent_pose is None:
            return own
        if not self.local_location[bone]:
            return parent_pose[..., :3, :3]
        return parent_pose[..., :3, :3] @ (self.rest[self.parents[bone], :3, :3].T @ own)

    def pose(self, bone: int, parent_pose: Array | None, basis: Array) -> Array:
        space = self.space(bone, parent_pose)
        pose = space @ basis
        moved = 0.0 if self.connected[bone] else apply(self.location_axes(bone, parent_pose), basis[..., :3, 3])
        pose[..., :3, 3] = space[..., :3, 3] + moved
        return pose


def apply(matrices: Array, vectors: Array) -> Array:
    """Vectors (..., 3) through matrices (..., 3, 3), or points through matrices (..., 4, 4)."""
    turned = np.einsum("...ij,...j->...i", matrices[..., :3, :3], vectors)
    return turned + matrices[..., :3, 3] if matrices.shape[-1] == 4 else turned


def compose(turn: Array, location: Array) -> Array:
    """Matrices (..., 4, 4) from their linear parts (..., 3, 3) and locations (..., 3)."""
    matrices = np.zeros((*np.broadcast_shapes(turn.shape[:-2], location.shape[:-1]), 4, 4))
    matrices[..., :3, :3], matrices[..., :3, 3], matrices[..., 3, 3] = turn, location, 1.0
    return matrices


def unscaled(matrices: Array) -> Array:
    """The axes (..., 3, 3) without scale or shear. Y, which runs along a bone, keeps its direction."""
    y = rotations.normalized(matrices[..., :3, 1])
    x, z = (matrices[..., :3, axis] for axis in (0, 2))
    x = rotations.normalized(x - y * np.sum(x * y, axis=-1, keepdims=True))
    z = z - y * np.sum(z * y, axis=-1, keepdims=True) - x * np.sum(z * x, axis=-1, keepdims=True)
    return np.stack([x, y, rotations.normalized(z)], axis=-1)


def rotation_channel(mode: str) -> str:
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(mode, "rotation_euler")


def to_quaternions(values: Array, mode: str) -> Array:
    """The rotations that a rotation channel's values (..., 3 or 4) stand for."""
    if mode == "QUATERNION":
        return np.where(values.any(axis=-1, keepdims=True), rotations.normalized(values), rotations.IDENTITY)
    if mode == "AXIS_ANGLE":
        return rotations.from_rotvec(rotations.normalized(values[..., 1:]) * values[..., :1])
    return euler.to_quaternions(values, mode)


def from_quaternions(q: Array, mode: str) -> Array:
    """A rotation channel's values (T, 3 or 4), without sign flips or jumps."""
    if mode not in ("QUATERNION", "AXIS_ANGLE"):
        return euler.from_quaternions(q, mode)
    q = rotations.continuous(q)
    q = -q if q[:, 0].mean() < 0 else q
    if mode == "QUATERNION":
        return q
    turning = np.linalg.norm(q[:, 1:], axis=1) > 1e-7
    if not turning.any():
        return np.tile(NEUTRAL["rotation_axis_angle"], (len(q), 1))
    # The axis stays on its side, and the angle goes through zero instead.
    axes = rotations.continuous(rotations.normalized(q[turning, 1:]))[np.maximum(np.cumsum(turning) - 1, 0)]
    return np.column_stack([2 * np.unwrap(np.arctan2(np.sum(q[:, 1:] * axes, axis=1), q[:, 0])), axes])


def basis(location: Array, rotation: Array, scale: Array, mode: str) -> Array:
    """The matrices that the values of the transform channels stand for."""
    return compose(rotations.to_matrix(to_quaternions(rotation, mode)) * scale[..., None, :], location)
