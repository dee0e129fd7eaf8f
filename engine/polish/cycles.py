"""Motion whose last pose repeats its first. It is finished in the middle of its own repeats, so it stays a cycle."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..body import rotations
from ..body.kinematics import from_world, sample, to_world
from ..body.model import Body, Motion
from . import measures


def cut(motion: Motion, frames: Array | slice) -> Motion:
    return replace(motion, rotations=motion.rotations[frames], offsets=motion.offsets[frames])


def closes(body: Body, motion: Motion) -> bool:
    """Whether the last pose is the first again, perhaps further along the ground."""
    if len(motion) < 5:
        return False
    heads = to_world(cut(motion, np.array([0, -1, 1, -2])))[1]
    own = (heads - measures.flat(measures.centre(body, heads), body.anatomy.up)[:, None])[:, measures.body_bones(body)]
    gap, step = measures.length(own[0] - own[1]).mean(), measures.length(own[:2] - own[2:]).mean()
    return bool(gap <= min(0.1 * step, 1e-3 * body.anatomy.height) and step > 0)


def margin(motion: Motion) -> int:
    """How many frames of its repeats a cycle needs on either side for the filters to settle."""
    return min(3 * (len(motion) - 1), max(round(6 * motion.fps), 120))


def repeat(body: Body, motion: Motion, frames: Array) -> Motion:
    """A cycle at whole `frames`, which may lie before and after it; each repeat starts where the last ended."""
    laps, within = np.divmod(frames, len(motion) - 1)
    turns, heads = to_world(cut(motion, np.array([0, -1])))
    moved = from_world(motion.skeleton, motion.fps, turns[[0, 0]], heads).offsets
    repeated = cut(motion, within)
    return replace(repeated, offsets=repeated.offsets + laps[:, None, None] * (moved[1] - moved[0]))


def resample(body: Body, motion: Motion, fps: float) -> tuple[Motion, Array]:
    """The motion at another frame rate, and where its frames lie in the original. A cycle stays closed."""
    span = (len(motion) - 1) * fps / motion.fps
    if closes(body, motion):
        at = np.linspace(0, len(motion) - 1, max(round(span), 2) + 1)
    else:
        at = np.arange(int(span + 1e-3) + 1) * motion.fps / fps
    moved = sample(motion, at, fps)
    return replace(moved, rotations=rotations.normalized(moved.rotations)), at
