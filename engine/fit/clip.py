"""A clip with one gait or several: a stride for each, one view, and the frames on which to key the examples."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress, part, silent
from ..cycle.model import Cycle, Part
from ..geometry.view import View
from ..rig.model import Body
from ..vision.model import Silhouettes
from .model import Fit, Guides, Options, longest
from .stride import fit_stride
from .stride_solver import FilmedGait


@dataclass(frozen=True)
class ExampleTuning:
    widest_gap: float = 0.1  # strides between two examples, so that a spline through them keeps the fitted motion
    narrowest_gap: float = 0.025  # strides; nearer examples would make the spline ring
    # Strides of phase error for each stride from the key images, to keep the examples together.
    far_penalty: float = 0.004
    poor_penalty: float = 0.01  # the same for a frame whose mask is not good
    aimed_gap: float = 0.9  # of the widest gap, since a frame seldom falls right on the wanted phase


TUNING = ExampleTuning()


def fit_cycle(
    body: Body,
    silhouettes: Silhouettes,
    cycle: Cycle,
    options: Options | None = None,
    guides: Guides | None = None,
    fps: float = 24.0,
    progress: Progress = silent,
) -> tuple[Fit, ...]:
    """A fit for each of the cycle's parts."""
    fits, count = [], len(cycle.parts)
    for index, gait in enumerate(cycle.parts):
        filmed, stage = filmed_gait(silhouettes, cycle, gait), part(progress, index / count, (index + 1) / count)
        fits.append(fit_stride(body, filmed, guessing(options, cycle, gait), guides, fps, stage))
    return tuple(fits)


def filmed_gait(silhouettes: Silhouettes, cycle: Cycle, gait: Part) -> FilmedGait:
    frames = np.arange(len(cycle.good))
    good = cycle.good & (frames >= gait.start) & (frames < gait.stop)
    return FilmedGait(silhouettes, cycle.phase, good, gait.symmetric, (gait.start, gait.stop))


def guessing(options: Options | None, cycle: Cycle, gait: Part) -> Options:
    """The options with the cycle's guess at the facing, which is of its main part."""
    return replace(options or Options(), guess_right=cycle.faces_right if gait == cycle.main else None)


def joined_view(fits: tuple[Fit, ...]) -> View | None:
    """The view of the longest fit, placed as each of the others says on their own frames."""
    main = longest(fits).view
    if main is None:
        return None
    origins, scales = main.origins.copy(), main.scales.copy()
    for fit in fits:
        if fit.view is not None:
            origins[fit.frames], scales[fit.frames] = fit.view.origins[fit.frames], fit.view.scales[fit.frames]
    return View(main.axes, origins, scales)


def example_frames(fit: Fit, cycle: Cycle, taken: list[int]) -> Array:
    """The key images and frames `taken` within a fit, and as many more, near them, as fill the gaps in phase."""
    keys = [key for gait in cycle.parts for key in gait.keys]
    chosen = np.intersect1d(fit.frames, [*keys, *taken]).astype(int).tolist() or [int(fit.frames[0])]
    phases = cycle.phase[fit.frames]
    penalty = (
        TUNING.far_penalty * np.abs(phases - np.median(cycle.phase[chosen]))
        + TUNING.poor_penalty * ~cycle.good[fit.frames]
    )
    for _ in range(round(2 / TUNING.widest_gap)):
        have = np.sort(cycle.phase[chosen] % 1)
        gaps = np.diff(have, append=have[0] + 1)
        free = np.abs((phases[:, None] - have + 0.5) % 1 - 0.5).min(axis=1) > TUNING.narrowest_gap
        gap_of = np.searchsorted(have, phases % 1) - 1
        wanted = free & (gaps[gap_of] > TUNING.widest_gap)
        if not wanted.any():
            break
        target = have[gap_of] + gaps[gap_of] / np.ceil(
            np.maximum(gaps[gap_of], 1e-9) / (TUNING.aimed_gap * TUNING.widest_gap)
        )
        distance = np.abs((phases - target + 0.5) % 1 - 0.5)
        chosen.append(int(fit.frames[np.argmin(np.where(wanted, distance + penalty, np.inf))]))
    return np.sort(chosen)
