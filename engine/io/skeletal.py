"""Skeletal mocap as a Motion: Z up, in metres, with a rest pose that stands on the motion's floor."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike
from ..rig.kinematics import rest_motion
from ..rig.mocap_rest import body_points, over_standing_rest
from ..rig.model import Motion
from . import mocap_axes
from .acclaim import find_asf, read_amc, read_asf
from .bvh import read_bvh

SUFFIXES = (".bvh", ".amc", ".asf")


@dataclass(frozen=True)
class SkeletalFile:
    """The `motion`, the `units` and the `up` axis that its file was read in, and warnings about them."""

    motion: Motion
    units: str
    up: str
    notes: tuple[str, ...]


def read_motion(path: PathLike, units: str | None = None, up: str | None = None, fps: float | None = None) -> Motion:
    """Read a BVH file, an AMC file with the ASF beside it, or an ASF's rest pose as one frame.

    `units` ("cm", ...), `up` ("Y", ...) and `fps` overrule what is stated or detected. Where the file's zero pose is
    no way to stand (some exporters fold every bone along one axis), the motion's mean pose becomes the rest pose.
    """
    return read_skeletal(path, units, up, fps).motion


def read_skeletal(path: PathLike, units: str | None, up: str | None, fps: float | None) -> SkeletalFile:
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
    points = body_points(motion, 200)
    up, notes = up or ("Y" if suffix == ".asf" else mocap_axes.guess_up(points, "Y")), []
    if units is None and metres is None:
        units = mocap_axes.guess_units(points)
        if doubt := mocap_axes.doubt_about(units, points @ mocap_axes.TO_Z_UP[up].T * mocap_axes.METRES[units]):
            notes.append(f"{path}: {doubt}")
    scale = mocap_axes.METRES[units] if units else metres or 1.0
    motion = _transformed(replace(motion, fps=fps or motion.fps), mocap_axes.TO_Z_UP[up], scale)
    motion = over_standing_rest(motion, on_zero=suffix == ".asf")
    return SkeletalFile(motion, units or f"{100 * scale:.3g} cm", up, tuple(notes))


def _transformed(motion: Motion, turn: Array, scale: float) -> Motion:
    old, matrix = motion.skeleton, turn.T * scale
    turned = np.concatenate([motion.rotations[..., :1], motion.rotations[..., 1:] @ turn.T], axis=-1)
    skeleton = replace(old, heads=old.heads @ matrix, tails=old.tails @ matrix)
    return Motion(skeleton, motion.fps, turned, motion.offsets @ matrix)
