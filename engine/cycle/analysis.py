"""From silhouettes to everything that is known about a clip."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..core import fourier
from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.jobs import Job, call
from ..core.progress import Progress, silent
from ..io.footage.model import Footage
from ..vision.model import Silhouettes
from ..vision.travel import ImageTravel, find_travel
from .cache import kept_or
from .find import LEAST_FRAMES, find_cycle
from .framing import stride_framing
from .model import Analysis, Cycle, CycleOptions
from .phase import fit_loop
from .plots import evidence_plots


def analyze(
    footage: Footage, silhouettes: Silhouettes, options: CycleOptions, progress: Progress = silent, travel: bool = True
) -> Analysis:
    """Without `travel` the camera's motion, which is most of the work, is left for `with_travel`."""
    if len(footage) < LEAST_FRAMES:
        raise FootfallError(
            f"{footage.path}: too few frames ({len(footage)}); a stride needs at least {LEAST_FRAMES}. "
            "Use a longer clip, or the Herd panel for a single picture."
        )
    if not travel:
        return replace(_of_cycle(footage, silhouettes, find_cycle(silhouettes, footage.times, options)), deferred=True)
    with ThreadPoolExecutor(1) as pool:  # the two are independent, and each keeps one core busy
        finding = pool.submit(find_cycle, silhouettes, footage.times, options)
        way = find_travel(footage, silhouettes, progress)
        cycle = finding.result()
    if cycle.cyclic and not way.reason:
        cycle = _facing_its_way(cycle, way.positions[:, 0])
    return _travelling(_of_cycle(footage, silhouettes, cycle), way)


def analyze_cached(
    stamp: str, footage: Footage, silhouettes: Silhouettes, options: CycleOptions, travel: bool
) -> Job[Analysis]:
    """`analyze` through the user's cache. `stamp` tells the footage's content."""
    finding = call(analyze, footage=footage, silhouettes=silhouettes, options=options, travel=travel)
    return kept_or(finding, stamp, footage, silhouettes, options, travel)


def with_travel(
    footage: Footage, silhouettes: Silhouettes, analysis: Analysis, progress: Progress = silent
) -> Analysis:
    return _travelling(replace(analysis, deferred=False), find_travel(footage, silhouettes, progress))


def _of_cycle(footage: Footage, silhouettes: Silhouettes, cycle: Cycle) -> Analysis:
    return Analysis(cycle, stride_framing(silhouettes, cycle, footage.fps), evidence_plots(cycle))


def _travelling(analysis: Analysis, travel: ImageTravel) -> Analysis:
    cycle = analysis.cycle
    if travel.reason:
        return replace(analysis, travel_text=travel.reason)
    speed, heights = np.median(travel.speed[cycle.frames]), travel.rise
    if cycle.cyclic:  # only what recurs with the stride; the rest is a hand-held camera's doing
        frames = np.arange(cycle.main.start, cycle.main.stop)
        phase = cycle.phase[frames]
        heights = fourier.evaluate(fit_loop(heights[frames, None], phase, np.ones(len(frames))), phase)
    rise = np.ptp(np.percentile(heights, [2, 98]))
    return replace(
        analysis,
        travel=travel.positions,
        speed=travel.speed,
        rise=travel.rise,
        camera=np.column_stack([travel.camera.pan, travel.camera.zoom, travel.camera.roll]),
        travel_text=f"It covers {speed:.1f} body lengths a second, and rises and falls by {rise:.0%} of one.",
    )


def _facing_its_way(cycle: Cycle, across: Array) -> Cycle:
    """An animal that covers ground faces the way it goes, whatever its outline suggested."""
    covered = across[cycle.main.stop - 1] - across[cycle.main.start]
    if abs(covered) < 1 or (covered > 0) == cycle.faces_right:
        return cycle
    loops = tuple(loop[..., ::-1] if gait == cycle.main.gait else loop for gait, loop in enumerate(cycle.loops))
    return replace(cycle, faces_right=not cycle.faces_right, loops=loops)
