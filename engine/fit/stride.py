"""One stride of a gait, fitted to all the strides of a clip at equal phase."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, interpolated
from ..core.errors import FootfallError
from ..core.progress import Progress, silent
from ..geometry.framing import Framing
from ..rig import kinematics
from ..rig.model import Body, Motion
from ..vision.model import Silhouettes
from . import departure, ground, keypoints, start
from . import found as points
from .evidence import Evidence, gather, require_framing
from .found import FoundPoints
from .guides import corrected_frames, guided, keeping_poses, wanted_swaps
from .landmarks import with_landmarks
from .model import Fit, Guides, Options
from .overlay import find_overlay, fitted_axes, following_view, found_proportions, shown_frames, turned
from .periodic import FourierGait
from .posing import to_motion
from .proxy import ELEVATION, HEADING, SIZE, Proxy, X, Y, Z, make_proxy
from .search import STRIDE_PHASES, Problem, choose_sides, from_landmarks, search
from .sides import swap_legs
from .verdict import judged, rig_points

_SEARCH_FRAMES, _FINAL_FRAMES = 16, 48
_HEADING_SIGMA = 0.15
_SHARPEST = 0.015  # the least loss scale
_WIDEST_TURN = 0.9  # radians; frames beyond it say little about the stride
_WINDOW, _OVERLAP = 160, 8  # frames that are followed in one solve, which bounds the memory


@dataclass(frozen=True)
class StrideSolution:
    """The `gait` of a `proxy` in `framing`, through the orthographic `camera` (3, 4).

    `swaps` says whether the fore and the hind legs are still to be exchanged. `turns` (N,) adds to each frame's
    heading. `found` are the part network's points, unless the silhouettes alone were fitted.
    """

    proxy: Proxy
    gait: FourierGait
    framing: Framing
    camera: Array
    swaps: tuple[bool, bool]
    turns: Array
    found: FoundPoints | None
    anchors: keypoints.Anchors | None


def fit_stride(
    body: Body,
    silhouettes: Silhouettes,
    phase: Array,
    good: Array,
    symmetric: bool,
    options: Options | None = None,
    guides: Guides | None = None,
    fps: float = 24.0,
    span: tuple[int, int] | None = None,
    progress: Progress = silent,
) -> Fit:
    """Fit a gait to the `good` (N,) frames, whose `phase` (N,) counts strides.

    The result has a pose, in place, for every frame of `span` (start, stop), by default from the first good one to the
    last. In a `symmetric` gait (walk, trot, pace) each right leg does what the left did half a stride before.
    """
    options, guides = options or Options(), guides or Guides()
    progress(0.0, "Measuring the rig")
    frames = np.arange(*(span or np.flatnonzero(good)[[0, -1]] + (0, 1)))
    solved = find_gait(
        make_proxy(body, options), silhouettes, phase, good, symmetric, options, guides, progress, frames
    )
    proxy, gait, found = solved.proxy, solved.gait, solved.found
    progress(0.8, "Following each stride")
    mean_stride = gait.at(phase[frames])
    mean_stride[:, HEADING] += solved.turns[frames]
    expected = mean_stride
    if found and not symmetric:
        changes = points.changes_of_lead(found, frames)
        found, expected = found.exchanged(changes), departure.on_other_lead(proxy, mean_stride, changes[frames])
    followed = _each_frame(replace(solved, found=found), expected, silhouettes, frames, phase, guides)
    placed = mean_stride.copy()
    placed[:, [X, Z, SIZE, HEADING]] = followed[:, [X, Z, SIZE, HEADING]]
    shown = np.maximum(shown_frames(silhouettes, frames) - frames[0], 0)
    cameras = np.broadcast_to(solved.camera, (len(frames), 3, 4))
    overlay = find_overlay(proxy, placed[shown], cameras, frames, silhouettes, solved.framing)

    upright = ground.upright(gait.at(STRIDE_PHASES))
    standing = ground.on_the_ground(proxy, upright)
    clean = interpolated(phase[frames], STRIDE_PHASES, standing, period=1)
    stride = to_motion(proxy, standing, fps)
    plain_to_see = np.cos(solved.turns[frames, None]) ** points.MARKING.side_power
    loose = to_motion(proxy, departure.on_the_rig(proxy, clean, (followed - mean_stride) * plain_to_see), fps)
    posed = np.flatnonzero(np.isin(guides.posed_frames, frames))
    if guides.poses is not None and len(posed):
        at = phase[np.array(guides.posed_frames)[posed]]
        fitted, given = poses_at(stride, at), kinematics.sample(guides.poses, posed)
        stride, loose = (
            keeping_poses(own, fitted, given, interpolated(phases, at, np.eye(len(at)), period=1))
            for own, phases in ((stride, STRIDE_PHASES), (loose, phase[frames]))
        )
    motion = poses_at(stride, phase[frames])
    elevation, heading = gait.series[0, [ELEVATION, HEADING]].tolist()
    axes = fitted_axes(proxy, solved.camera, elevation, heading)
    heads = turned(proxy, kinematics.to_world(motion)[1], solved.turns[frames])
    view = following_view(proxy, axes, heads, frames, overlay, solved.framing)
    middles, shares = ground.footfalls(proxy, upright)
    proportions, landings = found_proportions(proxy, gait.series[:1]), (middles - shares / 2) % 1
    facing = start.view_angle(heading)
    fit = Fit(frames, motion, view, overlay, *facing, elevation, proportions, stride, landings, loose)
    progress(0.95, "Checking the result")
    pixels = view.project(turned(proxy, rig_points(proxy, loose), solved.turns[frames]), frames)
    fit = judged(fit, proxy, silhouettes, found, pixels, symmetric)
    return swap_legs(fit, body, *solved.swaps)


def poses_at(stride: Motion, phases: Array) -> Motion:
    """The poses of a fit's `stride` at any phases."""
    closed = kinematics.sample(stride, np.arange(len(stride) + 1) % len(stride))
    return kinematics.sample(closed, phases % 1 * len(stride))


