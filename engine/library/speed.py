"""An observed subject at other speeds, steady or changing from frame to frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..animation import travel
from ..core.arrays import Array, values_at
from ..core.errors import FootfallError
from ..geometry import rotations
from ..io.take import Take
from ..rig.model import Motion
from . import strides
from .model import Library, LibraryClip
from .root_frame import RootFrame, root_frame_of, turned
from .style import Mode, Strides, Style, joined
from .takes import take_of


@dataclass(frozen=True)
class SpeedTuning:
    """Speeds are compared by the log of their ratio."""

    strides_a_clip: int = 4  # as in the paper; a clip without a speed label gives all, since each may have its own
    shortest_stride: float = 0.02  # sizes; a shorter one is treading on the spot
    same_speed: float = 0.15  # observed strides further from the median are left out of the mean stride
    unlike: float = 0.4  # of the observed stride's own variance: the library has no such gait
    manner_reach: float = 0.25  # beyond its gait's speeds, over which the subject's own manner fades
    gait_change_cost: float = 0.15  # how far beyond its speeds the observed gait is kept
    slack: float = 1.08  # a factor: a measured speed is no more exact than this


TUNING = SpeedTuning()


class StrideSpace:
    """What a stride is made of: the joints of the `reference` where clips have its bones, else the shared markers."""

    def __init__(self, reference: Take, clips: Sequence[LibraryClip]) -> None:
        alike = [clip for clip in clips if strides.same_bones(clip.take, reference.body)]
        self.reference, self.clips, self.body = reference, alike or list(clips), reference.body if alike else None
        self.markers = strides.shared_markers(reference, [clip.take for clip in self.clips])[0]
        if self.body:
            self.about = rotations.mean(
                strides.on_reference_body(reference, root_frame_of(reference), self.body).rotations
            )

    def strides_of(self, clip: LibraryClip, most: int | None = None, all_markers: bool = False) -> Strides:
        take, root_frame = clip.take, root_frame_of(clip.take)
        bounds, period = strides.cut(strides.feet_of(take, root_frame), take.fps)
        if most and len(bounds) > most:
            bounds = bounds[np.linspace(0, len(bounds) - 1, most).astype(int)]
        frames = strides.phase_frames(bounds, period)
        if self.body:
            motion = strides.on_reference_body(take, root_frame, self.body)
            values = strides.joint_values(motion, frames, self.about)
        else:
            own, (columns,) = strides.shared_markers(self.reference, [take])
            chosen = columns if all_markers else [columns[own.index(marker)] for marker in self.markers]
            values = values_at(root_frame.local(take.points[:, chosen]), frames)
        speeds = np.full(len(bounds), clip.speed) if clip.speed else values_at(root_frame.speed, frames).mean(axis=1)
        lengths = speeds * np.diff(bounds)[:, 0] / take.fps / root_frame.size
        found = Strides(strides.closed_up(values), speeds, lengths, np.full(len(bounds), clip.subject))
        return found.where(lengths > TUNING.shortest_stride)

    def by_gait(self) -> dict[str, Strides]:
        found: dict[str, list[Strides]] = {}
        for clip in self.clips:
            if len((cut := self.strides_of(clip, TUNING.strides_a_clip if clip.speed else None)).values):
                found.setdefault(clip.gait, []).append(cut)
        if not found:
            raise FootfallError("The library has no whole strides. Add clips of a steady gait.")
        return {gait: joined(parts) for gait, parts in found.items()}


def change_speed(
    library: Library,
    observed: Take,
    speed: float | None,
    wanted: Array,
    fps: float,
    mode: Mode = "auto",
    notes: list[str] | None = None,
) -> Take:
    """`observed`, which goes at `speed` m/s (None: as measured), at the `wanted` (T,) speeds, `fps` frames a second."""
    notes = [] if notes is None else notes
    if not (np.isfinite(wanted).all() and wanted.min() >= 0 and wanted.max() > 0 and (speed is None or speed > 0)):
        raise FootfallError("A speed is zero, negative or not a number. Give speeds above zero, in metres a second.")
    space, root_frame = StrideSpace(observed, library.clips), root_frame_of(observed)
    seen = space.strides_of(LibraryClip("", "", "", speed, observed), all_markers=True)
    if not len(seen.values):
        raise FootfallError("The observed motion has no whole stride. Use one that shows a stride or more.")
    seen = seen.where(np.abs(np.log(seen.speeds / np.sort(seen.speeds)[len(seen.speeds) // 2])) < TUNING.same_speed)
    speed, stride = float(seen.speeds.mean()), seen.values.mean(axis=0)
    shared = stride if space.body else stride[:, space.markers]
    gaits = space.by_gait()
    own, used = _gaits_for(gaits, shared, speed, wanted, notes)
    style = Style(joined([gaits[gait] for gait in used]))
    mode = style.better_mode() if mode == "auto" else mode

    state = np.append(style.project(shared), np.log(seen.lengths.mean()))
    states, blended = (style.predict(state, speed, wanted, each) for each in (mode, "blend"))
    # The manner of a walk says little about the same animal's trot, but its build stays.
    kept = (
        np.exp(-((_outside(gaits[own], wanted) / TUNING.manner_reach) ** 2)) if len(used) > 1 else np.ones(len(wanted))
    )
    states[:, -1] = blended[:, -1] + kept * (states[:, -1] - blended[:, -1])
    phase = _covered(wanted / (np.exp(states[:, -1]) * root_frame.size), fps)
    poses = strides.at_phase(style.mean, phase)
    for component, weights in zip(style.basis, blended.T[:-1], strict=True):
        poses += weights[:, None, None] * strides.at_phase(component, phase)
    if mode == "residual":
        residual = shared - style.mean - np.tensordot(style.predict(state, speed, speed, "blend")[:-1], style.basis, 1)
        build = residual.mean(axis=0)
        poses += build + kept[:, None, None] * strides.at_phase(residual - build, phase)
    distance = _covered(wanted, fps)
    if space.body:
        return _skeletal(space, poses, root_frame.size, distance, fps)
    return _of_markers(space, poses, strides.at_phase(stride, phase), root_frame, distance, fps)


def _covered(rate: Array, fps: float) -> Array:
    return np.concatenate([[0], np.cumsum(rate[1:] + rate[:-1])]) / (2 * fps)


def _outside(known: Strides, speeds: Array) -> Array:
    """The log of the factor by which `speeds` lie outside a gait's range."""
    speeds = np.maximum(speeds, 1e-6)
    return np.abs(np.log(speeds / np.clip(speeds, known.speeds.min(), known.speeds.max())))


