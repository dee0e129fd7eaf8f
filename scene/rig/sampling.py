"""How a rig moves, as a Motion."""

from typing import Any

import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.jobs import Job
from ...engine.rig.model import Motion
from .evaluation import body_motion, curve_values, world_poses
from .rigs import read_body

__all__ = ["curve_values", "sample_motion", "world_poses"]


def sample_motion(scene: Any, rig: Any, frames: Array, action: Any = None) -> Job[Motion]:
    """The evaluated rig's poses on scene `frames`, which may be fractional, the object's own motion included.

    With `action` the rig plays that alone; without, whatever it plays now, NLA and all. The scene is not changed.
    """
    return (yield from body_motion(scene, rig, read_body(rig), np.asarray(frames, float), action))
