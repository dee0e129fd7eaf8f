"""Biovision hierarchy files."""

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike
from ..core.text import check_cells, read_text, sound_numbers
from ..geometry import rotations
from ..rig.model import Motion, Skeleton
from .skeleton_limits import check_joints
from .take import is_rate, rounded_rate


@dataclass
class _BvhJoint:
    name: str
    parent: int
    offset: Array = field(default_factory=lambda: np.zeros(3))
    end: Array | None = None
    channels: list[tuple[str, int]] = field(default_factory=list)  # lower-case name, column


def read_bvh(path: PathLike) -> Motion:
    """The motion in the file's own axes and units; the rest pose has every rotation at zero."""
    lines = read_text(path).replace(",", ".").split("\n")
    split = next((number for number, line in enumerate(lines) if line.strip().upper() == "MOTION"), len(lines))
    joints = _hierarchy(path, lines[:split])
    check_joints(path, [joint.parent for joint in joints])
    check_cells(path, (len(lines) - split) * 3 * len(joints))
    fps, values = _frames(path, lines, split, sum(len(joint.channels) for joint in joints))
    turns = np.tile(rotations.IDENTITY, (len(values), len(joints), 1))
    offsets = np.zeros((len(values), len(joints), 3))
    for index, joint in enumerate(joints):
        for channel, column in joint.channels:
            if channel[1:] == "rotation":
                turn = rotations.about(channel[0], np.radians(values[:, column]))
                turns[:, index] = rotations.multiply(turns[:, index], turn)
            elif channel[1:] == "position":  # it replaces the joint's offset
                axis = "xyz".index(channel[0])
                offsets[:, index, axis] = values[:, column] - joint.offset[axis]
    return Motion(_skeleton(joints), fps, turns, offsets)


def _hierarchy(path: PathLike, lines: list[str]) -> list[_BvhJoint]:
    joints: list[_BvhJoint] = []
    open_joints: list[int] = []
    in_end, columns = False, 0
    for number, line in enumerate(lines, 1):
        key, *words = line.replace("{", " ").replace("}", " ").split() or [""]
        key = key.upper()
        try:
            if key in ("ROOT", "JOINT"):
                joints.append(_BvhJoint(" ".join(words) or "Joint", open_joints[-1] if key == "JOINT" else -1))
                open_joints.append(len(joints) - 1)
            elif key == "END":
                in_end = True
            elif key == "OFFSET":
                offset = sound_numbers(words).reshape(3)
                setattr(joints[open_joints[-1]], "end" if in_end else "offset", offset)
            elif key == "CHANNELS":
                joint, names = joints[open_joints[-1]], [word.lower() for word in words[1:]]
                if joint.channels or int(words[0]) != len(names) or any(name[0] not in "xyz" for name in names):
                    raise ValueError
                joint.channels = [(name, columns + index) for index, name in enumerate(names)]
                columns += len(names)
            for _ in range(line.count("}")):
                if not in_end:
                    open_joints.pop()
                in_end = False
        except (ValueError, IndexError):
            raise FootfallError(
                f'{path}: line {number} ("{line.strip()[:40]}") does not fit a BVH hierarchy. Export it again.'
            ) from None
    if not columns:
        raise FootfallError(f"{path}: has no joints with channels, so it is not a BVH file. Export it again.")
    return joints


def _frames(path: PathLike, lines: list[str], start: int, columns: int) -> tuple[float, Array]:
    rows = [(number, line) for number, line in enumerate(lines, 1) if number > start + 1 and line.strip()]
    try:
        promised, seconds = (float(line.replace(":", " ").split()[-1]) for _, line in rows[:2])
        fps = 1 / seconds
        if not is_rate(fps):
            raise ValueError
    except (ValueError, IndexError, ZeroDivisionError):
        raise FootfallError(
            f"{path}: has no MOTION section with Frames and a Frame Time above zero. Export it again."
        ) from None
    values = np.empty((len(rows) - 2, columns))
    for index, (number, line) in enumerate(rows[2:]):
        try:
            values[index] = sound_numbers(line.split()).reshape(columns)
        except ValueError:
            raise FootfallError(
                f"{path}: line {number} does not hold {columns} numbers, one for each channel. "
                "The file may be cut short; export it again."
            ) from None
    # Exporters disagree by one about whether a leading rest pose counts.
    if not len(values) or len(values) < promised - 1:
        raise FootfallError(f"{path}: promises {promised:.0f} frames but holds {len(values)}. Export it again.")
    return rounded_rate(fps), values


def _skeleton(joints: list[_BvhJoint]) -> Skeleton:
    parents = np.array([joint.parent for joint in joints])
    heads = np.array([joint.offset for joint in joints])
    names: list[str] = []
    for index, joint in enumerate(joints):
        if joint.parent >= 0:
            heads[index] += heads[joint.parent]
        names.append(joint.name if joint.name not in names else f"{joint.name}.{index:03}")
    descendants = np.zeros(len(joints), int)
    for index in np.flatnonzero(parents >= 0)[::-1]:
        descendants[parents[index]] += descendants[index] + 1
    tails = heads.copy()
    for index, joint in enumerate(joints):
        children = np.flatnonzero(parents == index)
        if len(children):  # towards the child that carries most of the body, or between equals
            tails[index] = heads[children[descendants[children] == descendants[children].max()]].mean(axis=0)
        elif joint.end is not None:
            tails[index] += joint.end
    return Skeleton(tuple(names), parents, heads, tails)
