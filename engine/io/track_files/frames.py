"""Which frame each row of a table is on."""

import re

import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.text import LONGEST_NAME, Row, to_numbers
from ..footage.limits import MAX_FRAMES
from ..footage.model import Footage

# Headers, in lower case and with letters and digits only.
_FROM_ZERO = re.compile(r"frameidx|index|idx|unnamed0|")  # SLEAP's, and the index that pandas writes
_NUMBER = re.compile(r"(video|image|img|n|no|num)?(frames?|frm)(idx|index|i|id|n|no|nr|num|number|count)?|slice")
_PICTURE = re.compile(r"(image|img|picture|file)(name|file|path)?")
_TIME = re.compile(r"(?:time|t|timestamp|seconds)(?:in)?(s|sec|seconds|ms|msec|milliseconds)?")


def key_of(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell[:LONGEST_NAME].casefold())


def picture_number(label: str) -> float | None:
    """12 for a name such as img012.png."""
    picture = re.fullmatch(r".*?(\d+)\.[a-z]{3,4}", label[-LONGEST_NAME:], re.IGNORECASE)
    return float(picture[1]) if picture else None


def frame_numbers(path: PathLike, rows: list[Row], column: int) -> Array:
    """A column of whole numbers, or of the names of numbered pictures."""
    pictures = [picture_number("".join(row[column : column + 1])) for row in rows]
    frames = to_numbers(path, rows, [column])[:, 0] if None in pictures else np.array(pictures)
    if (wrong := ~((frames >= 0) & (frames == np.floor(frames)))).any():
        raise FootfallError(
            f"{path}: line {rows[int(wrong.argmax())].line} has no usable frame number. Give whole numbers from 0."
        )
    return frames


def find_frames(
    path: PathLike, header: Row, rows: list[Row], footage: Footage | None, notes: list[str]
) -> Array | None:
    """The frame of each row, counted from 0; None if no column tells. What had to be guessed is added to `notes`."""
    keys = [key_of(cell) for cell in header]

    def column_of(pattern: re.Pattern[str], among: list[str] = keys) -> int | None:
        return next((column for column, key in enumerate(among) if pattern.fullmatch(key)), None)

    if (column := column_of(_NUMBER)) is not None:
        frames = frame_numbers(path, rows, column)
        return (
            frames if _FROM_ZERO.fullmatch(keys[column]) else _from_zero(path, header[column], frames, footage, notes)
        )
    if (column := column_of(_PICTURE)) is not None:
        numbers = {picture_number("".join(row[column : column + 1])) for row in rows}
        if len(numbers) > 1 and None not in numbers:
            return _from_zero(path, header[column], frame_numbers(path, rows, column), footage, notes)
    if (column := column_of(_TIME)) is not None and (times := _times(path, rows, column)) is not None:
        unit = _TIME.findall(keys[column])[0]
        return _at_times(path, times, (1e-3,) if unit[:1] == "m" else (1.0,) if unit else (1.0, 1e-3), footage, notes)
    counts = all(row[0].isdecimal() for row in rows)
    if counts and column_of(_FROM_ZERO, keys[:1]) is not None:
        frames = frame_numbers(path, rows, 0)
        if np.array_equal(frames, np.arange(len(rows))):
            return None  # it only numbers the rows, which may be of several animals
        notes.append(f'{path}: its first column was taken as the frame, counted from 0. To be sure, name it "frame".')
        return frames
    if counts and not keys[0].endswith(("x", "y")) and len({row[0] for row in rows}) == len(rows) > 1:
        notes.append(f'{path}: each row was taken as the next frame. If "{header[0][:40]}" is the frame, name it so.')
    return None


def _from_zero(path: PathLike, name: str, frames: Array, footage: Footage | None, notes: list[str]) -> Array:
    """Whether they count from 0 or 1 is decided for the whole file, so that its animals stay in step."""
    if frames.min() == 0:
        return frames
    if footage is not None and frames.max() == len(footage):
        return frames - 1
    base = int(frames.min() == 1)
    notes.append(
        f'{path}: "{name}" starts at {frames.min():.0f}, so it may count from 0 or 1. It was read '
        f"as counting from {base}; if the points are a frame off, add an empty row for frame {1 - base}."
    )
    return frames - base


def _times(path: PathLike, rows: list[Row], column: int) -> Array | None:
    """None for dates and clock times, and for a column that says nothing."""
    try:
        times = to_numbers(path, rows, [column])[:, 0]
    except FootfallError:
        return None
    return times if np.isfinite(times).all() and np.ptp(times) > 1e-9 else None


def _at_times(
    path: PathLike, times: Array, units: tuple[float, ...], footage: Footage | None, notes: list[str]
) -> Array:
    """`units` are the seconds that one unit of `times` may be."""
    distinct, places = np.unique(times, return_inverse=True)
    step = max(float(np.median(np.diff(distinct))), 1e-9)
    if footage is not None and distinct[0] >= 0:
        for unit in units:
            if step * unit > 0.75 / footage.fps and distinct[-1] * unit < footage.times[-1] + 1 / footage.fps:
                return np.rint(np.interp(times * unit, footage.times, np.arange(len(footage))))
    counts = np.concatenate([[0], np.cumsum(np.maximum(np.rint(np.diff(distinct) / step), 1))])
    first = round(distinct[0] * counts[-1] / np.ptp(distinct))
    if not 0 <= first < (MAX_FRAMES if footage is None else len(footage)):
        first = 0
    if footage is not None:
        notes.append(
            f"{path}: its times do not fit the footage's rate and length, so a step of {step:.4g} was taken as one "
            f'frame, from frame {first + 1} on. If that is wrong, add a "frame" column.'
        )
    return (first + counts)[places]
