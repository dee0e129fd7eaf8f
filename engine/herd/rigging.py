"""A body fitted to each herd's cycle, and through it the views lined up in time (Romain 2018, sections 3 and 4.1)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress, part, silent
from ..fit.model import FIRST_LIMB, Fit, Guides, Options, Pin, part_names
from ..fit.stride import fit_stride, poses_at
from ..fit.stride_solver import FilmedGait
from ..geometry import rotations
from ..rig import kinematics
from ..rig.model import Body, Motion
from ..vision.model import from_masks
from .edits import ordering_of
from .flipbook import sprite_axes
from .model import CycleTiming, Herd, Span
from .sprites import loop_phases, loop_sprites
from .views import line_up


@dataclass(frozen=True)
class RiggingTuning:
    fewest_poses: int = 12  # in a stride; in-betweens make up the number
    common_length: int = 32  # poses of the stride against which further views are lined up
    trailing: float = 1.4  # radians back from straight down, for the legs in flight
    wing_lopsided: float = 1.5  # times as far from the trunk on one side as on the other: the wings are up or down
    wing_reach: float = 0.25  # of the bird's length, at least, for a wing tip to be pinned


TUNING = RiggingTuning()


@dataclass(frozen=True)
class Rigged:
    """`stride` has poses at even steps of phase. `timings` has each herd's, and `overlap` is the fit's mean IoU."""

    stride: Motion
    timings: tuple[CycleTiming, ...]
    overlap: float
    flying: bool

    def loop(self, frames: int, fps: float) -> Motion:
        """One stride in `frames` frames, and its first pose once more."""
        return replace(poses_at(self.stride, np.arange(frames + 1) / frames), fps=fps)


def likely_kind(herds: tuple[Herd, ...]) -> Literal["bird", "quadruped"]:
    """The kind of animal to fit when the user gives none."""
    return "bird" if any(ordering_of(herd).wings for herd in herds) else "quadruped"


def fit_herds(herds: tuple[Herd, ...], body: Body, span: Span = "auto", progress: Progress = silent) -> Rigged:
    """Fit `body` to the first side view, or else to the first herd, and line the others up with its stride.

    `span` is how much of a stride a closed cycle shows: a walk or trot looks the same twice a stride.
    """
    main = next((herd for herd in herds if herd.viewpoint == "side"), herds[0])
    flying = likely_kind(herds) == "bird" and any(limb.kind == "wing" for limb in body.anatomy.limbs)
    tuck = _tucked_legs(body) if flying else None
    fit, strides = _fit(main, kinematics.resting_in(body, tuck) if tuck else body, span, flying, progress)
    stride = fit.stride
    assert stride is not None
    if tuck:
        offsets = stride.offsets - stride.offsets.mean(axis=0)  # at the height at which the rig rests
        stride = Motion(body.skeleton, stride.fps, rotations.multiply(stride.rotations, tuck.rotations), offsets)
    poses = poses_at(stride, np.arange(TUNING.common_length) / TUNING.common_length)
    timings = tuple(CycleTiming(strides) if herd is main else line_up(herd, body, poses, strides) for herd in herds)
    return Rigged(stride, timings, _overlap(fit), flying)


def _fit(herd: Herd, body: Body, span: Span, flying: bool, progress: Progress) -> tuple[Fit, float]:
    """The better fit, and the strides that the herd's cycle spans in it."""
    ordering, phases = ordering_of(herd), loop_phases(herd)
    between = -(-TUNING.fewest_poses // len(phases))
    phases = np.interp(np.arange(len(phases) * between) / between, np.arange(len(phases) + 1), [*phases, 1])
    masks = loop_sprites(herd, phases).pictures[..., 3] > 127
    if herd.viewpoint == "side":
        options = Options(facing="right" if ordering.faces_right else "left")
    else:
        options = Options(axes=sprite_axes(herd, body.anatomy.forward, body.anatomy.up))
    if flying:  # only wings and tail move; a free neck would stand in for a wing
        anatomy = body.anatomy
        still = {*anatomy.torso, *anatomy.neck, anatomy.head, *(bone for leg in anatomy.legs for bone in leg.bones)}
        options = replace(
            options, locked=tuple(body.skeleton.names[bone] for bone in sorted(still - {anatomy.root, -1}))
        )
    guides = Guides(_wing_tips(body, masks) if flying and herd.viewpoint == "side" else ())
    spans = {"whole": [1], "half": [2], "auto": [1, 2] if ordering.closed and not ordering.wings else [1]}[span]
    fits = []
    for done, repeats in enumerate(spans):
        phase = np.concatenate([(phases + repeat) / repeats for repeat in range(repeats)])
        silhouettes = from_masks(np.tile(masks, (repeats, 1, 1)))
        stage = part(progress, done / len(spans), (done + 1) / len(spans))
        filmed = FilmedGait(silhouettes, phase, np.ones(len(phase), bool), repeats == 2)
        fit = fit_stride(body, filmed, options, guides, progress=stage)
        fits.append((fit, 1 / repeats))
    return max(fits, key=lambda entry: _overlap(entry[0]))


def _wing_tips(body: Body, masks: Array) -> tuple[Pin, ...]:
    """Pins where the wings stand clearly up or down: seen edge on, a wing cannot find its own way there."""
    line = np.argmax(np.sum(masks.mean(axis=0) ** 2, axis=1))  # the trunk is what all poses share
    ends = [
        part_names(body.anatomy)[FIRST_LIMB + n] for n, limb in enumerate(body.anatomy.limbs) if limb.kind == "wing"
    ]
    pins = []
    for frame, mask in enumerate(masks):
        rows, columns = np.nonzero(mask)
        short, far = sorted((rows.min(), rows.max()), key=lambda row: abs(row - line))
        if abs(far - line) > max(TUNING.wing_lopsided * abs(short - line), TUNING.wing_reach * np.ptp(columns)):
            tip = (float(columns[rows == far].mean()) + 0.5, float(far) + 0.5)
            pins += [Pin(frame, wing, tip) for wing in ends]
    return tuple(pins)


def _tucked_legs(body: Body) -> Motion:
    """The pose in which the legs trail behind. Left free, they would be taken for lowered wings."""
    pose, anatomy, skeleton = kinematics.rest_motion(body.skeleton), body.anatomy, body.skeleton
    turns = pose.rotations[0].copy()
    for leg in anatomy.legs:
        bones = list(leg.bones[leg.swing :])
        links = np.diff([*skeleton.heads[bones], leg.tip], axis=0)
        pitch = np.arctan2(links @ anatomy.forward, -links @ anatomy.up) + TUNING.trailing
        turns[bones] = rotations.from_rotvec(np.outer(pitch, anatomy.left))
        pose.rotations[0, bones] = rotations.multiply(rotations.inverse(turns[skeleton.parents[bones]]), turns[bones])
    return pose


def _overlap(fit: Fit) -> float:
    return float(np.nanmean(fit.overlay.iou))
