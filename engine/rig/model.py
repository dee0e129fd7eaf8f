"""The body model that fitting, retargeting, the library and herds share. World space, Z up, scene units."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class Skeleton:
    """B bones at rest. `parents` (B,) is -1 for a root, and a parent comes before its children.

    Parents are anatomical: a foot follows its shin even where the rig parents it to an IK control.
    `heads` and `tails` are (B, 3).
    """

    names: tuple[str, ...]
    parents: Array
    heads: Array
    tails: Array


@dataclass(frozen=True)
class Motion:
    """T poses of a skeleton, `fps` a second.

    `rotations` (T, B, 4) turn each bone about its head relative to its parent, and `offsets` (T, B, 3) move its head.
    Both are given in the world axes of the rest pose, so bone rolls do not matter and the identity is the rest pose.
    """

    skeleton: Skeleton
    fps: float
    rotations: Array
    offsets: Array

    def __len__(self) -> int:
        return len(self.rotations)


@dataclass(frozen=True)
class Skin:
    """`vertices` (V, 3) at rest and `triangles` (F, 3); each vertex follows `bones` (V, 4) by `weights` (V, 4)."""

    vertices: Array
    triangles: Array
    bones: Array
    weights: Array


@dataclass(frozen=True)
class Limb:
    """A chain of `bones` from the body outward. `row` counts the pairs of its kind from the front, from 0.

    `bones[:swing]` are the girdle (scapula, pelvis), `bones[swing:foot]` the long bones and `bones[foot:]` the foot,
    which may be empty. `tip` (3,) is the rest position of the point that touches the ground, or of a wing's end;
    it moves with the last bone.
    """

    kind: Literal["leg", "arm", "wing"]
    side: Literal["left", "right"]
    row: int
    bones: tuple[int, ...]
    swing: int
    foot: int
    tip: Array


@dataclass(frozen=True)
class Anatomy:
    """What the bones of a skeleton are.

    `root` is the bone that carries the whole body. `torso` runs from hips to shoulders; `neck` (without `head`,
    which is -1 when there is none) and `tail` run outward. `mirror` (B,) gives each bone's opposite, or itself.
    At rest the animal is `height` tall and stands at `ground` along `up`.
    """

    forward: Array
    up: Array
    root: int
    torso: tuple[int, ...]
    neck: tuple[int, ...]
    head: int
    tail: tuple[int, ...]
    limbs: tuple[Limb, ...]
    mirror: Array
    height: float
    ground: float

    @property
    def left(self) -> Array:
        return np.cross(self.up, self.forward)

    @property
    def legs(self) -> tuple[Limb, ...]:
        return tuple(limb for limb in self.limbs if limb.kind == "leg")


@dataclass(frozen=True)
class Body:
    """`skin` is None for a rig without a mesh.

    `limits` (B, 3, 2) are the rig's own locks and limits: the least and greatest rotation, in radians, about the
    animal's left, up and forward axes. None means that it has none.

    Where the armature's own rest pose does not stand, the body rests in one that does, and `from_bind` (B, 4, 4) takes
    each bone there in world space.
    """

    skeleton: Skeleton
    anatomy: Anatomy
    skin: Skin | None = None
    limits: Array | None = None
    from_bind: Array | None = None
