"""Points that the user marked on a few frames, followed through the frames between them.

A foot looks like the other three and moves too fast for optical flow alone. So each frame offers the places that look
like the marks, and the cheapest way through them is found that starts and ends on the marks and agrees with the flow.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array, values_at
from ..core.errors import FootfallError
from ..core.progress import Progress, silent
from ..geometry.flow import FAST, DenseFlow
from ..io.footage.model import Footage
from ..io.footage.reader import read_frames
from ..io.tracks import Tracks
from .series import fill_gaps


@dataclass(frozen=True)
class FollowingTuning:
    """Pixels are those of the working picture."""

    animal_pixels: int = 160  # the marks' extent in the working picture
    side: int = 320  # of the working picture, which leaves room for a stretched stride
    patch: int = 13  # the side of what is compared: about one hoof
    templates: int = 6  # nearest marked frames whose patches are looked for
    reach: tuple[float, float] = (0.35, 0.2)  # of the animal, across and up: searched beyond a point's marks
    flat_variance: int = 30  # squared levels added to a patch's variance, so that a plain one is not picky
    candidates: int = 40  # places that each frame offers
    step_pixels: float = 5.0  # a step that misses the flow by this much costs as much as looking unlike the marks
    long_step: int = 4  # in such steps: a move this long costs 1, whatever the flow says
    look_weight: int = 2  # of looking unlike the marks, against the steps
    confidence_falloff: float = 1.5  # with that unlikeness
    longest_gap: int = 300  # frames between two marked ones


TUNING = FollowingTuning()


@dataclass(frozen=True)
class Marks:
    """`points` (K, P, 2) of `names` in footage pixels on rising `frames` (K,), counted from 0; NaN where left out."""

    names: tuple[str, ...]
    frames: Array
    points: Array


def follow(footage: Footage, marks: Marks, progress: Progress = silent) -> Tracks:
    """Tracks from the first marked frame to the last. Where a point is doubtful its confidence is low."""
    first, last = int(marks.frames[0]), int(marks.frames[-1])
    if len(marks.frames) < 2 or first < 0 or last >= len(footage):
        raise FootfallError(f"Mark the points on at least two frames from 1 to {len(footage)}, and on no others.")
    if np.diff(marks.frames).max() > TUNING.longest_gap:
        raise FootfallError(
            f"Two marked frames are over {TUNING.longest_gap} frames apart. Mark some frames between them."
        )
    known = np.isfinite(marks.points[..., 0])
    used = np.flatnonzero(known.any(axis=0))
    filled = fill_gaps(marks.points[:, used])
    extent = np.median(np.ptp(filled, axis=1).max(axis=1))
    if extent < 8:
        raise FootfallError("The marked points lie on one spot. Mark the head and each foot.")
    at = np.interp(np.arange(first, last + 1), marks.frames, np.arange(len(marks.frames)))
    centres = values_at((filled.min(axis=1) + filled.max(axis=1)) / 2, at)
    zoom = TUNING.animal_pixels / extent
    corners = centres - TUNING.side / 2 / zoom
    pictures: list[Array] = []
    for picture, corner in zip(read_frames(footage, first, last + 1), corners, strict=True):
        progress(0.3 * len(pictures) / len(at), "Reading the footage")
        pictures.append(_window(picture, corner, zoom))
    keys = marks.frames - first
    places = (marks.points - corners[keys, None]) * zoom
    offers = _offers(pictures, keys, places, used, progress)
    points, confidence = np.full((last + 1, len(marks.names), 2), np.nan), np.zeros((last + 1, len(marks.names)))
    for point in used:
        path, sureness = _cheapest(offers[point])
        points[first:, point], confidence[first:, point] = path / zoom + corners, sureness
        confidence[marks.frames[known[:, point]], point] = 1.0
    return Tracks(marks.names, points, confidence, first)


def _window(picture: Array, corner: Array, zoom: float) -> Array:
    small = cv2.resize(picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA) if zoom < 1 else picture
    rest = max(zoom, 1.0)
    move = np.array([[rest, 0, -corner[0] * zoom], [0, rest, -corner[1] * zoom]])
    return cv2.cvtColor(
        cv2.warpAffine(small, move, (TUNING.side, TUNING.side), borderMode=cv2.BORDER_REPLICATE), cv2.COLOR_BGR2Lab
    )


@dataclass(frozen=True)
class _Offer:
    """One frame's candidate `places` (C, 2), their `costs` (C,), and where the flow takes them a frame on and back."""

    places: Array
    costs: Array
    onward: Array
    backward: Array


