"""One seamless stride from a clip on the spot."""

from dataclasses import dataclass

import numpy as np

from ..core import fourier
from ..core.arrays import Array, runs, values_at
from ..core.errors import FootfallError
from ..geometry import rotations
from ..rig.kinematics import sample, to_world
from ..rig.mirror import mirror_motion
from ..rig.model import Body, Motion
from . import measures
from .naming import describe_gait, foot_names
from .period import PoseRecurrence


@dataclass(frozen=True)
class LoopTuning:
    samples: int = 24  # poses by which strides are compared
    most_open: float = 0.6  # of the farthest that a stride gets from its first pose; an end farther off is no return
    most_landings: int = 4  # of one foot within a stride
    landing_slack: float = 0.15  # of a stride: how far from the next landing its best end may lie
    period_slack: float = 0.4  # the same without footfalls, from the spectrum's rougher period
    resolution: float = 0.125  # frames between the ends that are tried
    most_unlike: float = 0.6  # of a stride's own swing: one that differs more is a stumble or another gait
    most_slower: float = 0.25  # the log of the ratio of two alike strides' times
    seam_reach: int = 4  # the stride over the stretch in which a kink at the seam is eased out


TUNING = LoopTuning()


@dataclass(frozen=True)
class Loop:
    """N + 1 poses whose last repeats the first, their `stance`, and the `strides` (S, 2) of the clip behind them."""

    motion: Motion
    stance: Array
    strides: Array


def make_loop(body: Body, motion: Motion, stance: Array, around: float | None = None) -> Loop:
    """The average of the clip's typical strides, or the stride `around` a frame; cyclic in value and velocity."""
    turns, heads = to_world(motion)
    poses = _poses(body, turns, heads)
    strides = _strides(poses, stance, measures.stride_frames(body, turns, heads))
    if not len(strides):
        raise FootfallError("The motion holds no whole stride, so it cannot be looped. Use a longer stretch of a gait.")
    if around is None:
        strides = _from_calmest(heads, _typical(poses, strides))
    else:
        strides = _from_calmest(heads, strides[[np.argmin(np.abs(strides.mean(axis=1) - around))]])
    count = max(4, round(np.ptp(strides, axis=1).mean()))
    at = strides[:, :1] + np.ptp(strides, axis=1)[:, None] * np.linspace(0, 1, count + 1)
    sampled = sample(motion, at.ravel())
    turned = rotations.mean(sampled.rotations.reshape(*at.shape, -1, 4))
    moved = sampled.offsets.reshape(*at.shape, -1, 3).mean(axis=0)
    looped = Motion(
        motion.skeleton, motion.fps, rotations.normalized(_close(rotations.continuous(turned))), _close(moved)
    )
    down = stance[np.rint(at).astype(int)].mean(axis=0) >= 0.5
    down[-1] = down[0]
    return Loop(looped, down, strides)


def make_symmetric(body: Body, loop: Loop) -> Loop | None:
    """The loop averaged with its mirror image; None for a gait with a leading leg, which has no such form."""
    motion, anatomy = loop.motion, body.anatomy
    if describe_gait(loop.stance, foot_names(anatomy.legs), motion.fps, len(motion) - 1).name in ("canter", "gallop"):
        return None
    mirrored = mirror_motion(body, motion)
    turned, moved = rotations.continuous(motion.rotations[:-1]), motion.offsets[:-1]
    images, shifted = rotations.continuous(mirrored.rotations[:-1]), mirrored.offsets[:-1]

    poses, mirrored_poses = (_poses(body, *to_world(side))[:-1] for side in (motion, mirrored))

    def unlike(lag: float) -> float:
        return float(np.var(poses - fourier.delayed(mirrored_poses, lag), axis=0).sum())

    lag = min((0.5, 0.0), key=unlike)  # legs alternate; wings and a bound move together
    turned = rotations.continuous(rotations.mean(np.stack([turned, fourier.delayed(images, lag)])))
    moved = (moved + fourier.delayed(shifted, lag)) / 2
    place = {(leg.row, leg.side): index for index, leg in enumerate(anatomy.legs)}
    other = [place.get((row, "left" if side == "right" else "right"), own) for (row, side), own in place.items()]
    down = loop.stance[:-1] | np.roll(loop.stance[:-1, other], round(lag * len(turned)), axis=0)
    again = np.arange(len(motion)) % len(turned)
    return Loop(Motion(motion.skeleton, motion.fps, turned[again], moved[again]), down[again], loop.strides)


