"""The one way from any source into a finished action, by the scene's finish settings."""

from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.body.model import Motion
from ..engine.curves import Curve
from ..engine.jobs import Job, Step
from . import actions


def bake_motion(
    scene: Any, rig: Any, motion: Motion, name: str, first_frame: int = 1, travel: Array | None = None
) -> Job[Any]:
    """Finish a motion of the rig's own body and make it the rig's active action, from `first_frame` on."""
    from .controls import motion_curves

    curves = yield from motion_curves(scene, rig, motion, first_frame + np.arange(len(motion)))
    return actions.bake(rig, name, curves)


def bake_curves(scene: Any, rig: Any, curves: list[Curve], name: str, travel: Array | None = None) -> Job[Any]:
    """Finish dense curves on the animator's own channels and make them the rig's active action."""
    yield Step(1.0, "Writing the action")
    return actions.bake(rig, name, curves)
