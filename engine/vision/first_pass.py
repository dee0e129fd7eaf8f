"""The first pass over a clip: choosing the animal, and outlining it on every frame by the requested method."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress, Stages, part, show, silent
from ..core.threads import ahead
from ..io.footage.held import held_frames, hold
from ..io.footage.model import Footage
from .assembly import assembled
from .follow import Follower
from .frame_stream import FrameStream, both_ways
from .mixture import GrabCut, Mixtures
from .model import Outline, Parts, Silhouettes, from_outlines, outline_of
from .model_file import find_model
from .network import Network
from .part_follower import Followed, follow_quickly, is_enough
from .part_network import PartNetwork
from .parts import along_outlines, corrected, no_parts, record
from .ready import open_source
from .request import Box, Click, Request
from .scan import Scan
from .search import Locator, clicked
from .strokes import carry_stroke, drawn
from .thumbnail import thumbnail
from .tracker import Detector

NO_MODEL = (
    "The segmentation model is missing, so colours and motion alone were used and the silhouettes are rougher. "
    "Press Get Model, or run `footfall fetch-model`."
)
PER_FRAME = ("masks", "alpha", "key")
"""The methods that have a mask for each frame, and need no tracking."""


@dataclass(frozen=True)
class ExtractionTuning:
    longest_gap: int = 10  # frames from one look of the detector to the next
    longer: float = 1.2  # times as many frames on which the part network alone kept the animal, for it to stand
    sketch_hold: float = 0.25  # seconds for which a sketch stands for the undrawn frames after it
    scan_share: float = 0.2  # of the time, for the progress bar; it counts on the part network being enough
    locating_share: float = 0.2  # of the time that is then left


TUNING = ExtractionTuning()


def first_pass(footage: Footage, request: Request, progress: Progress) -> Silhouettes:
    """The silhouettes of a checked `request`, without its corrections."""
    if request.method == "sketch":
        return _sketched(footage, request, progress)
    (start, stop), box = request.frames or (0, len(footage)), request.box
    hold(footage, *_reaching(start, stop, box or request.click))
    if request.click:
        model = request.model or find_model()
        box = clicked(footage, request.click, Network(model) if model else None)
    if request.method in PER_FRAME:
        with closing(Scan(footage, start, stop)) as scan:
            return _from_ready_masks(scan.finish(part(progress, 0, 0.1)), request, box, progress)
    if given := box:  # the animal is followed from its box into the chosen frames
        start, stop = _reaching(start, stop, given)
        show(lambda: thumbnail(next(held_frames(footage, given.frame, given.frame + 1)), given))
    with closing(Scan(footage, start, stop)) as scan:
        return _Following(scan, request, box, progress).run()


def _reaching(start: int, stop: int, mark: Box | Click | None) -> tuple[int, int]:
    return (min(start, mark.frame), max(stop, mark.frame + 1)) if mark else (start, stop)


def _from_ready_masks(stream: FrameStream, request: Request, box: Box | None, progress: Progress) -> Silhouettes:
    source, frames = open_source(stream, request), range(stream.start, stream.stop)
    found: Iterable[tuple[int, Outline]]
    if box:
        box = replace(box, frame=min(max(box.frame, stream.start), stream.stop - 1))
        found = chain(*(source.follow_from(box, half) for half in both_ways(box.frame, frames)))
    else:
        found = source.follow(frames, None)
    outlines, parts = _collected(stream, found, progress), no_parts(len(stream.footage))
    find_parts(stream, request, outlines, frames, parts, part(progress, 0.8, 1))
    return assembled(stream, request, outlines, [], parts)


class _Following:
    """By the part network where that is asked for and enough, or else by the tracker. `given` is the user's box."""

    def __init__(self, scan: Scan, request: Request, given: Box | None, progress: Progress) -> None:
        self._scan, self._request, self._given = scan, request, given
        self._notes: list[str] = []
        self._stages = Stages(progress)

    @cached_property
    def _detector(self) -> Detector:
        return detector_for(self._scan.so_far, self._request)

    @cached_property
    def _locator(self) -> Locator:
        network = self._detector if isinstance(self._detector, Network) else None
        return Locator(network, PartNetwork() if self._request.method == "network" else None)

    def run(self) -> Silhouettes:
        scan, request, notes = self._scan, self._request, self._notes
        box, tracked = self._early_box(), None
        quick = self._quickly(scan.so_far, box)
        if box and not quick and not scan.is_held:
            tracked = _tracked(scan.so_far, request, self._detector, box, self._stages.next())
        stream = scan.finish(silent if box else self._stages.next(TUNING.scan_share))
        if not (box and _still_stands(box, scan.so_far, stream, is_given=self._given is not None)):
            locating = self._stages.next(0.0 if self._given else TUNING.locating_share)
            locating(0.0, "Looking for the animal")
            box, tracked = self._first_box(stream), None
            locating(1.0, "Looking for the animal")
            if chosen := box:
                show(lambda: thumbnail(stream.picture(chosen.frame), chosen))
            quick = self._quickly(stream, box)
        if box and quick and is_enough(stream, quick, box.frame):
            return assembled(stream, request, quick.outlines, notes, quick.parts)
        notes += [NO_MODEL] if request.method == "network" and not self._detector.reliable else []
        if tracked is None or (stream.cuts != scan.so_far.cuts).any():  # at a false cut it may have lost the animal
            tracked = _tracked(stream, request, self._detector, box, self._stages.next())
        best = self._longer(stream, box, tracked, quick)
        return assembled(stream, request, best.outlines, notes, best.parts)

    def _early_box(self) -> Box | None:
        """Where following can start while the scan goes on: the user's box, or an animal that is beyond doubt."""
        scan, box = self._scan, self._given
        if not (box or self._request.quick):
            return None
        opening = scan.opening(box.frame if box else scan.so_far.start, self._stages.next(TUNING.scan_share))
        # The scan of a held clip soon tells whether the guess is in the longest shot.
        if box is None and (guess := self._locator.first_guess(opening)) and not scan.is_held:
            show(lambda: thumbnail(opening.picture(guess.frame), guess))
            box = guess
        return box if box and opening.fresh(range(box.frame, box.frame + 1)) else None

    def _quickly(self, stream: FrameStream, box: Box | None) -> Followed | None:
        return follow_quickly(stream, box, self._stages.next()) if box and self._request.quick else None

    def _longer(self, stream: FrameStream, box: Box | None, tracked: Followed, quick: Followed | None) -> Followed:
        """The tracker's result, unless the part network alone keeps the animal for much longer."""
        least = TUNING.longer * np.count_nonzero(tracked.parts.confidence)
        if box and self._request.quick and not quick and least < len(stream.fresh(range(stream.start, stream.stop))):
            quick = follow_quickly(stream, box, silent, to_the_end=True)
        return quick if quick and np.count_nonzero(quick.parts.confidence) > least else tracked

    def _first_box(self, stream: FrameStream) -> Box | None:
        """Where tracking starts, on a fresh frame."""
        box, subject = self._given, self._request.subject
        if box is None and subject and isinstance(self._detector, Mixtures):
            subject = replace(subject, frame=min(max(subject.frame, stream.start), stream.stop - 1))
            box = self._detector.box_around(subject, stream.picture(subject.frame))
        if box is None:
            return self._locator.locate(stream)
        frame, fresh = stream.original(box.frame), stream.fresh(range(stream.start, stream.stop))
        if stream.blank[frame] and fresh:
            frame = min(fresh, key=lambda other: abs(other - box.frame))
            self._notes.append(
                f"Frame {box.frame + 1} is blank or a title card, so its box was used on frame {frame + 1}."
            )
        return replace(box, frame=frame) if fresh else None


