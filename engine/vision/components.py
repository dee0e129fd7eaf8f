"""Connected component tracking (Favreau et al. 2006, section 2.2)."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class ComponentTuning:
    gap: float = 0.04  # of the animal's size: closer pieces count as one
    inside: float = 0.6  # the share of a piece within the expected mask, for it to belong to the animal


TUNING = ComponentTuning()


def dilate(mask: Array, radius: float) -> Array:
    """`mask` grown by `radius` pixels, or shrunk by a negative one."""
    side = 2 * max(1, round(abs(radius))) + 1
    operation = cv2.dilate if radius > 0 else cv2.erode
    return operation(mask.astype(np.uint8), np.ones((side, side), np.uint8)).astype(bool)


def size_of(mask: Array) -> float:
    """The side of a square of the mask's area."""
    return float(np.sqrt(np.count_nonzero(mask)))


def tracked_part(mask: Array, expected: Array | None, gap: float = TUNING.gap) -> Array:
    """The animal among the components of `mask`: the one that overlaps `expected` most, else the largest.

    Pieces closer than `gap` times its size count as one, and so do pieces that lie mostly inside `expected`,
    because posts and blur cut legs off.
    """
    joined = dilate(mask, gap * size_of(mask if expected is None else expected) / 2)
    count, labels = cv2.connectedComponents(joined.astype(np.uint8))
    if count <= 2:
        return mask
    areas = np.bincount(labels[mask], minlength=count)
    overlaps = np.zeros(count) if expected is None else np.bincount(labels[mask & expected], minlength=count)
    chosen = overlaps > TUNING.inside * areas
    chosen[np.argmax(overlaps if overlaps.any() else areas)] = True
    return mask & chosen.take(np.asarray(labels, np.intp))


def overlap(first: Array, second: Array) -> float:
    """Intersection over union."""
    return np.count_nonzero(first & second) / max(1, np.count_nonzero(first | second))


def centred_overlap(first: Array, second: Array) -> float:
    """`overlap` of two masks of any sizes, neither empty, once their centres of mass coincide."""
    one, other = (cv2.moments(mask.view(np.uint8), True) for mask in (first, second))
    x, y = (round(one[moment] / one["m00"] - other[moment] / other["m00"]) for moment in ("m10", "m01"))
    moved = cv2.warpAffine(second.view(np.uint8), np.array([[1.0, 0, x], [0, 1, y]]), first.shape[::-1])
    shared = np.count_nonzero(moved[first])
    return shared / (one["m00"] + other["m00"] - shared)