def _gaits_for(
    gaits: dict[str, Strides], stride: Array, speed: float, wanted: Array, notes: list[str]
) -> tuple[str, list[str]]:
    """The gait that is most like `stride`, and it with those to which the `wanted` speeds belong."""

    def unlikeness(gait: str) -> float:
        apart = gaits[gait].values - stride
        return float(apart.var(axis=1).sum(axis=(1, 2)).min())

    own = min(gaits, key=unlikeness)
    if unlikeness(own) > TUNING.unlike * stride.var(axis=0).sum():
        notes.append("The library has no gait like the observed one, so the result is a guess. Add clips of that gait.")
    names = [own, *(gait for gait in gaits if gait != own)]
    outside = np.array([_outside(gaits[gait], wanted) + TUNING.gait_change_cost * (gait != own) for gait in names])
    used = [names[index] for index in np.unique([0, *outside.argmin(axis=0)])]
    if len(used) > 1:
        notes.append(f"The gait changes from {own} to {' and '.join(used[1:])}, as it does in the library.")
    asked = np.append(wanted, speed)
    beyond = np.min([_outside(gaits[gait], asked) for gait in used], axis=0)
    if beyond.max() > np.log(TUNING.slack):
        ranges = ", ".join(f"{gait} {gaits[gait].speeds.min():.3g} to {gaits[gait].speeds.max():.3g}" for gait in used)
        notes.append(
            f"{asked[beyond.argmax()]:.3g} m/s is outside the library's range ({ranges} m/s), so the result is a "
            "guess. Add clips near that speed."
        )
    return own, used


def _skeletal(space: StrideSpace, poses: Array, size: float, distance: Array, fps: float) -> Take:
    assert space.body
    vectors, offsets = np.split(poses, 2, axis=1)
    turns = rotations.multiply(space.about, rotations.from_rotvec(vectors))
    motion = Motion(space.body.skeleton, fps, turns, offsets * size)
    motion = travel.move(motion, travel.shifting(distance[:, None] * space.body.anatomy.forward))
    return take_of(space.body, motion, "The result")


def _of_markers(
    space: StrideSpace, poses: Array, retimed: Array, root_frame: RootFrame, distance: Array, fps: float
) -> Take:
    """Markers that the library lacks change as their nearest shared neighbours do."""
    apart = np.linalg.norm(retimed[:, :, None] - retimed[:, None, space.markers], axis=-1).mean(axis=0)
    local = retimed + (poses - retimed[:, space.markers])[:, apart.argmin(axis=1)]
    heading = float(np.angle(np.exp(1j * root_frame.heading).mean()))
    points = turned(local * root_frame.size + distance[:, None, None] * (1, 0, 0), heading) + root_frame.path[0]
    return replace(space.reference, fps=fps, points=points, body=None, motion=None, trimmed=(0, 0))
