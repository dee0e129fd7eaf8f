"""When each foot is on the ground, for motion in place and for motion that travels.

A planted foot is low and moves with the ground. The ground's velocity is unknown (zero for travelling motion, that
of a treadmill for motion in place) and may change, so it is estimated from the feet in turn with their contacts.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Array, runs
from ..core.signals import trend, weighted_mean
from ..geometry import rotations
from ..rig.kinematics import to_world
from ..rig.model import Body, Limb, Motion
from . import measures
from .cyclic import close, closes, margin, repeat

_SLIP = 0.45  # of the body's speed over the ground: a foot that moves faster is swinging
_CREEP = 0.15  # leg lengths a second: the same for an animal that stands
_RESTLESS = 0.3  # of that slip: a point that is never calmer is not the one that the leg stands on
_LOW = 0.4  # of the foot's lift
_ALOFT = 0.25  # leg lengths above the rest pose's ground
_BLUR = 0.5  # strides over which the ground's velocity is averaged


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
    legs, stride = list(body.anatomy.legs), measures.stride_frames(body, turns, heads)
    stance, unrest = _detect(body, legs, turns, heads, stride, motion.fps)
    rows = np.array([leg.row for leg in legs])
    for dropped in (1, 2) if unrest.max() > _RESTLESS else ():
        shorter = [_cut_off(body, leg, dropped) for leg in body.anatomy.legs]
        other, calmer = _detect(body, shorter, turns, heads, stride, motion.fps)
        for index, row in enumerate(rows):
            if unrest[rows == row].mean() > max(_RESTLESS, 1.5 * calmer[rows == row].mean()):
                legs[index], stance[:, index] = shorter[index], other[:, index]
        unrest = np.where([leg is short for leg, short in zip(legs, shorter, strict=True)], calmer, unrest)
    return stance[extra : extra + count], tuple(legs)


def ground_velocity(feet: Array, stance: Array, up: Array, stride: float) -> Array:
    """How far (T - 1, 3) the ground moves from frame to frame, as the planted `feet` (T, L, 3) imply."""
    weights = np.zeros((len(feet) - 1, feet.shape[1]))
    for foot, planted in enumerate((stance[1:] & stance[:-1]).T):
        for start, stop in runs(planted):  # a foot still brakes and starts near the ends of its stance
            weights[start:stop, foot] = np.minimum(4 * np.hanning(stop - start + 2)[1:-1], 1)
    return weighted_mean(measures.flat(np.diff(feet, axis=0), up), weights, _BLUR * stride)


def _cut_off(body: Body, leg: Limb, dropped: int) -> Limb:
    count = max(len(leg.bones) - dropped, leg.swing + 2)
    if count >= len(leg.bones):
        return leg
    if (body.skeleton.heads[leg.bones[count]] - leg.tip) @ body.anatomy.up > 0.2 * measures.leg_length(body):
        return leg
    return replace(leg, bones=leg.bones[:count], foot=min(leg.foot, count), tip=body.skeleton.heads[leg.bones[count]])


def _detect(body: Body, legs: list[Limb], turns: Array, heads: Array, stride: float, fps: float) -> tuple[Array, Array]:
    """The stance (T, L), and how much (L,) each tip slips even at its stillest, as a share of what is allowed."""
    up, size = body.anatomy.up, measures.leg_length(body)
    feet, centre = measures.tips(body, turns, heads, legs), measures.centre(body, heads)
    raised, calm = _raised(feet @ up, size, stride), np.zeros(len(legs))
    if np.min(feet @ up) > body.anatomy.ground + _ALOFT * size:  # on a platform, or flying with the legs tucked in
        own = rotations.rotate(measures.yaw(body, -measures.heading(body, turns))[:, None], feet - centre[:, None])
        if np.ptp(own @ body.anatomy.forward, axis=0).mean() < 0.4 * size:
            return np.zeros(raised.shape, bool), calm + _RESTLESS
    if len(feet) < 2:
        return raised < 1, calm

    velocity, creep = np.diff(feet, axis=0), _CREEP * size / fps
    over_ground, climb = measures.flat(velocity, up), velocity @ up
    carried = measures.flat(np.diff(trend(centre, _BLUR * stride), axis=0), up)
    raised = np.maximum(raised[1:], raised[:-1])
    weights = np.exp(-2 * raised**2)
    backward = weighted_mean(over_ground, weights, _BLUR * stride) - carried
    weights *= np.sum((over_ground - carried[:, None]) * backward[:, None], axis=-1) >= 0
    for _ in range(3):
        ground = weighted_mean(over_ground, weights, _BLUR * stride)
        backward, slip = rotations.normalized(ground - carried)[:, None], over_ground - ground[:, None]
        # A foot that sweeps back too fast is badly animated, but it is not swinging.
        slip -= 0.6 * np.maximum(np.sum(slip * backward, axis=-1, keepdims=True), 0) * backward
        allowed = np.maximum(_SLIP * measures.length(ground - carried), creep)[:, None]
        unrest = np.hypot(measures.length(slip), 2 * climb) / allowed
        # Under a moving body, stillness says more than height, which is the least reliable part of mocap.
        highest = np.where(allowed > 2 * creep, 1 + 2.5 * np.maximum(1 - unrest, 0), 1)
        # Motion made on the spot seldom keeps one speed or one floor: there, a low foot need only sweep back level.
        treadmill = (measures.length(ground) > measures.length(carried))[:, None]
        sweep = np.sum((over_ground - carried[:, None]) * backward, axis=-1)
        least = np.where(raised < 0.4, 0.2, 0.4) * measures.length(ground)[:, None]
        level = np.abs(climb) < np.where(raised < 0.4, 0.25, 0.2) * sweep + creep / 2
        sweeping = treadmill & (raised < 2) & (sweep > np.maximum(least, creep / 2)) & level
        planted = (raised < highest) & (unrest < 1) | sweeping
        weights = planted + 0.01 * weights
    stays = measures.length(slip) < np.where(raised < 1, 1.5, 1) * allowed
    stays |= treadmill & (raised < 1.5) & (sweep > -0.5 * allowed)
    stance = np.stack([_tidy(*columns, stride) for columns in zip(planted.T, stays.T, strict=True)], axis=1)
    moving = allowed[:, 0] > 2 * creep
    return stance, np.percentile(unrest[moving], 25, axis=0) if moving.any() else calm


def _raised(heights: Array, size: float, stride: float) -> Array:
    """Heights (T, L) above the floor, scaled so that a foot below 1 may be planted."""
    floor = np.percentile(heights, 5, axis=0)
    floor = np.minimum(floor, floor.min() + 0.15 * size)  # a foot may be held up throughout
    window = 2 * round(0.75 * stride) + 1
    nearby = ndimage.minimum_filter1d(heights, window, axis=0, mode="nearest")
    above = heights - np.clip(ndimage.uniform_filter1d(nearby, window, axis=0), floor, floor + 0.1 * size)
    lift = np.percentile(above, 95, axis=0)
    return np.maximum(above, 0) / np.clip(_LOW * lift, 0.03 * size, 0.1 * size)


def _tidy(planted: Array, stays: Array, stride: float) -> Array:
    """Frames (T,) in stance from the steps between them (T - 1,). A short gap in which the foot `stays` is no step."""
    planted = planted.copy()
    for start, stop in runs(~planted):
        if start > 0 and stop < len(planted) and stop - start <= max(1, 0.25 * stride) and stays[start:stop].all():
            planted[start:stop] = True
    stance = np.zeros(len(planted) + 1, bool)
    for start, stop in runs(planted):
        if stop - start >= 0.04 * stride or start == 0 or stop == len(planted):
            stance[start : stop + 1] = True
            if start > 0 and stance[start - 1]:  # two contacts need a frame in the air between them
                stance[start] = False
    return stance
