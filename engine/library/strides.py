"""A take cut into strides, each from one mid-stance of a hind foot to the next, and resampled to 100 phases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, values_at
from ..gait import measures
from ..gait.period import PoseRecurrence
from ..geometry import rotations
from ..io.take import FEET, Take
from ..rig.kinematics import from_world, sample, to_world
from ..rig.model import Body, Motion
from . import series
from .root_frame import RootFrame, turned

PHASES = 100


@dataclass(frozen=True)
class StrideTuning:
    """Lengths are in sizes."""

    jitter_seconds: float = 0.015  # blur against marker noise
    drift_seconds: float = 1.5  # blur that gives a foot's rough mean place: longer than a stride
    hysteresis: float = 0.25  # of the swing, which a foot must pass on both sides for a step to count
    least_swing: float = 0.02  # the same as a length
    least_deviation: float = 0.03  # of a short take's poses; with less it stands still
    most_open: float = 0.7  # a stride's last pose may differ from its first by this much of its own variation
    most_slower: float = 0.4  # log of a stride's time over its neighbours'; more is a missed or doubled step
    shortest_period: float = 0.4  # of a take in which footfalls bound no stride, so that it holds two at most


TUNING = StrideTuning()


def cut(feet: Array, fps: float) -> tuple[Array, float | None]:
    """The first and last fractional frame (C, 2) of each stride of local `feet` (T, F, 3), the last being a hind foot.

    A take too short to hold a stride between two mid-stances is read round and round: the second result is then
    its period, by which frames are to be wrapped.
    """
    bounds = _closed(feet, _mid_stances(feet[:, -1, 0], fps))
    if len(bounds):
        return bounds, None
    period = _period(feet)
    if period is None:
        return bounds, None
    forward = values_at(feet[:, -1, 0], np.arange(int(4 * period)) % period)
    starts = _mid_stances(forward, fps)
    return (np.array([[starts[1], starts[1] + period]]), period) if len(starts) > 1 else (bounds, None)


def _mid_stances(forward: Array, fps: float) -> Array:
    """Where a foot passes backward through its mean place, which only whole strides give exactly."""
    forward = series.smooth(forward, TUNING.jitter_seconds * fps)
    rough = _falls(forward - series.smooth(forward, TUNING.drift_seconds * fps))
    if len(rough) < 2:
        return rough
    means = values_at(forward, np.linspace(rough[:-1], rough[1:], PHASES, endpoint=False)).mean(axis=0)
    return _falls(forward - np.interp(np.arange(len(forward)), (rough[:-1] + rough[1:]) / 2, series.smooth(means, 2)))


def _falls(swing: Array) -> Array:
    """The fractional frames on which `swing` falls through zero, on its way from well above to well below."""
    reach = max(TUNING.hysteresis * float(np.percentile(np.abs(swing), 90)), TUNING.least_swing)
    clear = np.flatnonzero(np.abs(swing) > reach)
    falls = np.flatnonzero((swing[clear[:-1]] > 0) & (swing[clear[1:]] < 0))
    before = np.array([clear[fall] + np.argmax(swing[clear[fall] :] < 0) - 1 for fall in falls], int)
    return before + swing[before] / (swing[before] - swing[before + 1])


def _closed(feet: Array, starts: Array) -> Array:
    bounds = np.column_stack([starts[:-1], starts[1:]])
    if not len(bounds):
        return bounds
    lengths = np.diff(starts)
    median = np.array([np.median(lengths[max(0, stride - 2) : stride + 3]) for stride in range(len(lengths))])
    poses = values_at(feet, np.linspace(bounds[:, 0], bounds[:, 1], 20, axis=1))
    opening = np.linalg.norm(poses[:, -1] - poses[:, 0], axis=(1, 2)) / np.sqrt(poses.var(axis=1).sum(axis=(1, 2)))
    return bounds[(opening < TUNING.most_open) & (np.abs(np.log(lengths / median)) < TUNING.most_slower)]


def _period(feet: Array) -> float | None:
    """The lag at which a short take comes back to its first pose, which may be just past its end."""
    poses = np.concatenate([feet, 2 * feet[-1:] - feet[-2:-1]]).reshape(len(feet) + 1, -1)
    recurrence = PoseRecurrence(poses, len(poses) / 2)
    lags = np.arange(TUNING.shortest_period * len(feet), len(feet) + 0.01, 0.25)
    return recurrence.after(0, lags, TUNING.most_open) if recurrence.deviation > TUNING.least_deviation else None


def feet_of(take: Take, root_frame: RootFrame) -> Array:
    return root_frame.local(take.at(*take.having(*FEET)))


def phase_of(bounds: Array, period: float | None, count: int) -> Array:
    """The phase (count,) in strides, carried on evenly where no stride was cut."""
    frames = np.arange(count)
    if period:
        return (frames - bounds[0, 0]) / period
    starts, lengths = np.unique(bounds), np.diff(bounds)[:, 0]
    phases = np.concatenate([[0], np.cumsum(np.maximum(1, np.rint(np.diff(starts) / np.median(lengths))))])
    before, after = np.minimum(frames - starts[0], 0), np.maximum(frames - starts[-1], 0)
    return np.interp(frames, starts, phases) + before / lengths[0] + after / lengths[-1]


def shared_markers(reference: Take, takes: Sequence[Take]) -> tuple[list[int], list[list[int]]]:
    """The reference's markers that every take has, by role or else by name, and their columns in each take."""
    role_of = {name: role for role, name in reference.roles.items()}
    columns = []
    for take in takes:
        places = {name.casefold(): column for column, name in enumerate(take.names)}
        wanted = (take.roles.get(role_of.get(name, ""), name) for name in reference.names)
        columns.append([places.get(name.casefold(), -1) for name in wanted])
    shared = [marker for marker in range(len(reference.names)) if all(own[marker] >= 0 for own in columns)]
    return shared, [[own[marker] for marker in shared] for own in columns]


