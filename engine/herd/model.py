"""The animals of one picture, and the cycle that they form. Snapshots are counted from 0."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.arrays import Array

Box = tuple[int, int, int, int]
Closure = Literal["auto", "closed", "open"]
Facing = Literal["auto", "right", "left", "up", "down"]
Span = Literal["auto", "whole", "half"]
Viewpoint = Literal["side", "above", "below", "front", "behind"]

FEWEST = 4  # animals that can make a cycle


@dataclass(frozen=True)
class Snapshot:
    """One animal: its `box` x0, y0, x1, y1 in the picture (exclusive ends), and BGRA `pixels` that span the box."""

    box: Box
    pixels: Array


@dataclass(frozen=True)
class Ordering:
    """`order` lists the snapshots of the cycle. An open one is half a cycle, and plays there and back.

    `placements` (N, 2, 3) map each snapshot's pixels to where they lie when size, facing and tilt are even, in units
    of the animal's size. `outliers` are unlike all others, `extremes` are the two poses furthest apart, and `cost`
    is that of the order by the `distances` (N, N). `wings` tells a flap from a gait on legs.
    """

    order: tuple[int, ...]
    closed: bool
    cost: float
    distances: Array
    placements: Array
    outliers: tuple[int, ...]
    extremes: tuple[int, int]
    faces_right: bool
    wings: bool

    @property
    def loop(self) -> tuple[int, ...]:
        """The snapshots of a whole cycle."""
        return self.order if self.closed else self.order + self.order[-2:0:-1]


@dataclass(frozen=True)
class Herd:
    """The `snapshots` of the picture at `path`, of `size` (width, height), in reading order as first found.

    `ordering` is None until they have been put in order, and again after animals are added, removed or split.
    `jpeg` holds the bytes of a small copy of the picture.
    """

    path: str
    size: tuple[int, int]
    method: Literal["alpha", "grid", "plain", "ground"]
    snapshots: tuple[Snapshot, ...]
    jpeg: Array
    ordering: Ordering | None = None
    viewpoint: Viewpoint = "side"
    notes: tuple[str, ...] = ()

    @property
    def summary(self) -> str:
        if self.ordering is None:
            return f"{len(self.snapshots)} animal(s), not in order"
        kind = "a full cycle" if self.ordering.closed else "a half cycle, there and back"
        return f"{len(self.ordering.order)} of {len(self.snapshots)} animals make {kind}"


@dataclass(frozen=True)
class CycleTiming:
    """How a herd's cycle runs against the stride: it spans `strides`, and plays `backwards` or not from `shift`."""

    strides: float = 1.0
    shift: float = 0.0
    backwards: bool = False

    def phase(self, stride_phase: Array) -> Array:
        """The cycle's own phase, from 0 to 1."""
        return (self.shift + (-stride_phase if self.backwards else stride_phase)) / self.strides % 1


def thumbnail(snapshot: Snapshot, side: int = 64) -> Array:
    """The animal on a pale square, in BGR: most are too dark to see on a panel."""
    height, width = snapshot.pixels.shape[:2]
    steps = ((np.arange(side) + 0.5) / side - 0.5) * 1.1 * max(height, width)
    rows, columns = (np.clip(steps + length / 2 + 1, 0, length + 1).astype(int) for length in (height, width))
    pixels = np.pad(snapshot.pixels, ((1, 1), (1, 1), (0, 0)))[np.ix_(rows, columns)].astype(float)
    return (200 + (pixels[..., :3] - 200) * pixels[..., 3:] / 255).astype(np.uint8)
