"""From the footage's scene into the user's shot: the action at the shot's rate, from a chosen frame."""

from typing import Any

import bpy
import numpy as np

from ...engine.animation.retiming import Retiming, retimed
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError, refuse
from ..common import actions, compat
from ..common.document import scene_fps
from ..footage.shot import share_rig
from ..properties import settings
from ..properties.footage import shot_problem
from ..rig.sampling import curve_values
from .contacts import stance_of, store_contacts
from .dense_curves import action_range

_SOURCE = "footfall_sent_from"


def send_to_shot(scene: Any, start: int | None = None) -> Any:
    """Play a copy of the rig's action in the shot that `scene` was made beside, from the frame `start`. Returns it."""
    refuse(shot_problem(scene))
    rig, own = settings(scene).rig, settings(scene).footage
    action = deliver(rig, scene_fps(scene), scene_fps(own.shot), own.shot_start if start is None else start)
    share_rig(rig, scene, own.shot)
    return action


def deliver(rig: Any, fps: float, new_fps: float, start: int) -> Any:
    """Make a copy of the rig's action, which plays at `fps`, for `new_fps` from the frame `start`, and play that."""
    source = source_of(actions.active_action(rig))
    timing = Retiming(*action_range(source, rig), start, new_fps / fps)
    timing = timing.whole_loop() if source.use_cyclic else timing
    if len(timing.frames) < 2:
        raise FootfallError(f'"{source.name}" is shorter than a frame at {new_fps:g} a second. Use a higher rate.')
    playing = [fcurve for fcurve in compat.fcurves(source, rig) if not fcurve.mute and not fcurve.is_empty]
    action = actions.bake(rig, f"{source.name} Shot", [retimed(_curve(fcurve, timing), timing) for fcurve in playing])
    action[_SOURCE] = source.name
    if source.use_cyclic:
        action.use_frame_range, action.use_cyclic = True, True
        action.frame_start, action.frame_end = timing.frames[0], timing.frames[-1]
    contacts = source.footfall_contacts
    if feet := contacts.feet.keys():
        stance = stance_of(source, feet)
        rows = np.clip(np.rint(timing.origins).astype(int) - contacts.first, 0, len(stance) - 1)
        store_contacts(action, feet, stance[rows], start, round(contacts.period * timing.stretch), contacts.edited)
    return action


def source_of(action: Any) -> Any:
    """The action that this one was sent from, or else itself."""
    return bpy.data.actions.get(action.get(_SOURCE, "")) or action


def _curve(fcurve: Any, timing: Retiming) -> Curve:
    """Its keys, if they alone give its shape; else its values on the frames that are wanted."""
    path, group = (fcurve.data_path, fcurve.array_index), fcurve.group.name if fcurve.group else ""
    kinds, modifiers = {key.interpolation for key in fcurve.keyframe_points}, {m.type for m in fcurve.modifiers}
    if len(kinds) != 1 or not kinds <= actions.INTERPOLATIONS.keys() or modifiers - {"CYCLES"}:
        return Curve(*path, group, timing.origins, curve_values(fcurve, timing.origins), cyclic="CYCLES" in modifiers)
    frames, values = actions.key_array(fcurve).astype(float).T
    handles = np.stack([actions.key_array(fcurve, side) for side in ("handle_left", "handle_right")], axis=1)
    return Curve(*path, group, frames, values, kinds.pop(), handles.astype(float), "CYCLES" in modifiers)
