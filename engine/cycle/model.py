"""The gait found in a clip."""

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..geometry.framing import Framing
from .spectrum import Spectrum

MOST_KEYS = 32
MOST_COMPONENTS = 8


@dataclass(frozen=True)
class FrameChoiceTuning:
    stride_cost: float = 0.002  # of phase error for each stride away, so that nearness only decides between good frames


TUNING = FrameChoiceTuning()


@dataclass(frozen=True)
class CycleOptions:
    """`keys` counts all the poses asked for in each gait (default: 4, or 8 for a symmetric gait).

    `symmetric` overrules the finding that the silhouette repeats twice a stride. `components` is how many principal
    components choose the keys and drive the `rbf` blend.
    """

    keys: int | None = None
    symmetric: bool | None = None
    components: int = 2

    def __post_init__(self) -> None:
        if self.keys is not None and not 2 <= self.keys <= MOST_KEYS:
            raise FootfallError(f"{self.keys} key poses cannot be used. Ask for 2 to {MOST_KEYS}.")
        if not 1 <= self.components <= MOST_COMPONENTS:
            raise FootfallError(f"{self.components} components cannot be used. Ask for 1 to {MOST_COMPONENTS}.")


@dataclass(frozen=True)
class Part:
    """Frames `start` to before `stop`, counted from 0, that show one gait.

    `stride_frames` is the typical length of a whole stride. A `symmetric` gait (walk, trot, pace) shows nearly the same
    silhouette twice a stride. Parts with the same `gait` number share their phase and their examples; the longest of
    them has the `keys`, the frames to pose, and `twins` pairs those that are half a stride apart.
    """

    start: int
    stop: int
    stride_frames: float
    symmetric: bool
    keys: tuple[int, ...] = ()
    twins: tuple[tuple[int, int], ...] = ()
    gait: int = 0


@dataclass(frozen=True)
class Diagnostics:
    """Behind the verdict: the `mean` image (H, W), `eigen_images` (C, H, W), their `scores` (K, C), the spectrum."""

    mean: Array
    eigen_images: Array
    scores: Array
    spectrum: Spectrum


@dataclass(frozen=True)
class Cycle:
    """`phase` (N,) counts strides and never falls; it stands still before the first part and after the last.

    Footage that is no gait has no parts, and `reason` says why. `good` (N,) marks the frames fit to learn from:
    inside a part, not repeated and no outlier. `faces_right` is a guess from the silhouettes of the main part.
    `scores` (N, S) are the principal components of each frame's gait, and `coordinates` (N, C) the cyclic ones,
    filtered and of unit variance; both are empty without a gait. `loops` has each gait's mean stride, facing right,
    as images (phases, H, W).
    """

    reason: str
    parts: tuple[Part, ...]
    phase: Array
    good: Array
    faces_right: bool = True
    scores: Array = field(default_factory=lambda: np.zeros((0, 0)))
    coordinates: Array = field(default_factory=lambda: np.zeros((0, 0)))
    loops: tuple[Array, ...] = ()
    evidence: Diagnostics | None = None

    @property
    def cyclic(self) -> bool:
        return bool(self.parts)

    @property
    def main(self) -> Part:
        """The longest part."""
        return max(self.parts, key=lambda part: part.stop - part.start)

    @property
    def frames(self) -> Array:
        """Every frame from the first part's start to the last part's end, or all frames when there is no gait."""
        return np.arange(self.parts[0].start, self.parts[-1].stop) if self.parts else np.arange(len(self.phase))

    @property
    def keys(self) -> list[int]:
        return sorted(key for part in self.parts for key in part.keys)

    def part_near(self, frame: float) -> Part:
        return min(self.parts, key=lambda part: max(part.start - frame, frame - part.stop + 1, 0))

    def frames_of(self, gait: int) -> Array:
        """The good frames of one gait."""
        frames = np.concatenate([np.arange(part.start, part.stop) for part in self.parts if part.gait == gait])
        return frames[self.good[frames]]

    def frame_at(self, gait: int, phase: float, near: int) -> int:
        """The good frame of a gait that shows `phase` best; of those about as good, the closest to `near`."""
        frames = self.frames_of(gait)
        miss = np.abs((self.phase[frames] - phase + 0.5) % 1 - 0.5)
        return int(frames[np.argmin(miss + TUNING.stride_cost * np.abs(self.phase[frames] - self.phase[near]))])


@dataclass(frozen=True)
class Analysis:
    """All that is kept of a clip once its masks are gone.

    `travel` (N, 2) is the animal's way over the ground in body lengths, `speed` (N,) in body lengths a second and
    `rise` (N,) its height about the trend; all are None where the background does not tell. `camera` (N, 4) has the
    background's shift x and y in pixels, zoom and roll from the frame before. `travel_text` sums it up in words.
    While it is `deferred`, none of that has been measured yet. `plots` are BGR pictures by name.
    """

    cycle: Cycle
    framing: Framing | None
    plots: dict[str, Array]
    travel: Array | None = None
    speed: Array | None = None
    rise: Array | None = None
    camera: Array | None = None
    travel_text: str = ""
    deferred: bool = False
