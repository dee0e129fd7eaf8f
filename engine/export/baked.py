"""An action as it goes into a file, and the list of footfalls that goes beside it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from .hierarchy import Channels
from .root_motion import Locomotion

_VERSION = 1


@dataclass(frozen=True)
class BakedAction:
    """T poses, `fps` a second from time zero. `shape_keys` holds, by mesh and key, the values (T,) that change."""

    name: str
    fps: float
    channels: Channels
    shape_keys: dict[str, dict[str, Array]]
    locomotion: Locomotion

    @property
    def times(self) -> Array:
        return np.arange(len(self.channels.turns)) / self.fps


def facts(action: BakedAction, unit: float) -> dict[str, Any]:
    """What a game needs to know of an action. `unit` is the scene's, in metres."""
    going = action.locomotion
    return {
        "name": action.name,
        "seconds": round(float(action.times[-1]), 6),
        "loop": going.loops,
        "gait": going.gait,
        "root_motion": not np.allclose(going.floor, going.floor[0]),
        "speed": round(going.pace.speed * unit, 6),
        "turn_rate": round(float(np.degrees(going.pace.turn_rate)), 4) + 0.0,
        "footfalls": [
            {"foot": each.foot, "bone": each.bone, "down": round(each.down, 6), "up": round(each.up, 6)}
            for each in going.footfalls
        ],
    }


def footfalls_json(actions: Sequence[BakedAction], unit: float, root: str | None) -> str:
    listed = [facts(action, unit) for action in actions]
    return json.dumps({"version": _VERSION, "root": root, "animations": listed}, indent=2) + "\n"
