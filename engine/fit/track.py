"""Any motion, frame by frame from the outline: a jump, a buck, sitting down."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..core.arrays import Array, interpolated
from ..core.progress import Progress, silent
from ..core.signals import trend
from ..cycle.model import Cycle
from ..io.footage.model import Footage
from ..rig import kinematics
from ..rig.model import Body, Motion
from ..vision.model import Silhouettes
from . import found as points
from . import keypoints, start
from .clip import good_in, guessing
from .evidence import Evidence, gather, require_framing
from .flow import FlowMarks
from .found import FoundPoints
from .guides import corrected_frames, guided, keeping_poses, wanted_swaps
from .landmarks import with_landmarks
from .model import Fit, Guides, Options
from .overlay import find_overlay, fitted_axes, following_view, found_proportions, shown_frames
from .placement import CENTRE_SECONDS, in_units, over_the_ground, side_heading
from .posing import to_motion
from .proxy import ELEVATION, HEADING, SIZE, Proxy, X, Y, make_proxy
from .sides import swap_legs
from .smoothing import smooth, step_sigma
from .solver import fit_frames
from .stride import find_gait
from .sweep import Sweeper, fit_alone
from .verdict import judged, rig_points

_SIZE_SECONDS = 0.4
_HEADING_SIGMA = 0.25
_TURNS = (0.0, 0.7, -0.7)  # tried about each side view
_TURNING, _HELD_TURN = 0.75, 0.05  # radians by which the heading strays
_FROM_THE_STRIDE = 0.2  # radians
_CHUNK = 48
_SHAPE_FRAMES = 12  # on which the proportions are first measured
_CAUTION = 0.45
_POSE_FADE = 0.5  # seconds over which an artist's pose spreads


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
    tracking = _Tracking(body, silhouettes, options or Options(), guides or Guides(), shot or Shot())
    progress(0.05, "Finding the facing")
    states = tracking.follow(tracking.initialise(), lambda done: progress(0.1 + 0.7 * done, "Tracking"))
    progress(0.8, "Smoothing")
    states = tracking.smoothed(states)
    progress(0.95, "Measuring the overlap")
    return swap_legs(tracking.result(states), body, *tracking.swaps)


class _Tracking:
    """The stages of `track`. A sample is an index into `tracked`, the frames that show a new picture of the animal.

    `plain` is the proxy as a stride fit uses it. `proxy` has the tracker's priors, and gains the keypoints' anchors.
    `masks` is the evidence of the silhouettes alone, and `evidence` adds the user's guides and the `found` points.
    """

    def __init__(self, body: Body, silhouettes: Silhouettes, options: Options, guides: Guides, shot: Shot) -> None:
        self.body, self.silhouettes, self.options, self.guides, self.shot = body, silhouettes, options, guides, shot
        self.plain = make_proxy(body, options)
        self.framing = require_framing(silhouettes, CENTRE_SECONDS * shot.fps, _SIZE_SECONDS * shot.fps)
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
            first = self.corrected[0] if self.corrected else _clearest(self.silhouettes, self.evidence)
            heading, state = _first_state(self.proxy, self.evidence, first, self.options)
            known = {first: state}
            self._attach_keypoints(state[None], self.masks.take([first]))
        may_turn = self.options.angle is None or self.shot.cameras is not None
        self.proxy = start.looking(self.proxy, heading, _TURNING if may_turn else _HELD_TURN)
        return known

    def follow(self, known: dict[int, Array], report: Callable[[float], None]) -> Array:
        """States (T, Z) of all samples, outward from the `known` and the corrected. `report` gets the share done."""
        known, footage = dict(known), self.shot.footage
        done, steps = itertools.count(1), len(self.tracked) - len(known) + 2 * np.ptp(self.corrected or [0]) + 1
        flow = FlowMarks(footage, self.framing, self.tracked) if footage and len(known) < len(self.tracked) else None
        sweeper = Sweeper(self.proxy, self.evidence, flow, self.shot.fps, lambda: report(min(next(done) / steps, 1)))
        for corrected in self.corrected:
            if corrected not in known:
                nearest = min(known, key=lambda sample: abs(sample - corrected))
                known[corrected] = _corrected_state(sweeper, known[nearest], nearest, corrected)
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
        few = np.unique(np.linspace(0, len(samples) - 1, _SHAPE_FRAMES).astype(int))
        typical = np.median(start.from_landmarks(proxy, evidence.take(few), headings[few], pitch[few]), axis=0)
        typical[proxy.columns("girdle", "swing", "bend", "foot")] = 0.0
        known: dict[int, Array] = {}
        for chunk in np.array_split(np.arange(len(samples)), -(-len(samples) // _CHUNK)):
            given = evidence.take(chunk), headings[chunk], pitch[chunk]
            states = start.from_landmarks(proxy.holding(proxy.shape), *given, typical)
            known |= dict(zip(samples[chunk].tolist(), states, strict=True))
        return known

    def _from_gaits(self, cycle: Cycle) -> dict[int, Array]:
        """States for the samples that show a gait, starting from its stride, which never confuses the legs."""
        plain, proxy, evidence = self.plain, self.proxy, self.evidence
        known: dict[int, Array] = {}
        for gait in cycle.parts:
            good = good_in(cycle, gait)
            found = find_gait(
                plain,
                self.silhouettes,
                cycle.phase,
                good,
                gait.symmetric,
                guessing(self.options, cycle, gait),
                self.guides,
            )
            samples = np.flatnonzero((evidence.frames >= gait.start) & (evidence.frames < gait.stop))
            for chunk in np.array_split(samples, -(-len(samples) // _CHUNK)):
                shown = evidence.take(chunk)
                states = found.gait.at(cycle.phase[shown.frames])
                states[:, HEADING] += np.unwrap([side_heading(camera) for camera in shown.cameras])
                states[:, SIZE] += proxy.prior_mean[SIZE] - plain.prior_mean[SIZE]
                states = start.centred(proxy, np.where(proxy.free, states, proxy.prior_mean), shown)
                precision = np.zeros(len(proxy.prior_mean))
                precision[HEADING : proxy.angles.stop] = _FROM_THE_STRIDE**-2
                free = proxy.holding(proxy.shape, ELEVATION)
                states = fit_frames(free, states, shown.expecting(states, precision), start.TIGHT, 6)[0]
                known |= dict(zip(chunk.tolist(), states, strict=True))
        return known


def _clearest(silhouettes: Silhouettes, evidence: Evidence) -> int:
    """The sample with the most keypoints; among equals, a mask of the usual size and shape with its legs well apart."""
    crops = [silhouettes.crop(frame).astype(np.uint8) for frame in evidence.frames]
    areas = np.array([crop.sum() for crop in crops], float)
    lengths = [
        max(cv2.arcLength(line, True) for line in cv2.findContours(crop, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])
        for crop in crops
    ]
    clarity = lengths / np.sqrt(areas) * np.where(silhouettes.doubtful[evidence.frames], 0.5, 1.0)
    clarity *= np.exp(-3 * np.abs(np.log(areas / trend(areas, 8).clip(1)))) * evidence.outline_weights.mean(axis=1)
    shapes = np.log([crop.shape[0] / crop.shape[1] for crop in crops])
    clarity *= np.exp(-2 * np.abs(shapes - np.median(shapes)))
    return int(np.argmax(clarity + 10 * evidence.mark_weights.sum(axis=1)))


def _for_tracking(proxy: Proxy, cameras: Array | None) -> Proxy:
    """The proxy with the freedom that an orthographic view, or scene `cameras`, leave it."""
    prior_mean, sigma = proxy.prior_mean.copy(), proxy.sigma.copy()
    # One frame says far less than all strides together, so a rider or a shadow must not tempt a leg as easily.
    sigma[proxy.columns("girdle", "swing", "bend", "foot")] *= _CAUTION
    proxy = replace(proxy, sigma=sigma)
    if cameras is None:
        return proxy.holding(Y)
    prior_mean[ELEVATION] = 0.0
    if cameras[0, 2, :3].any():  # the rig keeps its size and finds its distance instead
        return replace(proxy, prior_mean=prior_mean).holding(ELEVATION, SIZE)
    prior_mean[SIZE] -= np.log(np.median(np.linalg.norm(cameras[:, 0, :3], axis=-1)))
    return replace(proxy, prior_mean=prior_mean).holding(ELEVATION)


def _first_state(proxy: Proxy, evidence: Evidence, seed: int, options: Options) -> tuple[float, Array]:
    """The heading of the side view that the animal is nearest to, and its state on the sample `seed`."""
    side = side_heading(evidence.cameras[seed])
    nearby = np.unique(np.clip(seed + np.array([-8, -4, 4, 8]), 0, len(evidence) - 1))
    sample = evidence.take([seed, *nearby])
    turns = _TURNS if options.angle is None else _TURNS[:1]
    finished = []
    for heading in side + np.array(start.headings(options)):
        views = [start.looking(proxy, heading + turn, _HEADING_SIGMA) for turn in turns]
        tries = (start.first_fit(view, sample, build) for view in views for build in start.builds(view))
        # A turned animal looks like a short one, and most footage is from the side.
        scored = [(cost + ((states[0, HEADING] - heading) / _HEADING_SIGMA) ** 2, states) for states, cost in tries]
        shared_cost, states = min(scored, key=lambda entry: entry[0])
        turned = start.looking(proxy, heading, _HEADING_SIGMA)
        # One frame must not bend the proportions far from what several agree on.
        precision = np.zeros(len(proxy.prior_mean))
        precision[proxy.shape] = 0.1**-2
        state, cost = fit_alone(turned, states[0], sample.take([0]).expecting(states[0], precision))
        finished.append((state, cost + 2 * shared_cost, heading))
    state, _, heading = min(finished, key=lambda entry: entry[1])
    return heading, state


def _corrected_state(sweeper: Sweeper, state: Array, before: int, sample: int) -> Array:
    """The state on a corrected frame: the trunk as tracked up to it, and the legs afresh by the correction."""
    proxy = sweeper.proxy.holding(sweeper.proxy.shape, ELEVATION)
    arrived, evidence = sweeper.sweep(state, before, sample)[0][-1], sweeper.evidence.take([sample])
    evidence = evidence.expecting(arrived, (5 * step_sigma(proxy, sweeper.fps)) ** -2.0)
    kept, cost = fit_frames(proxy, arrived[None], evidence, start.TIGHT, 8)
    fresh, fresh_cost = fit_alone(proxy, arrived, evidence)
    return fresh if fresh_cost < cost[0] else kept[0]


def _with_poses(body: Body, motion: Motion, frames: Array, guides: Guides) -> Motion:
    posed = np.flatnonzero(np.isin(guides.posed_frames, frames))
    if guides.poses is None or not len(posed):
        return motion
    at = np.array(guides.posed_frames)[posed]
    distances = np.abs(frames[:, None] - at)
    fade = np.cos(np.pi / 2 * np.minimum(distances.min(axis=1) / (_POSE_FADE * motion.fps), 1)) ** 2
    order = np.argsort(at)
    fitted, poses = kinematics.sample(motion, at - frames[0]), kinematics.sample(guides.poses, posed)
    # A pose may have been made on the spot or on the way; where the animal has got to is the footage's to say.
    root, up = body.anatomy.root, body.anatomy.up
    poses.offsets[:, root] = fitted.offsets[:, root] + np.outer((poses.offsets - fitted.offsets)[:, root] @ up, up)
    shares = interpolated(frames, at[order], np.eye(len(at))[order]) * fade[:, None]
    return keeping_poses(motion, fitted, poses, shares)
