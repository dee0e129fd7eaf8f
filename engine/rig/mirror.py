"""Exchanging left and right."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from .armature import Armature, apply
from .kinematics import from_world, to_world
from .model import Body, Motion
from .symmetry import named_opposites, reflect


@dataclass(frozen=True)
class MirrorTuning:
    """How a rest pose is evened out, and how controls find their opposites by place."""

    asymmetric: float = np.radians(0.5)  # a bone that differs less from its opposite is left as it is
    near: float = 0.01  # heights: the unit of the next two; half of it from the mid-plane is on it
    furthest: float = 3.0  # between a control's mirror image and its opposite
    family_cost: float = 0.1  # of each child or descendant more; another parent costs 1
    tail_weight: float = 0.1  # of the distance between heads, as a control's length is a matter of taste


TUNING = MirrorTuning()


def mirror_motion(body: Body, motion: Motion, only: Array | None = None) -> Motion:
    """The motion as seen in a mirror that stands in the body's mid-plane at rest.

    With `only` (B,), just those bones take their mirrored pose relative to their parents, as when two legs swap.
    """
    left, mirror, parents = body.anatomy.left, body.anatomy.mirror, body.skeleton.parents
    turns, heads = to_world(motion)
    turns = turns[:, mirror]
    turns = np.concatenate([turns[..., :1], -reflect(turns[..., 1:], left)], axis=-1)
    symmetrising = symmetrising_turns(body)
    turned = from_world(motion.skeleton, motion.fps, rotations.multiply(turns, symmetrising), heads).rotations
    undo = rotations.inverse(np.vstack([symmetrising, rotations.IDENTITY])[parents])
    offsets = rotations.rotate(undo, reflect(motion.offsets[:, mirror], left))
    if only is not None:
        turned, offsets = (
            np.where(only[:, None], turned, motion.rotations),
            np.where(only[:, None], offsets, motion.offsets),
        )
    return Motion(motion.skeleton, motion.fps, turned, offsets)


def symmetrising_turns(body: Body) -> Array:
    """(B, 4) world turns that bring each limb of an uneven rest pose to the mirror image of its opposite."""
    skeleton, anatomy = body.skeleton, body.anatomy
    along = skeleton.tails - skeleton.heads
    wanted = rotations.between(along, reflect(along[anatomy.mirror], anatomy.left))
    # A limb's last bone may have a guessed tail, so it goes with the one before.
    measured = {bone for limb in anatomy.limbs for bone in limb.bones[:-1] if anatomy.mirror[bone] != bone}
    turns = np.tile(rotations.IDENTITY, (len(along), 1))
    for bone, parent in enumerate(skeleton.parents):
        if bone in measured:
            turns[bone] = wanted[bone] if wanted[bone, 0] < np.cos(TUNING.asymmetric / 2) else rotations.IDENTITY
        elif parent >= 0:
            turns[bone] = turns[parent]
    return turns


def mid_plane(body: Body) -> float:
    """Where the body's mid-plane lies along its `left`."""
    heads = body.skeleton.heads
    return float(np.median((heads + heads[body.anatomy.mirror]) @ body.anatomy.left) / 2)


def armature_opposites(armature: Armature, body: Body) -> Array:
    """(B,) opposites of all of a rig's bones, controls included: by the anatomy, then by name, then by place."""
    count, left, middle = len(armature.names), body.anatomy.left, mid_plane(body)
    own = np.array([armature.names.index(name) for name in body.skeleton.names])
    opposites, paired = named_opposites(armature.names), np.zeros(count, bool)
    opposites[np.isin(opposites, own)] = np.flatnonzero(np.isin(opposites, own))
    opposites[own], paired[own] = own[body.anatomy.mirror], True
    paired |= opposites != np.arange(count)
    heads, tails = apply(armature.world, armature.heads), apply(armature.world, armature.tails)
    near, parents = TUNING.near * body.anatomy.height, armature.parents
    aside = np.maximum(np.abs(heads @ left - middle), np.abs(tails @ left - middle)) > near / 2
    children = np.bincount(parents[parents >= 0], minlength=count)
    descendants = np.zeros(count)
    for bone in np.flatnonzero(parents >= 0)[::-1]:
        descendants[parents[bone]] += descendants[bone] + 1
    for bone in range(count):
        if paired[bone] or not aside[bone]:
            continue
        apart = np.linalg.norm(heads - reflect(heads[bone], left, middle), axis=1)
        misfit = apart + TUNING.tail_weight * np.linalg.norm(tails - reflect(tails[bone], left, middle), axis=1)
        # Control rigs stack many bones in one place; their families tell them apart.
        unlike = np.abs(children - children[bone]) + np.abs(descendants - descendants[bone])
        misfit += near * (
            TUNING.family_cost * unlike + (parents != (opposites[parents[bone]] if parents[bone] >= 0 else -1))
        )
        misfit[paired | (apart > TUNING.furthest * near)] = np.inf
        if np.isfinite(misfit.min()):
            other = int(np.argmin(misfit))
            opposites[[bone, other]], paired[[bone, other]] = (other, bone), True
    return opposites
