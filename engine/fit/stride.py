"""One stride of a gait, fitted to all the strides of a clip at equal phase."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..body import kinematics
from ..body.model import Body, Motion
from ..errors import FootfallError
from ..progress import Progress, silent
from ..silhouette.model import Silhouettes
from . import ground, keypoints, patterns, periodic, start
from .evidence import Evidence, Framing, find_framing, gather
from .guides import corrected_frames, guided, keeping_poses, tells_sides
from .model import Fit, Guides, Options, is_fore, limb_pairs
from .overlay import find_overlay, following_view, found_proportions, view_axes
from .periodic import Gait, Solved
from .posing import to_motion
from .proxy import ELEVATION, HEADING, SIZE, Proxy, X, Y, Z, make_proxy
from .sides import implausibility, swap_legs
from .solver import settle

_SEARCH_FRAMES, _FINAL_FRAMES = 16, 48
_STRIDE_POSES = 48
_PATTERNS = 3
_HEADING_SPREAD = 0.15
_CLEARLY_WORSE = 1.5  # a facing that costs this much more than the other is dropped early
_CHUNK = 64


@dataclass(frozen=True)
class Problem:
    proxy: Proxy
    evidence: Evidence
    phases: Array
    symmetric: bool

    def solve(self, gait: Gait, softness: float, steps: int) -> Solved:
        if len(gait.nudges) != len(self.phases):
            gait = replace(gait, nudges=np.zeros((len(self.phases), 4)))
        return periodic.solve(self.proxy, gait, self.evidence, self.phases, self.symmetric, softness, steps)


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
    proxy = make_proxy(body, options).holding(Y)
    stride_frames = float(np.ptp(np.flatnonzero(good)) / max(np.ptp(phase[good]), 1e-6)) if good.any() else 0.0
    framing = find_framing(silhouettes, min(stride_frames, len(phase)) / 2, min(stride_frames, len(phase)))
    usable = np.flatnonzero(good & framing.seen)
    if len(usable) < 3:
        raise FootfallError("Fewer than three frames show the animal's gait. Use a longer clip, or Track.")
    frames = np.arange(*(span or (usable[0], usable[-1] + 1)))
    corrected = np.intersect1d(corrected_frames(guides), frames[framing.seen[frames]])
    chosen = np.union1d(_spread_over_phase(phase, usable, _FINAL_FRAMES), corrected)
    masks = gather(proxy, silhouettes, framing, chosen)
    views, camera = _views(proxy, options, masks.cameras[0])
    masks = replace(masks, cameras=np.broadcast_to(camera, masks.cameras.shape))
    few = np.searchsorted(
        chosen, np.union1d(_spread_over_phase(phase, chosen, _SEARCH_FRAMES), corrected[:_SEARCH_FRAMES])
    )

    anchors = keypoints.guess_anchors(proxy, guides.keypoints.names) if guides.keypoints else None
    evidence = guided(proxy, masks, framing, guides, anchors)
    sided = tells_sides(evidence, proxy)
    search, solved = _search(views, evidence.take(few), phase[chosen[few]], symmetric, progress)
    progress(0.6, "Telling near legs from far")
    solved = _choose_sides(search, solved)

    progress(0.75, "Fitting all strides")
    final = Problem(search.proxy, evidence, phase[chosen], symmetric)
    solved = final.solve(solved.gait, start.TIGHT, 6)
    if guides.keypoints and anchors:
        marks = keypoints.observed(guides.keypoints, framing, masks)
        proxy, anchors = keypoints.attach(final.proxy, anchors, solved.gait.states(final.phases), masks, *marks)
        final = replace(final, proxy=proxy, evidence=guided(proxy, masks, framing, guides, anchors))
    # The better the rig matches the animal, the more the outline is believed.
    gait = final.solve(solved.gait, float(np.clip(3 * solved.misfit, 0.015, start.TIGHT)), 12).gait

    progress(0.9, "Measuring the overlap")
    fit = _result(final.proxy, gait, camera, silhouettes, framing, frames, phase, guides, fps)
    return fit if sided else swap_legs(fit, body, options.swap_fore, options.swap_hind)


def _spread_over_phase(phase: Array, frames: Array, count: int) -> Array:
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
        return [start.looking(turnable, heading, _HEADING_SPREAD) for heading in start.headings(options)], side_camera
    right, up, back = options.axes @ proxy.figure.axes.T
    level = np.cross((0, 0, 1), back) if abs(back[2]) < 0.999 else right
    level /= np.linalg.norm(level)
    camera = side_camera.copy()
    camera[:2, [0, 2]] = np.stack([right, -up]) @ np.stack([level, np.cross(back, level)]).T
    elevation = float(np.arcsin(np.clip(back[2], -1, 1)))
    return [start.looking(proxy, -float(np.arctan2(level[1], level[0])), _HEADING_SPREAD, elevation)], camera


def _search(
    views: list[Proxy], evidence: Evidence, phases: Array, symmetric: bool, progress: Progress
) -> tuple[Problem, Solved]:
    """Find the facing and the trunk with one footfall pattern, then try others on that trunk."""
    progress(0.1, "Finding the facing")
    starts = [
        (Problem(proxy, evidence, phases, symmetric), *start.first_fit(proxy, evidence, build))
        for proxy in views
        for build in start.builds(proxy)
    ]
    least, tried = min(cost for *_, cost in starts), []
    for problem, states, _ in [
        entry for entry in sorted(starts, key=lambda entry: entry[2])[:3] if entry[2] <= _CLEARLY_WORSE * least
    ]:
        trunk = Gait.through(periodic.series_through(phases, states, 2), np.zeros(0))
        tried.append((problem, _refined(problem, _in_patterns(problem, trunk, states, 1)[0])))
    problem, first = min(tried, key=lambda entry: entry[1].cost)
    first = _find_tail(problem, first)

    progress(0.35, "Trying footfall patterns")
    others = _in_patterns(problem, first.gait, first.gait.states(phases), _PATTERNS)
    results = [first, *(_refined(problem, gait) for gait in others)]
    winners = np.argmin([result.by_pair for result in results], axis=0)
    best = min(results, key=lambda result: result.cost)
    if len(set(winners)) > 1:  # each pair of limbs from the try in which it did best
        series, stock, lags = best.gait.series.copy(), best.gait.stock.copy(), best.gait.lags.copy()
        for index, pair in enumerate(limb_pairs(problem.proxy.figure.body.anatomy)):
            columns, won = np.concatenate([problem.proxy.limb_columns(limb) for limb in pair]), results[winners[index]]
            series[:, columns], lags[index] = won.gait.series[:, columns], won.gait.lags[index]
            stock[:, columns] = won.gait.stock[:, columns]
        best = min(
            best, problem.solve(Gait(series, lags, best.gait.nudges, stock), start.TIGHT, 6), key=lambda one: one.cost
        )
    return problem, best


def _refined(problem: Problem, gait: Gait) -> Solved:
    return problem.solve(problem.solve(gait, start.LOOSE, 5).gait, start.TIGHT, 7)


def _in_patterns(problem: Problem, gait: Gait, states: Array, count: int) -> list[Gait]:
    """`gait` with its limbs in the footfall patterns that suit the trunk in `states` best."""
    proxy, even = problem.proxy, np.arange(patterns.STEPS) / patterns.STEPS
    steps = patterns.stock_steps(proxy, states[0, proxy.shape])
    found = patterns.find_patterns(proxy, states, problem.evidence, problem.phases, steps, problem.symmetric, count)
    gaits = []
    for rank in range(max(map(len, found), default=1)):
        choice = [ranked[rank % len(ranked)] for ranked in found]
        series = periodic.series_through(even, patterns.play(proxy, gait.at(even), steps, choice))
        lags = np.array([(pattern.right - pattern.left) / patterns.STEPS for pattern in choice])
        gaits.append(replace(Gait.through(series, lags), nudges=gait.nudges))
    return gaits


def _find_tail(problem: Problem, solved: Solved) -> Solved:
    """A tail easily settles on a hind leg. Once the legs are placed, look for it again on every sample."""
    proxy, columns = problem.proxy, problem.proxy.columns("tail")
    if not len(columns):
        return solved
    ways = start.tails(proxy, solved.gait.states(problem.phases))
    only_tail = replace(proxy, free=np.isin(np.arange(len(proxy.free)), columns))
    evidence = problem.evidence.take(np.tile(np.arange(len(problem.phases)), len(ways)))
    states, costs = settle(only_tail, np.concatenate(ways), evidence, start.LOOSE, 4)
    best = states.reshape(ways.shape)[costs.reshape(ways.shape[:2]).argmin(axis=0), range(ways.shape[1])]
    series = solved.gait.series.copy()
    series[:, columns] = periodic.series_through(problem.phases, best[:, columns], 1)
    return min(solved, problem.solve(replace(solved.gait, series=series), start.TIGHT, 6), key=lambda found: found.cost)


def _choose_sides(problem: Problem, solved: Solved) -> Solved:
    """Of the ways to call the legs near and far, the one that the view, the user and the usual gaits favour."""
    proxy, anatomy = problem.proxy, problem.proxy.figure.body.anatomy
    legs = [index for index, (left, _) in enumerate(limb_pairs(anatomy)) if anatomy.limbs[left].kind == "leg"]
    fore = [pair for pair in legs if is_fore(anatomy, anatomy.limbs[limb_pairs(anatomy)[pair][0]])]
    groups = [group for group in (fore, [pair for pair in legs if pair not in fore]) if group]
    series = solved.gait.series.copy()
    series[0, [ELEVATION, HEADING]] = proxy.usual[[ELEVATION, HEADING]]
    scored = []
    for flips in itertools.product((False, True), repeat=len(groups)):
        pairs = [pair for group, flip in zip(groups, flips, strict=True) if flip for pair in group]
        result = problem.solve(periodic.swapped(proxy, replace(solved.gait, series=series), pairs), start.TIGHT, 4)
        stride = ground.upright(result.gait.at(np.arange(_STRIDE_POSES) / _STRIDE_POSES))
        scored.append(
            (result.cost * (1 + implausibility(anatomy, *ground.footfalls(proxy, stride), problem.symmetric)), result)
        )
    return min(scored, key=lambda entry: entry[0])[1]


def _result(
    proxy: Proxy,
    gait: Gait,
    camera: Array,
    silhouettes: Silhouettes,
    framing: Framing,
    frames: Array,
    phase: Array,
    guides: Guides,
    fps: float,
) -> Fit:
    states = gait.at(phase[frames])
    placing = replace(proxy, free=np.isin(np.arange(len(proxy.free)), [X, Z, SIZE]) & proxy.free)
    visible = np.flatnonzero(framing.seen[frames])
    for chunk in np.array_split(visible, -(-len(visible) // _CHUNK)):
        evidence = gather(proxy, silhouettes, framing, frames[chunk])
        evidence = replace(evidence, cameras=np.broadcast_to(camera, evidence.cameras.shape))
        states[chunk] = settle(placing, states[chunk], evidence, start.TIGHT, 3)[0]
    overlay = find_overlay(proxy, states, np.broadcast_to(camera, (len(frames), 3, 4)), frames, silhouettes, framing)

    even = np.arange(_STRIDE_POSES) / _STRIDE_POSES
    upright = ground.upright(gait.at(even))
    stride = to_motion(proxy, ground.on_the_ground(proxy, upright), fps)
    posed = np.flatnonzero(np.isin(guides.posed_frames, frames))
    if guides.poses is not None and len(posed):
        at = phase[np.array(guides.posed_frames)[posed]]
        shares = np.column_stack([np.interp(even, at, own, period=1) for own in np.eye(len(at))])
        stride = keeping_poses(stride, poses_at(stride, at), kinematics.sample(guides.poses, posed), shares)
    motion = poses_at(stride, phase[frames])
    elevation, heading = gait.series[0, [ELEVATION, HEADING]].tolist()
    axes = view_axes(proxy, camera, elevation, heading)
    view = following_view(proxy, axes, kinematics.to_world(motion)[1], frames, overlay, framing)
    middles, shares = ground.footfalls(proxy, upright)
    proportions = found_proportions(proxy, gait.series[:1])
    return Fit(
        frames,
        motion,
        view,
        overlay,
        *start.view_angle(heading),
        elevation,
        proportions,
        stride,
        (middles - shares / 2) % 1,
    )


def poses_at(stride: Motion, phases: Array) -> Motion:
    """The poses of a fit's `stride` at any phases."""
    closed = kinematics.sample(stride, np.arange(len(stride) + 1) % len(stride))
    return kinematics.sample(closed, phases % 1 * len(stride))
