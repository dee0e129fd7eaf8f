"""Which columns of a table hold each keypoint."""

import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.text import Row, to_numbers
from .instances import check_size

X, Y, SCORE = range(3)
FIELDS = {"x": X, "y": Y} | dict.fromkeys(("likelihood", "score", "confidence", "conf", "prob", "p"), SCORE)

# keypoint -> X, Y or SCORE -> column
Columns = dict[str, dict[int, int]]


def claim(path: PathLike, columns: Columns, name: str, field: str, column: int) -> None:
    if columns.setdefault(name, {}).setdefault(FIELDS[field.casefold()], column) != column:
        raise FootfallError(f'{path}: "{name[:40]}" has two {field} columns. Rename or remove one.')


def with_positions(path: PathLike, columns: Columns) -> Columns:
    """Without the scores that belong to no keypoint."""
    for name, fields in columns.items():
        if (X in fields) != (Y in fields):
            raise FootfallError(
                f'{path}: "{name[:40]}" has only one of its x and y columns. Add the other, or remove it.'
            )
    return {name: fields for name, fields in columns.items() if X in fields}


def values_of(path: PathLike, table: list[Row] | Array, columns: Columns) -> Array:
    """(rows, keypoints, 3): x, y and score, from rows of text or from numbers."""
    check_size(path, len(table), len(columns))
    values = np.full((len(table), len(columns), 3), np.nan)
    for field in (X, Y, SCORE):
        keypoints = [index for index, fields in enumerate(columns.values()) if field in fields]
        own = [fields[field] for fields in columns.values() if field in fields]
        if isinstance(table, list):
            values[:, keypoints, field] = to_numbers(path, table, own, percent=field == SCORE)
        else:
            values[:, keypoints, field] = table[:, own]
    return values
