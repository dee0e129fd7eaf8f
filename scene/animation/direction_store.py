"""What a bake keeps of its motion before direction, so that sliders need no new fit and never add up."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.animation.direction import SLIDERS, Direction
from ...engine.animation.finish import Planted
from ...engine.rig.model import Body
from ..common import actions, stored
from ..properties import settings

EDITED = "You have edited this action's keys, so the sliders leave it alone"
_RIG_CHANGED = "The rig has changed since this action was baked"


@dataclass(frozen=True)
class Undirected:
    """`planted` is keyed from the scene's `first_frame` on. Fitted motion `wants_secondary`, and so does one to which
    it was added. `earlier` is a direction that the motion had been given before it came here, and `own_paths` are the
    curves that finishing kept from the animator."""

    planted: Planted
    first_frame: int
    cyclic: bool
    wants_secondary: bool
    earlier: Direction
    own_paths: tuple[str, ...]


def direction_of(scene: Any, wants_secondary: bool) -> Direction:
    """The scene's direction for an action. One that is fitted, or had it added, `wants_secondary` motion."""
    chosen = settings(scene).direction
    secondary = chosen.secondary == "ON" or (chosen.secondary == "AUTO" and wants_secondary)
    return Direction(secondary, chosen.build.lower(), **{field: getattr(chosen, field) for field in SLIDERS})


def keep(scene: Any, action: Any, undirected: Undirected) -> None:
    motion = undirected.planted.motion
    motion = replace(motion, rotations=motion.rotations.astype(np.float32), offsets=motion.offsets.astype(np.float32))
    small = replace(undirected, planted=replace(undirected.planted, motion=motion))
    action.footfall_direction.stored = stored.pack(scene, small)
    action.footfall_direction.wants_secondary = undirected.wants_secondary


def note_written(scene: Any, action: Any, digest: str, applied: Direction, draft: bool = False) -> None:
    """The action's keys, of that `curves_digest`, are now those of its motion under the direction `applied`."""
    own = action.footfall_direction
    own.applied, own.digest = stored.pack(scene, applied), digest
    own.draft, own.problem, own.notes = draft, "", ""


def undirected_of(action: Any) -> Undirected | None:
    return stored.unpack(Undirected, action.footfall_direction.stored)


def applied_direction(action: Any) -> Direction:
    """What the action's keys show."""
    return stored.unpack(Direction, action.footfall_direction.applied) or Direction()


def problem(rig: Any, body: Body, action: Any) -> str | None:
    """Why the action cannot be written anew from what it keeps, or None."""
    undirected = undirected_of(action)
    if undirected is None or action.library:
        return "The sliders change only an action that Footfall has baked in this file"
    if action.footfall_direction.digest != actions.curves_digest(action, rig):
        return EDITED
    planted, now = undirected.planted, body.skeleton
    was, bones = planted.motion.skeleton, planted.bones
    if bones.max() >= len(now.names) or was.names != tuple(now.names[bone] for bone in bones):
        return _RIG_CHANGED
    moved = now.heads[bones] - was.heads
    # A motion is given relative to the rest pose, so the rig may have been moved; but not away from its path.
    moved = moved if planted.on_path else moved - moved[0]
    return _RIG_CHANGED if np.abs(moved).max() > 1e-4 * body.anatomy.height else None
