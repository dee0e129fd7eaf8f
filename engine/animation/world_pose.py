"""Poses in world space that can be bent and moved without walking the skeleton again."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from ..core.signals import trend
from ..gait import measures
from ..geometry import rotations
from ..rig.kinematics import to_world
from ..rig.model import Motion
from .physique import Physique
from .secondary_rules import SHAPING


@dataclass(frozen=True)
class WorldPose:
    """`turns` (T, B, 4) and `heads` (T, B, 3) as `to_world` gives them; `stride` is in frames.

    `forward` and `left` (T, 3) are level, and follow the animal's course without the yaw of each stride.
    """

    physique: Physique
    turns: Array
    heads: Array
    forward: Array
    left: Array
    stride: float

    @property
    def up(self) -> Array:
        return self.physique.body.anatomy.up

    @property
    def tips(self) -> Array:
        return measures.tips(self.physique.body, self.turns, self.heads)

    def swinging(self, values: Array) -> Array:
        """`values` (T, ...) without what changes more slowly than a stride."""
        return values - trend(values, self.stride / 2)

    def softened(self, values: Array) -> Array:
        """`values` (T, ...) without their jolts."""
        return ndimage.gaussian_filter1d(values, SHAPING.softening * self.stride, axis=0, mode="nearest")

    def pitch(self, bone: int) -> Array:
        """A bone's turn (T,) about the left axis, in radians: the nose down, a hanging leg back."""
        ahead = rotations.rotate(self.turns[:, bone], self.physique.body.anatomy.forward)
        return np.unwrap(np.arctan2(-ahead @ self.up, along(ahead, self.forward)))

    def bent(self, bones: list[int], rotvecs: Array) -> "WorldPose":
        """Each of `bones` turned further by its world `rotvecs` (T, K, 3); any other goes with the nearest above it."""
        parents, above = self.physique.body.skeleton.parents, self.physique.above
        depths = np.column_stack([np.full(len(above), 0.5), above[:, bones] * above[bones].sum(axis=1)])
        extra = rotations.from_rotvec(np.pad(rotvecs, ((0, 0), (1, 0), (0, 0))))
        owners = depths.argmax(axis=1)
        turned, carried = np.flatnonzero(owners), np.flatnonzero((parents >= 0) & (owners[parents] > 0))
        turns, links = self.turns.copy(), self.heads[:, carried] - self.heads[:, parents[carried]]
        turns[:, turned] = rotations.multiply(extra[:, owners[turned]], turns[:, turned])
        shifts = above[:, carried] @ (rotations.rotate(extra[:, owners[parents[carried]]], links) - links)
        return replace(self, turns=turns, heads=self.heads + shifts)

    def shifted(self, shifts: Array, bones: Array | None = None) -> "WorldPose":
        """The body, or the `bones` (B,), moved by `shifts` (T, 3)."""
        moving = self.physique.moving if bones is None else bones
        return replace(self, heads=self.heads + shifts[:, None] * moving[:, None])


def world_pose(physique: Physique, motion: Motion, stride: float | None = None) -> WorldPose:
    body, (turns, heads) = physique.body, to_world(motion)
    stride = stride or measures.stride_frames(body, turns, heads)
    facing = measures.yaw(body, trend(measures.heading(body, turns), stride / 2))
    forward, left = (rotations.rotate(facing, axis) for axis in (body.anatomy.forward, body.anatomy.left))
    return WorldPose(physique, turns, heads, forward, left, stride)


def along(vectors: Array, axes: Array) -> Array:
    """`vectors` (T, ..., 3) along each frame's unit axis, `axes` (T, 3)."""
    return np.einsum("t...i,ti->t...", vectors, axes)


def about(angles: Array, axes: Array) -> Array:
    """`angles` or distances (T, K) times each frame's axis, `axes` (T, 3): (T, K, 3)."""
    return angles[..., None] * axes[:, None]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
