"""The gaits that the feet show, against those that the silhouettes show. Where both agree, the latter stand."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import fourier
from ..core.arrays import Array, runs
from ..gait import legs
from ..gait.feet import LegModes, leg_modes
from ..gait.rhythm import FootRhythm, best_labels, find_rhythms
from ..vision.model import Parts
from . import phase as phases
from .clip import ImageSequence
from .segments import GREATEST_ROCKING, Segment, segment_at, worth_keeping


@dataclass(frozen=True)
class AgreementTuning:
    covered: float = 0.9  # the share of the feet's gait that the silhouettes must have found too
    slip: float = 0.025  # strides by which the two phases may differ, as a standard deviation
    single_loop: float = 1.1  # strides; a loop's length is exact, while the feet only estimate a single stride's
    loop_slip: float = 0.08  # takes the place of `slip` for such a loop
    least_score: float = 0.15  # log-likelihood for each picture and pair, of a gait that the silhouettes did not find
    repeated: float = 2.8  # strides, from which it is a gait however far the back tips
    uneven_rocking: float = 0.32  # radians of tipping that does not repeat: more is a jump among the strides
    least_pictures: int = 8  # with the animal in them; fewer give no mean stride
    turning_round: float = 6.0  # pictures that must face the other way before the animal has turned round
    refined_from: float = 1.7  # strides; with fewer, the mean stride would only fit itself
    side_on: float = 0.85  # of the best side view; in a worse one the back's slope is exaggerated
    least_weight: float = 0.3  # the feet's mean weight on a picture that helps to refine the phase
    least_usable: float = 0.3  # the share of such pictures; with fewer the generic step's phase stands


AGREEMENT = AgreementTuning()


def checked_by_feet(
    clip: ImageSequence, parts: Parts, segments: list[Segment], symmetric: bool | None
) -> list[Segment]:
    """`segments`, corrected and completed by the `parts` of the clip's pictures."""
    for span, modes in _one_way(clip, parts):
        for rhythm in find_rhythms(modes, clip.times[span], symmetric):
            own = slice(span.start + rhythm.start, span.start + rhythm.stop)
            if not _convinces(rhythm, modes) or clip.seen[own].sum() < AGREEMENT.least_pictures:
                continue
            own_modes = leg_modes(parts.take(own), modes.faces_right, len(rhythm.phase) / np.ptp(rhythm.phase))
            phase = _refined(rhythm, own_modes, clip.times[own]) if own_modes else rhythm.phase
            found = segment_at(clip, own, phase, rhythm.symmetric, modes.faces_right)
            rivals = [other for other in segments if _shared(found, other) > 0]
            if _stand(rivals, found):
                kept = [_facing(other, modes.faces_right) for other in rivals]
            else:
                kept = [found, *(rest for other in rivals for rest in _beyond(clip, other, found))]
            segments = [*(other for other in segments if _shared(found, other) <= 0), *kept]
    return worth_keeping(sorted(segments, key=lambda segment: segment.start))


def _one_way(clip: ImageSequence, parts: Parts) -> list[tuple[slice, LegModes]]:
    """The stretches without a cut in which the animal faces one way."""
    found = []
    for start, stop in clip.takes:
        votes = parts.confidence[start:stop] * (parts.faces_right[start:stop] - 0.5)
        right = best_labels(np.outer(votes, (-1, 1)), np.full(len(votes), AGREEMENT.turning_round)).astype(bool)
        for first, last in sorted([*runs(right), *runs(~right)]):
            span = slice(start + first, start + last)
            if modes := leg_modes(parts.take(span), bool(right[first])):
                found.append((span, modes))
    return found


def _convinces(rhythm: FootRhythm, modes: LegModes) -> bool:
    """Whether it is a gait. Legs also swing in a jump or a buck, but then the back tips farther and nothing repeats."""
    side_view, pitch = (values[rhythm.start : rhythm.stop] for values in (modes.side_view, modes.pitch))
    side_on = side_view > AGREEMENT.side_on * side_view.max()
    pitch, phase = pitch[side_on], rhythm.phase[side_on]
    steady = _rocking(pitch) < GREATEST_ROCKING or np.ptp(rhythm.phase) > AGREEMENT.repeated
    even = _rocking(pitch - fourier.evaluate(fourier.fit(pitch, phase, 2), phase)) < AGREEMENT.uneven_rocking
    return bool(rhythm.score > AGREEMENT.least_score * len(modes.pairs) and steady and even)


def _rocking(pitch: Array) -> float:
    """The range, in radians, of the steadier of the two slopes `pitch` (T, 2)."""
    return float(np.ptp(np.percentile(pitch, [5, 95], axis=0), axis=0).min())


def _refined(rhythm: FootRhythm, modes: LegModes, times: Array) -> Array:
    """The phase against the animal's own step, in place of the generic one."""
    phase = phases.rising(rhythm.phase)
    for _ in range(2 if np.ptp(phase) > AGREEMENT.refined_from else 0):
        tracks = legs.through_stride(modes, phase, rhythm.symmetric)
        usable = tracks.weights[:, :, 0].mean(axis=(1, 2)) > AGREEMENT.least_weight
        if usable.mean() > AGREEMENT.least_usable:
            phase = phases.refine(tracks.places[:, :, :2].reshape(len(phase), -1), phase, times, usable)
    return phase


def _shared(one: Segment, other: Segment) -> int:
    return min(one.stop, other.stop) - max(one.start, other.start)


def _stand(rivals: list[Segment], found: Segment) -> bool:
    """Whether the silhouettes' segments say the same as the feet, on nearly all their pictures."""
    for other in rivals:
        both = np.arange(max(found.start, other.start), min(found.stop, other.stop))
        slip = np.std(found.phase[both - found.start] - other.phase[both - other.start])
        allowed = AGREEMENT.slip if other.strides > AGREEMENT.single_loop else AGREEMENT.loop_slip
        if other.symmetric != found.symmetric or slip > allowed:
            return False
    return any(_shared(found, other) >= AGREEMENT.covered * len(found.phase) for other in rivals)


def _facing(segment: Segment, right: bool) -> Segment:
    return (
        segment if segment.faces_right == right else replace(segment, loop=segment.loop[..., ::-1], faces_right=right)
    )


def _beyond(clip: ImageSequence, segment: Segment, found: Segment) -> list[Segment]:
    """What is left of a segment before and after another, where that is still a stride or more."""
    rests = []
    for span in (slice(segment.start, found.start), slice(found.stop, segment.stop)):
        phase = segment.phase[max(span.start - segment.start, 0) : max(span.stop - segment.start, 0)]
        if len(phase) and np.ptp(phase) > 1 and clip.seen[span].sum() >= AGREEMENT.least_pictures:
            rests.append(segment_at(clip, span, phase, segment.symmetric, segment.faces_right))
    return rests
