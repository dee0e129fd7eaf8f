"""Animated WebP, which the FFmpeg in PyAV 18 does not read. OpenCV decodes each frame; they are laid together here."""

import io
from collections.abc import Iterator
from typing import BinaryIO

import av
import cv2
import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from . import limits
from .model import Footage
from .timing import mean_rate

_HEADER_BYTES = 16  # of a frame: x / 2, y / 2, width - 1, height - 1 and milliseconds in three bytes each, then flags
_CLEARS, _REPLACES = 1, 2
_SHORTEST_MS, _DEFAULT_MS = 10, 100  # browsers show a frame of no duration for a tenth of a second


def probe(path: str) -> Footage:
    with open(path, "rb") as file:
        size, lengths = _canvas_size(file), []
        limits.check_size(path, *size)
        for _ in _frame_chunks(path, file):
            lengths.append(_fields(file.read(_HEADER_BYTES))[4])
            limits.check_length(path, len(lengths))
    if not lengths:
        raise _damaged(path)
    seconds = np.where(np.array(lengths) < _SHORTEST_MS, _DEFAULT_MS, lengths) / 1000
    times, first = np.cumsum(seconds) - seconds, next(_canvases(path))
    fps = mean_rate(times, max(round(1 / seconds.mean()), 1))
    return Footage(path, "video", size, fps, times, bool(first[..., 3].min() < 255))


def frames(path: str) -> Iterator[av.VideoFrame]:
    return (av.VideoFrame.from_ndarray(canvas, "bgra") for canvas in _canvases(path))


def _canvases(path: str) -> Iterator[Array]:
    with open(path, "rb") as file:
        width, height = _canvas_size(file)
        limits.check_size(path, width, height)
        canvas = np.zeros((height, width, 4), np.uint8)
        for length in _frame_chunks(path, file):
            header = file.read(_HEADER_BYTES)
            x, y, wide, tall, _, flags = _fields(header)
            place = canvas[2 * y : 2 * y + tall + 1, 2 * x : 2 * x + wide + 1]
            patch = _decode(header, file.read(length - _HEADER_BYTES))
            if patch is None or patch.shape != place.shape:
                raise _damaged(path)
            place[:] = patch if flags & _REPLACES else _over(patch, place)
            yield canvas.copy()
            if flags & _CLEARS:
                place[:] = 0


def _canvas_size(file: BinaryIO) -> tuple[int, int]:
    file.seek(24)
    width, height = _fields(file.read(6))[:2]
    return width + 1, height + 1


def _fields(header: bytes) -> list[int]:
    return [int.from_bytes(header[start : start + 3], "little") for start in range(0, _HEADER_BYTES, 3)]


def _frame_chunks(path: str, file: BinaryIO) -> Iterator[int]:
    """The length of each frame's chunk, with the file placed at its content."""
    file.seek(4)
    start, end = 12, 8 + int.from_bytes(file.read(4), "little")
    if end > file.seek(0, io.SEEK_END):
        raise _damaged(path)
    while start + 8 <= end:
        file.seek(start)
        name, length = file.read(4), int.from_bytes(file.read(4), "little")
        start += 8 + length + length % 2
        if start > end + 1 or (name == b"ANMF" and length < _HEADER_BYTES):
            raise _damaged(path)
        if name == b"ANMF":
            yield length


def _decode(header: bytes, content: bytes) -> Array | None:
    """BGRA, by wrapping the frame as a still picture of the size that its header gives."""
    has_alpha = b"\x10\0\0\0"
    still = b"WEBPVP8X" + (10).to_bytes(4, "little") + has_alpha + header[6:12] + content
    data = np.frombuffer(b"RIFF" + len(still).to_bytes(4, "little") + still, np.uint8)
    try:
        picture = cv2.imdecode(data, cv2.IMREAD_UNCHANGED)
    except cv2.error:
        return None
    return cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA) if picture is not None and picture.shape[2] == 3 else picture


def _over(top: Array, under: Array) -> Array:
    front = top[..., 3:] / np.float32(255)
    back = under[..., 3:] / np.float32(255) * (1 - front)
    colour = (top[..., :3] * front + under[..., :3] * back) / np.maximum(front + back, 1e-6)
    return np.rint(np.dstack([colour, 255 * (front + back)]))


def _damaged(path: str) -> FootfallError:
    return FootfallError(f"{path}: the animated WebP is damaged or cut short. Copy it again, or export it as MP4.")
