"""Text files and tables as people, Windows and spreadsheets save them: the one place for encodings and delimiters."""

import codecs
import csv
import io
import os
import re
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import Array
from .errors import FootfallError
from .files import PathLike, read_bytes, read_head

LARGEST = 1e15  # beyond it a number is damage or a system's sign for a gap, and its square overflows float32
LONGEST_NAME = 256  # of a column; matching patterns against a longer cell can take minutes
MOST_BYTES = 250_000_000  # of a text file; reading one takes ten times that in memory
MOST_CELLS = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;,|"  # in a tie the first wins: a comma may be a decimal one
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d*,\d+([eE][-+]?\d+)?")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "?"}


class Row(list[str]):
    """The cells of one row; `line` is its line in the file, counted from 1."""

    line = 0


def read_text(path: PathLike) -> str:
    """The text without a byte-order mark and with `\\n` line ends.

    What is not UTF-8, UTF-16 or UTF-32 is read in the system's code page on Windows, and as Windows-1252 elsewhere.
    """
    if os.path.isfile(path) and read_head(path) and (size := os.path.getsize(path)) > MOST_BYTES:
        raise FootfallError(
            f"{path}: has {size / 1e6:,.0f} MB, above the limit of {MOST_BYTES / 1e6:.0f} MB. Export a shorter part."
        )
    data = read_bytes(path)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("mbcs" if sys.platform == "win32" else "cp1252", "replace")
    text = text.rstrip("\x00\x1a").replace("\ufeff", "").replace("\u00a0", " ")
    if "\x00" in text:
        raise FootfallError(f"{path}: is not a text file. Export it as plain text (CSV, from a spreadsheet).")
    if not text.strip():
        raise FootfallError(f"{path}: is empty. Export it again.")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def is_unicode(path: PathLike) -> bool:
    """False for a text file in a code page, which `read_text` has to guess."""
    data = read_bytes(path)
    try:
        data.decode(_encoding(data))
    except UnicodeDecodeError:
        return False
    return True


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in others:
            return encoding
    return "utf-8"


def check_cells(path: PathLike, count: int) -> None:
    if count > MOST_CELLS:
        raise FootfallError(f"{path}: has more than the limit of {MOST_CELLS:,} values. Export a shorter part.")


def read_table(path: PathLike, quoting: bool = True) -> list[Row]:
    """Rows of trimmed cells, split at tabs, semicolons, commas or bars. Rows may differ in length.

    Empty rows, lines that start with `#` before the table, and columns that are empty throughout at the left or
    right edge are left out. A decimal comma becomes a point, unless commas are the delimiter. Without `quoting`,
    quotes are just dropped.
    """
    text = read_text(path)
    check_cells(path, text.count("\n") + max(map(text.count, _DELIMITERS)))
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE)
    for number, line in enumerate(lines):
        if (declared and number == 0) or re.match(r"\s*#(\s|#|$)", line):
            lines[number] = ""
        elif line.strip():
            break
    delimiter = declared[1] if declared else _delimiter(lines)
    text = "\n".join(lines) if quoting else "\n".join(lines).replace('"', "")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            row = Row(map(str.strip, cells))
            if delimiter != "," and "," in "".join(row):
                row = Row(cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in row)
            if any(row):
                row.line = reader.line_num
                rows.append(row)
    except csv.Error as error:
        raise FootfallError(f"{path}: line {reader.line_num} is no table row ({error}). Check its quotes.") from error
    if not rows:
        raise FootfallError(f"{path}: holds no table. Export it again.")
    _trim_columns(rows)
    return rows


def _delimiter(lines: list[str]) -> str:
    """The one that splits most lines into the same number of cells."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[:80] if line.strip()]

    def agreement(delimiter: str) -> tuple[int, int]:
        counts = Counter(line.count(delimiter) for line in sample if delimiter in line)
        return counts.total(), max(counts.values(), default=0)

    best = max(_DELIMITERS, key=lambda delimiter: sum(agreement(delimiter)))
    return best if agreement(best)[0] else ","


def _trim_columns(rows: list[Row]) -> None:
    first = min(next(column for column, cell in enumerate(row) if cell) for row in rows)
    spare = min(next(column for column, cell in enumerate(reversed(row)) if cell) - len(row) for row in rows)
    for row in rows:
        row[:] = row[first:-spare]


def to_number(cell: str) -> float:
    """A cell's value; NaN for an empty one and for words such as NA. Raises ValueError for other text."""
    cell = cell.strip().replace("\u2212", "-")
    return float("nan") if cell.casefold() in _MISSING else float(cell)


def sound_numbers(values: Any) -> Array:
    """Numbers or their text as an array, where no gap is allowed. Raises ValueError for a missing or absurd one."""
    try:
        numbers = np.asarray(values, float)
    except OverflowError:
        numbers = np.array(np.inf)
    if not (np.abs(numbers) < LARGEST).all():
        raise ValueError("a number that is missing or too large")
    return numbers


def to_numbers(path: PathLike, rows: Sequence[Row], columns: Sequence[int], percent: bool = False) -> Array:
    """(rows, columns) values, with NaN for missing and absurd ones. Text is an error that names its line.

    With `percent`, "95%" is 0.95.
    """
    check_cells(path, len(rows) * len(columns))  # a wide header over short rows
    values = np.empty((len(rows), len(columns)))
    for index, row in enumerate(rows):
        try:
            values[index] = [float(row[column]) for column in columns]
        except (ValueError, IndexError):
            values[index] = [_cell(path, row, column, percent) for column in columns]
    return np.where(np.abs(values) < LARGEST, values, np.nan)


def _cell(path: PathLike, row: Row, column: int, percent: bool) -> float:
    cell = row[column] if column < len(row) else ""
    try:
        return to_number(cell[:-1].replace(",", ".")) / 100 if percent and cell.endswith("%") else to_number(cell)
    except ValueError:
        raise FootfallError(
            f'{path}: line {row.line} has "{cell[:40]}" where a number belongs. Write it like 1234.5 or leave it out.'
        ) from None
