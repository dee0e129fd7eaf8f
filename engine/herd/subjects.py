"""Animals against a busy background: in a box, in the cells of a plate, or anywhere on the ground."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress
from ..vision.colors import Palette, color_bins, snap_to_edges
from ..vision.components import overlap
from ..vision.network import Network
from .blobs import Blob, disc, grown, parted, pieces, typical_area
from .model import Box


@dataclass(frozen=True)
class SubjectTuning:
    """Odds are log-odds that a pixel is animal."""

    most_tried: int = 60  # patches that get a closer look
    grabcut_side: int = 240  # pixels; GrabCut's time grows with the area
    sure_animal: int = 3  # the network's odds from which the animal's colours are learnt
    sure_scenery: int = -2  # and those of its surroundings
    color_weight: float = 1.5  # against the network, whose edges are coarse
    most_taken: float = 0.3  # of a patch that may belong to animals found already
    least_overlap: float = 0.4  # IoU of a patch and its cut-out; below it the closer look found something else
    size_ratio: int = 4  # by which an animal found by colour may be larger or smaller than the rest
    window_aspect: float = 1.5  # of the network's windows; it squeezes them to a square
    most_windows: int = 24  # for a panorama
    margin: float = 0.15  # of a box's longer side: the surroundings that the network needs to see too
    network_limits: tuple[float, float] = (-6, 3.5)  # of its odds, so that colour can open the gaps between legs
    color_limits: tuple[float, float] = (-6, 3)  # of the colours' odds: they may remove more surely than they add
    window_limits: tuple[float, float] = (-4, 8)  # of a window's odds, so that one that finds an animal outvotes others
    color_blur: float = 0.03  # of an animal's size, so that specks of its colour make no patch
    least_part: float = 0.2  # of a patch: a part this large beyond a waist is another animal
    thickest_waist: float = 0.3  # of the patch's thickest place; a thicker one may be a neck


TUNING = SubjectTuning()


def subject(picture: Array, box: Box, network: Network | None, margin: float = TUNING.margin) -> Blob | None:
    """The main animal in `box` of a BGR picture. `margin` is how much of the surroundings is looked at too."""
    left, top, right, bottom = box
    reach = round(margin * max(right - left, bottom - top))
    x, y = max(0, left - reach), max(0, top - reach)
    crop = np.ascontiguousarray(picture[y : bottom + reach, x : right + reach])
    if min(crop.shape[:2]) < 8:
        return None
    inside = np.zeros(crop.shape[:2], bool)
    slack = reach // 3
    inside[max(0, top - y - slack) : bottom - y + slack, max(0, left - x - slack) : right - x + slack] = True
    alpha = _sharpened(crop, _odds(network, crop)) if network else _grabbed(crop, inside)
    return max(pieces(alpha * inside, x, y), key=lambda blob: blob.area, default=None)


def _odds(network: Network, picture: Array) -> Array:
    return cv2.resize(network(picture), picture.shape[1::-1])


def _sharpened(crop: Array, odds: Array) -> Array:
    """The network's answer, with the colours deciding where it is unsure: between legs and in shadows."""
    bins, palette = color_bins(crop), Palette()
    palette.learn(bins, odds > TUNING.sure_animal, odds < TUNING.sure_scenery)
    by_color = np.clip(TUNING.color_weight * palette.odds(bins), *TUNING.color_limits)
    evidence = np.clip(odds, *TUNING.network_limits) + by_color
    grey = cv2.cvtColor(crop, cv2.COLOR_BGR2GRAY).astype(np.float32) / 16
    return np.clip(0.5 + snap_to_edges(evidence.astype(np.float32), grey, 1) / 6, 0, 1)


def _grabbed(crop: Array, inside: Array) -> Array:
    """GrabCut, started from what differs from the ends of its row."""
    shrink = min(1.0, TUNING.grabcut_side / max(inside.shape))
    size = (max(8, round(inside.shape[1] * shrink)), max(8, round(inside.shape[0] * shrink)))
    small: Array = cv2.resize(crop, size, interpolation=cv2.INTER_AREA)
    allowed = cv2.resize(inside.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST).astype(bool)
    edge = max(2, size[0] // 10)
    ends = [np.median(strip, axis=1, keepdims=True) for strip in (small[:, :edge], small[:, -edge:])]
    contrast = np.min([np.abs(small - end).mean(axis=2) for end in ends], axis=0).astype(np.uint8)
    likely = cv2.threshold(contrast, 0, 1, cv2.THRESH_OTSU)[1].astype(bool)
    labels = np.where(allowed, np.where(likely, cv2.GC_PR_FGD, cv2.GC_PR_BGD), cv2.GC_BGD).astype(np.uint8)
    labels[:2] = labels[-2:] = labels[:, :2] = labels[:, -2:] = cv2.GC_BGD
    if np.count_nonzero(labels == cv2.GC_PR_FGD) >= 10:
        cv2.setRNGSeed(0)
        cv2.grabCut(small, labels, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), 2, cv2.GC_INIT_WITH_MASK)
    return cv2.resize(cv2.GaussianBlur((labels & 1).astype(np.float32), (3, 3), 0.6), inside.shape[::-1])


