"""Between a Motion and world space."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from .model import Body, Motion, Skeleton, Skin


def rest_motion(skeleton: Skeleton, frames: int = 1, fps: float = 24.0) -> Motion:
    bones = len(skeleton.names)
    return Motion(skeleton, fps, np.tile(rotations.IDENTITY, (frames, bones, 1)), np.zeros((frames, bones, 3)))


def to_world(motion: Motion) -> tuple[Array, Array]:
    """Each bone's turn away from rest (T, B, 4) and its head (T, B, 3), in world space."""
    rest = motion.skeleton.heads
    turns, heads = motion.rotations.astype(float), rest + motion.offsets
    for bone, parent in enumerate(motion.skeleton.parents):
        if parent >= 0:
            heads[:, bone] = heads[:, parent] + rotations.rotate(turns[:, parent], heads[:, bone] - rest[parent])
            turns[:, bone] = rotations.multiply(turns[:, parent], turns[:, bone])
    return turns, heads


def from_world(skeleton: Skeleton, fps: float, turns: Array, heads: Array) -> Motion:
    """The inverse of `to_world`."""
    parents, has_parent = skeleton.parents, (skeleton.parents >= 0)[:, None]
    undo = np.where(has_parent, rotations.inverse(turns[:, parents]), rotations.IDENTITY)
    unturned = skeleton.heads[parents] + rotations.rotate(undo, heads - heads[:, parents])
    offsets = np.where(has_parent, unturned, heads) - skeleton.heads
    return Motion(skeleton, fps, rotations.multiply(undo, turns), offsets)


def carry(skeleton: Skeleton, turns: Array, heads: Array, bones: Array, points: Array) -> Array:
    """Where rest `points` (P, 3), each fixed to one of `bones` (P,), are in the world pose: (T, P, 3)."""
    return heads[:, bones] + rotations.rotate(turns[:, bones], points - skeleton.heads[bones])


def tails_of(skeleton: Skeleton, turns: Array, heads: Array) -> Array:
    """The bones' tails (T, B, 3) in the world pose."""
    return carry(skeleton, turns, heads, np.arange(len(skeleton.names)), skeleton.tails)


def joint_points(motion: Motion, most_frames: int | None = None) -> Array:
    """Heads and tails (T, 2B, 3) on every frame, or on at most about `most_frames` evenly spaced ones."""
    step = max(1, len(motion) // most_frames) if most_frames else 1
    turns, heads = to_world(Motion(motion.skeleton, motion.fps, motion.rotations[::step], motion.offsets[::step]))
    return np.concatenate([heads, tails_of(motion.skeleton, turns, heads)], axis=1)


def deform(skin: Skin, motion: Motion) -> Array:
    """The skinned vertices (T, V, 3)."""
    turns, heads = to_world(motion)
    return np.sum(
        [
            carry(motion.skeleton, turns, heads, bones, skin.vertices) * weights[:, None]
            for bones, weights in zip(skin.bones.T, skin.weights.T, strict=True)
        ],
        axis=0,
    )


def sample(motion: Motion, at: Array, fps: float | None = None) -> Motion:
    """The poses at fractional frame indices `at`, held at both ends."""
    at = np.clip(at, 0, len(motion) - 1)
    before = np.floor(at).astype(int)
    after, amount = np.minimum(before + 1, len(motion) - 1), (at - before)[:, None]
    turned = rotations.slerp(motion.rotations[before], motion.rotations[after], amount)
    moved = motion.offsets[before] + (motion.offsets[after] - motion.offsets[before]) * amount[..., None]
    return Motion(motion.skeleton, fps or motion.fps, turned, moved)


def resting_in(body: Body, pose: Motion) -> Body:
    """`body` with the one pose as its rest pose."""
    skeleton, (turns, heads) = body.skeleton, to_world(pose)
    tails = tails_of(skeleton, turns, heads)[0]
    limbs = tuple(
        replace(limb, tip=carry(skeleton, turns, heads, np.array(limb.bones[-1:]), limb.tip[None])[0, 0])
        for limb in body.anatomy.limbs
    )
    skin = body.skin and replace(body.skin, vertices=deform(body.skin, pose)[0])
    return Body(replace(skeleton, heads=heads[0], tails=tails), replace(body.anatomy, limbs=limbs), skin, body.limits)
