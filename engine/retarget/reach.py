"""Fitting another animal's footprints to legs that stand and reach differently, so that the body keeps its height."""

from dataclasses import dataclass

import numpy as np

from ..animation import ik
from ..animation.heel_lift import toe_bone
from ..core.arrays import Array
from ..gait import measures
from ..geometry import rotations
from ..rig.kinematics import to_world
from ..rig.model import Body, Limb, Motion


@dataclass(frozen=True)
class ReachTuning:
    """Lengths are in leg lengths."""

    dip: float = 0.07  # the body may come down this far for a planted foot; a walk's own bob is about as much
    crouch: float = 0.12  # a source that goes this much lower than it rests is only walking; any more carries over
    shift: float = 0.4  # the farthest that a pair of footprints is moved forward or back
    strides: tuple[float, ...] = (1.0, 0.9, 0.8, 0.7)  # shares of the scaled stride, tried in turn
    splay: float = 0.08  # feet that rest further out than this from their hips are posed so for modelling
    frames: int = 90  # on about so many the reach is tested
    shifts: int = 9  # that are tried, from the farthest back to the farthest forward
    shift_cost: float = 0.03  # of dip for each leg length of shift, so that the least shift that serves is taken
    dip_percentile: int = 90  # of the planted frames that must be in reach; the ends of a stance are left to foot lock


REACH = ReachTuning()


def standing_tips(body: Body, legs: list[Limb]) -> Array:
    """Where the feet (L, 3) would stand: as at rest, but under the body if the rest pose has the legs apart."""
    tips, left = np.array([leg.tip for leg in legs]), body.anatomy.left
    reaches = tips - body.skeleton.heads[[leg.bones[leg.swing] for leg in legs]]
    allowed = REACH.splay * measures.length(reaches) * (len(body.anatomy.legs) > 2)
    apart = reaches @ left - np.clip(reaches @ left, -allowed, allowed)
    return tips - np.outer(apart * [not ik.sprawls(body, leg) for leg in legs], left)


def within_reach(
    body: Body, posed: Motion, targets: Array, foot_turns: Array, stance: Array, heading: Array
) -> tuple[Array, float]:
    """`targets` (T, L, 3), each pair moved along the `heading` (T, 4) as little as lets its planted feet be reached.

    Also returns how far, in leg lengths, the body must still come down.
    """
    rows = slice(None, None, 1 + len(posed) // REACH.frames)
    turns, heads = (values[rows] for values in to_world(posed))
    size, pairs = measures.leg_length(body), np.array([leg.row for leg in body.anatomy.legs])
    ahead = size * rotations.rotate(heading, body.anatomy.forward)[:, None]
    # Foot lock will lay a foot of one piece flat for all of its stance.
    flat = np.array([ik.has_short_foot(body, leg) and toe_bone(body, leg) < 0 for leg in body.anatomy.legs])
    foot_turns = np.where(flat[:, None], heading[:, None], foot_turns)

    def dips(shift: float) -> Array:
        drops = ik.shortfall(body, turns, heads, targets[rows] + shift * ahead[rows], foot_turns[rows]) / size
        planted = [drops[stance[rows] & (pairs == pair)] for pair in pairs]
        return np.array([np.percentile(each, REACH.dip_percentile) if len(each) else 0.0 for each in planted])

    if (unmoved := dips(0.0).max()) <= REACH.dip:
        return targets, float(unmoved)
    shifts = np.linspace(-REACH.shift, REACH.shift, REACH.shifts)
    found = np.array([dips(shift) for shift in shifts])
    best = np.argmin(np.maximum(found, REACH.dip) + REACH.shift_cost * np.abs(shifts)[:, None], axis=0)
    return targets + shifts[best, None] * ahead, float(found[best, np.arange(len(pairs))].max())
