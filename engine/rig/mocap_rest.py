"""A rest pose for mocap, whose zero pose may be no way to stand and whose root may stay behind at the origin."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from .anatomy import find_body
from .kinematics import from_world, joint_points, rest_motion, tails_of, to_world
from .model import Body, Motion, Skeleton

_Z = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class MocapRestTuning:
    """A size is the longest side of the skeleton's box."""

    unlike_rest: float = np.radians(
        50
    )  # between the mean pose and the zero pose, over all bones; a T-pose stays below it
    knee: float = np.radians(3)  # each half of a straightened limb keeps this much, so that IK knows which way it bends
    free_joint: float = 0.05  # sizes: a bone that slides further from its parent is not jointed to it
    floor_frames: int = 200  # enough to find the floor
    floor_percentile: float = 25.0  # of the frames' lowest points: even a runner is on the ground that often
    reference_length: float = 0.1  # sizes: long enough to see and select
    least_length: float = 0.005  # sizes: Blender removes a bone without length
    arm_spread: float = 0.2  # sideways over down, so that hanging arms clear the hips
    shortest_aimed: float = 0.02  # heights: a shorter bone's direction means nothing
    flat_percentile: float = 10.0  # of the ankle's heights: below it the foot is flat


TUNING = MocapRestTuning()


def hips_of(motion: Motion) -> int:
    """The first bone of the body. Those before it are reference joints, from which it is free to move away."""
    parents, size = motion.skeleton.parents, np.ptp(motion.skeleton.heads, axis=0).max()
    hips = bone = 0
    while (parents == bone).sum() == 1 and parents[bone + 1] == bone:
        bone += 1
        if np.abs(motion.offsets[:, bone]).max() > TUNING.free_joint * size:
            hips = bone
    return hips


def body_points(motion: Motion, most_frames: int) -> Array:
    """Heads and tails (T, P, 3) without the reference joints, which would make the subject seem as long as its path."""
    return joint_points(motion, most_frames)[:, np.tile(np.arange(len(motion.skeleton.names)) >= hips_of(motion), 2)]


def over_standing_rest(motion: Motion, on_zero: bool = False) -> Motion:
    """The same motion, Z up, over a rest pose that stands at the origin, with no bone of zero length.

    With `on_zero` only that rest pose is returned, standing on Z = 0.
    """
    old, hips = motion.skeleton, hips_of(motion)
    floor = (
        0.0
        if on_zero
        else np.percentile(body_points(motion, TUNING.floor_frames)[..., 2].min(axis=1), TUNING.floor_percentile)
    )
    turns, heads = to_world(motion)
    rest = _with_lengths(old)
    mean_turns, mean_heads = _mean_pose(motion, hips, turns)
    vectors = (old.tails - old.heads)[hips:]
    lengths = np.linalg.norm(vectors, axis=1)
    cosines = np.sum(vectors * rotations.rotate(mean_turns[hips:], vectors), axis=1) / np.maximum(lengths**2, 1e-18)
    if np.arccos(np.clip(cosines, -1, 1)) @ lengths > TUNING.unlike_rest * lengths.sum():
        rest = replace(old, heads=mean_heads, tails=tails_of(old, mean_turns[None], mean_heads[None])[0])
        rest, turns = (
            _with_lengths(_references_below(rest, hips)),
            rotations.multiply(turns, rotations.inverse(mean_turns)),
        )
        rest, turns = _straightened(find_body(rest), rest, turns, heads)
    rest = _references_below(rest, hips)
    lowest = min(rest.heads[:, 2].min(), rest.tails[:, 2].min())
    shift = np.array([*-rest.heads[hips, :2], floor - lowest])
    skeleton = replace(rest, heads=rest.heads + shift, tails=rest.tails + shift)
    heads[:, :hips] = skeleton.heads[:hips] + heads[:, hips, None] * (1, 1, 0)
    return rest_motion(skeleton) if on_zero else from_world(skeleton, motion.fps, turns, heads)


def _references_below(skeleton: Skeleton, hips: int) -> Skeleton:
    """The reference joints on the ground under the hips."""
    heads, tails = skeleton.heads.copy(), skeleton.tails.copy()
    heads[:hips] = *heads[hips, :2], min(heads[hips:, 2].min(), tails[hips:, 2].min())
    tails[:hips] = heads[:hips] + TUNING.reference_length * np.ptp(heads[hips:], axis=0).max() * _Z
    return replace(skeleton, heads=heads, tails=tails)


