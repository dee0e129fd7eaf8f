"""What was found, in plain words. Frames are counted from 1 here."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, runs
from .clip import ImageSequence
from .model import Cycle, Part
from .segments import GREATEST_ROCKING, rocking

_TRACK = "Animate Rig follows it frame by frame instead."


@dataclass(frozen=True)
class WordingTuning:
    long_enough: float = 2.0  # seconds; in less, a stride itself changes the outline as much as a turn
    still: float = 0.03  # of the silhouette's area
    end_on_aspect: float = 1.05  # length over height: an animal that is never longer may be seen from the front
    end_on_motion: float = 0.3  # of the silhouette's area: a biped is as narrow from the side, but moves more
    turned: float = 0.85  # of its widest aspect: an animal that gets narrower has turned or reared


TUNING = WordingTuning()


def too_little(present: Array, least: int) -> str:
    if not present.any():
        return "No gait: no animal was found on any frame. Drag a box around it."
    if present.sum() >= 2 * least:
        return "No gait: the animal does not move. Use footage in which it walks or runs."
    return f"No gait: there are fewer than {least} different pictures of the animal. Use a clip of two strides or more."


def no_gait(clip: ImageSequence) -> str:
    pictures = clip.images[clip.seen]
    if _motion(pictures) < TUNING.still:
        return "No gait: the animal hardly moves. Use footage in which it walks or runs."
    if np.mean(~clip.reliable) > 0.5:
        return "No gait: most silhouettes are doubtful or missing. Correct them with strokes or a new box, or sketch."
    widest = np.percentile(clip.aspects[clip.seen], 90)
    if widest < TUNING.end_on_aspect and _motion(pictures) < TUNING.end_on_motion:
        return f"No gait: the animal is seen from the front or behind, where its stride does not show. {_TRACK}"
    if (angle := rocking(clip, slice(None))) > GREATEST_ROCKING and np.all(clip.side_on == clip.seen):
        return f"No gait: the body tips through {np.degrees(angle):.0f} degrees, as in a jump or a buck. {_TRACK}"
    narrowest = np.percentile(clip.aspects[clip.seen], 5)
    if narrowest < TUNING.turned * widest and np.ptp(clip.times[clip.seen]) > TUNING.long_enough:
        return f"No gait: the animal turns or rears before a stride has repeated in side view. {_TRACK}"
    if len(clip.shots) > 1:
        return f"No gait: none of the {len(clip.shots)} shots shows a stride twice. {_TRACK}"
    return f"No gait: these {clip.seen.sum()} pictures show no whole stride. {_TRACK}"


def gait(cycle: Cycle, clip: ImageSequence, asked: tuple[int, int]) -> str:
    """Frames outside those `asked` for (start, stop) need no explaining."""
    sentences = [_describe(part, cycle) for part in cycle.parts[:4]]
    if len(cycle.parts) > 4:
        sentences.append(f"{len(cycle.parts) - 4} more parts follow.")
    unused = (clip.frames >= asked[0]) & (clip.frames < asked[1])
    for part in cycle.parts:
        unused[(clip.frames >= part.start) & (clip.frames < part.stop)] = False
    ends = np.minimum(np.append(clip.frames, len(cycle.phase)), asked[1])
    gaps = [(start, stop) for start, stop in runs(unused) if stop - start > 3][:3]
    sentences += [f"Frames {ends[a] + 1}-{ends[b]} are left out: {_why_unused(clip, slice(a, b))}." for a, b in gaps]
    return " ".join(sentences)


def _describe(part: Part, cycle: Cycle) -> str:
    kind = "a walk, trot or pace" if part.symmetric else "a gallop, bound or wingbeat"
    strides = cycle.phase[part.stop - 1] - cycle.phase[part.start] + 1 / part.stride_frames
    amount = "one stride" if strides < 1.05 else f"{strides:.1f} strides"
    again = " again" if any(other.gait == part.gait and other.start < part.start for other in cycle.parts) else ""
    return f"Frames {part.start + 1}-{part.stop} show {kind}{again}: {amount} of {part.stride_frames:.1f} frames."


def _why_unused(clip: ImageSequence, span: slice) -> str:
    seen = clip.seen[span]
    if seen.mean() < 0.5:
        return "no animal is outlined"
    if clip.side_on[span][seen].mean() < 0.5:
        return "the animal is turned away, or its mask has the wrong shape"
    if _motion(clip.images[span][seen]) < TUNING.still:
        return "the animal stands"
    return "the silhouettes are doubtful" if clip.reliable[span].mean() < 0.5 else "nothing repeats"


def _motion(pictures: Array) -> float:
    return float(np.median(np.abs(pictures - np.median(pictures, axis=0)).sum(axis=(1, 2))) / pictures[0].sum())
