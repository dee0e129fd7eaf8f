"""C3D, through the c3d package."""

import itertools
import os
import warnings
from typing import Any, BinaryIO

import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError, describe
from ...core.files import PathLike, read_head
from ...core.text import check_cells
from .. import mocap_axes
from .model import Markers

_BLOCK_BYTES = 512
_MOST_COUNTED = 65_535  # frames; the header has 16 bits for them


def read_c3d(path: PathLike) -> Markers:
    read_head(path)  # refuses macOS's `._` files
    try:
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about analog channels, which are of no use here
            reader, frames, promised = _read_frames(path, file)
            fps, labels, unit = float(reader.point_rate), _labels(reader), reader.get("POINT:UNITS")
            units = mocap_axes.known_unit(_unpadded(unit.string_value).partition(" ")[0]) if unit else None
    except (FootfallError, ImportError):
        raise
    except OSError as error:
        raise FootfallError(describe(error)) from error
    except Exception as error:  # the c3d package checks little, so damage raises any kind
        raise FootfallError(
            f"{path}: its C3D header is damaged or contradicts itself ({error}). Export it again, or as TRC."
        ) from error
    if frames.ndim != 3 or len(frames) < promised - 1:
        raise FootfallError(f"{path}: promises {promised} frames but holds {len(frames)}. Export it again, or as TRC.")
    names = (labels + [""] * frames.shape[1])[: frames.shape[1]]
    return Markers(tuple(names), np.where(frames[..., 3:4] < 0, np.nan, frames[..., :3]), fps, units)


def _read_frames(path: PathLike, file: BinaryIO) -> tuple[Any, Array, int]:
    """The reader, the frames (T, M, 5), and how many its header promises.

    Some writers let the count of frames stop at its limit, or start over, and just write on.
    """
    import c3d

    class LongReader(c3d.Reader):
        uncounted = 0

        @property
        def last_frame(self) -> int:
            return int(super().last_frame) + self.uncounted

    reader = LongReader(file)
    promised, markers = int(reader.frame_count), int(reader.point_used)
    words = 4 * markers + int(reader.analog_used) * int(reader.analog_per_frame)
    frame_bytes = max(words * (4 if reader.point_scale < 0 else 2), 1)
    room = (os.path.getsize(path) - (int(reader.header.data_block) - 1) * _BLOCK_BYTES) // frame_bytes
    if room > promised and (reader.last_frame == _MOST_COUNTED or room - promised > _MOST_COUNTED):
        reader.uncounted = room - promised
    check_cells(path, min(room, promised + reader.uncounted) * 3 * markers)
    frames = np.array([points for _, points, _ in itertools.islice(reader.read_frames(copy=True), max(room, 0))])
    if reader.uncounted:  # without the zeros that fill the last block
        frames = frames[: max(promised, 1 + np.flatnonzero(frames.any(axis=(1, 2)))[-1])]
    return reader, frames.astype(float), promised


def _labels(reader: Any) -> list[str]:
    """A parameter holds 255 names at most; the rest are in LABELS2, LABELS3 and so on."""
    parameters = (reader.get(f"POINT:LABELS{number if number > 1 else ''}") for number in itertools.count(1))
    return [_unpadded(str(label)) for own in itertools.takewhile(bool, parameters) for label in own.string_array]


def _unpadded(text: str) -> str:
    return text.partition("\0")[0].strip()
