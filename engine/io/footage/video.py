"""Videos and GIFs: which frames there are, when they are shown, and decoding them."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from typing import Any

import av
import av.filter
import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.progress import Progress
from . import limits, pixels
from .model import DEFAULT_FPS, Footage
from .truncation import is_cut_short

_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg would draw a text file as a film
_SIGNATURES = (b"ftyp", b"\x1aE\xdf\xa3", b"AVI ", b"GIF8")
# Before version 19 PyAV stops at a title that is not UTF-8.
_LENIENT: dict[str, Any] = {"metadata_errors": "ignore"} if av.__version__.startswith("18.") else {}
_BLENDER_CODECS = ("h264", "hevc", "mpeg4", "vp9", "prores", "mjpeg")
_BLENDER_SUFFIXES = (".mp4", ".mov", ".mkv", ".webm")


def probe(path: str, progress: Progress) -> Footage:
    """Describe a video. Where the container lists its frames, only the first is decoded."""
    if is_cut_short(path):
        raise FootfallError(f"{path}: the file is cut short (truncated). Copy or export it again.")
    with _open(path) as (container, stream):
        limits.check_size(path, stream.codec_context.width, stream.codec_context.height)
        limits.check_length(path, stream.frames if _is_indexed(container) else 0)
        limits.check_length(path, (container.duration or 0) / av.time_base * float(stream.average_rate or 0))
        first = next(_decode(container, stream), None)
        if first is None:
            raise _unreadable(path)
        indexed = _is_indexed(container) and not first.interlaced_frame and first.pts is not None
        nominal, tick = float(stream.guessed_rate or DEFAULT_FPS), float(stream.time_base)
        aspect, codec = float(stream.sample_aspect_ratio or 1), stream.codec_context.name
    listed = _list_packets(path)
    indexed = indexed and None not in listed and len(set(listed)) == len(listed)
    if indexed:
        ticks = np.sort([stamp for stamp in listed if stamp >= first.pts] or [first.pts])
    else:
        ticks = _decoded_stamps(path, len(listed), progress)
    times = _steady((ticks - ticks[0]) * tick, 1 / nominal)
    fps = _rate(times, nominal)
    size = (max(1, round(first.width * aspect)), first.height)
    limits.check_size(path, *size)
    # Blender finds frame n at n / fps seconds, so it agrees with us only where every frame is on time.
    punctual = bool(ticks[0] == 0 and np.abs(times * nominal - np.arange(len(times))).max() < 0.1)
    familiar = codec in _BLENDER_CODECS and path.lower().endswith(_BLENDER_SUFFIXES)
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
    with _open(footage.path) as (container, stream):
        found: Iterator[av.VideoFrame]
        if footage.stamps is None:
            found = itertools.islice(_deinterlaced(_decode(container, stream), stream), start, stop)
        else:
            if start:
                container.seek(int(footage.stamps[start]), stream=stream)
            found = _at_stamps(_decode(container, stream), footage.stamps[start:stop].tolist())
        count = 0
        for frame in found:
            count += 1
            yield frame
    if count < stop - start:
        raise FootfallError(
            f"{footage.path}: frame {start + count + 1} cannot be read; the file is damaged or has changed. "
            "Import it again, or export it anew."
        )


@contextlib.contextmanager
def _open(path: str) -> Iterator[tuple[Any, Any]]:
    limits.check_file(path)
    try:
        with av.open(path, options={"protocol_whitelist": "file"}, **_LENIENT) as container:
            stream = container.streams.best("video")
            if stream is None or stream.disposition & av.stream.Disposition.attached_pic:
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


def _list_packets(path: str) -> list[Any]:
    """The time stamp, or None, of each packet that is shown."""
    stamps = []
    with _open(path) as (container, stream):
        for packet in container.demux(stream):
            if packet.size and not packet.is_discard:
                stamps.append(packet.pts)
                limits.check_length(path, len(stamps) / (1 if _is_indexed(container) else 2))  # or a field each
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


def _steady(times: Array, median: float) -> Array:
    """Times that always increase: a step that is unknown or goes back becomes the usual one."""
    steps = np.diff(times)
    return np.concatenate([[0.0], np.cumsum(np.where(steps > 0, steps, median))])


def _rate(times: Array, nominal: float) -> float:
    """The mean rate without the pauses; the file's nominal rate where that is the same but for rounding."""
    steps = np.diff(times)
    if not len(steps):
        return nominal
    measured = 1 / steps[steps < 3.5 * np.median(steps)].mean()
    return nominal if abs(measured / nominal - 1) < 0.01 else float(measured)


def _decode(container: Any, stream: Any) -> Iterator[av.VideoFrame]:
    decoder = stream.codec_context
    if {key.lower(): value for key, value in stream.metadata.items()}.get("alpha_mode") == "1":
        # Only libvpx reads the alpha of a WebM.
        decoder = av.CodecContext.create("libvpx-vp9" if decoder.name == "vp9" else "libvpx", "r")
    for packet in container.demux(stream):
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
