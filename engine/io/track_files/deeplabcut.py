"""DeepLabCut's predictions and labels: as CSV, as the .h5 that pandas writes, and as SuperAnimal's JSON."""

import json
import pickletools
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.text import Row, read_text
from . import hdf5
from .columns import FIELDS, Columns, claim, values_of, with_positions
from .frames import frame_numbers, picture_number
from .instances import Instances, check_size, from_array, labelled

# The JSON has no names. These are the keypoints of SuperAnimal-Quadruped in its order, and in its spelling.
_QUADRUPED = (
    *("nose", "upper_jaw", "lower_jaw", "mouth_end_right", "mouth_end_left"),
    *(
        f"{side}_{part}"
        for side in ("right", "left")
        for part in ("eye", "earbase", "earend", "antler_base", "antler_end")
    ),
    *("neck_base", "neck_end", "throat_base", "throat_end", "back_base", "back_end", "back_middle"),
    *("tail_base", "tail_end"),
    *(f"front_{side}_{part}" for side in ("left", "right") for part in ("thai", "knee", "paw")),
    *("back_left_paw", "back_left_thai", "back_right_thai", "back_left_knee", "back_right_knee", "back_right_paw"),
    *("belly_bottom", "body_middle_right", "body_middle_left"),
)


def read_csv(path: PathLike, rows: list[Row], coords: int) -> list[Instances]:
    """`coords` is the last row of the header."""
    header, rows = {row[0].casefold(): row for row in rows[: coords + 1]}, rows[coords + 1 :]
    if "bodyparts" not in header:
        raise FootfallError(f'{path}: the "bodyparts" row is missing above "coords". Export it from DeepLabCut again.')
    individuals = [*header.get("individuals", ()), *[""] * len(header["coords"])]
    animals = _animals(path, list(zip(individuals, header["bodyparts"], header["coords"], strict=False)))
    used = (column for columns in animals.values() for fields in columns.values() for column in fields.values())
    index_width = min(used, default=1)
    videos = [_video_of("/".join(row[:index_width])) for row in rows]
    return _instances(path, animals, rows, frame_numbers(path, rows, index_width - 1), videos)


def read_hdf5(path: PathLike, group: Any) -> list[Instances]:
    """`group` holds a data frame, in pandas' "table" or "fixed" layout."""
    if "table" in group:
        table = hdf5.read(path, group, "table")
        blocks = [name for name in table.dtype.names if name != "index"]
        headers = [header for name in blocks for header in _tuples(group["table"].attrs[f"{name}_kind"])]
        index, values = table["index"], [table[name] for name in blocks]
    else:
        blocks = [f"block{number}" for number in range(int(group.attrs["nblocks"]))]
        headers = [header for name in blocks for header in _axis(path, group, f"{name}_items")]
        index = np.array(["/".join(levels) for levels in _axis(path, group, "axis1")])
        values = [hdf5.read(path, group, f"{name}_values") for name in blocks]
    numbers = np.hstack(values).astype(float)
    if numbers.shape != (len(index), len(headers)):
        raise ValueError("the header does not fit the values")
    animals = _animals(path, [(header[1] if len(header) > 3 else "", header[-2], header[-1]) for header in headers])
    labels = hdf5.texts(index)
    frames = [float(label) if (number := picture_number(label)) is None else number for label in labels]
    return _instances(path, animals, numbers, np.array(frames), [_video_of(label) for label in labels])


def read_json(path: PathLike) -> list[Instances]:
    """A list with an entry for each frame, whose "bodyparts" are (animals, keypoints, x y score)."""
    try:
        entries = [np.array(entry["bodyparts"], float, ndmin=3)[..., :3] for entry in json.loads(read_text(path))]
        found = {frame: own for frame, own in enumerate(entries) if own.size}
        frames, slots = np.transpose([(frame, slot) for frame, own in found.items() for slot in range(len(own))])
        values = np.concatenate(list(found.values()))
        if values.shape[2:] != (3,):
            raise ValueError("a keypoint is not x, y and score")
    except (ValueError, TypeError, KeyError, IndexError, OverflowError, RecursionError) as error:
        raise FootfallError(
            f"{path}: is not the JSON that DeepLabCut's SuperAnimal writes, or is damaged. Give its .h5, or a CSV."
        ) from error
    if values.shape[1] != len(_QUADRUPED):
        raise FootfallError(
            f"{path}: does not name its {values.shape[1]} keypoints, and they are not the {len(_QUADRUPED)} of "
            "SuperAnimal-Quadruped. Give the .h5 that was written with it."
        )
    check_size(path, *values.shape[:2])
    return labelled(from_array("", "", _QUADRUPED, frames, values), [""] * len(slots), [f"animal{n}" for n in slots])


def _animals(path: PathLike, headers: Sequence[tuple[str, str, str]]) -> dict[str, Columns]:
    """From each column's animal, keypoint and field."""
    animals: dict[str, Columns] = defaultdict(dict)
    for column, (animal, name, field) in enumerate(headers):
        if field.casefold() in FIELDS:
            claim(path, animals[animal], name, field, column)
    return {animal: with_positions(path, columns) for animal, columns in animals.items()}


def _video_of(label: str) -> str:
    """Labels are indexed by a picture, such as labeled-data/clip/img012.png, whose folder is named after the video."""
    return "".join(re.split(r"[/\\]", label)[-2:-1])


def _instances(
    path: PathLike, animals: dict[str, Columns], table: list[Row] | Array, frames: Array, videos: list[str]
) -> list[Instances]:
    found = []
    for animal, columns in animals.items():
        own = from_array("", "", list(columns), frames, values_of(path, table, columns))
        found += labelled(own, videos, [animal] * len(videos))
    return found


def _axis(path: PathLike, group: Any, name: str) -> list[tuple[str, ...]]:
    """The labels along an axis of the "fixed" layout, where each level is a list of words and indices into it."""
    if name in group:
        return [(label,) for label in hdf5.texts(hdf5.read(path, group, name))]
    levels = []
    for level in range(int(group.attrs[f"{name}_nlevels"])):
        words = hdf5.texts(hdf5.read(path, group, f"{name}_level{level}"))
        levels.append([words[index] for index in hdf5.read(path, group, f"{name}_label{level}")])
    return list(zip(*levels, strict=True))


def _tuples(pickled: bytes) -> list[tuple[str, ...]]:
    """A list of tuples of text, which is how the "table" layout names its columns.

    The pickle is only taken apart, never loaded, so nothing in it can run.
    """
    found: list[tuple[str, ...]] = []
    words: list[str] = []
    memo: dict[object, str] = {}
    for opcode, argument, _ in pickletools.genops(bytes(pickled)):
        if opcode.name in ("UNICODE", "STRING"):
            words.append(str(argument))
        elif opcode.name == "GET":
            words.append(memo[argument])
        elif opcode.name == "PUT" and words:
            memo[argument] = words[-1]
        elif opcode.name == "TUPLE":
            found.append(tuple(words))
            words.clear()
        elif opcode.name not in ("MARK", "LIST", "PUT", "APPEND", "STOP"):
            raise ValueError("the columns are not named by plain text")
    return found