def _still_stands(box: Box, assumed: FrameStream, stream: FrameStream, is_given: bool) -> bool:
    """Whether the finished scan has missed no cut on the way, and would start from the same frame."""
    frame = box.frame
    same_start = stream.fresh(range(frame, frame + 1)) if is_given else stream.longest_shot()[:1] == [frame]
    return bool(same_start) and not (stream.cuts & ~assumed.cuts).any()


def _tracked(
    stream: FrameStream, request: Request, detector: Detector, box: Box | None, progress: Progress
) -> Followed:
    """The tracker runs on one core, and the part network follows it on the other, over the same pictures."""
    frames, count = range(stream.start, stream.stop), len(stream.footage)
    found = Followed([Outline()] * count, no_parts(count))
    if box is None:
        return found
    follower, halves = follower_for(stream, request, detector, box), both_ways(box.frame, frames)
    if request.box and (handler := follower.handler()):  # the part network must not see it
        outlines = _collected(stream, chain(*map(follower.follow, halves)), progress)
        carry_stroke(stream, outlines, handler, part(progress, 0.75, 0.8))
        find_parts(stream, request, outlines, frames, found.parts, part(progress, 0.8, 1))
        return replace(found, outlines=outlines)
    network, done = PartNetwork(), 0
    for half in halves if halves[1] else halves[:1]:
        with closing(ahead(follower.with_pictures(half), TUNING.longest_gap + 2)) as outlined:
            for frame in _with_parts(network, outlined, request, found, stream.footage.size):
                progress((done + abs(frame - box.frame)) / len(frames), "Finding silhouettes")
        done += len(half)
    return found


def _collected(stream: FrameStream, found: Iterable[tuple[int, Outline]], progress: Progress) -> list[Outline]:
    outlines, count = [Outline()] * len(stream.footage), max(1, stream.stop - stream.start - stream.repeated.sum())
    for done, (frame, outline) in enumerate(found):
        outlines[frame] = outline
        progress(0.75 * min(1, done / count), "Finding silhouettes")
    return outlines


def find_parts(
    stream: FrameStream, request: Request, outlines: list[Outline], frames: range, parts: Parts, progress: Progress
) -> None:
    """Fill in `parts` on `frames`, and correct `outlines` by them."""
    outlined = ((frame, picture, outlines[frame]) for frame, picture in stream.pictures(frames))
    for frame in _with_parts(PartNetwork(), outlined, request, Followed(outlines, parts), stream.footage.size):
        progress((frame - frames.start) / len(frames), "Finding the feet")


def _with_parts(
    network: PartNetwork,
    outlined: Iterable[tuple[int, Array, Outline]],
    request: Request,
    into: Followed,
    size: tuple[int, int],
) -> Iterator[int]:
    """Each frame, once it is entered. The standard method's outlines are corrected; the others stay as published."""
    for frame, outline, found in along_outlines(network, outlined):
        into.outlines[frame] = corrected(outline, found, size) if found and request.method == "network" else outline
        if found:
            record(into.parts, frame, found)
        yield frame


def detector_for(stream: FrameStream, request: Request) -> Detector:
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


def follower_for(stream: FrameStream, request: Request, detector: Detector, box: Box) -> Follower:
    gap = 1 if request.careful or request.method == "grabcut" else TUNING.longest_gap
    return Follower(stream, detector, gap, box.frame, box.edges)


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
