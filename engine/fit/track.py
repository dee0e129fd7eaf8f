"""Any motion, frame by frame from the outline: a jump, a buck, sitting down."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, interpolated
from ..core.progress import Progress, offer, silent
from ..cycle.model import Cycle
from ..io.footage.model import Footage
from ..rig import kinematics
from ..rig.model import Body, Motion
from ..vision.model import Silhouettes
from . import draft, keypoints, seeds, start
from . import found as points
from .clip import filmed_gait, guessing
from .evidence import Evidence, gather, require_framing
from .flow import ClipFlow
from .found import FoundPoints
from .guides import corrected_frames, guided, keeping_poses, wanted_swaps
from .landmarks import with_landmarks
from .model import Fit, Guides, Options
from .overlay import find_overlay, fitted_axes, following_view, found_proportions, shown_frames
from .placement import TUNING as PLACEMENT
from .placement import in_units, over_the_ground, side_heading
from .posing import to_motion
from .proxy import ELEVATION, HEADING, SIZE, Proxy, X, Y, make_proxy
from .sides import swap_legs
from .smoothing import smooth
from .solver import fit_frames
from .stride_solver import solve_stride
from .sweep import Sweeper
from .verdict import judged, rig_points


@dataclass(frozen=True)
class TrackTuning:
    size_seconds: float = 0.4  # over which the animal's size in the picture is smoothed
    turning: float = 0.75  # radians by which the heading may stray
    held_turn: float = 0.05  # the same when the user has given the view's angle
    from_the_stride: float = 0.2  # radians by which a joint may leave a gait's stride on a first fit
    chunk: int = 48  # frames in one solve, which bounds the memory
    shape_frames: int = 12  # on which the proportions are first measured
    leg_sigma: float = 0.45  # of a stride fit's: one frame says less, so a rider or a shadow must tempt a leg less
    pose_fade: float = 0.5  # seconds over which an artist's pose fades out


TUNING = TrackTuning()


@dataclass(frozen=True)
class Shot:
    """What is known of the clip besides its silhouettes.

    With the `footage`, optical flow helps to keep the legs apart; where a `cycle` has a gait, its stride does.

    `cameras` (N, 3, 4) take world points to homogeneous pixels, and the rig goes where they see the animal. Without
    them the view is orthographic, and the rig moves as the animal's centre does in `path` (N, 2): over the ground,
    right and up, in body lengths. No path means a still camera. `in_place` keeps only the rise and fall.
    """

    fps: float = 24.0
    footage: Footage | None = None
    cycle: Cycle | None = None
    cameras: Array | None = None
    path: Array | None = None
    in_place: bool = False


def track(
    body: Body,
    silhouettes: Silhouettes,
    options: Options | None = None,
    guides: Guides | None = None,
    shot: Shot | None = None,
    progress: Progress = silent,
) -> Fit:
    """A pose for every frame from the first mask to the last."""
    progress(0.0, "Measuring the rig")
    tracking = _TrackStages(body, silhouettes, options or Options(), guides or Guides(), shot or Shot())
    progress(0.05, "Finding the facing")
    known = tracking.initialise()
    if len(samples := sorted(known)) > 1 and tracking.shot.cameras is None:
        rough = np.array([known[sample] for sample in samples])
        offer(lambda: draft.of_samples(tracking.proxy, tracking.tracked[samples], rough))
    states = tracking.follow(known, lambda done: progress(0.1 + 0.7 * done, "Tracking"))
    progress(0.8, "Smoothing")
    states = tracking.smoothed(states)
    progress(0.95, "Measuring the overlap")
    return swap_legs(tracking.result(states), body, *tracking.swaps)


class _TrackStages:
    """The stages of `track`. A sample is an index into `tracked`, the frames that show a new picture of the animal.

    `plain` is the proxy as a stride fit uses it. `proxy` has the tracker's priors, and gains the keypoints' anchors.
    `masks` is the evidence of the silhouettes alone, and `evidence` adds the user's guides and the `found` points.
    """

    def __init__(self, body: Body, silhouettes: Silhouettes, options: Options, guides: Guides, shot: Shot) -> None:
        self.body, self.silhouettes, self.options, self.guides, self.shot = body, silhouettes, options, guides, shot
        self.plain = make_proxy(body, options)
        self.framing = require_framing(silhouettes, PLACEMENT.centre_seconds * shot.fps, TUNING.size_seconds * shot.fps)
        seen = np.flatnonzero(self.framing.seen)
        corrected = np.intersect1d(corrected_frames(guides), seen)
        self.frames = np.arange(seen[0], seen[-1] + 1)
        self.tracked = np.union1d(seen[~silhouettes.repeated[seen] | (seen == seen[0])], corrected)
        self.corrected: list[int] = np.searchsorted(self.tracked, corrected).tolist()
        self.found = self._found_points()
        legs = self.found.sure_legs() if self.found else None
        self.masks = gather(self.plain, silhouettes, self.framing, self.tracked, legs)
        if shot.cameras is not None:
            self.masks = self.masks.through(in_units(self.plain, shot.cameras, self.framing, self.tracked))
        self.proxy = _for_tracking(self.plain, None if shot.cameras is None else self.masks.cameras)
        self.proxy = self.found.placed_on(self.proxy) if self.found else with_landmarks(self.proxy)
        self.anchors = keypoints.guess_anchors(self.proxy, guides.keypoints.names) if guides.keypoints else None
        told = guided(self.proxy, self.masks, self.framing, guides, self.anchors)
        self.swaps = wanted_swaps(self.proxy, told, options)
        if self.found:
            odds = points.user_odds(self.proxy, told, self.framing, self.found)
            self.found = points.as_the_user_says(self.found, self.tracked, odds)
        self.evidence = self._with_help()

    def initialise(self) -> dict[int, Array]:
        """Find the heading, and the states of the samples to start from: those with found points, or
        those of a gait, or else the clearest.
        """
        cycle = self.shot.cycle
        if self.found:
            known = self._from_landmarks(self.found)
            heading = float(np.median([state[HEADING] for state in known.values()]))
        elif cycle and cycle.cyclic:
            known = self._from_gaits(cycle)
            heading = float(np.median([state[HEADING] for state in known.values()]))
        else:
            first = self.corrected[0] if self.corrected else seeds.clearest(self.silhouettes, self.evidence)
            heading, state = seeds.first_state(self.proxy, self.evidence, first, self.options)
            known = {first: state}
            self._attach_keypoints(state[None], self.masks.take([first]))
        may_turn = self.options.angle is None or self.shot.cameras is not None
        self.proxy = start.looking(self.proxy, heading, TUNING.turning if may_turn else TUNING.held_turn)
        return known

    def follow(self, known: dict[int, Array], report: Callable[[float], None]) -> Array:
        """States (T, Z) of all samples, outward from the `known` and the corrected. `report` gets the share done."""
        known, footage = dict(known), self.shot.footage
        done, steps = itertools.count(1), len(self.tracked) - len(known) + 2 * np.ptp(self.corrected or [0]) + 1
        flow = ClipFlow(footage, self.framing, self.tracked) if footage and len(known) < len(self.tracked) else None
        sweeper = Sweeper(self.proxy, self.evidence, flow, self.shot.fps, lambda: report(min(next(done) / steps, 1)))
        for corrected in self.corrected:
            if corrected not in known:
                nearest = min(known, key=lambda sample: abs(sample - corrected))
                known[corrected] = seeds.corrected_state(sweeper, known[nearest], nearest, corrected)
        return sweeper.propagate(known)

    def smoothed(self, states: Array) -> Array:
        states = smooth(self.proxy, states, self.evidence, self.shot.fps, start.TIGHT, 6)
        if self.anchors:
            self._attach_keypoints(states, self.masks)
            states = smooth(self.proxy, states, self.evidence, self.shot.fps, start.TIGHT, 3)
        return states

    def result(self, states: Array) -> Fit:
        """The samples' `states` on every frame, as the rig's motion and as an overlay."""
        proxy, frames, framing, cameras = self.proxy, self.frames, self.framing, self.shot.cameras
        states = interpolated(frames, self.tracked, states)
        through = (
            self.masks.cameras[[0] * len(frames)] if cameras is None else in_units(proxy, cameras, framing, frames)
        )
        shown = np.maximum(shown_frames(self.silhouettes, frames) - frames[0], 0)
        overlay = find_overlay(proxy, states[shown], through[shown], frames, self.silhouettes, framing)
        elevation, heading = np.median(states[:, [ELEVATION, HEADING]], axis=0).tolist()
        motion = _with_poses(self.body, to_motion(proxy, self._placed(states), self.shot.fps), frames, self.guides)
        view = None
        if cameras is None:
            axes = fitted_axes(proxy, through[0], elevation, heading)
            view = following_view(proxy, axes, kinematics.to_world(motion)[1], frames, overlay, framing)
        facing = start.view_angle(heading - side_heading(through[len(through) // 2]))
        fit = Fit(frames, motion, view, overlay, *facing, elevation, found_proportions(proxy, states))
        world = rig_points(proxy, motion)
        if view is not None:
            pixels = view.project(world, frames)
        elif cameras is not None:
            seen = world @ cameras[frames, :, :3].transpose(0, 2, 1) + cameras[frames, None, :, 3]
            pixels = seen[..., :2] / np.maximum(seen[..., 2:], 1e-9)
        return judged(fit, proxy, self.silhouettes, self.found, pixels)

    def _placed(self, states: Array) -> Array:
        if self.shot.cameras is not None:
            return states
        placed = over_the_ground(self.proxy, states, self.framing, self.frames, self.shot.path, self.shot.fps)
        if self.shot.in_place:
            placed[:, [X, Y]] = 0.0
        return placed

    def _attach_keypoints(self, states: Array, masks: Evidence) -> None:
        """Fix the keypoints to the bones that carry them in `states`, which are those of `masks`."""
        if self.guides.keypoints and self.anchors:
            marks = keypoints.observed(self.guides.keypoints, self.framing, masks)
            self.proxy, self.anchors = keypoints.attach(self.proxy, self.anchors, states, masks, *marks)
            self.evidence = self._with_help()

    def _with_help(self) -> Evidence:
        evidence = guided(self.proxy, self.masks, self.framing, self.guides, self.anchors)
        seconds = np.arange(len(self.silhouettes)) / self.shot.fps
        return points.marked(self.proxy, evidence, self.framing, self.found, seconds, False) if self.found else evidence

    def _found_points(self) -> FoundPoints | None:
        """Where there is a gait, its rhythm keeps the legs apart better than their paths alone do."""
        given, cycle = (self.silhouettes, self.body.anatomy, self.options), self.shot.cycle
        found = points.in_any_motion(*given, self.tracked, self.shot.fps)
        for gait in cycle.parts if cycle else ():
            frames = np.arange(gait.start, gait.stop)
            in_gait = points.in_gait(*given, frames, cycle.phase, gait.symmetric) if cycle and found else None
            if found and in_gait and in_gait.faces_right == found.faces_right:
                in_gait = in_gait if gait.symmetric else in_gait.exchanged(points.changes_of_lead(in_gait, frames))
                found = found.overlaid(in_gait, frames)
        return found

    def _from_landmarks(self, found: FoundPoints) -> dict[int, Array]:
        """States for the samples on which the animal was recognised."""
        samples = np.flatnonzero(found.weights[self.tracked].any(axis=1))
        evidence, frames = self.evidence.take(samples), self.tracked[samples]
        (side,) = start.headings(replace(self.options, facing="right" if found.faces_right else "left"))
        headings = side + np.unwrap([side_heading(camera) for camera in evidence.cameras])
        headings += found.turns[frames] * (self.options.angle is None)
        proxy, pitch = self.proxy.holding(HEADING, ELEVATION), found.pitch[frames]
        few = np.unique(np.linspace(0, len(samples) - 1, TUNING.shape_frames).astype(int))
        typical = np.median(start.from_landmarks(proxy, evidence.take(few), headings[few], pitch[few]), axis=0)
        typical[proxy.columns("girdle", "swing", "bend", "foot")] = 0.0
        known: dict[int, Array] = {}
        for chunk in np.array_split(np.arange(len(samples)), -(-len(samples) // TUNING.chunk)):
            given = evidence.take(chunk), headings[chunk], pitch[chunk]
            states = start.from_landmarks(proxy.holding(proxy.shape), *given, typical)
            known |= dict(zip(samples[chunk].tolist(), states, strict=True))
        return known

    def _from_gaits(self, cycle: Cycle) -> dict[int, Array]:
        """States for the samples that show a gait, starting from its stride, which never confuses the legs."""
        plain, proxy, evidence = self.plain, self.proxy, self.evidence
        known: dict[int, Array] = {}
        for gait in cycle.parts:
            filmed = replace(filmed_gait(self.silhouettes, cycle, gait), span=None)
            solved = solve_stride(plain, filmed, guessing(self.options, cycle, gait), self.guides)
            samples = np.flatnonzero((evidence.frames >= gait.start) & (evidence.frames < gait.stop))
            for chunk in np.array_split(samples, -(-len(samples) // TUNING.chunk)):
                shown = evidence.take(chunk)
                states = solved.gait.at(cycle.phase[shown.frames])
                states[:, HEADING] += np.unwrap([side_heading(camera) for camera in shown.cameras])
                states[:, SIZE] += proxy.prior_mean[SIZE] - plain.prior_mean[SIZE]
                states = start.centred(proxy, np.where(proxy.free, states, proxy.prior_mean), shown)
                precision = np.zeros(len(proxy.prior_mean))
                precision[HEADING : proxy.angles.stop] = TUNING.from_the_stride**-2
                free = proxy.holding(proxy.shape, ELEVATION)
                states = fit_frames(free, states, shown.expecting(states, precision), start.TIGHT, 6)[0]
                known |= dict(zip(chunk.tolist(), states, strict=True))
        return known


def _for_tracking(proxy: Proxy, cameras: Array | None) -> Proxy:
    """The proxy with the freedom that an orthographic view, or scene `cameras`, leave it."""
    prior_mean, sigma = proxy.prior_mean.copy(), proxy.sigma.copy()
    sigma[proxy.columns("girdle", "swing", "bend", "foot")] *= TUNING.leg_sigma
    proxy = replace(proxy, sigma=sigma)
    if cameras is None:
        return proxy.holding(Y)
    prior_mean[ELEVATION] = 0.0
    if cameras[0, 2, :3].any():  # the rig keeps its size and finds its distance instead
        return replace(proxy, prior_mean=prior_mean).holding(ELEVATION, SIZE)
    prior_mean[SIZE] -= np.log(np.median(np.linalg.norm(cameras[:, 0, :3], axis=-1)))
    return replace(proxy, prior_mean=prior_mean).holding(ELEVATION)


def _with_poses(body: Body, motion: Motion, frames: Array, guides: Guides) -> Motion:
    posed = np.flatnonzero(np.isin(guides.posed_frames, frames))
    if guides.poses is None or not len(posed):
        return motion
    at = np.array(guides.posed_frames)[posed]
    distances = np.abs(frames[:, None] - at)
    fade = np.cos(np.pi / 2 * np.minimum(distances.min(axis=1) / (TUNING.pose_fade * motion.fps), 1)) ** 2
    order = np.argsort(at)
    fitted, poses = kinematics.sample(motion, at - frames[0]), kinematics.sample(guides.poses, posed)
    # A pose may have been made on the spot or on the way; where the animal has got to is the footage's to say.
    root, up = body.anatomy.root, body.anatomy.up
    poses.offsets[:, root] = fitted.offsets[:, root] + np.outer((poses.offsets - fitted.offsets)[:, root] @ up, up)
    shares = interpolated(frames, at[order], np.eye(len(at))[order]) * fade[:, None]
    return keeping_poses(motion, fitted, poses, shares)