def find_gait(
    proxy: Proxy,
    silhouettes: Silhouettes,
    phase: Array,
    good: Array,
    symmetric: bool,
    options: Options,
    guides: Guides,
    progress: Progress = silent,
    span: Array | None = None,
) -> StrideSolution:
    """The proxy's gait on the `good` frames, and on those among them that the user has corrected.

    The part network's points are sorted out on all frames of `span`.
    """
    stride_frames = float(np.ptp(np.flatnonzero(good)) / max(np.ptp(phase[good]), 0.5)) if good.any() else 0.0
    framing = require_framing(silhouettes, stride_frames / 2, stride_frames)
    usable = np.flatnonzero(good & framing.seen)
    if len(usable) < 3:
        raise FootfallError("Fewer than three frames show the animal's gait. Use a longer clip, or Track.")
    within = np.arange(usable[0], usable[-1] + 1)
    anatomy = proxy.figure.body.anatomy
    found = points.in_gait(silhouettes, anatomy, options, within if span is None else span, phase, symmetric)
    proxy = found.placed_on(proxy) if found else with_landmarks(proxy)
    if found:
        options = replace(options, facing="right" if found.faces_right else "left")
        side_on = usable[np.abs(found.turns[usable]) < _WIDEST_TURN]
        usable = side_on if len(side_on) > stride_frames else usable
    corrected = np.intersect1d(corrected_frames(guides), within[framing.seen[within]])
    chosen = np.union1d(_even_in_phase(phase, usable, _FINAL_FRAMES), corrected)
    few = np.union1d(_even_in_phase(phase, chosen, _SEARCH_FRAMES), corrected[:_SEARCH_FRAMES])
    masks = gather(proxy, silhouettes, framing, chosen, found.sure_legs() if found else None)
    views, camera = _views(proxy.holding(Y), options, masks.cameras[0])
    masks = masks.through(camera)
    anchors = keypoints.guess_anchors(proxy, guides.keypoints.names) if guides.keypoints else None
    evidence = guided(proxy, masks, framing, guides, anchors)
    swaps, turns = wanted_swaps(proxy, evidence, options), np.zeros(len(phase))

    if found:
        progress(0.1, "Following the feet")
        told = points.user_odds(proxy, evidence, framing, found).sum(axis=0)
        found = replace(found.exchanged(told < 0), certainty=found.certainty + np.abs(told))
        evidence = points.marked(proxy, evidence, framing, found, phase, cyclic=True)
        turns = found.turns * (options.angle is None)
        quick = Problem(views[0], evidence.take(np.searchsorted(chosen, few)), phase[few], symmetric, turns[few])
        solved = from_landmarks(quick, float(np.median(found.pitch[chosen])))
    else:
        samples = evidence.take(np.searchsorted(chosen, few))
        quick, solved = search(views, samples, phase[few], symmetric, options.guess_right, progress)
        progress(0.5, "Telling near legs from far")
        solved = choose_sides(quick, solved)

    progress(0.6, "Fitting all strides")
    final = Problem(quick.proxy, evidence, phase[chosen], symmetric, turns[chosen], np.isin(chosen, corrected))
    solved = final.solve(solved.gait, start.TIGHT, 8)
    if guides.keypoints and anchors:
        marks = keypoints.observed(guides.keypoints, framing, masks)
        proxy, anchors = keypoints.attach(final.proxy, anchors, solved.gait.states(final.phases), masks, *marks)
        final = replace(final, proxy=proxy, evidence=_with_help(proxy, masks, framing, guides, anchors, found, phase))
    # The better the rig matches the animal, the more the outline is believed, also against the found points.
    loss_scale = float(np.clip(3 * solved.misfit, _SHARPEST, start.TIGHT))
    if found:
        found = replace(found, credit=(loss_scale / start.TIGHT) ** 2)
        final = replace(final, evidence=_with_help(final.proxy, masks, framing, guides, anchors, found, phase))
    gait = _sharpened(final, solved.gait, loss_scale)
    return StrideSolution(final.proxy, gait, framing, camera, swaps, turns, found, anchors)


