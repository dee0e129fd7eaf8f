"""Segments of a clip in which one gait repeats, each with its stride phase."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core import fourier
from ..core.arrays import Array
from ..core.signals import trend
from . import loops, recurrence
from . import phase as phases
from .changes import find_change
from .clip import ImageSequence
from .images import HEIGHT, without_drift
from .pca import principal_components

GREATEST_ROCKING = np.radians(35)
# The upper rows count less, since heads and tails need not move in time with the stride.
_ROW_WEIGHTS = np.interp(np.arange(HEIGHT), [HEIGHT / 2, HEIGHT / 2 + 6], [0.25, 1.0]).astype(np.float32)[:, None]


@dataclass(frozen=True)
class SegmentTuning:
    components: int = 32  # principal components to which the phase is fitted
    least_motion: float = 0.1  # a squared image distance: about one grid pixel of a leg
    least_explained: float = 0.15  # the share of the variance that a gait's loop must explain
    longest_stumble: float = 1.5  # strides between two segments that are still joined
    least_loop: int = 6  # pictures of a shot that is a single stride
    least_strides: float = 1.8  # beside a real gait; less is a start, a stop or a stumble
    least_cycles: float = 1.4  # for a repetition to count
    least_refined: float = 1.7  # cycles; with fewer the loop would only fit itself
    outlier: float = 1.8  # times the median distance from the mean loop
    gallop: float = 1.0  # of `loops.bounding`; walks and slow canters overlap just above it, and the feet mend walks
    plain_gallop: float = 2.0  # where something else speaks for a walk
    least_reliable: float = 0.6  # the share of good pictures that must remain without the doubted masks
    least_pictures: int = 8  # with the animal in them; fewer give no mean stride
    judged_cycles: tuple[float, ...] = (1.4, 3.5, 7)  # a repetition of so many cycles
    most_mismatch: tuple[float, ...] = (0.42, 0.72, 0.8)  # may match this badly, as chance repeats only once
    pace_ratios: tuple[float, ...] = (0.03, 0.1, 0.4, 0.7)  # two segments whose paces have this log ratio
    least_likeness: tuple[float, ...] = (0.45, 0.72, 0.8, 1.0)  # are one gait if their loops correlate this well
    loop_seconds: tuple[float, float] = (0.8, 1.5)  # a loop that takes so long is half a stride
    least_once: tuple[float, float] = (0.52, 0.68)  # if this share of the legs' motion happens once in it
    walk_harmonics: float = 0.45  # the share of the legs' motion in even harmonics that speaks for a walk
    misfit: float = 0.8  # of the variance: a start or an end of which the loop leaves more is another motion
    misfit_medians: int = 3  # and only if that is so many times what it leaves elsewhere
    join_blur: float = 0.2  # strides over which the phase is smoothed where two segments are joined
    least_outlier: float = 0.45  # of the pictures' own motion: a smaller miss is no outlier, however clean the rest
    coarse_share: float = 0.7  # of the blurred image that is taken off, which leaves detail of a leg's size
    loop_share: float = 0.8  # of the clip that a shot must fill to be taken for a single stride
    loop_slack: float = 0.2  # strides by which a gait that was found in such a shot may differ from one
    loop_pause: float = 0.2  # of its median step: a single stride never slows down to this for long
    loop_motion: int = 10  # times `least_motion` across a quarter of it, since no repeat vouches for it
    loop_step: float = 0.7  # of that distance: pictures that differ more from the next are unrelated
    loop_closing: int = 2  # times a long step, for the one from its last picture to its first


TUNING = SegmentTuning()


@dataclass(frozen=True)
class Segment:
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


def find_segments(clip: ImageSequence, symmetric: bool | None) -> list[Segment]:
    found = [segment for start, stop in clip.shots for segment in _in_shot(clip, start, stop, symmetric)]
    return worth_keeping(found)


def worth_keeping(found: list[Segment]) -> list[Segment]:
    # Beside a real gait, a stride or so of something else is a start, a stop or a stumble.
    return [
        segment
        for segment in found
        if segment.strides >= min(TUNING.least_strides, max(other.strides for other in found) / 2)
    ]


def _in_shot(clip: ImageSequence, start: int, stop: int, symmetric: bool | None) -> list[Segment]:
    scores = principal_components(_leg_detail(clip.images[start:stop]), 2 * TUNING.components).scores
    segments: list[Segment] = []
    for stretch in filter(_convinces, recurrence.find_stretches(scores, TUNING.least_motion)):
        span = slice(start + stretch.start, start + stretch.stop)
        if clip.seen[span].sum() < TUNING.least_pictures:
            continue
        phase = phases.from_lags(stretch.lags, stretch.mismatch, clip.times[span])
        phase *= loops.repeats_within(_steady_loop(clip, span, phase)[0])  # a multiple can match better than the period
        moving = _moving(clip, span, phase)
        if change := find_change(moving, phase):
            middle = span.start + change
            before, after = _in_shot(clip, start, middle, symmetric), _in_shot(clip, middle, stop, symmetric)
            if before and after and match(before[-1], after[0]) is None:
                return before + after
        if phase[-1] - phase[0] > TUNING.least_refined:
            phase = phases.refine(moving, phase, clip.times[span], clip.seen[span])
        if phases.explained(moving, phase, clip.seen[span]) > TUNING.least_explained:
            kept = _matching(moving, phase, clip.seen[span])
            segment = _segment(clip, slice(span.start + kept.start, span.start + kept.stop), phase[kept], symmetric)
            joined = _joined(clip, segments[-1], segment) if segments else None
            segments = [*segments[:-1], joined] if joined else [*segments, segment]
    # Half a walk's stride repeats even within a single loop, but only the loop's length gives the stride exactly.
    whole_clip = stop - start > TUNING.loop_share * clip.seen.sum()
    if whole_clip and (not segments or (len(segments) == 1 and abs(segments[0].strides - 1) < TUNING.loop_slack)):
        return [loop] if (loop := _single_loop(clip, start, scores, symmetric)) else segments
    return segments


def _matching(scores: Array, phase: Array, seen: Array) -> slice:
    """The pictures without a start or an end that the gait's loop clearly does not fit, such as a few walking steps."""
    errors = np.sum((scores - fourier.evaluate(phases.fit_loop(scores, phase, 1.0 * seen), phase)) ** 2, axis=1)
    cycle = len(phase) / np.ptp(phase)
    left = ndimage.gaussian_filter1d(errors, cycle / 4) / np.mean(np.sum(scores**2, axis=1))
    fitting = np.flatnonzero(left < max(TUNING.misfit, TUNING.misfit_medians * np.median(left)))
    return slice(int(fitting[0]), int(fitting[-1]) + 1) if np.ptp(fitting) > 2 * cycle else slice(0, len(phase))


