"""The first pass over a clip: choosing the animal, and outlining it on every frame by the requested method."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from ..core.progress import Progress, Stages, part, show, silent
from ..io.footage.held import held_frames, hold
from ..io.footage.model import Footage
from .assembly import assembled
from .frame_stream import FrameStream, both_ways
from .mixture import Mixtures
from .model import Outline, Silhouettes, from_outlines, outline_of
from .model_file import find_model
from .network import Network
from .part_follower import Followed, follow_quickly, is_enough
from .part_network import PartNetwork
from .parts import no_parts
from .ready import open_source
from .request import Box, Click, Request
from .scan import Scan
from .search import Locator, clicked
from .strokes import drawn
from .thumbnail import thumbnail
from .tracker import Detector
from .tracker_pass import collected, detector_for, find_parts, follow_closely

NO_MODEL = (
    "The segmentation model is missing, so colours and motion alone were used and the silhouettes are rougher. "
    "Press Get Model, or run `footfall fetch-model`."
)
PER_FRAME = ("masks", "alpha", "key")
"""The methods that have a mask for each frame, and need no tracking."""


@dataclass(frozen=True)
class ExtractionTuning:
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
    outlines, parts = collected(stream, found, progress), no_parts(len(stream.footage))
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
        if box and not quick and not scan.in_memory:
            tracked = follow_closely(scan.so_far, request, self._detector, box, self._stages.next())
        stream = scan.finish(silent if box else self._stages.next(TUNING.scan_share))
        if not (box and _still_stands(box, scan.so_far, stream, is_given=self._given is not None)):
            box, tracked = self._located(stream), None
            quick = self._quickly(stream, box)
        if box and quick and is_enough(stream, quick, box.frame):
            return assembled(stream, request, quick.outlines, notes, quick.parts)
        notes += [NO_MODEL] if request.method == "network" and not self._detector.reliable else []
        if tracked is None or (stream.cuts != scan.so_far.cuts).any():  # at a false cut it may have lost the animal
            tracked = follow_closely(stream, request, self._detector, box, self._stages.next())
        best = self._longer(stream, box, tracked, quick)
        return assembled(stream, request, best.outlines, notes, best.parts)

    def _early_box(self) -> Box | None:
        """Where following can start while the scan goes on: the user's box, or an animal that is beyond doubt."""
        scan, box = self._scan, self._given
        if not (box or self._request.quick):
            return None
        opening = scan.opening(box.frame if box else scan.so_far.start, self._stages.next(TUNING.scan_share))
        # The scan of a clip in memory soon tells whether the guess is in the longest shot.
        if box is None and (guess := self._locator.first_guess(opening)) and not scan.in_memory:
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

    def _located(self, stream: FrameStream) -> Box | None:
        progress = self._stages.next(0.0 if self._given else TUNING.locating_share)
        progress(0.0, "Looking for the animal")
        box = self._first_box(stream)
        progress(1.0, "Looking for the animal")
        if box:
            show(lambda: thumbnail(stream.picture(box.frame), box))
        return box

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
