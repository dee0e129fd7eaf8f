"""Markers as CSV: the exports of OptiTrack Motive and Vicon Nexus, and tables with columns such as HeadX."""

import itertools
import re
from dataclasses import dataclass, replace

from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.text import LONGEST_NAME, Row, read_table, to_number, to_numbers
from .. import mocap_axes
from .model import Markers, on_even_frames, rate_of

_HEADER_ROWS = 30
_UNIT = r"\s*(?:[(\[]\s*(\w+)\s*[)\]])?"
_AXIS_LAST = re.compile(rf"(.+?)[\s_.:-]*([xyz]){_UNIT}", re.IGNORECASE)
_AXIS_FIRST = re.compile(rf"([xyz])[\s_.:-]+(.+?){_UNIT}", re.IGNORECASE)
_TIME = re.compile(rf"(?:time|t|seconds|timestamp)[\s_]*(m?s)?{_UNIT}", re.IGNORECASE)
_MILLISECONDS = ("ms", "msec", "milliseconds")
# The first of these that a Motive take has is read: what was measured comes before what Motive solved from it.
_MOTIVE_KINDS = ("marker", "rigid body marker", "bone marker", "bone", "rigid body")
_NEXUS_SECTIONS = ("trajectories", "devices", "joints", "model outputs", "segments", "events", "gait cycle parameters")


@dataclass(frozen=True)
class _Layout:
    """`header` names the columns of `rows`. `markers` are each name with its X, Y and Z column."""

    header: list[str]
    rows: list[Row]
    markers: list[tuple[str, list[int]]]
    units: str | None = None
    fps: float | None = None
    customary_up: str = "Z"


def is_marker_table(path: PathLike) -> bool:
    """Whether a table holds 3D markers, as against 2D tracks."""
    return _layout(path, read_table(path)) is not None


def read_csv(path: PathLike) -> Markers:
    layout = _layout(path, read_table(path))
    if layout is None or not layout.markers:
        raise FootfallError(f"{path}: has no 3D marker columns. Name them like HeadX, HeadY, HeadZ.")
    header, rows, units, fps = layout.header, layout.rows, layout.units, layout.fps
    columns = [column for _, three in layout.markers for column in three]
    if rows and not any(re.match(r"[-+.]?\d", cell) for cell in rows[0]):  # a row of units
        units = mocap_axes.known_unit("".join(rows[0][columns[0] : columns[0] + 1]).strip("[]()")) or units
        rows = rows[1:]
    if not rows:
        raise FootfallError(f"{path}: has a header but no frames. Export it again.")
    points = to_numbers(path, rows, columns).reshape(len(rows), -1, 3)
    clock = next(((column, match) for column, cell in enumerate(header) if (match := _TIME.fullmatch(cell))), None)
    counter = next((column for column, cell in enumerate(header) if cell.lower().startswith("frame")), None)
    if clock:
        milliseconds = any((unit or "").lower() in _MILLISECONDS for unit in clock[1].groups())
        fps = rate_of(to_numbers(path, rows, [clock[0]])[:, 0] / (1000 if milliseconds else 1)) or fps
    order = counter if counter is not None else clock[0] if clock else None
    if order is not None:
        points = on_even_frames(path, rows, to_numbers(path, rows, [order])[:, 0], points)
    return Markers(tuple(name for name, _ in layout.markers), points, fps, units, customary_up=layout.customary_up)


def _layout(path: PathLike, rows: list[Row]) -> _Layout | None:
    return _motive(path, rows) or _nexus(path, rows) or _plain(rows)


def _motive(path: PathLike, rows: list[Row]) -> _Layout | None:
    """A line of settings; then rows with each column's kind, name, ID and quantity; then the axes."""
    top = [[cell.casefold() for cell in row] for row in rows[:_HEADER_ROWS]]
    kinds = next((number for number, row in enumerate(top) if set(row[2:]) & set(_MOTIVE_KINDS)), len(top))
    axes = next((number for number in range(kinds + 3, len(top)) if "position" in top[number - 1]), None)
    if axes is None:
        return None
    stated = {key: value for row in top[:kinds] for key, value in itertools.pairwise(row)}
    columns = list(zip(top[kinds], rows[kinds + 1], top[axes - 1], top[axes], strict=False))
    for wanted in _MOTIVE_KINDS:
        chosen = (wanted, "position")
        markers, _ = _columns([f"{name} {axis}" * ((kind, what) == chosen) for kind, name, what, axis in columns])
        if markers:
            break
    if wanted == "bone" and stated.get("coordinate space") == "local":
        raise FootfallError(f"{path}: has only bones, each relative to its parent. Export it with global coordinates.")
    # A ghost or a reflection has no label. They are kept only where nothing has one.
    markers = [marker for marker in markers if not marker[0].casefold().startswith("unlabeled")] or markers
    units, fps = mocap_axes.known_unit(stated.get("length units", "")), _rate(stated.get("export frame rate", ""))
    return _Layout(rows[axes], rows[axes + 1 :], markers, units, fps, customary_up="Y")


def _nexus(path: PathLike, rows: list[Row]) -> _Layout | None:
    """Sections, each of a title, a rate and a table. Forces and joint angles have X, Y and Z too."""
    titles = {
        number: row[0].casefold()
        for number, row in enumerate(rows)
        if row[0].casefold() in _NEXUS_SECTIONS and not any(row[1:]) and _is_rate_row(rows, number + 1)
    }
    if not titles:
        return None
    start = next((number for number, title in titles.items() if title == "trajectories"), None)
    if start is None:
        raise FootfallError(f"{path}: has no Trajectories section, which holds the markers. Export it with them.")
    layout = _plain(rows[start + 2 : min((number for number in titles if number > start), default=len(rows))])
    return layout and replace(layout, fps=_rate(rows[start + 1][0]))


def _is_rate_row(rows: list[Row], number: int) -> bool:
    return number < len(rows) and _rate(rows[number][0]) is not None and not any(rows[number][1:])


def _rate(cell: str) -> float | None:
    try:
        return value if (value := to_number(cell)) > 0 else None
    except ValueError:
        return None


def _plain(rows: list[Row]) -> _Layout | None:
    """The names of the columns stand in one row, or in a row of markers over a row of axes."""
    for number, row in enumerate(rows[:_HEADER_ROWS]):
        header: list[str] = row
        if number and sum(cell.lower() == "z" for cell in row) > 1:
            marker, header = "", []
            for cell, above in zip(row, [*rows[number - 1], *[""] * len(row)], strict=False):
                marker = above or marker
                header.append(f"{marker} {cell}" if cell.lower() in ("x", "y", "z") else cell or above)
        markers, units = _columns(header)
        if markers:
            return _Layout(header, rows[number + 1 :], markers, units)
    return None


def _columns(header: list[str]) -> tuple[list[tuple[str, list[int]]], str | None]:
    """The markers that have all three columns, and the unit if the header gives one. A name may come twice."""
    for pattern, name_group in ((_AXIS_LAST, 1), (_AXIS_FIRST, 2)):
        found: dict[str, dict[str, list[int]]] = {}
        units = None
        for column, cell in enumerate(header):
            if match := len(cell) <= LONGEST_NAME and pattern.fullmatch(cell):
                axes = found.setdefault(match[name_group], {axis: [] for axis in "xyz"})
                axes[match[3 - name_group].lower()].append(column)
                units = units or mocap_axes.known_unit(match[3] or "")
        if whole := [
            (name, list(three)) for name, axes in found.items() for three in zip(*axes.values(), strict=False)
        ]:
            return whole, units
    return [], None
