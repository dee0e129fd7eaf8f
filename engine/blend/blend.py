"""From a cycle and its posed examples to a pose on every frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..core.arrays import Array, smoothstep, values_at
from ..core.errors import FootfallError
from ..cycle.model import Cycle, Part
from .edits import Edit, eased, offset
from .examples import Examples, mix
from .rbf import limited, rbf_weights, switching_weights
from .spline import spline_weights, widest_gap

Method: TypeAlias = Literal["auto", "phase", "rbf"]
LEAST_EXAMPLES = 2


@dataclass(frozen=True)
class BlendTuning:
    crossfade: float = 0.5  # strides into each of two gaits, so that the change takes about one
    rbf_margin: float = 0.8  # of the spline's error: `rbf` follows the silhouettes' noise too, so it must be better
    widest_gap: float = 0.3  # strides without a pose that earn a note, as a walk's step is lost in them


TUNING = BlendTuning()


@dataclass(frozen=True)
class BlendOptions:
    """`overshoot` limits the `rbf` weights to that far outside [0, 1]. `speed` 2 plays twice as fast as the footage."""

    method: Method = "auto"
    overshoot: float | None = None
    speed: float = 1.0


@dataclass(frozen=True)
class Blend:
    """T poses `values`, in the examples' columns, for scene `frames` (T,); they show footage frames `shown` (T,).

    `weights` (T, M) are those of the examples, and `method` is the one that made them.
    """

    frames: Array
    shown: Array
    values: Array
    weights: Array
    method: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class FrameEdit:
    """An `offset` (columns,) from the blend, made on a footage `frame`; see `edits`.

    A `twin` is the mirror image of one, and acts half a stride later where left and right alternate.
    """

    frame: float
    offset: Array
    whole_cycle: bool = False
    twin: bool = False


def blend(
    cycle: Cycle, examples: Examples, options: BlendOptions, edits: Sequence[FrameEdit] = (), at: Array | None = None
) -> Blend:
    """The result passes exactly through every example, plus its `edits`. `at` picks footage frames to blend for."""
    if not 0.01 <= options.speed <= 100:
        raise FootfallError(f"A playback speed of {options.speed:g} cannot be used. Give 0.01 to 100.")
    posed = _posed_gaits(cycle, examples.frames)
    parts = [part for part in cycle.parts if part.gait in posed]
    first = int(min(parts[0].start, examples.frames.min()))
    last = int(np.ceil(max(parts[-1].stop - 1, examples.frames.max())))
    method: str = options.method
    if method == "auto":
        errors = {name: _silhouette_error(cycle, parts, posed, examples.frames, name) for name in ("phase", "rbf")}
        method = "rbf" if errors["rbf"] < TUNING.rbf_margin * errors["phase"] else "phase"
    shown = np.arange(first, last + 1e-6, options.speed) if at is None else at
    weights = _weights(cycle, parts, posed, examples.frames, np.concatenate([examples.frames, shown]), method)
    if method == "rbf" and options.overshoot is not None:
        weights = limited(weights, options.overshoot)
    count = len(examples.frames)
    misses = np.eye(count) - weights[:count]
    weights = weights[count:] + _bumps(examples.frames, shown, cycle.main.stride_frames / 2) @ misses
    frames = first + 1.0 + np.arange(len(shown))
    values = mix(examples, weights)
    if edits:
        shares = {gait: weights[:, own].sum(axis=1) for gait, own in posed.items()}
        values = offset(examples.channels, values, _offsets(cycle, examples, edits, shown, shares))
    return Blend(frames, shown, values, weights, method, _notes(cycle, posed, examples.frames))


def _offsets(
    cycle: Cycle, examples: Examples, edits: Sequence[FrameEdit], shown: Array, shares: dict[int, Array]
) -> Array:
    """(T, columns) on the footage frames `shown`. An edit acts on its own gait, as far as that has `shares` (T,)."""
    offsets, frames = np.zeros((len(shown), examples.values.shape[1])), np.arange(len(cycle.phase))
    for gait, share in shares.items():
        own = []
        for edit in edits:
            if (part := cycle.part_near(round(edit.frame))).gait == gait:
                phase = float(np.interp(edit.frame, frames, cycle.phase)) + 0.5 * (edit.twin and part.symmetric)
                rows = np.flatnonzero((shown == edit.frame) & (not edit.twin))
                own.append(Edit(edit.offset, phase, edit.whole_cycle, int(rows[0]) if len(rows) else -1))
        if own:
            offsets += share[:, None] * eased(examples.channels, own, np.interp(shown, frames, cycle.phase))
    return offsets


def _phase(cycle: Cycle, part: Part, frames: Array) -> Array:
    """The part's phase, running on at its mean pace outside it."""
    inside = np.clip(frames, part.start, part.stop - 1)
    return np.interp(inside, np.arange(len(cycle.phase)), cycle.phase) + (frames - inside) / part.stride_frames


