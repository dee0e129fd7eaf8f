"""A gait set as actions of the rig."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Step, call, noting_once
from ...engine.export.gait_set import SetLoop, SetOptions, make_gait_loops
from ...engine.export.root_motion import footfalls
from ...engine.gait.naming import foot_names
from ...engine.rig.names import name_words
from ..animation.contacts import edited_stance, store_contacts
from ..animation.dense_curves import action_frames
from ..common import actions
from ..common.playback import announce_changes
from ..common.viewport import show_range
from ..properties import settings
from ..rig.controls import motion_curves
from ..rig.own_actions import rig_actions
from ..rig.rigs import check_reading, read_body
from ..rig.sampling import sample_motion
from .pace import SPEED, state_pace

_GAIT_NAMES = ("walk", "pace", "trot", "canter", "gallop", "bound", "jog", "run", "sprint")


@dataclass(frozen=True)
class _Member:
    name: str
    loop: SetLoop
    curves: list[Curve]


def make_gait_set(scene: Any, rig: Any, sources: Sequence[Any] | None = None) -> Job[list[Any]]:
    """Loops for a blend tree from actions of the rig, by default those listed in the panel or else its active one.

    Returns the new actions, of which the rig then plays the first.
    """
    actions.require_editable(rig)
    listed = [source.action for source in settings(scene).gait_set.sources if source.action]
    sources = list(dict.fromkeys(sources or listed or filter(None, [actions.active_action(rig)])))
    if not sources:
        raise FootfallError(f'"{rig.name}" plays no action. Bake one, or list the actions for the set.')
    members = yield from noting_once(_members(scene, rig, sources))
    yield from announce_changes(rig)
    yield Step(1.0, "Writing the actions")
    made = [_write(rig, member) for member in members]
    actions.play(rig, made[0])
    show_range(scene, made[0])
    return made


def set_actions(rig: Any) -> list[Any]:
    """The rig's actions that a gait set has made."""
    return [action for action in rig_actions(rig) if SPEED in action]


def _members(scene: Any, rig: Any, sources: list[Any]) -> Job[list[_Member]]:
    chosen, body = settings(scene).gait_set, read_body(rig)
    rate = math.radians(chosen.turn_rate) or None
    options = SetOptions(chosen.slower, chosen.faster, rate if chosen.turns else 0.0, chosen.other_lead)
    members, titles = [], list[str]()
    yield from check_reading(rig)
    for source in sources:
        frames = action_frames(source, rig)
        motion = yield from sample_motion(scene, rig, frames, source)
        stance = edited_stance(source, foot_names(body.anatomy.legs), frames)
        made = yield from call(
            make_gait_loops, body=body, motion=motion, options=options, stance=stance, name=source.name
        )
        named = [
            word for word in name_words([source.name])[0] if word in _GAIT_NAMES
        ]  # the animator's word comes first
        titles.append([*named, made.gait][0].replace("unknown", "gait").title())
        title = titles[-1] + (f" {count}" if (count := titles.count(titles[-1])) > 1 else "")
        for loop in made.loops:
            curves = yield from motion_curves(scene, rig, loop.motion, 1 + np.arange(len(loop.motion)))
            members.append(_Member(f"{title} {loop.label}", loop, [replace(each, cyclic=True) for each in curves]))
    return members


def _write(rig: Any, member: _Member) -> Any:
    loop, body, fps = member.loop, read_body(rig), member.loop.motion.fps
    action = actions.bake(rig, member.name, member.curves)
    action.use_fake_user = action.use_frame_range = action.use_cyclic = True
    action.frame_start, action.frame_end = 1, len(loop.motion)
    store_contacts(action, foot_names(body.anatomy.legs), loop.stance, 1, len(loop.motion) - 1)
    state_pace(action, loop.pace, fps)
    for footfall in footfalls(body, loop.stance, fps, loops=True):
        action.pose_markers.new(footfall.foot).frame = 1 + round(footfall.down * fps)
    actions.mark_unedited(action, rig)
    return action
