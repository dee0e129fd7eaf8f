"""Retargeting between skeletons of one build, whatever their names, size and rest pose: all joints carry over."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..gait import measures
from ..geometry import rotations
from ..rig.kinematics import from_world, to_world
from ..rig.model import Body, Motion
from .mapping import parts


@dataclass(frozen=True)
class SameBuildTuning:
    alike: float = 0.01  # of the height: bones that differ less in length may be one bone; a shorter one has no aim
    strict: float = 0.2  # of that, for the spine and the limbs, so that only a scaled copy counts as the same build


TUNING = SameBuildTuning()


def pair_bones(source: Body, target: Body) -> tuple[Array, float] | None:
    """The source's bone (B,) for each of the target's, or -1, and their ratio of size; None for another build."""
    chains = [{"Torso": body.anatomy.torso, **parts(body.anatomy)} for body in (source, target)]
    if {name: len(bones) for name, bones in chains[0].items()} != {
        name: len(bones) for name, bones in chains[1].items()
    }:
        return None
    ours, theirs = target.skeleton, source.skeleton
    paired = np.full(len(ours.names), -1)
    for name, bones in chains[1].items():
        paired[list(bones)] = chains[0][name]
    inner = np.array([bone for bones in chains[1].values() for bone in bones[1:]], int)
    own, other = _offsets(target), _offsets(source)
    lengths = measures.length(own[inner]), measures.length(other[paired[inner]])
    if lengths[1].sum() == 0:
        return None
    ratio, near = float(lengths[0].sum() / lengths[1].sum()), TUNING.alike * target.anatomy.height
    if np.abs(lengths[0] - ratio * lengths[1]).max() > TUNING.strict * near:
        return None

    for bone in np.flatnonzero(ours.parents >= 0)[::-1]:
        above = theirs.parents[paired[bone]] if paired[bone] >= 0 else -1
        if paired[ours.parents[bone]] < 0 and above >= 0 and above not in paired:
            paired[ours.parents[bone]] = above
    for bone in np.flatnonzero(paired < 0):
        parent = ours.parents[bone]
        if parent >= 0 and paired[parent] < 0:
            continue
        free = np.setdiff1d(np.flatnonzero(theirs.parents == (paired[parent] if parent >= 0 else -1)), paired)
        free = free[np.abs(ratio * measures.length(other[free]) - measures.length(own[bone])) < near]
        if len(free):
            renamed = np.array([theirs.names[index] != ours.names[bone] for index in free])
            paired[bone] = free[np.lexsort((measures.length(ratio * other[free] - own[bone]), renamed))[0]]
    return paired, ratio


def _offsets(body: Body) -> Array:
    """From each bone's parent to it (B, 3); for a root, from the body's centre."""
    heads, parents = body.skeleton.heads, body.skeleton.parents
    return heads - np.where((parents >= 0)[:, None], heads[parents], measures.centre(body, heads))


def copy_motion(source: Body, motion: Motion, target: Body, paired: Array, ratio: float) -> Motion:
    """Put the target's joints where the source's are. The source must face and stand as the target does."""
    ours, own, other = target.skeleton, _offsets(target), _offsets(source)
    source_turns, source_heads = to_world(motion)
    home = (
        measures.flat(measures.centre(target, ours.heads), target.anatomy.up)
        + target.anatomy.ground * target.anatomy.up
    )
    turns, heads = source_turns[:, paired], home + ratio * (source_heads[:, paired] - home)
    to_their_rest = np.tile(rotations.IDENTITY, (len(paired), 1))
    for bone, parent in enumerate(ours.parents):
        if paired[bone] < 0:
            turns[:, bone] = turns[:, parent] if parent >= 0 else rotations.IDENTITY
            carried = heads[:, parent] + rotations.rotate(turns[:, parent], own[bone])
            heads[:, bone] = carried if parent >= 0 else ours.heads[bone]
            continue
        turn = to_their_rest[parent] if parent >= 0 else rotations.IDENTITY
        children = np.flatnonzero((ours.parents == bone) & (paired >= 0))
        children = children[measures.length(own[children]) > TUNING.alike * target.anatomy.height]
        if len(children):  # the least turn that lays the children on the source's
            mine, theirs = rotations.rotate(turn, own[children]), other[paired[children]] * ratio
            left, _, right = np.linalg.svd(theirs.T @ mine + 1e-6 * np.sum(mine**2) * np.eye(3))
            left[:, 2] *= np.linalg.det(left @ right)
            turn = rotations.multiply(rotations.from_matrix(left @ right), turn)
        to_their_rest[bone] = turn
        turns[:, bone] = rotations.multiply(turns[:, bone], turn)
    return from_world(ours, motion.fps, turns, heads)
