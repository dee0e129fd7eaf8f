"""What a shape distance cannot tell: wings or legs, which end is the head, and which way time runs.

Outlines are complex points x + iy, (N, P), with y down, laid over each other in units of the animal's size.
"""

import functools

import numpy as np

from ..core.arrays import Array
from ..geometry import raster
from ..rig import kinematics
from ..synthetic.animals import GAITS, Gait, gait_motion, make_animal
from . import shapes

_LEAST_WINGBEAT = 0.75  # travel of the outline's top plus that of its bottom


def has_wings(outlines: Array) -> bool:
    """An animal on legs keeps its height, and wings change it altogether."""
    tops, bottoms = outlines.imag.min(axis=1), outlines.imag.max(axis=1)
    return bool(np.ptp(tops) + np.ptp(bottoms) > _LEAST_WINGBEAT)


def faces_right(contexts: Array, wings: bool) -> bool:
    """Whether animals with these shape contexts look more like the generated animal going right, or going left."""
    known = _known_contexts("flap" if wings else "gallop")
    some = contexts[:: -(-len(contexts) // 12)]
    right, left = (shapes.distances(some, side).min(axis=1).mean() for side in (known, shapes.mirrored(known)))
    return bool(right <= left)


@functools.cache
def _known_contexts(gait: Gait) -> Array:
    body = make_animal(GAITS[gait][0])
    assert body.skin is not None
    poses = kinematics.deform(body.skin, gait_motion(body, gait, np.arange(8) / 8))
    masks = (raster.silhouette((200, 260) - 100 * pose[:, 1:], body.skin.triangles, (400, 280)) for pose in poses)
    return np.stack([shapes.shape_context(shapes.contour(mask)[0]) for mask in masks])


def feet_drift(outlines: Array) -> float:
    """From -1 to 1, how clearly the lowest parts move to the right through a closed cycle of `outlines`."""
    above = outlines.imag.max(axis=1, keepdims=True) - outlines.imag
    across = np.linspace(outlines.real.min(), outlines.real.max(), 48)
    feet = np.exp(-((above / 0.12) ** 2))[..., None] * np.exp(-(((outlines.real[..., None] - across) / 0.25) ** 2))
    profiles = feet.sum(axis=1) / feet.sum(axis=(1, 2))[:, None]
    following = np.roll(profiles, -1, axis=0)
    rightward = np.sum((profiles - following) * np.gradient(profiles + following, axis=1), axis=1)
    return float(rightward.sum() / max(np.abs(rightward).sum(), 1e-12))