def same_bones(take: Take, body: Body | None) -> bool:
    return bool(body and take.body and take.body.skeleton.names == body.skeleton.names)


def facing(body: Body) -> float:
    """The angle from +X to the way that a body faces at rest."""
    return float(np.arctan2(body.anatomy.forward[1], body.anatomy.forward[0]))


def home(body: Body) -> Array:
    """The point on the ground under the body at rest."""
    return np.array([*measures.centre(body, body.skeleton.heads)[:2], body.anatomy.ground])


def on_reference_body(take: Take, root_frame: RootFrame, reference: Body) -> Motion:
    """A skeletal take without its travel, on `reference`, which has the same bones. Offsets are in sizes."""
    assert take.body and take.motion
    body, own, theirs = take.body, take.body.skeleton, reference.skeleton
    turns, heads = to_world(take.motion)
    level = facing(body) - root_frame.heading
    heads = turned(heads - root_frame.path[:, None] * (1, 1, 0), level) + home(body) * (1, 1, 0)
    turns = rotations.multiply(rotations.about("z", level)[:, None], turns)
    still = ~measures.body_bones(body)  # a root on the ground would otherwise move backward
    turns[:, still], heads[:, still] = rotations.IDENTITY, own.heads[still]
    across = rotations.about("z", facing(reference) - facing(body))
    offsets = rotations.rotate(across, from_world(own, take.fps, turns, heads).offsets) / root_frame.size
    to_own_rest = rotations.between(theirs.tails - theirs.heads, rotations.rotate(across, own.tails - own.heads))
    turns = rotations.multiply(rotations.multiply(across, turns), rotations.inverse(across))
    local = from_world(theirs, take.fps, rotations.multiply(turns, to_own_rest), heads).rotations
    return Motion(theirs, take.fps, local, offsets)


def phase_frames(bounds: Array, period: float | None) -> Array:
    """(C, PHASES + 1) fractional frames, from each stride's first to its last."""
    frames = np.linspace(bounds[:, 0], bounds[:, 1], PHASES + 1, axis=1)
    return frames % period if period else frames


def joint_values(motion: Motion, frames: Array, about: Array) -> Array:
    """(C, PHASES + 1, 2B, 3): slerped rotations as vectors from the pose `about` (B, 4), then the offsets."""
    poses = sample(motion, frames.ravel())
    vectors = rotations.to_rotvec(rotations.multiply(rotations.inverse(about), poses.rotations))
    return np.concatenate([vectors, poses.offsets], axis=1).reshape(*frames.shape, -1, 3)


def closed_up(values: Array) -> Array:
    """(C, PHASES, ...) strides that loop, from (C, PHASES + 1, ...): the jump at the seam is spread over the stride."""
    ramp = np.linspace(-0.5, 0.5, PHASES + 1).reshape((-1,) + (1,) * (values.ndim - 2))
    return (values - ramp * (values[:, -1:] - values[:, :1]))[:, :-1]


def at_phase(stride: Array, phase: Array) -> Array:
    """The poses of a looping `stride` (PHASES, ...) at any `phase` (T,)."""
    return values_at(np.concatenate([stride, stride[:1]]), phase % 1 * PHASES)
