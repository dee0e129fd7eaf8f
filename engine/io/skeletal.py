"""Skeletal mocap as a Motion: Z up, in metres, with a rest pose that stands on the motion's floor."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike
from ..geometry import rotations
from ..rig.kinematics import from_world, joint_points, rest_motion, tails_of, to_world
from ..rig.model import Motion, Skeleton
from . import mocap_axes
from .acclaim import find_asf, read_amc, read_asf
from .bvh import read_bvh

SUFFIXES = (".bvh", ".amc", ".asf")
_UNLIKE_REST = np.radians(50)  # a T-pose stays below this, in the mean over all bones


def read_motion(path: PathLike, units: str | None = None, up: str | None = None, fps: float | None = None) -> Motion:
    """Read a BVH file, an AMC file with the ASF beside it, or an ASF's rest pose as one frame.

    `units` ("cm", ...), `up` ("Y", ...) and `fps` overrule what is stated or detected. Where the file's zero pose is
    no way to stand (some exporters fold every bone along one axis), the motion's mean pose becomes the rest pose.
    """
    mocap_axes.check_choices(units, up)
    suffix, metres = Path(path).suffix.lower(), None
    if suffix == ".bvh":
        motion = read_bvh(path)
    elif suffix in SUFFIXES:
        acclaim = read_asf(path if suffix == ".asf" else find_asf(path))
        motion = rest_motion(acclaim.skeleton) if suffix == ".asf" else read_amc(path, acclaim)
        metres = acclaim.metres
    else:
        raise FootfallError(f"{path}: is not skeletal mocap. Choose a .bvh, .amc or .asf file.")
    points = joint_points(motion, 200)
    if units or metres is None:
        metres = mocap_axes.METRES[units or mocap_axes.guess_units(points)]
    up = up or ("Y" if suffix == ".asf" else mocap_axes.guess_up(points, "Y"))
    motion = _transformed(replace(motion, fps=fps or motion.fps), mocap_axes.TO_Z_UP[up], metres)
    return _standing(motion, on_zero=suffix == ".asf")


def _transformed(motion: Motion, turn: Array, scale: float) -> Motion:
    old, matrix = motion.skeleton, turn.T * scale
    turned = np.concatenate([motion.rotations[..., :1], motion.rotations[..., 1:] @ turn.T], axis=-1)
    skeleton = replace(old, heads=old.heads @ matrix, tails=old.tails @ matrix)
    return Motion(skeleton, motion.fps, turned, motion.offsets @ matrix)


def _standing(motion: Motion, on_zero: bool) -> Motion:
    """The same motion over a rest pose that stands at the origin, with no bone of zero length."""
    old = motion.skeleton
    turns, heads = to_world(motion)
    mean_turns, mean_heads = _mean_pose(motion)
    vectors = old.tails - old.heads
    lengths = np.linalg.norm(vectors, axis=1)
    cosines = np.sum(vectors * rotations.rotate(mean_turns, vectors), axis=1) / np.maximum(lengths**2, 1e-18)
    if np.arccos(np.clip(cosines, -1, 1)) @ lengths > _UNLIKE_REST * lengths.sum():
        rest_heads, rest_tails = mean_heads, tails_of(old, mean_turns[None], mean_heads[None])[0]
        turns = rotations.multiply(turns, rotations.inverse(mean_turns))
    else:
        rest_heads, rest_tails = old.heads, old.tails.copy()
    size = max(float(np.ptp(rest_heads, axis=0).max()), 1e-3)
    for bone in np.flatnonzero(lengths < 1e-4 * size):
        parent = old.parents[bone]
        along = rest_tails[parent] - rest_heads[parent] if parent >= 0 else np.array([0.0, 0.0, 1.0])
        rest_tails[bone] = rest_heads[bone] + 0.005 * size * rotations.normalized(along)
    floor = 0.0 if on_zero else np.percentile(joint_points(motion, 200)[..., 2].min(axis=1), 25)
    shift = np.array([*-rest_heads[0, :2], floor - min(rest_heads[:, 2].min(), rest_tails[:, 2].min())])
    skeleton = Skeleton(old.names, old.parents, rest_heads + shift, rest_tails + shift)
    return rest_motion(skeleton) if on_zero else from_world(skeleton, motion.fps, turns, heads)


def _mean_pose(motion: Motion) -> tuple[Array, Array]:
    """World turns (B, 4) and heads (B, 3) of the average pose, square to the axes and facing as the rest does."""
    root = motion.rotations[:, 0]
    relative = rotations.multiply(root, rotations.inverse(root[len(root) // 2]))
    level = rotations.multiply(rotations.about("z", -2 * np.arctan2(relative[:, 3], relative[:, 0])), root)
    upright = rotations.mean(level)
    own_axes = rotations.to_matrix(upright).T
    flattest = own_axes[np.argmin(np.abs(own_axes[:, 2]))]
    quarters = rotations.about("z", np.arange(4) * np.pi / 2 - np.arctan2(flattest[1], flattest[0]))
    local = rotations.mean(motion.rotations)
    poses = np.tile(local, (4, 1, 1))
    poses[:, 0] = rotations.multiply(quarters, upright)
    offsets = np.tile(np.median(motion.offsets, axis=0), (4, 1, 1))
    mean_turns, mean_heads = to_world(Motion(motion.skeleton, motion.fps, poses, offsets))
    rest = motion.skeleton.heads - motion.skeleton.heads[0]
    best = np.argmax(np.sum((mean_heads - mean_heads[:, :1]) * rest, axis=(1, 2)))
    return mean_turns[best], mean_heads[best]
