"""Footfall's own network: an animal's landmarks and mask in one picture. docs/model-card.md describes it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import read_bytes
from .components import tracked_part
from .inference import fastest
from .landmarks import ABSENT, ANIMAL_SIZE, CELL, LANDMARKS, LARGEST_BOX, LEG_LANDMARKS, PEAKS
from .request import Edges
from .window import Window

WEIGHTS = Path(__file__).with_name("parts.onnx")
_MULTIPLE = 32  # the network halves the picture five times
_MARGIN = 12  # of its pixels, around the animal
_AROUND = np.mgrid[-2:3, -2:3].reshape(2, -1)[:, np.hypot(*np.mgrid[-2:3, -2:3]).ravel() < 2.5]
_LOGARITHM = (255 * np.log1p(np.arange(256) / 20) / np.log1p(255 / 20)).astype(np.uint8)
_TELLING = [LANDMARKS.index(name) for name in ("withers", "croup", "poll", "nose", "near_hind_foot", "far_hind_foot")]


@dataclass(frozen=True)
class DecodingTuning:
    gap: float = 0.12  # of the animal's size, within which pieces of its mask are joined; a thin leg often breaks
    twin_weight: float = 0.15  # of the near or far twin's heat in a mode's centre, which steadies a weak mode


TUNING = DecodingTuning()


@dataclass(frozen=True)
class Detection:
    """What the network saw in a `window`, taking the animal to face right or not.

    `peaks` (K, PEAKS, 2) and `mass` (K, PEAKS) are as in `Parts`. `own` and `others` are the log-odds, on the window's
    pixels, of the animal and of any other creature. `confidence`, from 0 to 1, is that it is an animal facing this way.
    """

    window: Window
    faces_right: bool
    peaks: Array
    mass: Array
    own: Array
    others: Array
    confidence: float

    @cached_property
    def mask(self) -> Array:
        """The animal's, on the window, without stray pieces."""
        return tracked_part(self.own > 0, None, gap=TUNING.gap)

    @cached_property
    def edges(self) -> Edges:
        return self.window.edges_of(self.mask)


def network_input(colours: Array, hint: Array | None) -> Array:
    """(H, W, INPUTS), 8-bit about 128, from BGR `colours` and a rough mask.

    The animal is in the middle and faces right.
    """
    grey = cv2.cvtColor(colours, cv2.COLOR_BGR2GRAY)
    logarithm = cv2.LUT(grey, _LOGARITHM)  # a black coat has all its detail in a few grey levels
    detail = cv2.addWeighted(logarithm, 2.5, cv2.blur(logarithm, (9, 9)), -2.5, 128)
    mask = np.full_like(grey, 128) if hint is None else cv2.convertScaleAbs(hint, alpha=0.5, beta=64)
    return cv2.merge([colours, detail, mask])


def window_for(edges: Edges) -> Window:
    """The window in which an animal within `edges` has the size that the network knows."""
    extent = np.maximum(np.subtract(edges[2:], edges[:2]), 2.0)
    zoom = min(ANIMAL_SIZE / np.sqrt(extent.prod()), *(LARGEST_BOX / extent))
    size = np.ceil((extent * zoom + 2 * _MARGIN) / _MULTIPLE - 1e-6) * _MULTIPLE
    span = np.maximum(np.rint(size / zoom), 1)
    x, y = np.rint((np.add(edges[:2], edges[2:]) - span) / 2).astype(int).tolist()
    return Window(x, y, (int(span[0]), int(span[1])), (int(size[0]), int(size[1])))


class PartNetwork:
    def __init__(self) -> None:
        try:
            self._forward = fastest(read_bytes(WEIGHTS))
        except (cv2.error, IndexError, FootfallError) as error:
            raise FootfallError(f"{WEIGHTS} is missing or damaged. Install Footfall again.") from error

    def detect(self, frame: Array, window: Window, faces_right: bool, hint: Array | None = None) -> Detection:
        """`frame` is 8-bit BGR; `hint` is a rough 8-bit mask of the window's size."""
        way = 1 if faces_right else -1
        # Black beyond the picture: a repeated edge would draw the feet that touch it out into long legs.
        inside = window.covering((0, 0, frame.shape[1], frame.shape[0]))
        colours = window.cut(frame) * inside[..., None]
        # A hint helps in clutter and misleads where it is wrong, so the picture is also judged without it.
        both = [self._run(network_input(colours, own)[:, ::way]) for own in ((None,) if hint is None else (hint, None))]
        heat = np.mean([probabilities(output[: len(LANDMARKS)]) for output in both], axis=0)
        masks = both[0][len(LANDMARKS) :]
        rows, columns = heat.shape[1:]
        halves = masks.reshape(2, 2, 2, rows, columns).transpose(0, 3, 1, 4, 2).reshape(2, 2 * rows, 2 * columns)
        own, others = (cv2.resize(np.ascontiguousarray(half[:, ::way]), window.size) for half in halves)
        cells, mass = find_peaks(heat[..., ::way])
        peaks = (cells + 0.5) * CELL / window.scale + (window.x, window.y)
        return Detection(window, faces_right, peaks, mass, own, others, float(mass[_TELLING, :2].sum(axis=1).mean()))

    def _run(self, values: Array) -> Array:
        return self._forward((np.ascontiguousarray(values.transpose(2, 0, 1), np.float32)[None] - 128) / 64)[0]

    def detect_either(self, frame: Array, window: Window, hint: Array | None = None) -> Detection:
        """Whichever way the animal seems to face."""
        both = (self.detect(frame, window, faces_right, hint) for faces_right in (True, False))
        return max(both, key=lambda found: found.confidence)


def probabilities(logits: Array) -> Array:
    """Heat maps (K, H, W), each of which sums to the probability that its landmark is in the picture."""
    top = np.maximum(logits.max(axis=(1, 2), keepdims=True), ABSENT)
    heat = np.exp(logits - top)
    return heat / (heat.sum(axis=(1, 2), keepdims=True) + np.exp(ABSENT - top))


def find_peaks(heat: Array) -> tuple[Array, Array]:
    """The places (K, PEAKS, 2), in cells, and probabilities (K, PEAKS) of the modes of heat maps (K, H, W).

    A near and a far landmark share their modes, each with its own centre and probability there.
    """
    heat = np.pad(heat, ((0, 0), (2, 2), (2, 2)))
    maps = np.arange(len(heat))[:, None]
    twins = np.where(maps[:, 0] < LEG_LANDMARKS, maps[:, 0] ^ 1, maps[:, 0])
    places, mass = np.zeros((len(heat), PEAKS, 2)), np.zeros((len(heat), PEAKS))
    for peak in range(PEAKS):
        pooled = (heat + heat[twins])[:, 2:-2, 2:-2]
        row, column = np.unravel_index(pooled.reshape(len(heat), -1).argmax(axis=1), pooled.shape[1:])
        rows, columns = row[:, None] + _AROUND[0], column[:, None] + _AROUND[1]
        around = heat[maps, rows + 2, columns + 2]
        heat[maps, rows + 2, columns + 2] = 0.0
        mass[:, peak] = around.sum(axis=1)
        # Squared, so that a neighbouring mode pulls little.
        weights = (around + TUNING.twin_weight * around[twins]) ** 2 + 1e-20
        places[:, peak] = np.einsum("kc,xkc->kx", weights, [columns, rows]) / weights.sum(axis=1, keepdims=True)
    return places, mass
