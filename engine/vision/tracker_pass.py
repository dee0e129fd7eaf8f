"""The tracker through a clip, with the part network's points on its outlines."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain

from ..core.arrays import Array
from ..core.progress import Progress, part
from ..core.threads import ahead
from .follow import Follower
from .frame_stream import FrameStream, both_ways
from .mixture import GrabCut, Mixtures
from .model import Outline, Parts
from .model_file import find_model
from .network import Network
from .part_follower import Followed
from .part_network import PartNetwork
from .parts import along_outlines, corrected, no_parts, record
from .request import Box, Request
from .strokes import carry_stroke
from .tracker import Detector

_LONGEST_GAP = 10  # frames from one look of the detector to the next; its outlines come up to so many frames late


def follow_closely(
    stream: FrameStream, request: Request, detector: Detector, box: Box | None, progress: Progress
) -> Followed:
    """The tracker runs on one core, and the part network follows it on the other, over the same pictures."""
    frames, count = range(stream.start, stream.stop), len(stream.footage)
    found = Followed([Outline()] * count, no_parts(count))
    if box is None:
        return found
    follower, halves = follower_for(stream, request, detector, box), both_ways(box.frame, frames)
    if request.box and (handler := follower.handler()):  # the part network must not see it
        outlines = collected(stream, chain(*map(follower.follow, halves)), progress)
        carry_stroke(stream, outlines, handler, part(progress, 0.75, 0.8))
        find_parts(stream, request, outlines, frames, found.parts, part(progress, 0.8, 1))
        return replace(found, outlines=outlines)
    network, done = PartNetwork(), 0
    for half in halves if halves[1] else halves[:1]:
        with closing(ahead(follower.with_pictures(half), _LONGEST_GAP + 2)) as outlined:
            for frame in _with_parts(network, outlined, request, found, stream.footage.size):
                progress((done + abs(frame - box.frame)) / len(frames), "Finding silhouettes")
        done += len(half)
    return found


def collected(stream: FrameStream, found: Iterable[tuple[int, Outline]], progress: Progress) -> list[Outline]:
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
    gap = 1 if request.careful or request.method == "grabcut" else _LONGEST_GAP
    return Follower(stream, detector, gap, box.frame, box.edges)
