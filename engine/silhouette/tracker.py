"""Follows the animal: the network on key frames, optical flow and colours between them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Array
from . import motion
from .colors import Palette, color_bins, snap_to_edges
from .components import overlap, size_of, spread, tracked_part
from .model import Outline
from .network import Network
from .request import Edges
from .window import Window, grown

SURE = 6.0


@dataclass
class Patch:
    index: int
    window: Window
    picture: Array
    grey: Array
    bins: Array
    inside: Array
    odds: Array


def patch_of(index: int, frame: Array, window: Window) -> Patch:
    picture = window.cut(frame)
    inside = window.covering((0, 0, frame.shape[1], frame.shape[0]))
    grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
    return Patch(index, window, picture, grey, color_bins(picture), inside, np.full(grey.shape, -SURE, np.float32))


def follow(frames: Iterable[tuple[int, Array]], edges: Edges, network: Network) -> Iterator[tuple[int, Outline]]:
    palette = Palette()

    def look(patch: Patch, frame: Array, edges: Edges, margin: float = 0.25) -> Array:
        x0, y0, x1, y1 = np.clip(np.rint(grown(edges, margin)), 0, frame.shape[1::-1] * 2).astype(int)
        if min(x1 - x0, y1 - y0) < 4:
            return np.full(patch.grey.shape, -SURE, np.float32)
        span = (x1 - x0, y1 - y0)
        return patch.window.take(np.clip(network(frame[y0:y1, x0:x1]), -SURE, SURE), Window(x0, y0, span, span), -SURE)

    def settle(patch: Patch, belief: Array, expected: Array) -> None:
        color = np.clip(palette.odds(patch.bins), -5, 3)
        soft = cv2.GaussianBlur(belief, (0, 0), 1.5)
        odds = snap_to_edges(np.clip(soft, -4, 4) + color * 0.9, color)
        mask = tracked_part((odds > 0) & patch.inside, expected)
        patch.odds = np.clip(np.where(mask, odds, np.minimum(-np.abs(odds), -0.01)) * 1.5, -SURE, SURE)

    def learn(patch: Patch, mask: Array) -> None:
        palette.learn(patch.bins, mask, ~spread(mask, 2) & patch.inside)

    def padded(edges: Edges) -> Edges:
        x, y = np.maximum(0, extent - np.subtract(edges[2:], edges[:2])) / 2
        return edges[0] - x, edges[1] - y, edges[2] + x, edges[3] + y

    last, group, shift, change = None, [], np.zeros(2), 0.0
    before = np.zeros(0)
    extent = np.zeros(2)
    for index, frame in frames:
        size = (frame.shape[1], frame.shape[0])
        if last is None or not (last.odds > 0).any():
            patch = patch_of(index, frame, Window.around(edges))
            belief = look(patch, frame, edges)
            expected = patch.window.covering(edges)
            if frame.std() < 6:
                belief[:] = -SURE
            else:
                learn(patch, tracked_part(belief > 0, expected))
            settle(patch, belief, expected)
            yield from ((p.index, p.window.outline(p.odds, size, False)) for p in group)
            group = []
        else:
            shift = motion.find_shift(before, frame, last.window, last.odds > 0, shift / 2)
            patch = patch_of(index, frame, last.window.moved(*shift))
            prior = motion.carry(last.odds, motion.find_sources(patch.grey, last.grey), -SURE)
            settle(patch, prior, prior > 0)
            change += 1 - overlap(patch.odds > 0, last.odds > 0)
            if change < 0.25 and len(group) < 3:
                group.append(patch)
                last, before = patch, frame
                continue
            expected = patch.odds > 0
            if expected.sum() > 20:
                edges = padded(patch.window.edges_of(expected))
            seen = look(patch, frame, edges)
            if overlap(tracked_part(seen > 0, expected), expected) < 0.65:
                seen = max(seen, look(patch, frame, edges, 0.5), key=lambda odds: overlap(odds > 0, expected))
            belief = (seen if overlap(seen > 0, expected) > 0.45 else 0.3 * seen + 0.4 * prior) + 0.3 * prior
            if frame.std() < 6:
                belief[:] = -SURE
            else:
                learn(patch, tracked_part(belief > 0, expected))
            settle(patch, belief, expected)
            later = patch
            for n, earlier in reversed(list(enumerate(group, 1))):
                back = motion.carry(later.odds, motion.find_sources(earlier.grey, later.grey), -SURE)
                share = n / (len(group) + 1)
                settle(earlier, share * back + (1 - share) * earlier.odds, earlier.odds > 0)
                later = earlier
        for done in [*group, patch]:
            yield done.index, done.window.outline(done.odds, size, False)
        group, change, before = [], 0.0, frame
        last = patch
        if size_of(patch.odds > 0) > 4:
            edges = patch.window.edges_of(patch.odds > 0)
            extent[:] = np.maximum(0.98 * extent, np.subtract(edges[2:], edges[:2]))
            edges = padded(edges)
            last = patch_of(index, frame, Window.around(edges))
            last.odds = last.window.take(patch.odds, patch.window, -SURE)
    for done in group:
        yield done.index, done.window.outline(done.odds, size, False)
