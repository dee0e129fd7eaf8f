"""When each foot is on the ground, for motion in place and for motion that travels.

A planted foot is low and moves with the ground. The ground's velocity is unknown (zero for travelling motion, that
of a treadmill for motion in place) and may change, so it is estimated from the feet in turn with their contacts.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..core.arrays import Array, runs
from ..core.signals import trend, weighted_mean
from ..geometry import rotations
from ..rig.kinematics import to_world
from ..rig.model import Body, Limb, Motion
from . import measures
from .cyclic import close, closes, margin, repeat


@dataclass(frozen=True)
class ContactTuning:
    """Lengths are in leg lengths and times in strides. A foot's height is scaled so that below 1 it may be planted."""

    slip: float = 0.45  # of the body's speed over the ground: a foot that moves faster is swinging
    creep: float = 0.15  # leg lengths a second: the same for an animal that stands
    climb_weight: float = 2.0  # rising counts this much more than sliding, as only sliding can be an animator's slip
    forgiven_sweep: float = 0.6  # of a slip backward: such a foot is badly animated, but it is not swinging
    still_height: float = 2.5  # extra height allowed to a foot that is quite still, as mocap heights are unreliable
    low: float = 0.4  # of the foot's lift: what counts as height 1
    low_limits: tuple[float, float] = (0.03, 0.1)  # that height at least and at most, for shuffles and high steps
    floor_window: float = 0.75  # on each side: reaches the foot's last or next stance, so the floor may slope
    floor_rise: float = 0.1  # by which the floor under one foot may vary
    floor_apart: float = 0.15  # by which it may lie above that of the lowest foot; higher, the foot is held up
    ground_blur: float = 0.5  # over which the ground's velocity is averaged, so that some foot is always down
    rounds: int = 3  # of estimating contacts and the ground's velocity in turn
    lowest: float = 0.4  # on the spot, a foot below this height gets the first value of the next two pairs
    least_sweep: tuple[float, float] = (0.2, 0.4)  # of the ground's speed, for a foot to count as sweeping back
    steepest_sweep: tuple[float, float] = (0.25, 0.2)  # rise over run of such a foot
    highest_sweep: float = 2.0  # the height above which it is swinging all the same
    longest_gap: float = 0.25  # a shorter break in which the foot stays put is no step
    flicker: float = 0.04  # nor is a break this short, whatever the foot does; slow motion has them
    twitch: float = 0.15  # of a stride's length: nor is one in which a low foot gets less far
    shortest_contact: float = 0.04  # a briefer one is a foot passing through its lowest point
    bounce: float = 0.15  # a briefer one within `longest_gap` after a longer one is no footfall of its own
    restless: float = 0.3  # of the allowed slip: a point that is never calmer is not the one that the leg stands on
    highest_sole: float = 0.2  # above the tip: a higher joint cannot be what the leg stands on
    aloft: float = 0.25  # above the rest pose's ground: the animal flies or is on a platform
    least_step: float = 0.4  # up there, feet that swing less are tucked in


TUNING = ContactTuning()
UNGROUNDED = ContactTuning(floor_apart=1.0, steepest_sweep=(9.0, 9.0), highest_sweep=1.0)
"""For a stride fitted to footage, before it stands on a ground: each foot has its own floor, and sweeps in an arc."""
UNGROUNDED_WALK = replace(UNGROUNDED, highest_sweep=4.0)
"""The same in a walk, where a foot goes back only on the ground, however high the fit has put its tip."""


@dataclass(frozen=True)
class GaitScale:
    """What the tuning's units are in a motion: a leg's length, and the frames of a stride and of a second."""

    leg_length: float
    stride: float
    fps: float


def find_contacts(body: Body, motion: Motion) -> Array:
    """(T, L) whether each of `body.anatomy.legs` is planted on each frame."""
    return find_footing(body, motion)[0]


