"""A gait set as actions of the rig."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Step, call, noting_once
from ...engine.export.gait_set import SetLoop, SetOptions, make_set_loops
from ...engine.export.root_motion import footfalls
from ...engine.gait.naming import foot_names
from ...engine.rig.names import name_words
from ..animation.contacts import store_contacts
from ..common import actions
from ..common.playback import announce_changes
from ..common.viewport import show_range
from ..properties import settings
from ..properties.gait_set import listed_sources
from ..rig.controls import motion_curves
from ..rig.own_actions import rig_actions
from ..rig.rigs import check_reading, read_body
from .gait_sources import read_gaits
from .pace import KEYS_A_FRAME, SPEED, state_pace

_GAIT = "footfall_gait"
_GAIT_NAMES = ("walk", "pace", "trot", "canter", "gallop", "bound", "jog", "run", "sprint")


@dataclass(frozen=True)
class _Member:
    title: str  # of its gait
    loop: SetLoop
    curves: list[Curve]


def make_gait_set(scene: Any, rig: Any, sources: Sequence[Any] | None = None) -> Job[list[Any]]:
    """Loops for a blend tree from `sources`: actions of the rig, and paths of clips or of .bvh or .amc files.

    By default those listed in the panel, or else its active action. Returns the new actions, of which the rig then
    plays the first.
    """
    actions.require_editable(rig)
    if isinstance(sources, str | os.PathLike | bpy.types.Action):
        sources = [sources]
    sources = list(dict.fromkeys(sources or listed_sources(scene) or filter(None, [actions.active_action(rig)])))
    if not sources:
        raise FootfallError(f'"{rig.name}" plays no action. Bake one, or list clips or actions for the set.')
    if not read_body(rig).anatomy.legs:
        raise FootfallError(f'"{rig.name}" has no legs, so it has no gait set. Assign its legs under Anatomy.')
    members = yield from noting_once(_members(scene, rig, sources))
    yield from announce_changes(rig)
    yield Step(1.0, "Writing the actions")
    made = [_write(rig, member) for member in members]
    actions.play(rig, made[0])
    _remove_dropped(rig, {member.title for member in members}, [*made, *sources])
    show_range(scene, made[0])
    return made


def set_actions(rig: Any) -> list[Any]:
    """The rig's actions that a gait set has made."""
    return [action for action in rig_actions(rig) if SPEED in action]


def _members(scene: Any, rig: Any, sources: list[Any]) -> Job[list[_Member]]:
    chosen, body = settings(scene).gait_set, read_body(rig)
    rate = math.radians(chosen.turn_rate) or None
    options = SetOptions(chosen.slower, chosen.faster, rate if chosen.turns else 0.0, chosen.other_lead)
    yield from check_reading(rig)
    gaits = yield from read_gaits(scene, rig, sources)
    made = yield from call(make_set_loops, body=body, gaits=gaits, options=options)
    titles = [_title(gait.name, loops.gait) for gait, loops in zip(gaits, made, strict=True)]
    members, count = list[_Member](), sum(len(each.loops) for each in made)
    for index, title in enumerate(titles):
        earlier = titles[:index].count(title)
        for loop in made[index].loops:
            yield Step(len(members) / count, "Keying the loops")
            frames = np.linspace(1, len(loop.stance), len(loop.motion))
            curves = yield from motion_curves(scene, rig, loop.motion, frames)
            curves = [replace(curve, cyclic=True) for curve in curves]
            members.append(_Member(f"{title} {earlier + 1}" if earlier else title, loop, curves))
    return members


def _title(source: str, found: str) -> str:
    """The animator's word for the gait, in the name of its `source`, comes before the one `found` from footfalls."""
    named = (word for word in name_words([source])[0] if word in _GAIT_NAMES)
    return next(named, found).replace("unknown", "gait").title()


def _remove_dropped(rig: Any, titles: set[str], kept: list[Any]) -> None:
    """Unedited loops that these gaits no longer have, such as turns that were switched off, would be exported still."""
    earlier = [action for action in set_actions(rig) if action not in kept and action.get(_GAIT) in titles]
    bpy.data.batch_remove([action for action in earlier if actions.is_untouched_bake(action, rig, action.name)])


def _write(rig: Any, member: _Member) -> Any:
    loop, body, fps = member.loop, read_body(rig), member.loop.motion.fps / member.loop.keys_a_frame
    action = actions.bake(rig, f"{member.title} {loop.label}", member.curves)
    action.use_fake_user = action.use_frame_range = action.use_cyclic = True
    action.frame_start, action.frame_end = 1, len(loop.stance)
    store_contacts(action, foot_names(body.anatomy.legs), loop.stance, 1, len(loop.stance) - 1)
    state_pace(action, loop.pace, fps)
    action[_GAIT], action[KEYS_A_FRAME] = member.title, loop.keys_a_frame
    for footfall in footfalls(body, loop.stance, fps, loops=True):
        action.pose_markers.new(footfall.foot).frame = 1 + round(footfall.down * fps)
    actions.mark_unedited(action, rig)
    return action