def _offers(
    pictures: list[Array], keys: Array, places: Array, used: Array, progress: Progress
) -> dict[int, list[_Offer]]:
    flow = DenseFlow(FAST)
    greys = [np.ascontiguousarray(picture[..., 0]) for picture in pictures]
    offers: dict[int, list[_Offer]] = {point: [] for point in used}
    for frame, picture in enumerate(pictures):
        progress(0.3 + 0.7 * frame / len(pictures), "Following the points")
        others = (min(frame + 1, len(greys) - 1), max(frame - 1, 0))
        moves = [flow.between(greys[frame], greys[other]) for other in others]
        for point in used:
            own = np.flatnonzero(np.isfinite(places[:, point, 0]))
            if frame in keys[own]:
                found, costs = places[keys == frame, point], np.zeros(1)
            else:
                near = own[np.argsort(np.abs(keys[own] - frame))[: TUNING.templates]]
                patches = [
                    cv2.getRectSubPix(pictures[keys[key]], (TUNING.patch, TUNING.patch), places[key, point])
                    for key in near
                ]
                found, costs = _alike(picture, patches, places[own, point])
            x, y = np.clip(np.rint(found).astype(int), 0, TUNING.side - 1).T
            offers[point].append(_Offer(found, costs, found + moves[0][y, x], found + moves[1][y, x]))
    return offers


def _alike(picture: Array, patches: list[Array], marked: Array) -> tuple[Array, Array]:
    """The places near the `marked` ones (K, 2) that look most like one of the `patches`, and their costs."""
    reach = np.array(TUNING.reach) * TUNING.animal_pixels
    left, top = np.clip(marked.min(axis=0) - reach, 0, TUNING.side - 2 * TUNING.patch).astype(int)
    right, bottom = np.clip(marked.max(axis=0) + reach, 2 * TUNING.patch, TUNING.side).astype(int)
    region = picture[top:bottom, left:right]
    unlike = np.min(
        [
            cv2.matchTemplate(region, patch, cv2.TM_SQDIFF) / (patch.var(axis=(0, 1)).sum() + TUNING.flat_variance)
            for patch in patches
        ],
        0,
    )
    unlike = unlike.astype(np.float32) / TUNING.patch**2
    y, x = np.nonzero(unlike <= cv2.erode(unlike, np.ones((5, 5), np.uint8)))
    best = np.argsort(unlike[y, x])[: TUNING.candidates]
    return np.column_stack([x[best] + left, y[best] + top]) + float(TUNING.patch // 2), unlike[y[best], x[best]]


def _cheapest(offers: list[_Offer]) -> tuple[Array, Array]:
    """Viterbi: the path (T, 2) and its confidence (T,)."""
    total, choices = offers[0].costs, []
    for before, after in zip(offers, offers[1:], strict=False):
        onward = np.linalg.norm(before.onward[:, None] - after.places, axis=-1)
        backward = np.linalg.norm(before.places[:, None] - after.backward, axis=-1)
        step = np.linalg.norm(before.places[:, None] - after.places, axis=-1)
        steps = (
            np.log1p(np.minimum(onward, backward) / TUNING.step_pixels)
            + (step / (TUNING.long_step * TUNING.step_pixels)) ** 2
        )
        options = total[:, None] + steps
        choices.append(options.argmin(axis=0))
        total = options.min(axis=0) + TUNING.look_weight * after.costs
    picks = [int(total.argmin())]
    for choice in choices[::-1]:
        picks.append(int(choice[picks[-1]]))
    chosen = list(zip(offers, picks[::-1], strict=True))
    costs = np.array([offer.costs[pick] for offer, pick in chosen])
    return np.array([offer.places[pick] for offer, pick in chosen]), np.exp(-TUNING.confidence_falloff * costs)
