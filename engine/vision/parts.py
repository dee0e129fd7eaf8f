"""The part network through a clip: the animal's landmarks on every frame, and its mask without its company."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..core.arrays import Array
from .components import dilate
from .landmarks import LANDMARKS, PEAKS
from .model import Outline, Parts, outline_of
from .part_network import Detection, PartNetwork, window_for
from .request import Edges
from .window import Window


@dataclass(frozen=True)
class Following:
    lost: float = 0.3  # the confidence below which there is no animal
    known: float = 0.55  # the confidence from which the network is believed
    unsure: float = 0.75  # below it the other facing is tried too
    turn_margin: float = 0.15  # by which that must be more confident, so that the facing does not flicker
    size_memory: float = 0.6  # from frame to frame: the box of a galloping animal changes with every stride
    added_odds: float = 2.5  # log-odds from which the network adds to the tracker's mask
    removed_odds: float = -3.0  # and below which it takes away what it sees as someone else
    on_outline: float = 0.3  # the least share of the network's mask on the tracker's; less is another animal


FOLLOWING = Following()


def no_parts(count: int) -> Parts:
    shape = (count, len(LANDMARKS), PEAKS)
    return Parts(np.zeros((*shape, 2), "f4"), np.zeros(shape, "f4"), np.ones(count, bool), np.zeros(count, "f4"))


def record(parts: Parts, frame: int, found: Detection) -> None:
    for name, values in vars(parts).items():
        values[frame] = getattr(found, name)


def seen_through(outline: Outline, window: Window) -> Array:
    """An outline as an 8-bit mask of the window's size."""
    x0, y0, _, _ = outline.box
    return window.moved(-x0 + 1, -y0 + 1).cut(np.pad(outline.crop(), 1) * np.uint8(255))


def refit(network: PartNetwork, frame: Array, edges: Edges, hint: Outline | None = None, rounds: int = 2) -> Detection:
    """The animal about `edges`, looked at again in a window that fits it, since a rough box misleads the network."""
    window = window_for(edges)
    found = network.detect_either(frame, window, seen_through(hint, window) if hint else None)
    for _ in range(rounds):
        if not found.mask.any():
            break
        window = window_for(found.edges)
        again = network.detect_either(frame, window, seen_through(hint, window) if hint else None)
        if again.confidence < found.confidence - FOLLOWING.turn_margin:
            break
        found = again
    return found


def along_outlines(
    network: PartNetwork, outlined: Iterable[tuple[int, Array, Outline]]
) -> Iterator[tuple[int, Outline, Detection | None]]:
    """For each frame's number, picture and outline, a detection with the outline as its hint; None without one.

    The window follows the network's own mask, because the outline may hold a handler or lack the legs.
    """
    last: Detection | None = None
    extent, before = np.zeros(2), Outline()
    for index, picture, outline in outlined:
        if not outline.bits:
            yield index, outline, None
            last = None
            continue
        found = None
        if last is not None and last.confidence > FOLLOWING.known and last.mask.any():
            box = np.reshape(last.edges, (2, 2))
            extent = FOLLOWING.size_memory * extent + (1 - FOLLOWING.size_memory) * (box[1] - box[0])
            centre = box.mean(axis=0) + _shift(before, outline)
            window = window_for(tuple(np.r_[centre - extent / 2, centre + extent / 2]))
            hint = seen_through(outline, window)
            found = facing_as_before(network, picture, window, last.faces_right, hint)
            if np.count_nonzero(hint[found.own > 0]) < FOLLOWING.on_outline * np.count_nonzero(found.own > 0):
                found = None  # it has strayed to another animal
        if found is None or found.confidence < FOLLOWING.known:
            fresh = refit(network, picture, outline.box, outline, rounds=1 if last else 2)
            if found is None or fresh.confidence > found.confidence:
                found, extent = fresh, np.ptp(np.reshape(fresh.edges, (2, 2)), axis=0)
        yield index, outline, found
        last, before = found, outline


def facing_as_before(
    network: PartNetwork, picture: Array, window: Window, faces_right: bool, hint: Array | None
) -> Detection:
    found = network.detect(picture, window, faces_right, hint)
    if found.confidence < FOLLOWING.unsure:
        turned = network.detect(picture, window, not faces_right, hint)
        return turned if turned.confidence > found.confidence + FOLLOWING.turn_margin else found
    return found


def _shift(before: Outline, after: Outline) -> Array:
    """How far both edges of the box have moved, across and down. One edge alone is a piece that came or went."""
    moves = np.reshape(np.subtract(after.box, before.box), (2, 2))
    return np.median([*moves, (0, 0)], axis=0)


def corrected(outline: Outline, found: Detection, size: tuple[int, int]) -> Outline:
    """The tracker's `outline` with the legs that it lost, and without the rider or handler that it took along.

    The tracker's edges are the sharper, so only whole pieces are added and taken away.
    """
    if found.confidence < FOLLOWING.known:
        return outline
    window, own = found.window, found.mask
    tracked = seen_through(outline, window) > 127
    someone = dilate(found.others > 0, 3) & (found.own < FOLLOWING.removed_odds)
    lost = own & (found.own > FOLLOWING.added_odds) & ~dilate(tracked, 1)
    lost = dilate(lost, 2) & own & ~tracked
    if not lost.any() and not (someone & tracked).any():
        return outline
    changes = (window.outline(np.where(pixels, 1, -1).astype("f4"), size, False) for pixels in (lost, someone, own))
    return replace(_changed(outline, *changes), doubtful=outline.doubtful)


def _changed(outline: Outline, added: Outline, removed: Outline, own: Outline) -> Outline:
    """What still hangs together with `own` after the change."""
    boxes = np.array([each.box for each in (outline, added, removed, own) if each.bits])
    corner, size = boxes[:, :2].min(axis=0), tuple(boxes[:, 2:].max(axis=0) - boxes[:, :2].min(axis=0))
    mask, more, less, core = (
        replace(each, box=tuple(each.box - np.tile(corner, 2) * bool(each.bits))).mask(size)
        for each in (outline, added, removed, own)
    )
    mask = (mask & ~less) | more
    labels: Array = cv2.connectedComponents(mask.view(np.uint8))[1]
    kept = np.bincount(labels[core], minlength=labels.max() + 1) > 0
    return outline_of(mask & kept[labels], tuple(corner.tolist()))
