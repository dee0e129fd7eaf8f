"""Drawn strokes: as corrections that are carried through the clip, and as sketches that are the silhouette."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress
from .colors import Palette, snap_to_edges
from .components import dilate, size_of, tracked_part
from .frame_stream import FrameStream, both_ways
from .model import Outline, outline_of
from .motion import Flow, find_shift
from .part_network import PartNetwork
from .parts import FOLLOWING, refit
from .patch import SURE, Patch
from .request import Stroke
from .window import Window

_SUBPIXEL_BITS = 4


@dataclass(frozen=True)
class StrokeTuning:
    reach: float = 0.25  # of the animal's size: how far a stroke grows over one colour
    idle_frames: int = 12  # on which a carried stroke changes nothing, before it is dropped
    least_area: float = 0.12  # of its first area; a carried region beyond these is no longer what the user meant
    most_area: float = 3.0
    certain: float = 3.0  # log-odds from which the part network overrules a carried stroke
    disagreeing: float = 0.2  # the share of a stroke's region that the network may have otherwise
    slack: float = 0.4  # of its half thickness, by which a carried region may outgrow its first shape
    least_wrong: float = 0.15  # the share of a carried region that must be wrong, for it to be applied
    least_reach: float = 12.0  # working pixels
    nearness_odds: float = 1.5  # log-odds for the region on the stroke, and against it from its reach on
    color_bias: float = 0.7  # log-odds against the region, so that an undecided colour stays out
    most_odds: float = 2.5  # that colour or flow alone gives for the region
    crumbs: float = 0.1  # of the animal's size: cut-off pieces within it of a removed region go too


TUNING = StrokeTuning()


def drawn(strokes: Sequence[Stroke], size: tuple[int, int]) -> Array:
    """The pixels of a picture of `size` that `strokes` cover."""
    canvas = np.zeros(size[::-1], np.uint8)
    for stroke in strokes:
        points = np.rint((np.array([stroke.points[0], *stroke.points]) - 0.5) * 2**_SUBPIXEL_BITS).astype(np.int32)
        cv2.polylines(canvas, [points], False, (1,), max(1, round(2 * stroke.radius)), shift=_SUBPIXEL_BITS)
    return canvas.view(bool)


def painted(outline: Outline, stroke: Stroke, size: tuple[int, int]) -> Outline:
    """`outline` with just the stroke's own pixels added or removed."""
    mask, line = outline.mask(size), drawn([stroke], size)
    return outline_of(mask | line if stroke.kind == "keep" else mask & ~line)


def carry_stroke(stream: FrameStream, outlines: list[Outline], stroke: Stroke, progress: Progress) -> None:
    """Correct `outlines`: spread the stroke over what it was drawn on, and follow that through its shot both ways.

    Where the part network sees the stroke's own frame as the user does, it keeps the carried stroke from sliding off
    the animal, or onto it.
    """
    index, size = stream.original(stroke.frame), stream.footage.size
    frame, mask, line = stream.picture(index), outlines[index].mask(size), drawn([stroke], size)
    x, y, width, height = cv2.boundingRect((mask | line).view(np.uint8))
    first = Patch.cut(index, frame, Window.around((x, y, x + width, y + height)))
    palette = _grow_stroke(first, _seen(mask, first), _seen(line, first, least=1), stroke.kind == "keep")
    outlines[index] = _applied(outlines[index], first, stroke, is_drawn_on=True)
    network = PartNetwork()
    guarded = np.mean(_forbidden(network, frame, outlines[index], first, stroke)[first.mask]) < TUNING.disagreeing
    slack = 2 + TUNING.slack * cv2.distanceTransform(first.mask.view(np.uint8), cv2.DIST_L2, 3).max()
    for half, frames in enumerate(both_ways(index, stream.shot_of(index))):
        last, idle, bound = first, 0, dilate(first.mask, min(slack, 30)).astype(np.float32)
        for number, picture in stream.pictures(frames):
            progress((half + frames.index(number) / len(frames)) / 2, "Carrying the stroke")
            followed = _seen(outlines[last.index].mask(size), last) | last.mask
            shift = find_shift(last, picture, followed, np.zeros(2))
            patch = Patch.cut(number, picture, last.window.moved(*shift))
            bound = _carry_region(patch, last, palette, bound)
            if (
                idle > TUNING.idle_frames
                or not TUNING.least_area * first.area < patch.area < TUNING.most_area * first.area
            ):
                break
            if guarded:
                patch.odds[_forbidden(network, picture, outlines[number], patch, stroke)] = -SURE
            animal = _seen(outlines[number].mask(size), patch)
            if patch.mask.any() and np.mean(animal[patch.mask] != (stroke.kind == "keep")) > TUNING.least_wrong:
                outlines[number], idle = _applied(outlines[number], patch, stroke), 0
            last, idle = patch, idle + 1


