"""Foot lock: planted feet stand still, and no foot goes under the ground."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, runs
from ..core.signals import envelope
from ..gait import measures
from ..geometry import rotations
from ..rig.kinematics import to_world
from ..rig.model import Body, Motion
from . import ik
from .clearance import clear_ground, find_sole, trunk_depths
from .heel_lift import lift_heels
from .planting import eased_through_swing, middle_weights, planted_paths
from .travel import Travel, move


@dataclass(frozen=True)
class FootLockTuning:
    """Lengths are in leg lengths and times in strides."""

    tiptoe: float = 40.0  # degrees; a foot that is tilted more in stance is meant to be
    clearance: float = 0.04  # a foot that swings lower seems to slide
    clearance_run: float = 1.5  # times the clearance: how far from a contact a foot has mostly reached that height
    deepest_crouch: float = 0.25  # of the body, to reach a planted foot; a foot farther off slides instead
    body_ease: float = 0.2  # over which the body sinks or rises, so that it does not jolt at each step
    other_level: float = 0.3  # feet this far from the rest pose's ground walk on a floor of their own
    least_wheelbase: float = 0.5  # between front and hind legs; legs that stand closer cannot pitch the body
    least_depth: float = 1e-3  # of the animal's height: less under the ground does not show
    rounds: int = 2  # of lifting what has sunk and placing the feet again
    trunk_gain: int = 2  # on the depth of a sunken trunk, since a hock rises by only about half as much as the hip
    swing_gain: float = 1.3  # on the depth of a swinging foot, since a stretched leg follows only in part
    swing_ease: float = 0.04  # over which that lift comes and goes


TUNING = FootLockTuning()


def lock_feet(body: Body, motion: Motion, stance: Array, travel: Travel) -> Motion:
    """Change the legs so that, once `travel` carries the motion, each foot is still during its `stance` (T, L).

    Where a leg cannot reach, that end of the body comes down smoothly.
    """
    legs, up = body.anatomy.legs, body.anatomy.up
    if not legs:
        return motion
    turns, heads = to_world(motion)
    stride = measures.stride_frames(body, turns, heads)
    motion = _rest_toes(body, motion, stance, stride)
    feet, foot_turns = measures.tips(body, turns, heads), turns[:, [ik.foot_bone(body, leg) for leg in legs]]
    soles, tip_heights = zip(*(find_sole(body, leg) for leg in legs), strict=True)
    ground = ground_level(body, feet, stance)
    held = [ik.has_short_foot(body, leg) for leg in legs]

    standing = measures.flat(feet, up) + np.add(ground, tip_heights)[:, None] * up
    targets = planted_paths(feet, standing, stance, travel, stride)
    for index in range(len(legs)):
        down = stance[:, index]
        if held[index]:
            foot_turns[:, index] = _hold_turn(foot_turns[:, index], down, travel, up, stride)
        height = targets[:, index] @ up - ground - tip_heights[index]
        clearance = _clearance(travel.apply(targets[:, index, None])[:, 0], down, up, measures.leg_length(body))
        targets[:, index] += np.maximum(clearance - height, 0)[:, None] * up

    motion, foot_turns = lift_heels(body, motion, stance, targets, foot_turns, stride)
    motion = _crouch(body, motion, stance, targets, foot_turns, stride)
    locked = ik.place_feet(body, motion, targets, foot_turns)
    turns, heads = to_world(locked)
    # The skin of a foot also follows the bones above it, so its depth is known only after IK.
    for _ in range(TUNING.rounds):
        depths = np.stack([ground - sole.clearance(up, turns, heads) for sole in soles], axis=1)
        sunk = trunk_depths(body, turns, heads, ground, ends(body))
        if max(depths.max(), np.max(sunk)) < TUNING.least_depth * body.anatomy.height:
            break
        if np.max(sunk) > TUNING.least_depth * body.anatomy.height:
            rises = (envelope(TUNING.trunk_gain * depth, TUNING.body_ease * stride) for depth in sunk)
            motion = raise_ends(body, motion, *rises)
        for index in range(len(legs)):
            targets[:, index] += _lift(depths[:, index], stance[:, index], held[index], stride)[:, None] * up
        locked = ik.place_feet(body, motion, targets, foot_turns)
        turns, heads = to_world(locked)
    return clear_ground(body, locked, turns, heads, ground, stride)


def _rest_toes(body: Body, motion: Motion, stance: Array, stride: float) -> Motion:
    """A planted foot is still as a whole, so the small bones at its end are at rest through each stance."""
    local = motion.rotations.copy()
    for leg, down in zip(body.anatomy.legs, stance.T, strict=True):
        for toe in leg.bones[leg.bones.index(ik.foot_bone(body, leg)) + 1 :]:
            bend = rotations.to_rotvec(local[:, toe])
            local[:, toe] = rotations.from_rotvec(bend + eased_through_swing(-bend, down, stride))
    return replace(motion, rotations=local)


def ground_level(body: Body, feet: Array, stance: Array) -> float:
    """The rest pose's ground, unless the feet plainly walk at another level."""
    anatomy = body.anatomy
    heights = feet @ anatomy.up
    level = float(np.median(heights[stance])) if stance.any() else min(float(heights.min()), anatomy.ground)
    return level if abs(level - anatomy.ground) > TUNING.other_level * measures.leg_length(body) else anatomy.ground


