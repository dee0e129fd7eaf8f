"""Writing an animated GIF with one palette for all its frames."""

import io
from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import av.filter
import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike, write_bytes

_TICK = Fraction(1, 100)  # seconds: the format's unit of time
_FASTEST = 50.0  # viewers slow down any frame that is shorter than two ticks
_LONGEST = 0xFFFF  # ticks for one frame


def write_gif(path: PathLike, frames_bgr: Iterable[Array], fps: float) -> None:
    """Write 8-bit BGR frames of one size as an endless loop. Above 50 `fps` frames are dropped to keep the pace."""
    frames = list(frames_bgr)
    if not frames or not fps > 0 or any(frame.shape != (*frames[0].shape[:2], 3) for frame in frames):
        raise FootfallError(f"{path}: a GIF needs colour pictures of one size and a frame rate above zero.")
    if fps > _FASTEST:
        frames, fps = [frames[int(at)] for at in np.arange(0, len(frames) - 1e-6, fps / _FASTEST)], _FASTEST
    delays = np.diff(np.round(np.arange(len(frames) + 1) / float(_TICK) / fps)).clip(2, _LONGEST).astype(int)
    data = io.BytesIO()
    with av.open(data, "w", format="gif", options={"loop": "0", "final_delay": str(delays[-1])}) as container:
        stream = container.add_stream("gif", rate=1 / _TICK)
        context = stream.codec_context
        context.height, context.width = frames[0].shape[:2]
        context.pix_fmt = "pal8"
        for frame, start in zip(_with_palette(frames), np.cumsum(delays) - delays, strict=True):
            frame.pts, frame.time_base = int(start), _TICK
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    write_bytes(path, data.getvalue())


def _with_palette(frames: list[Array]) -> Iterator[av.VideoFrame]:
    """The frames in 255 colours. Undithered, since dither flickers and does not compress."""
    height, width = frames[0].shape[:2]
    graph = av.filter.Graph()
    source = graph.add_buffer(width=width, height=height, format=av.VideoFormat("bgr24"), time_base=_TICK)
    split, choose, apply = graph.add("split"), graph.add("palettegen"), graph.add("paletteuse", "dither=none")
    source.link_to(split)
    split.link_to(apply, 0, 0)
    split.link_to(choose, 1, 0)
    choose.link_to(apply, 0, 1)
    apply.link_to(graph.add("buffersink"))
    graph.configure()
    for number, picture in enumerate(frames):
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "bgr24")
        frame.pts = number
        graph.vpush(frame)
    graph.vpush(None)
    return (graph.vpull() for _ in frames)
