"""Footage and a request in, silhouettes out: a first pass over the clip, then the user's corrections one by one."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.progress import Progress, part, show, silent
from ..io.footage.model import Footage
from . import cache
from .components import overlap
from .follow import Follower
from .frame_stream import FrameStream, both_ways
from .mixture import GrabCut, Mixtures
from .model import Outline, Parts, Silhouettes, from_outlines, outline_of
from .model_file import find_model
from .network import Network
from .part_follower import follow_quickly, is_enough
from .part_network import PartNetwork
from .parts import along_outlines, corrected, no_parts, record
from .ready import is_cut_out, open_source
from .request import Box, Request, checked
from .search import clicked, locate
from .strokes import carry_stroke, drawn, painted
from .thumbnail import thumbnail
from .tracker import Detector

NO_MODEL = (
    "The segmentation model is missing, so colours and motion alone were used and the silhouettes are rougher. "
    "Press Get Model, or run `footfall fetch-model`."
)
_DEFAULTS = Request()
_PER_FRAME = ("masks", "alpha", "key")


@dataclass(frozen=True)
class ExtractionTuning:
    longest_gap: int = 10  # frames from one look of the detector to the next
    agreeing_frames: int = 5  # in a row that agree with the old masks end a correction
    agreeing_overlap: float = 0.85  # IoU from which a frame agrees
    longer: float = 1.2  # times as many frames on which the part network alone kept the animal, for it to stand
    sketch_hold: float = 0.25  # seconds for which a sketch stands for the undrawn frames after it
    area_jump: float = 0.3  # in log area against the neighbouring frames, which makes a mask doubtful


TUNING = ExtractionTuning()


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


def _resume(
    footage: Footage,
    request: Request,
    progress: Progress,
    load: Callable[[Request], Silhouettes | None],
    store: Callable[[Request, Silhouettes], None],
) -> Silhouettes:
    stages = _stages(request)
    method = "alpha" if request.method == "network" and is_cut_out(footage, request.frames) else request.method
    done, found = next(((n + 1, old) for n in reversed(range(len(stages))) if (old := load(stages[n]))), (0, None))
    first_share = 0.0 if found else 0.8 if len(stages) > 1 else 1.0
    if found is None:
        found, done = _first_pass(footage, replace(stages[0], method=method), part(progress, 0, first_share)), 1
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


def _first_pass(footage: Footage, request: Request, progress: Progress) -> Silhouettes:
    start, stop = request.frames or (0, len(footage))
    if request.method == "sketch":
        return _sketched(footage, request, progress)
    box = request.box
    notes: list[str] = []
    if request.click:
        model = request.model or find_model()
        box = clicked(footage, request.click, Network(model) if model else None)
    if box and request.method not in _PER_FRAME:  # the animal is followed from its box into the chosen frames
        start, stop = min(start, box.frame), max(stop, box.frame + 1)
    stream = FrameStream.scan(footage, start, stop, part(progress, 0, 0.1))
    outlines, handler, quick = [Outline()] * len(footage), None, None
    found: Iterable[tuple[int, Outline]] = ()
    if request.method in _PER_FRAME:
        source = open_source(stream, request)
        if box:
            box = replace(box, frame=min(max(box.frame, start), stop - 1))
            found = chain(*(source.follow_from(box, frames) for frames in both_ways(box.frame, range(start, stop))))
        else:
            found = source.follow(range(start, stop), None)
    else:
        detector = _detector(stream, request)
        box = _first_box(stream, replace(request, box=box), detector, notes)
        if first := box:
            show(lambda: thumbnail(stream.picture(first.frame), first))
        if box and request.quick:
            quick = follow_quickly(stream, box, part(progress, 0.2, 0.8))
            progress = part(progress, 0.72, 1) if quick else progress  # the tracker, if needed, goes on from there
        if box and quick and is_enough(stream, box, quick[1]):
            return _assembled(stream, request, quick[0], notes, quick[1])
        notes += [NO_MODEL] if request.method == "network" and not detector.reliable else []
        if box:
            follower = _follower(stream, request, detector, box)
            found = chain(*map(follower.follow, both_ways(box.frame, range(start, stop))))
            handler = follower.handler() if request.box else None
    for done, (frame, outline) in enumerate(found):
        outlines[frame] = outline
        progress(0.3 + 0.45 * min(1, done / max(1, stop - start - stream.repeated.sum())), "Finding silhouettes")
    if handler:
        carry_stroke(stream, outlines, handler, part(progress, 0.75, 0.8))
    parts = no_parts(len(footage))
    _find_parts(stream, request, outlines, range(start, stop), parts, part(progress, 0.8, 1))
    if quick and np.sum(quick[1].confidence > 0) > TUNING.longer * np.sum(parts.confidence > 0):
        outlines, parts = quick
    return _assembled(stream, request, outlines, notes, parts)


def _find_parts(
    stream: FrameStream, request: Request, outlines: list[Outline], frames: range, parts: Parts, progress: Progress
) -> None:
    """Fill in `parts` on `frames`. The standard method's `outlines` are corrected too; the others stay as published."""
    for frame, found in along_outlines(PartNetwork(), stream.pictures(frames), tuple(outlines)):
        progress((frame - frames.start) / len(frames), "Finding the feet")
        record(parts, frame, found)
        if request.method == "network":
            outlines[frame] = corrected(outlines[frame], found, stream.footage.size)


