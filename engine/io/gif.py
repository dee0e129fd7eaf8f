"""Writing an animated GIF, which OpenCV 4 cannot."""

import struct
from collections.abc import Iterable

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike, write_bytes

_UNCHANGED = 255  # the transparent index: the frame before shows through
_CLEAR, _END, _MOST_CODES = 256, 257, 4096
_FASTEST = 50.0  # viewers slow down any frame that is shorter than two hundredths of a second
_LEVELS = 64  # of each channel when colours are looked up


def write_gif(path: PathLike, frames_bgr: Iterable[Array], fps: float) -> None:
    """Write 8-bit BGR frames of one size as an endless loop. Above 50 `fps` frames are dropped to keep the pace."""
    frames = list(frames_bgr)
    if not frames or not fps > 0 or any(frame.shape != (*frames[0].shape[:2], 3) for frame in frames):
        raise FootfallError(f"{path}: a GIF needs colour pictures of one size and a frame rate above zero.")
    if fps > _FASTEST:
        frames, fps = [frames[int(at)] for at in np.arange(0, len(frames) - 1e-6, fps / _FASTEST)], _FASTEST
    height, width = frames[0].shape[:2]
    palette, lookup = _palette(frames)
    delays = np.diff(np.round(np.arange(len(frames) + 1) * 100 / fps)).clip(2, 0xFFFF).astype(int)
    parts = [b"GIF89a", struct.pack("<HHBBB", width, height, 0xF7, 0, 0), palette[:, ::-1].tobytes()]
    parts.append(b"\x21\xff\x0bNETSCAPE2.0\x03\x01\x00\x00\x00")
    shown = np.full((height, width), _UNCHANGED, np.uint8)
    for frame, delay in zip(frames, delays, strict=True):
        indices = lookup[_cells(frame)]
        data = _compress(np.where(indices == shown, np.uint8(_UNCHANGED), indices).tobytes())
        shown = indices
        parts.append(struct.pack("<3sBHBB", b"\x21\xf9\x04", 0b101, delay, _UNCHANGED, 0))
        parts.append(struct.pack("<BHHHHBB", 0x2C, 0, 0, width, height, 0, 8))
        blocks = (data[start : start + 255] for start in range(0, len(data), 255))
        parts += [bytes([len(block)]) + block for block in (*blocks, b"")]
    write_bytes(path, b"".join([*parts, b"\x3b"]))


def _cells(frame: Array) -> Array:
    return (frame // (256 // _LEVELS)) @ np.array([_LEVELS**2, _LEVELS, 1], np.int32)


def _palette(frames: list[Array]) -> tuple[Array, Array]:
    """256 colours by median cut, and the index of the colour for each of `_cells`."""
    counts = np.zeros(_LEVELS**3)
    for frame in frames:
        counts += np.bincount(_cells(frame).ravel(), minlength=len(counts))
    used = np.flatnonzero(counts)
    colours = np.column_stack(np.unravel_index(used, (_LEVELS,) * 3)) * (255 / (_LEVELS - 1))
    weights = np.sqrt(counts[used])  # so that a small animal is not outvoted by the sky

    def described(members: Array) -> tuple[Array, Array, Array]:
        mean = np.average(colours[members], axis=0, weights=weights[members])
        return members, mean, weights[members] @ (colours[members] - mean) ** 2

    groups = [described(np.arange(len(used)))]
    while len(groups) < min(_UNCHANGED, len(used)):
        members, mean, spread = groups.pop(int(np.argmax([group[2].max() for group in groups])))
        low = colours[members, spread.argmax()] <= mean[spread.argmax()]
        groups += [described(members[low]), described(members[~low])]
    palette, lookup = np.zeros((256, 3), np.uint8), np.zeros(len(counts), np.uint8)
    for index, (members, mean, _) in enumerate(groups):
        palette[index], lookup[used[members]] = np.round(mean), index
    return palette, lookup


def _compress(indices: bytes) -> bytes:
    """GIF's variable-width LZW."""
    table: dict[int, int] = {}
    codes, known, prefix, free = [_CLEAR], table.get, indices[0], _END + 1
    for index in indices[1:]:
        longer = known(prefix << 8 | index)
        if longer:
            prefix = longer
            continue
        codes.append(prefix)
        table[prefix << 8 | index] = free
        prefix, free = index, free + 1
        if free == _MOST_CODES:
            codes.append(_CLEAR)
            table.clear()
            free = _END + 1
    values = np.array([*codes, prefix, _END], np.uint16)
    # The table grows by one entry a code and is cleared when full, so a code's width follows from its place.
    largest = _END + np.maximum(np.arange(len(values)) - 1, 0) % (_MOST_CODES - _END)
    bits = np.unpackbits(values.astype("<u2").view(np.uint8), bitorder="little").reshape(-1, 16)
    return np.packbits(bits[np.arange(16) < np.frexp(largest)[1][:, None]], bitorder="little").tobytes()
