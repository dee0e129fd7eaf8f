"""What skeletal mocap is refused before its frames are read."""

from collections.abc import Sequence

from ..core.errors import FootfallError
from ..core.files import PathLike

MOST_JOINTS = 2000
MOST_NESTING = 256


def check_joints(path: PathLike, parents: Sequence[int]) -> None:
    """`parents` has each joint's parent, which comes before it, or -1."""
    if len(parents) > MOST_JOINTS:
        raise FootfallError(
            f"{path}: has {len(parents):,} joints, above the limit of {MOST_JOINTS:,}. Export only the body's bones."
        )
    depths: list[int] = []
    for parent in parents:
        depths.append(1 if parent < 0 else depths[parent] + 1)
    if (depth := max(depths, default=0)) > MOST_NESTING:
        raise FootfallError(
            f"{path}: has a chain of {depth:,} nested joints, above the limit of {MOST_NESTING}. "
            "Export only the body's bones."
        )
