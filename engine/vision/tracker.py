"""Follows the animal from frame to frame within one shot.

A detector looks at key frames only. Optical flow carries its answer to the frames between, from both sides, and the
clip's own colours and motion correct both. All evidence is added up as log-odds.
"""

import copy
from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np

from ..core.arrays import Array
from .colors import Palette, snap_to_edges
from .components import dilate, overlap, size_of, tracked_part
from .mixture import GrabCut
from .motion import Flow, Journey, find_shift
from .patch import SURE, Patch
from .request import Edges
from .window import Window, grown


@dataclass(frozen=True)
class TrackerTuning:
    """Odds and their limits are log-odds that a pixel is animal."""

    margin: float = 0.2  # of the animal's size: the context that the detector sees
    wide_margin: float = 0.5  # the same for a second look
    most_unexplained: float = 0.55  # the share of the animal that the flow may fail on before the detector looks again
    most_unexplained_if_small: float = 0.28  # less for a small animal, whose thin legs the flow loses without noticing
    small_area: int = 128**2  # footage pixels, below which an animal is small
    most_drift: float = 0.12  # the share by which the carried mask should be wrong at the next look, going by the last
    short_gap: int = 5  # frames between looks, however fast it drifts
    history_kept: float = 0.97  # from one frame to the next
    extent_kept: float = 0.93  # from one key frame to the next
    color_weight: float = 0.7  # of the colours' odds, beside the belief
    scenery_weight: float = 0.2  # of having behaved as scenery, between key frames
    # A colour that only the animal has can outvote a belief, and so bring back a missed leg.
    color_limits: tuple[int, int] = (-4, 6)
    detector_limit: int = 5  # so that colours and motion can overrule the detector
    belief_limit: int = 4  # of all but the colours together
    vague_limit: int = 2  # of carried odds where the flow failed
    # With a network: the weights of the detector and the carried odds, and the most that motion may add.
    reliable: tuple[float, float, float] = (1.0, 0.3, 1.0)
    rough: tuple[float, float, float] = (0.5, 0.45, 2.0)  # the same with a detector that knows only colours
    failed: tuple[float, float, float] = (0.2, 0.55, 1.0)  # the same when the detector has missed the animal
    second_look_recall: float = 0.65  # of the carried mask; a detector that finds less may have picked a part
    failed_recall: float = 0.5  # with less even then, the frame is doubtful
    box_slack: float = 0.05  # of the user's box, around it, in which the animal may still lie
    second_look_filling: float = 0.35  # the share of that box that a find must span, or there is a second look
    least_filling: float = 0.15  # with less even then, GrabCut takes over
    least_confidence: float = 0.05  # added to the flow's, so that where it failed both ways the nearer key frame wins
    near: float = 0.15  # of the animal's size: the scenery that competes with it for pixels
    belief_blur: float = 1.2  # working pixels, before the colours sharpen the edge again
    sharpening: float = 1.5  # factor on decided odds, which carrying will blur


TUNING = TrackerTuning()


class Detector(Protocol):
    reliable: bool  # it knows shapes, and not just colours

    def detect(self, patch: Patch, frame: Array, edges: Edges, margin: float) -> Array:
        """Log-odds for the pixels of `patch`, whose own `odds` are the guess so far.

        The animal should be within `edges`, and `margin` times its size around them may serve as context.
        """


