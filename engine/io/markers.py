"""Marker files: TRC, CSV and C3D in, TRC out."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import FootfallError
from ..core.files import PathLike, write_text
from ..core.text import LARGEST
from . import mocap_axes
from .marker_files.c3d_file import read_c3d
from .marker_files.model import Markers
from .marker_files.tables import is_marker_table, read_csv
from .marker_files.trc import read_trc
from .take import Take, is_rate

__all__ = ["SUFFIXES", "Markers", "is_marker_table", "read_markers", "write_trc"]

SUFFIXES = (".trc", ".c3d", ".csv", ".tsv", ".txt")
_LEAST_BODY = 3  # markers, for a prefix such as "Rider:" to be a subject


def read_markers(path: PathLike) -> Markers:
    found = {".c3d": read_c3d, ".trc": read_trc}.get(Path(path).suffix.lower(), read_csv)(path)
    zeros = (found.points == 0).all(axis=-1)  # how some systems write a gap
    hidden = zeros | ~(np.abs(found.points) < LARGEST).all(axis=-1)
    if hidden.all():
        raise FootfallError(f"{path}: holds no marker positions. Export it again with its markers.")
    unique: dict[str, None] = {}
    for number, name in enumerate(found.names, 1):
        name = name or f"Marker{number}"
        while name in unique:
            name = f"{name}.{number}"
        unique[name] = None
    prefixes = Counter(name.partition(":")[0] for name in unique if ":" in name)
    notes = found.notes
    if len(subjects := [prefix for prefix, count in prefixes.items() if count >= _LEAST_BODY]) > 1:
        notes += (f"{path}: holds several subjects ({', '.join(subjects[:8])}). Check that the roles are all of one.",)
    fps = found.fps if found.fps and is_rate(found.fps) else None
    points = np.where(hidden[..., None], np.nan, found.points)
    return replace(found, names=tuple(unique), points=points, fps=fps, notes=notes)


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
