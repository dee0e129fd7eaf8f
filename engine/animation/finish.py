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


@dataclass(frozen=True)
class _Draft:
    """A motion between two stages of finishing, with its `stance` (T, L) and measured `steps` (T - 1,) if any.

    The result will be `count` frames from `start`, which show the given motion's `origins`. The last of them is
    `added` if it only serves to close a cycle that stopped one frame short.
    """

    motion: Motion
    stance: Array
    steps: Array | None
    origins: Array
    cyclic: bool
    travelling: bool
    count: int
    start: int = 0
    added: int = 0
    notes: tuple[str, ...] = ()

    def repeated(self, frames: Array) -> "_Draft":
        """A cycle on whole `frames`, which may lie before and after it."""
        within = frames % (len(self.motion) - 1)
        steps = None if self.steps is None else self.steps[frames[:-1] % len(self.steps)]
        return replace(self, motion=cycles.repeat(self.motion, frames), stance=self.stance[within], steps=steps)


def _finish(
    body: Body, motion: Motion, options: Finishing, stance: Array | None, steps: Array | None, progress: Progress
) -> Finished:
    progress(0.0, "Finding contacts")
    draft = _drafted(body, motion, find_contacts(body, motion) if stance is None else stance, steps)
    if options.loop:
        progress(0.2, "Making the loop")
        draft = _looped(body, draft, options)
    if draft.cyclic:
        draft = _among_repeats(body, draft, options)

    progress(0.4, "Finding the travel")
    physique, on_path = find_physique(body), options.path is not None
    spot = on_path or (draft.travelling and options.in_place and options.take_out_travel)
    if spot:
        draft = replace(draft, motion=travel.on_the_spot(body, draft.motion))
    if draft.steps is not None and (on_path or not (options.in_place or draft.travelling)):
        shifts = np.concatenate([[0.0], np.cumsum(draft.steps)])[:, None] * body.anatomy.forward
    else:
        shifts = travel.implied_shifts(body, draft.motion, draft.stance)
    floor = travel.shifting(shifts - shifts[draft.start])
    if options.path is not None:
        draft, floor = _along_path(physique, draft, floor, travel.Path(options.path), options.direction.stride_length)

    loose = draft.motion
    if options.foot_lock:
        progress(0.5, "Locking the feet")
        draft = replace(draft, motion=lock_feet(body, loose, draft.stance, floor))
    moves = on_path or (not options.in_place and bool(shifts.any()))
    changed = options.loop or spot or moves or _differ(draft.motion, loose) or not options.direction.is_neutral

    progress(0.8, "Directing")
    planted = _planted(draft, floor, moves, on_path)
    motion = directed(physique, planted, options.direction)
    notes = (*draft.notes, *slip_notes(physique, planted, options.direction, motion))
    stance, cyclic = draft.stance[draft.start :][: planted.count], draft.cyclic and not on_path and not draft.added
    return Finished(motion, stance, draft.origins[: planted.count], cyclic, bool(changed), planted, notes)


def _drafted(body: Body, given: Motion, stance: Array, steps: Array | None) -> _Draft:
    motion = cycles.close(body, given)
    cyclic, added = cycles.closes(body, motion), len(motion) - len(given)
    stance = stance[np.arange(len(motion)) % len(stance)]
    travelling = travel.travels(body, motion) or (cyclic and _advances(body, motion))
    steps = None if steps is None else np.append(steps, steps[:added])
    if travelling and not stance.any():  # in flight only its own travel tells the speed
        steps = measures.length(np.diff(measures.centre(body, to_world(motion)[1]), axis=0))
    origins = np.arange(len(motion), dtype=float)
    return _Draft(motion, stance, steps, origins, cyclic, travelling, len(motion), added=added)


def _advances(body: Body, motion: Motion) -> bool:
    ends = measures.centre(body, to_world(cycles.cut(motion, np.array([0, -1])))[1])
    return bool(measures.length(ends[1] - ends[0]) > TUNING.least_advance * measures.leg_length(body))


