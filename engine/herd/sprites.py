"""The ordered snapshots as pictures of one animal, and in-betweens from one to the next."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from ..geometry.flow import FINEST, DenseFlow
from .edits import ordering_of
from .model import Herd, Snapshot

MARGIN = 0.04  # of the longer side


@dataclass(frozen=True)
class SpriteTuning:
    flow_side: int = 128  # pixels at which the flow between two sprites is found
    flow_reach: int = 5  # of those pixels from the outline, within which the flow has a slope to follow
    flow_blur: float = 1.5  # of those pixels, so that a morph does not tear
    solid: float = 0.8  # alpha below which a pixel's colour is partly the background's
    contrast_limits: tuple[float, float] = (0.6, 1.5)  # factors on an animal's contrast; beyond is another coat
    no_morph: float = 0.02  # of a step: this near to a snapshot, it is shown unwarped
    antialias_below: float = 0.8  # the zoom under which a snapshot is blurred before it is shrunk
    antialias: float = 0.4  # pixels of the sprite: that blur
    edge_alpha: float = 120.0  # of 255, where the outline is put: just under half, so that thin legs survive
    least_sharpening: float = 1.3  # of the alpha's slope, which resampling has flattened
    sharpening: float = 0.7  # the same for each unit of zoom, so that an enlarged edge stays about a pixel wide


TUNING = SpriteTuning()


@dataclass(frozen=True)
class Sprites:
    """`pictures` (T, H, W, 4) in BGRA; the animal's size, the square root of its area, spans `scale` pixels."""

    pictures: Array
    scale: float


def aligned_sprites(herd: Herd, side: int = 256) -> Sprites:
    """One picture for each snapshot of the order, with a longer side of `side`, and size, tilt and colour matched."""
    ordering = ordering_of(herd)
    snapshots, placements = [herd.snapshots[index] for index in ordering.order], ordering.placements[[*ordering.order]]
    covered = np.concatenate(
        [
            (np.argwhere(snapshot.pixels[..., 3] > 64)[:, ::-1] + 0.5) @ placement[:, :2].T + placement[:, 2]
            for snapshot, placement in zip(snapshots, placements, strict=True)
        ]
    )
    low, high = covered.min(axis=0), covered.max(axis=0)
    scale = side * (1 - 2 * MARGIN) / (high - low).max()
    size = 2 * np.maximum(np.round(((high - low) * scale + 2 * MARGIN * side) / 2), 8).astype(int)
    placements = placements * scale
    placements[:, :, 2] += size / 2 - scale * (low + high) / 2
    pictures = [_placed(*pair, tuple(size.tolist())) for pair in zip(snapshots, placements, strict=True)]
    return Sprites(_match_colours(np.array(pictures)), float(scale))


