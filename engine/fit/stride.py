"""A gait as the rig plays it: the solved stride on the ground, and each stride's departure from it."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array, interpolated
from ..core.progress import Progress, silent
from ..rig import kinematics
from ..rig.model import Body, Motion
from ..vision.model import Silhouettes
from . import departure, ground, start
from . import found as points
from .evidence import gather
from .guides import keeping_poses
from .model import Fit, Guides, Options, Overlay
from .overlay import find_overlay, fitted_axes, following_view, found_proportions, shown_frames, turned
from .posing import to_motion
from .proxy import ELEVATION, HEADING, SIZE, X, Z, make_proxy
from .search import STRIDE_PHASES
from .sides import swap_legs
from .stride_solver import FilmedGait, StrideSolution, solve_stride
from .verdict import judged, rig_points

_WINDOW, _OVERLAP = 160, 8  # frames that are followed in one solve, which bounds the memory


def fit_stride(
    body: Body,
    filmed: FilmedGait,
    options: Options | None = None,
    guides: Guides | None = None,
    fps: float = 24.0,
    progress: Progress = silent,
) -> Fit:
    """One stride for all those that were `filmed`, and a pose, in place, for each of their frames."""
    options, guides = options or Options(), guides or Guides()
    progress(0.0, "Measuring the rig")
    first, stop = filmed.span or np.flatnonzero(filmed.good)[[0, -1]] + (0, 1)
    frames, phase = np.arange(first, stop), filmed.phase
    solved = solve_stride(make_proxy(body, options), replace(filmed, span=(first, stop)), options, guides, progress)
    proxy, gait, found, turns = solved.proxy, solved.gait, solved.found, solved.turns[frames]
    progress(0.8, "Following each stride")
    mean_stride = gait.at(phase[frames])
    mean_stride[:, HEADING] += turns
    expected = mean_stride
    if found and not filmed.symmetric:
        changes = points.changes_of_lead(found, frames)
        found, expected = found.exchanged(changes), departure.on_other_lead(proxy, mean_stride, changes[frames])
    followed = _each_frame(replace(solved, found=found), expected, filmed, frames, guides)
    overlay = _overlay(solved, mean_stride, followed, filmed.silhouettes, frames)

    upright = ground.upright(gait.at(STRIDE_PHASES))
    standing = ground.on_the_ground(proxy, upright)
    clean = interpolated(phase[frames], STRIDE_PHASES, standing, period=1)
    departures = (followed - mean_stride) * np.cos(turns[:, None]) ** points.MARKING.side_power
    loose = to_motion(proxy, departure.on_the_rig(proxy, clean, departures), fps)
    stride, loose = _with_poses(to_motion(proxy, standing, fps), loose, phase, frames, guides)
    motion = poses_at(stride, phase[frames])

    elevation, heading = gait.series[0, [ELEVATION, HEADING]].tolist()
    axes = fitted_axes(proxy, solved.camera, elevation, heading)
    heads = turned(proxy, kinematics.to_world(motion)[1], turns)
    view = following_view(proxy, axes, heads, frames, overlay, solved.framing)
    middles, shares = ground.footfalls(proxy, upright)
    proportions, landings = found_proportions(proxy, gait.series[:1]), (middles - shares / 2) % 1
    facing = start.view_angle(heading)
    fit = Fit(frames, motion, view, overlay, *facing, elevation, proportions, stride, landings, loose)
    progress(0.95, "Checking the result")
    pixels = view.project(turned(proxy, rig_points(proxy, loose), turns), frames)
    fit = judged(fit, proxy, filmed.silhouettes, found, pixels, filmed.symmetric)
    return swap_legs(fit, body, *solved.swaps)


def poses_at(stride: Motion, phases: Array) -> Motion:
    """The poses of a fit's `stride` at any phases."""
    closed = kinematics.sample(stride, np.arange(len(stride) + 1) % len(stride))
    return kinematics.sample(closed, phases % 1 * len(stride))


def _overlay(
    solved: StrideSolution, mean_stride: Array, followed: Array, silhouettes: Silhouettes, frames: Array
) -> Overlay:
    """The `mean_stride` (T, Z) over the footage, with the place, size and heading of the `followed` states."""
    placed = mean_stride.copy()
    placed[:, [X, Z, SIZE, HEADING]] = followed[:, [X, Z, SIZE, HEADING]]
    shown = np.maximum(shown_frames(silhouettes, frames) - frames[0], 0)
    cameras = np.broadcast_to(solved.camera, (len(frames), 3, 4))
    return find_overlay(solved.proxy, placed[shown], cameras, frames, silhouettes, solved.framing)


def _with_poses(stride: Motion, loose: Motion, phase: Array, frames: Array, guides: Guides) -> tuple[Motion, Motion]:
    """The clean `stride` and the `loose` motion on `frames`, both through the artist's poses at their phases."""
    posed = np.flatnonzero(np.isin(guides.posed_frames, frames))
    if guides.poses is None or not len(posed):
        return stride, loose
    at = phase[np.array(guides.posed_frames)[posed]]
    fitted, given = poses_at(stride, at), kinematics.sample(guides.poses, posed)
    stride, loose = (
        keeping_poses(own, fitted, given, interpolated(phases, at, np.eye(len(at)), period=1))
        for own, phases in ((stride, STRIDE_PHASES), (loose, phase[frames]))
    )
    return stride, loose


def _each_frame(solved: StrideSolution, mean_stride: Array, filmed: FilmedGait, frames: Array, guides: Guides) -> Array:
    """States (T, Z) that follow the picture on each of `frames`, from those of the `mean_stride`.

    Without found points only the place and size follow, since a single silhouette would exchange and tuck legs.
    """
    proxy, framing, found = solved.proxy, solved.framing, solved.found
    silhouettes, phase = filmed.silhouettes, filmed.phase
    fresh = np.flatnonzero(framing.seen[frames] & (~silhouettes.repeated[frames] | (frames == frames[0])))
    free = proxy if found else proxy.freeing([X, Z, SIZE])
    stride_frames, changes = len(frames) / max(np.ptp(phase[frames]), 1e-3), []
    for first in range(0, len(fresh), _WINDOW):
        own = fresh[max(first - _OVERLAP, 0) : first + _WINDOW + _OVERLAP]
        masks = gather(proxy, silhouettes, framing, frames[own], found.sure_legs() if found else None)
        evidence = solved.evidence(masks.through(solved.camera), guides, phase)
        followed = departure.follow(free, mean_stride[own], evidence, stride_frames)
        changes.append((followed - mean_stride[own])[min(first, _OVERLAP) :][:_WINDOW])
    return mean_stride + interpolated(frames, frames[fresh], np.concatenate(changes))
