"""Acclaim files: a skeleton (ASF) and its motions (AMC)."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike, is_hidden
from ..core.text import check_cells, read_text, sound_numbers
from ..geometry import rotations
from ..rig.kinematics import rest_motion
from ..rig.model import Motion, Skeleton
from .skeleton_limits import check_joints
from .take import is_rate

_DEFAULT_FPS = 120.0  # the format has no rate


@dataclass(frozen=True)
class Acclaim:
    """`frames` (B, 4) turn the world's axes into each bone's; `channels` are its degrees of freedom, such as "rx"."""

    skeleton: Skeleton
    frames: Array
    channels: tuple[tuple[str, ...], ...]
    metres: float
    degrees: bool


def _lines(path: PathLike) -> list[tuple[int, list[str]]]:
    lines = (line.partition("#")[0].split() for line in read_text(path).split("\n"))
    return [(number, words) for number, words in enumerate(lines, 1) if words]


def _vector(words: list[str]) -> Array:
    return sound_numbers([word.replace(",", ".") for word in words])


def _euler(axes: str, radians: Array) -> Array:
    """Turns about fixed axes, the first axis first; `radians` is (..., len(axes))."""
    turn = np.broadcast_to(rotations.IDENTITY, (*radians.shape[:-1], 4))
    for index, axis in enumerate(axes):
        turn = rotations.multiply(rotations.about(axis, radians[..., index]), turn)
    return turn


def read_asf(path: PathLike) -> Acclaim:
    sections: dict[str, list[list[str]]] = {}
    current: list[list[str]] = []
    for _, words in _lines(path):
        if words[0].startswith(":"):
            current = sections.setdefault(words[0][1:].lower(), [])
        else:
            current.append(words)
    try:
        acclaim = _acclaim(sections)
    except (KeyError, IndexError, ValueError, ZeroDivisionError) as error:
        raise FootfallError(
            f"{path}: is not a complete ASF skeleton (the trouble is at {error}). Export it again."
        ) from error
    check_joints(path, acclaim.skeleton.parents.tolist())
    return acclaim


def _acclaim(sections: dict[str, list[list[str]]]) -> Acclaim:
    units = {key.lower(): words for key, *words in sections.get("units", [])}
    root = {key.lower(): words for key, *words in sections["root"]}
    degrees = not units.get("angle", ["deg"])[0].lower().startswith("rad")
    bones: list[dict[str, list[str]]] = []
    for key, *words in sections["bonedata"]:
        if key.lower() == "begin":
            bones.append({})
        bones[-1][key.lower()] = words
    named = {bone["name"][0]: bone for bone in bones}
    children: dict[str, list[str]] = {}
    for parent, *words in sections["hierarchy"]:
        children.setdefault(parent, []).extend(words)

    def frame(angles: list[str], order: str) -> Array:
        radians = _vector(angles).reshape(3) * (np.pi / 180 if degrees else 1.0)
        return _euler(order.lower(), radians[["xyz".index(axis) for axis in order.lower()]])

    origin = _vector(root.get("position", ["0"] * 3)).reshape(3)
    names, parents, heads, tails = ["root"], [-1], [origin], [origin]
    frames = [frame(root.get("orientation", ["0"] * 3), root.get("axis", ["XYZ"])[0])]
    channels = [tuple(word.lower() for word in root["order"])]
    for parent_index, parent in enumerate(names):  # the list grows as children are found
        for name in children.get(parent, []):
            bone = named.pop(name)
            names.append(name)
            parents.append(parent_index)
            heads.append(tails[parent_index])
            tails.append(heads[-1] + _vector(bone["direction"]).reshape(3) * _vector(bone["length"])[0])
            frames.append(frame(bone["axis"][:3], (bone["axis"][3:] or ["XYZ"])[0]))
            channels.append(tuple(word.lower() for word in bone.get("dof", [])))
    if len(names) < 2:
        raise KeyError("hierarchy")
    skeleton = Skeleton(tuple(names), np.array(parents), np.array(heads), np.array(tails))
    metres = 0.0254 / float(_vector(units.get("length", ["1"]))[0])
    if not 1e-9 < metres < 1e9:
        raise KeyError("length")
    return Acclaim(skeleton, np.array(frames), tuple(channels), metres, degrees)


def find_asf(path: PathLike) -> Path:
    """The skeleton beside an AMC file: the one that it names, or the one whose name starts most like its own."""
    motion = Path(path)
    stated = re.search(r"#!OML:ASF\s+(.+)", read_text(path)[:2000])
    found = sorted(
        file for file in motion.parent.iterdir() if file.suffix.lower() == ".asf" and not is_hidden(file.name)
    )
    own = re.findall(r"[^\W_]+", motion.stem.casefold())

    def likeness(file: Path) -> tuple[bool, bool, int]:
        words = re.findall(r"[^\W_]+", file.stem.casefold())
        named = bool(stated and PureWindowsPath(stated[1].strip()).name.casefold() == file.name.casefold())
        shared = next((n for n, pair in enumerate(zip(words, own, strict=False)) if pair[0] != pair[1]), len(words))
        return words == own, named, shared

    ranked = sorted(found, key=likeness, reverse=True)
    if not ranked or (len(ranked) > 1 and likeness(ranked[0]) == likeness(ranked[1])):
        cause = "several skeletons could be meant" if ranked else "its skeleton is missing"
        raise FootfallError(f"{path}: {cause}. Put its ASF file beside it, named {motion.stem}.asf.")
    return ranked[0]


def read_amc(path: PathLike, acclaim: Acclaim) -> Motion:
    """The motion in the files' own axes and units."""
    names = acclaim.skeleton.names
    index = {name: bone for bone, name in enumerate(names)}
    frames: list[list[Array | None]] = []
    degrees, fps = acclaim.degrees, _DEFAULT_FPS
    for number, (key, *words) in _lines(path):
        try:
            if key.startswith(":"):
                degrees = {":DEGREES": True, ":RADIANS": False}.get(key.upper(), degrees)
                fps = float(words[0]) if key.upper() == ":SAMPLES-PER-SECOND" else fps
            elif key.isdigit() and not words:
                frames.append([None] * len(names))
                check_cells(path, 3 * len(frames) * len(names))
            else:
                frames[-1][index[key]] = _vector(words).reshape(len(acclaim.channels[index[key]]))
        except (KeyError, IndexError, ValueError):
            raise FootfallError(
                f'{path}: line {number} ("{key[:40]}") does not fit the skeleton. Check that it has the right ASF file.'
            ) from None
    if not frames or not is_rate(fps):
        raise FootfallError(f"{path}: holds no frames, or no usable rate. Export it again.")
    motion = rest_motion(acclaim.skeleton, len(frames), fps)
    for bone, channels in enumerate(acclaim.channels):
        rows = [row for frame in frames if (row := frame[bone]) is not None]
        if not rows:
            continue
        if len(rows) < len(frames):
            raise FootfallError(
                f'{path}: "{names[bone]}" is missing on some frames. It may be cut short; export it again.'
            )
        values = np.array(rows)
        turning = [column for column, channel in enumerate(channels) if channel in ("rx", "ry", "rz")]
        radians = values[:, turning] * (np.pi / 180 if degrees else 1.0)
        turn, own = _euler("".join(channels[column][1] for column in turning), radians), acclaim.frames[bone]
        motion.rotations[:, bone] = rotations.multiply(rotations.multiply(own, turn), rotations.inverse(own))
        for column, channel in enumerate(channels):
            if channel in ("tx", "ty", "tz"):
                motion.offsets[:, bone, "xyz".index(channel[1])] = values[:, column]
    return motion
