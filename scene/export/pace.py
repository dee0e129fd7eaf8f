"""The speed and rate of turn that a loop on the spot states, as custom properties of its action."""

import math
from typing import Any

from ...engine.export.root_motion import Pace

SPEED, TURN_RATE, _FPS = "footfall_speed", "footfall_turn_rate", "footfall_fps"
KEYS_A_FRAME = "footfall_keys_a_frame"


def state_pace(action: Any, pace: Pace, fps: float) -> None:
    action[SPEED], action[TURN_RATE], action[_FPS] = pace.speed, math.degrees(pace.turn_rate), fps


def stated_keys_a_frame(action: Any) -> int:
    """More than 1 for a loop so fast that its feet need keys between the frames."""
    stated = action.get(KEYS_A_FRAME)
    return stated if isinstance(stated, int) and 1 <= stated <= 16 else 1


def stated_pace(action: Any, fps: float) -> Pace | None:
    """The pace when the action plays at `fps`; None if it states none."""
    values = [action.get(name) for name in (SPEED, TURN_RATE, _FPS)]
    if not all(isinstance(value, int | float) and math.isfinite(value) for value in values) or values[2] <= 0:
        return None
    return Pace(values[0] * fps / values[2], math.radians(values[1]) * fps / values[2])
