"""Finishing in order: contacts, loop, travel, foot lock, direction."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.progress import Progress, silent
from ..gait import cyclic as cycles
from ..gait import measures
from ..gait.contacts import find_contacts
from ..gait.loop import make_loop, make_symmetric
from ..rig.kinematics import to_world
from ..rig.model import Body, Motion
from . import travel
from .directing import direct
from .direction import Direction
from .foot_lock import lock_feet
from .physique import Physique, find_ears, find_physique
from .pruning import needed_bones, pruned_body, whole_motion

_LONGEST = 20_000  # frames that a loop may be repeated for along a path


@dataclass(frozen=True)
class FinishTuning:
    repeats: float = 2.0  # of a cycle that are kept on either side of it, as far as the filters of directing reach
    noted_slip: float = 0.01  # heights in one frame: a planted foot that the sliders move more earns a warning
    least_travel: float = 0.05  # leg lengths; feet that cover less ground give no speed along a path
    least_advance: float = 0.02  # leg lengths between a cycle's first and last pose; less is a cycle in place


TUNING = FinishTuning()


@dataclass(frozen=True)
class Finishing:
    """`path` (P, 3) overrules `in_place`. A loop is the average stride, or the one around frame `loop_at`.

    Without `take_out_travel`, `in_place` only adds none: the motion is known to be where its maker wants it.
    """

    foot_lock: bool = True
    in_place: bool = True
    path: Array | None = None
    loop: bool = False
    loop_at: float | None = None
    symmetric: bool = False
    take_out_travel: bool = True
    direction: Direction = field(default_factory=Direction)


@dataclass(frozen=True)
class Planted:
    """A motion that is finished but for its direction, so that the sliders can start from it again and again.

    `motion` has only the body's `bones` (K,). Its feet are still, during `stance`, on the `floor`, which carries the
    result along if it `moves`. The result is `count` frames from `start`; the rest are a cycle's repeats around it.
    A motion `on_path` has its stride length already, since that decides where along the path each step falls.
    """

    bones: Array
    motion: Motion
    stance: Array
    floor: travel.Travel
    start: int
    count: int
    moves: bool
    on_path: bool


@dataclass(frozen=True)
class Finished:
    """`stance` (T, L) tells when each leg is planted. The last pose of a `cyclic` motion repeats the first.

    `origins` (T,) are the frames of the given motion that its frames show. `changed` is False when the motion needed
    nothing. `notes` are warnings for the user.
    """

    motion: Motion
    stance: Array
    origins: Array
    cyclic: bool
    changed: bool
    planted: Planted
    notes: tuple[str, ...] = ()


def finish(
    body: Body,
    motion: Motion,
    options: Finishing,
    stance: Array | None = None,
    measured: Array | None = None,
    progress: Progress = silent,
) -> Finished:
    """Finish a motion of `body`. `stance` (T, L) overrules the search for contacts.

    `measured` (T,) is the distance covered in body lengths; it overrules the speed that the feet imply.
    """
    kept = needed_bones(body, motion, [bone for ear in find_ears(body) for bone in ear])
    pruned = pruned_body(body, kept)
    own = Motion(pruned.skeleton, motion.fps, motion.rotations[:, kept], motion.offsets[:, kept])
    steps = None if measured is None else np.diff(measured) * travel.body_length(body, motion)
    done = _finish(pruned, own, options, stance, steps, progress)
    done = replace(done, planted=replace(done.planted, bones=kept))
    return replace(done, motion=whole_motion(body.skeleton, kept, done.motion) if done.changed else motion)


def directed(physique: Physique, planted: Planted, direction: Direction) -> Motion:
    """The result of a planted motion under a direction, on the bones that it and `physique` have."""
    direction = replace(direction, stride_length=1.0) if planted.on_path else direction
    motion, floor = direct(physique, planted.motion, planted.stance, planted.floor, direction, planted.start)
    kept = slice(planted.start, planted.start + planted.count)
    motion = cycles.cut(motion, kept)
    return travel.move(motion, travel.Travel(floor.turns[kept], floor.shifts[kept])) if planted.moves else motion


def slip_notes(physique: Physique, planted: Planted, direction: Direction, result: Motion) -> list[str]:
    """A warning if the sliders ask for more than a leg reaches; `result` is what `directed` gave."""
    if replace(direction, secondary=False).is_neutral or not planted.stance.any():
        return []
    kept, body = slice(planted.start, planted.start + planted.count), physique.body
    floor, down = travel.Travel(planted.floor.turns[kept], planted.floor.shifts[kept]), planted.stance[kept]
    before = floor.apply(measures.tips(body, *to_world(cycles.cut(planted.motion, kept))))
    after = measures.tips(body, *to_world(result))
    if not planted.moves:
        after += direction.stride_length * floor.shifts[:, None]
    slips = [measures.length(measures.flat(np.diff(feet, axis=0), body.anatomy.up)) for feet in (before, after)]
    worst = ((slips[1] - slips[0]) * (down[1:] & down[:-1])).max(initial=0) / body.anatomy.height
    return [f"A planted foot slips by {worst:.0%} of the height. Ease the sliders"] if worst > TUNING.noted_slip else []


def _finish(
    body: Body, motion: Motion, options: Finishing, stance: Array | None, steps: Array | None, progress: Progress
) -> Finished:
    progress(0.0, "Finding contacts")
    stance = find_contacts(body, motion) if stance is None else stance
    given, motion, notes = motion, cycles.close(body, motion), []
    cyclic, added = cycles.closes(body, motion), len(motion) - len(given)
    stance = stance[np.arange(len(motion)) % len(stance)]
    travelling = travel.travels(body, motion) or (cyclic and _advances(body, motion))
    steps = None if steps is None else np.append(steps, steps[:added])
    if travelling and not stance.any():  # in flight only its own travel tells the speed
        steps = measures.length(np.diff(measures.centre(body, to_world(motion)[1]), axis=0))

    origins: Array = np.arange(len(motion), dtype=float)
    if options.loop:
        progress(0.2, "Making the loop")
        motion, stance, steps, origins, note = _looped(body, motion, stance, steps, cyclic, options)
        notes += note
        cyclic, travelling, added = True, False, 0

    count, physique, stride = len(motion), find_physique(body), options.direction.stride_length
    extra = cycles.margin(motion) if cyclic else 0
    if cyclic:
        if options.path is not None:
            count = _frames_along(body, motion, stance, steps, travel.Path(options.path), stride)
            origins = origins[np.arange(count) % (len(motion) - 1)]
        frames = np.arange(-extra, count + extra)
        steps = None if steps is None else steps[frames[:-1] % len(steps)]
        motion, stance = cycles.repeat(motion, frames), stance[frames % (len(motion) - 1)]

    progress(0.4, "Finding the travel")
    spot = options.path is not None or (travelling and options.in_place and options.take_out_travel)
    if spot:
        motion = travel.on_the_spot(body, motion)
    shifts = travel.implied_shifts(body, motion, stance)
    if steps is not None and not (options.in_place and options.path is None) and (spot or not travelling):
        shifts = np.concatenate([[0.0], np.cumsum(steps)])[:, None] * body.anatomy.forward
    floor = travel.shifting(shifts - shifts[extra])
    if options.path is not None:
        motion, floor = direct(physique, motion, stance, floor, Direction(stride_length=stride), extra)
        path, along = travel.Path(options.path), floor.shifts @ body.anatomy.forward
        if np.ptp(along) < TUNING.least_travel * measures.leg_length(body):
            along = (np.arange(len(motion)) - extra) * path.distances[-1] / max(count - 1, 1)
            stance = np.zeros_like(stance)
            notes.append("The feet imply no speed, so the motion is spread over the whole path")
        motion, floor = travel.follow(body, motion, path, along)

    loose = motion
    if options.foot_lock:
        progress(0.5, "Locking the feet")
        motion = lock_feet(body, motion, stance, floor)
    locked = max(np.abs(motion.rotations - loose.rotations).max(), np.abs(motion.offsets - loose.offsets).max()) > 1e-5
    moves = options.path is not None or (not options.in_place and shifts.any())
    changed = bool(options.loop or spot or moves or locked or not options.direction.is_neutral)
    count -= added * (options.path is None)
    kept, cyclic = slice(extra, extra + count), cyclic and options.path is None and not added
    bones, on_path = np.arange(len(body.skeleton.names)), options.path is not None
    start = min(extra, round(TUNING.repeats * count))
    near = slice(extra - start, extra + count + start)
    floor = travel.Travel(floor.turns[near], floor.shifts[near])
    planted = Planted(bones, cycles.cut(motion, near), stance[near], floor, start, count, bool(moves), on_path)
    progress(0.8, "Directing")
    motion = directed(physique, planted, options.direction)
    notes += slip_notes(physique, planted, options.direction, motion)
    return Finished(motion, stance[kept], origins[:count], cyclic, changed, planted, tuple(notes))


def _advances(body: Body, motion: Motion) -> bool:
    ends = measures.centre(body, to_world(cycles.cut(motion, np.array([0, -1])))[1])
    return bool(measures.length(ends[1] - ends[0]) > TUNING.least_advance * measures.leg_length(body))


def _looped(
    body: Body, motion: Motion, stance: Array, steps: Array | None, cyclic: bool, options: Finishing
) -> tuple[Motion, Array, Array | None, Array, list[str]]:
    """The loop on the spot, its stance, measured steps and origins, and a note if it could not be made symmetric."""
    around, period = options.loop_at, len(motion) - 1
    if cyclic and len(motion) <= cycles.margin(motion):  # a cycle's whole strides may begin anywhere in it
        frames = np.arange(-period, 2 * period + 1)
        steps = None if steps is None else steps[frames[:-1] % period]
        motion, stance = cycles.repeat(motion, frames), stance[frames % period]
        around = None if around is None else around + period
    loop, notes = make_loop(body, travel.on_the_spot(body, motion), stance, around), []
    if options.symmetric:
        symmetric = make_symmetric(body, loop)
        notes = [] if symmetric else ["A canter or gallop has a leading leg, so the loop was not made symmetric"]
        loop = symmetric or loop
    if steps is not None:
        covered = np.interp(loop.strides, np.arange(len(motion)), np.concatenate([[0.0], np.cumsum(steps)]))
        steps = np.full(len(loop.motion) - 1, np.ptp(covered, axis=1).mean() / (len(loop.motion) - 1))
    origins = np.linspace(loop.strides[0, 0], loop.strides[0, 1], len(loop.motion))
    return loop.motion, loop.stance, steps, origins % period if cyclic else origins, notes


def _frames_along(
    body: Body, cycle: Motion, stance: Array, steps: Array | None, path: travel.Path, stride: float
) -> int:
    """How many frames a cycle, its strides `stride` times as long, takes to reach the end of a path."""
    period = len(cycle) - 1
    if steps is None:
        frames = np.arange(3 * period + 1)
        spot = travel.on_the_spot(body, cycles.repeat(cycle, frames))
        steps = np.diff(travel.implied_shifts(body, spot, stance[frames % period]) @ body.anatomy.forward)
    speed = abs(steps.mean()) * stride
    if speed * period < TUNING.least_travel * measures.leg_length(body):
        return len(cycle)
    count = int(path.distances[-1] / speed) + 1
    if count > _LONGEST:
        raise FootfallError(f"The path would take {count} frames, and {_LONGEST} is the most. Use a shorter curve.")
    return max(count, 2)