def find_footing(body: Body, motion: Motion) -> tuple[Array, tuple[Limb, ...]]:
    """The contacts, and the legs cut off at the point that they stand on.

    That is the tip, unless a joint above it is much stiller: in mocap the last bones often swing through the floor.
    """
    if not body.anatomy.legs:
        return np.zeros((len(motion), 0), bool), ()
    count, motion = len(motion), close(body, motion)
    extra = margin(motion) if closes(body, motion) else 0
    turns, heads = to_world(repeat(motion, np.arange(-extra, len(motion) + extra)) if extra else motion)
    legs = list(body.anatomy.legs)
    scale = GaitScale(measures.leg_length(body), measures.stride_frames(body, turns, heads), motion.fps)
    stance, unrest = _detect(body, legs, turns, heads, scale)
    rows = np.array([leg.row for leg in legs])
    for dropped in (1, 2) if unrest.max() > TUNING.restless else ():
        shorter = [_cut_off(body, leg, dropped) for leg in body.anatomy.legs]
        other, calmer = _detect(body, shorter, turns, heads, scale)
        for index, row in enumerate(rows):
            if unrest[rows == row].mean() > max(TUNING.restless, 1.5 * calmer[rows == row].mean()):
                legs[index], stance[:, index] = shorter[index], other[:, index]
        unrest = np.where([leg is short for leg, short in zip(legs, shorter, strict=True)], calmer, unrest)
    return stance[extra : extra + count], tuple(legs)


def ground_velocity(feet: Array, stance: Array, up: Array, stride: float) -> Array:
    """How far (T - 1, 3) the ground moves from frame to frame, as the planted `feet` (T, L, 3) imply."""
    return weighted_mean(measures.flat(np.diff(feet, axis=0), up), firmness(stance), TUNING.ground_blur * stride)


def firmness(stance: Array) -> Array:
    """How well (T - 1, L) each foot's steps tell the ground's, 0 to 1: near the ends of a stance it still brakes."""
    weights = np.zeros((len(stance) - 1, stance.shape[1]))
    for foot, planted in enumerate((stance[1:] & stance[:-1]).T):
        for start, stop in runs(planted):
            weights[start:stop, foot] = np.minimum(4 * np.hanning(stop - start + 2)[1:-1], 1)
    return weights


def _cut_off(body: Body, leg: Limb, dropped: int) -> Limb:
    count = max(len(leg.bones) - dropped, leg.swing + 2)
    if count >= len(leg.bones):
        return leg
    sole = body.skeleton.heads[leg.bones[count]]
    if (sole - leg.tip) @ body.anatomy.up > TUNING.highest_sole * measures.leg_length(body):
        return leg
    return replace(leg, bones=leg.bones[:count], foot=min(leg.foot, count), tip=sole)


def _detect(body: Body, legs: list[Limb], turns: Array, heads: Array, scale: GaitScale) -> tuple[Array, Array]:
    """`planted_feet` for the tips of a body's `legs`."""
    up, size = body.anatomy.up, scale.leg_length
    feet, centre = measures.tips(body, turns, heads, legs), measures.centre(body, heads)
    if np.min(feet @ up) > body.anatomy.ground + TUNING.aloft * size:
        own = rotations.rotate(measures.yaw(body, -measures.heading(body, turns))[:, None], feet - centre[:, None])
        if np.ptp(own @ body.anatomy.forward, axis=0).mean() < TUNING.least_step * size:
            return np.zeros(feet.shape[:2], bool), np.full(len(legs), TUNING.restless)
    return planted_feet(feet, centre, up, scale)


