"""Opening a file with FFmpeg, and choosing its video stream."""

from typing import Any

import av

# Before version 19 PyAV stops at a title that is not UTF-8.
_LENIENT: dict[str, Any] = {"metadata_errors": "ignore"} if av.__version__.startswith("18.") else {}


def open_container(path: str) -> Any:
    return av.open(path, options={"protocol_whitelist": "file"}, **_LENIENT)


def main_stream(container: Any) -> Any:
    """The video, or None. Cover art does not count, whether it is flagged or just a track of one picture."""
    streams = [stream for stream in container.streams.video if not stream.disposition & stream.disposition.attached_pic]
    best = container.streams.best("video")
    return max(streams, key=lambda stream: (stream.frames != 1, stream.index == best.index), default=None)
