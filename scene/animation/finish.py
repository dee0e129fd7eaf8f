"""The one way from any source into a finished action, by the scene's finish settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np

from ...engine.animation.direction import Direction
from ...engine.animation.finish import Finished, Finishing, finish
from ...engine.core.arrays import Array
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note, Step, call
from ...engine.fit.following import Departures
from ...engine.gait.contacts import find_contacts
from ...engine.gait.cyclic import period
from ...engine.gait.naming import Gait, foot_names
from ...engine.rig.model import Motion
from ..common import actions
from ..common.playback import announce_changes
from ..properties import settings
from ..rig.controls import motion_curves
from ..rig.rigs import check_reading, read_body
from ..rig.sampling import sample_motion
from . import direction_store
from .contacts import edited_stance, gait_of, store_contacts
from .dense_curves import action_frames, dense_curves, sample_curves
from .directing import director_of, rewrite
from .direction_store import Undirected, direction_of
from .key_reduction import Precision, fewer_keys
from .paths import path_points

_SOURCE = "footfall_source"
_OBJECT_CHANNELS = ("location", "rotation_", "scale", "delta_")


@dataclass(frozen=True)
class _Unfinished:
    """A motion to finish, from the scene's `first_frame` on; `travel` and `stance` are as in `bake_motion`.

    `curves` gave the motion, if any did. What finishing does not touch is kept from them, and so are their poses on
    the frames `posed`; with `rewrite` they show it only under some direction. `earlier` is a direction that it has had.
    """

    motion: Motion
    curves: list[Curve]
    first_frame: int
    travel: Array | None = None
    stance: Array | None = None
    wants_secondary: bool = False
    earlier: Direction = field(default_factory=Direction)
    posed: Sequence[float] = ()
    rewrite: bool = False


def bake_motion(
    scene: Any,
    rig: Any,
    motion: Motion,
    name: str,
    first_frame: int = 1,
    travel: Array | None = None,
    stance: Array | None = None,
    fitted: bool = False,
) -> Job[Any]:
    """Finish a motion of the rig's own body and make it the rig's active action, from `first_frame` on.

    `travel` (T,) is the distance covered in body lengths, as measured from footage. `stance` (T, L) gives the
    contacts where they are known already. A motion `fitted` to footage gets secondary motion by default.
    """
    source = _Unfinished(motion, [], first_frame, travel, stance, wants_secondary=fitted)
    return (yield from _bake(scene, rig, source, name, _options(scene, first_frame)))


def bake_curves(
    scene: Any,
    rig: Any,
    curves: list[Curve],
    name: str,
    travel: Array | None = None,
    fitted: bool = False,
    posed: Sequence[float] = (),
    departures: Departures | None = None,
) -> Job[Any]:
    """Finish dense curves, on the spot, on the animator's own channels, and make them the rig's active action.

    With all finishing off, and for a rig in which no body is found, they are written exactly as they are.
    Reducing keys does not change the poses on the frames `posed`. A fit's `departures` are added first.
    """
    frames = np.arange(round(min(c.frames[0] for c in curves)), round(max(c.frames[-1] for c in curves)) + 1)
    options = _options(scene, int(frames[0]))
    needed = options.foot_lock or options.loop or options.path is not None or not options.in_place
    needed = needed or departures is not None or not direction_of(scene, fitted).is_neutral
    if needed or settings(scene).finish.reduce:
        try:
            read_body(rig)
        except FootfallError as error:
            if needed:
                yield Note(f"The action was not finished. {error}")
        else:
            motion = yield from sample_curves(scene, rig, curves, frames)
            source = _Unfinished(motion, curves, int(frames[0]), travel, wants_secondary=fitted, posed=posed)
            if departures:
                source = replace(source, motion=departures.added_to(motion), rewrite=True)
            return (yield from _bake(scene, rig, source, name, replace(options, take_out_travel=False)))
    yield from announce_changes(rig)
    yield Step(1.0, "Writing the action")
    return actions.bake(rig, name, curves)


def finish_action(scene: Any, rig: Any, action: Any = None, loop: bool = False, secondary: bool = False) -> Job[Any]:
    """A new, finished action from any action of the rig, by default its active one. `loop` makes it a loop.

    Finishing an unedited result again starts from its original, so that settings can be tried one after another.
    `secondary` adds secondary motion, which fitted motion has anyway.
    """
    suffix, action = " Loop" if loop else " Finished", action or _playing(rig)
    stored = direction_store.undirected_of(action)
    secondary = secondary or bool(stored and stored.wants_secondary)
    original = bpy.data.actions.get(action.get(_SOURCE, ""))
    again = original and actions.is_untouched_bake(action, rig, original.name + suffix)
    if again and not (loop and action.footfall_contacts.edited):
        action = original
    frames = action_frames(action, rig)
    options = _options(scene, int(frames[0]))
    options = replace(options, loop=loop, path=None if loop else options.path)
    stance = edited_stance(action, foot_names(read_body(rig).anatomy.legs), frames)
    curves = yield from dense_curves(action, rig, frames)
    curves, source = [replace(curve, cyclic=action.use_cyclic) for curve in curves], action.name
    motion, earlier = _undirected(rig, action, frames)
    given = _Unfinished(
        motion or (yield from sample_motion(scene, rig, frames, action)),
        curves,
        int(frames[0]),
        stance=stance,
        wants_secondary=secondary,
        earlier=earlier,
        rewrite=motion is not None,
    )
    finished = yield from _bake(scene, rig, given, source + suffix, options)
    finished[_SOURCE] = source
    return finished


def direct_action(scene: Any, rig: Any, action: Any = None, secondary: bool = False) -> Job[Any]:
    """Give an action of the rig, by default its active one, the scene's direction; `secondary` adds secondary motion.

    An unedited bake is written anew in place. Any other action stays as it is, and a finished copy is returned.
    """
    action = action or _playing(rig)
    stored = direction_store.undirected_of(action)
    if not stored or direction_store.problem(rig, read_body(rig), action) or secondary > stored.wants_secondary:
        return (yield from finish_action(scene, rig, action, secondary=secondary))
    return (yield from rewrite(scene, rig, action))


def find_action_contacts(scene: Any, rig: Any, action: Any = None) -> Job[Gait]:
    """Find the contacts of an action of the rig, by default its active one, and keep them with it."""
    action, body = action or _playing(rig), read_body(rig)
    if not body.anatomy.legs:
        raise FootfallError(f'"{rig.name}" has no legs, so it has no contacts. Assign its legs under Anatomy.')
    frames = action_frames(action, rig)
    motion = yield from sample_motion(scene, rig, frames, action)
    stance = yield from call(find_contacts, body=body, motion=motion)
    store_contacts(action, foot_names(body.anatomy.legs), stance, int(frames[0]), period(body, motion))
    return gait_of(scene, action)


def _playing(rig: Any) -> Any:
    if not (action := actions.active_action(rig)):
        raise FootfallError(f'"{rig.name}" plays no action. Bake or choose one first.')
    return action


def _undirected(rig: Any, action: Any, frames: Array) -> tuple[Motion | None, Direction]:
    """The motion that an unedited bake had before its direction, else None; and the direction that is left in it."""
    applied = direction_store.applied_direction(action)
    if not action.footfall_direction.stored or direction_store.problem(rig, read_body(rig), action):
        return None, applied
    director = director_of(rig, action)
    if not np.array_equal(director.frames, frames):
        return None, applied
    earlier = director.undirected.earlier
    left = replace(earlier, stride_length=applied.stride_length) if director.planted.on_path else earlier
    return director.motion(earlier), left


def _options(scene: Any, first_frame: int) -> Finishing:
    chosen = settings(scene).finish
    return Finishing(
        foot_lock=chosen.foot_lock,
        in_place=chosen.in_place,
        path=path_points(chosen.path) if chosen.path else None,
        loop=chosen.loop,
        loop_at=float(chosen.loop_frame - first_frame) if chosen.loop_from == "CHOSEN" else None,
        symmetric=chosen.symmetric,
    )


def _bake(scene: Any, rig: Any, source: _Unfinished, name: str, options: Finishing) -> Job[Any]:
    actions.require_editable(rig)
    yield from check_reading(rig)
    yield from announce_changes(rig)
    motion, own, first_frame, stance = source.motion, source.curves, source.first_frame, source.stance
    direction = direction_of(scene, source.wants_secondary)
    options = replace(options, direction=direction.after(source.earlier))
    chosen, body = settings(scene).finish, read_body(rig)
    feet, frames = foot_names(body.anatomy.legs), first_frame + np.arange(len(motion))
    edited = _earlier_edits(rig, name, feet, frames)
    if edited is not None:
        stance = edited
        yield Note("The contacts that you edited were used. Find Contacts discards them")
    measured = source.travel if chosen.speed_from == "FOOTAGE" else None
    done = yield from call(finish, body=body, motion=motion, options=options, stance=stance, measured=measured)
    for note in done.notes:
        yield Note(note)

    frames = first_frame + np.arange(len(done.motion))
    curves, others, posed = own, _others(own, [], done, frames), source.posed
    if done.changed or source.rewrite or not own:
        curves = yield from motion_curves(scene, rig, done.motion, frames, chosen.reduce)
        others, posed = _others(own, curves, done, frames), ()
        if lost := _lost_scale(own, curves):
            yield Note(f'Finishing dropped the scale keys of "{lost}". Without foot lock, travel and loop they stay')
        curves = [replace(curve, cyclic=done.cyclic) for curve in curves + others]
    if chosen.reduce:
        precision = Precision(chosen.tolerance / 100, done.stance, posed)
        curves = yield from fewer_keys(scene, rig, body, curves, frames, precision)
    yield Step(1.0, "Writing the action")
    action = actions.bake(rig, name, curves)
    store_contacts(
        action, feet, done.stance, first_frame, period(body, done.motion), edited is not None and not options.loop
    )
    cyclic, kept = done.cyclic and curves[0].cyclic, tuple(dict.fromkeys(curve.path for curve in others))
    undirected = Undirected(done.planted, first_frame, cyclic, source.wants_secondary, source.earlier, kept)
    direction_store.keep(scene, action, undirected)
    direction_store.note_written(scene, action, actions.curves_digest(action, rig), direction)
    if cyclic:
        action.use_frame_range, action.use_cyclic = True, True
        action.frame_start, action.frame_end = frames[0], frames[-1]
    scene.frame_end = max(scene.frame_end, int(frames[-1]))
    if options.loop and done.cyclic and chosen.asset:
        _mark_as_asset(scene, action)
    return action


def _earlier_edits(rig: Any, name: str, feet: list[str], frames: Array) -> Array | None:
    """Contacts that the user edited on the bake that this one follows."""
    bakes = [action for action in bpy.data.actions if actions.bake_name(action) == name]
    playing = [action for action in bakes if actions.active_action(rig) == action]
    return edited_stance((playing or bakes)[-1], feet, frames) if bakes else None


def _lost_scale(own: list[Curve], written: list[Curve]) -> str:
    """The first bone whose animated scale the written curves replace, or ""."""
    taken = {curve.path for curve in written if curve.path.endswith(".scale")}
    return next((curve.group for curve in own if curve.path in taken and np.ptp(curve.values) > 0.01), "")


def _others(own: list[Curve], written: list[Curve], done: Finished, frames: Array) -> list[Curve]:
    """The animator's curves on channels that the body's motion does not set (a face, a custom property), retimed."""
    taken = {(curve.path, curve.index) for curve in written}
    # The object's own motion has gone into the bones.
    kept = [c for c in own if (c.path, c.index) not in taken and not c.path.startswith(_OBJECT_CHANNELS)]
    if np.array_equal(done.origins, np.arange(len(frames))):
        return kept
    retimed = []
    for curve in kept:
        at = frames[0] + done.origins
        values = np.interp(np.rint(at) if curve.interpolation == "CONSTANT" else at, curve.frames, curve.values)
        if done.cyclic and curve.interpolation == "CONSTANT":
            values[-1] = values[0]
        elif done.cyclic:
            values -= np.linspace(0, values[-1] - values[0], len(values))
        retimed.append(replace(curve, frames=frames, values=values, handles=None))
    return retimed


def _mark_as_asset(scene: Any, action: Any) -> None:
    action.asset_mark()
    gait = gait_of(scene, action)
    action.asset_data.description = "One seamless stride"
    for tag in ("loop", *([gait.name] if gait.name != "unknown" else [])):
        action.asset_data.tags.new(tag)