def planted_feet(
    feet: Array,
    centre: Array,
    up: Array,
    scale: GaitScale,
    tuning: ContactTuning = TUNING,
    backward: Array | None = None,
) -> tuple[Array, Array]:
    """The stance (T, L) of `feet` (T, L, 3) under a body at `centre` (T, 3), and how much (L,) each foot slips even
    at its stillest, as a share of what is allowed.

    Planted feet move `backward` (3,) under the body; by default that is the way in which the lowest feet move.
    """
    size, stride = scale.leg_length, scale.stride
    raised, calm = _raised(feet @ up, size, stride, tuning), np.zeros(feet.shape[1])
    if len(feet) < 2:
        return raised < 1, calm

    velocity, creep, blur = np.diff(feet, axis=0), tuning.creep * size / scale.fps, tuning.ground_blur * stride
    over_ground, climb = measures.flat(velocity, up), velocity @ up
    carried = measures.flat(np.diff(trend(centre, blur), axis=0), up)
    raised = np.maximum(raised[1:], raised[:-1])
    weights = np.exp(-2 * raised**2)
    way = weighted_mean(over_ground, weights, blur) - carried if backward is None else backward[None]
    weights *= np.sum((over_ground - carried[:, None]) * way[:, None], axis=-1) >= 0
    for _ in range(tuning.rounds):
        ground = weighted_mean(over_ground, weights, blur)
        way, slip = rotations.normalized(ground - carried)[:, None], over_ground - ground[:, None]
        slip -= tuning.forgiven_sweep * np.maximum(np.sum(slip * way, axis=-1, keepdims=True), 0) * way
        allowed = np.maximum(tuning.slip * measures.length(ground - carried), creep)[:, None]
        unrest = np.hypot(measures.length(slip), tuning.climb_weight * climb) / allowed
        highest = np.where(allowed > 2 * creep, 1 + tuning.still_height * np.maximum(1 - unrest, 0), 1)
        treadmill = (measures.length(ground) > measures.length(carried))[:, None]
        sweep = np.sum((over_ground - carried[:, None]) * way, axis=-1)
        sweeping = treadmill & _sweeps_level(raised, sweep, climb, measures.length(ground)[:, None], creep, tuning)
        planted = (raised < highest) & (unrest < 1) | sweeping
        weights = planted + 0.01 * weights
    stays = measures.length(slip) < np.where(raised < 1, 1.5, 1) * allowed
    stays |= treadmill & (raised < 1.5) & (sweep > -0.5 * allowed)
    shares = measures.length(slip) / (stride * allowed / tuning.slip)
    shares = np.where((raised < 1) & (allowed > creep), shares, np.inf)
    stance = np.stack([_tidy(*foot, stride, tuning) for foot in zip(planted.T, stays.T, shares.T, strict=True)], axis=1)
    moving = allowed[:, 0] > 2 * creep
    return stance, np.percentile(unrest[moving], 25, axis=0) if moving.any() else calm


def _sweeps_level(
    raised: Array, sweep: Array, climb: Array, ground_speed: Array, creep: float, tuning: ContactTuning
) -> Array:
    """Motion made on the spot seldom keeps one speed or one floor: there, a low foot need only sweep back level."""
    lowest = raised < tuning.lowest
    least, steepest = (np.where(lowest, *limits) for limits in (tuning.least_sweep, tuning.steepest_sweep))
    level = np.abs(climb) < steepest * sweep + creep / 2
    return (raised < tuning.highest_sweep) & (sweep > np.maximum(least * ground_speed, creep / 2)) & level


def _raised(heights: Array, size: float, stride: float, tuning: ContactTuning) -> Array:
    """Heights (T, L) above the floor, scaled so that a foot below 1 may be planted."""
    floor = np.percentile(heights, 5, axis=0)
    floor = np.minimum(floor, floor.min() + tuning.floor_apart * size)
    window = 2 * round(tuning.floor_window * stride) + 1
    nearby = ndimage.minimum_filter1d(heights, window, axis=0, mode="nearest")
    above = heights - np.clip(ndimage.uniform_filter1d(nearby, window, axis=0), floor, floor + tuning.floor_rise * size)
    lift, (least, most) = np.percentile(above, 95, axis=0), tuning.low_limits
    return np.maximum(above, 0) / np.clip(tuning.low * lift, least * size, most * size)


def _tidy(planted: Array, stays: Array, slips: Array, stride: float, tuning: ContactTuning) -> Array:
    """Frames (T,) in stance from the steps between them (T - 1,).

    A short gap is no step if the foot `stays`, or if its `slips`, in stride lengths, add up to a mere twitch. A brief
    contact soon after a longer one is a bounce.
    """
    planted = planted.copy()
    for start, stop in runs(~planted):
        stays_put = stays[start:stop].all() or slips[start:stop].sum() < tuning.twitch
        longest = max(1, tuning.longest_gap * stride) if stays_put else tuning.flicker * stride
        if start > 0 and stop < len(planted) and stop - start <= longest:
            planted[start:stop] = True
    for (landed, lifted), (start, stop) in pairwise(runs(planted)):
        is_brief = stop - start < min(tuning.bounce * stride, lifted - landed) and stop < len(planted)
        if is_brief and start - lifted <= tuning.longest_gap * stride:
            planted[start:stop] = False
    stance = np.zeros(len(planted) + 1, bool)
    for start, stop in runs(planted):
        if stop - start >= tuning.shortest_contact * stride or start == 0 or stop == len(planted):
            stance[start : stop + 1] = True
            if start > 0 and stance[start - 1]:  # two contacts need a frame in the air between them
                stance[start] = False
    return stance
