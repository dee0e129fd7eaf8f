"""2D keypoints from CSV files: DeepLabCut (predictions, labels, several animals), SLEAP, and flat tables."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike
from ..core.text import LONGEST_NAME, Row, read_table, to_numbers
from .footage.limits import MAX_FRAMES

_FIELDS = {"x": 0, "y": 1} | dict.fromkeys(("likelihood", "score", "confidence", "conf", "prob", "p"), 2)
_FIELD = f"({'|'.join(_FIELDS)})"
_COLUMN = re.compile(rf"(.+?)[\s._-]+{_FIELD}(?:\s*[(\[].*[)\]])?", re.IGNORECASE | re.DOTALL)
_FRAME_COLUMNS = ("frame", "frames", "frameidx", "frameindex", "framenumber", "frameno", "frameid")
_GROUP_COLUMNS = ("video", "track", "individual")
_HEADER_ROWS = 20

# Where each keypoint's x, y and confidence are: keypoint -> field -> column.
_Columns = dict[str, dict[int, int]]


@dataclass(frozen=True)
class Tracks:
    """`points` (N, K, 2) are pixels, x right and y down, on footage frames counted from 0; NaN where there is none.

    `confidence` (N, K) runs from 0 to 1 and is 0 in the gaps. The source says nothing about frames before `first`.
    """

    names: tuple[str, ...]
    points: Array
    confidence: Array
    first: int = 0

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True)
class _Seen:
    """One animal on just the rising `frames` that have a row. A file may hold thousands, each on a few late frames."""

    names: tuple[str, ...]
    frames: Array
    points: Array
    confidence: Array

    def on_all_frames(self) -> Tracks:
        shape = (self.frames[-1] + 1, len(self.names))
        points, confidence = np.full((*shape, 2), np.nan), np.zeros(shape)
        points[self.frames], confidence[self.frames] = self.points, self.confidence
        return Tracks(self.names, points, confidence, int(self.frames[0]))


def read_tracks(path: PathLike, individual: str | None = None) -> Tracks:
    """Read one animal's keypoints: `individual` (also a SLEAP track, or a video), or else the one seen most."""
    rows = read_table(path)
    coords = next((n for n, row in enumerate(rows[:_HEADER_ROWS]) if row[0].casefold() == "coords"), None)
    found = _read_flat(path, rows) if coords is None else _read_deeplabcut(path, rows, coords)
    if individual is not None and individual not in found:
        raise FootfallError(f'{path}: there is no "{individual}". Choose one of: {", ".join(found) or "none"}.')
    seen = {name: np.count_nonzero(tracks.confidence > 0.5) + tracks.confidence.any() for name, tracks in found.items()}
    chosen = individual if individual is not None else max(seen, key=seen.__getitem__, default="")
    if not seen.get(chosen):
        raise FootfallError(f"{path}: the table has no keypoint positions under its header. Export it again.")
    return found[chosen].on_all_frames()


def _read_deeplabcut(path: PathLike, rows: list[Row], coords: int) -> dict[str, _Seen]:
    header = {row[0].casefold(): row for row in rows[: coords + 1]}
    if "bodyparts" not in header:
        raise FootfallError(f'{path}: the "bodyparts" row is missing above "coords". Export it from DeepLabCut again.')
    animals: dict[str, _Columns] = defaultdict(dict)
    for column, (part, field) in enumerate(zip(header["bodyparts"], rows[coords], strict=False)):
        if field.casefold() in _FIELDS:
            animal = "".join(header.get("individuals", Row())[column : column + 1])
            _claim(path, animals[animal], part, field, column)
    index_width = min((min(fields.values()) for parts in animals.values() for fields in parts.values()), default=1)
    videos: dict[str, list[tuple[Row, float]]] = defaultdict(list)
    for row in rows[coords + 1 :]:
        # Labels are indexed by a picture, such as labeled-data/clip/img012.png, in one column or three.
        *folders, label = re.split(r"[/\\]", "/".join(row[:index_width]))
        picture = re.fullmatch(r".*?(\d+)\.[a-z]{3,4}", label[-LONGEST_NAME:], re.IGNORECASE)
        frame = float(picture[1]) if picture else float(to_numbers(path, [row], [index_width - 1])[0, 0])
        videos[folders[-1] if folders else ""].append((row, frame))
    return {
        "/".join(filter(None, (video if len(videos) > 1 else "", animal))): _gather(
            path, [row for row, _ in listed], np.array([frame for _, frame in listed]), parts
        )
        for video, listed in videos.items()
        for animal, parts in animals.items()
    }


