"""Tables with one header row: SLEAP's and sleap-io's, Kinovea's, and those that people write themselves."""

import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.text import LONGEST_NAME, Row
from ..footage.model import Footage
from .columns import FIELDS, Columns, X, Y, claim, values_of, with_positions
from .frames import find_frames, key_of
from .instances import Instances, check_size, from_array, labelled

HEADER_ROWS = 20  # a title and notes may come first
_FIELD, _UNIT = f"(?P<field>{'|'.join(FIELDS)})", r"(?:\s*[(\[].*[)\]])?"
_SPELLINGS = (
    re.compile(rf"(?P<name>.+?)[\s._/-]+{_FIELD}{_UNIT}", re.IGNORECASE | re.DOTALL),  # nose_x, Nose/0/X
    re.compile(rf"(?P<name>.+?)(?P<field>X|Y|(?i:score|likelihood|confidence|conf)){_UNIT}"),  # NoseX
    re.compile(rf"{_FIELD}[\s._-]+(?P<name>.+?){_UNIT}", re.IGNORECASE),  # x_nose
)
_SLOT = re.compile(r"(inst\d+)\.(.+)")  # sleap-io puts the instances of a frame side by side
_KINOVEA = re.compile(r"(.+)/([^/]+)")  # an object and its point, which is "0" for a plain track
# Headers, as `key_of` gives them.
_VIDEO = re.compile(r"video(path|name|file|id|idx)?")
_ANIMAL = re.compile(r"(track|tracklet|individuals?|animal|subject|person|object|identity)(id|name|idx|no)?|id")
_KEYPOINT = re.compile(r"(node|bodyparts?|keypoints?|joint|landmark|marker|part|point)(name)?|name|label")


def read_flat(path: PathLike, rows: list[Row], footage: Footage | None, notes: list[str]) -> list[Instances]:
    number, columns, keypoint_column = _find_header(path, rows)
    header = rows[number]
    rows = [row for row in rows[number + 1 :] if row != header]
    if rows and not any(re.match(r"[-+.]?\d", cell) for cell in rows[0]):  # a row of units
        rows = rows[1:]
    if not rows:
        return []
    videos, animals = (_labels(header, rows, pattern) for pattern in (_VIDEO, _ANIMAL))
    if len(rows) > 2 and len(set(animals)) == len(rows) and "id" in map(key_of, header):
        animals = [""] * len(rows)  # a database's number of the row
    keypoints = _cells(rows, keypoint_column)
    frames = find_frames(path, header, rows, footage, notes)
    if frames is None:
        frames = _occurrences(list(zip(videos, animals, keypoints, strict=True)))
    if keypoint_column is not None:
        return _pivoted(path, videos, animals, frames, keypoints, values_of(path, rows, columns)[:, 0])
    if all(map(_SLOT.fullmatch, columns)):
        return _side_by_side(path, header, rows, columns, videos, frames)
    found = from_array("", "", list(columns), frames, values_of(path, rows, columns))
    if "time" in map(key_of, header) and all(map(_KINOVEA.fullmatch, columns)):
        found = _from_kinovea(path, found, footage, notes)
    return labelled(found, videos, animals)


def _find_header(path: PathLike, rows: list[Row]) -> tuple[int, Columns, int | None]:
    """Its row, the keypoints' columns and, if there is a row for each point, the column that names its keypoint."""
    for number, header in enumerate(rows[:HEADER_ROWS]):
        keys = [key_of(re.sub(_UNIT + "$", "", cell[:LONGEST_NAME])) for cell in header]
        named = next((column for column, key in enumerate(keys) if _KEYPOINT.fullmatch(key)), None)
        if named is not None and {"x", "y"} <= set(keys):
            return number, {"": {FIELDS[key]: column for column, key in enumerate(keys) if key in FIELDS}}, named
        for spelling in _SPELLINGS:
            columns: Columns = {}
            for column, cell in enumerate(header):
                if match := len(cell) <= LONGEST_NAME and spelling.fullmatch(cell):
                    claim(path, columns, match["name"], match["field"], column)
            if any({X, Y} <= fields.keys() for fields in columns.values()):
                return number, with_positions(path, columns), None
    raise FootfallError(
        f"{path}: no keypoint columns were found. Give a file from DeepLabCut, SLEAP or Kinovea, or columns like "
        "nose_x, nose_y."
    )


