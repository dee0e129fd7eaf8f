"""TRC, the table of Motion Analysis and OpenSim."""

import re

import numpy as np

from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.text import Row, check_cells, read_table, read_text, to_number, to_numbers
from .. import mocap_axes
from .model import Markers, on_even_frames, rate_of


def read_trc(path: PathLike) -> Markers:
    rows, start = _rows(path)
    above = [[cell for cell in row if cell] for row in rows if row.line <= start]
    stated = dict(zip(map(str.lower, above[-2]), above[-1], strict=False)) if len(above) > 1 else {}
    try:
        promised, fps, count = (to_number(stated.get(key, "")) for key in ("numframes", "datarate", "nummarkers"))
    except ValueError:
        raise FootfallError(f"{path}: DataRate, NumFrames or NumMarkers is no number. Correct its header.") from None
    header, *rows = [row for row in rows if row.line > start] or [Row()]
    if rows and not _is_data(rows[0]):  # X1, Y1, Z1, ...
        count = sum(map(bool, rows.pop(0))) // 3 or count
    if not rows or (len(rows) < promised and 1 < len(rows[-1]) < len(rows[0]) - 2):
        raise FootfallError(f"{path}: is cut short after {len(rows)} frames. Export it again.")
    names = _names(path, header[2:], count, (max(map(len, rows)) - 2) // 3)
    values = to_numbers(path, rows, range(2 + 3 * len(names)))
    points = on_even_frames(path, rows, values[:, 0], values[:, 2:].reshape(len(rows), len(names), 3))
    notes = []
    if len(points) < promised - 1:  # exporters disagree by one
        notes.append(
            f"{path}: its header promises {promised:.0f} frames, but it holds {len(rows)}. It may be cut short."
        )
    units = mocap_axes.known_unit(stated.get("units", ""))
    return Markers(names, points, fps if fps > 0 else rate_of(values[:, 1]), units, tuple(notes))


def _rows(path: PathLike) -> tuple[list[Row], int]:
    """The rows that are not empty, and how many lines come before that of the names."""
    text = read_text(path)
    check_cells(path, text.count("\n"))
    lines = text.split("\n")
    start = next((n for n, line in enumerate(lines[:20]) if line.strip('\t ,;"').lower().startswith("frame")), None)
    if start is None:
        raise FootfallError(f'{path}: has no "Frame#" line of marker names, so it is not a TRC file. Export it again.')
    if any(delimiter in lines[start] for delimiter in "\t,;"):
        # The format has no quoting, so a lone quote in a name must not swallow the names after it.
        return read_table(path, quoting="\t" not in lines[start]), start
    rows = [Row(word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)) for line in lines]
    for number, row in enumerate(rows, 1):
        row.line = number
    return [row for row in rows if row], start


def _names(path: PathLike, cells: list[str], stated: float, filled: int) -> tuple[str, ...]:
    """A name for each marker, perhaps blank. The header states `stated` of them, or NaN; the rows have `filled`."""
    names = [cell for cell in cells if cell]
    count = int(min(stated, filled)) if stated >= 0 else filled
    if not any(cell for column, cell in enumerate(cells) if column % 3):  # each stands over its X
        count = max(count, *(column // 3 + 1 for column, cell in enumerate(cells) if cell), 0)
        return tuple([*cells[::3], *[""] * count][:count])
    if len(names) not in (count, stated):
        raise FootfallError(
            f"{path}: has {len(names)} names for {count} markers, so it is unclear which is whose. "
            "Give each marker one name without spaces."
        )
    return tuple(names)


def _is_data(row: Row) -> bool:
    try:
        return any(np.isfinite([to_number(cell) for cell in row]))
    except ValueError:
        return False
