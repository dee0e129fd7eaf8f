"""The library file, and building one from an index."""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core import codec
from ..core.errors import FootfallError
from ..core.files import PathLike, read_bytes, write_bytes
from ..core.progress import Progress, silent
from ..core.text import Row, read_table, to_number
from ..io.take import ROLES, Reading, Take
from . import roles
from .model import Library, LibraryClip
from .root_frame import root_frame_of
from .takes import looped, read_take
from .validation import is_whole

VERSION = 1
_COLUMNS = ("file", "subject", "gait", "speed")


@dataclass(frozen=True)
class Entry:
    """A file to add, and its labels. `speed` is in metres a second; `action` names one of a rig file's."""

    path: str
    subject: str
    gait: str
    speed: float | None = None
    reading: Reading = Reading()
    action: str = ""


def load(path: PathLike) -> Library:
    data, source = read_bytes(path), f"{path}: the library"
    stored = codec.loads(dict[str, Library], data, VERSION, source) if data.startswith(b"PK") else {}
    if "library" not in stored:
        raise FootfallError(f"{path}: is not a Footfall library. Choose one, or build one from an index of clips.")
    if broken := [clip.name for clip in stored["library"].clips if not is_whole(clip)]:
        raise FootfallError(f'{path}: the clip "{broken[0][:60]}" is damaged. Build the library again.')
    return stored["library"]


def save(path: PathLike, library: Library) -> None:
    write_bytes(path, codec.dumps({"library": library}, VERSION))


def is_index(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".csv" and any(
        "file" in map(str.casefold, row) for row in read_table(path)[:20]
    )


def gait_in(name: str) -> str:
    """The gait that a file's or an action's name mentions, or else the name."""
    found = re.search("walk|trot|canter|gallop|amble|pace|bound|hop|jump|run|idle|fly|swim", name, re.IGNORECASE)
    return found[0].lower() if found else name


def read_index(path: PathLike, reading: Reading | None = None) -> list[Entry]:
    """The rows of a table with the columns file, subject, gait and speed; paths are relative to it.

    Optional columns `units`, `up`, `fps` and one for each role overrule `reading` for their row; `action` goes with
    a rig file.
    """
    rows = read_table(path)
    start = next((number for number, row in enumerate(rows) if "file" in map(str.casefold, row)), 0)
    header = [cell.casefold().partition("(")[0].strip().replace(" ", "_") for cell in rows[start]]
    if missing := [column for column in _COLUMNS[:3] if column not in header]:
        raise FootfallError(f"{path}: has no column {', '.join(missing)}. Its header must be {','.join(_COLUMNS)}.")
    if twice := [column for column in _COLUMNS if header.count(column) > 1]:
        raise FootfallError(f"{path}: has the column {twice[0]} twice. Remove one.")
    entries = [_entry(Path(path), row, header, reading or Reading()) for row in rows[start + 1 :] if row != rows[start]]
    if not entries:
        raise FootfallError(f"{path}: lists no clips. Add a row for each mocap file.")
    return entries


def _entry(index: Path, row: Row, header: list[str], reading: Reading) -> Entry:
    cells = {column: cell for column, cell in zip(header, row, strict=False) if cell}
    if any(row[len(header) :]):
        raise FootfallError(f"{index}: line {row.line} has more cells than the header. Write decimals like 1.5.")
    if missing := [column for column in _COLUMNS[:3] if column not in cells]:
        raise FootfallError(f"{index}: line {row.line} has no {missing[0]}. Fill it in, or remove the line.")

    def number(column: str) -> float | None:
        try:
            value = to_number(cells.get(column, "").replace(",", "."))
        except ValueError:
            value = -1.0
        if value < 0 or np.isinf(value):
            raise FootfallError(f'{index}: line {row.line} has the {column} "{cells[column]}". Write it like 1.5.')
        return None if np.isnan(value) else value

    file = index.parent / cells["file"]
    file = file if os.path.exists(file) else index.parent / cells["file"].replace("\\", "/")
    if not os.path.isfile(file):
        raise FootfallError(
            f"{index}: line {row.line} names {file}, which is missing. Paths start at the index's folder."
        )
    own = Reading(
        cells.get("units", "").lower() or reading.units,
        cells.get("up", "").upper().lstrip("+") or reading.up,
        number("fps") or reading.fps,
        reading.roles | {role: cells[role] for role in ROLES if role in cells},
    )
    return Entry(str(file), cells["subject"], cells["gait"], number("speed"), own, cells.get("action", ""))


def read_clips(entries: Sequence[Entry], notes: list[str], progress: Progress = silent) -> list[LibraryClip]:
    """Clips named after their files; files of one name also get their folder's."""
    clips, stems = [], [Path(entry.path).stem for entry in entries]
    for number, entry in enumerate(entries):
        progress(number / len(entries), "Reading mocap")
        file = Path(entry.path)
        namesakes = {other.path for other, stem in zip(entries, stems, strict=True) if stem == file.stem}
        name = file.stem if len(namesakes) == 1 else f"{file.parent.name}/{file.name}"
        clips.append(make_clip(name, entry.subject, entry.gait, entry.speed, read_take(file, entry.reading, notes)))
        measured = float(np.median(root_frame_of(clips[-1].take).speed)) if entry.speed else 0.0
        if entry.speed and not 0.5 < measured / entry.speed < 2:
            notes.append(f"{file}: is labelled {entry.speed:g} m/s but moves at {measured:.2g}. Check speed and units.")
    return clips


def make_clip(name: str, subject: str, gait: str, speed: float | None, take: Take) -> LibraryClip:
    subject, gait = (unicodedata.normalize("NFC", " ".join(label.split())) for label in (subject, gait))
    if not subject or not gait:
        raise FootfallError(f"{name}: has no subject or no gait. Give both, such as Bella and trot.")
    return LibraryClip(name, subject, gait, speed, looped(take))


def with_clips(library: Library, clips: Sequence[LibraryClip]) -> Library:
    """`clips` added; one of the same name and subject is replaced. Labels that differ only in case become one."""
    held = {(clip.name, clip.subject): clip for clip in library.clips}
    subjects, gaits = ({label.casefold(): label for label in labels} for labels in (library.subjects, library.gaits))
    for clip in clips:
        subject = subjects.setdefault(clip.subject.casefold(), clip.subject)
        gait = gaits.setdefault(clip.gait.casefold(), clip.gait)
        name = clip.name
        if any(other.name == name and other.subject != subject for other in held.values()):
            name = f"{subject}/{name}"
        held[name, subject] = replace(clip, name=name, subject=subject, gait=gait)
    return Library(tuple(held.values()))


def without_clips(library: Library, names: Sequence[str]) -> Library:
    known = [clip.name for clip in library.clips]
    if missing := [name for name in names if name not in known]:
        raise FootfallError(f'The library has no clip "{missing[0]}". It has {roles.listed(known) or "none"}.')
    return Library(tuple(clip for clip in library.clips if clip.name not in names))
