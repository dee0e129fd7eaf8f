"""Finding the animal: when the user gave no box, and again after it was lost."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.progress import show
from ..io.footage.held import held_frames
from ..io.footage.model import Footage
from . import subject
from .colors import histogram, likeness
from .components import dilate, size_of, tracked_part
from .frame_stream import FrameStream
from .model import Outline
from .motion import Flow, rigid_mismatch
from .network import Network
from .part_network import Detection, PartNetwork
from .parts import FOLLOWING
from .patch import Patch
from .request import Box, Click, Edges
from .thumbnail import thumbnail
from .window import Window, grown


@dataclass(frozen=True)
class LocatingTuning:
    tries: tuple[float, ...] = (0.0, 0.5, 0.25, 0.75)  # where in the longest shot to look for the animal
    plain_to_see: float = 0.6  # the share of the network's answer that it must be sure of
    plain_mover: float = 0.2  # the same certainty for what moves, where there is no network
    slack: float = 0.04  # of its size, around the part network's mask, which may lack the tip of a tail
    closer_views: int = 4  # of a click, in which an object is looked for
    learning_rate: float = 0.1  # the newest look's share in the animal's known colours and size
    least_colour: float = 0.1  # of the animal's colours in a box, for it to be looked at
    half_box: float = 0.6  # of the animal's extent: half that box
    click_margin: float = 0.2  # of a closer view, around it; an object that reaches beyond is not whole
    mover_gap: float = 0.3  # of its size, within which moving pieces are joined, as only edges show motion
    mover_certainty: float = 0.3  # at most, of what only moves
    least_moving: float = 0.05  # the share of all motion that must lie on a subject
    sure_odds: int = 2  # log-odds from which the network is sure of a pixel
    possible_odds: float = -1.5  # and from which it thinks one possible
    still_certainty: float = 0.2  # factor for a subject that stands still while something else moves
    motion_floor: float = 8.0  # grey levels of mismatch that are never motion
    motion_over_median: int = 4  # nor is less than this times the picture's median
    motion_of_peak: float = 0.25  # or this share of its largest


TUNING = LocatingTuning()


@dataclass(frozen=True)
class _Candidate:
    """Something that stands out in a picture, with a `certainty` from 0 to 1."""

    certainty: float
    box: Box
    outline: Outline


class Identity:
    """The colours and size by which the followed animal is known again."""

    def __init__(self, patch: Patch) -> None:
        self._animal, self._scenery = _histograms(patch)
        self.area = patch.area
        self.extent = _extent(patch)

    def learn(self, patch: Patch) -> None:
        for known, seen in zip((self._animal, self._scenery), _histograms(patch), strict=True):
            known += TUNING.learning_rate * (seen - known)
        self.area += TUNING.learning_rate * (patch.area - self.area)
        self.extent += TUNING.learning_rate * (_extent(patch) - self.extent)

    def resemblance(self, patch: Patch) -> float:
        """From 0 to 1, how like the animal's the colours in the patch's mask are; halved if more like the scenery's."""
        seen = histogram(patch.bins[patch.mask])
        alike = likeness(seen, self._animal)
        return alike if alike > likeness(seen, self._scenery) else alike / 2

    def likeliest_place(self, frame: Array) -> Edges | None:
        """The box of the animal's size that has most of its colours, if any has a fair amount."""
        whole = Patch.cut(0, frame, Window.whole(frame))
        shares = (self._animal / (self._animal + 2 * self._scenery + 1e-5)).astype(np.float32).take(whole.bins)
        width, height = np.maximum(1, np.rint(self.extent * whole.window.scale)).astype(int)
        inner = cv2.blur(shares, (width, height), borderType=cv2.BORDER_CONSTANT)
        around = cv2.blur(shares, (2 * width, 2 * height), borderType=cv2.BORDER_CONSTANT)
        _, best, _, centre = cv2.minMaxLoc(inner - around)
        if best < TUNING.least_colour * self.area / self.extent.prod():
            return None
        x, y = np.add(centre, 0.5) / whole.window.scale
        half_width, half_height = TUNING.half_box * self.extent
        return x - half_width, y - half_height, x + half_width, y + half_height


