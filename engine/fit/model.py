"""What goes into a fit and what comes out. Frames count from 0; pixels run right and down from the top left corner."""

from dataclasses import dataclass, field
from typing import Literal

from ..core.arrays import Array
from ..gait.naming import foot_names
from ..geometry.view import View
from ..io.tracks import Tracks
from ..rig.model import Anatomy, Limb, Motion
from ..vision.landmarks import LANDMARKS, LEG_LANDMARKS

TRUNK, TAIL, FIRST_LIMB = 0, 1, 2
"""The parts of a proxy: the trunk with neck and head, the tail, then the anatomy's limbs in order."""
_NEAR, _FAR, _BODY = (1.0, 0.55, 0.1), (0.2, 0.7, 1.0), (1.0, 1.0, 1.0)
TRUNK_POINTS = tuple(name.replace("_", " ").title() for name in LANDMARKS[LEG_LANDMARKS:])


@dataclass(frozen=True)
class Options:
    """What the user has decided; the fit finds the rest.

    `angle` turns the animal's head from the side view toward the camera and `elevation` raises the camera, both in
    radians. `proportions` holds factors by the names in `Fit.proportions`. `locked` bones keep their rest pose, and the
    bones of each group in `together` turn by one angle. `swap_fore` and `swap_hind` exchange near and far legs.
    `axes` (3, 3), as in a `View`, is roughly how a camera looks that is not at the animal's side. `guess_right` is
    a guess at the facing from elsewhere, which decides a close call.
    """

    facing: Literal["auto", "left", "right"] = "auto"
    angle: float | None = None
    elevation: float | None = None
    proportions: dict[str, float] = field(default_factory=dict)
    locked: tuple[str, ...] = ()
    together: tuple[tuple[str, ...], ...] = ()
    swap_fore: bool = False
    swap_hind: bool = False
    axes: Array | None = None
    guess_right: bool | None = None


@dataclass(frozen=True)
class Pin:
    """On `frame` the head of the bone `name`, the tip of that limb (see `part_names`), or that one of `TRUNK_POINTS`,
    is at `pixel`.
    """

    frame: int
    name: str
    pixel: tuple[float, float]


@dataclass(frozen=True)
class OutlineAssignment:
    """On `frame` the outline inside `box` (x0, y0, x1, y1) belongs to the part that is, or has, `name`."""

    frame: int
    name: str
    box: tuple[float, float, float, float]


@dataclass(frozen=True)
class Guides:
    """Help from the user. `poses` has one pose for each of `posed_frames`; `keypoints` has a row for each frame."""

    pins: tuple[Pin, ...] = ()
    stretches: tuple[OutlineAssignment, ...] = ()
    posed_frames: tuple[int, ...] = ()
    poses: Motion | None = None
    keypoints: Tracks | None = None


@dataclass(frozen=True)
class Overlay:
    """The proxy over each of N footage frames; frames that were not fitted have NaN and no outline.

    `iou` (N,) is its overlap with the mask, `joints` (N, B, 2) the pixels of its bone heads, `tips` (N, L, 2) those of
    its limbs' ends and `keypoints` (N, K, 2) where it puts the guiding keypoints. Its parts are outlined by M
    closed loops: loop m is on frame `frames[m]`, belongs to `parts[m]`, and has the `corners` (C, 2) from
    `starts[m]` to before `starts[m + 1]`. `near` (N, parts) marks the limbs on the camera's side.
    """

    iou: Array
    joints: Array
    tips: Array
    keypoints: Array
    corners: Array
    starts: Array
    frames: Array
    parts: Array
    near: Array

    def outlines(self, frame: int) -> list[tuple[list[Array], tuple[float, float, float]]]:
        """A frame's loops with their RGB colour, from back to front: far limbs, trunk, near limbs."""
        own = (self.frames == frame).nonzero()[0]
        near, limb = self.near[frame, self.parts[own]], self.parts[own] >= FIRST_LIMB
        layers = ((limb & ~near, _FAR), (~limb, _BODY), (near, _NEAR))
        return [
            ([self.corners[self.starts[loop] : self.starts[loop + 1]] for loop in own[chosen]], colour)
            for chosen, colour in layers
        ]