def _looped(body: Body, draft: _Draft, options: Finishing) -> _Draft:
    """One stride as a loop on the spot."""
    around, period = options.loop_at, len(draft.motion) - 1
    if draft.cyclic and period < cycles.margin(draft.motion):  # a cycle's whole strides may begin anywhere in it
        draft = draft.repeated(np.arange(-period, 2 * period + 1))
        around = None if around is None else around + period
    loop, notes = make_loop(body, travel.on_the_spot(body, draft.motion), draft.stance, around), draft.notes
    if options.symmetric:
        if symmetric := make_symmetric(body, loop):
            loop = symmetric
        else:
            notes += ("A canter or gallop has a leading leg, so the loop was not made symmetric",)
    count, steps = len(loop.motion), draft.steps
    if steps is not None:
        covered = np.interp(loop.strides, np.arange(len(draft.motion)), np.concatenate([[0.0], np.cumsum(steps)]))
        steps = np.full(count - 1, np.ptp(covered, axis=1).mean() / (count - 1))
    origins = np.linspace(loop.strides[0, 0], loop.strides[0, 1], count)
    origins = origins % period if draft.cyclic else origins
    return _Draft(loop.motion, loop.stance, steps, origins, cyclic=True, travelling=False, count=count, notes=notes)


def _among_repeats(body: Body, cycle: _Draft, options: Finishing) -> _Draft:
    """A cycle with repeats before and after it, so that filters keep it a cycle; on a path, as many as fill that."""
    if options.path is not None:
        count = _frames_along(body, cycle, travel.Path(options.path), options.direction.stride_length)
        cycle = replace(cycle, count=count, origins=cycle.origins[np.arange(count) % (len(cycle.motion) - 1)])
    extra = cycles.margin(cycle.motion)
    return replace(cycle.repeated(np.arange(-extra, cycle.count + extra)), start=extra)


def _frames_along(body: Body, cycle: _Draft, path: travel.Path, stride: float) -> int:
    """How many frames a cycle, its strides `stride` times as long, takes to reach the end of a path."""
    period, steps = len(cycle.motion) - 1, cycle.steps
    if steps is None:
        thrice = cycle.repeated(np.arange(3 * period + 1))
        spot = travel.on_the_spot(body, thrice.motion)
        steps = np.diff(travel.implied_shifts(body, spot, thrice.stance) @ body.anatomy.forward)
    speed = abs(steps.mean()) * stride
    if speed * period < TUNING.least_travel * measures.leg_length(body):
        return len(cycle.motion)
    count = int(path.distances[-1] / speed) + 1
    if count > _LONGEST:
        raise FootfallError(f"The path would take {count} frames, and {_LONGEST} is the most. Use a shorter curve.")
    return max(count, 2)


def _along_path(
    physique: Physique, draft: _Draft, floor: travel.Travel, path: travel.Path, stride: float
) -> tuple[_Draft, travel.Travel]:
    """The draft bent to the path, with strides `stride` times as long, and the floor that carries it along."""
    body = physique.body
    motion, floor = direct(physique, draft.motion, draft.stance, floor, Direction(stride_length=stride), draft.start)
    along = floor.shifts @ body.anatomy.forward
    if np.ptp(along) < TUNING.least_travel * measures.leg_length(body):
        along = (np.arange(len(motion)) - draft.start) * path.distances[-1] / max(draft.count - 1, 1)
        note = "The feet imply no speed, so the motion is spread over the whole path"
        draft = replace(draft, stance=np.zeros_like(draft.stance), notes=(*draft.notes, note))
    motion, floor = travel.follow(body, motion, path, along)
    return replace(draft, motion=motion), floor


def _differ(one: Motion, other: Motion) -> bool:
    return bool(max(np.abs(one.rotations - other.rotations).max(), np.abs(one.offsets - other.offsets).max()) > 1e-5)


def _planted(draft: _Draft, floor: travel.Travel, moves: bool, on_path: bool) -> Planted:
    """The result's frames, and only as many of the repeats around them as directing needs."""
    count = draft.count if on_path else draft.count - draft.added
    start = min(draft.start, round(TUNING.repeats * count))
    near = slice(draft.start - start, draft.start + count + start)
    bones, floor = np.arange(len(draft.motion.skeleton.names)), travel.Travel(floor.turns[near], floor.shifts[near])
    return Planted(bones, cycles.cut(draft.motion, near), draft.stance[near], floor, start, count, moves, on_path)
