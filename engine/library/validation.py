"""Whether the parts of a stored clip fit each other. Libraries are passed around, so none is taken on trust."""

import numpy as np

from ..core.arrays import Array
from ..core.text import LARGEST
from ..io import mocap_axes
from ..io.take import ROLES, is_rate
from ..rig.model import Body, Motion, Skeleton
from . import roles
from .model import LibraryClip


def is_whole(clip: LibraryClip) -> bool:
    take = clip.take
    frames = max(take.points.size // (3 * max(len(take.names), 1)), 1)
    return (
        _fits(take.points, frames, len(take.names), 3)
        and is_rate(take.fps)
        and 0 <= (clip.speed or 0) < LARGEST
        and all(role in ROLES and name in take.names for role, name in take.roles.items())
        and roles.usable(take.roles)
        and take.units in mocap_axes.METRES
        and take.up in mocap_axes.TO_Z_UP
        and (take.body is None or _is_body(take.body))
        and (take.motion is None or _is_motion(take.motion, frames))
        and (take.body is None or take.motion is None or take.body.skeleton.names == take.motion.skeleton.names)
    )


def _fits(values: Array, *shape: int) -> bool:
    return values.shape == shape and values.dtype.kind in "fi" and bool((np.abs(values) < LARGEST).all())


def _is_skeleton(skeleton: Skeleton) -> bool:
    count, parents = len(skeleton.names), skeleton.parents
    places = _fits(skeleton.heads, count, 3) and _fits(skeleton.tails, count, 3)
    return places and _are_indices(parents, count) and bool(((parents >= -1) & (parents < np.arange(count))).all())


def _are_indices(values: Array, count: int) -> bool:
    return values.shape == (count,) and values.dtype.kind == "i"


def _is_motion(motion: Motion, frames: int) -> bool:
    bones = len(motion.skeleton.names)
    poses = _fits(motion.rotations, frames, bones, 4) and _fits(motion.offsets, frames, bones, 3)
    return poses and is_rate(motion.fps) and _is_skeleton(motion.skeleton)


def _is_body(body: Body) -> bool:
    anatomy, count = body.anatomy, len(body.skeleton.names)
    if not _is_skeleton(body.skeleton) or not _are_indices(anatomy.mirror, count):
        return False
    chains = (anatomy.torso, anatomy.neck, anatomy.tail, anatomy.mirror, *(limb.bones for limb in anatomy.limbs))
    return (
        all(0 <= bone < count for chain in ((anatomy.root,), *chains) for bone in chain)
        and -1 <= anatomy.head < count
        and all(0 <= limb.swing <= limb.foot <= len(limb.bones) for limb in anatomy.limbs)
        and all(_fits(vector, 3) for vector in (anatomy.forward, anatomy.up, *(limb.tip for limb in anatomy.limbs)))
        and _fits(np.array([anatomy.height, anatomy.ground]), 2)
    )
