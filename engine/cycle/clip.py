"""A clip made ready for cycle finding: its distinct pictures, normalised, and the shots in which to look."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, runs
from ..gait.feet import is_biped
from ..vision.model import Silhouettes
from . import images


@dataclass(frozen=True)
class SequenceTuning:
    longest_gap: int = 5  # pictures without the animal that a shot survives
    turned_away: float = 0.68  # of the clip's most side-on length over height; about 47 degrees
    steady_seconds: float = 0.45  # blur of size and aspect, which takes out the stride
    side_on_percentile: int = 80  # of the aspects, which stands for a true side view
    jump: float = 1.5  # times the typical change between pictures, for a cut to be a true one
    least_jumps: tuple[float, ...] = (0, 0.25, 0.1)  # added to that: for the image, the place in sizes, the log size
    steady_pictures: float = 10.0  # the least blur of size and aspect, for a clip with a low frame rate


TUNING = SequenceTuning()


@dataclass(frozen=True)
class ImageSequence:
    """K distinct pictures: their footage `frames`, `times` in seconds, and normalised `images` (K, H, W).

    `tilts` are the body's angles and `aspects` its steady length over height.
    `seen` marks those with the animal in them, `side_on` those where it has not turned away, `reliable` those whose
    mask nobody doubts. `shots` are (start, stop) stretches of side-on pictures without a cut, and `takes` those
    with the animal in them at any angle. `two_legged` says that the part network sees it go on two legs.
    """

    frames: Array
    times: Array
    images: Array
    tilts: Array
    aspects: Array
    seen: Array
    side_on: Array
    reliable: Array
    shots: list[tuple[int, int]]
    takes: list[tuple[int, int]]
    two_legged: bool = False


def prepare(silhouettes: Silhouettes, outlines: images.Outlines, times: Array) -> ImageSequence:
    frames, taken = images.distinct_pictures(silhouettes.repeated & outlines.present, times)
    seen = outlines.present[frames]
    centres, sizes, aspects = outlines.centres[frames], outlines.sizes[frames], outlines.aspects[frames]
    cuts = _true_cuts(silhouettes, frames, centres, sizes) if silhouettes.cuts.any() else np.zeros(0, int)
    sigma = max(TUNING.steady_pictures, TUNING.steady_seconds / np.median(np.diff(taken)))
    steady = np.ones((2, len(frames)))
    for start, stop in _split(_bridged(seen), cuts):
        if seen[start:stop].any():
            steady[:, start:stop] = [
                np.exp(images.slow_part(np.log(each[start:stop]), sigma)) for each in (sizes, aspects)
            ]
    widest = np.percentile(steady[1, seen], TUNING.side_on_percentile)
    side_on = seen & (steady[1] > TUNING.turned_away * widest)
    # An animal that turns looks shorter; stretching it back keeps its legs where they were.
    narrowing = np.clip(steady[1] / np.median(steady[1, side_on]), TUNING.turned_away, 1 / TUNING.turned_away) ** 0.5
    pictures = images.normalized(silhouettes, frames, centres, steady[0, :, None] * narrowing[:, None] ** (1, -1))
    known = np.flatnonzero(seen)
    pictures = pictures[known[np.minimum(np.searchsorted(known, np.arange(len(frames))), len(known) - 1)]]
    for start, stop in _split(np.ones(len(frames), bool), cuts):
        pictures[start:stop] = images.registered(pictures[start:stop])
    reliable = seen & ~silhouettes.doubtful[frames]
    return ImageSequence(
        frames,
        taken,
        pictures,
        outlines.tilts[frames],
        steady[1],
        seen,
        side_on,
        reliable,
        _split(_bridged(side_on), cuts),
        _split(_bridged(seen), cuts),
        silhouettes.parts is not None and is_biped(silhouettes.parts.take(frames[seen])),
    )


def _true_cuts(silhouettes: Silhouettes, frames: Array, centres: Array, sizes: Array) -> Array:
    """Pictures that start a shot. A jump in exposure, across which the animal moves on as before, does not."""
    pictures = images.normalized(silhouettes, frames, centres, np.column_stack([sizes, sizes]))
    changes = np.column_stack(
        [
            np.abs(np.diff(pictures, axis=0)).sum(axis=(1, 2)),
            np.linalg.norm(np.diff(centres, axis=0), axis=1) / sizes[1:],
            np.abs(np.diff(np.log(sizes))),
        ]
    )
    changes = np.nan_to_num(changes)
    jumps = (changes > TUNING.jump * np.percentile(changes, 75, axis=0) + TUNING.least_jumps).any(axis=1)
    return 1 + np.flatnonzero(jumps & silhouettes.cuts[frames[1:]])


def _bridged(flags: Array) -> Array:
    bridged = flags.copy()
    for start, stop in runs(~flags):
        bridged[start:stop] = start > 0 and stop < len(flags) and stop - start <= TUNING.longest_gap
    return bridged


def _split(flags: Array, cuts: Array) -> list[tuple[int, int]]:
    pieces: list[tuple[int, int]] = []
    for start, stop in runs(flags):
        edges = [start, *(int(cut) for cut in cuts if start < cut < stop), stop]
        pieces += zip(edges[:-1], edges[1:], strict=True)
    return pieces