def _histograms(patch: Patch) -> tuple[Array, Array]:
    return histogram(patch.bins[patch.mask]), histogram(patch.bins[~dilate(patch.mask, 3) & patch.inside])


def _extent(patch: Patch) -> Array:
    x0, y0, x1, y1 = patch.window.edges_of(patch.mask)
    return np.array([x1 - x0, y1 - y0])


class Locator:
    """Finds the animal of a clip for which no box was given, and shows its best find on the way."""

    def __init__(self, network: Network | None, parts: PartNetwork | None) -> None:
        self._network, self._parts, self._shown_merit = network, parts, -1.0
        self._looks: dict[tuple[int, int], tuple[list[_Candidate], Detection | None]] = {}

    def locate(self, stream: FrameStream) -> Box | None:
        """A box around the most prominent subject of the longest shot, or around what moves against its background.

        Wherever the part network knows an animal, it is that one: not two side by side, nor one with its handler.
        """
        frames, network, parts = stream.longest_shot(), self._network, self._parts
        found: list[_Candidate] = []
        animals: list[tuple[Detection, int]] = []
        for position in dict.fromkeys(int(share * len(frames)) for share in TUNING.tries if frames):
            candidates, animal = self._look(stream, frames[position:])
            found += candidates
            if animal:
                animals.append((animal, frames[position]))
                if _is_plain(animal, stream):
                    break
            elif found and found[-1].certainty > (TUNING.plain_to_see if network else TUNING.plain_mover):
                break
        if parts and frames and not any(animal.confidence > subject.CHOOSING.sure for animal, _ in animals):
            middle = frames[len(frames) // 2]
            animals += [(animal, middle) for animal in [subject.anywhere(parts, stream.picture(middle))] if animal]
        stands_out = any(candidate.certainty > TUNING.plain_to_see for candidate in found)
        for least in (subject.CHOOSING.sure, subject.CHOOSING.likely)[: 1 if stands_out else 2]:
            if believed := [(animal, index) for animal, index in animals if animal.confidence > least]:
                animal, index = max(believed, key=lambda entry: subject.merit(entry[0], stream.footage.size))
                return Box(grown(animal.edges, TUNING.slack), index)
        return max(found, key=lambda candidate: candidate.certainty).box if found else None

    def first_guess(self, opening: FrameStream) -> Box | None:
        """The animal on the first frame that `locate` tries, if it is so plain that that ends there."""
        frames = opening.longest_shot()
        animal = self._look(opening, frames)[1] if frames else None
        return Box(grown(animal.edges, TUNING.slack), frames[0]) if animal and _is_plain(animal, opening) else None

    def _look(self, stream: FrameStream, frames: list[int]) -> tuple[list[_Candidate], Detection | None]:
        """What stands out on the first of `frames`, and the best animal there."""
        pair = frames[0], frames[:3][-1]
        if pair not in self._looks:
            frame, later = map(stream.picture, pair)
            whole = Patch.cut(frames[0], frame, Window.whole(frame))
            candidates = _prominent(whole, frame, _moving(whole, Patch.cut(0, later, whole.window)), self._network)
            if candidates and candidates[-1].certainty > TUNING.plain_to_see:
                self._show(frame, candidates[-1].box, 0.0)
            hints = [candidate.outline for candidate in candidates]
            animal = subject.among(self._parts, frame, hints) if self._parts else None
            if animal and animal.confidence > subject.CHOOSING.likely:
                self._show(frame, Box(animal.edges, frames[0]), subject.merit(animal, stream.footage.size))
            self._looks[pair] = candidates, animal
        return self._looks[pair]

    def _show(self, frame: Array, box: Box, merit: float) -> None:
        if merit > self._shown_merit:
            show(lambda: thumbnail(frame, box, is_chosen=False))
            self._shown_merit = merit


def _is_plain(animal: Detection, stream: FrameStream) -> bool:
    return animal.confidence > subject.CHOOSING.plain and subject.is_whole(animal, stream.footage.size)


def clicked(footage: Footage, click: Click, network: Network | None) -> Box:
    """A box around the animal under a click: one that the part network is sure of, or else what stands out there."""
    frame = next(held_frames(footage, click.frame, click.frame + 1))
    salient = _salient_at(frame, click.pixel, network) if network else []
    animal = subject.under(PartNetwork(), frame, click.pixel, salient)
    if animal and (animal.confidence > subject.CHOOSING.sure or (not salient and animal.confidence > FOLLOWING.known)):
        return Box(grown(animal.edges, TUNING.slack), click.frame)
    if not salient:
        x, y = click.pixel
        raise FootfallError(
            f"{footage.path}: no animal was recognised at {x:g},{y:g} on frame {click.frame + 1}. "
            "Click the middle of its body, or drag a box around it."
        )
    return Box(grown(salient[0].box, TUNING.slack), click.frame)


def _salient_at(frame: Array, pixel: tuple[float, float], network: Network) -> list[Outline]:
    """The whole objects under a pixel in ever closer views of it, the clearest first."""
    found = []
    for edges in list(subject.boxes_about(frame, pixel))[: TUNING.closer_views]:
        patch = Patch.cut(0, frame, Window.around(edges))
        odds = network.detect(patch, frame, edges, TUNING.click_margin)
        labels: Array = cv2.connectedComponents((odds > 0).view(np.uint8))[1]
        x, y = patch.window.to_working(np.array(pixel)).astype(int)
        piece = labels == labels[y, x]
        if labels[y, x] and not (piece & ~dilate(patch.window.covering(grown(edges, TUNING.click_margin)), -3)).any():
            outline = patch.window.outline(np.where(piece, odds, -2).astype("f4"), patch.frame_size, False)
            found.append((float(np.mean(odds[dilate(piece, 3)] ** 2)), outline))
    return [outline for _, outline in sorted(found, key=lambda entry: -entry[0])]


def _prominent(whole: Patch, frame: Array, moving: Array, network: Network | None) -> list[_Candidate]:
    """What moves, and what the network takes for the subject.

    The outline of what moves is doubtful: it tells the place, not the shape.
    """
    masks = []
    if size_of(mover := tracked_part(moving, None, gap=TUNING.mover_gap)) > 4:
        masks.append((TUNING.mover_certainty * _share(mover, moving), mover, False))
    if network:
        odds = network.detect(whole, frame, (0, 0, *whole.frame_size), 0)
        salient = tracked_part(tracked_part(odds > 0, moving), None)  # its reflection moves too
        if size_of(salient) > 4:
            moves = not moving.any() or _share(moving, salient) > TUNING.least_moving
            masks.append(
                (
                    _share(salient & (odds > TUNING.sure_odds), odds > TUNING.possible_odds)
                    * (1 if moves else TUNING.still_certainty),
                    salient,
                    True,
                )
            )
    return [
        _Candidate(
            certainty,
            Box(whole.window.edges_of(mask), whole.index),
            whole.window.outline(mask - np.float32(0.5), whole.frame_size, not is_shape),
        )
        for certainty, mask, is_shape in masks
    ]


def _share(part: Array, whole: Array) -> float:
    return np.count_nonzero(part & whole) / max(1, np.count_nonzero(whole))


def _moving(patch: Patch, later: Patch) -> Array:
    """Pixels that the motion of the background does not explain."""
    motion = Flow(patch, later).rigid_motion(patch.inside)
    mismatch = rigid_mismatch(patch, later, motion)
    moving = mismatch > max(
        TUNING.motion_floor,
        TUNING.motion_over_median * float(np.median(mismatch)),
        TUNING.motion_of_peak * float(mismatch.max()),
    )
    return dilate(dilate(moving, -1), 1)
