"""The switches of constraints that a bake keys off, and the values that they have for the user's own actions.

Blender leaves a property at its last keyed value when the action changes. So the rig notes its own values while such a
bake plays, and gets them back when that ends.
"""

import json
from typing import Any

import bpy

from ..common import compat
from ..common.actions import bake_name, bone_path
from .armature import playing_actions
from .links import outside_constraints

OFF = {"influence": 0.0, "mute": True}
_ON = {"influence": 1.0, "mute": False}
_NOTED = "footfall_own_switches"
_last_played: dict[int, tuple[Any, ...]] = {}


def switch_path(bone: Any, constraint: Any, field: str) -> str:
    return bone_path(bone.name, f'constraints["{bpy.utils.escape_identifier(constraint.name)}"].{field}')


def switch_on(rig: Any, copy: Any) -> None:
    """Give a staged copy of the rig the user's own values of what a bake has switched off."""
    for path, value in _own_values(rig, [action for action in bpy.data.actions if bake_name(action)]).items():
        _set(copy, path, value)
    copy.pop(_NOTED, None)


def own_switches(rig: Any) -> dict[str, Any]:
    """By data path, the user's values of all that a bake may switch off, for `put_back`."""
    return {path: rig.path_resolve(path) for path in _paths(rig)} | _own_values(rig, [])


def put_back(rig: Any, switches: dict[str, Any]) -> None:
    """After an action that is no bake, and so has nothing noted, has keyed them off and is gone."""
    for path in _paths(rig) & switches.keys():
        _set(rig, path, switches[path])


def follow_actions(scene: Any) -> None:
    """Note or restore the switches of each rig whose actions have changed. Call it before the scene is evaluated."""
    for rig in scene.objects:
        if rig.type != "ARMATURE" or rig.library or not rig.pose:
            continue
        playing = playing_actions(rig)
        state = (rig.get(_NOTED), *(action.session_uid for action in playing))
        if (state[0] or any(map(bake_name, playing))) and _last_played.get(rig.session_uid) != state:
            _follow(rig, playing)
            _last_played[rig.session_uid] = (rig.get(_NOTED), *state[1:])


def _follow(rig: Any, playing: list[Any]) -> None:
    bakes = [action for action in playing if bake_name(action)]
    keyed, noted = _keyed(rig, bakes), _noted(rig)
    for path in noted.keys() - keyed:
        if rig.path_resolve(path) == OFF[_field(path)]:  # any other value is the user's own doing
            _set(rig, path, noted[path])
    own = {path: rig.path_resolve(path) for path in keyed} | _own_values(rig, bakes)
    if keyed:
        rig[_NOTED] = json.dumps({path: own[path] for path in sorted(keyed)})
    else:
        rig.pop(_NOTED, None)


def _own_values(rig: Any, bakes: list[Any]) -> dict[str, Any]:
    """By data path, the user's values of the switches that `bakes` key and that are off. One not noted was on."""
    noted = _noted(rig)
    off = [path for path in _keyed(rig, bakes) | noted.keys() if rig.path_resolve(path) == OFF[_field(path)]]
    return {path: noted.get(path, _ON[_field(path)]) for path in off}


def _paths(rig: Any) -> set[str]:
    return {switch_path(bone, each, field) for bone, each in outside_constraints(rig) for field in OFF}


def _keyed(rig: Any, actions: list[Any]) -> set[str]:
    paths = _paths(rig) if actions else set()
    return paths and paths & {fcurve.data_path for action in actions for fcurve in compat.fcurves(action, rig)}


def _noted(rig: Any) -> dict[str, Any]:
    """Without what has been renamed or removed since."""
    try:
        noted = json.loads(rig[_NOTED]) if _NOTED in rig else {}
        return {path: float(noted[path]) for path in (_paths(rig) if noted else ()) if path in noted}
    except (TypeError, ValueError):  # a custom property is open to editing
        return {}


def _field(path: str) -> str:
    return path.rpartition(".")[2]


def _set(rig: Any, path: str, value: float) -> None:
    owner, _, field = path.rpartition(".")
    setattr(rig.path_resolve(owner), field, type(OFF[field])(value))