def _hold_turn(turns: Array, down: Array, travel: Travel, up: Array, stride: float) -> Array:
    """A foot's turns (T, 4), with the foot at rest during each stance: flat, unless it walks on tiptoe."""
    contacts = runs(down)
    if not contacts:
        return turns
    back, world = rotations.inverse(travel.turns), rotations.multiply(travel.turns, turns)
    for start, stop in contacts:
        world[start:stop] = rotations.mean(world[start:stop] * middle_weights(stop - start)[:, None])
    still = rotations.multiply(back, world)
    middles = np.array([(start + stop) // 2 for start, stop in contacts])
    levelling = rotations.between(rotations.rotate(still[middles], up), up)
    if np.median(measures.length(rotations.to_rotvec(levelling))) < np.radians(TUNING.tiptoe):
        for (start, stop), middle, level in zip(contacts, middles, levelling, strict=True):
            world[start:stop] = rotations.multiply(travel.turns[middle], rotations.multiply(level, still[middle]))
        still = rotations.multiply(back, world)
    change = rotations.to_rotvec(rotations.multiply(still, rotations.inverse(turns)))
    return rotations.multiply(rotations.from_rotvec(eased_through_swing(change, down, stride)), turns)


def _clearance(foot: Array, down: Array, up: Array, size: float) -> Array:
    """The least height (T,) of a foot on its way (T, 3) between two contacts; it rises as it leaves them."""
    clearance, run = np.zeros(len(down)), TUNING.clearance_run * TUNING.clearance * size
    for start, stop in runs(~down):
        contacts = [frame for frame in (start - 1, stop) if 0 <= frame < len(down)]
        if contacts:
            away = measures.length(measures.flat(foot[start:stop, None] - foot[contacts], up)).min(axis=1)
            clearance[start:stop] = TUNING.clearance * size * np.tanh(away / run)
    return clearance


def _lift(depths: Array, down: Array, held: bool, stride: float) -> Array:
    """How far (T,) to raise a foot that is `depths` under the ground; a planted foot is raised as a whole."""
    depths = np.maximum(depths, 0)
    planted = depths.copy()
    if held:
        for start, stop in runs(down):
            planted[start:stop] = depths[start:stop].max()
    lift = np.maximum(eased_through_swing(planted[:, None], down, stride)[:, 0], 0)
    more = TUNING.swing_gain * envelope(np.maximum(depths - lift, 0), TUNING.swing_ease * stride)
    return lift + np.where(down, 0.0, more)


def _crouch(body: Body, motion: Motion, stance: Array, targets: Array, foot_turns: Array, stride: float) -> Motion:
    """Lower the shoulders and the hips, each just enough for their planted feet to be reached."""
    size = measures.leg_length(body)
    turns, heads = to_world(motion)
    needed = np.minimum(ik.shortfall(body, turns, heads, targets, foot_turns) * stance, TUNING.deepest_crouch * size)
    if needed.max() < 1e-4 * size:
        return motion
    front, hind = ends(body)
    drops = [envelope(needed[:, legs].max(axis=1), TUNING.body_ease * stride) for legs in (front, hind)]
    return raise_ends(body, motion, -drops[0], -drops[1])


def ends(body: Body) -> tuple[Array, Array]:
    """The indices of the legs under the front and under the back of the body; all in both if they are close."""
    along = np.array([body.skeleton.heads[leg.bones[leg.swing]] @ body.anatomy.forward for leg in body.anatomy.legs])
    if np.ptp(along) < TUNING.least_wheelbase * measures.leg_length(body):
        return np.arange(len(along)), np.arange(len(along))
    return np.flatnonzero(along > along.mean()), np.flatnonzero(along <= along.mean())


def raise_ends(body: Body, motion: Motion, front: Array, hind: Array) -> Motion:
    """Lift and pitch the body so that the tops of its front and hind legs rise by these amounts (T,)."""
    up, heads = body.anatomy.up, to_world(motion)[1]
    tops = heads[:, [leg.bones[leg.swing] for leg in body.anatomy.legs]]
    shoulders, hips = (tops[:, legs].mean(axis=1) for legs in ends(body))
    line = shoulders - hips
    span = np.maximum(measures.length(line), 1e-12)
    change = np.arcsin(np.clip((line @ up + front - hind) / span, -1, 1)) - np.arcsin(np.clip(line @ up / span, -1, 1))
    turn = rotations.from_rotvec(rotations.normalized(np.cross(line, up)) * change[:, None])
    middle = (shoulders + hips) / 2
    shift = middle - rotations.rotate(turn, middle) + ((front + hind) / 2)[:, None] * up
    return move(motion, Travel(turn, shift), measures.body_bones(body))
