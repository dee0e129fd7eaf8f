"""Finding the pictures that form a sequence, and when each was taken."""

import os
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.files import is_hidden
from .formats import PICTURE_KINDS, is_picture

_LONGEST_GAP = 10  # pictures; a longer jump in the numbers is a new count, not lost time


def list_sequence(path: str) -> tuple[list[str], int]:
    """The pictures in order, given their folder or one of them, and how many other pictures the folder holds.

    A sequence is the pictures whose names differ only in the last number; failing that, only in numbers; failing that,
    for a folder, all of the commonest type.
    """
    folder, chosen = (path, "") if os.path.isdir(path) else os.path.split(path)
    entries = (entry for entry in os.scandir(folder) if not is_hidden(entry.name) and entry.is_file())
    names = sorted((entry.name for entry in entries if is_picture(entry.name)), key=_natural)
    if not names and not chosen:
        raise FootfallError(f"{path}: the folder has no pictures. Give a video, or a folder of numbered pictures.")
    members = [chosen]
    for varying in (r"\d+(?=\D*$)", r"\d+", *([] if chosen else [r".+"])):
        groups = defaultdict(list)
        for name in names:
            stem, suffix = os.path.splitext(name.lower())
            groups[re.sub(varying, "#", stem), PICTURE_KINDS[suffix]].append(name)
        members = max((group for group in groups.values() if not chosen or chosen in group), key=len, default=members)
        if len(members) > 1:
            break
    return [os.path.join(folder, name) for name in members], len(names) - len(members)


def numbers(files: list[str]) -> Array:
    """The last number in each name, or -1."""
    found = (re.findall(r"\d{1,15}", Path(file).stem) for file in files)
    return np.array([int(digits[-1]) if digits else -1 for digits in found], np.int64)


def positions(files: list[str]) -> Array:
    """When each picture was taken, in frames from the first: a gap in the numbers is a few missing pictures."""
    steps = np.diff(numbers(files))
    if not len(steps) or steps.min() <= 0:
        return np.arange(len(files), dtype=float)
    steps = np.maximum(np.rint(steps / np.sort(steps)[(len(steps) - 1) // 2]), 1)
    return np.concatenate([[0], np.cumsum(np.where(steps > _LONGEST_GAP, 1, steps))])


def is_evenly_numbered(files: list[str]) -> bool:
    """True if the names count up by one with the same padding, which is what Blender can play."""
    parts = re.fullmatch(r"(.*?)(\d{1,6})(\D*)", Path(files[0]).stem)
    if parts is None or parts[1][-1:].isdigit():
        return False
    head, digits, tail = parts.groups()
    expected = (f"{head}{int(digits) + n:0{len(digits)}d}{tail}{Path(files[0]).suffix}" for n in range(len(files)))
    return all(Path(file).name == name for file, name in zip(files, expected, strict=True))


def _natural(name: str) -> list[str | int]:
    return [int(piece) if index % 2 else piece for index, piece in enumerate(re.split(r"(\d+)", name.lower()))]
