"""The files of `footfall analyze`: masks, analysis.json and report.png."""

import json
import re
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.files import write_text
from ..core.progress import Progress, silent
from ..cycle import plots
from ..cycle.model import Analysis, Part
from ..io.footage.model import Footage
from ..io.footage.reader import read_frames
from ..io.pictures import contact_sheet, write_picture
from ..vision.model import Silhouettes

VERSION = 1
_COLUMNS, _ROWS, _CELL = 8, 4, (180, 135)


def write_report(
    folder: str, footage: Footage, silhouettes: Silhouettes, analysis: Analysis, progress: Progress = silent
) -> None:
    """analysis.json comes last, so that a folder which has it is complete."""
    with ThreadPoolExecutor(1) as pool:  # decoding the footage and encoding the masks each take a core
        picture = pool.submit(report_picture, footage, silhouettes, analysis)
        _write_masks(Path(folder, "masks"), silhouettes, progress)
        write_picture(Path(folder, "report.png"), picture.result())
    write_text(Path(folder, "analysis.json"), json.dumps(summary(footage, silhouettes, analysis), indent=1) + "\n")


def _write_masks(folder: Path, silhouettes: Silhouettes, progress: Progress) -> None:
    for frame in range(len(silhouettes)):
        progress(frame / len(silhouettes), "Writing masks")
        write_picture(folder / f"{frame + 1:05d}.png", silhouettes.mask(frame).view(np.uint8) * 255)
    for path in folder.iterdir():
        if re.fullmatch(r"\d{5}\.png", path.name) and int(path.stem) > len(silhouettes):
            path.unlink()  # of a longer clip that was analysed into this folder before


def summary(footage: Footage, silhouettes: Silhouettes, analysis: Analysis) -> dict[str, Any]:
    """What analysis.json holds. Frames count from 1 and ranges include both ends."""
    cycle = analysis.cycle
    main = (
        _part(cycle.main) if cycle.cyclic else {"range": None, "stride_frames": None, "symmetric": False, "twins": []}
    )
    spectrum = cycle.evidence.spectrum if cycle.evidence else None
    measured = {"travel": analysis.travel, "speed": analysis.speed, "rise": analysis.rise, "camera": analysis.camera}
    return {
        "version": VERSION,
        "footage": Path(footage.path).name,
        "frames": len(footage),
        "fps": footage.fps,
        "size": footage.size,
        "cyclic": cycle.cyclic,
        "reason": cycle.reason,
        **{name: main[name] for name in ("range", "stride_frames", "symmetric", "twins")},
        "key_frames": [key + 1 for key in cycle.keys],
        "faces": "right" if cycle.faces_right else "left",
        "parts": [_part(part) for part in cycle.parts],
        "cyclic_components": spectrum and [component + 1 for component in spectrum.pair],
        "correlations": spectrum and spectrum.correlations.round(3).tolist(),
        "warnings": [*footage.notes, *silhouettes.notes],
        "doubtful_frames": (np.flatnonzero(silhouettes.doubtful) + 1).tolist(),
        "repeated_frames": (np.flatnonzero(silhouettes.repeated) + 1).tolist(),
        "phase": cycle.phase.round(5).tolist(),
        **{name: None if values is None else values.round(5).tolist() for name, values in measured.items()},
    }


def _part(part: Part) -> dict[str, Any]:
    return {
        "range": [part.start + 1, part.stop],
        "gait": part.gait,
        "stride_frames": round(part.stride_frames, 3),
        "symmetric": part.symmetric,
        "key_frames": [key + 1 for key in part.keys],
        "twins": [[key + 1, twin + 1] for key, twin in part.twins],
    }


def report_picture(footage: Footage, silhouettes: Silhouettes, analysis: Analysis) -> Array:
    """The verdict, the plots, the key images, and a few strides with equal phases under each other."""
    cycle, width = analysis.cycle, _COLUMNS * _CELL[0]
    if cycle.cyclic:
        sheets = {"Key images": cycle.keys, "One stride a row, equal phases in a column": _equal_phases(analysis)}
    else:
        sheets = {"Silhouettes": np.linspace(0, len(footage) - 1, 3 * _COLUMNS).round().astype(int).tolist()}
    wanted = {frame for frames in sheets.values() for frame in frames}
    pictures = enumerate(read_frames(footage, min(wanted), max(wanted) + 1), min(wanted))
    cells = {frame: _cell(picture, silhouettes, analysis, frame) for frame, picture in pictures if frame in wanted}
    rows = [_text(line) for line in textwrap.wrap(f"{cycle.reason} {analysis.travel_text}", 170)]
    if analysis.plots:
        rows.append(np.hstack(list(analysis.plots.values())))
    for title, frames in sheets.items():
        rows += [_text(title), contact_sheet([cells[frame] for frame in frames], _COLUMNS)]
    return np.vstack(
        [cv2.copyMakeBorder(row, 0, 0, 0, width - row.shape[1], cv2.BORDER_CONSTANT, value=plots.PAPER) for row in rows]
    )


def _equal_phases(analysis: Analysis) -> list[int]:
    cycle = analysis.cycle
    frames = cycle.frames_of(cycle.main.gait)
    frames = frames[(frames >= cycle.main.start) & (frames < cycle.main.stop)]
    phase = cycle.phase[frames] - cycle.phase[frames[0]]
    strides = np.unique(np.linspace(0, max(0, int(phase[-1] + 1 / _COLUMNS) - 1), _ROWS).round())
    wanted = (strides[:, None] + np.arange(_COLUMNS) / _COLUMNS).ravel()
    return frames[np.abs(phase - wanted[:, None]).argmin(axis=1)].tolist()


def _cell(picture: Array, silhouettes: Silhouettes, analysis: Analysis, frame: int) -> Array:
    """The frame around the animal, with its outline."""
    centre, scale = np.array(silhouettes.size) / 2, min(np.divide(_CELL, silhouettes.size))
    if analysis.framing:
        centre, sizes = analysis.framing.centres[frame], analysis.framing.sizes
        if silhouettes.boxes[frame].any():
            centre = silhouettes.boxes[frame].reshape(2, 2).mean(axis=0)
        extents = np.percentile((silhouettes.boxes[:, 2:] - silhouettes.boxes[:, :2]) / sizes[:, None], 95, axis=0)
        scale = min(_CELL / np.maximum(1.15 * extents, 1.5)) / sizes[frame]
    shift = np.array(_CELL) / 2 - scale * centre
    soft = cv2.GaussianBlur(picture, (0, 0), 0.4 / scale) if scale < 0.7 else picture
    cell = cv2.warpAffine(soft, np.column_stack([np.eye(2) * scale, shift]), _CELL)
    if silhouettes.boxes[frame].any():
        outlines = cv2.findContours(silhouettes.crop(frame).view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
        placed = [(((line + silhouettes.boxes[frame, :2]) * scale + shift) * 16).astype(np.int32) for line in outlines]
        cv2.polylines(cell, placed, True, plots.COLOURS[0], 1, cv2.LINE_AA, 4)
    cv2.rectangle(cell, (0, 0), (10 * len(str(frame + 1)) + 6, 16), plots.PAPER, -1)
    plots.label(cell, str(frame + 1), (3, 13))
    return cell


def _text(line: str) -> Array:
    strip = np.full((24, _COLUMNS * _CELL[0], 3), plots.PAPER, np.uint8)
    plots.label(strip, line, (12, 17))
    return strip