def _detector(stream: FrameStream, request: Request) -> Detector:
    if request.method == "grabcut":
        return GrabCut()
    if request.method == "network" and (model := request.model or find_model()):
        return Network(model)

    def colors(box: Box | None) -> Array | None:
        if box is None:
            return None
        x0, y0, x1, y1 = (round(edge) for edge in box.edges)
        return stream.picture(box.frame)[y0:y1, x0:x1].reshape(-1, 3)

    return Mixtures(colors(request.subject), colors(request.background))


def _first_box(stream: FrameStream, request: Request, detector: Detector, notes: list[str]) -> Box | None:
    """Where tracking starts, on a fresh frame."""
    box = request.box
    if box is None and request.subject and isinstance(detector, Mixtures):
        subject = replace(request.subject, frame=min(max(request.subject.frame, stream.start), stream.stop - 1))
        box = detector.box_around(subject, stream.picture(subject.frame))
    if box is None:
        return locate(
            stream,
            detector if isinstance(detector, Network) else None,
            PartNetwork() if request.method == "network" else None,
        )
    frame, fresh = stream.original(box.frame), stream.fresh(range(stream.start, stream.stop))
    if stream.blank[frame] and fresh:
        frame = min(fresh, key=lambda other: abs(other - box.frame))
        notes.append(f"Frame {box.frame + 1} is blank or a title card, so its box was used on frame {frame + 1}.")
    return replace(box, frame=frame) if fresh else None


def _follower(stream: FrameStream, request: Request, detector: Detector, box: Box) -> Follower:
    gap = 1 if request.careful or request.method == "grabcut" else TUNING.longest_gap
    return Follower(stream, detector, gap, box.frame, box.edges)


def _corrected(footage: Footage, request: Request, earlier: Silhouettes, progress: Progress) -> Silhouettes:
    """`earlier` with the last stroke of `request`, or else its last box."""
    start, stop = request.frames or (0, len(footage))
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
            _find_parts(stream, request, outlines, range(changed[0], changed[-1] + 1), parts, part(progress, 0.8, 1))
    return _assembled(stream, request, outlines, [note for note in earlier.notes if note == NO_MODEL], parts)


def _track_again(stream: FrameStream, request: Request, outlines: list[Outline], progress: Progress) -> None:
    """Track from the newest box, within its shot, until the result meets the old one or another box."""
    *others, box = (
        replace(box, frame=stream.original(box.frame)) for box in (request.box, *request.corrections) if box
    )
    boxed, size = {other.frame for other in others} - {box.frame}, stream.footage.size
    follow: Callable[[range], Iterator[tuple[int, Outline]]]
    if request.method in _PER_FRAME:
        follow = partial(open_source(stream, request).follow_from, box)
    else:
        follow = _follower(stream, request, _detector(stream, request), box).follow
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


def _sketched(footage: Footage, request: Request, progress: Progress) -> Silhouettes:
    """Favreau et al. 2006, section 2.2. Undrawn frames between two sketches count as repeats of the first."""
    frames = sorted({stroke.frame for stroke in request.strokes})
    outlines = [Outline()] * len(footage)
    for done, (frame, following) in enumerate(zip(frames, [*frames[1:], frames[-1] + 1], strict=True)):
        progress(done / len(frames), "Reading the sketches")
        held = following - frame if following - frame <= max(4, TUNING.sketch_hold * footage.fps) else 1
        strokes = [stroke for stroke in request.strokes if stroke.frame == frame]
        outlines[frame : frame + held] = [outline_of(drawn(strokes, footage.size))] * held
    return from_outlines(footage.size, outlines)


def _assembled(
    stream: FrameStream, request: Request, outlines: list[Outline], notes: list[str], parts: Parts
) -> Silhouettes:
    """Fill in the repeated frames, leave out those not asked for, and flag what the user should look at."""
    size, (start, stop) = stream.footage.size, request.frames or (0, len(outlines))
    given = request.method in ("masks", "alpha")
    repeated = stream.repeated.copy()
    for frame in np.flatnonzero(repeated):
        if given and overlap(outlines[frame].mask(size), outlines[frame - 1].mask(size)) < 0.97:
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
            jumps[seen] = (
                np.abs(sizes - ndimage.median_filter(sizes, min(25, len(seen)), mode="mirror")) > TUNING.area_jump
            )
    return jumps
