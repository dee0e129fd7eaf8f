"""What a batch does: one `footfall` command for each clip of a folder or a CSV."""

import os
import re
import shlex
import subprocess
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import FootfallError
from ..core.files import PathLike, is_hidden, refuse_overwrite
from ..core.text import read_table
from ..io.footage.formats import VIDEO_SUFFIXES, is_picture

FORMATS = ("blend", "glb", "fbx", "bvh")
SUMMARY = "summary.csv"
SPARE_SUMMARY = "summary-latest.csv"  # while another program holds the summary
_OPTION_COLUMNS = ("box", "frames", "keys", "fps")
_RIG_COLUMNS = ("poses", "method")
_PATH_COLUMNS = ("file", "masks", "rig")
_DEVICE = re.compile(r"^(con|prn|aux|nul|(?:com|lpt)[0-9¹²³])(?= *(?:\.|$))", re.IGNORECASE)  # no file on Windows


@dataclass(frozen=True)
class Task:
    """One clip. `arguments` follow `footfall`, read `inputs` (the footage first) and write `output` in `folder`."""

    name: str
    arguments: tuple[str, ...]
    inputs: tuple[str, ...]
    folder: Path
    output: Path

    @property
    def command(self) -> str:
        """As typed in this system's shell."""
        words = ["footfall", *self.arguments]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def plan_batch(
    source: PathLike, out: PathLike, rig: PathLike | None = None, file_format: str = "blend", each: Sequence[str] = ()
) -> list[Task]:
    """`analyze` for each clip, or `animate` where it has a rig. `each` are options for every command."""
    source, out = Path(os.path.abspath(source)), Path(os.path.abspath(out))
    if file_format not in FORMATS:
        raise FootfallError(f'"{file_format}" is no output format. Choose from: {", ".join(FORMATS)}.')
    if rig and not os.path.isfile(rig):
        raise FootfallError(f"{rig}: no such rig file. Check the path.")
    if any(word.partition("=")[0] == "--out" for word in each):
        raise FootfallError("Each clip gets an output of its own. Give --out before --each.")
    if source.suffix.lower() in VIDEO_SUFFIXES and not source.is_dir():
        raise FootfallError(f"{source}: a batch takes a folder or a CSV of clips. Give the folder that holds it.")
    for written in (out, out / SUMMARY, out / SPARE_SUMMARY):
        refuse_overwrite(written, source)
    rows = _list_folder(source, out) if os.path.isdir(source) else _list_table(source)
    if not rows:
        raise FootfallError(f"{source}: there are no clips in it. Give videos, GIFs or folders of pictures.")
    tasks, taken = [], {SUMMARY, SPARE_SUMMARY}
    for row in rows:
        name = _free_name(row.get("name") or Path(row["file"]).stem, taken)
        refuse_overwrite(out / name, row["file"], Path(row["file"]).parent)
        tasks.append(_task(name, {"rig": os.path.abspath(rig), **row} if rig else row, out / name, file_format, each))
    return tasks


def _list_folder(folder: Path, out: Path) -> list[dict[str, str]]:
    def is_clip(path: Path) -> bool:
        if not path.is_dir():
            return path.suffix.lower() in VIDEO_SUFFIXES
        return path != out and sum(is_picture(inner.name) and not is_hidden(inner.name) for inner in path.glob("*")) > 1

    return [{"file": str(path)} for path in sorted(folder.iterdir()) if not is_hidden(path.name) and is_clip(path)]


def _list_table(path: Path) -> list[dict[str, str]]:
    rows = read_table(path)
    start = next((number for number, row in enumerate(rows) if "file" in map(str.casefold, row)), None)
    if start is None:
        raise FootfallError(f'{path}: there is no "file" column. Name the columns in the first row.')
    header, listed = [re.split(r"[(\[]", cell.casefold())[0].strip() for cell in rows[start]], []  # without a unit
    for column in ("name", *_PATH_COLUMNS, *_OPTION_COLUMNS, *_RIG_COLUMNS):
        if header.count(column) > 1:
            raise FootfallError(f'{path}: has the column "{column}" twice. Remove one.')
    for row in rows[start + 1 :]:
        cells = {column: cell for column, cell in zip(header, row, strict=False) if cell}
        if "file" not in cells or any(row[len(header) :]):
            raise FootfallError(
                f"{path}: line {row.line} has no file, or more cells than the header. Put quotes around a box."
            )
        for column in cells.keys() & _PATH_COLUMNS:
            cells[column] = os.path.abspath(path.parent / cells[column].replace("\\", "/"))
        listed.append(cells)
    return listed


def _free_name(wanted: str, taken: set[str]) -> str:
    """A folder name that is safe on every system and differs from the others by more than case."""
    letters = unicodedata.normalize("NFC", wanted)[:60]  # macOS stores ü as u and a mark
    kept = (letter if unicodedata.category(letter)[0] in "LMN" or letter in " .-" else "_" for letter in letters)
    name = stem = _DEVICE.sub(r"\1_", "".join(kept).strip(" .")) or "clip"
    count = 1
    while name.casefold() in taken:
        count += 1
        name = f"{stem}-{count}"
    taken.add(name.casefold())
    return name


def _task(name: str, row: dict[str, str], folder: Path, file_format: str, each: Sequence[str]) -> Task:
    animate = "rig" in row
    columns = (*_OPTION_COLUMNS, "masks", *(("rig", *_RIG_COLUMNS) if animate else ()))
    options = [f"--{column}={row[column]}" for column in columns if column in row]
    output = folder / (f"{name}.{file_format}" if animate else "analysis.json")
    verb, out = ("animate", output) if animate else ("analyze", folder)
    inputs = tuple(row[column] for column in _PATH_COLUMNS if column in row)
    return Task(name, (verb, row["file"], *each, *options, f"--out={out}"), inputs, folder, output)
