"""Which gait a motion is, frame by frame: a vote among the paths through the neighbourhood graph."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..io.take import FEET, Take
from .graph import Graph
from .poses import RATE, Index, LibraryPoses, local_poses
from .series import rate_of, smooth

ALIKE = 0.3  # a path's mean squared distance over its clip's variance; a motionless query has 1


@dataclass(frozen=True)
class RecognitionTuning:
    window: int = 10  # frames of a path, as in the paper
    short_path_penalty: int = 3  # factor on the cost of a path half as long, which matches more easily
    vote_seconds: float = 0.2  # blur of the votes, so that a gait does not change for single frames
    beat_seconds: float = 0.5  # over which a foot's lead on its neighbours' is measured: about half a stride
    beat_neighbours: int = 16  # averaged for that
    off_beat: float = np.radians(30)  # of the stride's circle; a walk's feet are up to 90 degrees from a trot's
    least_swing: float = 0.05  # in sizes; a foot that moves less has no beat


TUNING = RecognitionTuning()


@dataclass(frozen=True)
class Recognition:
    """`per_frame` has a gait, or None for unknown, for each query frame. `gait` is the commonest answer among them,
    and `confidence` its share of the frames.
    """

    gait: str | None
    confidence: float
    per_frame: tuple[str | None, ...]


def off_beat(feet: Array, matched: Array) -> Array:
    """(T,) where some `feet` (T, F, D) run ahead of their `matched` neighbours' and others behind.

    A walk's poses are fairly near a trot's, nearer than a noisy track is to its own gait; its rhythm is not.
    """
    sigma = TUNING.beat_seconds * RATE
    feet, matched = (values - smooth(values, 2 * sigma) for values in (feet, matched))
    onward = rate_of(matched, RATE)

    def product(a: Array, b: Array) -> Array:
        return smooth(np.sum(a * b, axis=-1), sigma)

    swing, pace = np.sqrt(product(matched, matched)) + 1e-9, np.sqrt(product(onward, onward)) + 1e-9
    leads = np.arctan2(product(feet, onward) / pace, product(feet, matched) / swing)
    return np.ptp(np.where(swing > TUNING.least_swing, leads, 0.0), axis=1) > TUNING.off_beat


def vote(poses: LibraryPoses, rows: Array, costs: Array, doubtful: Array, at: Array) -> tuple[str | None, ...]:
    """The gait at the fractional query frames `at`, from neighbours `rows` (T, K) and their relative `costs`.

    `doubtful` (T,) frames vote for unknown.
    """
    graph, gaits = Graph(rows, costs, poses.clip), poses.library.gaits
    gait_of_clip = np.array([gaits.index(clip.gait) for clip in poses.library.clips])
    means = graph.windows(TUNING.window)
    # In a dense library the neighbours can lie so close together that no long path stays among them.
    means = np.where(
        np.isfinite(means).any(axis=1, keepdims=True),
        means,
        TUNING.short_path_penalty * graph.windows(TUNING.window // 2),
    )
    # Each frame takes the paths that are centred on it, where the paper's online vote lags behind.
    centred = np.clip(np.arange(len(rows)) + TUNING.window // 2, min(TUNING.window, len(rows)) - 1, len(rows) - 1)
    means, voted = means[centred], gait_of_clip[poses.clip[graph.rows[centred]]]
    best = means.min(axis=1, keepdims=True)
    # Weighing by cost keeps a gait with one clip from being outvoted by a worse match with a hundred.
    weights = np.where((means < ALIKE) & ~doubtful[:, None], np.exp(-means / np.clip(best, 1e-3, ALIKE)), 0.0)
    votes = np.stack([(weights * (voted == gait)).sum(axis=1) for gait in range(len(gaits))], axis=1)
    total = votes.sum(axis=1, keepdims=True)
    shares = smooth(np.hstack([votes / np.maximum(total, 1e-12), total == 0]), TUNING.vote_seconds * RATE)
    winners = shares.argmax(axis=1)[np.clip(np.rint(at).astype(int), 0, len(rows) - 1)]
    return tuple((*gaits, None)[winner] for winner in winners)


def summarised(per_frame: tuple[str | None, ...]) -> Recognition:
    gait = max(dict.fromkeys(per_frame), key=per_frame.count)
    return Recognition(gait, per_frame.count(gait) / len(per_frame), per_frame)


def recognize_take(index: Index, take: Take) -> Recognition:
    rows, distances = index.tree.nearest(index.describe(take))
    costs = distances / index.variances[index.poses.clip[rows]]
    roles = [role for role in FEET if role in index.roles]
    matched = index.poses.local[rows[:, : TUNING.beat_neighbours]].mean(axis=1)[
        :, [index.poses.roles.index(role) for role in roles]
    ]
    doubtful = off_beat(local_poses(take, roles), matched)
    per_frame = vote(index.poses, rows, costs, doubtful, np.arange(len(take)) * RATE / take.fps)
    before, after = take.trimmed
    found = summarised(per_frame)
    return Recognition(found.gait, found.confidence, (None,) * before + per_frame + (None,) * after)
