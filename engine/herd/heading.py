"""What a shape distance cannot tell: wings or legs, which end is the head, and which way time runs.

Outlines are complex points x + iy, (N, P), with y down, laid over each other in units of the animal's size.
"""

import functools
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from . import shapes

OUTLINES = Path(__file__).with_name("facing_outlines.json")
"""One stride on legs and one wingbeat, going right. `scripts/make_herd_outlines.py` drew them."""


@dataclass(frozen=True)
class HeadingTuning:
    """Lengths are in animal sizes."""

    least_wingbeat: float = 0.75  # travel of the outline's top plus that of its bottom
    compared: int = 12  # snapshots at most, which is plenty for a choice of two
    foot_height: float = 0.12  # above the lowest point, within which the outline counts as feet
    foot_width: float = 0.25  # wide enough for a foot to overlap its place in the next snapshot


TUNING = HeadingTuning()


def has_wings(outlines: Array) -> bool:
    """An animal on legs keeps its height, and wings change it altogether."""
    tops, bottoms = outlines.imag.min(axis=1), outlines.imag.max(axis=1)
    return bool(np.ptp(tops) + np.ptp(bottoms) > TUNING.least_wingbeat)


def faces_right(contexts: Array, wings: bool) -> bool:
    """Whether animals with these shape contexts look more like the known outlines going right, or going left."""
    known = _known_contexts("wings" if wings else "legs")
    some = contexts[:: -(-len(contexts) // TUNING.compared)]
    right, left = (shapes.distances(some, side).min(axis=1).mean() for side in (known, shapes.mirrored(known)))
    return bool(right <= left)


@functools.cache
def _known_contexts(kind: str) -> Array:
    outlines = json.loads(OUTLINES.read_text("utf-8"))[kind]
    return np.stack([shapes.shape_context(np.array(points, float)) for points in outlines])


def feet_drift(outlines: Array) -> float:
    """From -1 to 1, how clearly the lowest parts move to the right through a closed cycle of `outlines`."""
    above = outlines.imag.max(axis=1, keepdims=True) - outlines.imag
    across = np.linspace(outlines.real.min(), outlines.real.max(), 48)
    feet = np.exp(-((above / TUNING.foot_height) ** 2))[..., None] * np.exp(
        -(((outlines.real[..., None] - across) / TUNING.foot_width) ** 2)
    )
    profiles = feet.sum(axis=1) / feet.sum(axis=(1, 2))[:, None]
    following = np.roll(profiles, -1, axis=0)
    rightward = np.sum((profiles - following) * np.gradient(profiles + following, axis=1), axis=1)
    return float(rightward.sum() / max(np.abs(rightward).sum(), 1e-12))
