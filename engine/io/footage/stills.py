"""Decoding one picture, and telling which of many are lost."""

import os
import struct
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from scipy import ndimage

from ...core.errors import FootfallError
from . import heif, limits, pixels, webp
from .formats import HEAD_BYTES, animation_kind, picture_kind

_UPRIGHT = (False, False, False)
_DECODERS = {"JPEG": "mjpeg", "PNG": "png", "WebP": "webp", "GIF": "gif", "TIFF": "tiff"}
_DECODERS |= {"OpenEXR": "exr", "BMP": "bmp", "TGA": "targa", "DPX": "dpx"}
_ENDINGS = {"JPEG": b"\xff\xd9", "PNG": b"IEND"}
_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_COMPRESSION = 256, 257, 259
_TIFF_JPEG = (6, 7)
_TIFF_UNREAD = {34712: "JPEG 2000", 34887: "LERC", 34925: "LZMA", 50000: "Zstandard", 50001: "WebP", 50002: "JPEG XL"}


class DamagedPicture(FootfallError):
    """As against one that is sound but cannot be used."""


def decode_picture(path: str) -> tuple[av.VideoFrame, pixels.Orientation]:
    """Of an animation, the first frame."""
    limits.check_file(path)
    data = Path(path).read_bytes()
    kind = picture_kind(path, data[:HEAD_BYTES])
    try:
        if kind in ("HEIC", "AVIF"):
            return heif.decode(path, data), _UPRIGHT
        if kind == "WebP" and animation_kind(path):
            return next(webp.frames(path)), _UPRIGHT
        if kind == "TIFF" and (frame := _decode_jpeg_tiff(path, data)):
            return frame, _UPRIGHT
        if kind not in _DECODERS:
            what = f"Footfall does not read {kind}" if kind else "this is not a picture that Footfall reads"
            raise FootfallError(f"{path}: {what}. Save it as PNG or JPEG.")
        # Viewers forgive a JPEG that has its end, though its last blocks may be missing, and a TIFF's unknown tags.
        lenient = kind == "TIFF" or (kind == "JPEG" and _ENDINGS[kind] in data[-HEAD_BYTES:])
        frame = _decode(_DECODERS[kind], data, strict=not lenient)
        # Reading the orientation costs half as much as decoding a JPEG, so look for EXIF first.
        return frame, pixels.orientation(frame) if kind != "JPEG" or b"Exif" in data[: 1 << 18] else _UPRIGHT
    except (av.FFmpegError, cv2.error, struct.error, IndexError, ValueError, StopIteration) as error:
        raise DamagedPicture(
            f"{path}: the {kind} picture is damaged, cut short, or above {limits.PIXEL_LIMIT}. "
            "Save it again as PNG or JPEG, or take it out of its sequence."
        ) from error


def lost_pictures(files: list[str]) -> list[str]:
    """Those that cannot be shown. Only a file that lacks its ending, or is smaller than its neighbours, is decoded."""
    sizes = np.array([os.path.getsize(file) for file in files])
    small = sizes < 0.9 * ndimage.median_filter(sizes, 5, mode="mirror")
    lost = []
    for file, size, is_small in zip(files, sizes, small, strict=True):
        with open(file, "rb") as opened:
            head = opened.read(HEAD_BYTES)
            opened.seek(max(size - HEAD_BYTES, 0))
            tail = opened.read()
        ending = _ENDINGS.get(picture_kind(file, head) or "", b"")
        if not size or ((is_small or not any(head) or ending not in tail) and _is_damaged(file)):
            lost.append(file)
    return lost


def _is_damaged(path: str) -> bool:
    try:
        decode_picture(path)
    except DamagedPicture:
        return True
    return False


def _decode(name: str, data: bytes, strict: bool) -> av.VideoFrame:
    decoder: Any = av.CodecContext.create(name, "r")
    decoder.options = {"max_pixels": str(limits.MAX_PIXELS), **({"err_detect": "explode"} if strict else {})}
    decoder.thread_count = 1
    return (decoder.decode(av.Packet(data)) or decoder.decode(None))[0]


def _decode_jpeg_tiff(path: str, data: bytes) -> av.VideoFrame | None:
    """None for the compressions that FFmpeg reads. Of JPEG in a TIFF it makes a blank picture."""
    order = "<" if data.startswith(b"II") else ">"
    (start,) = struct.unpack_from(f"{order}I", data, 4)
    (count,) = struct.unpack_from(f"{order}H", data, start)
    tags = {}
    for tag, kind, _, value in struct.iter_unpack(f"{order}HHI4s", data[start + 2 : start + 2 + 12 * count]):
        tags[tag] = struct.unpack_from(order + ("H" if kind == 3 else "I"), value)[0]
    if name := _TIFF_UNREAD.get(tags.get(_TIFF_COMPRESSION, 0)):
        raise FootfallError(f"{path}: Footfall does not read a TIFF with {name} compression. Save it with LZW or ZIP.")
    if tags.get(_TIFF_COMPRESSION) not in _TIFF_JPEG:
        return None
    limits.check_size(path, tags.get(_TIFF_WIDTH, 0), tags.get(_TIFF_HEIGHT, 0))
    picture: Any = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
    if picture is None:
        raise ValueError("OpenCV cannot read it")
    return av.VideoFrame.from_ndarray(picture, "bgr24")
