"""How far the skin is from the ground, and keeping tail and head above it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..core.arrays import Array
from ..core.signals import envelope
from ..gait import measures
from ..geometry import rotations
from ..rig.model import Body, Limb, Motion

_DIRECTIONS = rotations.normalized(
    np.array([way for way in product((-1, -0.4, 0, 0.4, 1), repeat=3) if 1 in np.abs(way)])
)


@dataclass(frozen=True)
class ClearanceTuning:
    """A share is the part of a vertex's skin weight that follows the bones in question."""

    foot_share: float = 0.02  # any vertex that a foot moves at all may be its lowest
    trunk_share: float = 0.98  # one that also follows a foot, the neck or the tail is lifted with that part
    chain_share: float = 0.5  # of the tail or the neck: a vertex that follows it less hardly rises with it
    on_ground: float = 0.02  # of the height: a sole that rests this near the ground is meant to stand on it
    least_depth: float = 1e-3  # of the height: less under the ground does not show
    most_lift: int = 170  # degrees by which a tail or a neck may be swung up, which takes it from hanging to upright
    lift_step: float = 5.0  # degrees between the lifts that are tried
    lift_ease: float = 0.15  # strides over which a lift comes and goes, so that it is no twitch


TUNING = ClearanceTuning()
_LIFTS = np.radians(np.arange(0, TUNING.most_lift + 1, TUNING.lift_step))


@dataclass(frozen=True)
class LowPoints:
    """The P points of a part that can be its lowest: their rest positions in the frames of `bones`, times weight.

    `blend` is (4 * len(bones), P). A point touches the ground when it is `margins` (P,) above it.
    """

    bones: Array
    blend: Array
    margins: Array

    def along(self, direction: Array, turns: Array, heads: Array) -> Array:
        """The points' positions (T, P) along a unit `direction`, (3,) or (T, 1, 3)."""
        own = rotations.rotate(rotations.inverse(turns[:, self.bones]), direction)
        origins = np.sum(heads[:, self.bones] * direction, axis=-1, keepdims=True)
        return np.concatenate([own, origins], axis=-1).reshape(len(turns), -1) @ self.blend

    def clearance(self, up: Array, turns: Array, heads: Array) -> Array:
        """The height (T,) of the lowest point."""
        return (self.along(up, turns, heads) - self.margins).min(axis=1)


def find_sole(body: Body, leg: Limb) -> tuple[LowPoints, float]:
    """A foot's outline, and how high its tip is when it stands flat on the ground."""
    anatomy, joints = body.anatomy, list(leg.bones[min(leg.foot, len(leg.bones) - 1) :])
    points = np.vstack([body.skeleton.heads[joints], leg.tip])
    foot = measures.below(body.skeleton.parents, joints)
    outline, rest = _outline(body, foot, points, [*joints, leg.bones[-1]], TUNING.foot_share)
    heights = rest @ anatomy.up
    # A joint may lie under the skin's sole, as the tail of a toe bone often does. At rest nothing counts as sunk.
    floor = heights[: len(heights) - len(points) or None].min()
    level = anatomy.ground if abs(floor - anatomy.ground) < TUNING.on_ground * anatomy.height else floor
    return replace(outline, margins=np.minimum(heights, floor) - level), float(leg.tip @ anatomy.up - level)


def trunk_depths(body: Body, turns: Array, heads: Array, ground: float, ends: Sequence[Array]) -> list[Array]:
    """How far (T,) the body above the feet is under the ground, as in sitting, at its `ends` (leg indices)."""
    anatomy, skeleton, legs = body.anatomy, body.skeleton, body.anatomy.legs
    loose = [*anatomy.tail[:1], *anatomy.neck[:1], *(leg.bones[min(leg.foot, len(leg.bones) - 1)] for leg in legs)]
    loose += [limb.bones[0] for limb in anatomy.limbs if limb.kind != "leg"] + [anatomy.head] * (anatomy.head >= 0)
    own = measures.body_bones(body) & ~measures.below(skeleton.parents, loose)
    joints = [bone for leg in legs for bone in leg.bones[leg.swing : leg.swing + 2]]
    outline, rest = _outline(body, own, skeleton.heads[joints], joints, TUNING.trunk_share)
    depths = ground + np.minimum(rest @ anatomy.up - anatomy.ground, 0) - outline.along(anatomy.up, turns, heads)
    along = [np.mean([legs[index].tip @ anatomy.forward for index in end]) for end in ends]
    apart = np.abs((rest @ anatomy.forward)[:, None] - along)
    return [depths[:, column <= apart.min(axis=1)].max(axis=1, initial=0) for column in apart.T]


