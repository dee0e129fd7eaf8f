"""Passages of a clip in which one gait repeats, each with its stride phase."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Array
from . import loops, recurrence
from . import phase as phases
from .changes import find_change
from .clip import Clip
from .images import HEIGHT, without_drift
from .pca import principal_components

_COMPONENTS = 32
_LEAST_MOTION = 0.3  # a squared image distance: about one grid pixel of a leg
GREATEST_ROCKING = np.radians(35)
_LEAST_LOOP = 6
# Heads and tails move as they please; the legs keep time.
_ROW_WEIGHTS = np.interp(np.arange(HEIGHT), [HEIGHT / 2, HEIGHT / 2 + 6], [0.5, 1.0]).astype(np.float32)[:, None]


@dataclass(frozen=True)
class Passage:
    """Pictures `start` to before `stop` with their `phase` in strides, and the mean stride as `loop`.

    `symmetric` gaits repeat twice a stride. `good` marks the pictures that are no outliers.
    """

    start: int
    stop: int
    phase: Array
    symmetric: bool
    good: Array
    loop: Array
    faces_right: bool

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def strides(self) -> float:
        return float(len(self.phase) * np.mean(np.diff(self.phase)))


def find_passages(clip: Clip, symmetric: bool | None) -> list[Passage]:
    found = [passage for start, stop in clip.shots for passage in _in_shot(clip, start, stop, symmetric)]
    # Beside a real gait, a stride or so of something else is a start, a stop or a stumble.
    return [passage for passage in found if passage.strides >= min(1.8, max(other.strides for other in found) / 2)]


def _in_shot(clip: Clip, start: int, stop: int, symmetric: bool | None) -> list[Passage]:
    scores = principal_components(_timekeepers(clip.images[start:stop]), 2 * _COMPONENTS).scores
    passages = []
    for stretch in filter(_convinces, recurrence.find_stretches(scores, _LEAST_MOTION)):
        span = slice(start + stretch.start, start + stretch.stop)
        if clip.seen[span].sum() < 8:
            continue
        phase = phases.from_lags(stretch.lags, stretch.mismatch, clip.times[span])
        moving = principal_components(without_drift(_timekeepers(clip.images[span]), phase), _COMPONENTS).scores
        if change := find_change(moving, phase):
            middle = span.start + change
            return _in_shot(clip, start, middle, symmetric) + _in_shot(clip, middle, stop, symmetric)
        if phase[-1] - phase[0] > 1.7:
            phase = phases.refine(moving, phase, clip.times[span], clip.seen[span])
        passages.append(_passage(clip, span, phase, symmetric))
    # Half a walk's stride repeats even within a single loop, but only the loop's length gives the stride exactly.
    whole_clip = stop - start > 0.8 * clip.seen.sum()
    if whole_clip and (not passages or (len(passages) == 1 and abs(passages[0].strides - 1) < 0.2)):
        return [loop] if (loop := _single_loop(clip, start, scores, symmetric)) else passages
    return passages


def _convinces(stretch: recurrence.Stretch) -> bool:
    """One likeness can be chance, unless it is close; the more repeats, the rougher each may be."""
    cycles = np.sum(1 / stretch.lags)
    return bool(cycles >= 1.4 and stretch.mismatch.mean() <= np.interp(cycles, [1.4, 3.5], [0.42, 0.72]))


def rocking(clip: Clip, span: slice) -> float:
    """The angle through which the body's long axis tips, in radians."""
    tilts = clip.tilts[span][clip.seen[span]]
    return float(np.ptp(np.percentile(np.unwrap(tilts, period=np.pi), [5, 95])))


def _timekeepers(images: Array) -> Array:
    return ndimage.gaussian_filter(images, (0, 0.5, 1.0)) * _ROW_WEIGHTS


def _single_loop(clip: Clip, start: int, scores: Array, symmetric: bool | None) -> Passage | None:
    """A shot of just one stride, whose last picture leads back to its first, as on a Muybridge plate."""
    span = slice(start, start + len(scores))
    if len(scores) < _LEAST_LOOP or rocking(clip, span) > GREATEST_ROCKING:
        return None
    steps = np.sum(np.diff(scores, axis=0) ** 2, axis=1)
    across = np.mean(np.sum((scores - np.roll(scores, len(scores) // 4, axis=0)) ** 2, axis=1))
    closing = np.sum((scores[-1] - scores[0]) ** 2)
    keeps_moving = np.percentile(steps, 20) > 0.2 * np.median(steps) and across > 10 * _LEAST_MOTION
    if not keeps_moving or np.median(steps) > 0.7 * across or closing > 2 * np.percentile(steps, 75):
        return None
    return _passage(clip, span, np.arange(len(scores)) / len(scores), symmetric, whole_stride=True)


def _passage(clip: Clip, span: slice, phase: Array, symmetric: bool | None, whole_stride: bool = False) -> Passage:
    """`phase` counts repeats of the silhouette, which may be half strides."""
    moving = without_drift(clip.images[span], phase)
    steady = moving + clip.images[span].mean(axis=0)
    good = _inliers(moving, phase, clip.seen[span], clip.trusted[span])
    loop = loops.mean_loop(steady, phase, good)
    for repeats in () if whole_stride else (4, 3, 2):  # a multiple of the period can match better than the period
        if loops.share_repeating(loop, repeats) > 0.8:
            return _passage(clip, span, phase * repeats, symmetric)
    twice_in_loop = loops.share_repeating(loop, 2, legs_only=True) > 0.45
    if symmetric is None:
        symmetric = loops.bounding(loop) < (2 if twice_in_loop else 1)
    if symmetric and not twice_in_loop and not whole_stride:
        phase = phase / 2
        loop = np.concatenate([loop[::2], loop[::2]])
    right = loops.faces_right(loop)
    return Passage(span.start, span.stop, phase - phase[0], symmetric, good, loop if right else loop[..., ::-1], right)


def _inliers(moving: Array, phase: Array, seen: Array, trusted: Array) -> Array:
    """Pictures near the mean loop. Doubted masks are left out too, while enough others remain."""
    flat, good = moving.reshape(len(moving), -1), seen
    for _ in range(2):
        errors = np.linalg.norm(flat - phases.loop_at(phases.fit_loop(flat, phase, good.astype(float)), phase), axis=1)
        usual = np.median(errors[seen])
        good = seen & (errors <= max(1.8 * usual, 0.45 * np.median(np.linalg.norm(flat[seen], axis=1))))
    return good & trusted if np.mean(good & trusted) > 0.6 else good
