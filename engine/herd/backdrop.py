"""Animals against a smooth backdrop: sky, water, snow or paper."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from .blobs import grown


@dataclass(frozen=True)
class BackdropTuning:
    """Contrasts are in grey levels. The animals' level is a high percentile of their contrast."""

    coarse: int = 160  # pixels along the picture's longer side, for the first guess
    faintest: float = 14.0  # grey levels that tell an animal from compression noise
    level_percentile: int = 85  # high, since blurred rims lower the contrast of small animals
    roughness_percentile: int = 95  # of the backdrop's own contrast: its clouds, ripples and grain
    weak_share: float = 0.15  # of the level: the least contrast that can belong to an animal
    weak_over_roughness: float = 2.0  # the same, in multiples of the backdrop's roughness
    seed_share: float = 0.5  # of the level: a patch needs one pixel this strong
    seed_over_surroundings: int = 8  # that pixel over the contrast around it, since rough ground is full of specks
    margin_share: float = 0.3  # of the animals' thickness: kept clear around them when the backdrop is estimated
    widest_margin: int = 12  # pixels; more would leave no backdrop within a dense flock
    pinhole_share: float = 0.01  # of an animal's area: a smaller hole is a patch of its coat
    coarse_weight: float = 0.05  # of the next coarser level in filling in, so that it decides only where none is known


TUNING = BackdropTuning()


def against_backdrop(picture: Array) -> tuple[Array, float]:
    """The alpha (H, W) of what stands out from a BGR picture, and its clutter.

    Clutter is how rough the rest is, as a share of the animals' contrast: near 0 for a clear sky.
    """
    values = picture.astype(np.float32)
    from_bands = _from_level_bands(values)
    contrast = np.minimum(_contrast(values, _first_guess(picture)), from_bands)
    strong = max(TUNING.faintest, cv2.threshold(np.minimum(contrast, 255).astype(np.uint8), 0, 1, cv2.THRESH_OTSU)[0])
    found = contrast > strong
    for _ in range(2):
        thickness = float(cv2.distanceTransform(np.pad(found, 1).astype(np.uint8), cv2.DIST_L2, 3).max())
        behind = _filled(
            values, ~grown(found, min(2 + TUNING.margin_share * thickness, TUNING.widest_margin)), max(3.0, thickness)
        )
        contrast = np.minimum(_contrast(values, behind), from_bands)
        if found.all() or not found.any():
            return np.zeros_like(contrast), float(contrast.max() > TUNING.faintest)
        level = float(np.percentile(contrast[found], TUNING.level_percentile))
        roughness = float(np.percentile(contrast[~found], TUNING.roughness_percentile))
        weak = max(TUNING.faintest, TUNING.weak_share * level, TUNING.weak_over_roughness * roughness)
        # An edge lies half way between the animal's own contrast there and none.
        alpha = contrast / np.maximum(cv2.dilate(contrast, np.ones((3, 3), np.uint8)), 2 * weak)
        count, labels = cv2.connectedComponents((alpha >= 0.5).astype(np.uint8))
        # Rough ground below a clear sky is full of specks, so a seed must also stand out from its surroundings.
        around = _filled(np.dstack([contrast] * 3), ~grown(found, 2), max(found.shape) / 40)[..., 0]
        seeded = (
            np.bincount(
                labels[
                    contrast > np.maximum(max(weak, TUNING.seed_share * level), TUNING.seed_over_surroundings * around)
                ],
                minlength=count,
            )
            > 0
        )
        found = _without_pinholes(seeded[labels] & (labels > 0))
    inner = ~grown(~found, 1)
    alpha = np.where(found, np.maximum(alpha, np.where(inner, 1.0, 0.5)), np.minimum(alpha, 0.49) * grown(found, 1))
    return alpha.astype(np.float32), roughness / max(level, 1.0)


def _contrast(values: Array, behind: Array) -> Array:
    return np.sqrt(cv2.transform(cv2.pow(values - behind, 2), np.full((1, 3), 1 / 3)))


def _from_level_bands(values: Array) -> Array:
    """The contrast with the row's own colour, on rows that have one from edge to edge: a horizon is no animal."""
    median = np.median(values[:, :: -(-values.shape[1] // 100)], axis=1, keepdims=True)
    contrast = _contrast(values, median)
    return np.where(contrast[:, [0, -1]].max(axis=1, keepdims=True) < TUNING.faintest, contrast, np.float32(255))


def _first_guess(picture: Array) -> Array:
    height, width = picture.shape[:2]
    shrink = min(1.0, TUNING.coarse / max(height, width))
    small = cv2.resize(picture, (max(1, round(width * shrink)), max(1, round(height * shrink))), interpolation=3)
    reach = max(small.shape[:2]) // 8 + 1
    padded = cv2.copyMakeBorder(small, *(reach,) * 4, cv2.BORDER_REFLECT)
    median = cv2.medianBlur(padded, 2 * reach + 1)[reach:-reach, reach:-reach]
    return cv2.resize(median, (width, height)).astype(np.float32)


def _filled(values: Array, known: Array, blur: float) -> Array:
    """The `known` pixels, smoothed over about `blur` pixels and continued across the others."""
    height, width = known.shape
    weighted = np.dstack([values, np.ones_like(values[..., 0])]) * known[..., None]
    size = (max(1, round(width / blur)), max(1, round(height / blur)))
    levels = [cv2.GaussianBlur(cv2.resize(weighted, size, interpolation=cv2.INTER_AREA), (3, 3), 0)]
    while max(levels[-1].shape[:2]) > 1:
        levels.append(cv2.pyrDown(levels[-1]))
    filled = levels[-1][..., :3] / np.maximum(levels[-1][..., 3:], 1e-6)
    for level in levels[-2::-1]:
        coarser = TUNING.coarse_weight * cv2.resize(filled, level.shape[1::-1])
        filled = (level[..., :3] + coarser) / (level[..., 3:] + TUNING.coarse_weight)
    return cv2.resize(filled, (width, height))


def _without_pinholes(mask: Array) -> Array:
    """`mask` with the small holes filled that a patch of the backdrop's colour leaves in a coat."""
    outlines, tree = cv2.findContours(mask.astype(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas, filled = [cv2.contourArea(outline) for outline in outlines], mask.astype(np.uint8)
    for index, outline in enumerate(outlines):
        if tree[0, index, 3] >= 0 and areas[index] < 8 + TUNING.pinhole_share * areas[tree[0, index, 3]]:
            cv2.drawContours(filled, [outline], 0, (1,), cv2.FILLED)
    return filled.astype(bool)
