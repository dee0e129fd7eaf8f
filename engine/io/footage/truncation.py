"""Whether a video file ends before its own header says that it does. Decoders play such a file without a word."""

import os
from typing import BinaryIO

_MATROSKA, _SEGMENT = b"\x1aE\xdf\xa3", b"\x18S\x80g"
_MOST_BOXES = 100_000


def is_cut_short(path: str) -> bool:
    """For MP4, MOV, Matroska, WebM, AVI and GIF. Streams such as MPEG-TS may end anywhere."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        head = file.read(256)
        if head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
            return _box_overruns(file, size)
        if head.startswith(_MATROSKA):
            return _segment_end(head) > size
        if head[8:12] == b"AVI ":
            return size - 8 < int.from_bytes(head[4:8], "little") < 0xFFFFFFFF
        if head.startswith(b"GIF8"):
            file.seek(max(0, size - 4096))
            return b"\0;" not in file.read().rstrip(b"\0 \r\n")[-64:]
    return False


def _box_overruns(file: BinaryIO, size: int) -> bool:
    start = 0
    for _ in range(_MOST_BOXES):
        file.seek(start)
        header = file.read(16)
        length = int.from_bytes(header[:4])
        length = int.from_bytes(header[8:]) if length == 1 else length
        if length < 8 or start + length > size:  # some phones append data of their own, which is no box
            return length >= 8 and header[4:8] in (b"mdat", b"moov", b"moof")
        start += length
    return False


def _segment_end(head: bytes) -> int:
    """0 where a live recording has left the length open."""
    before, _, rest = head.partition(_SEGMENT)
    if not rest or not rest[0]:
        return 0
    width = 9 - rest[0].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(rest[:width]) & unknown
    return 0 if length == unknown else len(before) + len(_SEGMENT) + width + length
