"""Footage and a request in, silhouettes out: a first pass over the clip, then the user's corrections one by one."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.errors import FootfallError
from ..core.leftovers import keeping_leftovers
from ..core.progress import Progress, part, silent
from ..io.footage.held import hold
from ..io.footage.model import Footage
from . import cache
from .assembly import assembled
from .components import overlap
from .first_pass import NO_MODEL, PER_FRAME, first_pass
from .frame_stream import FrameStream, both_ways
from .model import Outline, Silhouettes
from .parts import no_parts
from .ready import is_cut_out, open_source
from .request import Request, checked
from .strokes import carry_stroke, painted
from .tracker_pass import detector_for, find_parts, follower_for

_DEFAULTS = Request()


@dataclass(frozen=True)
class CorrectionTuning:
    agreeing_frames: int = 5  # in a row that agree with the old masks end a correction
    agreeing_overlap: float = 0.85  # IoU from which a frame agrees


TUNING = CorrectionTuning()


def extract(footage: Footage, request: Request = _DEFAULTS, progress: Progress = silent) -> Silhouettes:
    """The animal's mask on every frame. Frames without it, or outside `request.frames`, get empty masks."""
    return _resume(footage, checked(request, footage), progress, lambda _: None, lambda *_: None)


def extract_cached(footage: Footage, request: Request = _DEFAULTS, progress: Progress = silent) -> Silhouettes:
    """`extract` through the user's cache. Corrections that were added since the last call are all that is computed."""
    stamp, failures = cache.footage_stamp(footage), []

    def store(stage: Request, found: Silhouettes) -> None:
        try:
            cache.store(cache.key_of(stamp, stage), found)
        except FootfallError as error:
            failures.append(f"The silhouettes are not kept. {error}")

    found = _resume(footage, checked(request, footage), progress, lambda s: cache.load(cache.key_of(stamp, s)), store)
    return replace(found, notes=(*found.notes, *failures[-1:]))


@keeping_leftovers()
def _resume(
    footage: Footage,
    request: Request,
    progress: Progress,
    load: Callable[[Request], Silhouettes | None],
    store: Callable[[Request, Silhouettes], None],
) -> Silhouettes:
    stages = _stages(request)
    done, found = next(((n + 1, old) for n in reversed(range(len(stages))) if (old := load(stages[n]))), (0, None))
    may_be_cut_out = request.method == "network" and done < len(stages)  # a kept result needs no look at a frame
    method = "alpha" if may_be_cut_out and is_cut_out(footage, request.frames) else request.method
    first_share = 0.0 if found else 0.8 if len(stages) > 1 else 1.0
    if found is None:
        found, done = first_pass(footage, replace(stages[0], method=method), part(progress, 0, first_share)), 1
        store(stages[0], found)
    shares = np.linspace(first_share, 1, len(stages) - done + 1)
    for stage, begin, end in zip(stages[done:], shares[:-1], shares[1:], strict=True):
        found = _corrected(footage, replace(stage, method=method), found, part(progress, begin, end))
        store(stage, found)
    progress(1.0, "Finding silhouettes")
    return found


def _stages(request: Request) -> list[Request]:
    """`request` without its corrections, then with one more box or stroke each."""
    if request.method == "sketch":
        return [request]
    boxes = [
        replace(request, corrections=request.corrections[:n], strokes=()) for n in range(len(request.corrections) + 1)
    ]
    return boxes + [replace(request, strokes=request.strokes[: n + 1]) for n in range(len(request.strokes))]


def _corrected(footage: Footage, request: Request, earlier: Silhouettes, progress: Progress) -> Silhouettes:
    """`earlier` with the last stroke of `request`, or else its last box."""
    start, stop = request.frames or (0, len(footage))
    hold(footage, start, stop)
    stream = FrameStream(footage, start, stop, earlier.repeated, earlier.cuts, np.zeros(len(footage), bool))
    outlines = [earlier.outline(frame) for frame in range(len(earlier))]
    parts = copy.deepcopy(earlier.parts) or no_parts(len(earlier))
    if request.strokes:
        carry_stroke(stream, outlines, request.strokes[-1], progress)
        for stroke in request.strokes:  # on its own frame a stroke overrules whatever was carried there
            frame = stream.original(stroke.frame)
            outlines[frame] = painted(outlines[frame], stroke, footage.size)
    elif start <= request.corrections[-1].frame < stop:
        _track_again(stream, request, outlines, part(progress, 0, 0.8))
        if changed := [frame for frame, outline in enumerate(outlines) if outline != earlier.outline(frame)]:
            find_parts(stream, request, outlines, range(changed[0], changed[-1] + 1), parts, part(progress, 0.8, 1))
    return assembled(stream, request, outlines, [note for note in earlier.notes if note == NO_MODEL], parts)


def _track_again(stream: FrameStream, request: Request, outlines: list[Outline], progress: Progress) -> None:
    """Track from the newest box, within its shot, until the result meets the old one or another box."""
    *others, box = (
        replace(box, frame=stream.original(box.frame)) for box in (request.box, *request.corrections) if box
    )
    boxed, size = {other.frame for other in others} - {box.frame}, stream.footage.size
    follow: Callable[[range], Iterator[tuple[int, Outline]]]
    if request.method in PER_FRAME:
        follow = partial(open_source(stream, request).follow_from, box)
    else:
        follow = follower_for(stream, request, detector_for(stream, request), box).follow
    for half, frames in enumerate(both_ways(box.frame, stream.shot_of(box.frame))):
        agreeing = 0
        for done, (frame, outline) in enumerate(follow(frames)):
            progress((half + done / (len(frames) + 1)) / 2, "Following the new box")
            if frame in boxed or agreeing >= TUNING.agreeing_frames:
                break
            agrees = overlap(outline.mask(size), outlines[frame].mask(size)) > TUNING.agreeing_overlap
            agreeing = agreeing + 1 if agrees else 0
            if outline.bits:
                outlines[frame] = outline