def _poses(body: Body, turns: Array, heads: Array) -> Array:
    """(T, D) what tells the moments of a stride apart: the limbs' joints about the body's centre."""
    limbs = body.anatomy.limbs
    joints = heads[:, [bone for limb in limbs for bone in limb.bones]] if limbs else heads
    points = np.concatenate([joints, measures.tips(body, turns, heads, limbs)], axis=1)
    return (points - measures.centre(body, heads)[:, None]).reshape(len(heads), -1) / body.anatomy.height


def _strides(poses: Array, stance: Array, period: float) -> Array:
    """(S, 2) fractional frames between which the pose comes round again."""
    if len(poses) < 5 or np.ptp(poses, axis=0).max() < 1e-3:
        return np.zeros((0, 2))
    recurrence = PoseRecurrence(poses, period)

    def end(start: float, span: float, slack: float) -> float | None:
        stops = start + np.arange(np.floor(span * (1 - slack)), span * (1 + slack), TUNING.resolution)
        stops = stops[(stops <= len(poses) - 1) & (stops >= start + 3)]
        stop = recurrence.after(start, stops, tolerance=1.0)
        return stop if stop and recurrence.left_open(start, stop) < TUNING.most_open else None

    strides: list[tuple[float, float]] = []
    landings, done = _landings(stance), 0.0
    for index, start in enumerate(landings):
        # A foot may touch down again within its stride, so the next landing need not be the end.
        for later in landings[index + 1 : index + 1 + TUNING.most_landings] if start >= done else ():
            if stop := end(start, later - start, TUNING.landing_slack):
                strides.append((start, stop))
                done = later
                break
    for start in () if strides else np.arange(0, max(len(poses) - period, 1), period):
        start = strides[-1][1] if strides else start  # without footfalls, each stride begins where the last ended
        if stop := end(start, period, TUNING.period_slack):
            strides.append((start, stop))
    return np.reshape(strides, (-1, 2))


def _landings(stance: Array) -> list[float]:
    """The frames on which one foot lands; it is a foot that lands as often as most."""
    landings = [[float(start) for start, _ in runs(column) if start > 0] for column in stance.T]
    regular = [found for found in landings if len(found) > 1]
    median = np.median([len(found) for found in regular] or [0])
    # Of two counts that are equally near the median, the greater wins.
    return min(regular, key=lambda found: abs(len(found) - median - 0.1), default=[])


def _typical(poses: Array, strides: Array) -> Array:
    """The strides like the most ordinary one, so that a stumble or another gait does not blur the average."""
    spans = np.ptp(strides, axis=1)
    shapes = values_at(poses, strides[:, :1] + spans[:, None] * np.arange(TUNING.samples) / TUNING.samples)
    swing = measures.length((shapes - shapes.mean(axis=1, keepdims=True)).reshape(len(shapes), -1))
    shapes = shapes.reshape(len(shapes), -1)
    squares = np.sum(shapes**2, axis=1)
    apart = np.sqrt(np.maximum(squares[:, None] + squares - 2 * shapes @ shapes.T, 0)) / swing[:, None]
    alike = (apart < TUNING.most_unlike) & (np.abs(np.log(spans[:, None] / spans)) < TUNING.most_slower)
    return strides[alike[np.argmax(np.sum(alike * (1 - apart), axis=1))]]


def _from_calmest(heads: Array, strides: Array) -> Array:
    """The strides, moved to begin where the joints move least, since a seam shows least there."""
    spans, parts = np.ptp(strides, axis=1)[:, None], np.arange(TUNING.samples) / TUNING.samples
    speeds = measures.length(np.gradient(heads, axis=0)).mean(axis=1)
    part = parts[np.argmin(np.interp(strides[:, :1] + spans * parts, np.arange(len(heads)), speeds).mean(axis=0))]
    for shift in sorted((part, part - 1), key=abs):
        moved = strides + shift * spans
        if (inside := (moved[:, 0] >= 0) & (moved[:, 1] <= len(heads) - 1)).any():
            return moved[inside]
    return strides


def _close(values: Array) -> Array:
    """Bend a stride (N + 1, ...) so that it ends with the value and the velocity that it starts with."""
    count = len(values) - 1
    frames = np.arange(count + 1.0).reshape(-1, *[1] * (values.ndim - 1))
    values = values - (values[-1] - values[0]) * (frames / count - 0.5)
    # The step across the seam changes the velocity as much as its neighbours do; any more is eased out on both sides.
    bends = np.diff(np.concatenate([values[-3:-1], values[:3]]), 2, axis=0)
    kink = bends[1] - (bends[0] + bends[2]) / 2
    away, reach = np.minimum(frames, count - frames), max(count / TUNING.seam_reach, 2)
    bump = away * np.maximum(1 - away / reach, 0) ** 2
    own = np.diff(bump[[1, 0, 1, 2]].ravel(), 2)
    return values - kink * bump / (own[0] - own[1])
