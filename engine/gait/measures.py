"""What finishing reads off a posed body: feet, centre, heading and the time of a stride."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from ..rig.kinematics import carry
from ..rig.model import Body, Limb
from .period import swing_period


@dataclass(frozen=True)
class MeasureTuning:
    elbow: float = 0.42  # of the way from the shoulder to the fingertips, as in a person
    highest_root: float = 0.1  # of the height: a bone that carries the body from lower down is a root on the ground


TUNING = MeasureTuning()


def flat(vectors: Array, up: Array) -> Array:
    """The vectors without their part along the unit vector `up`."""
    return vectors - (vectors @ up)[..., None] * up


def length(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)


def tips(body: Body, turns: Array, heads: Array, limbs: Sequence[Limb] | None = None) -> Array:
    """Where the limbs' tips are (T, L, 3); by default those of the legs."""
    limbs = body.anatomy.legs if limbs is None else limbs
    bones = np.array([limb.bones[-1] for limb in limbs], int)
    return carry(body.skeleton, turns, heads, bones, np.reshape([limb.tip for limb in limbs], (-1, 3)))


def leg_length(body: Body) -> float:
    """The mean distance from hip to tip at rest; half the height for a body without legs."""
    spans = [length(leg.tip - body.skeleton.heads[leg.bones[leg.swing]]) for leg in body.anatomy.legs]
    return float(np.mean(spans)) if spans else body.anatomy.height / 2


def elbow(body: Body, arm: Limb) -> int:
    """The forearm of an arm with two bones or more. Twist bones may come before it, so it is told by its place."""
    rest, bones = body.skeleton.heads, list(arm.bones[arm.swing :])
    reaches = length(rest[bones[1:]] - rest[bones[0]]) / length(arm.tip - rest[bones[0]])
    return bones[1 + int(np.argmin(np.abs(reaches - TUNING.elbow)))]


def trunk(body: Body) -> list[int]:
    return list(body.anatomy.torso) or [body.anatomy.root]


def centre(body: Body, heads: Array) -> Array:
    """The middle of the torso (..., 3), from `heads` (..., B, 3)."""
    return heads[..., trunk(body), :].mean(axis=-2)


def heading(body: Body, turns: Array) -> Array:
    """How far (T,) the body has turned to its left, in radians, without jumps. Rearing does not disturb it."""
    anatomy = body.anatomy
    left = rotations.rotate(turns[:, trunk(body)], anatomy.left).mean(axis=1)
    return np.unwrap(np.arctan2(-(left @ anatomy.forward), left @ anatomy.left))


def yaw(body: Body, angles: Array) -> Array:
    return rotations.from_rotvec(np.asarray(angles)[..., None] * body.anatomy.up)


def stride_frames(body: Body, turns: Array, heads: Array) -> float:
    """The period at which the limbs swing most, in frames; at most the clip's length."""
    points = tips(body, turns, heads, body.anatomy.limbs) if body.anatomy.limbs else heads
    own = rotations.rotate(yaw(body, -heading(body, turns))[:, None], points - centre(body, heads)[:, None])
    return swing_period(own)


def below(parents: Array, bones: Sequence[int]) -> Array:
    """(B,) whether a bone is one of `bones` or hangs from one."""
    inside = np.isin(np.arange(len(parents)), bones)
    for bone, parent in enumerate(parents):
        inside[bone] |= parent >= 0 and inside[parent]
    return inside


def body_bones(body: Body) -> Array:
    """(B,) the bones that move with the body: all but a root on the ground and what hangs from it directly."""
    parents, anatomy = body.skeleton.parents, body.anatomy
    parts = [*trunk(body), *anatomy.neck, *anatomy.tail, *(limb.bones[0] for limb in anatomy.limbs)]
    shared = trunk(body)[0]
    while shared >= 0 and not below(parents, [shared])[parts].all():
        shared = parents[shared]
    if shared < 0:
        return np.ones(len(parents), bool)
    skinned = body.skin.bones[body.skin.weights > 0] if body.skin else ()
    raised = body.skeleton.heads @ anatomy.up > anatomy.ground + TUNING.highest_root * anatomy.height
    above = parents[shared]
    while above >= 0:
        shared, above = above if raised[above] or above in skinned else shared, parents[above]
    return below(parents, [shared]) | np.isin(np.arange(len(parents)), skinned)
