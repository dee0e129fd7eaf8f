"""Loops of one gait for a blend tree: slower and faster, turning either way, and on the other lead.

All start as the left hind foot lands and keep each foot's stance at the same phase. So any two that are blended by
phase have their feet down together, and those feet keep to the ground at the blended speed.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..animation import ik, travel
from ..animation.direction import Direction
from ..animation.finish import Finishing, finish
from ..animation.foot_lock import lock_feet
from ..animation.pruning import needed_bones, pruned_body, whole_motion
from ..core.arrays import Array, runs
from ..core.errors import FootfallError, naming
from ..core.progress import Progress, part, silent
from ..gait import cyclic, measures
from ..gait.naming import describe_gait, foot_names
from ..geometry import rotations
from ..rig.kinematics import from_world, sample, to_world
from ..rig.mirror import mirror_motion
from ..rig.model import Body, Motion
from .hierarchy import ground_point
from .root_motion import Pace, arc, subdivided_stance


@dataclass(frozen=True)
class Variation:
    """How a gait changes with speed and in a turn."""

    stride_exponent: float = 0.5  # stride length grows as this power of speed, and cadence makes up the rest
    stride_at_froude_one: float = 2.3  # leg lengths; with the next, Alexander's rule gives speed without a real size
    froude_exponent: float = 0.3
    most_froude: float = 5.0  # a sprint's would leave the automatic turn too wide to see
    curvature: float = 0.2  # in 1 / leg lengths: the automatic turn, wide enough to blend with going straight
    bank: float = np.radians(12)  # into that turn, at most; a faster gait takes a wider one
    tightest: float = 0.6  # in 1 / leg lengths: beyond this an animal steps sideways, which is another gait
    most_bank: float = np.radians(30)  # at a rate of turn that the user gives; beyond it the outer feet cannot reach
    look_ahead: float = 1.5  # neck and head bend this much more than the path does
    level_head: float = 0.6  # the share of the bank that the head takes back
    lead: tuple[float, float] = (0.04, 0.4)  # strides between the front feet's landings in a gait with a lead
    shortest_stride: float = 0.1  # leg lengths; less is treading on the spot
    least_frames: int = 4  # of a loop, so that each of four feet can land on its own
    padding: int = 2  # strides before and after the loop, in which foot lock's filters run in
    # Players interpolate rotations, so a planted foot swings on an arc between two keys; in a sprint that shows.
    most_slide: float = 0.04  # of the body's speed, on top of the slide on the keys; with more, a loop gets closer keys
    keys_a_frame: tuple[int, ...] = (1, 2, 4)  # tried in turn


VARIATION = Variation()
_PROBES = 4  # steps between two keys at which that slide is measured


@dataclass(frozen=True)
class SetOptions:
    """`slower` and `faster` are factors on the speed; 1 leaves that version out.

    `turn_rate` is in radians a second; None lets the gait decide, and 0 leaves the turns out.
    """

    slower: float = 0.75
    faster: float = 1.25
    turn_rate: float | None = None
    other_lead: bool = True


@dataclass(frozen=True)
class SourceGait:
    """Any stretch of a gait, named after its action or file. `stance` (T, L) overrules the search for contacts.

    `secondary` adds secondary motion, which a fit lacks. `notes` are warnings for the user.
    """

    name: str
    motion: Motion
    stance: Array | None = None
    secondary: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class SetLoop:
    """N frames on the spot, whose last pose repeats the first. `label` tells it from the others, as "Fast Turn Left".

    `motion` has `keys_a_frame` poses to a frame, and `stance` (N + 1, L) one row.
    """

    label: str
    motion: Motion
    stance: Array
    pace: Pace
    keys_a_frame: int = 1


@dataclass(frozen=True)
class GaitLoops:
    """The first of `loops` is the gait as it was given."""

    gait: str
    loops: tuple[SetLoop, ...]


def make_set_loops(
    body: Body, gaits: tuple[SourceGait, ...], options: SetOptions, progress: Progress = silent
) -> tuple[GaitLoops, ...]:
    made = []
    for index, gait in enumerate(gaits):
        with naming(f'"{gait.name}"'):
            made.append(_gait_loops(body, gait, options, part(progress, index / len(gaits), (index + 1) / len(gaits))))
    return tuple(made)


def _gait_loops(body: Body, source: SourceGait, options: SetOptions, progress: Progress) -> GaitLoops:
    motion = source.motion
    done = finish(body, motion, Finishing(loop=True, direction=Direction(source.secondary)), source.stance)
    if not (done.stance.any(axis=0) & ~done.stance.all(axis=0)).all():
        raise FootfallError(
            "Not every foot steps in it, so it is no gait. Choose a walk or a run, or edit its contacts."
        )
    kept = needed_bones(body, done.motion)
    whole, body = body.skeleton, pruned_body(body, kept)
    given = Motion(body.skeleton, motion.fps, done.motion.rotations[:, kept], done.motion.offsets[:, kept])
    gait = describe_gait(done.stance, foot_names(body.anatomy.legs), motion.fps, len(given) - 1).name
    speed = _speed(body, given, done.stance)
    leads = [_from_footfall(body, SetLoop("", given, done.stance, Pace(speed)))]
    if options.other_lead and gait not in ("walk", "trot", "pace") and _lead(body, leads[0]):
        leads.append(_from_footfall(body, _mirrored(body, leads[0])))
        leads = [replace(each, label=f"{_lead(body, each)} Lead") for each in leads]
    rate = _turn_rate(body, leads[0], options)
    speeds = {"Medium": 1.0} | {
        name: by for name, by in (("Slow", options.slower), ("Fast", options.faster)) if by != 1
    }
    turns = {"": 0.0} | ({"Turn Left": rate, "Turn Right": -rate} if rate else {})
    wanted = [(lead, speed, turn) for lead in leads for speed in speeds for turn in turns]
    loops = []
    for number, (lead, pace, turn) in enumerate(wanted):
        progress(number / len(wanted), "Making the loops")
        loop = _varied(body, lead, speeds[pace], turns[turn])
        label = " ".join(filter(None, (lead.label, pace, turn)))
        loops.append(replace(loop, label=label, motion=whole_motion(whole, kept, loop.motion)))
    return GaitLoops(gait, tuple(loops))


def _speed(body: Body, loop: Motion, stance: Array) -> float:
    """In scene units a second, from how fast the planted feet go back."""
    steps = np.diff(measures.tips(body, *to_world(loop)) @ body.anatomy.forward, axis=0)
    planted = stance[1:] & stance[:-1]
    step = -float(steps[planted if planted.any() else stance[:-1]].mean())
    if abs(step) * (len(loop) - 1) < VARIATION.shortest_stride * measures.leg_length(body):
        raise FootfallError("Its feet take it nowhere, so it is no gait. Choose a walk or a run.")
    return step * loop.fps


def _landing(down: Array) -> int:
    """The frame on which the longest contact of a foot's cycle `down` (N + 1,) begins."""
    period = len(down) - 1
    contacts = [run for run in runs(np.tile(down[:period], 3)) if period <= run[0] < 2 * period]
    return max(contacts, key=lambda run: run[1] - run[0])[0] - period


