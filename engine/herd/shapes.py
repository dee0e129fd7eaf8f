"""Evenly sampled contours and the shape context distance between them (Romain 2018, section 2.1)."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array

POINTS = 100


@dataclass(frozen=True)
class ShapeTuning:
    rings: int = 5  # of the log-polar histogram, as in Belongie et al.
    sectors: int = 12  # likewise
    nearest: float = 0.125  # the innermost ring's radius, in mean distances between contour points
    furthest: float = 2.0  # the outermost ring's
    traced_area: float = 90.0**2  # pixels: every animal is traced at one size, so that all have the same detail
    blur: float = 0.8  # pixels at that size
    threshold: float = 0.4  # alpha; below a half, so that blurred legs stay on
    shortest_outline: float = 0.04  # of the longest; shorter ones are specks and pinholes


TUNING = ShapeTuning()


def contour(alpha: Array, count: int = POINTS) -> tuple[Array, Array]:
    """`count` points (x, y) evenly spaced along the outlines of `alpha` (0 to 1), and their outward normals."""
    height, width = alpha.shape
    zoom = np.sqrt(TUNING.traced_area / max(float(alpha.sum()), 1.0))
    size = (max(2, round(width * zoom)), max(2, round(height * zoom)))
    traced = cv2.resize(alpha.astype(np.float32), size, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
    traced = cv2.GaussianBlur(np.pad(traced, 4), (0, 0), TUNING.blur)
    found = cv2.findContours(
        (traced >= TUNING.threshold * traced.max()).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE
    )[0]
    outlines = [
        line[:, 0].astype(float) for line in found if len(line) >= TUNING.shortest_outline * max(map(len, found))
    ]
    # Smoothing takes out the pixel steps, which would make a slanted edge count as longer than a level one.
    outlines = [(np.roll(line, 1, axis=0) + line + np.roll(line, -1, axis=0)) / 3 for line in outlines]
    starts = np.concatenate(outlines)
    steps = np.concatenate([np.roll(line, -1, axis=0) - line for line in outlines])
    tangents = np.concatenate([np.roll(line, -4, axis=0) - np.roll(line, 3, axis=0) for line in outlines])
    lengths = np.maximum(np.linalg.norm(steps, axis=1), 1e-9)
    ends = np.cumsum(lengths)
    wanted = (np.arange(count) + 0.5) * ends[-1] / count
    at = np.searchsorted(ends, wanted)
    points = starts[at] + steps[at] * (1 - (ends[at] - wanted) / lengths[at])[:, None]
    normals = tangents[at, ::-1] * (-1, 1) / np.maximum(np.linalg.norm(tangents[at], axis=1, keepdims=True), 1e-9)
    return (points - 3.5) * (width / size[0], height / size[1]), normals


def shape_context(points: Array) -> Array:
    """For each of `points` (P, 2), a log-polar histogram (P, rings, sectors) of where the others lie.

    A point is shared between the four nearest bins, so that the histograms change smoothly with the pose.
    """
    count = len(points)
    flat = (points[:, 0] + 1j * points[:, 1]).astype(np.complex64)
    reach = (flat[None] - flat[:, None])[~np.eye(count, dtype=bool)].reshape(count, count - 1)
    radii = np.abs(reach)
    radii = np.clip(radii / max(float(radii.mean()), 1e-9), TUNING.nearest, 0.9999 * TUNING.furthest)
    ring = np.log(radii / TUNING.nearest) * ((TUNING.rings - 1) / np.log(TUNING.furthest / TUNING.nearest))
    sector = np.angle(reach) * (TUNING.sectors / (2 * np.pi)) + TUNING.sectors
    inner, before = ring.astype(int), sector.astype(int)
    first = (np.arange(count)[:, None] * TUNING.rings + inner) * TUNING.sectors
    histograms = np.zeros(count * TUNING.rings * TUNING.sectors)
    for out, ring_share in enumerate((1 + inner - ring, ring - inner)):
        for on, sector_share in enumerate((1 + before - sector, sector - before)):
            bins = first + out * TUNING.sectors + (before + on) % TUNING.sectors
            histograms += np.bincount(bins.ravel(), (ring_share * sector_share).ravel(), len(histograms))
    return (histograms / (count - 1)).reshape(count, TUNING.rings, TUNING.sectors).astype(np.float32)


def mirrored(contexts: Array) -> Array:
    """The shape contexts of the same shapes facing the other way."""
    return contexts[..., (TUNING.sectors // 2 - np.arange(TUNING.sectors)) % TUNING.sectors]


def distances(contexts: Array, others: Array, symmetric: bool = False) -> Array:
    """Eq. 1 from each of N shapes to each of M `others`, given their contexts (N or M, P, rings, sectors): (N, M).

    `symmetric` saves half the work when the others are the same shapes or their mirror images.
    """
    left, right = (part.reshape(*part.shape[:2], -1) for part in (contexts, others))
    # With two more columns a single product gives the squared distances.
    left = np.dstack([-2 * left, np.sum(left**2, axis=2), np.ones_like(left[..., 0])])
    right = np.dstack([right, np.ones_like(right[..., 0]), np.sum(right**2, axis=2)])
    result = np.zeros((len(left), len(right)))
    for shape, features in enumerate(left):
        start = shape * symmetric
        squared = right[start:] @ features.T
        result[shape, start:] = sum(np.sqrt(np.maximum(squared.min(axis=axis), 0)).mean(axis=1) for axis in (1, 2))
    return result + np.triu(result, 1).T if symmetric else result