def on_the_ground(picture: Array, network: Network | None, progress: Progress) -> list[Blob]:
    """The animals of a landscape. The most striking are found first, and then others of their colours and size."""
    taken, found = np.zeros(picture.shape[:2], bool), []

    def look_closer(patches: list[Blob], start: float) -> None:
        patches = sorted(patches, key=lambda patch: -patch.area)[: TUNING.most_tried]
        for done, patch in enumerate(patches):
            progress(start + 0.4 * done / len(patches), "Cutting out the animals")
            if taken[patch.window][patch.mask].mean() > TUNING.most_taken or not (
                blob := subject(picture, patch.box, network)
            ):
                continue
            proposed, cut = np.zeros((2, *taken.shape), bool)
            proposed[patch.window], cut[blob.window] = patch.mask, blob.mask
            if overlap(proposed, cut) > TUNING.least_overlap and taken[cut].mean() < TUNING.most_taken:
                found.append(Blob(blob.x, blob.y, blob.alpha * ~taken[blob.window]))
                taken[cut] = True

    look_closer(_patches(_striking(picture, network) if network else _unlike_its_row(picture)), 0.2)
    if found:
        bins, typical = color_bins(picture), typical_area(np.array([blob.area for blob in found]))
        palette = Palette()
        palette.learn(bins, taken, ~grown(taken, 3))
        alike = cv2.GaussianBlur(palette.odds(bins), (0, 0), TUNING.color_blur * np.sqrt(typical)) > 1
        look_closer(
            [
                patch
                for patch in _patches(alike & ~taken)
                if 1 / TUNING.size_ratio < patch.area / typical < TUNING.size_ratio
            ],
            0.6,
        )
    return found


def _patches(mask: Array) -> list[Blob]:
    return [
        part
        for blob in pieces(mask.astype(np.float32))
        for part in parted(blob, TUNING.least_part * blob.area, TUNING.thickest_waist)
    ]


def _striking(picture: Array, network: Network) -> Array:
    """What the network takes for a subject, in overlapping windows along the picture's longer side."""
    height, width = picture.shape[:2]
    size = np.minimum((width, height), round(TUNING.window_aspect * min(height, width)))
    count = min(TUNING.most_windows, int(np.ceil(2 * max(width / size[0], height / size[1]) - 1.2)))
    odds, weights = np.zeros((2, height, width), np.float32)
    middle = np.outer(np.hanning(size[1]), np.hanning(size[0])) + 1e-3
    for x, y in np.linspace((0, 0), (width - size[0], height - size[1]), count).astype(int):
        window = np.s_[y : y + size[1], x : x + size[0]]
        odds[window] += middle * np.clip(_odds(network, picture[window]), *TUNING.window_limits)
        weights[window] += middle
    return odds > 0.5 * weights


def _unlike_its_row(picture: Array) -> Array:
    """A landscape lies in level bands, so an animal differs from most of the rows around it."""
    blur = np.sqrt(picture[..., 0].size) / 400
    smooth = cv2.GaussianBlur(cv2.cvtColor(picture, cv2.COLOR_BGR2LAB), (0, 0), blur).astype(np.float32)

    def median(values: Array) -> Array:
        """The median of the rows around each row."""
        rows = values[:, :: -(-values.shape[1] // 48)]
        reach = len(rows) // 8 + 1
        return np.array(
            [np.median(rows[max(0, y - reach) : y + reach : reach // 8 + 1], axis=(0, 1)) for y in range(len(rows))]
        )[:, None]

    apart = np.linalg.norm((smooth - median(smooth)) * (0.5, 1, 1), axis=2)
    outlying = apart > 2 * median(apart) + 8
    return cv2.morphologyEx(outlying.astype(np.uint8), cv2.MORPH_OPEN, disc(2 * blur))
