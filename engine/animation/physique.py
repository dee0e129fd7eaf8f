"""What directing needs to know of a body, worked out once so that a slider does not have to."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..gait import measures
from ..rig.model import Body, Limb
from . import ik
from .clearance import LowPoints, find_sole

_EAR = re.compile(r"(?<![a-zA-Z])(?:ear|EAR)s?(?![a-z])|Ears?(?![a-z])")


@dataclass(frozen=True)
class PhysiqueTuning:
    """Lengths are in leg lengths."""

    longest_pastern: float = 0.25  # a longer bone above the foot is a cannon; the skin below this height is the foot's
    hoofed_knee: tuple[float, float] = (0.33, 0.55)  # the heights between which a hoofed foreleg has its knee
    hoofed_fetlock: tuple[float, float] = (0.1, 0.25)  # and its fetlock; a paw's wrist is that low, with no knee above
    skinless_width: float = 0.11  # of a foot that has no mesh to be measured on
    foot_height: float = 0.08  # the skin this near the sole gives the middle about which a foot folds


TUNING = PhysiqueTuning()


@dataclass(frozen=True)
class Leg:
    """The bones of a leg by their use, each -1 if it has none. The foot is `width` wide, and its `middle` is (3,)."""

    blade: int
    shank: int
    pastern: int
    foot: int
    sole: LowPoints
    width: float
    middle: Array


@dataclass(frozen=True)
class Physique:
    """`pairs` are the (left, right) upright legs from front to back, and `ears` chains of bones.

    `reaching` is the body with each leg cut down to the part that IK bends: below the blade, down to the pastern.
    `above` (B, B) is 1 where the column's bone is the row's, or one that it hangs from. `moving` (B,) is the body
    without a root on the ground.
    """

    body: Body
    size: float
    hoofed: bool
    legs: tuple[Leg, ...]
    pairs: list[tuple[int, int]]
    ears: list[list[int]]
    reaching: Body
    above: Array
    moving: Array


def find_physique(body: Body) -> Physique:
    anatomy, parents, size = body.anatomy, body.skeleton.parents, measures.leg_length(body)
    legs = tuple(_leg(body, leg, size) for leg in anatomy.legs)
    upright = {(leg.row, leg.side): index for index, leg in enumerate(anatomy.legs) if not ik.sprawls(body, leg)}
    rows = sorted(row for row, side in upright if side == "left" and (row, "right") in upright)
    cut = tuple(_reaching(body, limb, leg) for limb, leg in zip(anatomy.legs, legs, strict=True))
    above = np.eye(len(parents))
    for bone in np.flatnonzero(parents >= 0):
        above[bone] += above[parents[bone]]
    pairs = [(upright[row, "left"], upright[row, "right"]) for row in rows]
    hoofed = len(pairs) > 1 and _is_hoofed(body, anatomy.legs[pairs[0][0]], size)
    reaching = Body(body.skeleton, replace(anatomy, limbs=cut))
    return Physique(body, size, hoofed, legs, pairs, find_ears(body), reaching, above, measures.body_bones(body))


def find_ears(body: Body) -> list[list[int]]:
    """The chains of bones on the head or neck that are named as ears. Shape alone cannot tell an ear from a horn."""
    anatomy, parents = body.anatomy, body.skeleton.parents
    on_head = measures.below(parents, [bone for bone in (*anatomy.neck[-1:], anatomy.head) if bone >= 0])
    ears: list[list[int]] = []
    for bone in np.flatnonzero(on_head).tolist():
        if _EAR.search(body.skeleton.names[bone]):
            if continued := [ear for ear in ears if ear[-1] == parents[bone]]:
                continued[0].append(bone)
            elif not any(parents[bone] in ear for ear in ears):
                ears.append([bone])
    return ears


def _leg(body: Body, leg: Limb, size: float) -> Leg:
    bones, rest, anatomy = ik.chain(body, leg), body.skeleton.heads, body.anatomy
    blade = bones.pop(0) if bones[0] != leg.bones[leg.swing] else -1
    foot = bones.pop() if ik.has_short_foot(body, leg) else -1
    short = (
        foot >= 0 and len(bones) > 2 and measures.length(rest[foot] - rest[bones[-1]]) < TUNING.longest_pastern * size
    )
    pastern = bones.pop() if short else -1
    sole, width = find_sole(body, leg)[0], TUNING.skinless_width * size
    middle = (leg.tip + rest[ik.foot_bone(body, leg)]) / 2
    if body.skin is not None:
        points = body.skin.vertices[(np.isin(body.skin.bones, leg.bones) * body.skin.weights).sum(axis=1) > 0.5]
        low = points[(points - leg.tip) @ anatomy.up < TUNING.longest_pastern * size]
        if len(low):
            heights = low @ anatomy.up
            width, middle = (
                float(np.ptp(low @ anatomy.left)),
                low[heights < heights.min() + TUNING.foot_height * size].mean(axis=0),
            )
    return Leg(blade, bones[-1], pastern, foot, sole, width, middle)


def _reaching(body: Body, limb: Limb, leg: Leg) -> Limb:
    bones = limb.bones[limb.swing :]
    if leg.pastern < 0:
        return replace(limb, bones=bones, swing=0, foot=max(limb.foot - limb.swing, 0))
    last = bones.index(leg.pastern)
    return replace(limb, bones=bones[: last + 1], swing=0, foot=last, tip=body.skeleton.heads[leg.foot])


def _is_hoofed(body: Body, foreleg: Limb, size: float) -> bool:
    """A hoofed foreleg has a long cannon, from a knee at half its height to a fetlock with a further joint below."""
    heights = (body.skeleton.heads[list(foreleg.bones)] - foreleg.tip) @ body.anatomy.up / size
    (lowest_knee, highest_knee), (lowest_fetlock, highest_fetlock) = TUNING.hoofed_knee, TUNING.hoofed_fetlock
    return any(
        lowest_knee < knee < highest_knee and lowest_fetlock < fetlock < highest_fetlock
        for knee, fetlock in zip(heights[:-2], heights[1:-1], strict=True)
    )