class Tracker:
    """Starts from the animal within `edges` on one frame: `first`. With `exact`, nothing outside them is animal;
    `detected` is what the detector took for the animal, inside them or not.

    The detector looks at least every `longest_gap` frames, and sooner when the flow drifts or cannot keep up.
    """

    def __init__(
        self, detector: Detector, longest_gap: int, index: int, frame: Array, edges: Edges, exact: bool = True
    ) -> None:
        self._detector, self._longest_gap, self._gap = detector, longest_gap, min(longest_gap, TUNING.short_gap)
        self._palette, self._shift = Palette(), np.zeros(2)
        self._extent = np.subtract(edges[2:], edges[:2])
        self.first = patch = Patch.cut(index, frame, Window.around(edges))
        box, allowed = (patch.window.covering(grown(edges, share)) for share in (0, TUNING.box_slack if exact else 1))
        seen = detector.detect(patch, frame, edges, TUNING.margin)
        if exact and detector.reliable and _filling(seen, box) < TUNING.second_look_filling:
            again = detector.detect(patch, frame, edges, TUNING.wide_margin)
            seen = max(seen, again, key=lambda odds: _filling(odds, box))
            if _filling(seen, box) < TUNING.least_filling:  # the user says that there is an animal
                seen = GrabCut().detect(patch, frame, edges, 0)
        self.detected = tracked_part(seen > 0, box)
        seen = np.where(allowed, seen, np.float32(-SURE))
        self._learn(patch, tracked_part(seen > 0, box))
        self._update_odds(patch, seen, box & (seen > 0) if exact else None)
        patch.doubtful = not patch.mask.any() or _recall(seen - 2, patch.mask) < 0.5
        self._rest_on(patch, frame)

    def copy(self) -> "Tracker":
        """An independent tracker at the same frame, for the other direction of time."""
        other = copy.copy(self)
        other._palette, other._detector = copy.deepcopy(self._palette), copy.copy(self._detector)
        other._waiting, other._journey = [], Journey(self._key)
        return other

    def step(self, index: int, frame: Array, must_look: bool) -> list[Patch]:
        """Take the next frame, forward or backward in time. On a key frame, returns it and those that waited for it."""
        last = self._waiting[-1][0] if self._waiting else self._key
        self._shift = find_shift(last, frame, last.mask, self._shift / 2)
        patch = Patch.cut(index, frame, last.window.moved(*self._shift))
        flow = Flow(patch, last)
        patch.odds, patch.confidence, patch.history = flow.carry(
            last.odds, last.confidence, TUNING.history_kept * last.history
        )
        self._waiting.append((patch, flow))
        self._journey.extend(flow, patch)
        mask = patch.mask
        unexplained = np.sum(1 - patch.confidence[dilate(mask, 4)]) / max(1, np.count_nonzero(mask))
        bearable = TUNING.most_unexplained if patch.area > TUNING.small_area else TUNING.most_unexplained_if_small
        if not must_look and mask.any() and unexplained < bearable and len(self._waiting) < self._gap:
            return []
        patch.history = np.clip(patch.history + self._journey.evidence(patch, self._detector.reliable), -SURE, 4)
        self._look(patch, frame)
        done = self._fill_between()
        self._rest_on(patch, frame)
        return done

    def _look(self, patch: Patch, frame: Array) -> None:
        expected = patch.mask & patch.inside
        if not expected.any():
            patch.odds[:] = -SURE
            return
        edges = self._padded(patch.window.edges_of(expected))
        seen = self._detector.detect(patch, frame, edges, TUNING.margin)
        if (
            self._detector.reliable and _recall(seen, expected) < TUNING.second_look_recall
        ):  # with little context it may pick a part
            again = self._detector.detect(patch, frame, edges, TUNING.wide_margin)
            seen = max(seen, again, key=lambda odds: overlap(odds > 0, expected))
        patch.doubtful = _recall(seen, expected) < TUNING.failed_recall
        weight, memory, motion = (
            TUNING.failed if patch.doubtful else TUNING.reliable if self._detector.reliable else TUNING.rough
        )
        belief = weight * np.clip(seen, -TUNING.detector_limit, TUNING.detector_limit) + memory * _prior(
            patch.odds, patch.confidence
        )
        belief += np.minimum(patch.history, motion)
        if not patch.doubtful:
            self._learn(patch, tracked_part(belief > 0, expected))
        self._update_odds(patch, belief, expected)
        drift = (1 - overlap(patch.mask, expected)) / len(self._waiting) if self._detector.reliable else 1
        self._gap = min(self._longest_gap, max(TUNING.short_gap, round(TUNING.most_drift / max(drift, 1e-3))))

    def _fill_between(self) -> list[Patch]:
        """Carry the new key frame back, and decide each waiting frame between the two key frames."""
        patches, key = [patch for patch, _ in self._waiting], self._waiting[-1][0]
        back, confidence, history = key.odds, np.ones_like(key.odds), key.history
        for number in reversed(range(1, len(patches))):
            patch, flow = patches[number - 1], Flow(patches[number - 1], patches[number], self._waiting[number][1])
            back, confidence, history = flow.carry(back, confidence, history)
            ahead = number * (confidence + TUNING.least_confidence)
            behind = (len(patches) - number) * (patch.confidence + TUNING.least_confidence)
            both = (ahead * back + behind * patch.odds) / (ahead + behind)
            scenery = np.minimum(0, np.minimum(history, patch.history))
            self._update_odds(
                patch,
                _prior(both, np.maximum(confidence, patch.confidence)) + TUNING.scenery_weight * scenery,
                both > 0,
            )
            patch.doubtful = key.doubtful and self._key.doubtful
        return patches

    def _learn(self, patch: Patch, mask: Array) -> None:
        """Only the scenery close to the animal competes with it for pixels."""
        near = dilate(mask, max(6, TUNING.near * size_of(mask)))
        self._palette.learn(patch.bins, mask & patch.inside, near & ~dilate(mask, 2) & patch.inside)

    def _update_odds(self, patch: Patch, belief: Array, expected: Array | None) -> None:
        """Add the colours to `belief`, and make the tracked component of the result the patch's odds."""
        color = np.clip(self._palette.odds(patch.bins), *TUNING.color_limits)
        soft = np.clip(cv2.GaussianBlur(belief, (7, 7), TUNING.belief_blur), -TUNING.belief_limit, TUNING.belief_limit)
        odds = snap_to_edges(soft + TUNING.color_weight * color, color)
        mask = tracked_part((odds > 0) & patch.inside, expected)
        patch.odds = np.minimum(TUNING.sharpening * np.abs(odds), SURE) * (2 * mask.astype(np.float32) - 1)

    def _padded(self, edges: Edges) -> Edges:
        """At least the recent extent: a window that shrank with a faulty mask would never see the rest again."""
        x, y = np.maximum(0, self._extent - np.subtract(edges[2:], edges[:2])) / 2
        return edges[0] - x, edges[1] - y, edges[2] + x, edges[3] + y

    def _rest_on(self, patch: Patch, frame: Array) -> None:
        edges = patch.window.edges_of(patch.mask)
        self._extent = np.maximum(TUNING.extent_kept * self._extent, np.subtract(edges[2:], edges[:2]))
        self._key = patch.through(Window.around(self._padded(edges)), frame)
        self._waiting: list[tuple[Patch, Flow]] = []
        self._journey = Journey(self._key)


def _prior(carried: Array, confidence: Array) -> Array:
    """Where the flow failed near the animal, leave the decision to the colours."""
    near = dilate(carried > 0, TUNING.near * size_of(carried > 0))
    vague = np.where(near, np.clip(carried, -TUNING.vague_limit, TUNING.vague_limit), np.float32(-SURE))
    return vague + confidence * (carried - vague)


def _recall(odds: Array, expected: Array) -> float:
    return float(np.mean(odds[expected] > 0))


def _filling(odds: Array, box: Array) -> float:
    """The share of `box` that the bounding rectangle of the animal in `odds` covers."""
    _, _, width, height = cv2.boundingRect(tracked_part((odds > 0) & box, None).view(np.uint8))
    return width * height / max(1, np.count_nonzero(box))