@dataclass(frozen=True)
class Finding:
    """How one `part` of the rig follows the footage. A doubtful one has a `problem`, the `frame` that shows it best
    and a `remedy`. `error` is a leg's distance from the found foot as a share of a still leg's, where that is known.
    """

    part: str
    problem: str = ""
    frame: int = 0
    remedy: str = ""
    error: float | None = None

    @property
    def text(self) -> str:
        return f"{self.part} {self.problem} (frame {self.frame + 1}). {self.remedy}" if self.problem else self.part


@dataclass(frozen=True)
class Verdict:
    """A finding for each leg and the head, and for the whole fit where that is in doubt.

    `unsure_sides` names the pairs whose near and far legs are a guess; the motion is as good either way.
    """

    findings: tuple[Finding, ...]
    unsure_sides: tuple[str, ...] = ()

    @property
    def doubts(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.problem)

    @property
    def summary(self) -> str:
        if self.doubts:
            return f"Doubtful: {', '.join(dict.fromkeys(doubt.part for doubt in self.doubts))}"
        checked = any(finding.error is not None for finding in self.findings)
        return "The legs follow the feet in the footage" if checked else "The rig covers the silhouettes"

    @property
    def sides_text(self) -> str:
        pairs = " and ".join(self.unsure_sides).lower()
        return f"Which {pairs} leg is near is a guess. Swap them if it looks wrong." if pairs else ""


@dataclass(frozen=True)
class Fit:
    """`motion` has one pose of the unchanged rig for each of `frames`.

    `view` is None for a fit through a scene camera. A gait also has its `stride`, poses at even steps from phase 0, and
    `footfalls` (L,), the phase at which each limb lands or NaN. The other fields are what was found for `Options`.

    `followed` is `motion` with each stride's departure from the mean. `points` (N, K, 3) are the pixels and weights of
    the landmarks that the part network found, and `point_names` (K,) what a `Pin` that corrects each is called.
    Fits that were stored before there was a `verdict` have none.
    """

    frames: Array
    motion: Motion
    view: View | None
    overlay: Overlay
    faces_right: bool
    angle: float
    elevation: float
    proportions: dict[str, float]
    stride: Motion | None = None
    footfalls: Array | None = None
    followed: Motion | None = None
    points: Array | None = None
    point_names: tuple[str, ...] = ()
    verdict: Verdict | None = None


def landmark_colour(landmark: int) -> tuple[float, float, float]:
    """RGB, as in `Overlay.outlines`."""
    return _BODY if landmark >= LEG_LANDMARKS else _FAR if landmark % 2 else _NEAR


def longest(fits: tuple[Fit, ...]) -> Fit:
    return max(fits, key=lambda fit: len(fit.frames))


def part_names(anatomy: Anatomy) -> tuple[str, ...]:
    """Such as "Trunk", "Tail", "Front Left" and "Left Wing"."""
    feet = iter(foot_names(anatomy.legs))
    limbs = (
        next(feet)
        if limb.kind == "leg"
        else f"{limb.side} {limb.kind} {limb.row + 1 if limb.row else ''}".title().strip()
        for limb in anatomy.limbs
    )
    return ("Trunk", "Tail", *limbs)


def limb_pairs(anatomy: Anatomy) -> list[tuple[int, int]]:
    """The indices of each left limb and its right partner, front to back within each kind."""
    place = {(limb.kind, limb.row, limb.side): index for index, limb in enumerate(anatomy.limbs)}
    return [
        (index, place[kind, row, "right"])
        for (kind, row, side), index in sorted(place.items())
        if side == "left" and (kind, row, "right") in place
    ]


def is_fore(anatomy: Anatomy, limb: Limb) -> bool:
    """Whether a leg is in the front half of the legs. A biped has only hind legs."""
    return limb.kind == "leg" and limb.row < (max(leg.row for leg in anatomy.legs) + 1) // 2
