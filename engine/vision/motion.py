"""Motion between two frames: where the animal went, how each pixel moved, and which moved with the background."""

import functools
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..geometry.flow import ROUGH, DenseFlow
from .components import dilate
from .patch import SURE, Patch
from .window import Window


@dataclass(frozen=True)
class MotionTuning:
    """Log-odds are for each key frame on which a pixel clearly behaves so."""

    search_side: int = 28  # the window's size while the whole animal is looked for
    match_noise: float = 5.0  # grey levels that mean nothing in a match
    rival_noise: float = 1.5  # the same between two rival matches
    moving: float = 2.0  # log-odds for the animal, where a pixel moves over the ground
    sliding: float = 2.0  # log-odds against it, where scenery slides past the trunk
    still_trunk: float = 4.0  # log-odds against it, where a pixel above the legs stays with the ground
    legs_from: float = 0.6  # of the animal's height; lower down a planted foot is as still as the ground
    still_foot: float = 0.5  # log-odds against the animal, where a pixel down there stays with the ground
    still_foot_by_colour: float = 1.5  # the same without a network, which leaves more scenery in the mask
    edge_noise: float = 0.3  # of the local contrast, that an edge mismatches by even when it is followed well
    rigid_tolerance: float = 0.6  # pixels by which a place may miss a rigid motion
    clearly_better: float = 1.3  # the ratio of two mismatches from which one motion is favoured


TUNING = MotionTuning()


def find_shift(before: Patch, after: Array, mask: Array, guess: Array) -> Array:
    """How far, in footage pixels, the animal in `mask` of `before` moved by the frame `after`; `guess` breaks ties."""
    window = before.window
    shrink = TUNING.search_side / np.sqrt(window.span[0] * window.span[1])
    size = (max(4, round(window.span[0] * shrink)), max(4, round(window.span[1] * shrink)))
    step, reach = np.divide(window.span, size), TUNING.search_side // 2
    margin = np.rint(reach * step).astype(int)
    span = (window.span[0] + 2 * int(margin[0]), window.span[1] + 2 * int(margin[1]))
    wide = Window(window.x, window.y, span, (size[0] + 2 * reach, size[1] + 2 * reach)).moved(*-margin)
    template = Window(0, 0, window.size, size).cut(before.picture).astype(np.float32)
    weights = Window(0, 0, window.size, size).cut(dilate(mask, 3) * np.uint8(255)) / np.float32(255)
    costs = cv2.matchTemplate(wide.cut(after).astype(np.float32), template, cv2.TM_SQDIFF, mask=weights)
    shifts = (_grid(costs.shape) - reach) * step
    surprise = (((shifts - guess) / margin) ** 2).sum(axis=-1)
    return shifts.reshape(-1, 2)[np.argmin((costs + 30 * weights.sum()) * (1 + surprise))]


@functools.lru_cache(maxsize=8)
def _grid(shape: tuple[int, int]) -> Array:
    return np.dstack(np.meshgrid(np.arange(shape[1], dtype=np.float32), np.arange(shape[0], dtype=np.float32)))


