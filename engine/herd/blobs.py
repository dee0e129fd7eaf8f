"""Patches of a picture that may be animals: finding, sifting and parting them."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from .model import Box


@dataclass(frozen=True)
class BlobTuning:
    smallest: int = 14  # pixels; less has no shape
    faint: float = 0.25  # alpha that still joins: a leg or a wing may be thinner than a pixel
    speck: float = 0.08  # of a typical animal's area: anything smaller is a fragment
    fragment_gap: float = 0.06  # of its size: a fragment this near joins the animal
    area_power: float = 0.8  # of the weights for the typical area: 0 would let specks decide, 1 the largest patch
    waist_levels: int = 12  # thicknesses at which a waist is looked for
    row_overlap: float = 0.85  # of a row's height: an animal whose top is further down starts the next row
    least_cap: float = 0.1  # of the largest area: weights are capped at the third largest, but not below this


TUNING = BlobTuning()


@dataclass(frozen=True)
class Blob:
    """`alpha` (h, w), from 0 to 1, whose top left corner is at `x`, `y`."""

    x: int
    y: int
    alpha: Array

    @property
    def mask(self) -> Array:
        return self.alpha >= 0.5

    @property
    def area(self) -> int:
        return int(np.count_nonzero(self.mask))

    @property
    def box(self) -> Box:
        return self.x, self.y, self.x + self.alpha.shape[1], self.y + self.alpha.shape[0]

    @property
    def window(self) -> tuple[slice, slice]:
        return np.s_[self.y : self.box[3], self.x : self.box[2]]


def disc(radius: float) -> Array:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(radius) + 1,) * 2)


def grown(mask: Array, radius: float) -> Array:
    return cv2.dilate(mask.astype(np.uint8), disc(radius)).astype(bool)


def labelled(labels: Array, alpha: Array, x: int = 0, y: int = 0) -> list[Blob]:
    """One blob for each label above 0, with the soft rim that `alpha` has around it. The arrays lie at `x`, `y`."""
    blobs = []
    for label, found in enumerate(ndimage.find_objects(labels), 1):
        if found:
            rows, columns = (slice(max(side.start - 1, 0), side.stop + 1) for side in found)
            own = labels[rows, columns] == label
            rim = grown(own, 1) & (labels[rows, columns] == 0)
            soft = np.where(own, alpha[rows, columns], rim * np.minimum(alpha[rows, columns], 0.49))
            blobs.append(Blob(x + columns.start, y + rows.start, soft.astype(np.float32)))
    return blobs


def pieces(alpha: Array, x: int = 0, y: int = 0) -> list[Blob]:
    """The animals in `alpha`. A fragment, such as a feather or a hoof, joins an animal that it nearly touches."""
    labels, count = ndimage.label(alpha >= TUNING.faint, np.ones((3, 3)))
    areas = np.bincount(labels[alpha >= 0.5], minlength=count + 1)
    if areas.max() < TUNING.smallest:
        return []
    typical = typical_area(areas[1:])
    whole = areas >= max(TUNING.smallest, TUNING.speck * typical)
    owners = np.cumsum(whole) * whole
    fragments = (labels > 0) & ~whole[labels]
    if fragments.any():
        gaps, (rows, columns) = ndimage.distance_transform_edt(~whole[labels], return_indices=True)
        near = np.flatnonzero(fragments & (gaps <= 1 + TUNING.fragment_gap * np.sqrt(typical)))
        owners[labels.flat[near]] = owners[labels[rows.flat[near], columns.flat[near]]]
    return labelled(owners[labels], alpha, x, y)


def typical_area(areas: Array) -> float:
    """The area of an animal among many specks and a few large patches."""
    areas = np.sort(areas)
    cap = max(areas[-min(3, len(areas))], TUNING.least_cap * areas[-1])
    weights = np.cumsum(np.minimum(areas, cap) ** TUNING.area_power)
    return float(areas[np.searchsorted(weights, weights[-1] / 2)])


def parted(blob: Blob, least: float, deepest: float = 1.0) -> list[Blob]:
    """`blob` cut where it is thinnest into parts of `least` pixels or more, or by itself if it has no such waist.

    A waist may be `deepest` times as thick as the thickest place.
    """
    depth = cv2.distanceTransform(np.pad(blob.mask, 1).astype(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
    for level in np.linspace(0, deepest * depth.max(), TUNING.waist_levels, endpoint=False):
        count, cores = cv2.connectedComponents((depth > level).astype(np.uint8), connectivity=4)
        if count < 3:
            continue
        large = np.bincount(_flooded(cores, blob.mask).ravel(), minlength=count) >= least
        large[0] = False
        if large.sum() > 1:
            return labelled(_flooded(cores * large[cores], blob.mask), blob.alpha, blob.x, blob.y)
    return [blob]


def _flooded(labels: Array, mask: Array) -> Array:
    """`labels` spread through `mask`; what they cannot reach goes to the nearest."""
    flooded = labels.astype(np.float32)
    while (fresh := ((wider := cv2.dilate(flooded, disc(1))) > 0) & (flooded == 0) & mask).any():
        flooded[fresh] = wider[fresh]
    nearest = ndimage.distance_transform_edt(flooded == 0, return_distances=False, return_indices=True)
    return flooded[tuple(nearest)].astype(np.int32) * mask


def in_reading_order(blobs: list[Blob]) -> list[Blob]:
    """Row by row from the top, each from the left."""
    rows: list[list[Blob]] = []
    for blob in sorted(blobs, key=lambda blob: blob.y + blob.box[3]):
        if rows and blob.y < np.median([other.y + TUNING.row_overlap * len(other.alpha) for other in rows[-1]]):
            rows[-1].append(blob)
        else:
            rows.append([blob])
    return [blob for row in rows for blob in sorted(row, key=lambda blob: blob.x)]
