"""Each frame's outline into the clip's silhouettes, with the frames that the user should look at."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from ..core.errors import FootfallError
from .components import overlap
from .frame_stream import FrameStream
from .model import Outline, Parts, Silhouettes, from_outlines
from .request import Request


@dataclass(frozen=True)
class AssemblyTuning:
    area_jump: float = 0.3  # in log area against the neighbouring frames, which makes a mask doubtful
    neighbours: int = 25  # frames: about a stride, so that its own changes of area do not count
    same_mask: float = 0.97  # IoU below which a user's mask is new, although its picture repeats


TUNING = AssemblyTuning()


def assembled(
    stream: FrameStream, request: Request, outlines: list[Outline], notes: list[str], parts: Parts
) -> Silhouettes:
    """Fill in the repeated frames, leave out those not asked for, and flag what the user should look at."""
    size, (start, stop) = stream.footage.size, request.frames or (0, len(outlines))
    given = request.method in ("masks", "alpha")
    repeated = stream.repeated.copy()
    for frame in np.flatnonzero(repeated):
        if given and overlap(outlines[frame].mask(size), outlines[frame - 1].mask(size)) < TUNING.same_mask:
            repeated[frame] = False  # the user's masks know better
        else:
            outlines[frame] = outlines[frame] if given else outlines[frame - 1]
    shown = [start <= frame < stop and (given or not stream.blank[frame]) for frame in range(len(outlines))]
    found = from_outlines(size, [outline if keep else Outline() for outline, keep in zip(outlines, shown, strict=True)])
    repeated = (repeated | found.repeated & given) & (np.arange(len(found)) > start) & (np.arange(len(found)) < stop)
    areas = np.array([int.from_bytes(found.outline(frame).bits).bit_count() for frame in range(len(found))])
    if not areas.any():
        if given:
            raise FootfallError(
                f"{request.masks or stream.footage.path}: every mask is empty. Give masks that cover the animal."
            )
        notes = [*notes, "No animal was found. Drag a box around it on a frame where it is plain to see."]
    elif lost := np.count_nonzero(found.doubtful & (areas == 0)):
        notes = [*notes, f"The animal was not found on {lost} frame(s). If it is there, drag a box around it."]
    doubtful = found.doubtful if given else found.doubtful | _jumps(areas, stream)
    parts = parts.take(np.maximum.accumulate(np.arange(len(found)) * ~stream.repeated))
    parts = replace(parts, confidence=parts.confidence * (areas > 0))
    found = replace(found, repeated=repeated, cuts=stream.cuts, doubtful=doubtful, notes=tuple(notes))
    return replace(found, parts=parts, asked=(start, stop))


def _jumps(areas: Array, stream: FrameStream) -> Array:
    """Frames whose mask is much larger or smaller than those around it in its shot."""
    jumps = np.zeros(len(areas), bool)
    for shot in stream.shots():
        if len(seen := shot.start + np.flatnonzero(areas[shot.start : shot.stop])):
            sizes = np.log(areas[seen])
            median = ndimage.median_filter(sizes, min(TUNING.neighbours, len(seen)), mode="mirror")
            jumps[seen] = np.abs(sizes - median) > TUNING.area_jump
    return jumps
