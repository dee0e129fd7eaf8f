"""Secondary motion and the sliders, applied to a motion whose feet are planted, and stay so."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.signals import trend
from ..gait import measures
from ..rig.kinematics import from_world
from ..rig.model import Motion
from . import foot_motion, trunk_motion
from .arm_swing import with_swinging_arms
from .clearance import clear_ground
from .direction import Direction
from .follow_through import followed_through
from .foot_lock import ground_level
from .physique import Physique
from .rhythm import find_rhythm
from .secondary_rules import HOOFED, PAWED, SHAPING
from .travel import Travel
from .world_pose import world_pose

_FEWEST_FRAMES = 3


def direct(
    physique: Physique, motion: Motion, stance: Array, floor: Travel, direction: Direction, start: int = 0
) -> tuple[Motion, Travel]:
    """The directed motion, and the floor that now keeps its feet still during their `stance` (T, L).

    A longer stride covers more ground; the body stays where it was on the frame `start`.
    """
    if direction.is_neutral or len(motion) < _FEWEST_FRAMES:
        return motion, floor
    body, before = physique.body, world_pose(physique, motion)
    rhythm = find_rhythm(stance, before.stride)
    before, gaits = replace(before, stride=rhythm.stride), rhythm.gaits(physique.pairs)
    rules = HOOFED if direction.build == "hoofed" or (direction.build == "auto" and physique.hoofed) else PAWED

    course = measures.flat(trend(measures.centre(body, before.heads), rhythm.stride / 2), before.up)
    further, gained = ((direction.stride_length - 1) * (own - own[start]) for own in (course, floor.shifts))
    steps = foot_motion.step_shifts(before, stance, direction)

    pose = trunk_motion.exaggerated(before, direction.exaggeration)
    pose = trunk_motion.gathered(pose, before.tips + steps, gaits, rules, direction)
    pose = trunk_motion.weighted(pose, rhythm, direction.weight)
    pose = trunk_motion.swayed(pose, rhythm, gaits, rules, direction)
    pose = followed_through(pose, direction.amount(direction.follow_through))
    pose = with_swinging_arms(pose, rhythm, direction.amount(1.0))
    pose = trunk_motion.with_head_height(pose, direction.head_height)
    pose = foot_motion.with_gliding_blades(pose, steps, direction.secondary)
    pose = pose.shifted(further, physique.moving | _travelling(physique, before.heads))

    ground = ground_level(body, before.tips, stance) if physique.legs else body.anatomy.ground
    if physique.legs:
        steps += further[:, None] + foot_motion.track_shifts(before, rhythm, gaits, rules, direction.amount(1.0))
        shifts = foot_motion.held_in_stance(steps, stance, floor, gained, rhythm.stride)
        work = foot_motion.Footwork(shifts, *foot_motion.tilts(before, rhythm, gaits, rules, direction))
        directed, pose = foot_motion.on_their_feet(pose, before, work, rhythm, ground, motion.fps)
        directed = clear_ground(body, directed, pose.turns, pose.heads, ground, rhythm.stride)
    else:
        directed = from_world(body.skeleton, motion.fps, pose.turns, pose.heads)
    return directed, replace(floor, shifts=floor.shifts + gained)


def _travelling(physique: Physique, heads: Array) -> Array:
    """(B,) the bones that go somewhere, such as a root on the ground that goes along with the body."""
    return measures.length(np.ptp(heads, axis=0)) > SHAPING.least_travel * physique.size
