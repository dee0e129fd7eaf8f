"""Motion whose last pose repeats its first. It is finished in the middle of its own repeats, so it stays a cycle."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from ..rig.kinematics import from_world, sample, to_world
from ..rig.model import Body, Motion
from . import measures
from .period import loop_period


@dataclass(frozen=True)
class CyclicTuning:
    least_travel: float = 0.1  # leg lengths in a cycle; less is the sway of one in place
    margin_repeats: int = 3  # on either side of a cycle, which is as far as any filter of finishing reaches
    margin_seconds: int = 6  # serve instead for a long cycle, which holds many strides
    margin_frames: int = 120  # the least of those, for a low frame rate


TUNING = CyclicTuning()


def cut(motion: Motion, frames: Array | slice) -> Motion:
    return replace(motion, rotations=motion.rotations[frames], offsets=motion.offsets[frames])


def period(body: Body, motion: Motion) -> int:
    """T - 1 if the last pose is the first again, perhaps further along; T if the first would come next; else 0."""
    if len(motion) < 2:
        return 0
    heads = to_world(cut(motion, np.array([0, 1, -2, -1])))[1]
    own = (heads - measures.flat(measures.centre(body, heads), body.anatomy.up)[:, None])[:, measures.body_bones(body)]
    return loop_period(own, len(motion))


def closes(body: Body, motion: Motion) -> bool:
    return period(body, motion) == len(motion) - 1 > 0


def close(body: Body, motion: Motion) -> Motion:
    """A cycle that stops one frame short, as game engines like it, with that frame added. Other motion is kept."""
    if period(body, motion) != len(motion):
        return motion
    turns, heads = to_world(cut(motion, np.array([0, 1, -2, -1])))
    first, second, before, last = measures.flat(measures.centre(body, heads), body.anatomy.up)
    travel = last - first + (second - first + last - before) / 2
    travel *= measures.length(travel) > TUNING.least_travel * measures.leg_length(body)
    again = from_world(motion.skeleton, motion.fps, turns[:1], heads[:1] + travel * measures.body_bones(body)[:, None])
    return Motion(
        motion.skeleton,
        motion.fps,
        np.vstack([motion.rotations, motion.rotations[:1]]),
        np.vstack([motion.offsets, again.offsets]),
    )


def margin(motion: Motion) -> int:
    """How many frames of its repeats a cycle needs on either side for the filters to reach their steady state."""
    most = max(round(TUNING.margin_seconds * motion.fps), TUNING.margin_frames)
    return min(TUNING.margin_repeats * (len(motion) - 1), most)


def repeat(motion: Motion, frames: Array) -> Motion:
    """A cycle at whole `frames`, which may lie before and after it; each repeat starts where the last ended."""
    laps, within = np.divmod(frames, len(motion) - 1)
    turns, heads = to_world(cut(motion, np.array([0, -1])))
    moved = from_world(motion.skeleton, motion.fps, turns[[0, 0]], heads).offsets
    repeated = cut(motion, within)
    return replace(repeated, offsets=repeated.offsets + laps[:, None, None] * (moved[1] - moved[0]))


def resample(body: Body, motion: Motion, fps: float) -> tuple[Motion, Array]:
    """The motion at another frame rate, and where its frames lie in the original. A cycle stays one."""
    given, motion = len(motion), close(body, motion)
    span = (len(motion) - 1) * fps / motion.fps
    if closes(body, motion):
        count = max(round(span), 2)
        at = np.linspace(0, len(motion) - 1, count + 1)[: count + (len(motion) == given)]
    else:
        at = np.arange(int(span + 1e-3) + 1) * motion.fps / fps
    moved = sample(motion, at, fps)
    return replace(moved, rotations=rotations.normalized(moved.rotations)), at