def _read_flat(path: PathLike, rows: list[Row]) -> dict[str, _Seen]:
    for number, header in enumerate(rows[:_HEADER_ROWS]):  # noqa: B007
        parts: _Columns = {}
        for column, cell in enumerate(header):
            if named := len(cell) <= LONGEST_NAME and _COLUMN.fullmatch(cell):
                _claim(path, parts, named[1], named[2], column)
        if any({0, 1} <= fields.keys() for fields in parts.values()):
            break
    else:
        raise FootfallError(
            f"{path}: no keypoint columns were found. Give a DeepLabCut or SLEAP CSV, or columns like nose_x, nose_y."
        )
    keys = [re.sub(r"[\W_]", "", cell.casefold()) for cell in header]
    frame_column = next((column for column, key in enumerate(keys) if key in _FRAME_COLUMNS), None)
    grouping = [column for column, key in enumerate(keys) if key in _GROUP_COLUMNS]
    groups = defaultdict(list)
    for row in rows[number + 1 :]:
        if row != header:
            groups["/".join(row[column] for column in grouping if column < len(row))].append(row)
    found = {}
    for name, listed in groups.items():
        if frame_column is None:
            frames: Array = np.arange(len(listed), dtype=float)
        else:
            frames = to_numbers(path, listed, [frame_column])[:, 0]
            if keys[frame_column] != "frameidx" and frames.min() == 1:  # SLEAP's frame_idx always counts from 0
                frames -= 1
        found[name] = _gather(path, listed, frames, parts)
    return found


def _claim(path: PathLike, parts: _Columns, part: str, field: str, column: int) -> None:
    if parts.setdefault(part, {}).setdefault(_FIELDS[field.casefold()], column) != column:
        raise FootfallError(f'{path}: "{part[:40]}" has two {field} columns. Rename or remove one.')


def _gather(path: PathLike, rows: list[Row], frames: Array, parts: _Columns) -> _Seen:
    """One row for each frame. Where a frame has several rows, the most confident one counts."""
    wrong = ~((frames >= 0) & (frames < MAX_FRAMES) & (frames == np.floor(frames)))
    if wrong.any():
        raise FootfallError(
            f"{path}: line {rows[int(wrong.argmax())].line} has no usable frame number. "
            f"Give whole numbers from 0 to {MAX_FRAMES - 1}."
        )
    for name, fields in parts.items():
        if (0 in fields) != (1 in fields):
            raise FootfallError(
                f'{path}: "{name[:40]}" has only one of its x and y columns. Add the other, or remove it.'
            )
    parts = {name: fields for name, fields in parts.items() if 0 in fields}
    xy = to_numbers(path, rows, [fields[axis] for fields in parts.values() for axis in (0, 1)])
    xy = xy.reshape(len(rows), len(parts), 2)
    scores = np.ones(xy.shape[:2])
    scored = [index for index, fields in enumerate(parts.values()) if 2 in fields]
    scores[:, scored] = to_numbers(path, rows, [fields[2] for fields in parts.values() if 2 in fields])
    scores = np.nan_to_num(scores, nan=1.0).clip(0, 1)  # a point that a person placed has no score
    scores[np.isnan(xy).any(axis=2)] = 0
    xy[scores == 0] = np.nan
    order = np.argsort(-scores.sum(axis=1), kind="stable")
    places, best = np.unique(frames[order].astype(int), return_index=True)
    return _Seen(tuple(parts), places, xy[order[best]], scores[order[best]])