def _sharpened(problem: Problem, gait: FourierGait, loss_scale: float) -> FourierGait:
    sigma = problem.proxy.sigma.copy()
    sigma[problem.proxy.shape] *= loss_scale / start.TIGHT  # what error remains is in every frame, and is no proportion
    return replace(problem, proxy=replace(problem.proxy, sigma=sigma)).solve(gait, loss_scale, 20).gait


def _with_help(
    proxy: Proxy,
    masks: Evidence,
    framing: Framing,
    guides: Guides,
    anchors: keypoints.Anchors | None,
    found: FoundPoints | None,
    phase: Array,
) -> Evidence:
    evidence = guided(proxy, masks, framing, guides, anchors)
    return points.marked(proxy, evidence, framing, found, phase, cyclic=True) if found else evidence


def _even_in_phase(phase: Array, frames: Array, count: int) -> Array:
    """At most `count` of `frames`, in order, as evenly spaced in phase as they allow."""
    left, chosen = np.ones(len(frames), bool), []
    for target in np.arange(count if count < len(frames) else 0) / count:
        chosen.append(int(np.argmin(np.where(left, np.abs((phase[frames] - target + 0.5) % 1 - 0.5), np.inf))))
        left[chosen[-1]] = False
    return frames[np.sort(chosen)] if chosen else frames


def _views(proxy: Proxy, options: Options, side_camera: Array) -> tuple[list[Proxy], Array]:
    """The proxy turned in each way that is worth trying, and the camera."""
    if options.axes is None:
        turnable = proxy if options.angle is None else proxy.holding(HEADING)
        return [start.looking(turnable, heading, _HEADING_SIGMA) for heading in start.headings(options)], side_camera
    right, up, back = options.axes @ proxy.figure.axes.T
    level = np.cross((0, 0, 1), back) if abs(back[2]) < 0.999 else right
    level /= np.linalg.norm(level)
    camera = side_camera.copy()
    camera[:2, [0, 2]] = np.stack([right, -up]) @ np.stack([level, np.cross(back, level)]).T
    elevation = float(np.arcsin(np.clip(back[2], -1, 1)))
    return [start.looking(proxy, -float(np.arctan2(level[1], level[0])), _HEADING_SIGMA, elevation)], camera


def _each_frame(
    solved: StrideSolution, mean_stride: Array, silhouettes: Silhouettes, frames: Array, phase: Array, guides: Guides
) -> Array:
    """States (T, Z) that follow the picture on each of `frames`, from those of the `mean_stride`.

    Without found points only the place and size follow, since a single silhouette would exchange and tuck legs.
    """
    proxy, framing, found = solved.proxy, solved.framing, solved.found
    fresh = np.flatnonzero(framing.seen[frames] & (~silhouettes.repeated[frames] | (frames == frames[0])))
    free = proxy if found else proxy.freeing([X, Z, SIZE])
    stride_frames, changes = len(frames) / max(np.ptp(phase[frames]), 1e-3), []
    for first in range(0, len(fresh), _WINDOW):
        own = fresh[max(first - _OVERLAP, 0) : first + _WINDOW + _OVERLAP]
        masks = gather(proxy, silhouettes, framing, frames[own], found.sure_legs() if found else None)
        evidence = _with_help(proxy, masks.through(solved.camera), framing, guides, solved.anchors, found, phase)
        followed = departure.follow(free, mean_stride[own], evidence, stride_frames)
        changes.append((followed - mean_stride[own])[min(first, _OVERLAP) :][:_WINDOW])
    return mean_stride + interpolated(frames, frames[fresh], np.concatenate(changes))
