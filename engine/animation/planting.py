"""Where a planted foot belongs, and how its path joins the swings before and after."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, runs, smoothstep
from .travel import Travel


@dataclass(frozen=True)
class PlantingTuning:
    """Times are in strides."""

    ease: float = 0.08  # in which a foot gets up to its own speed again
    end_fade: float = 0.4  # over which a correction fades where the clip ends before the next contact


TUNING = PlantingTuning()


def planted_paths(
    feet: Array, soles: Array, stance: Array, travel: Travel, stride: float, tapered: bool = True
) -> Array:
    """`feet` (T, L, 3) changed so that, once `travel` carries them, each is still during its `stance` (T, L).

    It stands where its `soles` (T, L, 3), the same points brought down to the ground, are on average; if `tapered`, the
    middle of the stance counts most. A `stride` is in frames.
    """
    prints, paths = travel.apply(soles), feet.copy()
    for leg, down in enumerate(stance.T):
        for start, stop in runs(down):
            weights = middle_weights(stop - start) if tapered else None
            prints[start:stop, leg] = np.average(prints[start:stop, leg], 0, weights)
    changes = travel.inverse().apply(prints) - feet
    for leg, down in enumerate(stance.T):
        paths[:, leg] += eased_through_swing(changes[:, leg], down, stride)
    return paths


def middle_weights(count: int) -> Array:
    """For the frames of a stance, whose ends are the least certain."""
    return np.hanning(count + 2)[1:-1]


def eased_through_swing(change: Array, down: Array, stride: float) -> Array:
    """`change` (T, C) during stance, and in each swing a blend that meets both neighbours in value and slope."""
    eased = np.where(down[:, None], change, 0.0)
    for start, stop in runs(~down):
        steps = stop - start + 1
        fade = TUNING.end_fade * stride if start == 0 or stop == len(down) else min(steps, stride)
        ease_frames = min(max(TUNING.ease * stride, 2), steps / 2)
        frames = np.arange(start, stop)
        for edge, inner in ((start - 1, start - 2), (stop, stop + 1)):
            if 0 <= edge < len(down):
                away = np.abs(frames - edge)[:, None]
                eased[frames] += change[edge] * (1 - smoothstep(away / fade))
                if 0 <= inner < len(down) and down[inner]:
                    eased[frames] += (change[edge] - change[inner]) * away * np.maximum(1 - away / ease_frames, 0) ** 2
    return eased