def _joined(clip: ImageSequence, before: Segment, after: Segment) -> Segment | None:
    """Both as one segment, if it is one gait with no more than a short stumble or obstacle between."""
    found, gap = match(before, after), (after.start - before.stop + 1) * before.strides / len(before.phase)
    if found is None or before.faces_right != after.faces_right or gap > TUNING.longest_stumble:
        return None
    step, later = 0.5 if before.symmetric else 1.0, after.phase + found[1]
    later += step * np.round((before.phase[-1] + gap - later[0]) / step)
    span = slice(before.start, after.stop)
    known = np.r_[before.span, after.span] - before.start
    phase = np.interp(np.arange(span.stop - span.start), known, np.concatenate([before.phase, later]))
    phase = phases.rising(trend(phase, TUNING.join_blur * len(before.phase) / before.strides))
    phase = phases.refine(_moving(clip, span, phase), phase, clip.times[span], clip.seen[span])
    return _segment(clip, span, phase, before.symmetric, whole_stride=True)


def _moving(clip: ImageSequence, span: slice, phase: Array) -> Array:
    return principal_components(without_drift(_leg_detail(clip.images[span]), phase), TUNING.components).scores


def _convinces(stretch: recurrence.Recurrence) -> bool:
    """Whether a repetition is a gait. A single repeat may be chance, so it must match closely; many may be rough."""
    cycles = np.sum(1 / stretch.lags)
    return bool(
        cycles >= TUNING.least_cycles
        and stretch.mismatch.mean() <= np.interp(cycles, TUNING.judged_cycles, TUNING.most_mismatch)
    )


def match(leader: Segment, other: Segment) -> tuple[float, float] | None:
    """If two segments show one gait: their likeness, and what to add to the other's phase to bring it in step."""
    paces = abs(np.log(leader.strides / len(leader.phase) * len(other.phase) / other.strides))
    shift, likeness = loops.align(leader.loop * _ROW_WEIGHTS, other.loop * _ROW_WEIGHTS)
    # At one and the same pace, a change of view is likelier than a change of gait.
    alike = likeness > np.interp(paces, TUNING.pace_ratios, TUNING.least_likeness)
    return (likeness, shift) if alike and leader.symmetric == other.symmetric else None


