"""Any motion, frame by frame from the outline: a jump, a buck, sitting down."""

import itertools
from dataclasses import replace

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, grey_opening

from ..arrays import Array
from ..body import kinematics
from ..body.model import Body, Motion
from ..errors import FootfallError
from ..footage.model import Footage
from ..progress import Progress, silent
from ..silhouette.model import Silhouettes
from . import ground, keypoints, start
from .evidence import Evidence, Framing, find_framing, gather, trend
from .flow import Flow
from .guides import corrected_frames, guided, keeping_poses, tells_sides
from .model import Fit, Guides, Options
from .overlay import find_overlay, following_view, found_proportions, view_axes
from .posing import pose, to_motion, toward_camera
from .proxy import ELEVATION, HEADING, SIZE, Proxy, X, Y, Z, make_proxy
from .sides import swap_legs
from .smoothing import agility, smooth
from .solver import settle
from .sweep import Sweeper, fit_alone

_CENTRE_SECONDS, _SIZE_SECONDS = 0.06, 0.4
_HEADING_SPREAD = 0.25
_TURNS = (0.0, 0.7, -0.7)  # tried about each side view
_LONGEST_JUMP = 1.2  # seconds
_CAUTION = 0.6
_POSE_FADE = 0.5  # seconds over which an artist's pose spreads


