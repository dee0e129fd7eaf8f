"""What a herd leaves in a folder: sprites, a sheet, an animated preview, numbered animals and cycle.json."""

import json
import re
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.files import refuse_overwrite, write_text
from ..core.progress import Progress, silent
from ..geometry.raster import over
from ..herd.edits import ordering_of
from ..herd.flipbook import Flipbook
from ..herd.model import CycleTiming, Herd
from ..herd.sprites import loop_phases
from ..io.gif import write_gif
from ..io.pictures import write_picture

VERSION = 1
_USED, _LEFT_OUT = (90, 220, 60), (40, 130, 255)
_PAPER = (236, 228, 220)


def overview(herd: Herd, longest: int = 1400) -> Array:
    """The BGR picture with every animal outlined and numbered: green in the cycle, orange left out."""
    zoom = longest / max(herd.size)
    size = [max(1, round(side * zoom)) for side in herd.size]
    picture = cv2.resize(cv2.imdecode(herd.jpeg, cv2.IMREAD_COLOR), size, interpolation=cv2.INTER_CUBIC)
    for index, snapshot in enumerate(herd.snapshots):
        colour = _USED if herd.ordering is None or index in herd.ordering.order else _LEFT_OUT
        x0, y0, x1, y1 = (round(edge * zoom) for edge in snapshot.box)
        mask = cv2.resize(snapshot.pixels[..., 3], (max(1, x1 - x0), max(1, y1 - y0))) > 127
        outlines = cv2.findContours(mask.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=(x0, y0))[0]
        cv2.drawContours(picture, outlines, -1, colour, 1, cv2.LINE_AA)
        label, corner = str(index + 1), (x0 + int(mask.argmax() % mask.shape[1]), max(y0 - 4, 14))
        width = cv2.getTextSize(label, cv2.FONT_HERSHEY_SIMPLEX, 0.45, 1)[0][0]
        cv2.rectangle(picture, (corner[0] - 1, corner[1] - 13), (corner[0] + width, corner[1] + 2), colour, cv2.FILLED)
        cv2.putText(picture, label, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.45, (0, 0, 0), 1, cv2.LINE_AA)
    return picture


def write_results(
    folder: str,
    herds: tuple[Herd, ...],
    timings: tuple[CycleTiming, ...],
    book: Flipbook,
    fps: float,
    overlap: float | None = None,
    progress: Progress = silent,
) -> None:
    """Write everything into `folder`. `overlap` is that of a fit, if there was one."""
    progress(0.0, "Writing the sprites")
    frames = book.pictures.shape[1]
    suffixes = ["", *(f"_{number}" for number in range(2, len(herds) + 1))]
    pictures = {Path(folder, "sheet.png"): book.sheet()}
    for herd, suffix, sprites in zip(herds, suffixes, book.pictures, strict=True):
        pictures[Path(folder, f"animals{suffix}.png")] = overview(herd)
        pictures |= {Path(folder, f"sprites{suffix}", f"{n:04d}.png"): sprite for n, sprite in enumerate(sprites, 1)}
    stale = [
        path
        for suffix in suffixes
        for path in Path(folder, f"sprites{suffix}").glob("*.png")
        if re.fullmatch(r"[0-9]{4}", path.stem) and int(path.stem) > frames
    ]
    for path in (*pictures, *stale, Path(folder, "preview.gif")):
        refuse_overwrite(path, *(herd.path for herd in herds))
    for path, picture in pictures.items():
        write_picture(path, picture)
    for path in stale:  # they would play as part of the new sequence
        path.unlink()
    pale = book.pictures[..., :3][book.pictures[..., 3] > 127].mean() > 170
    paper = (70, 60, 50) if pale else _PAPER
    write_gif(Path(folder, "preview.gif"), (over(np.hstack(row), paper) for row in book.pictures.swapaxes(0, 1)), fps)

    views = [_described(*pair) for pair in zip(herds, timings, strict=True)]
    sheet = {"columns": book.columns, "cell": book.pictures.shape[3:1:-1], "frames": frames, "fps": fps}
    summary = {"version": VERSION, **views[0], "overlap": overlap, "sheet": sheet, "other_views": views[1:]}
    write_text(Path(folder, "cycle.json"), json.dumps(summary, indent=1) + "\n")


def _described(herd: Herd, timing: CycleTiming) -> dict[str, Any]:
    ordering = ordering_of(herd)
    mirrored = np.linalg.det(ordering.placements[:, :, :2]) < 0

    def entry(index: int, **more: Any) -> dict[str, Any]:
        return {"number": index + 1, "box": herd.snapshots[index].box, "mirrored": bool(mirrored[index]), **more}

    phases = loop_phases(herd).round(4).tolist()
    unused = (index for index in range(len(herd.snapshots)) if index not in ordering.order)
    return {
        "picture": herd.path,
        "viewpoint": herd.viewpoint,
        "method": herd.method,
        "found": len(herd.snapshots),
        "closed": ordering.closed,
        "faces_right": ordering.faces_right,
        "cost": round(ordering.cost, 5),
        "extremes": [index + 1 for index in ordering.extremes],
        "strides": timing.strides,
        "shift": round(timing.shift, 4),
        "backwards": timing.backwards,
        "snapshots": [entry(index, phase=phase) for index, phase in zip(ordering.order, phases, strict=False)],
        "left_out": [entry(index, outlier=index in ordering.outliers) for index in unused],
    }
