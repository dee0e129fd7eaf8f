"""Writing pictures, and laying them out as a contact sheet."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.files import PathLike, write_bytes


def write_picture(path: PathLike, picture: Array) -> None:
    """Write grey, BGR or BGRA pixels in the format of the suffix. Unlike `cv2.imwrite` it takes any file name."""
    write_bytes(path, cv2.imencode(Path(path).suffix, picture)[1].tobytes())


def contact_sheet(pictures: Sequence[Array], columns: int) -> Array:
    """Pictures of one size in reading order; spare cells are black."""
    cells = [*pictures, *[np.zeros_like(pictures[0])] * (-len(pictures) % columns)]
    return np.vstack([np.hstack(cells[row : row + columns]) for row in range(0, len(cells), columns)])