def _from_footfall(body: Body, loop: SetLoop) -> SetLoop:
    legs = body.anatomy.legs
    hind_left = max(range(len(legs)), key=lambda index: (legs[index].side == "left", legs[index].row))
    frames = (_landing(loop.stance[:, hind_left]) + np.arange(len(loop.motion))) % (len(loop.motion) - 1)
    return replace(loop, motion=cyclic.cut(loop.motion, frames), stance=loop.stance[frames])


def _lead(body: Body, loop: SetLoop) -> str:
    """Left or Right, after the front foot that lands second; "" for a gait without a lead."""
    if len(body.anatomy.legs) != 4:
        return ""
    later = ((_landing(loop.stance[:, 0]) - _landing(loop.stance[:, 1])) / (len(loop.motion) - 1) + 0.5) % 1 - 0.5
    return ("Left" if later > 0 else "Right") if VARIATION.lead[0] < abs(later) < VARIATION.lead[1] else ""


def _mirrored(body: Body, loop: SetLoop) -> SetLoop:
    legs = [(leg.row, leg.side == "left") for leg in body.anatomy.legs]
    opposites = [
        legs.index((row, not left)) if (row, not left) in legs else legs.index((row, left)) for row, left in legs
    ]
    return replace(loop, motion=mirror_motion(body, loop.motion), stance=loop.stance[:, opposites])


def _froude(body: Body, loop: SetLoop) -> float:
    """Speed squared over gravity and leg length, up to `most_froude`.

    It is told from the stride's length, as a rig may be of any size.
    """
    stride = abs(loop.pace.speed) * (len(loop.motion) - 1) / loop.motion.fps / measures.leg_length(body)
    return min((stride / VARIATION.stride_at_froude_one) ** (1 / VARIATION.froude_exponent), VARIATION.most_froude)


def _turn_rate(body: Body, loop: SetLoop, options: SetOptions) -> float:
    legs_a_second = abs(loop.pace.speed) / measures.leg_length(body)
    if options.turn_rate is None:
        return legs_a_second * min(VARIATION.curvature, np.tan(VARIATION.bank) / _froude(body, loop))
    most = VARIATION.tightest * legs_a_second * min(options.slower, 1)
    if options.turn_rate > most:
        raise FootfallError(
            f"It is too slow for that rate of turn. Give at most {int(np.degrees(most))} degrees a second."
        )
    return options.turn_rate


def _varied(body: Body, loop: SetLoop, factor: float, turn_rate: float) -> SetLoop:
    """The loop at `factor` times its speed, turning at `turn_rate`, with as many keys as keep its feet planted."""
    for keys_a_frame in VARIATION.keys_a_frame:
        varied = _planted(body, loop, factor, turn_rate, keys_a_frame)
        if _slide(body, varied, _PROBES) - _slide(body, varied, 1) < VARIATION.most_slide:
            break
    return varied


