"""Opening footage and streaming its frames."""

from collections.abc import Iterator

import cv2
import numpy as np

from ..arrays import Array
from ..errors import FootfallError
from ..progress import Progress, silent
from .model import Footage


def open_footage(path: str, fps: float | None = None, progress: Progress = silent) -> Footage:
    """Look at a video. `fps` overrules its own rate."""
    capture = cv2.VideoCapture(path)
    rate = fps or capture.get(cv2.CAP_PROP_FPS)
    size = (int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT)))
    count = sum(1 for _ in iter(capture.grab, False))
    if not count:
        raise FootfallError(f"{path}: no frames can be read. Give a video, a GIF or a picture sequence.")
    return Footage(path, "video", size, rate, np.arange(count) / rate)


def read_frames(footage: Footage, start: int = 0, stop: int | None = None, alpha: bool = False) -> Iterator[Array]:
    """Stream frames `start` to before `stop`, counted from 0, as 8-bit BGR, or as BGRA with `alpha`."""
    capture = cv2.VideoCapture(footage.path)
    for index in range(len(footage) if stop is None else stop):
        capture.grab()
        if index >= start:
            frame = capture.retrieve()[1]
            yield cv2.cvtColor(frame, cv2.COLOR_BGR2BGRA) if alpha else frame
