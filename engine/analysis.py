"""From silhouettes to everything that is known about a clip."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from .cycle.find import LEAST_FRAMES, find_cycle
from .cycle.framing import find_framing
from .cycle.model import Analysis, CycleOptions
from .cycle.plots import evidence_plots
from .errors import FootfallError
from .footage.model import Footage
from .progress import Progress, silent
from .silhouette.model import Silhouettes
from .silhouette.travel import find_travel


def analyze(footage: Footage, silhouettes: Silhouettes, options: CycleOptions, progress: Progress = silent) -> Analysis:
    if len(footage) < LEAST_FRAMES:
        raise FootfallError(
            f"{footage.path}: too few frames ({len(footage)}); a stride needs at least {LEAST_FRAMES}. "
            "Use a longer clip, or the Herd panel for a single picture."
        )
    with ThreadPoolExecutor(1) as pool:  # the two are independent, and each keeps one core busy
        finding = pool.submit(find_cycle, silhouettes, footage.times, options)
        travel = find_travel(footage, silhouettes, progress)
        cycle = finding.result()
    analysis = Analysis(cycle, find_framing(silhouettes, cycle, footage.fps), evidence_plots(cycle))
    if travel.reason:
        return replace(analysis, travel_text=travel.reason)
    speed, rise = np.median(travel.speed[cycle.frames]), np.ptp(np.percentile(travel.rise[cycle.frames], [3, 97]))
    return replace(
        analysis,
        travel=travel.positions,
        speed=travel.speed,
        rise=travel.rise,
        camera=np.column_stack([travel.camera.pan, travel.camera.zoom, travel.camera.roll]),
        travel_text=f"It covers {speed:.1f} body lengths a second, and rises and falls by {rise:.0%} of one.",
    )
