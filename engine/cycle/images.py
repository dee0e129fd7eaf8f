"""Silhouettes as small pictures of one size and place, and the times at which they were really taken."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array, runs
from ..core.signals import trend
from ..vision.model import Silhouettes
from .phase import interpolation

# The grid is the same for every clip, so that gaits can be compared across clips.
HEIGHT, WIDTH = 56, 80


@dataclass(frozen=True)
class ImageTuning:
    side: float = 20.0  # the square root of a silhouette's area, in grid pixels
    blur: float = 0.8  # grid pixels; without it a thin leg shares nothing with itself one frame later
    reach: int = 8  # grid pixels by which an image may be shifted
    least_area: int = 16  # footage pixels; less is no animal
    longest_hold: int = 6  # frames; a longer run of repeats is a pause, and not a rate conversion
    antialias: float = 0.7  # grid pixels of blur before a mask is placed, so that its edge does not flicker


TUNING = ImageTuning()


@dataclass(frozen=True)
class Outlines:
    """For N frames, in footage pixels: centroids `centres` (N, 2), `sizes` (N,) as the root of the area, `aspects` (N,)
    as the spread in x over that in y, and the long axis's `tilts` (N,) in radians. NaN where there is no animal."""

    centres: Array
    sizes: Array
    aspects: Array
    tilts: Array

    @property
    def present(self) -> Array:
        return np.isfinite(self.sizes)


def measure(silhouettes: Silhouettes) -> Outlines:
    table = np.full((len(silhouettes), 5), np.nan)
    for frame, box in enumerate(silhouettes.boxes):
        crop = silhouettes.crop(frame)
        if crop.sum() >= TUNING.least_area:
            m = cv2.moments(crop.view(np.uint8), binaryImage=True)
            centre = box[:2] + np.array([m["m10"], m["m01"]]) / m["m00"] + 0.5
            aspect = np.sqrt((m["mu20"] + 1) / (m["mu02"] + 1))
            table[frame] = *centre, np.sqrt(m["m00"]), aspect, np.arctan2(2 * m["mu11"], m["mu20"] - m["mu02"]) / 2
    return Outlines(table[:, :2], table[:, 2], table[:, 3], table[:, 4])


def slow_part(values: Array, sigma: float) -> Array:
    """The slow part of `values` (N,), bridging NaN."""
    known = np.flatnonzero(np.isfinite(values))
    inner = np.arange(known[0], known[-1] + 1)
    return np.interp(np.arange(len(values)), inner, trend(np.interp(inner, known, values[known]), sigma))


def distinct_pictures(repeated: Array, times: Array) -> tuple[Array, Array]:
    """The frames that show a new picture, and when each was taken.

    A frame rate conversion repeats pictures that were taken at even intervals, so their times are evened out again.
    A long run of repeats is a pause, and is kept.
    """
    dropped = np.array(repeated, bool)
    dropped[0] = False
    for start, stop in runs(dropped):
        dropped[start:stop] = stop - start < TUNING.longest_hold
    frames = np.flatnonzero(~dropped)
    added = (frames - np.arange(len(frames))).astype(float)
    return frames, times[frames] + (trend(added, 3.0) - added) * np.median(np.diff(times))


def normalized(silhouettes: Silhouettes, frames: Array, centres: Array, sizes: Array) -> Array:
    """(K, HEIGHT, WIDTH) soft masks of `frames`, centred, and scaled in x and y by `sizes` (K, 2); NaN gives none."""
    images = np.zeros((len(frames), HEIGHT, WIDTH), np.float32)
    for image, frame, centre, size in zip(images, frames, centres, sizes, strict=True):
        if np.isnan(centre[0] + size[0]):
            continue
        crop, scale = silhouettes.crop(frame).astype(np.float32), TUNING.side / size
        shape = np.maximum(1, np.round(np.array(crop.shape[::-1]) * np.minimum(1.0, 2 * scale))).astype(int)
        stretch = scale * np.array(crop.shape[::-1]) / shape
        shift = (silhouettes.boxes[frame, :2] - centre) * scale + (stretch + (WIDTH, HEIGHT) - 1) / 2
        shrunk = cv2.resize(crop, tuple(shape), interpolation=cv2.INTER_AREA)
        small = cv2.GaussianBlur(np.pad(shrunk, 2), (3, 3), TUNING.antialias)
        placed = cv2.warpAffine(small, np.column_stack([np.diag(stretch), shift - 2 * stretch]), (WIDTH, HEIGHT))
        image[:] = cv2.GaussianBlur(placed, (0, 0), TUNING.blur)
    return images


def registered(images: Array) -> Array:
    """`images` (K, H, W) shifted onto their median. A centroid jumps with every leg, tail or handler in the mask."""
    median, moved = np.median(images[:: 1 + len(images) // 200], axis=0).astype(np.float32), np.empty_like(images)
    for image, target in zip(images, moved, strict=True):
        overlaps = cv2.matchTemplate(np.pad(image, TUNING.reach), median, cv2.TM_CCORR)
        y, x = np.clip(np.unravel_index(overlaps.argmax(), overlaps.shape), 1, 2 * TUNING.reach - 1)
        shift = TUNING.reach - np.array(
            [x + _peak(*overlaps[y, x - 1 : x + 2]), y + _peak(*overlaps[y - 1 : y + 2, x])]
        )
        target[:] = cv2.warpAffine(image, np.column_stack([np.eye(2), shift]), (WIDTH, HEIGHT))
    return moved


def _peak(before: float, at: float, after: float) -> float:
    return float(np.clip(0.5 * (before - after) / min(before - 2 * at + after, -1e-6), -1, 1))


def without_drift(images: Array, phase: Array) -> Array:
    """`images` (K, ...) less their running mean over one cycle of `phase` (K,), which holds none of the gait."""
    flat = images.reshape(len(images), -1)
    step = np.gradient(phase)
    edges = np.concatenate([[phase[0] - step[0] / 2], (phase[1:] + phase[:-1]) / 2, [phase[-1] + step[-1] / 2]])
    span = min(1.0, edges[-1] - edges[0])
    starts = np.clip(phase - span / 2, edges[0], edges[-1] - span)
    totals = np.zeros((len(edges), flat.shape[1]), np.float32)
    np.cumsum(flat * (np.diff(edges) / span)[:, None].astype("f4"), axis=0, out=totals[1:])
    first, last = (
        interpolation(np.interp(at, edges, np.arange(len(edges))), len(edges)) for at in (starts, starts + span)
    )
    return (flat - (last - first).astype("f4") @ totals).reshape(images.shape)