def _placed(snapshot: Snapshot, placement: Array, size: tuple[int, int]) -> Array:
    zoom = np.sqrt(abs(np.linalg.det(placement[:, :2])))
    pixels = np.pad(snapshot.pixels, ((4, 4), (4, 4), (0, 0)))
    # The rim holds some of the background, and what is beyond it shows when a sprite is filtered or warped.
    solid = pixels[..., 3] >= TUNING.solid * pixels[..., 3].max()
    nearest = ndimage.distance_transform_edt(~solid, return_distances=False, return_indices=True)
    pixels[..., :3] = pixels[..., :3][tuple(nearest)]
    if zoom < TUNING.antialias_below:
        pixels = cv2.GaussianBlur(pixels, (0, 0), TUNING.antialias / zoom)
    # OpenCV counts from the centre of the first pixel.
    matrix = np.column_stack([placement[:, :2], placement @ (-3.5, -3.5, 1) - 0.5])
    placed = cv2.warpAffine(pixels, matrix, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    slope = max(TUNING.least_sharpening, TUNING.sharpening * zoom)
    placed[..., 3] = np.clip(128 + (placed[..., 3] - TUNING.edge_alpha) * slope, 0, 255)
    return placed


def _match_colours(pictures: Array) -> Array:
    """Give each animal the herd's median colour and contrast, so that the coat does not flicker."""
    labs = [cv2.cvtColor(picture[..., :3], cv2.COLOR_BGR2LAB).astype(np.float32) for picture in pictures]
    masks = [(picture[..., 3] > 127).astype(np.uint8) for picture in pictures]
    measured = np.array([cv2.meanStdDev(lab, mask=mask) for lab, mask in zip(labs, masks, strict=True)])[..., 0]
    median_mean, median_sigma = np.median(measured, axis=0)
    for picture, lab, (mean, sigma) in zip(pictures, labs, measured, strict=True):
        matched = (lab - mean) * np.clip((median_sigma + 2) / (sigma + 2), *TUNING.contrast_limits) + median_mean
        picture[..., :3] = cv2.cvtColor(np.clip(matched + 0.5, 0, 255).astype(np.uint8), cv2.COLOR_LAB2BGR)
    return pictures


def loop_phases(herd: Herd) -> Array:
    """When, from 0 to 1, each snapshot of `ordering.loop` is shown.

    The paper spaces them evenly. A photograph catches more animals in slow poses, so that is right on average; but
    chance leaves gaps, and so a third of the time is shared out by how much the shape changes.
    """
    ordering = ordering_of(herd)
    steps = ordering.distances[ordering.loop, np.roll(ordering.loop, -1)] + 1e-6
    shares = (2 / len(steps) + steps / steps.sum()) / 3
    return np.cumsum(shares) - shares


def loop_sprites(herd: Herd, at: Array, side: int = 256) -> Sprites:
    """The whole cycle at the phases `at` (T,), with in-betweens where no snapshot falls."""
    ordering, sprites = ordering_of(herd), aligned_sprites(herd, side)
    keys = [ordering.order.index(index) for index in (*ordering.loop, ordering.loop[0])]
    places = np.interp(np.asarray(at) % 1, [*loop_phases(herd), 1], np.arange(len(keys)))
    morphs: dict[tuple[int, int], _Morph] = {}
    pictures = []
    for place in places:
        step = min(int(place), len(keys) - 2)
        first, second = sorted(keys[step : step + 2])
        if (first, second) not in morphs:
            morphs[first, second] = _Morph(sprites.pictures[first], sprites.pictures[second])
        pictures.append(morphs[first, second].at(place - step if first == keys[step] else step + 1 - place))
    return Sprites(np.array(pictures), sprites.scale)


class _Morph:
    """Two sprites moved together along their optical flow. Outlines blend as distances, so none is ghosted."""

    def __init__(self, first: Array, second: Array) -> None:
        self._sprites = (first, second)
        self._depths = [self._depth(sprite[..., 3]) for sprite in self._sprites]
        height, width = first.shape[:2]
        shrink = TUNING.flow_side / max(height, width)
        size = (max(32, round(width * shrink)), max(32, round(height * shrink)))
        # Distance from the outline gives the flow something to follow far from an edge.
        guides = [
            cv2.resize(128 + 127 * np.tanh(depth * shrink / TUNING.flow_reach), size).astype(np.uint8)
            for depth in self._depths
        ]
        finder = DenseFlow(FINEST)
        stretch = np.array([width / size[0], height / size[1]], np.float32)
        self._flows = [
            cv2.resize(cv2.GaussianBlur(finder.between(*pair), (0, 0), TUNING.flow_blur), (width, height)) * stretch
            for pair in (guides, guides[::-1])
        ]
        self._grid = np.dstack(np.meshgrid(np.arange(width), np.arange(height))).astype(np.float32)

    @staticmethod
    def _depth(alpha: Array) -> Array:
        """Pixels to the outline: positive inside."""
        inside, outside = (
            cv2.distanceTransform(side.astype(np.uint8), cv2.DIST_L2, 5) for side in (alpha > 127, alpha <= 127)
        )
        return np.clip(inside - 1, 0, 1e3) - np.clip(outside - 1, 0, 1e3) + (alpha / np.float32(255) - 0.5)

    def at(self, amount: float) -> Array:
        if min(amount, 1 - amount) < TUNING.no_morph:
            return self._sprites[round(amount)]
        blended = np.zeros(self._sprites[0].shape, np.float32)
        for sprite, depth, flow, gone in zip(
            self._sprites, self._depths, self._flows, (amount, 1 - amount), strict=True
        ):
            source: Array = self._grid
            for _ in range(4):  # where each pixel came from
                source = self._grid - np.float32(gone) * _read(flow, source)
            blended += (1 - gone) * _read(np.dstack([sprite[..., :3], depth]), source)
        blended[..., 3] = 255 * (blended[..., 3] + 0.5)
        return np.clip(blended + 0.5, 0, 255).astype(np.uint8)


def _read(values: Array, at: Array) -> Array:
    return cv2.remap(values, at[..., 0], at[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
