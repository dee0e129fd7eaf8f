"""Opening footage and streaming its frames."""

import itertools
import os
from collections.abc import Iterator

import av
import cv2
import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.progress import Progress, silent
from . import limits, pixels, sequence, stills, video
from .formats import HEAD_BYTES, animation_kind, is_picture, picture_kind
from .model import DEFAULT_FPS, Footage


def open_footage(path: str, fps: float | None = None, progress: Progress = silent) -> Footage:
    """Look at a video, a GIF, a folder of pictures or one picture of a sequence. `fps` overrules its own rate."""
    if not os.fspath(path):
        raise FootfallError("No footage was given. Give a video, a GIF or a picture sequence.")
    path = os.path.abspath(path)
    limits.check_rate(path, fps)
    if not os.path.isdir(path):
        limits.check_file(path)
    footage = _open_sequence(path) if os.path.isdir(path) or _is_still(path) else video.probe(path, progress)
    return footage.at_rate(fps) if fps else footage


def read_frames(footage: Footage, start: int = 0, stop: int | None = None, alpha: bool = False) -> Iterator[Array]:
    """Stream frames `start` to before `stop`, counted from 0, as 8-bit BGR, or as BGRA with `alpha`."""
    for index, (frame, turn) in enumerate(_decoded(footage, start, stop), start):
        yield _sized(pixels.upright(pixels.shown(frame, alpha), turn), footage, index, cv2.INTER_LINEAR)


def read_raw(footage: Footage, start: int = 0, stop: int | None = None) -> Iterator[Array]:
    """Stream frames with the values that the files hold, for masks. They are upright and of the footage's size.

    Each is (H, W) for grey levels and palette indices, or (H, W, 3 or 4) for BGR and BGRA; uint8, uint16 or float32.
    """
    for index, (frame, turn) in enumerate(_decoded(footage, start, stop), start):
        yield _sized(pixels.upright(pixels.stored(frame), turn), footage, index, cv2.INTER_NEAREST)


def read_picture(path: PathLike, alpha: bool = False) -> Array:
    """One picture by itself, as a viewer shows it: upright 8-bit BGR, or BGRA with `alpha`."""
    frame, turn = stills.decode_picture(os.fspath(path))
    return pixels.upright(pixels.shown(frame, alpha), turn)


def _kind(path: str) -> str | None:
    with open(path, "rb") as file:
        return picture_kind(path, file.read(HEAD_BYTES))


def _is_still(path: str) -> bool:
    return (is_picture(path) or _kind(path) in ("HEIC", "AVIF")) and not animation_kind(path)


def _open_sequence(path: str) -> Footage:
    listed, others = sequence.list_sequence(path)
    limits.check_length(path, len(listed))
    lost = set(stills.lost_pictures(listed))
    kept = np.array([file not in lost for file in listed]) | (len(lost) == len(listed))  # if none is left, say why
    files = list(itertools.compress(listed, kept))
    first, turn = stills.decode_picture(files[0])
    size = (first.height, first.width) if turn[0] else (first.width, first.height)
    positions, notes = sequence.positions(listed), []
    if others and os.path.isdir(path):
        notes.append(f"{path}: {others} picture(s) with other names are not part of the sequence and were left out.")
    if missing := int(positions[-1]) + 1 - len(listed):
        notes.append(f"{path}: the numbering skips {missing} picture(s); they count as dropped frames.")
    if lost:
        notes.append(
            f"{min(lost)}: this picture is damaged or cut short. It counts as a dropped frame"
            + (f", as do {len(lost) - 1} more." if len(lost) > 1 else ".")
        )
    transparent, familiar = pixels.is_transparent(first), _is_familiar(files[0])
    return Footage(
        path,
        "sequence",
        size,
        DEFAULT_FPS,
        (positions[kept] - positions[kept][0]) / DEFAULT_FPS,
        transparent,
        tuple(files),
        plain=familiar and not transparent and pixels.is_plain(first) and sequence.is_evenly_numbered(files),
        notes=tuple(notes),
    )


def _is_familiar(path: str) -> bool:
    """Whether it is a PNG or JPEG by its name and by its content."""
    return _kind(path) in ("PNG", "JPEG") and path.lower().endswith((".png", ".jpg", ".jpeg"))


def _decoded(footage: Footage, start: int, stop: int | None) -> Iterator[tuple[av.VideoFrame, pixels.Orientation]]:
    stop = len(footage) if stop is None else min(stop, len(footage))
    if footage.kind == "sequence":
        yield from map(stills.decode_picture, footage.files[start:stop])
    elif start < stop:
        turn = None
        for frame in video.frames(footage, start, stop):
            turn = turn or pixels.orientation(frame)
            yield frame, turn


def _sized(picture: Array, footage: Footage, index: int, interpolation: int) -> Array:
    height, width = picture.shape[:2]
    if (width, height) == footage.size:
        return picture
    if footage.kind == "sequence":
        raise FootfallError(
            f"{footage.files[index]}: the picture is {width} x {height}, but the sequence is "
            f"{footage.size[0]} x {footage.size[1]}. Move it out of the folder, or give all pictures one size."
        )
    return cv2.resize(picture, footage.size, interpolation=interpolation)