def clear_ground(body: Body, motion: Motion, turns: Array, heads: Array, ground: float, stride: float) -> Motion:
    """Swing the tail and the neck up from their roots, smoothly, wherever they would go under the ground."""
    anatomy, local = body.anatomy, motion.rotations.copy()
    up, facing = anatomy.up, measures.yaw(body, measures.heading(body, turns))
    for chain, way in ((anatomy.tail, -1), ((*anatomy.neck, anatomy.head), 1)):
        bones = [bone for bone in chain if bone >= 0]
        if not bones:
            continue
        part = measures.below(body.skeleton.parents, bones)
        outline, rest = _outline(body, part, body.skeleton.heads[bones], bones, TUNING.chain_share)
        floor = ground + np.minimum(rest @ up - anatomy.ground, 0)
        heights = outline.along(up, turns, heads)
        sunk = np.flatnonzero((heights < floor - TUNING.least_depth * anatomy.height).any(axis=1))
        if not len(sunk):
            continue
        outward, root = rotations.rotate(facing, way * anatomy.forward), heads[sunk, bones[0]]
        out = (
            outline.along(outward[sunk, None], turns[sunk], heads[sunk]) - np.sum(root * outward[sunk], axis=1)[:, None]
        )
        level = (root @ up)[:, None]
        lowest = np.stack(
            [(level + (heights[sunk] - level) * np.cos(by) + out * np.sin(by) - floor).min(axis=1) for by in _LIFTS]
        )
        angles = np.zeros(len(motion))
        angles[sunk] = _LIFTS[np.argmax(np.minimum(lowest, 0), axis=0)]
        lift = rotations.from_rotvec(np.cross(outward, up) * envelope(angles, TUNING.lift_ease * stride)[:, None])
        own = turns[:, bones[0]]
        local[:, bones[0]] = rotations.multiply(
            local[:, bones[0]], rotations.multiply(rotations.inverse(own), rotations.multiply(lift, own))
        )
    return replace(motion, rotations=local)


def _outline(body: Body, part: Array, points: Array, owners: Sequence[int], share: float) -> tuple[LowPoints, Array]:
    """Outer vertices that follow the bones in `part` (B,) by over `share`, then `points` fixed to `owners`.

    Also returns their rest positions (P, 3).
    """
    bones, weights = np.tile(np.array(owners)[:, None], 4), np.tile([1.0, 0.0, 0.0, 0.0], (len(owners), 1))
    if skin := body.skin:
        own = np.flatnonzero((part[skin.bones] * skin.weights).sum(axis=1) > share)
        leaders = skin.bones[own, np.argmax(skin.weights[own], axis=1)]
        groups = [own[leaders == leader] for leader in np.unique(leaders)]
        outer = np.unique([group[np.argmax(skin.vertices[group] @ _DIRECTIONS.T, axis=0)] for group in groups]).astype(
            int
        )
        points = np.vstack([skin.vertices[outer], points])
        bones, weights = np.vstack([skin.bones[outer], bones]), np.vstack([skin.weights[outer], weights])
    used, slots = np.unique(bones, return_inverse=True)
    local = np.concatenate([points[:, None] - body.skeleton.heads[bones], np.ones((*bones.shape, 1))], axis=-1)
    blend = np.zeros((len(points), len(used), 4))
    np.add.at(blend, (np.arange(len(points))[:, None], slots.reshape(bones.shape)), local * weights[..., None])
    return LowPoints(used, blend.reshape(len(points), -1).T, np.zeros(len(points))), points
