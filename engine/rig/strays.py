"""Bones that are marked as deforming but are no part of the animal."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .model import Skin
from .tree import Tree

_CONTROL_WORDS = ("ik", "fk", "ctrl", "ctl", "control", "pole", "target", "mch")


@dataclass(frozen=True)
class StrayTuning:
    """How bones that are no part of the animal are told."""

    far: float = 0.4  # of the animal's longest side, outside its box; a root on the ground under the animal is nearer
    root_share: float = 0.8  # of all bones: one that bears more may be a root
    loose_bones: int = 2  # a branch of no more bones may be a target with its end marker
    fewest_bones: int = 4  # a smaller body gives no box to judge by
    same_joint: float = 2e-3  # of `Tree.size`, between a bone and its FK or IK double


TUNING = StrayTuning()


def far_bones(tree: Tree, skin: Skin | None, weighted: Array) -> Array:
    """(B,) roots and loose bones that lie far from the body. `weighted` (B,) bones move the skin and never count."""
    counts = tree.inside.sum(axis=1)
    stem = counts > TUNING.root_share * len(counts)
    if weighted.any():  # where limbs hang from nothing, a root bears few of the bones
        stem |= (tree.inside @ weighted) & ~(weighted @ tree.inside)
    loose = (counts <= TUNING.loose_bones) & (stem[tree.parents] | (tree.parents < 0))
    loose = loose @ tree.inside
    core = ~(stem | loose) | weighted
    if core.sum() < TUNING.fewest_bones:
        return np.zeros(len(counts), bool)
    # Where the skin covers most bones, a stray one among the rest must not widen the box.
    boxed = weighted if 2 * weighted.sum() > core.sum() else core
    points = np.vstack([tree.heads[boxed], *([tree.tails[core]] if skin is None else [skin.vertices])])
    low, high = points.min(axis=0), points.max(axis=0)
    away = np.linalg.norm(tree.heads - np.clip(tree.heads, low, high), axis=1)
    return ~core & (away > TUNING.far * (high - low).max())


def doubles(tree: Tree, kept: Array, weighted: Array) -> Array:
    """(B,) FK and IK chains that lie on the deforming ones, as exports of whole control rigs have them.

    Weights tell which is which. Without a skin, names do.
    """
    named = np.array([tree.named(bone, *_CONTROL_WORDS) for bone in range(len(kept))])
    idle = kept & ~(tree.inside @ (weighted if weighted.any() else kept & ~named))
    real = kept & ~idle
    on_real = np.linalg.norm(tree.heads[:, None] - tree.heads, axis=2) < TUNING.same_joint * tree.size
    on_real &= real & ~tree.inside.T  # an end marker may sit on its own parent
    lying = idle & on_real.any(axis=1)
    chains = lying & (named | np.array([lying[children].any() for children in tree.children]))
    return chains @ tree.inside
