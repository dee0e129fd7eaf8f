"""A share of each stride's departure from the mean, laid over a motion that was blended from the clean stride."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, smoothstep, values_at
from ..geometry import rotations
from ..rig.model import Motion
from .model import Fit


@dataclass(frozen=True)
class Departures:
    """On T frames, what each bone turns (`turns` (T, B, 3), as rotation vectors) and moves (`moves` (T, B, 3)) more."""

    turns: Array
    moves: Array

    def added_to(self, motion: Motion) -> Motion:
        turned = rotations.multiply(motion.rotations, rotations.from_rotvec(self.turns))
        return replace(motion, rotations=turned, offsets=motion.offsets + self.moves)


def departures(fits: Sequence[Fit], shown: Array, amount: float, posed: Array, fade: float) -> Departures | None:
    """`amount`, from 0 to 1, of the departures on the footage frames `shown` (T,); None if there are none.

    They die down over `fade` frames toward each of the frames `posed`, which the artist has decided, and toward another
    gait.
    """
    first = fits[0].motion
    turns, moves = np.zeros((2, len(shown), len(first.skeleton.names), 3))
    weights = amount * smoothstep(np.abs(shown[:, None] - posed).min(axis=1, initial=np.inf) / fade)
    for fit in fits:
        if fit.followed is not None:
            inside = np.minimum(shown - fit.frames[0], fit.frames[-1] - shown)
            share = weights * (smoothstep(inside / fade) if len(fits) > 1 else inside >= 0)
            change = rotations.multiply(rotations.inverse(fit.motion.rotations), fit.followed.rotations)
            for total, own in (
                (turns, rotations.to_rotvec(change)),
                (moves, fit.followed.offsets - fit.motion.offsets),
            ):
                total += share[:, None, None] * values_at(own, shown - fit.frames[0])
    return Departures(turns, moves) if np.abs(turns).max() > 1e-4 else None
