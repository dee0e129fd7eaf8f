"""A library's poses at one rate and size, their features, and the kd-tree over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import cKDTree

from ..core.arrays import Array, values_at
from ..core.errors import FootfallError
from ..io.take import ENDS, ROLES, Take
from .model import Library
from .root_frame import root_frame_of
from .series import frames_at_rate, rate_of, smooth

RATE = 30.0
NEIGHBOURS = 256
Feature = Literal["motion", "position", "velocity", "acceleration"]


@dataclass(frozen=True)
class FeatureTuning:
    build_weight: float = 0.3  # of the mean pose, which says more about the animal's build than about its gait
    posture_seconds: float = 0.7  # blur that gives that mean pose: about a stride
    trunk_weight: float = 0.4  # of head and back against a foot: an animal carries its head as it pleases
    least_variance: float = 0.05**2  # squared sizes that a clip is credited with, so that an idle can match too
    voter_share: int = 64  # one pose in so many votes
    velocity_seconds: float = 0.12  # velocities count as the distance that they cover in this time


TUNING = FeatureTuning()


@dataclass(frozen=True)
class LibraryPoses:
    """N poses of `roles`, `RATE` a second: `local` (N, R, 3) as `RootFrame.local` gives them, and `speed` (N,) in sizes
    a second. Clip c has rows `starts[c]` to `starts[c + 1]` and is `sizes[c]` metres tall; `clip` (N,) is each row's.
    """

    library: Library
    roles: tuple[str, ...]
    local: Array
    speed: Array
    clip: Array
    starts: Array
    sizes: Array

    def by_clip(self, values: Array) -> list[Array]:
        return np.split(values, self.starts[1:-1])

    def frames(self, rows: Array) -> Array:
        """The fractional frames of `rows` in their own clips."""
        rates = np.array([clip.take.fps for clip in self.library.clips])
        return (rows - self.starts[self.clip[rows]]) * rates[self.clip[rows]] / RATE

    @property
    def voters(self) -> int:
        """How many neighbours paths need. The paper's 256 of 9,000 would lie too close together in a large library."""
        return int(np.clip(len(self.local) // TUNING.voter_share, NEIGHBOURS, 4 * NEIGHBOURS))

    def variances(self, features: Array) -> Array:
        """Each clip's variance of `features` (N, D): what a distance is judged against."""
        return np.maximum([part.var(axis=0).sum() for part in self.by_clip(features)], TUNING.least_variance)


def local_poses(take: Take, roles: Sequence[str]) -> Array:
    """(T, R, 3) at `RATE`."""
    return values_at(root_frame_of(take).local(take.at(*roles)), frames_at_rate(len(take), take.fps, RATE))


def poses_of(library: Library) -> LibraryPoses:
    if not library.clips:
        raise FootfallError("The library is empty. Add clips to it first.")
    roles = tuple(role for role in ROLES if all(role in clip.take.roles for clip in library.clips))
    local, speed, sizes = [], [], []
    for clip in library.clips:
        root_frame, frames = root_frame_of(clip.take), frames_at_rate(len(clip.take), clip.take.fps, RATE)
        local.append(values_at(root_frame.local(clip.take.at(*roles)), frames).astype(np.float32))
        speed.append(values_at(root_frame.speed / root_frame.size, frames).astype(np.float32))
        sizes.append(root_frame.size)
    lengths = [len(part) for part in local]
    clips, starts = np.repeat(np.arange(len(local), dtype=np.int32), lengths), np.cumsum([0, *lengths])
    return LibraryPoses(library, roles, np.concatenate(local), np.concatenate(speed), clips, starts, np.array(sizes))


def role_weights(roles: Sequence[str]) -> Array:
    """(R,): a gait is in the feet."""
    return np.array([1.0 if "_" in role else TUNING.trunk_weight for role in roles])


def features(local: Array, roles: Sequence[str], kind: Feature) -> Array:
    """(T, D) for one clip's poses `local` (T, R, 3) of `roles`: head and feet as seen from the withers."""
    ends = [roles.index(role) for role in ENDS if role in roles]
    root = next((roles.index(role) for role in ("withers", "sacrum") if role in roles), None)
    position = local[:, ends] - (local[:, ends].mean(axis=1) if root is None else local[:, root])[:, None]
    velocity = rate_of(position, RATE) * TUNING.velocity_seconds
    if kind == "motion":
        moving = position - (1 - TUNING.build_weight) * smooth(position, TUNING.posture_seconds * RATE)
        values = np.concatenate([moving, velocity], axis=2) * role_weights([roles[end] for end in ends])[:, None]
    elif kind == "acceleration":
        values = rate_of(velocity, RATE) * TUNING.velocity_seconds
    else:
        values = position if kind == "position" else velocity
    return values.reshape(len(local), -1).astype(np.float32)


class KdTree:
    """A kd-tree over `features` (N, D), turned to their principal axes, along which its cuts separate best."""

    def __init__(self, features: Array) -> None:
        self.size = len(features)
        some = features[:: max(1, self.size // 4000)].astype(float)
        some -= some.mean(axis=0)
        self._axes = np.linalg.eigh(some.T @ some)[1][:, ::-1]
        self._tree = cKDTree(features @ self._axes, leafsize=48, balanced_tree=False)

    def nearest(self, queries: Array, count: int = NEIGHBOURS) -> tuple[Array, Array]:
        """Rows (T, K) and squared distances (T, K) of each query's neighbours, nearest first."""
        distances, rows = self._tree.query(queries @ self._axes, min(count, self.size))
        return rows.reshape(len(queries), -1), distances.reshape(len(queries), -1) ** 2


class Index:
    """The library searchable by one `kind` of feature, over the roles that it shares with the queries."""

    def __init__(self, poses: LibraryPoses, kind: Feature = "motion", roles: Sequence[str] = ROLES) -> None:
        self.poses, self.kind = poses, kind
        self.roles = tuple(role for role in poses.roles if role in roles)
        shared = poses.local[:, [poses.roles.index(role) for role in self.roles]]
        self.features = np.concatenate([features(part, self.roles, kind) for part in poses.by_clip(shared)])
        self.variances = poses.variances(self.features)
        self.tree = KdTree(self.features)

    def describe(self, take: Take) -> Array:
        return features(local_poses(take, self.roles), self.roles, self.kind)