def _posed_gaits(cycle: Cycle, frames: Array) -> dict[int, Array]:
    """For each gait with enough of them, the indices of the examples that lie in its parts."""
    gaits = np.full(len(frames), -1)
    for part in cycle.parts:
        gaits[(frames >= part.start) & (frames <= part.stop - 1)] = part.gait
    members = {part.gait: np.flatnonzero(gaits == part.gait) for part in cycle.parts}
    posed = {gait: own for gait, own in members.items() if len(own) >= LEAST_EXAMPLES}
    if not posed:
        raise FootfallError(
            f"Too few poses: {max(map(len, members.values()))} on frames {cycle.main.start + 1}-{cycle.main.stop}, "
            f"which show the gait, and at least {LEAST_EXAMPLES} are needed. "
            f"Pose the key frames {', '.join(str(key + 1) for key in cycle.keys)}."
        )
    return posed


def _weights(cycle: Cycle, parts: list[Part], posed: dict[int, Array], given: Array, at: Array, method: str) -> Array:
    """(T, M) weights of the examples on frames `given`, at frames `at`; neighbouring parts fade into each other."""
    weights = np.zeros((len(at), len(given)))
    at = np.clip(at, parts[0].start, parts[-1].stop - 1)
    rises = [np.ones(len(at))]
    for before, after in zip(parts[:-1], parts[1:], strict=True):
        start = before.stop - TUNING.crossfade * before.stride_frames
        stop = after.start + TUNING.crossfade * after.stride_frames
        rises.append(smoothstep((at - start) / (stop - start)))
    for part, rise, fall in zip(parts, rises, [*rises[1:], np.zeros(len(at))], strict=True):
        own, rows = posed[part.gait], np.flatnonzero(rise != fall)
        example_phases = np.interp(given[own], np.arange(len(cycle.phase)), cycle.phase)
        phases = _phase(cycle, part, at[rows])
        if method == "phase":
            found = spline_weights(example_phases, phases)
        else:  # outside the part, the frame of equal phase stands in
            low, high = cycle.phase[part.start], cycle.phase[part.stop - 1]
            inside = phases + np.ceil(np.maximum(low - phases, 0)) - np.ceil(np.maximum(phases - high, 0))
            frames = np.interp(inside, cycle.phase[part.start : part.stop], np.arange(part.start, part.stop))
            example_points, points = values_at(cycle.coordinates, given[own]), values_at(cycle.coordinates, frames)
            if part.symmetric:
                found = switching_weights(example_points, example_phases, points, phases)
            else:
                found = rbf_weights(example_points, points)
        weights[np.ix_(rows, own)] += (rise - fall)[rows, None] * found
    return weights


def _bumps(given: Array, at: Array, reach: float) -> Array:
    """(T, M): one at each example's own frame, falling to zero by its neighbours in time or within `reach`."""
    offsets = at[:, None] - given
    before = np.minimum(np.diff(given, prepend=-np.inf), reach)
    after = np.minimum(np.diff(given, append=np.inf), reach)
    return smoothstep(1 - np.where(offsets < 0, -offsets / before, offsets / after))


def _silhouette_error(cycle: Cycle, parts: list[Part], posed: dict[int, Array], given: Array, method: str) -> float:
    """How badly the method's weights make the clip's silhouettes from those of the examples."""
    frames = np.concatenate([cycle.frames_of(gait) for gait in posed])
    weights = _weights(cycle, parts, posed, given, frames.astype(float), method)
    return float(np.mean((weights @ values_at(cycle.scores, given) - cycle.scores[frames]) ** 2))


def _notes(cycle: Cycle, posed: dict[int, Array], given: Array) -> tuple[str, ...]:
    notes = []
    for part in cycle.parts:
        frames = f"Frames {part.start + 1}-{part.stop}"
        if part.gait not in posed:
            notes.append(f"{frames} show another gait that has no poses yet. Pose its key frames to bake it too.")
        elif (
            part.keys
            and part.symmetric
            and widest_gap(cycle.phase[given[posed[part.gait]].astype(int)]) > TUNING.widest_gap
        ):
            notes.append(f"{frames}: much of the stride has no pose. Mirror the poses to their twins, or pose more.")
    return tuple(notes)