def rocking(clip: ImageSequence, span: slice) -> float:
    """The angle through which the body's long axis tips, in radians."""
    tilts = clip.tilts[span][clip.seen[span]]
    return float(np.ptp(np.percentile(np.unwrap(tilts, period=np.pi), [5, 95])))


def _leg_detail(images: Array) -> Array:
    """The images band-passed to the size of a leg, with the upper half faded."""
    return (
        ndimage.gaussian_filter(images, (0, 0.5, 1.0))
        - TUNING.coarse_share * ndimage.gaussian_filter(images, (0, 3, 3))
    ) * _ROW_WEIGHTS


def _single_loop(clip: ImageSequence, start: int, scores: Array, symmetric: bool | None) -> Segment | None:
    """A shot of just one stride, whose last picture leads back to its first, as on a Muybridge plate."""
    span = slice(start, start + len(scores))
    if len(scores) < TUNING.least_loop or rocking(clip, span) > GREATEST_ROCKING:
        return None
    steps = np.sum(np.diff(scores, axis=0) ** 2, axis=1)
    across = np.mean(np.sum((scores - np.roll(scores, len(scores) // 4, axis=0)) ** 2, axis=1))
    closing = np.sum((scores[-1] - scores[0]) ** 2)
    moves = across > TUNING.loop_motion * TUNING.least_motion
    never_pauses = np.percentile(steps, 20) > TUNING.loop_pause * np.median(steps)
    in_order = np.median(steps) <= TUNING.loop_step * across
    closes = closing <= TUNING.loop_closing * np.percentile(steps, 75)
    if not (moves and never_pauses and in_order and closes):
        return None
    return _segment(clip, span, np.arange(len(scores)) / len(scores), symmetric, whole_stride=True)


def segment_at(clip: ImageSequence, span: slice, phase: Array, symmetric: bool, faces_right: bool) -> Segment:
    """The segment of a gait that is known already; `phase` counts whole strides."""
    loop, good = _steady_loop(clip, span, phase - phase[0])
    loop = loop if faces_right else loop[..., ::-1]
    return Segment(span.start, span.stop, phase - phase[0], symmetric, good, loop, faces_right)


def _segment(
    clip: ImageSequence, span: slice, phase: Array, symmetric: bool | None, whole_stride: bool = False
) -> Segment:
    """`phase` counts repeats of the silhouette, which may be half strides."""
    phase = phase - phase[0]
    loop, good = _steady_loop(clip, span, phase)
    seconds = np.ptp(clip.times[span]) / np.ptp(phase)
    # In half a stride the legs open and close once, in a whole one twice. A slow loop is likelier to be whole.
    once = loops.leg_harmonics(loop)[0] > np.interp(seconds, TUNING.loop_seconds, TUNING.least_once)
    if symmetric is None:
        # Two legs that open and close look like fore and hind legs that stretch and gather.
        unlikely = clip.two_legged or loops.leg_harmonics(loop)[1::2].sum() > TUNING.walk_harmonics
        symmetric = loops.bounding(loop) < (TUNING.plain_gallop if unlikely else TUNING.gallop)
    elif symmetric:  # the user says so of what looks like a gallop, which never repeats within its loop
        once = once or loops.bounding(loop) >= TUNING.plain_gallop
    if symmetric and once and not whole_stride:
        phase = phase / 2
        loop = np.concatenate([loop[::2], loop[::2]])
    right = loops.faces_right(loop)
    return Segment(span.start, span.stop, phase, symmetric, good, loop if right else loop[..., ::-1], right)


def _steady_loop(clip: ImageSequence, span: slice, phase: Array) -> tuple[Array, Array]:
    """The mean loop without drift, and which pictures are no outliers."""
    moving = without_drift(clip.images[span], phase)
    good = _inliers(moving, phase, clip.seen[span], clip.reliable[span])
    return loops.mean_loop(moving + clip.images[span].mean(axis=0), phase, good), good


def _inliers(moving: Array, phase: Array, seen: Array, reliable: Array) -> Array:
    """Pictures near the mean loop. Doubted masks are left out too, while enough others remain."""
    flat, good = moving.reshape(len(moving), -1), seen
    for _ in range(2):
        misses = fourier.evaluate(phases.fit_loop(flat, phase, good.astype(float)), phase)
        misses -= flat  # in place, as each copy is 100 MB for 3,000 frames
        errors = np.sqrt(np.einsum("kp,kp->k", misses, misses))
        del misses
        median = np.median(errors[seen])
        least = TUNING.least_outlier * np.median(np.linalg.norm(flat[seen], axis=1))
        good = seen & (errors <= max(TUNING.outlier * median, least))
    return good & reliable if np.mean(good & reliable) > TUNING.least_reliable else good