def _cells(rows: list[Row], column: int | None) -> list[str]:
    return [row[column] if column is not None and column < len(row) else "" for row in rows]


def _labels(header: Row, rows: list[Row], pattern: re.Pattern[str]) -> list[str]:
    columns = [_cells(rows, column) for column, cell in enumerate(header) if pattern.fullmatch(key_of(cell))]
    return ["/".join(filter(None, cells)) for cells in zip(*columns, strict=True)] or [""] * len(rows)


def _occurrences(keys: list[tuple[object, ...]]) -> Array:
    """How often each key has come before."""
    counts, seen = np.empty(len(keys)), Counter[tuple[object, ...]]()
    for row, key in enumerate(keys):
        counts[row] = seen[key]
        seen[key] += 1
    return counts


def _pivoted(
    path: PathLike, videos: list[str], animals: list[str], frames: Array, keypoints: list[str], values: Array
) -> list[Instances]:
    """From a row for each point, with `values` (rows, 3). One that comes again on a frame is another animal's."""
    places = list(zip(videos, animals, frames.tolist(), strict=True))
    keypoints = _spelled_alike(keypoints, places)
    turns = _occurrences([(*place, name) for place, name in zip(places, keypoints, strict=True)])
    instances: dict[tuple[str, str, float, float], int] = {}
    rows = [instances.setdefault((*place, turn), len(instances)) for place, turn in zip(places, turns, strict=True)]
    names = {name: index for index, name in enumerate(dict.fromkeys(keypoints))}
    check_size(path, len(instances), len(names))
    table = np.full((len(instances), len(names), 3), np.nan)
    table[rows, [names[name] for name in keypoints]] = values
    own_videos, own_animals, own_frames, _ = zip(*instances, strict=True)
    return labelled(from_array("", "", list(names), np.array(own_frames), table), own_videos, own_animals)


def _spelled_alike(names: list[str], places: list[tuple[str, str, float]]) -> list[str]:
    """Each name in its commonest spelling, unless two spellings share a place and so are two keypoints."""
    keys = {name: unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in set(names)}
    commonest = {keys[name]: name for name, _ in reversed(Counter(names).most_common())}
    alike = [commonest[keys[name]] for name in names]
    return alike if len(set(zip(places, alike, strict=True))) == len(set(zip(places, names, strict=True))) else names


def _side_by_side(
    path: PathLike, header: Row, rows: list[Row], columns: Columns, videos: list[str], frames: Array
) -> list[Instances]:
    slots: dict[str, Columns] = defaultdict(dict)
    for name, fields in columns.items():
        slot, keypoint = _SLOT.findall(name)[0]
        slots[slot][keypoint] = fields
    names = list(next(iter(slots.values())))
    check_size(path, len(rows) * len(slots), len(names))
    values = [values_of(path, rows, {name: own.get(name, {}) for name in names}) for own in slots.values()]
    labels = [header.index(f"{slot}.track") if f"{slot}.track" in header else None for slot in slots]
    animals = [animal for column in labels for animal in _cells(rows, column)]
    found = from_array("", "", names, np.tile(frames, len(slots)), np.concatenate(values))
    return labelled(found, videos * len(slots), animals)


def _from_kinovea(path: PathLike, found: Instances, footage: Footage | None, notes: list[str]) -> Instances:
    """Kinovea exports pixels, or by default its own coordinates: from the picture's centre, with y up."""
    parts = [_KINOVEA.findall(name)[0] for name in found.names]
    short = [owner if point == "0" else point for owner, point in parts]
    names = tuple(name if short.count(name) == 1 else " ".join(part) for name, part in zip(short, parts, strict=True))
    centre = np.divide(footage.size, 2) if footage else np.zeros(2)
    remedy = "To be sure, set Kinovea to export in image space."
    if (found.points < -1).any():
        notes.append(f"{path}: the positions were taken as pixels from the picture's centre, with y up. {remedy}")
        return replace(found, names=names, points=centre + found.points * (1, -1))
    if footage is None or not (found.points > centre).any():
        notes.append(f"{path}: the positions were taken as pixels from the top left. {remedy}")
    return replace(found, names=names)
