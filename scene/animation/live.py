"""The rig follows a slider as it moves.

Each move writes a draft: a key on every frame, on the controls that can be solved without evaluating the rig. Once the
slider has rested, the final keys are written in the background.
"""

import time
from dataclasses import dataclass
from typing import Any

import bpy

from ...engine.animation.main_controls import MainControls, find_main_controls
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.rig.bindings import Plan
from ...engine.rig.constraints import ControlRig
from ...engine.rig.goals import bone_moves, plan_for, travel_above
from ...engine.rig.kinematics import rest_motion
from ...engine.rig.mechanism import Mechanism
from ...engine.rig.model import Motion
from ..common import actions, compat
from ..common.running import Running
from ..properties import settings
from ..rig.armature import read_armature
from ..rig.constraints import read_control_rig
from ..rig.controls import channel_values
from .directing import Director, director_of, replace_keys, rewrite

_LABEL = "Writing keys"


@dataclass(frozen=True)
class LiveTuning:
    rest_seconds: float = 0.5  # a slider that has not moved for so long is let go, and the final keys are written
    tick_seconds: float = 0.03  # between slices of that work, so that Blender can redraw
    drag_seconds: float = 5.0  # moves that are further apart read the rig again, since it may have changed
    longest_draft: int = 600  # frames; a longer action would hold the slider up, so it waits for its final keys


TUNING = LiveTuning()


@dataclass
class _Drag:
    """What is read once for all the moves of a slider. It holds no Blender data, which undo would invalidate."""

    names: tuple[str, str, str]  # of the scene, the rig and the action
    stored: str
    director: Director
    controls: ControlRig
    plan: Plan
    main: MainControls | None
    moved_at: float = 0.0
    started: float = 0.0  # the `moved_at` of the last move whose final keys were begun


_drags: list[_Drag] = []  # at most one


def slider_moved(scene: Any, rig: Any, action: Any) -> None:
    """Called by Blender, so a failure is not raised but left on the action, for the panel to show."""
    if Running.current and Running.current.label == _LABEL:
        Running.current.close("a slider moved")
    if Running.current or action.library:
        return
    try:
        drag = _drag(scene, rig, action)
        if drag.director.planted.count <= TUNING.longest_draft:
            direction = drag.director.direction(scene)
            replace_keys(scene, rig, action, _draft(rig, action, drag, drag.director.motion(direction)), direction)
        action.footfall_direction.draft = True
    except FootfallError as error:
        action.footfall_direction.problem = str(error)
        return
    drag.moved_at = time.monotonic()
    if not bpy.app.background and not bpy.app.timers.is_registered(_after_rest):
        bpy.app.timers.register(_after_rest, first_interval=TUNING.rest_seconds)


def _drag(scene: Any, rig: Any, action: Any) -> _Drag:
    names, own = (scene.name, rig.name, action.name), action.footfall_direction
    for drag in _drags:
        recent = time.monotonic() - drag.moved_at < TUNING.drag_seconds
        if (
            recent
            and (drag.names, drag.stored) == (names, own.stored)
            and own.digest == actions.curves_digest(action, rig)
        ):
            return drag
    director = director_of(rig, action)
    controls = read_control_rig(rig, read_armature(rig), rig)
    # Every bone that direction may turn is planned for, whether or not it turns now.
    motion = rest_motion(director.body.skeleton)
    motion.rotations[:, director.planted.bones] = 0.5
    plan = plan_for(controls, director.body, motion)
    main = find_main_controls(controls, plan, director.body) if settings(scene).finish.reduce else None
    _drags[:] = [_Drag(names, own.stored, director, controls, main.plan if main else plan, main)]
    return _drags[0]


def _draft(rig: Any, action: Any, drag: _Drag, motion: Motion) -> list[Curve]:
    armature, body, frames = drag.controls.armature, drag.director.body, drag.director.frames
    root = armature.names.index(body.skeleton.names[body.anatomy.root])
    moves = travel_above(drag.controls, bone_moves(armature, motion, body), root)
    mechanism = Mechanism(drag.controls, drag.plan, drag.main.moves(moves) if drag.main else moves)
    for _ in mechanism.advance():
        pass
    keyed, curves = {fcurve.data_path for fcurve in compat.fcurves(action, rig)}, []
    for control in mechanism.turns:
        bone = rig.pose.bones[armature.names[control]]
        for channel, values in list(channel_values(bone, mechanism, control).items())[:2]:
            path = actions.bone_path(bone.name, channel)
            if path in keyed or abs(values - getattr(bone, channel)[:]).max() > 1e-5:
                at, cyclic = frames[: len(values)], drag.director.undirected.cyclic
                curves += [Curve(path, index, bone.name, at, own, cyclic=cyclic) for index, own in enumerate(values.T)]
    return curves


def _after_rest() -> float | None:
    """A timer: waits for the slider to rest, then drives the job that writes the final keys."""
    if not _drags or not hasattr(bpy.types.Scene, "footfall"):
        return None
    if time.monotonic() - _drags[0].moved_at < TUNING.rest_seconds:
        return TUNING.tick_seconds
    held = (bpy.data.scenes, bpy.data.objects, bpy.data.actions)
    scene, rig, action = (own.get(name) for own, name in zip(held, _drags[0].names, strict=True))
    running = Running.current
    if not (scene and rig and action and action.footfall_direction.draft) or (running and running.label != _LABEL):
        if running and running.label == _LABEL:
            running.close("the action is gone")
        return None
    if not running and _drags[0].started == _drags[0].moved_at:  # stopped by undo, or by the Stop button
        return None
    _drags[0].started = _drags[0].moved_at
    try:
        running = running or Running(rewrite(scene, rig, action), _LABEL)
        if done := running.advance():
            action.footfall_direction.notes = ". ".join(note.rstrip(".") for note in running.notes)
    except FootfallError as error:
        action.footfall_direction.problem, done = str(error), True
    manager: Any = bpy.context.window_manager
    for window in manager.windows if done else ():
        for area in window.screen.areas:
            area.tag_redraw()
    return None if done else TUNING.tick_seconds
