"""The proxy's mean stride, solved on all the strides of a clip at equal phase."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.progress import Progress, offer, silent
from ..geometry.framing import Framing
from ..vision.model import Silhouettes
from . import draft, keypoints, start
from . import found as points
from .evidence import Evidence, gather, require_framing
from .found import FoundPoints
from .guides import corrected_frames, guided, wanted_swaps
from .landmarks import with_landmarks
from .model import Guides, Options
from .periodic import FourierGait
from .proxy import HEADING, Proxy, Y
from .search import Problem, choose_sides, from_landmarks, search


@dataclass(frozen=True)
class StrideFitTuning:
    search_frames: int = 16  # on which the start is found
    final_frames: int = 48  # on which it is refined; more add time and no accuracy
    heading_sigma: float = 0.15  # radians about the side view
    widest_turn: float = 0.9  # radians; frames beyond it say little about the stride
    least_loss_scale: float = 0.015  # animal sizes, for a rig that matches the animal closely


TUNING = StrideFitTuning()


@dataclass(frozen=True)
class FilmedGait:
    """One gait in footage: its `good` (N,) frames, whose `phase` (N,) counts strides.

    In a `symmetric` gait (walk, trot, pace) each right leg does what the left did half a stride before. It lasts for
    `span` (start, stop), by default from the first good frame to the last.
    """

    silhouettes: Silhouettes
    phase: Array
    good: Array
    symmetric: bool
    span: tuple[int, int] | None = None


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

    def evidence(self, masks: Evidence, guides: Guides, phase: Array) -> Evidence:
        """The `masks` with the user's guides and the found points."""
        evidence = guided(self.proxy, masks, self.framing, guides, self.anchors)
        if self.found is None:
            return evidence
        return points.marked(self.proxy, evidence, self.framing, self.found, phase, cyclic=True)


def solve_stride(
    proxy: Proxy, filmed: FilmedGait, options: Options, guides: Guides, progress: Progress = silent
) -> StrideSolution:
    """The proxy's gait on the good frames, and on those among them that the user has corrected."""
    silhouettes, phase, good, symmetric = filmed.silhouettes, filmed.phase, filmed.good, filmed.symmetric
    stride_frames = float(np.ptp(np.flatnonzero(good)) / max(np.ptp(phase[good]), 0.5)) if good.any() else 0.0
    framing = require_framing(silhouettes, stride_frames / 2, stride_frames)
    usable = np.flatnonzero(good & framing.seen)
    if len(usable) < 3:
        raise FootfallError("Fewer than three frames show the animal's gait. Use a longer clip, or Track.")
    within = np.arange(usable[0], usable[-1] + 1)
    frames = np.arange(*filmed.span) if filmed.span else within
    found = points.in_gait(silhouettes, proxy.figure.body.anatomy, options, frames, phase, symmetric)
    proxy = found.placed_on(proxy) if found else with_landmarks(proxy)
    if found:
        options = replace(options, facing="right" if found.faces_right else "left")
        side_on = usable[np.abs(found.turns[usable]) < TUNING.widest_turn]
        usable = side_on if len(side_on) > stride_frames else usable
    corrected = np.intersect1d(corrected_frames(guides), within[framing.seen[within]])
    chosen = np.union1d(_even_in_phase(phase, usable, TUNING.final_frames), corrected)
    few = np.union1d(_even_in_phase(phase, chosen, TUNING.search_frames), corrected[: TUNING.search_frames])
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

    offer(lambda: draft.of_gait(quick.proxy, solved.gait, frames, phase[frames]))
    progress(0.6, "Fitting all strides")
    problem = Problem(quick.proxy, evidence, phase[chosen], symmetric, turns[chosen], np.isin(chosen, corrected))
    rough = StrideSolution(quick.proxy, solved.gait, framing, camera, swaps, turns, found, anchors)
    return _refined(rough, problem, masks, guides, phase)


def _refined(rough: StrideSolution, problem: Problem, masks: Evidence, guides: Guides, phase: Array) -> StrideSolution:
    """A start from a few frames, solved on all those of `problem` and then again with a narrower loss."""
    solved, solution = problem.solve(rough.gait, start.TIGHT, 8), rough
    if guides.keypoints and rough.anchors:
        marks = keypoints.observed(guides.keypoints, rough.framing, masks)
        proxy, anchors = keypoints.attach(rough.proxy, rough.anchors, solved.gait.states(problem.phases), masks, *marks)
        solution = replace(solution, proxy=proxy, anchors=anchors)
    # The better the rig matches the animal, the more the outline is believed, also against the found points.
    loss_scale = float(np.clip(3 * solved.misfit, TUNING.least_loss_scale, start.TIGHT))
    if rough.found:
        solution = replace(solution, found=replace(rough.found, credit=(loss_scale / start.TIGHT) ** 2))
    if solution is not rough:
        problem = replace(problem, evidence=solution.evidence(masks, guides, phase))
    proxy, sigma = solution.proxy, solution.proxy.sigma.copy()
    sigma[proxy.shape] *= loss_scale / start.TIGHT  # what error remains is in every frame, and is no proportion
    problem = replace(problem, proxy=replace(proxy, sigma=sigma))
    return replace(solution, gait=problem.solve(solved.gait, loss_scale, 20).gait)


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
        return [
            start.looking(turnable, heading, TUNING.heading_sigma) for heading in start.headings(options)
        ], side_camera
    right, up, back = options.axes @ proxy.figure.axes.T
    level = np.cross((0, 0, 1), back) if abs(back[2]) < 0.999 else right
    level /= np.linalg.norm(level)
    camera = side_camera.copy()
    camera[:2, [0, 2]] = np.stack([right, -up]) @ np.stack([level, np.cross(back, level)]).T
    elevation = float(np.arcsin(np.clip(back[2], -1, 1)))
    return [start.looking(proxy, -float(np.arctan2(level[1], level[0])), TUNING.heading_sigma, elevation)], camera
