"""The actions that belong to a rig."""

import re
from collections.abc import Callable
from typing import Any

import bpy

from ...engine.core.errors import FootfallError
from ...engine.rig.names import name_words
from ..common import compat
from .armature import nla_strips, split_bone_path

OWNER = "footfall_imported_with"
_GAITS = {"walk", "walking", "run", "running", "trot", "canter", "gallop", "jog", "sprint", "walkcycle", "runcycle"}
_CALM = {"idle", "stand", "standing"}
_OTHER_WAY = {"back", "backward", "backwards", "reverse", "bwd", "strafe", "left", "right", "sit", "lie", "up", "air"}


def named_gaits(rig: Any) -> list[Any]:
    """The animator's own actions that go forward, by their names."""
    return _named(rig, _GAITS)


def upright_actions(rig: Any) -> list[Any]:
    """The animator's own actions in which the rig is most likely on its feet, the likeliest first."""
    imported = [action for action in bpy.data.actions if action.get(OWNER) == rig.name]
    return list(dict.fromkeys([*_named(rig, _CALM)[:1], *_named(rig, _GAITS)[:2], *imported[:2]]))


def _named(rig: Any, wanted: set[str]) -> list[Any]:
    """What Footfall has made is left out: it would only confirm the reading that it was made with."""

    def counts(action: Any) -> bool:
        words, marks = set(name_words([action.name])[0]), set(action.keys()) - {OWNER, "footfall_contacts"}
        return bool(words & wanted and not words & _OTHER_WAY and not any(key.startswith("footfall") for key in marks))

    named = [action for action in bpy.data.actions if counts(action)]
    own = rig_actions(rig) if named else []
    return sorted((action for action in named if action in own), key=lambda action: len(action.name))


def rig_actions(rig: Any) -> list[Any]:
    """The actions that are for this rig: those that it holds, that came with it, or that key its bones."""
    data = rig.animation_data
    held = [data.action, *(strip.action for strip in nla_strips(data.nla_tracks))] if data else []

    def is_free(action: Any) -> bool:
        return action.get(OWNER, rig.name) == rig.name or action[OWNER] not in bpy.data.objects

    return [action for action in bpy.data.actions if action in held or (is_free(action) and animates(action, rig))]


def find_action(rig: Any, name: str) -> Any:
    """The rig's action of that name. Case, and what importers add ("Armature|Walk.001"), do not matter."""
    own = rig_actions(rig)

    def bare(action: Any) -> str:
        text = re.sub(r"\.\d{3}$", "", action.name)
        return text.removesuffix("_" + re.sub(r"\.\d{3}$", "", rig.name)).casefold()

    tests: list[Callable[[Any], Any]] = [
        lambda action: action.name == name,
        lambda action: bare(action) == name.casefold(),
        lambda action: name.casefold() in bare(action).split("|"),
        lambda action: re.search(rf"[|_ .:-]{re.escape(name.casefold())}$", bare(action)),
    ]
    found = next((matches for test in tests if (matches := list(filter(test, own)))), [])
    if len(found) == 1:
        return found[0]
    if not own:
        raise FootfallError(f'"{rig.name}" has no actions, so none is named "{name}". Choose a rig that is animated.')
    listed = ", ".join(f'"{action.name}"' for action in found or own)
    cause = "several actions" if found else "no action"
    raise FootfallError(f'"{rig.name}" has {cause} named "{name}". Choose one of {listed}.')


def animates(action: Any, rig: Any) -> bool:
    keyed = {split_bone_path(fcurve.data_path)[0] for fcurve in compat.fcurves(action, rig)} - {""}
    return len(keyed.intersection(rig.pose.bones.keys())) > len(keyed) / 2
