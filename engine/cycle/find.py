"""From silhouettes to a Cycle."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..vision.model import Silhouettes
from . import images, verdict
from .clip import ImageSequence, prepare
from .footfalls import checked_by_feet
from .keys import with_keys
from .model import MOST_COMPONENTS, Cycle, CycleOptions, Part
from .segments import Segment, find_segments, match
from .space import gait_space, raw_evidence

LEAST_FRAMES = 6
_DEFAULTS = CycleOptions()


def find_cycle(silhouettes: Silhouettes, times: Array, options: CycleOptions = _DEFAULTS) -> Cycle:
    """Find the gaits in N silhouettes shown at `times` (N,) seconds. Footage that is no gait is a finding."""
    outlines, count = images.measure(silhouettes), len(silhouettes)
    nothing = Cycle("", (), np.zeros(count), np.zeros(count, bool))
    if np.sum(outlines.present & ~silhouettes.repeated) < LEAST_FRAMES:
        return replace(nothing, reason=verdict.too_little(outlines.present, LEAST_FRAMES))
    clip = prepare(silhouettes, outlines, times)
    segments = find_segments(clip, options.symmetric)
    if silhouettes.parts is not None:
        segments = checked_by_feet(clip, silhouettes.parts.take(clip.frames), segments, options.symmetric)
    if not segments:
        return replace(nothing, reason=verdict.no_gait(clip), evidence=raw_evidence(clip))
    cycle = _assemble(clip, times, _group(segments), options)
    return replace(cycle, reason=verdict.gait(cycle, clip, silhouettes.asked or (0, count)))


def _group(segments: list[Segment]) -> list[tuple[int, Segment]]:
    """Each segment with its gait's number, in step with the longest segment of that gait, which has number 0."""
    leaders: list[Segment] = []
    grouped = []
    for segment in sorted(segments, key=lambda segment: segment.start - segment.stop):
        matches = [(found, gait) for gait, leader in enumerate(leaders) if (found := match(leader, segment))]
        (_, shift), gait = max(matches, default=((1.0, 0.0), len(leaders)))
        if not matches:
            leaders.append(segment)
        grouped.append((gait, replace(segment, phase=segment.phase + shift)))
    return sorted(grouped, key=lambda item: item[1].start)


def _assemble(clip: ImageSequence, times: Array, grouped: list[tuple[int, Segment]], options: CycleOptions) -> Cycle:
    count = len(times)
    phase, good = np.full(count, np.nan), np.zeros(count, bool)
    scores, coordinates = np.zeros((count, MOST_COMPONENTS), "f4"), np.zeros((count, options.components), "f4")
    leaders = dict(sorted(grouped, key=lambda item: (item[0], len(item[1].phase))))  # the longest of each gait
    spaces = [gait_space(clip, leader) for leader in leaders.values()]
    parts: list[Part] = []
    for gait, segment in grouped:
        start, stop = int(clip.frames[segment.start]), int(np.append(clip.frames, count)[segment.stop])
        own = _extended(times[start:stop], clip.times[segment.span], segment.phase)
        scores[start:stop], located = spaces[gait].locate(clip, segment, own)
        coordinates[start:stop] = located[:, : options.components]
        if parts:  # whole strides, or the half strides that look alike, are added to keep up with the part before
            last, step = parts[-1], 0.5 if segment.symmetric else 1.0
            due = phase[last.stop - 1] + (start - last.stop + 1) / last.stride_frames
            own += step * max(np.round((due - own[0]) / step), np.ceil((phase[last.stop - 1] - own[0]) / step))
        phase[start:stop], good[clip.frames[segment.span]] = own, segment.good
        parts.append(Part(start, stop, _typical_stride(own), segment.symmetric, gait=gait))
    inside = np.flatnonzero(np.isfinite(phase))
    phase = np.interp(np.arange(count), inside, phase[inside])
    strides = tuple(np.round(leader.loop * 255).astype(np.uint8) for leader in leaders.values())
    cycle = Cycle(
        "", tuple(parts), phase, good, leaders[0].faces_right, scores, coordinates, strides, spaces[0].evidence
    )
    keyed = [
        with_keys(cycle, part, options.keys) if segment is leaders[gait] else part
        for part, (gait, segment) in zip(parts, grouped, strict=True)
    ]
    return replace(cycle, parts=tuple(keyed))


def _typical_stride(phase: Array) -> float:
    """Frames a stride, midway between the mean and the median pace, so that a slow start or end counts for less."""
    pace = np.diff(phase)
    return float(2 / (pace.mean() + np.median(pace)))


def _extended(at: Array, times: Array, phase: Array) -> Array:
    """Interpolation that runs on past both ends."""
    pace = (phase[-1] - phase[0]) / (times[-1] - times[0])
    return np.interp(at, times, phase) + pace * (at - np.clip(at, times[0], times[-1]))
