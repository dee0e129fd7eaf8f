"""Videos and GIFs: which frames there are, when they are shown, and decoding them."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Any

import av
import av.filter
import numpy as np
from av.video.frame import PictureType

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.progress import Progress
from . import limits, pixels, webp
from .container import main_stream, open_container
from .formats import animation_kind
from .model import DEFAULT_FPS, Footage
from .timing import increasing, mean_rate
from .truncation import is_cut_short

_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw a text file as a film
_SIGNATURES = (b"ftyp", b"\x1aE\xdf\xa3", b"AVI ", b"GIF8")
_BLENDER_CODECS = ("h264", "hevc", "mpeg4", "vp9", "prores", "mjpeg")
_BLENDER_SUFFIXES = (".mp4", ".mov", ".mkv", ".webm")


def probe(path: str, progress: Progress) -> Footage:
    """Describe a video. Where the container lists its frames, only the first is decoded."""
    if animation_kind(path) == "WebP":
        return webp.probe(path)
    if is_cut_short(path):
        raise FootfallError(f"{path}: the file is cut short (truncated). Copy or export it again.")
    with _open(path) as (container, stream):
        limits.check_size(path, stream.codec_context.width, stream.codec_context.height)
        limits.check_length(path, stream.frames if _is_indexed(container) else 0)
        first = next(_decode(container, stream), None)
        if first is None:
            raise _unreadable(path)
        pixels.check_colours(path, first)
        indexed = _is_indexed(container) and not first.interlaced_frame and first.pts is not None
        nominal, tick = float(stream.guessed_rate or DEFAULT_FPS), float(stream.time_base)
        aspect, codec = float(stream.sample_aspect_ratio or 1), stream.codec_context.name
        # Blender plays the first video stream, and takes a file that states no length for an empty one.
        playable = stream.index == container.streams.video[0].index and bool(container.duration)
    listed = _list_packets(path, packets_a_frame=2 if first.interlaced_frame else 1)
    indexed = indexed and None not in listed and len(set(listed)) == len(listed)
    if indexed:
        ticks = np.sort([stamp for stamp in listed if stamp >= first.pts] or [first.pts])
    else:
        ticks = _decoded_stamps(path, len(listed), progress)
    times = increasing((ticks - ticks[0]) * tick, 1 / nominal)
    fps = mean_rate(times, nominal)
    size = (max(1, round(first.width * aspect)), first.height)
    limits.check_size(path, *size)
    # Blender finds frame n at n / fps seconds, so it agrees with us only where every frame is on time.
    punctual = bool(ticks[0] == 0 and np.abs(times * nominal - np.arange(len(times))).max() < 0.1)
    familiar = playable and codec in _BLENDER_CODECS and path.lower().endswith(_BLENDER_SUFFIXES)
    transparent = pixels.is_transparent(first)
    return Footage(
        path,
        "video",
        size[::-1] if pixels.orientation(first)[0] else size,
        fps,
        times,
        transparent,
        stamps=ticks if indexed else None,
        plain=indexed and punctual and aspect == 1 and pixels.is_plain(first) and familiar and not transparent,
    )


def frames(footage: Footage, start: int, stop: int) -> Iterator[av.VideoFrame]:
    """Exactly one frame for each of `start` to before `stop`. As in a player, a damaged one shows its neighbour."""
    found: Iterator[av.VideoFrame]
    if footage.stamps is None:
        found = itertools.islice(_from_start(footage.path), start, stop)
    else:
        found = _at_stamps(_from_before(footage.path, footage.stamps, start), footage.stamps[start:stop].tolist())
    count = 0
    for frame in found:
        count += 1
        yield frame
    if count < stop - start:
        raise FootfallError(
            f"{footage.path}: frame {start + count + 1} cannot be read; the file is damaged or has changed. "
            "Import it again, or export it anew."
        )


def _from_start(path: str) -> Iterator[av.VideoFrame]:
    if animation_kind(path) == "WebP":
        yield from webp.frames(path)
        return
    with _open(path) as (container, stream):
        yield from _deinterlaced(_decode(container, stream), stream)


def _from_before(path: str, stamps: Array, start: int) -> Iterator[av.VideoFrame]:
    """Frames from `start` or earlier on, the same as decoding from the beginning gives.

    A seek may land after its target, since containers index by decoding order. It may also land where the picture is
    only refreshed by degrees. So the seek is repeated further back until it lands on a whole picture that is in time.
    """
    with _open(path) as (container, stream):
        target, step = start, 1
        while target > 0:
            try:
                container.seek(int(stamps[target]), stream=stream)
            except av.FFmpegError:
                break
            packets = container.demux(stream)
            entry = next(packets, None)
            if entry is not None and entry.is_keyframe and entry.pts is not None and entry.pts <= stamps[start]:
                decoded = _decode(container, stream, itertools.chain([entry], packets))
                # The frames that lead up to an open group refer to the one before, and are shown before its entry.
                first = next((frame for frame in decoded if frame.pts is None or frame.pts >= entry.pts), None)
                if first is not None and first.pts == entry.pts and _is_whole(first):
                    yield from itertools.chain([first], decoded)
                    return
                target = min(target, int(np.searchsorted(stamps, entry.pts)))
            target, step = target - step, 2 * step
    with _open(path) as (container, stream):  # anew, as not every container can seek to its very first packet
        yield from _decode(container, stream)


def _is_whole(frame: av.VideoFrame) -> bool:
    """Whether neither it nor what follows depends on earlier frames. libvpx leaves the type unset."""
    return frame.pict_type == PictureType.NONE or (frame.pict_type == PictureType.I and frame.key_frame)


@contextlib.contextmanager
def _open(path: str) -> Iterator[tuple[Any, Any]]:
    limits.check_file(path)
    try:
        with open_container(path) as container:
            if (stream := main_stream(container)) is None:
                raise _unreadable(path) if not container.streams.audio else _sound_only(path)
            if stream.codec_context is None or stream.codec_context.name in _TEXT_CODECS:
                raise _unreadable(path)
            stream.codec_context.thread_count = min(os.cpu_count() or 1, 4)
            yield container, stream
    except av.FFmpegError as error:
        raise _unreadable(path) from error


def _sound_only(path: str) -> FootfallError:
    return FootfallError(f"{path}: the file has sound but no picture. Give a video, a GIF or a picture sequence.")


def _unreadable(path: str) -> FootfallError:
    with open(path, "rb") as file:
        head = file.read(12)
    if any(signature in head for signature in _SIGNATURES):
        return FootfallError(
            f"{path}: the video is cut short (truncated), damaged, or in an unknown codec. "
            "Copy it again, or export it as H.264 MP4."
        )
    return FootfallError(f"{path}: this is not a video. Give a video, a GIF or a picture sequence.")


def _is_indexed(container: Any) -> bool:
    return container.format.name.startswith(("mov", "matroska"))


def _list_packets(path: str, packets_a_frame: int) -> list[Any]:
    """The time stamp, or None, of each packet that is shown."""
    stamps = []
    with _open(path) as (container, stream):
        for packet in container.demux(stream):
            if packet.size and not packet.is_discard:
                stamps.append(packet.pts)
                limits.check_length(path, len(stamps) / packets_a_frame)
    return stamps


def _decoded_stamps(path: str, expected: int, progress: Progress) -> Array:
    stamps: list[float] = []
    with _open(path) as (container, stream):
        for frame in _decode(container, stream):
            stamps.append(np.nan if frame.pts is None else frame.pts)
            limits.check_length(path, len(stamps))
            progress(min(len(stamps) / max(expected, 1), 0.99), "Counting frames")
        # AVI has no time stamps of its own, so with B-frames they come back shuffled.
        return np.sort(stamps) if container.format.name == "avi" else np.array(stamps)


def _decode(container: Any, stream: Any, packets: Iterable[Any] | None = None) -> Iterator[av.VideoFrame]:
    decoder = stream.codec_context
    if {key.lower(): value for key, value in stream.metadata.items()}.get("alpha_mode") == "1":
        # Only libvpx reads the alpha of a WebM.
        decoder = av.CodecContext.create("libvpx-vp9" if decoder.name == "vp9" else "libvpx", "r")
    for packet in packets or container.demux(stream):
        try:
            decoded = decoder.decode(packet)
        except av.FFmpegError:
            continue  # a recording may begin in the middle of a frame
        yield from decoded


def _at_stamps(decoded: Iterator[av.VideoFrame], stamps: list[int]) -> Iterator[av.VideoFrame]:
    held, ahead = None, next(decoded, None)
    for number, stamp in enumerate(stamps):
        while ahead is not None and (ahead.pts is None or ahead.pts <= stamp):
            held, ahead = ahead, next(decoded, None)
        if ahead is None and (held is None or (held.pts or 0) < stamps[max(number - 2, 0)]):
            return
        yield held or ahead  # type: ignore[misc]


def _deinterlaced(decoded: Iterator[av.VideoFrame], stream: Any) -> Iterator[av.VideoFrame]:
    """One whole picture for each pair of fields."""
    first = next(decoded, None)
    if first is None:
        return
    if not first.interlaced_frame:
        yield from itertools.chain([first], decoded)
        return
    graph = av.filter.Graph()
    source = graph.add_buffer(width=first.width, height=first.height, format=first.format, time_base=stream.time_base)
    graph.link_nodes(source, graph.add("yadif", "mode=send_frame"), graph.add("buffersink")).configure()
    for frame in itertools.chain([first], decoded, [None]):
        graph.vpush(frame and frame.reformat(first.width, first.height, first.format.name))
        with contextlib.suppress(av.BlockingIOError, av.EOFError):
            while True:
                yield graph.vpull()
