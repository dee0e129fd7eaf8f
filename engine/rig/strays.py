"""Bones that are marked as deforming but are no part of the animal."""

import numpy as np

from ..core.arrays import Array
from .model import Skin
from .tree import Tree

_FAR = 0.4  # of the animal's longest side; a root on the ground under the animal is nearer
_CONTROL_WORDS = ("ik", "fk", "ctrl", "ctl", "control", "pole", "target", "mch")


def far_bones(tree: Tree, skin: Skin | None, weighted: Array) -> Array:
    """(B,) roots and loose bones that lie far from the body. `weighted` (B,) bones move the skin and never count."""
    counts = tree.inside.sum(axis=1)
    stem = counts > 0.8 * len(counts)
    loose = (counts <= 2) & (stem[tree.parents] | (tree.parents < 0))
    loose = loose @ tree.inside
    core = ~(stem | loose) | weighted
    if core.sum() < 4:
        return np.zeros(len(counts), bool)
    points = np.vstack([tree.heads[core], *([tree.tails[core]] if skin is None else [skin.vertices])])
    low, high = points.min(axis=0), points.max(axis=0)
    away = np.linalg.norm(tree.heads - np.clip(tree.heads, low, high), axis=1)
    return ~core & (away > _FAR * (high - low).max())


def doubles(tree: Tree, kept: Array, weighted: Array) -> Array:
    """(B,) FK and IK chains that lie on the deforming ones, as exports of whole control rigs have them.

    Weights tell which is which. Without a skin, names do.
    """
    named = np.array([tree.named(bone, *_CONTROL_WORDS) for bone in range(len(kept))])
    idle = kept & ~(tree.inside @ (weighted if weighted.any() else kept & ~named))
    real = kept & ~idle
    on_real = np.linalg.norm(tree.heads[:, None] - tree.heads, axis=2) < 2e-3 * tree.size
    on_real &= real & ~tree.inside.T  # an end marker may sit on its own parent
    lying = idle & on_real.any(axis=1)
    chains = lying & (named | np.array([lying[children].any() for children in tree.children]))
    return chains @ tree.inside