def track(
    body: Body,
    silhouettes: Silhouettes,
    options: Options | None = None,
    guides: Guides | None = None,
    fps: float = 24.0,
    footage: Footage | None = None,
    cameras: Array | None = None,
    path: Array | None = None,
    in_place: bool = False,
    progress: Progress = silent,
) -> Fit:
    """A pose for every frame from the first mask to the last.

    With the `footage`, optical flow helps to keep the legs apart. `cameras` (N, 3, 4) take world points to homogeneous
    pixels, and the rig goes where they see the animal. Without them the view is orthographic, and the rig moves as the
    animal's centre does in `path` (N, 2): over the ground, right and up, in body lengths. None means a still camera.
    `in_place` keeps only its rise and fall.
    """
    options, guides = options or Options(), guides or Guides()
    progress(0.0, "Measuring the rig")
    proxy = make_proxy(body, options)
    # One frame says far less than all strides together, so a rider or a shadow must not tempt a limb as easily.
    proxy.spread[proxy.columns("girdle", "swing", "bend", "foot")] *= _CAUTION
    framing = find_framing(silhouettes, _CENTRE_SECONDS * fps, _SIZE_SECONDS * fps)
    seen = np.flatnonzero(framing.seen)
    corrected = np.intersect1d(corrected_frames(guides), seen)
    tracked = np.union1d(seen[~silhouettes.repeated[seen] | (seen == seen[0])], corrected)
    masks = gather(proxy, silhouettes, framing, tracked)
    if cameras is None:
        proxy = proxy.holding(Y)
    else:
        masks = replace(masks, cameras=_in_units(proxy, cameras, framing, tracked))
        proxy = start.looking(proxy, 0.0, np.inf, 0.0).holding(ELEVATION)
        if cameras[0, 2, :3].any():  # the rig keeps its size and finds its distance instead
            proxy = proxy.holding(SIZE)
        else:
            proxy.usual[SIZE] -= np.log(np.median(np.linalg.norm(masks.cameras[:, 0, :3], axis=-1)))
    anchors = keypoints.guess_anchors(proxy, guides.keypoints.names) if guides.keypoints else None
    evidence = guided(proxy, masks, framing, guides, anchors)
    sided = tells_sides(evidence, proxy)

    progress(0.05, "Finding the facing")
    seeds = np.searchsorted(tracked, corrected).tolist() or [_clearest(silhouettes, evidence)]
    proxy, state = _first_state(proxy, evidence, seeds[0], options, cameras is not None)
    if guides.keypoints and anchors:
        marks, confidence = keypoints.observed(guides.keypoints, framing, masks.take(seeds[:1]))
        proxy, anchors = keypoints.attach(proxy, anchors, state[None], masks.take(seeds[:1]), marks, confidence)
        evidence = guided(proxy, masks, framing, guides, anchors)
    done, steps = itertools.count(1), len(tracked) + 2 * (seeds[-1] - seeds[0])
    flow = Flow(footage, framing, tracked) if footage else None
    sweeper = Sweeper(proxy, evidence, flow, fps, lambda: progress(0.1 + 0.7 * next(done) / steps, "Tracking"))
    known = {seeds[0]: state}
    for before, seed in itertools.pairwise(seeds):
        known[seed] = _corrected_state(sweeper, known[before], before, seed)
    states = sweeper.spread(known)

    progress(0.8, "Smoothing")
    states = smooth(proxy, states, evidence, fps, start.TIGHT, 6)
    if guides.keypoints and anchors:
        proxy, anchors = keypoints.attach(
            proxy, anchors, states, masks, *keypoints.observed(guides.keypoints, framing, masks)
        )
        states = smooth(proxy, states, guided(proxy, masks, framing, guides, anchors), fps, start.TIGHT, 3)

    progress(0.95, "Measuring the overlap")
    frames = np.arange(seen[0], seen[-1] + 1)
    states = np.column_stack([np.interp(frames, tracked, column) for column in states.T])
    through = masks.cameras[[0] * len(frames)] if cameras is None else _in_units(proxy, cameras, framing, frames)
    overlay = find_overlay(proxy, states, through, frames, silhouettes, framing)
    elevation, heading = np.median(states[:, [ELEVATION, HEADING]], axis=0).tolist()
    placed = states if cameras is not None else _over_the_ground(proxy, states, framing, frames, path, fps)
    if in_place and cameras is None:
        placed[:, [X, Y]] = 0.0
    motion = _with_poses(body, to_motion(proxy, placed, fps), frames, guides)
    view = None
    if cameras is None:
        axes = view_axes(proxy, through[0], elevation, heading)
        view = following_view(proxy, axes, kinematics.to_world(motion)[1], frames, overlay, framing)
    facing = start.view_angle(heading - _side_heading(through[len(through) // 2]))
    fit = Fit(frames, motion, view, overlay, *facing, elevation, found_proportions(proxy, states))
    return fit if sided else swap_legs(fit, body, options.swap_fore, options.swap_hind)


def _in_units(proxy: Proxy, cameras: Array, framing: Framing, frames: Array) -> Array:
    """Scene cameras as cameras from the proxy's space to the evidence's, with depth in the proxy's units."""
    if len(cameras) != len(framing.sizes) or not np.isfinite(cameras).all():
        raise FootfallError("The scene camera does not cover the footage. Give it a place on every frame.")
    to_world = np.eye(4)
    to_world[:3, :3], to_world[:3, 3] = proxy.figure.axes.T * proxy.figure.unit, proxy.figure.centre
    matrices = cameras[frames] @ to_world
    matrices[:, :2] -= framing.centres[frames, :, None] * matrices[:, 2:]
    matrices[:, :2] /= framing.sizes[frames, None, None]
    depth = np.linalg.norm(matrices[:, 2, :3], axis=-1)
    return matrices / np.where(depth > 0, depth, matrices[:, 2, 3])[:, None, None]


def _side_heading(camera: Array) -> float:
    """The heading at which an animal faces right in a camera."""
    toward = toward_camera(camera[None])[0]
    return float(np.arctan2(toward[0], -toward[1]))


def _clearest(silhouettes: Silhouettes, evidence: Evidence) -> int:
    """The sample with the most keypoints; among equals, a mask of the usual size with its legs well apart."""
    crops = [silhouettes.crop(frame).astype(np.uint8) for frame in evidence.frames]
    areas = np.array([crop.sum() for crop in crops], float)
    lengths = [
        max(cv2.arcLength(line, True) for line in cv2.findContours(crop, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])
        for crop in crops
    ]
    clarity = lengths / np.sqrt(areas) * np.where(silhouettes.doubtful[evidence.frames], 0.5, 1.0)
    clarity *= np.exp(-3 * np.abs(np.log(areas / trend(areas, 8).clip(1)))) * evidence.outline_weights.mean(axis=1)
    return int(np.argmax(clarity + 10 * evidence.mark_weights.sum(axis=1)))


def _first_state(
    proxy: Proxy, evidence: Evidence, seed: int, options: Options, free_heading: bool
) -> tuple[Proxy, Array]:
    """The proxy looking the right way, and its state on the sample `seed`."""
    side = _side_heading(evidence.cameras[seed])
    nearby = np.unique(np.clip(seed + np.array([-8, -4, 4, 8]), 0, len(evidence) - 1))
    sample = evidence.take([seed, *nearby])
    turns = _TURNS if options.angle is None else _TURNS[:1]
    finished = []
    for heading in side + np.array(start.headings(options)):
        views = [start.looking(proxy, heading + turn, _HEADING_SPREAD) for turn in turns]
        tries = (start.first_fit(view, sample, build) for view in views for build in start.builds(view))
        # A turned animal looks like a short one, and most footage is from the side.
        scored = [(cost + ((states[0, HEADING] - heading) / _HEADING_SPREAD) ** 2, states) for states, cost in tries]
        shared_cost, states = min(scored, key=lambda entry: entry[0])
        turned = start.looking(proxy, heading, _HEADING_SPREAD)
        # One frame must not bend the proportions far from what several agree on.
        trust = np.zeros(len(proxy.usual))
        trust[proxy.shape] = 0.1**-2
        state, cost = fit_alone(turned, states[0], sample.take([0]).expecting(states[0], trust))
        finished.append((state, cost + 2 * shared_cost, heading))
    state, _, heading = min(finished, key=lambda entry: entry[1])
    spread = 0.05 if options.angle is not None and not free_heading else 3 * _HEADING_SPREAD
    return start.looking(proxy, heading, spread), state


def _corrected_state(sweeper: Sweeper, state: Array, before: int, sample: int) -> Array:
    """The state on a corrected frame: the trunk as tracked up to it, and the legs afresh by the correction."""
    proxy = sweeper.proxy.holding(sweeper.proxy.shape, ELEVATION)
    arrived, evidence = sweeper.sweep(state, before, sample)[0][-1], sweeper.evidence.take([sample])
    evidence = evidence.expecting(arrived, (5 * agility(proxy, sweeper.fps)) ** -2.0)
    kept, cost = settle(proxy, arrived[None], evidence, start.TIGHT, 8)
    fresh, fresh_cost = fit_alone(proxy, arrived, evidence)
    return fresh if fresh_cost < cost[0] else kept[0]


def _over_the_ground(
    proxy: Proxy, states: Array, framing: Framing, frames: Array, path: Array | None, fps: float
) -> Array:
    """States of the rig itself that start at its place, head its way on average, and stand on its ground."""
    size = np.exp(np.median(states[:, SIZE]))
    if path is None:
        moves = np.diff(framing.centres[frames], axis=0, prepend=framing.centres[frames[:1]])
        centres = np.cumsum(moves * (1, -1) / framing.sizes[frames, None], axis=0) / size
    else:
        length = np.ptp(proxy.points.rest[: proxy.discs, 0])
        centres = np.column_stack([trend(column, _CENTRE_SECONDS * fps) for column in path[frames].T]) * length
    across, height = (centres + states[:, [X, Z]] / size).T
    placed = states.copy()
    placed[:, [SIZE, ELEVATION]], placed[:, proxy.shape] = 0.0, 0.0
    placed[:, HEADING] -= np.median(states[:, HEADING])
    # The animal moves along its heading, of which the picture shows only a part.
    shown = np.cos(states[:, HEADING])
    advance = np.diff(across, prepend=across[0]) * shown / np.maximum(shown**2, 0.25)
    placed[:, X], placed[:, Y] = (np.cumsum(advance * part(placed[:, HEADING])) for part in (np.cos, np.sin))
    placed[:, Z] = height - height[0]
    legs = ground.leg_indices(proxy)
    if len(legs) and not ground.is_flying(proxy, states):
        lowest = (pose(proxy, placed).points[:, proxy.tips[legs], 2] - ground.floor_heights(proxy)).min(axis=1)
        # The ground runs under the lowest foot, but for leaps; the rest is the animal nearing or leaving the camera.
        slope = trend(lowest, len(lowest))
        window = int(_LONGEST_JUMP * fps) | 1
        floor = slope + grey_opening(lowest - slope, window, mode="reflect")
        placed[:, Z] -= np.minimum(gaussian_filter1d(floor, 0.05 * fps, mode="nearest"), lowest)
    return placed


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
    shares = np.column_stack([np.interp(frames, at[order], own[order]) for own in np.eye(len(at))]) * fade[:, None]
    return keeping_poses(motion, fitted, poses, shares)
