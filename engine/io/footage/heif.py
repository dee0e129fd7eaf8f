"""HEIC and AVIF pictures. FFmpeg decodes each item of the file, but leaves the tiles, alpha and turning to us."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import av
import numpy as np

from ...core.arrays import Array
from . import limits, pixels
from .container import open_container

_ALPHA_KINDS = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")


@dataclass(frozen=True)
class _Items:
    """By number: each item's property boxes in order, and under (kind, item) the items that it refers to."""

    primary: int
    properties: dict[int, list[tuple[bytes, bytes]]]
    references: dict[tuple[bytes, int], list[int]]

    def alpha(self) -> int | None:
        for (kind, item), targets in self.references.items():
            purpose = dict(self.properties[item]).get(b"auxC", b"")[4:].partition(b"\0")[0]
            if kind == b"auxl" and self.primary in targets and purpose in _ALPHA_KINDS:
                return item
        return None


def decode(path: str, data: bytes) -> av.VideoFrame:
    """The upright picture of the file with the bytes `data`. Damage raises ValueError or an error of PyAV."""
    try:
        items = _read_items(data)
        with open_container(path) as container:
            stills = [stream for stream in container.streams.video if stream.frames == 1]  # not an animation's track
            packets = {packet.stream.id: packet for packet in container.demux(stills) if packet.size}
            picture = _assemble(path, items, items.primary, packets)
            if (alpha := items.alpha()) is not None:
                picture[..., 3] = _assemble(path, items, alpha, packets)[..., 1]
        for kind, box in items.properties[items.primary]:
            picture = _transformed(picture, kind, box)
    except (KeyError, IndexError, ZeroDivisionError, struct.error) as error:
        raise ValueError("an item is missing or incomplete") from error
    return av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "bgra")


def _assemble(path: str, items: _Items, item: int, packets: dict[int, Any]) -> Array:
    """BGRA of one coded item, or of a grid of them in reading order."""
    width, height = struct.unpack_from(">II", dict(items.properties[item])[b"ispe"], 4)
    limits.check_size(path, width, height)
    picture, x, y = np.zeros((height, width, 4), np.uint8), 0, 0
    for tile in items.references.get((b"dimg", item), [item]):
        if y >= height:
            raise ValueError("the items are laid over each other, not side by side")
        coded = packets[tile].stream.codec_context
        decoder: Any = av.CodecContext.create(coded.name, "r")  # its own, so that it is freed with the tile
        decoder.extradata, decoder.thread_count = coded.extradata, 1
        decoder.options = {"max_pixels": str(limits.MAX_PIXELS)}
        frame = (decoder.decode(packets[tile]) or decoder.decode(None))[0]
        pixels.check_colours(path, frame)
        picture[y : y + frame.height, x : x + frame.width] = pixels.shown(frame, alpha=True)[: height - y, : width - x]
        x, y = (x + frame.width, y) if x + frame.width < width else (0, y + frame.height)
    if y < height:
        raise ValueError("tiles are missing")
    return picture


def _transformed(picture: Array, kind: bytes, box: bytes) -> Array:
    if kind == b"irot":
        return np.rot90(picture, box[0] & 3)
    if kind == b"imir":
        return np.flip(picture, box[0] & 1)
    if kind == b"clap":  # a crop: width, height and the shift of the centre, as fractions
        numbers = struct.unpack_from(">8i", box)
        wide, tall, right, down = (top / bottom for top, bottom in zip(numbers[::2], numbers[1::2], strict=True))
        x, y = round((picture.shape[1] - wide) / 2 + right), round((picture.shape[0] - tall) / 2 + down)
        if min(x, y) < 0 or min(wide, tall) < 1 or x >= picture.shape[1] or y >= picture.shape[0]:
            raise ValueError("the crop lies outside the picture")
        return picture[y : y + round(tall), x : x + round(wide)]
    return picture


def _read_items(data: bytes) -> _Items:
    meta = dict(_boxes(dict(_boxes(data))[b"meta"][4:]))
    listed = dict(_boxes(meta[b"iprp"]))
    boxes, table = list(_boxes(listed[b"ipco"])), listed[b"ipma"]
    id_bytes, index_bytes = 4 if table[0] else 2, 1 + (table[3] & 1)
    properties: dict[int, list[tuple[bytes, bytes]]] = defaultdict(list)
    at = 8
    for _ in range(int.from_bytes(table[4:8])):
        item, count = int.from_bytes(table[at : at + id_bytes]), table[at + id_bytes]
        start, at = at + id_bytes + 1, at + id_bytes + 1 + count * index_bytes
        # The top bit only says whether the property is essential.
        indices = [index % (1 << 8 * index_bytes - 1) for index in _numbers(table[start:at], index_bytes)]
        properties[item] += [boxes[index - 1] for index in indices if index]
    links = meta.get(b"iref", bytes(4))
    id_bytes = 4 if links[0] else 2
    references = {
        (kind, int.from_bytes(box[:id_bytes])): _numbers(box[id_bytes + 2 :], id_bytes)
        for kind, box in _boxes(links[4:])
    }
    return _Items(int.from_bytes(meta[b"pitm"][4:]), properties, references)


def _numbers(data: bytes, width: int) -> list[int]:
    return [int.from_bytes(data[start : start + width]) for start in range(0, len(data), width)]


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The kind and content of each box."""
    start = 0
    while start + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        header = 16 if length == 1 else 8
        length = int.from_bytes(data[start + 8 : start + 16]) if length == 1 else length or len(data) - start
        if length < header:
            return
        yield kind, data[start + header : start + length]
        start += length