class Flow:
    """Dense optical flow between two patches of one size.

    `sources` (H, W, 2) is where each pixel of `patch` is in `other`. `confidence` is near 1 where the two then look
    alike, and near 0 where something was uncovered or moved too fast to follow.
    """

    def __init__(self, patch: Patch, other: Patch, opposite: "Flow | None" = None) -> None:
        """`opposite` is the flow from `other` to `patch`, if known: inverting it is much cheaper than solving."""
        grid = _grid(patch.grey.shape)
        if opposite is None:
            self.sources = DenseFlow(ROUGH).between(patch.grey, other.grey) + grid
        else:
            steps, coarse = (opposite.sources - grid)[::2, ::2] / 2, _grid(grid[::2, ::2].shape[:2])
            steps = _sampled(steps, coarse - _sampled(steps, coarse - steps))
            self.sources = grid - cv2.resize(2 * steps, patch.window.size)
        self._whole, self._fraction = cv2.convertMaps(self.sources, None, cv2.CV_16SC2)  # type: ignore[call-overload]
        mismatch = _mismatch(patch.picture, self.moved(other.picture))
        edges = cv2.morphologyEx(patch.grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        excess = mismatch / (TUNING.match_noise + TUNING.edge_noise * cv2.blur(edges, (5, 5)).astype(np.float32))
        excess *= excess
        self.confidence = 1 / (1 + excess * excess)

    def moved(self, values: Array) -> Array:
        return cv2.remap(values, self._whole, self._fraction, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def carry(self, odds: Array, confidence: Array, history: Array) -> tuple[Array, Array, Array]:
        """These maps of the other patch, moved along the flow. The last two fade where it is not trusted."""
        maps = cv2.merge([odds, confidence, history])
        odds, confidence, history = cv2.split(
            cv2.remap(maps, self._whole, self._fraction, cv2.INTER_LINEAR, borderValue=(-SURE, 1, 0))
        )
        return odds, self.confidence * confidence, self.confidence * history

    def median_step(self, region: Array) -> Array:
        """From the pixels of `region` to their sources, in x and y."""
        return np.median((self.sources - _grid(region.shape))[region], axis=0) if region.any() else np.zeros(2)

    def rigid_motion(self, region: Array) -> Array:
        """The affine map (3, 3) that takes most of `region` to its sources; the identity if it is too small."""
        every = (slice(4, None, 9),) * 2
        chosen = region[every]
        if np.count_nonzero(chosen) < 12:
            return np.eye(3)
        points = _grid(region.shape)[every][chosen]
        found = cv2.estimateAffine2D(
            points, self.sources[every][chosen], ransacReprojThreshold=TUNING.rigid_tolerance, maxIters=60
        )[0]
        return np.eye(3) if found is None else np.vstack([found, (0, 0, 1)])


class Journey:
    """The motion from a key frame to the latest frame: of each pixel, of the ground, and of the animal's trunk.

    Over several frames even a slow animal moves far enough to be told from its scenery.
    """

    def __init__(self, key: Patch) -> None:
        self._key, self._sources = key, _grid(key.grey.shape)
        self._ground, self._trunk = np.eye(3), np.eye(3)

    def extend(self, flow: Flow, patch: Patch) -> None:
        self._sources = flow.moved(self._sources)
        mask = patch.mask
        self._ground = self._ground @ flow.rigid_motion(~dilate(mask, 6) & patch.inside)
        self._trunk = self._trunk @ flow.rigid_motion(dilate(mask, -4))

    def evidence(self, patch: Patch, reliable: bool) -> Array:
        """Log-odds that each pixel is animal, by which of the motions brought it here.

        If the key frame's labels are `reliable`, what was scenery there is held to stay so.
        """
        ground, trunk = (rigid_mismatch(patch, self._key, motion) for motion in (self._ground, self._trunk))
        own = _mismatch(patch.picture, _sampled(self._key.picture, self._sources))
        was_scenery = (_sampled(self._key.odds, self._sources) < 0) & reliable
        moving = _favour(np.where(was_scenery, trunk, np.minimum(trunk, own)), ground)
        still = _favour(ground, trunk)
        # Ground that the animal has just uncovered matches nothing, and the flow smears the animal over it.
        was_hidden, was_trunk = (_moved(self._key.odds, motion) > 0 for motion in (self._ground, self._trunk))
        moving[was_hidden & ~was_trunk] = 0
        # A post in front or a second animal moves with neither, but it slides past the trunk.
        sliding = np.maximum(still, _favour(own, trunk) * patch.confidence)
        # A planted foot is as still as the ground, so down there stillness says little.
        _, top, _, height = cv2.boundingRect(patch.mask.view(np.uint8))
        weight = np.where(
            np.arange(len(still)) < top + TUNING.legs_from * height,
            TUNING.still_trunk,
            TUNING.still_foot if reliable else TUNING.still_foot_by_colour,
        ).astype(np.float32)[:, None]
        return cv2.blur(
            TUNING.moving * moving - np.where(was_scenery, TUNING.sliding * sliding, weight * still), (3, 3)
        )


def _sampled(values: Array, sources: Array) -> Array:
    return cv2.remap(values, sources, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]


def rigid_mismatch(patch: Patch, other: Patch, motion: Array) -> Array:
    """How badly, in grey levels, each pixel of `patch` is explained by `other` and the affine `motion`."""
    return _mismatch(patch.picture, _moved(other.picture, motion))


def _moved(values: Array, motion: Array) -> Array:
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(values, motion[:2], values.shape[1::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _favour(mismatch: Array, rival: Array) -> Array:
    """From 0 to 1: how clearly the motion with `mismatch` explains a pixel better than its `rival`."""
    return np.clip((rival + TUNING.rival_noise) / (mismatch + TUNING.rival_noise) - TUNING.clearly_better, 0, 1)


def _mismatch(picture: Array, seen: Array) -> Array:
    return cv2.boxFilter(cv2.cvtColor(cv2.absdiff(picture, seen), cv2.COLOR_BGR2GRAY), cv2.CV_32F, (5, 5))
