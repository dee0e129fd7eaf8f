"""Marker files: TRC, CSV and C3D in, TRC out."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError, describe
from ..core.files import PathLike, write_text
from ..core.text import LARGEST, LONGEST_NAME, Row, read_table, read_text, to_number, to_numbers
from . import mocap_axes
from .take import Take, is_rate, rounded_rate

SUFFIXES = (".trc", ".c3d", ".csv", ".tsv", ".txt")
_LEAST_STEP = 1e-9  # of time or frame numbers; dividing by less overflows
_UNIT = r"\s*(?:[(\[]\s*(\w+)\s*[)\]])?"
_AXIS_LAST = re.compile(rf"(.+?)[\s_.:-]*([xyz]){_UNIT}", re.IGNORECASE)
_AXIS_FIRST = re.compile(rf"([xyz])[\s_.:-]+(.+?){_UNIT}", re.IGNORECASE)
_TIME = re.compile(rf"(?:time|t|seconds|timestamp)[\s_]*(m?s)?{_UNIT}", re.IGNORECASE)


@dataclass(frozen=True)
class Markers:
    """`points` (T, M, 3) as the file has them, with NaN gaps. `fps` and `units` are None where it does not say."""

    names: tuple[str, ...]
    points: Array
    fps: float | None
    units: str | None


def read_markers(path: PathLike) -> Markers:
    suffix = Path(path).suffix.lower()
    found = _read_c3d(path) if suffix == ".c3d" else _read_trc(path) if suffix == ".trc" else _read_csv(path)
    zeros = (found.points == 0).all(axis=-1)  # how some systems write a gap
    hidden = zeros | ~(np.abs(found.points) < LARGEST).all(axis=-1)
    if hidden.all():
        raise FootfallError(f"{path}: holds no marker positions. Export it again with its markers.")
    names = [name or f"Marker{number}" for number, name in enumerate(found.names, 1)]
    unique = tuple(name if name not in names[:index] else f"{name}.{index + 1}" for index, name in enumerate(names))
    fps = found.fps if found.fps and is_rate(found.fps) else None
    return Markers(unique, np.where(hidden[..., None], np.nan, found.points), fps, found.units)


def _is_data(row: Row) -> bool:
    try:
        return sum(np.isfinite(to_number(cell)) for cell in row) > 0
    except ValueError:
        return False


def _on_even_frames(path: PathLike, rows: list[Row], frames: Array, points: Array) -> Array:
    """`points` with NaN rows put in where the frame numbers or times skip some."""
    steps = np.diff(frames)
    if not len(steps) or not np.isfinite(steps).all():
        return points
    if (steps < _LEAST_STEP).any():
        line = rows[int(np.argmax(steps < _LEAST_STEP)) + 1].line
        raise FootfallError(f"{path}: time does not advance at line {line}. Sort the rows and remove repeated ones.")
    places = np.concatenate([[0], np.cumsum(np.maximum(np.rint(steps / np.median(steps)), 1))])
    if places[-1] > 10 * len(points):
        raise FootfallError(f"{path}: time jumps at line {rows[int(np.argmax(steps)) + 1].line}. Split the file there.")
    padded = np.full((int(places[-1]) + 1, *points.shape[1:]), np.nan)
    padded[places.astype(int)] = points
    return padded


def _rate(times: Array) -> float | None:
    """Frames a second from time stamps, which are often rounded and may skip frames."""
    steps = np.diff(times[np.isfinite(times)])
    if not len(steps) or np.median(steps) < _LEAST_STEP or steps.sum() < _LEAST_STEP:
        return None
    return rounded_rate(np.maximum(np.rint(steps / np.median(steps)), 1).sum() / steps.sum())


def _read_trc(path: PathLike) -> Markers:
    lines = read_text(path).split("\n")
    start = next((n for n, line in enumerate(lines[:20]) if line.strip('\t ,;"').lower().startswith("frame")), None)
    if start is None:
        raise FootfallError(f'{path}: has no "Frame#" line of marker names, so it is not a TRC file. Export it again.')
    if any(delimiter in lines[start] for delimiter in "\t,;"):
        rows = read_table(path)
    else:
        rows = [Row(line.split()) for line in lines]
        for number, row in enumerate(rows, 1):
            row.line = number
    above = [[cell for cell in row if cell] for row in rows if row and row.line <= start]
    stated = dict(zip(map(str.lower, above[-2]), above[-1], strict=False)) if len(above) > 1 else {}
    header, *rows = (row for row in rows if row and row.line > start)
    names = tuple(cell for cell in header[2:] if cell)
    rows = rows[1:] if rows and not _is_data(rows[0]) else rows
    values = to_numbers(path, rows, range(2 + 3 * len(names)))
    try:
        promised, fps = to_number(stated.get("numframes", "")), to_number(stated.get("datarate", ""))
    except ValueError:
        raise FootfallError(f"{path}: DataRate or NumFrames in its header is no number. Correct it.") from None
    if not rows or (len(rows) < promised and 1 < len(rows[-1]) < len(rows[0]) - 2):
        raise FootfallError(f"{path}: is cut short after {len(rows)} frames. Export it again.")
    points = _on_even_frames(path, rows, values[:, 0], values[:, 2:].reshape(len(rows), -1, 3))
    return Markers(
        names, points, fps if fps > 0 else _rate(values[:, 1]), mocap_axes.known_unit(stated.get("units", ""))
    )


def _columns(header: list[str]) -> tuple[dict[str, list[int]], str | None]:
    """The X, Y and Z column of each marker that has all three, and the unit if the header gives one."""
    for pattern, name_group in ((_AXIS_LAST, 1), (_AXIS_FIRST, 2)):
        found: dict[str, dict[str, int]] = {}
        units = None
        for column, cell in enumerate(header):
            if match := len(cell) <= LONGEST_NAME and pattern.fullmatch(cell):
                found.setdefault(match[name_group], {})[match[3 - name_group].lower()] = column
                units = units or mocap_axes.known_unit(match[3] or "")
        if whole := {name: [at[axis] for axis in "xyz"] for name, at in found.items() if len(at) == 3}:
            return whole, units
    return {}, None


def _header(rows: list[Row]) -> tuple[int, list[str]] | None:
    """The last header row and the column names, which may be spread over a row of markers and a row of axes."""
    for number, row in enumerate(rows[:30]):
        if _columns(row)[0]:
            return number, row
        if number and sum(cell.lower() == "z" for cell in row) > 1:
            marker, joined = "", []
            for column, cell in enumerate(row):
                above = rows[number - 1][column] if column < len(rows[number - 1]) else ""
                marker = above or marker
                joined.append(f"{marker} {cell}" if cell.lower() in ("x", "y", "z") else cell or above)
            return number, joined
    return None


def is_marker_table(path: PathLike) -> bool:
    """Whether a table holds 3D markers, as against 2D tracks."""
    return _header(read_table(path)) is not None


def _read_csv(path: PathLike) -> Markers:
    rows = read_table(path)
    number, header = _header(rows) or (0, [])
    markers, units = _columns(header)
    if not markers:
        raise FootfallError(f"{path}: has no 3D marker columns. Name them like HeadX, HeadY, HeadZ.")
    columns = [column for three in markers.values() for column in three]
    rows = rows[number + 1 :]
    if rows and not any(re.match(r"[-+.]?\d", cell) for cell in rows[0]):  # a row of units
        units = mocap_axes.known_unit("".join(rows[0][columns[0] : columns[0] + 1]).strip("[]()")) or units
        rows = rows[1:]
    if not rows:
        raise FootfallError(f"{path}: has a header but no frames. Export it again.")
    points, fps = to_numbers(path, rows, columns).reshape(len(rows), -1, 3), None
    clock = next(((column, match) for column, cell in enumerate(header) if (match := _TIME.fullmatch(cell))), None)
    counter = next((column for column, cell in enumerate(header) if cell.lower().startswith("frame")), None)
    if clock:
        milliseconds = "ms" in (clock[1][1], clock[1][2])
        fps = _rate(to_numbers(path, rows, [clock[0]])[:, 0] / (1000 if milliseconds else 1))
    order = counter if counter is not None else clock[0] if clock else None
    if order is not None:
        points = _on_even_frames(path, rows, to_numbers(path, rows, [order])[:, 0], points)
    return Markers(tuple(markers), points, fps, units)


def _read_c3d(path: PathLike) -> Markers:
    try:
        import c3d
    except ImportError as error:
        raise FootfallError(f"{path}: reading C3D needs the c3d package. Install it, or export as TRC.") from error
    try:
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about analog channels, which are of no use here
            reader = c3d.Reader(file)
            frames = np.array([points for _, points, _ in reader.read_frames(copy=True)], float)
            promised, fps = int(reader.frame_count), float(reader.point_rate)
            labels = [str(label).strip() for label in reader.point_labels] if reader.get("POINT:LABELS") else []
            unit = reader.get("POINT:UNITS")
            units = mocap_axes.known_unit(unit.string_value.strip().partition(" ")[0]) if unit else None
    except OSError as error:
        raise FootfallError(describe(error)) from error
    except Exception as error:  # the c3d package checks little, so damage raises any kind
        raise FootfallError(
            f"{path}: its C3D header is damaged or contradicts itself ({error}). Export it again, or as TRC."
        ) from error
    if frames.ndim != 3 or len(frames) < promised - 1:
        raise FootfallError(f"{path}: promises {promised} frames but holds {len(frames)}. Export it again, or as TRC.")
    names = (labels + [""] * frames.shape[1])[: frames.shape[1]]
    return Markers(tuple(names), np.where(frames[..., 3:4] < 0, np.nan, frames[..., :3]), fps, units)


def write_trc(path: PathLike, take: Take) -> None:
    """Write the markers in the take's own units and axes."""
    count, rate = len(take), f"{take.fps:.6g}"
    values = (take.points @ mocap_axes.TO_Z_UP[take.up] / mocap_axes.METRES[take.units]).reshape(count, -1)
    names = [" ".join(name.split()) for name in take.names]
    lines = [
        f"PathFileType\t4\t(X/Y/Z)\t{' '.join(Path(path).name.split())}",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\tOrigDataStartFrame\tOrigNumFrames",
        f"{rate}\t{rate}\t{count}\t{len(names)}\t{take.units}\t{rate}\t1\t{count}",
        "Frame#\tTime\t" + "\t\t\t".join(names),
        "\t\t" + "\t".join(f"{axis}{number}" for number in range(1, len(names) + 1) for axis in "XYZ"),
        "",
    ]
    for frame, row in enumerate(values):
        lines.append(f"{frame + 1}\t{frame / take.fps:.6f}\t" + "\t".join(f"{value:.5f}" for value in row))
    write_text(path, "\n".join(lines) + "\n")
