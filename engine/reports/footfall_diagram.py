"""The footfall diagram as a picture: a row for each foot, and a bar wherever it is down."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array

_LEFT, _RIGHT, _AIR = (235, 170, 80, 255), (70, 150, 245, 255), (40, 40, 40, 255)


def draw_diagram(stance: Array, feet: Sequence[str], size: tuple[int, int]) -> Array:
    """BGRA pixels of `size` (width, height) for `stance` (T, L). Left feet are blue and right feet orange."""
    width, height = size
    picture = np.zeros((height, width, 4), np.uint8)
    frames = np.arange(width) * len(stance) // width
    for row, (name, down) in enumerate(zip(feet, stance[frames].T, strict=True)):
        top, bottom = (round((row + edge) * height / len(feet)) for edge in (0.12, 0.88))
        picture[top:bottom] = np.where(down[:, None], _LEFT if "Left" in name else _RIGHT, _AIR)
    return picture