def _with_lengths(skeleton: Skeleton) -> Skeleton:
    heads, tails = skeleton.heads, skeleton.tails.copy()
    size = max(float(np.ptp(heads, axis=0).max()), 1e-3)
    for bone in np.flatnonzero(np.linalg.norm(tails - heads, axis=1) < 1e-4 * size):
        parent = skeleton.parents[bone]
        along = tails[parent] - heads[parent] if parent >= 0 else _Z
        tails[bone] = heads[bone] + TUNING.least_length * size * rotations.normalized(along)
    return replace(skeleton, tails=tails)


def _mean_pose(motion: Motion, hips: int, turns: Array) -> tuple[Array, Array]:
    """World turns (B, 4) and heads (B, 3) of the average pose, square to the axes and facing as the rest does."""
    root = turns[:, hips]
    upright = rotations.mean(_without_heading(root, root))
    own_axes = rotations.to_matrix(upright).T
    flattest = own_axes[np.argmin(np.abs(own_axes[:, 2]))]
    quarters = rotations.about("z", np.arange(4) * np.pi / 2 - np.arctan2(flattest[1], flattest[0]))
    poses = np.tile(rotations.mean(motion.rotations), (4, 1, 1))
    poses[:, :hips], poses[:, hips] = rotations.IDENTITY, rotations.multiply(quarters, upright)
    offsets = np.tile(np.median(motion.offsets, axis=0), (4, 1, 1))
    mean_turns, mean_heads = to_world(Motion(motion.skeleton, motion.fps, poses, offsets))
    rest = (motion.skeleton.heads - motion.skeleton.heads[hips])[hips:]
    best = np.argmax(np.sum((mean_heads - mean_heads[:, hips, None])[:, hips:] * rest, axis=(1, 2)))
    return mean_turns[best], mean_heads[best]


def _without_heading(turns: Array, root: Array) -> Array:
    """`turns` (T, 4) without the turn about Z that `root` (T, 4) makes from its middle frame."""
    relative = rotations.multiply(root, rotations.inverse(root[len(root) // 2]))
    return rotations.multiply(rotations.about("z", -2 * np.arctan2(relative[:, 3], relative[:, 0])), turns)


def _straightened(body: Body, rest: Skeleton, turns: Array, heads: Array) -> tuple[Skeleton, Array]:
    """A person's mean pose stood up straight, and the world `turns` (T, B, 4) from there. Other animals are kept.

    A runner's mean pose leans, with bent knees and elbows. Taken for rest, all of that would be lost in retargeting.
    """
    anatomy = body.anatomy
    if len(anatomy.legs) != 2 or anatomy.tail or not any(limb.kind == "arm" for limb in anatomy.limbs):
        return rest, turns
    along = body.skeleton.tails - body.skeleton.heads
    wanted = dict.fromkeys((*anatomy.torso, *anatomy.neck), _Z)
    for limb in anatomy.limbs:
        bend = np.tan(TUNING.knee) * anatomy.forward * (1 if limb.kind == "leg" else -1)
        outward = anatomy.left * (limb.kind == "arm") * TUNING.arm_spread * (1 if limb.side == "left" else -1)
        for place, bone in enumerate(limb.bones[limb.swing : limb.foot]):
            wanted[bone] = outward - _Z + (-bend if place else bend)
    feet = {leg.bones[leg.foot] for leg in anatomy.legs if leg.foot < len(leg.bones)}
    change = np.tile(rotations.IDENTITY, (len(along), 1))
    for bone, parent in enumerate(rest.parents):
        change[bone] = above = change[parent] if parent >= 0 else rotations.IDENTITY
        if bone in wanted and np.linalg.norm(along[bone]) > TUNING.shortest_aimed * anatomy.height:
            change[bone] = rotations.multiply(
                rotations.between(rotations.rotate(above, along[bone]), wanted[bone]), above
            )
        elif bone in feet:  # flat, as it is while the ankle is lowest
            low = heads[:, bone, 2] <= np.percentile(heads[:, bone, 2], TUNING.flat_percentile)
            change[bone] = rotations.mean(
                rotations.between(rotations.rotate(rotations.inverse(turns[low, bone]), _Z), _Z)
            )
    local = from_world(rest, 1.0, change[None], rest.heads[None]).rotations
    _, stood = to_world(replace(rest_motion(rest), rotations=local))
    straight = replace(rest, heads=stood[0], tails=tails_of(rest, change[None], stood)[0])
    return straight, rotations.multiply(turns, rotations.inverse(change))
