"""What is known about a piece of footage without its pixels."""

from dataclasses import dataclass, replace
from typing import Literal

from ...core.arrays import Array

DEFAULT_FPS = 24.0  # where the footage has no rate of its own


@dataclass(frozen=True)
class Footage:
    """N frames as a player shows them: upright, with square pixels, `size` (width, height).

    `times` (N,) are the seconds at which the frames are shown. `files` lists the pictures of a sequence in order.
    `stamps` (N,) are a video's own time stamps, where it can be searched by them. `plain` says that Blender shows the
    files themselves in the same way, frame for frame. `notes` are warnings for the user.
    """

    path: str
    kind: Literal["video", "sequence"]
    size: tuple[int, int]
    fps: float
    times: Array
    has_alpha: bool = False
    files: tuple[str, ...] = ()
    stamps: Array | None = None
    plain: bool = False
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.times)

    def at_rate(self, fps: float) -> "Footage":
        """The same frames, played faster or slower."""
        return replace(self, fps=float(fps), times=self.times * (self.fps / fps))
