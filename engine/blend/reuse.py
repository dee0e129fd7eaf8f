"""The examples of one clip, carried over to another clip of the same gait."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..cycle import loops
from ..cycle.model import Cycle
from .examples import Examples, mix
from .spline import merge_close, spline_weights


@dataclass(frozen=True)
class ReuseTuning:
    least_likeness: float = 0.2  # the correlation of two mean strides; low, since the animals differ in build


TUNING = ReuseTuning()


@dataclass(frozen=True)
class Signature:
    """A posed gait, to be recognised elsewhere: its mean stride, and the `phase` (N,) of its frames, else NaN."""

    loop: Array
    phase: Array
    symmetric: bool


def signature_of(cycle: Cycle) -> Signature:
    phase = np.full(len(cycle.phase), np.nan)
    for part in cycle.parts:
        if part.gait == cycle.main.gait:
            phase[part.start : part.stop] = cycle.phase[part.start : part.stop]
    return Signature(cycle.loops[cycle.main.gait], phase, cycle.main.symmetric)


def carry_over(examples: Examples, signature: Signature, cycle: Cycle) -> Examples:
    """The same poses on those frames of `cycle` that show the same moments of the stride."""
    phases = np.interp(examples.frames, np.arange(len(signature.phase)), signature.phase, np.nan, np.nan)
    usable = np.isfinite(phases)
    if usable.sum() < 2:
        raise FootfallError("That action has fewer than two poses of its clip's gait. Choose another.")
    likeness, shift, part = 0.0, 0.0, cycle.main
    for candidate in cycle.parts:
        if candidate.keys and candidate.symmetric == signature.symmetric:
            target = cycle.loops[candidate.gait] / 255
            own_shift, own_likeness = loops.align(target, loops.reshaped_like(signature.loop / 255, target))
            if own_likeness > likeness:
                likeness, shift, part = own_likeness, own_shift, candidate
    if likeness < TUNING.least_likeness:
        raise FootfallError(
            "Those poses are of another gait than this clip shows. Pose this clip's key frames instead."
        )
    phases = phases[usable] + shift
    frames = np.unique([cycle.frame_at(part.gait, knot, part.keys[0]) for knot in merge_close(phases)[0]])
    source = Examples(examples.frames[usable], examples.channels, examples.values[usable])
    return Examples(frames.astype(float), examples.channels, mix(source, spline_weights(phases, cycle.phase[frames])))