def _forbidden(network: PartNetwork, picture: Array, outline: Outline, patch: Patch, stroke: Stroke) -> Array:
    """The pixels of a patch that surely are not the animal, for a `keep` stroke, or surely are, for a `remove`."""
    found = refit(network, picture, outline.box, outline, rounds=0) if outline.bits else None
    if found is None or found.confidence < FOLLOWING.unsure:
        return np.zeros(patch.odds.shape, bool)
    if stroke.kind == "keep":
        return patch.window.take(cv2.dilate(found.own, np.ones((7, 7))), found.window, -SURE) < -TUNING.certain
    return dilate(patch.window.take(found.own, found.window, -SURE) > TUNING.certain / 2, 1)  # it is removed with a rim


def _seen(mask: Array, patch: Patch, least: int = 128) -> Array:
    return (patch.window.cut(mask * np.uint8(255)) >= least) & patch.inside


def _grow_stroke(patch: Patch, animal: Array, line: Array, keep: bool) -> Palette:
    """Set the patch's odds to the thing under `line`: what is near it and of its colours. Returns those colours."""
    palette, wrong = Palette(bands=1), ~animal if keep else animal
    distance = cv2.distanceTransform((~line).view(np.uint8), cv2.DIST_L2, 3) / max(
        TUNING.least_reach, TUNING.reach * size_of(animal)
    )
    nearness = np.maximum(TUNING.nearness_odds - 4 * distance, -TUNING.nearness_odds - distance / 2)
    # A stroke is rough: where it strays over pixels that are right already, it says nothing about colour.
    region = line & wrong if (line & wrong).any() else line
    # It stops at the strongest edges between itself and what is far away or right already.
    seeds = np.where(region, 1, 2 * ((distance > 1) | ~dilate(wrong, 2))).astype(np.int32)
    basin = dilate(cv2.watershed(patch.picture, seeds) == 1, 1)
    for _ in range(2):
        palette.learn(patch.bins, region, ~dilate(region, 2) & (distance < 2), forget=True)
        color = np.clip(palette.odds(patch.bins) - TUNING.color_bias, -4, TUNING.most_odds)
        grown_into = (snap_to_edges(nearness + color, color) > 0) & basin
        labels = cv2.connectedComponents((grown_into | line).view(np.uint8))[1]
        region = np.isin(labels, labels[line]) & (grown_into | (line & wrong))
    patch.odds = np.where(region | (line & wrong), np.float32(SURE), np.float32(-SURE))
    return palette


def _carry_region(patch: Patch, last: Patch, palette: Palette, bound: Array) -> Array:
    """Set the patch's odds to the region of `last`, followed by flow and colour.

    It stays within `bound`, its first shape, or it would seep into whatever it passes. Returns that, moved along.
    """
    flow = Flow(patch, last)
    carried = flow.carry(last.odds, last.confidence, last.history)[0]
    followed = (carried > 0) & (flow.confidence > 0.5)
    dx, dy = flow.median_step(followed)
    bound = cv2.warpAffine(bound, np.array([[1, 0, -dx], [0, 1, -dy]]), patch.window.size, flags=cv2.INTER_CUBIC)
    color = np.clip(palette.odds(patch.bins) - TUNING.color_bias, -5, TUNING.most_odds)
    belief = flow.confidence * (np.clip(carried, -TUNING.most_odds, TUNING.most_odds) + 1) - 1
    patch.odds = np.where(patch.inside & (bound > 0.5), 2 * snap_to_edges(belief + color, color), np.float32(-SURE))
    return bound


def _applied(outline: Outline, region: Patch, stroke: Stroke, is_drawn_on: bool = False) -> Outline:
    mask = outline.mask(region.frame_size)
    if stroke.kind == "keep":
        both = mask | region.outline().mask(region.frame_size)
        return outline_of(tracked_part(both, mask) | mask if mask.any() and not is_drawn_on else both)
    # Removed with a rim, and with the crumbs that it cuts off, which would otherwise stay as a ghost of its outline.
    rimmed = region.window.outline(cv2.dilate(region.odds, np.ones((3, 3))), region.frame_size, False)
    removed = rimmed.mask(region.frame_size)
    rest = mask & ~removed
    return outline_of(tracked_part(rest, rest & ~dilate(removed, TUNING.crumbs * size_of(mask)), gap=0.01))
