"""Lining up the cycle of a further picture with a fitted stride (Romain 2018, section 4.1)."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..geometry import raster
from ..rig import kinematics
from ..rig.model import Body, Motion
from . import shapes
from .edits import ordering_of
from .flipbook import sprite_axes
from .model import CycleTiming, Herd
from .sprites import loop_sprites


@dataclass(frozen=True)
class LineUpTuning:
    side: int = 160  # pixels of the compared pictures, enough for an outline's hundred points
    backwards_margin: float = 0.9  # of the cost forwards: a cycle is reversed only if that is clearly better


TUNING = LineUpTuning()


def line_up(herd: Herd, body: Body, poses: Motion, strides: float) -> CycleTiming:
    """How the herd's cycle, which spans `strides`, runs against the T `poses` of a stride.

    The cycle is restored and brought to T pictures, and each gets the pose that looks most like it from the herd's
    side. A free fit would be no guide: from above or the front most joints are hidden.
    """
    count, axes = len(poses), sprite_axes(herd, body.anatomy.forward, body.anatomy.up)
    seen = loop_sprites(herd, np.arange(count) / count / strides, TUNING.side).pictures[..., 3] / np.float32(255)
    found, known = (
        np.stack([shapes.shape_context(shapes.contour(mask)[0]) for mask in masks])
        for masks in (seen, _masks(body, poses, axes))
    )
    apart = shapes.distances(found, known)
    # The rig is not the animal, and one of its poses may be the most like it on every picture.
    nearest = np.argmin(apart - apart.mean(axis=0), axis=1)
    shift, backwards = best_shift(poses.rotations, poses.rotations[nearest], ordering_of(herd).closed)
    return CycleTiming(strides, shift / count, backwards)


def shift_costs(first: Array, second: Array) -> Array:
    """Eq. 7 for two cycles of quaternions (T, B, 4): for each shift s, `second`[t + s] against `first`[t]."""
    apart = np.sum(1 - np.einsum("tbi,ubi->tub", first, second) ** 2, axis=2)
    steps = np.arange(len(first))
    return apart[steps, (steps + steps[:, None]) % len(first)].sum(axis=1)


def best_shift(first: Array, second: Array, reversible: bool = False) -> tuple[int, bool]:
    """The s that brings `second`[s + t] nearest to `first`[t], or `second`[s - t] if clearly nearer."""
    forwards, backwards = shift_costs(first, second), shift_costs(first[-np.arange(len(first))], second)
    if reversible and backwards.min() < TUNING.backwards_margin * forwards.min() - 1e-9:
        return int(backwards.argmin()), True
    return int(forwards.argmin()), False


def _masks(body: Body, poses: Motion, axes: Array) -> list[Array]:
    """The body's outline in each pose; without a skin, that of thick bones."""
    skeleton = body.skeleton
    if body.skin:
        points = kinematics.deform(body.skin, poses)
    else:
        ends = np.stack([skeleton.heads, skeleton.tails], axis=1).reshape(-1, 3)
        points = kinematics.carry(skeleton, *kinematics.to_world(poses), np.arange(len(ends)) // 2, ends)
    flat = points @ axes[:2].T * (1, -1)
    flat -= flat.min(axis=(0, 1))
    pixels = (0.05 + 0.9 * flat / max(flat.max(), 1e-9)) * TUNING.side
    if body.skin:
        return [raster.silhouette(pose, body.skin.triangles, (TUNING.side, TUNING.side)) for pose in pixels]
    bones = pixels.astype(np.int32).reshape(len(poses), -1, 2, 2)
    return [
        cv2.polylines(np.zeros((TUNING.side, TUNING.side), np.uint8), list(pose), False, (1,), TUNING.side // 25)
        for pose in bones
    ]