def _slide(body: Body, loop: SetLoop, steps: int) -> float:
    """The mean speed of planted feet over the body's, in so many `steps` from each key to the next."""
    at = np.arange((len(loop.motion) - 1) * steps + 1) / steps
    seconds, down = at / loop.motion.fps, subdivided_stance(loop.stance, steps * loop.keys_a_frame)
    feet = arc(body, loop.pace, seconds).apply(measures.tips(body, *to_world(sample(loop.motion, at))))
    slips = measures.length(measures.flat(np.diff(feet, axis=0), body.anatomy.up))[down[1:] & down[:-1]]
    return float(slips.mean() / abs(loop.pace.speed * seconds[1])) if len(slips) else 0.0


def _planted(body: Body, loop: SetLoop, factor: float, turn_rate: float, keys_a_frame: int) -> SetLoop:
    period, fps = len(loop.motion) - 1, loop.motion.fps * keys_a_frame
    length = max(round(period * factor ** (VARIATION.stride_exponent - 1)), VARIATION.least_frames)
    at, count = np.linspace(0, period, length + 1), length * keys_a_frame
    on_frames = loop.stance[np.rint(at).astype(int)]
    for foot in np.flatnonzero(~on_frames.any(axis=0)):  # a contact of one frame may fall between two
        on_frames[np.argmin(np.abs(at - _landing(loop.stance[:, foot]))), foot] = True
    on_frames = on_frames[np.arange(length + 1) % length]
    motion = sample(loop.motion, np.linspace(0, period, count + 1), fps)
    stance, pace = subdivided_stance(on_frames, keys_a_frame), Pace(loop.pace.speed * factor, turn_rate)
    curvature = turn_rate / pace.speed
    bank = np.arctan(_froude(body, loop) * factor**2 * curvature * measures.leg_length(body))
    turns, heads = to_world(motion)
    targets, yaws = _footprints(body, measures.tips(body, turns, heads), stance, factor * length / period, curvature)
    foot_turns = rotations.multiply(yaws, turns[:, [ik.foot_bone(body, leg) for leg in body.anatomy.legs]])
    if turn_rate:
        motion = _into_turn(body, motion, curvature, float(np.clip(bank, -VARIATION.most_bank, VARIATION.most_bank)))
    motion = ik.place_feet(body, motion, targets, foot_turns)

    frames = np.arange(-VARIATION.padding * count, (VARIATION.padding + 1) * count + 1)
    floor = arc(body, pace, frames / fps)
    locked = lock_feet(body, cyclic.cut(motion, frames % count), stance[frames % count], floor)
    once = np.arange(count + 1) % count
    return SetLoop(loop.label, cyclic.cut(locked, VARIATION.padding * count + once), on_frames, pace, keys_a_frame)


def _footprints(body: Body, feet: Array, stance: Array, stretch: float, curvature: float) -> tuple[Array, Array]:
    """The paths `feet` (T, L, 3) stretched about mid-stance and bent round the turn, and each one's yaw (T, L, 4)."""
    ahead = (feet - ground_point(body)) @ body.anatomy.forward
    middle = np.sum(ahead * stance, axis=0) / stance.sum(axis=0)
    bend = arc(body, Pace(1.0, curvature), (middle + stretch * (ahead - middle)).ravel())
    abreast = feet - ahead[..., None] * body.anatomy.forward
    return bend.apply(abreast.reshape(-1, 1, 3)).reshape(feet.shape), bend.turns.reshape(*ahead.shape, 4)


def _into_turn(body: Body, motion: Motion, curvature: float, bank: float) -> Motion:
    """The spine bent along the path, and the body banked about the ground between its feet."""
    anatomy, skeleton, home = body.anatomy, body.skeleton, ground_point(body)
    ahead = ((skeleton.heads + skeleton.tails) / 2 - home) @ anatomy.forward
    front, bends = {*anatomy.neck, anatomy.head}, np.zeros((len(ahead), 3))
    for bone, parent in enumerate(skeleton.parents):
        if bone in front or bone in (*anatomy.torso, *anatomy.tail):
            bends[bone] = np.tanh(curvature * ahead[bone] * (VARIATION.look_ahead if bone in front else 1)) * anatomy.up
            bends[bone] += (bone == anatomy.head) * VARIATION.level_head * bank * anatomy.forward
        elif parent >= 0:
            bends[bone] = bends[parent]
    turns, heads = to_world(motion)
    turns = rotations.multiply(rotations.from_rotvec(bends), turns)
    bent = replace(motion, rotations=from_world(skeleton, motion.fps, turns, heads).rotations)
    tops = [leg.bones[leg.swing] for leg in anatomy.legs]
    inward = 0.5 * curvature * np.mean(((skeleton.heads[tops] - home) @ anatomy.forward) ** 2) * anatomy.left
    shift = (heads - to_world(bent)[1])[:, tops].mean(axis=1) + inward
    roll = np.tile(rotations.from_rotvec(-bank * anatomy.forward), (len(motion), 1))
    banked = travel.Travel(roll, home + rotations.rotate(roll, shift - home))
    return travel.move(bent, banked, measures.body_bones(body))
