"""What every reader of keypoints gives: instances, each one animal on one frame."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import FootfallError
from ...core.files import PathLike
from ...core.text import check_cells

MOST_KEYPOINTS = 500


@dataclass(frozen=True)
class Instances:
    """R instances under one label, as the file has them: `frames` (R,) from 0, `points` (R, K, 2), `scores` (R, K).

    A score is NaN where the file gives none. A frame may come several times, as when the animals were not tracked.
    """

    video: str
    animal: str
    names: tuple[str, ...]
    frames: Array
    points: Array
    scores: Array

    def __getitem__(self, rows: Array | list[int]) -> "Instances":
        return replace(self, frames=self.frames[rows], points=self.points[rows], scores=self.scores[rows])


def labelled(instances: Instances, videos: Sequence[str], animals: Sequence[str]) -> list[Instances]:
    """`instances` split by the video and the animal that each row names."""
    rows = defaultdict(list)
    for row, label in enumerate(zip(videos, animals, strict=True)):
        rows[label].append(row)
    return [replace(instances[own], video=video, animal=animal) for (video, animal), own in rows.items()]


def check_size(path: PathLike, instances: int, keypoints: int) -> None:
    if keypoints > MOST_KEYPOINTS:
        raise FootfallError(f"{path}: has {keypoints:,} keypoints, above the limit of {MOST_KEYPOINTS}. Export fewer.")
    check_cells(path, 3 * instances * keypoints)


def from_array(video: str, animal: str, names: Sequence[str], frames: Array, values: Array) -> Instances:
    """`values` (R, K, 3) are x, y and score."""
    values = np.asarray(values, float)
    return Instances(video, animal, tuple(names), np.asarray(frames, float), values[..., :2], values[..., 2])
