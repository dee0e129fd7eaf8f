"""How an action travels, turns and steps: what goes on the root bone and into the list of footfalls."""

from dataclasses import dataclass

import numpy as np

from ..animation import travel
from ..core.arrays import Array, runs
from ..gait import cyclic, measures
from ..gait.contacts import find_contacts
from ..gait.naming import describe_gait, foot_names
from ..geometry import rotations
from ..rig.armature import apply, compose
from ..rig.kinematics import to_world
from ..rig.model import Body, Motion
from .hierarchy import ground_point


@dataclass(frozen=True)
class RootMotionTuning:
    least_advance: float = 0.02  # leg lengths a cycle; a loop that drifts less is on the spot


TUNING = RootMotionTuning()


@dataclass(frozen=True)
class Pace:
    """Steady travel: `speed` in scene units a second, and `turn_rate` in radians a second, to the left."""

    speed: float
    turn_rate: float = 0.0


@dataclass(frozen=True)
class Footfall:
    """A foot lands and lifts, in seconds. In a loop it may lift after the seam, which is then before it lands."""

    foot: str
    bone: str
    down: float
    up: float


@dataclass(frozen=True)
class Locomotion:
    """`floor` (T, 4, 4) carries the rest pose along under the body; the identity for an action on the spot.

    `pace` is then the one that its feet imply. A loop that stops a frame short is described with that frame added.
    """

    floor: Array
    pace: Pace
    loops: bool
    gait: str
    footfalls: tuple[Footfall, ...]


def find_locomotion(body: Body, motion: Motion, stance: Array | None = None) -> Locomotion:
    """`stance` (T, L) overrules the search for contacts."""
    motion = cyclic.close(body, motion)
    stance = find_contacts(body, motion) if stance is None else stance[np.arange(len(motion)) % len(stance)]
    loops, seconds = cyclic.closes(body, motion), max(len(motion) - 1, 1) / motion.fps
    turns, heads = to_world(motion)
    advance = measures.flat(np.diff(measures.centre(body, heads[[0, -1]]), axis=0)[0], body.anatomy.up)
    if loops and measures.length(advance) > TUNING.least_advance * measures.leg_length(body):
        floor = travel.shifting(np.linspace(0, advance, len(motion)))  # steady, so that it loops too
    elif not loops and travel.travels(body, motion):
        floor = travel.own_travel(body, turns, heads)
    else:
        floor = travel.shifting(np.zeros((len(motion), 3)))
    path = floor.apply(np.tile(ground_point(body), (len(motion), 1, 1)))[:, 0]
    path = path if floor.shifts.any() else travel.implied_shifts(body, motion, stance)
    turned = np.sum(rotations.to_rotvec(rotations.multiply(floor.turns[1:], rotations.inverse(floor.turns[:-1]))), 0)
    pace = Pace(
        float(measures.length(np.diff(path, axis=0)).sum() / seconds), float(turned @ body.anatomy.up / seconds)
    )
    gait = describe_gait(stance, foot_names(body.anatomy.legs), motion.fps, (len(motion) - 1) * loops)
    return Locomotion(matrices_of(floor), pace, loops, gait.name, footfalls(body, stance, motion.fps, loops))


def footfalls(body: Body, stance: Array, fps: float, loops: bool) -> tuple[Footfall, ...]:
    """The landings in `stance` (T, L), in order. A foot that is down from the start of a clip has not landed."""
    found, legs, period = [], body.anatomy.legs, max(len(stance) - 1, 1)
    for name, leg, down in zip(foot_names(legs), legs, stance.T, strict=True):
        bone = body.skeleton.names[leg.bones[-1]]
        for start, stop in runs(np.tile(down[:period], 3) if loops else down):
            if loops and period <= start < 2 * period:
                found.append(Footfall(name, bone, start % period / fps, (stop - 1) % period / fps))
            elif not loops and start > 0:
                found.append(Footfall(name, bone, start / fps, (stop - 1) / fps))
    return tuple(sorted(found, key=lambda footfall: footfall.down))


def subdivided_stance(stance: Array, steps: int) -> Array:
    """`stance` (T, L) in so many `steps` a frame. Between two frames a foot is down if it is on both."""
    at = np.arange((len(stance) - 1) * steps + 1)
    return stance[at // steps] & stance[-(-at // steps)]


def arc(body: Body, pace: Pace, seconds: Array) -> travel.Travel:
    """The floor that takes the body's ground point along a circle, or straight on, at times `seconds` (T,)."""
    angles, home = pace.turn_rate * seconds, ground_point(body)
    chord = pace.speed * seconds * np.sinc(angles / (2 * np.pi))
    place = home + chord[:, None] * rotations.rotate(measures.yaw(body, angles / 2), body.anatomy.forward)
    turns = measures.yaw(body, angles)
    return travel.Travel(turns, place - apply(rotations.to_matrix(turns), home))


def matrices_of(floor: travel.Travel) -> Array:
    return compose(rotations.to_matrix(floor.turns), floor.shifts)
