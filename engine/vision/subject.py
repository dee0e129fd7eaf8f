"""Choosing one animal with the part network: among rough boxes, under a click, or anywhere in the picture."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .components import size_of, tracked_part
from .landmarks import LANDMARKS
from .model import Outline
from .part_network import Detection, PartNetwork, window_for
from .parts import refit
from .request import Edges


@dataclass(frozen=True)
class Choosing:
    sure: float = 0.85  # the confidence at which a find is taken for an animal
    plain: float = 0.94  # at which no better one is looked for
    likely: float = 0.7  # and at which it is still better than a flicker or a flag, where nothing stands out
    sizes: tuple[float, ...] = (0.7, 0.45, 0.29, 0.19)  # of an animal that is looked for, against the picture's
    clicked_sizes: tuple[float, ...] = (0.12, 0.08)  # smaller still, where a click tells the place
    aspect: float = 1.3  # of its box
    looked_at: int = 3  # of the places that a scan finds
    size_power: float = 0.15  # a larger animal is preferred, a little
    four_legs: float = 1.15  # and a four-legged one to the person who leads it
    cut_off: float = 0.8  # factor on the merit of an animal that the picture's side cuts
    filling: float = 0.7  # of an outline's width; a narrower animal may have company in it
    scan_step: float = 0.7  # of a box, between the places that are scanned


CHOOSING = Choosing()
_FORE_FEET = [LANDMARKS.index(name) for name in ("near_fore_foot", "far_fore_foot")]


def merit(found: Detection, size: tuple[int, int]) -> float:
    """Higher for what is likelier to be the subject of footage of this `size`; 0 for nothing."""
    legs = 1 + (CHOOSING.four_legs - 1) * found.mass[_FORE_FEET].sum(axis=1).mean()
    extent = size_of(found.mask) / found.window.scale[0]
    return float(
        (found.confidence * _in_one_piece(found)) ** 3
        * extent**CHOOSING.size_power
        * legs
        * (1 if is_whole(found, size) else CHOOSING.cut_off)
    )


def is_whole(found: Detection, size: tuple[int, int]) -> bool:
    """Whether the picture's sides leave the animal uncut."""
    return bool(found.edges[0] > 1 and found.edges[2] < size[0] - 1)


def among(network: PartNetwork, frame: Array, outlines: Iterable[Outline]) -> Detection | None:
    """The best animal about any of some rough outlines. Each is also tried in halves, as it may hold two."""
    found: list[Detection] = []
    for outline in outlines:
        hint, (x0, y0, x1, y1) = None if outline.doubtful else outline, outline.box
        found.append(refit(network, frame, outline.box, hint, rounds=3))
        if found[-1].confidence < CHOOSING.plain or np.ptp(found[-1].edges[::2]) < CHOOSING.filling * (x1 - x0):
            middle = (x0 + x1) / 2
            found += [refit(network, frame, half, hint) for half in ((x0, y0, middle, y1), (middle, y0, x1, y1))]
    return _best(found, frame)


def _best(found: Iterable[Detection], frame: Array) -> Detection | None:
    return max(found, key=lambda one: merit(one, (frame.shape[1], frame.shape[0])), default=None)


def anywhere(network: PartNetwork, frame: Array) -> Detection | None:
    """The best animal of a scan over places and sizes."""
    glances = []
    for box in _boxes(frame):
        seen = network.detect(frame, window_for(box), True)
        if (mask := seen.mask).sum() > 200:
            glances.append((float(np.mean(np.minimum(seen.own[mask], 6))), seen.edges))
    best = sorted(glances, reverse=True)[: CHOOSING.looked_at]
    return _best((refit(network, frame, box) for _, box in best), frame)


def under(network: PartNetwork, frame: Array, pixel: tuple[float, float], hints: list[Outline]) -> Detection | None:
    """The surest animal that covers a pixel, or nearly: one of the `hints`, or without any, one of whatever size."""
    found = []
    starts: list[tuple[Edges, Outline | None]] = [(hint.box, hint) for hint in hints]
    for edges, hint in starts or [(edges, None) for edges in boxes_about(frame, pixel)]:
        seen = refit(network, frame, edges, hint, rounds=3)
        x, y = np.rint(seen.window.to_working(np.array(pixel))).astype(int)
        if min(x, y) >= 0 and seen.mask[max(y - 4, 0) : y + 5, max(x - 4, 0) : x + 5].any():
            found.append(seen)
    return max(found, key=lambda seen: seen.confidence * _in_one_piece(seen), default=None)


def boxes_about(frame: Array, pixel: tuple[float, float]) -> Iterator[Edges]:
    """Ever smaller ones."""
    for share in CHOOSING.sizes + CHOOSING.clicked_sizes:
        half = _extent(frame, share) / 2
        yield tuple(np.r_[pixel - half, pixel + half])


def _in_one_piece(found: Detection) -> float:
    """The share of the mask in its largest piece. Two birds side by side can pass for one beast."""
    return np.count_nonzero(tracked_part(found.mask, None, gap=0)) / max(np.count_nonzero(found.mask), 1)


def _extent(frame: Array, share: float) -> Array:
    return share * np.sqrt(frame.shape[0] * frame.shape[1]) * CHOOSING.aspect ** np.array([0.5, -0.5])


def _boxes(frame: Array) -> Iterator[Edges]:
    size = np.array(frame.shape[1::-1])
    for share in CHOOSING.sizes:
        extent = _extent(frame, share)
        counts = np.maximum(np.rint((size - extent) / (CHOOSING.scan_step * extent)), 0).astype(int) + 1
        across, down = (
            np.linspace(0, room, count) if count > 1 else [room / 2]
            for room, count in zip(size - extent, counts, strict=True)
        )
        yield from ((x, y, x + extent[0], y + extent[1]) for x in across for y in down)
