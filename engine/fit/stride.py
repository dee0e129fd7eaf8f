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
from . import ground, keypoints, start
from .evidence import gather, require_framing
from .guides import corrected_frames, guided, keeping_poses, wanted_swaps
from .model import Fit, Guides, Options, Overlay
from .overlay import find_overlay, fitted_axes, following_view, found_proportions, shown_frames
from .periodic import FourierGait
from .posing import to_motion
from .proxy import ELEVATION, HEADING, SIZE, Proxy, X, Y, Z, make_proxy
from .search import STRIDE_PHASES, Problem, choose_sides, search
from .sides import swap_legs
from .solver import fit_frames

_SEARCH_FRAMES, _FINAL_FRAMES = 16, 48
_HEADING_SIGMA = 0.15
_CHUNK = 64


@dataclass(frozen=True)
class StrideSolution:
    """The `gait` of a `proxy` in `framing`, through the orthographic `camera` (3, 4).

    `swaps` says whether the fore and the hind legs are still to be exchanged.
    """

    proxy: Proxy
    gait: FourierGait
    framing: Framing
    camera: Array
    swaps: tuple[bool, bool]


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
    found = find_gait(make_proxy(body, options), silhouettes, phase, good, symmetric, options, guides, progress)
    proxy, gait = found.proxy, found.gait
    frames = np.arange(*(span or np.flatnonzero(good)[[0, -1]] + (0, 1)))
    progress(0.9, "Measuring the overlap")
    overlay = _overlay(found, silhouettes, frames, phase)

    upright = ground.upright(gait.at(STRIDE_PHASES))
    stride = to_motion(proxy, ground.on_the_ground(proxy, upright), fps)
    posed = np.flatnonzero(np.isin(guides.posed_frames, frames))
    if guides.poses is not None and len(posed):
        at = phase[np.array(guides.posed_frames)[posed]]
        shares = interpolated(STRIDE_PHASES, at, np.eye(len(at)), period=1)
        stride = keeping_poses(stride, poses_at(stride, at), kinematics.sample(guides.poses, posed), shares)
    motion = poses_at(stride, phase[frames])
    elevation, heading = gait.series[0, [ELEVATION, HEADING]].tolist()
    axes = fitted_axes(proxy, found.camera, elevation, heading)
    view = following_view(proxy, axes, kinematics.to_world(motion)[1], frames, overlay, found.framing)
    middles, shares = ground.footfalls(proxy, upright)
    proportions, landings = found_proportions(proxy, gait.series[:1]), (middles - shares / 2) % 1
    fit = Fit(frames, motion, view, overlay, *start.view_angle(heading), elevation, proportions, stride, landings)
    return swap_legs(fit, body, *found.swaps)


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
) -> StrideSolution:
    """The proxy's gait on the `good` frames, and on those among them that the user has corrected."""
    stride_frames = float(np.ptp(np.flatnonzero(good)) / max(np.ptp(phase[good]), 0.5)) if good.any() else 0.0
    framing = require_framing(silhouettes, stride_frames / 2, stride_frames)
    usable = np.flatnonzero(good & framing.seen)
    if len(usable) < 3:
        raise FootfallError("Fewer than three frames show the animal's gait. Use a longer clip, or Track.")
    within = np.arange(usable[0], usable[-1] + 1)
    corrected = np.intersect1d(corrected_frames(guides), within[framing.seen[within]])
    chosen = np.union1d(_even_in_phase(phase, usable, _FINAL_FRAMES), corrected)
    few = np.union1d(_even_in_phase(phase, chosen, _SEARCH_FRAMES), corrected[:_SEARCH_FRAMES])
    masks = gather(proxy, silhouettes, framing, chosen)
    views, camera = _views(proxy.holding(Y), options, masks.cameras[0])
    masks = masks.through(camera)
    anchors = keypoints.guess_anchors(proxy, guides.keypoints.names) if guides.keypoints else None
    evidence = guided(proxy, masks, framing, guides, anchors)
    swaps = wanted_swaps(proxy, evidence, options)

    quick, solved = search(
        views, evidence.take(np.searchsorted(chosen, few)), phase[few], symmetric, options.guess_right, progress
    )
    progress(0.6, "Telling near legs from far")
    solved = choose_sides(quick, solved)

    progress(0.75, "Fitting all strides")
    final = Problem(quick.proxy, evidence, phase[chosen], symmetric)
    solved = final.solve(solved.gait, start.TIGHT, 8)
    if guides.keypoints and anchors:
        marks = keypoints.observed(guides.keypoints, framing, masks)
        proxy, anchors = keypoints.attach(final.proxy, anchors, solved.gait.states(final.phases), masks, *marks)
        final = replace(final, proxy=proxy, evidence=guided(proxy, masks, framing, guides, anchors))
    # The better the rig matches the animal, the more the outline is believed.
    loss_scale, sigma = float(np.clip(3 * solved.misfit, 0.015, start.TIGHT)), final.proxy.sigma.copy()
    sigma[final.proxy.shape] *= (
        loss_scale / start.TIGHT
    )  # but what error remains is in every frame, and is no proportion
    gait = replace(final, proxy=replace(final.proxy, sigma=sigma)).solve(solved.gait, loss_scale, 20).gait
    return StrideSolution(final.proxy, gait, framing, camera, swaps)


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


def _overlay(found: StrideSolution, silhouettes: Silhouettes, frames: Array, phase: Array) -> Overlay:
    """The gait on every frame, free only in its place and size, as a camera that follows the animal would show it."""
    proxy, framing, states = found.proxy, found.framing, found.gait.at(phase[shown_frames(silhouettes, frames)])
    visible = np.flatnonzero(framing.seen[frames])
    for chunk in np.array_split(visible, -(-len(visible) // _CHUNK)):
        evidence = gather(proxy, silhouettes, framing, frames[chunk]).through(found.camera)
        states[chunk] = fit_frames(proxy.freeing([X, Z, SIZE]), states[chunk], evidence, start.TIGHT, 4)[0]
    return find_overlay(proxy, states, np.broadcast_to(found.camera, (len(frames), 3, 4)), frames, silhouettes, framing)
