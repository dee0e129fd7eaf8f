"""The library in a scene: actions into it, questions to it, and its answers onto the rig."""

import os
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...engine.core.errors import FootfallError, refuse
from ...engine.core.files import PathLike
from ...engine.core.jobs import Job, Note, call
from ...engine.fit.model import part_names
from ...engine.io.take import FEET, Reading, Take
from ...engine.library import roles, store, tasks
from ...engine.library.lifting import Reconstruction
from ...engine.library.observations import observations_of
from ...engine.library.posing import pose_body
from ...engine.library.recognition import Recognition
from ...engine.library.takes import anchors, take_of
from ...engine.rig.kinematics import sample
from ..animation.contacts import gait_of
from ..animation.finish import bake_motion
from ..common import compat
from ..common.actions import active_action
from ..common.document import scene_fps
from ..footage.current import footage_of
from ..footage.tracking_markers import tracks_of
from ..properties import library as library_settings
from ..properties import rig_problem, settings
from ..rig.retarget import apply_motion
from ..rig.rig_files import find_action, import_rig, rig_actions
from ..rig.rigs import read_body
from ..rig.sampling import curve_values, sample_motion
from . import library_marks, library_preview

_MOST_HITS = 200
_LONGEST_ACTION = 20000


def reading_of(scene: Any) -> Reading:
    own = settings(scene).library.reading
    units, up = (None if choice == "AUTO" else choice for choice in (own.units, own.up))
    return Reading(units, up, own.fps or None, roles.parse(own.roles.split(",")))


def open_library(scene: Any, path: PathLike | None = None) -> Job[tasks.Contents]:
    """Make `path` the scene's library and list its clips. A file that is missing is made by the first clip added."""
    chosen = os.fspath(path) if path else library_settings.location(scene)
    absolute = os.path.abspath(bpy.path.abspath(chosen))
    held = (yield from call(tasks.contents, path=absolute)) if os.path.exists(absolute) else tasks.Contents([])
    if path:
        settings(scene).library.path = chosen
    return _listed(scene, held)


def _noted(notes: list[str]) -> Job[None]:
    for note in notes:
        yield Note(note)


def _listed(scene: Any, held: tasks.Contents) -> tasks.Contents:
    own = settings(scene).library
    own.clips.clear()
    own.hits.clear()
    for clip in held.clips:
        item = own.clips.add()
        item.name, item.subject, item.gait = clip.name, clip.subject, clip.gait
        parts = ", ".join(f"{role.replace('_', ' ')} {name}" for role, name in clip.roles.items())
        axes = f", {clip.units}, {clip.up} up" if clip.units else ""
        item.details = f"{clip.speed:.2f} m/s, {clip.seconds:.1f} s\n{clip.fps:g} fps{axes}\n{parts}"
    own.active_clip, own.answer = max(0, min(own.active_clip, len(own.clips) - 1)), ""
    return held


def add_files(
    scene: Any, paths: list[str], subject: str = "", gait: str = "", speed: float | None = None
) -> Job[tasks.Contents]:
    """Add mocap files, or the clips that an index lists. Labels default to the folder's name and the file's."""
    files, reading = [Path(os.path.abspath(bpy.path.abspath(path))) for path in paths], reading_of(scene)
    entries = [
        store.Entry(str(file), subject or file.parent.name, gait or store.gait_in(file.stem), speed, reading)
        for file in files
    ]
    held = yield from call(tasks.add_files, path=library_settings.location(scene), entries=entries)
    yield from _noted(held.notes)
    return _listed(scene, held)


def add_actions(
    scene: Any, rig: Any, actions: list[Any], subject: str = "", gait: str = "", speed: float | None = None
) -> Job[tasks.Contents]:
    """Add actions of a rig. Labels default to the rig's name and the action's. Of several, mere poses are skipped."""
    clips = []
    for action in actions:
        if len(actions) > 1 and np.ptp(action.frame_range[:]) < 3:
            continue
        take = yield from read_action(scene, rig, action, reading_of(scene).roles)
        clips.append(store.make_clip(action.name, subject or rig.name, gait or _gait_name(scene, action), speed, take))
    if not clips:
        raise FootfallError(f'"{rig.name}" has no action with motion in it. Bake or animate one first.')
    held = yield from call(tasks.add, path=library_settings.location(scene), entries=[], clips=clips)
    yield from _noted(held.notes)
    return _listed(scene, held)


def _gait_name(scene: Any, action: Any) -> str:
    """The gait that the action's name mentions, else the one that its contacts show, else its name."""
    named = store.gait_in(action.name)
    shown = gait_of(scene, action).name if named == action.name and action.footfall_contacts.feet else "unknown"
    return named if shown == "unknown" or named.islower() else shown


def remove_clips(scene: Any, names: list[str]) -> Job[tasks.Contents]:
    return _listed(scene, (yield from call(tasks.remove, path=library_settings.location(scene), names=names)))


def read_action(scene: Any, rig: Any, action: Any, chosen: dict[str, str] | None = None) -> Job[Take]:
    """Sampled evenly from its first key to its last, which need not lie on whole frames, so that a loop stays one."""
    first, last = action.frame_range
    if last - first > _LONGEST_ACTION:
        raise FootfallError(f'"{action.name}" is over {_LONGEST_ACTION} frames long. Give it a shorter frame range.')
    steps = max(1, round(last - first))
    motion = yield from sample_motion(scene, rig, np.linspace(first, last, steps + 1), action)
    fps = scene_fps(scene) * steps / max(last - first, 1)
    return take_of(read_body(rig), replace(motion, fps=fps), f'The action "{action.name}"', chosen)


def read_rig_file(scene: Any, path: str, name: str | None, reading: Reading) -> Job[tuple[str, Take]]:
    """The name and take of an action in a rig file, which is imported into `scene`."""
    rig = import_rig(scene, path, retime=True)
    action = find_action(rig, name) if name else active_action(rig)
    if not action:
        known = roles.listed([found.name for found in rig_actions(rig)]) or "none"
        raise FootfallError(f"{path}: has no active action. Name one (it has {known}).")
    return f"{Path(path).stem} {action.name}", (yield from read_action(scene, rig, action, reading.roles))


def read_query(scene: Any) -> Job[tuple[str, tasks.Query]]:
    """The name and motion of what the panel asks about."""
    own, reading, footage = settings(scene).library, reading_of(scene), footage_of(scene)
    refuse(library_settings.query_problem(scene))
    if own.source == "ACTION":
        action = library_settings.action_of(scene)
        return action.name, tasks.Query((yield from read_action(scene, settings(scene).rig, action, reading.roles)))
    if own.source == "FILE":
        name = Path(own.file).stem
        query = yield from call(tasks.read_query, path=bpy.path.abspath(own.file), reading=reading)
        yield from _noted(query.notes)
        if query.observations and footage and not reading.fps:
            query = replace(query, observations=replace(query.observations, fps=footage.fps))
    else:
        name, chosen = Path(footage.path).stem if footage else "Tracks", {}
        if own.source == "MARKS":
            source, tracks = "The marks", (yield from library_marks.follow_marks(scene))
        elif own.source == "MARKERS":
            name, source, tracks, chosen = own.markers.name, own.markers.name, tracks_of(own.markers), reading.roles
        else:
            source, (tracks, chosen) = "The fit", _fitted(scene)
        query = tasks.Query(observations=observations_of(tracks, source, scene_fps(scene), chosen))
    if query.observations and (own.second or own.cameras):
        files = {"tracks": bpy.path.abspath(own.second), "cameras": bpy.path.abspath(own.cameras)}
        query = yield from call(tasks.with_second_camera, query=query, reading=reading, **files)
    return name, query


def _fitted(scene: Any) -> tuple[Any, dict[str, str]]:
    from ..fit.fit import fitted_tracks

    tracks, rig = fitted_tracks(scene), settings(scene).fit.fitted_rig
    if tracks is None or rig is None:
        raise FootfallError("There is no fit on this footage. Press Auto-Pose or Track in the Fit panel first.")
    body = read_body(rig)
    tips = {limb.bones[-1]: name for name, limb in zip(part_names(body.anatomy)[2:], body.anatomy.limbs, strict=True)}
    names = {role: tips[bone] for role, (bone, _) in anchors(body).items() if role in FEET}
    if body.anatomy.head >= 0:
        names["head"] = body.skeleton.names[body.anatomy.head]
    names = {role: name for role, name in names.items() if name in tracks.names}
    columns = [tracks.names.index(name) for name in names.values()]
    own = replace(
        tracks, names=tuple(names), points=tracks.points[:, columns], confidence=tracks.confidence[:, columns]
    )
    return own, {role: role for role in names}


def recognize(scene: Any) -> Job[Recognition]:
    _, query = yield from read_query(scene)
    found = yield from call(tasks.recognize, path=library_settings.location(scene), query=query)
    frame, lines = 1 + (query.observations.first if query.observations else 0), []
    for gait, run in groupby(found.per_frame):
        count = len(list(run))
        lines.append(f"{frame} to {frame + count - 1}: {gait or 'unknown'}")
        frame += count
    answer = f"{(found.gait or 'Unknown').capitalize()}, on {found.confidence:.0%} of the frames"
    settings(scene).library.answer = "\n".join([answer, *(lines[:6] if len(lines) > 1 else [])])
    return found


def search(scene: Any) -> Job[list[tasks.FoundClip]]:
    """Search for the query's middle stride, or for the frames of the scene's preview range if that is on."""
    own, (_, query) = settings(scene).library, (yield from read_query(scene))
    start = query.observations.first if query.observations else 0
    if own.source == "ACTION":
        start = round(library_settings.action_of(scene).frame_range[0]) - 1
    frames = (scene.frame_preview_start - start, scene.frame_preview_end - start) if scene.use_preview_range else None
    path, feature = library_settings.location(scene), own.feature.lower()
    hits = yield from call(tasks.find, path=path, query=query, frames=frames, logical=own.logical, feature=feature)
    own.hits.clear()
    for hit in hits[:_MOST_HITS]:
        item = own.hits.add()
        item.name, item.gait, item.first, item.last, item.distance = (
            hit.name,
            hit.gait,
            hit.first,
            hit.last,
            hit.distance,
        )
    own.active_hit = 0
    return hits


def use_stretch(scene: Any, name: str, first: int = 1, last: int | None = None, preview: bool = False) -> Job[Any]:
    """Put frames of a library clip on the rig, or show them as a stick figure."""
    take = yield from call(tasks.stretch, path=library_settings.location(scene), name=name, first=first, last=last)
    if preview:
        return library_preview.show(scene, take, name, scene.frame_start)
    return (yield from _deliver(scene, take, f"{name} {first}-{last}" if last else name))


def reconstruct(scene: Any) -> Job[Reconstruction]:
    name, query = yield from read_query(scene)
    path, method = library_settings.location(scene), settings(scene).library.method.lower()
    found = yield from call(tasks.reconstruct, path=path, query=query, method=method)
    yield from _noted(found.notes)
    yield from _deliver(scene, found.take, f"{name} in 3D", 1 + (query.observations.first if query.observations else 0))
    return found


def change_speed(scene: Any) -> Job[Any]:
    """The query's subject over the scene's frames, at the panel's speed, which may be keyframed."""
    own, (name, query) = settings(scene).library, (yield from read_query(scene))
    observed = library_settings.action_of(scene)
    frames, animated = np.arange(scene.frame_start, scene.frame_end + 1.0), scene.animation_data
    curves = compat.fcurves(animated.action, scene) if animated and animated.action else []
    keyed = [curve for curve in curves if curve.data_path == own.path_from_id("speed") and not curve.mute]
    speeds = np.maximum(curve_values(keyed[0], frames), 0) if keyed else np.full(len(frames), own.speed)
    fps = scene_fps(scene)
    change = tasks.SpeedChange(own.observed_speed or None, tuple(speeds), len(frames) / fps, own.style.lower(), fps)
    result = yield from call(tasks.change_speed, path=library_settings.location(scene), query=query, change=change)
    yield from _noted(result.notes)
    label = f"{name} at changing speed" if keyed else f"{name} at {own.speed:.3g}"
    made = yield from _deliver(scene, result.take, label, scene.frame_start)
    if own.source == "ACTION":  # so that the next change starts from the same motion, and not from this result
        own.action = observed
    return made


def _deliver(scene: Any, take: Take, name: str, first_frame: int = 1) -> Job[Any]:
    if rig_problem(scene):
        yield Note("No rig is chosen, so the result is shown as a stick figure.")
        return library_preview.show(scene, take, name, first_frame)
    return (yield from apply_take(scene, settings(scene).rig, take, name, first_frame))


def apply_take(scene: Any, rig: Any, take: Take, name: str, first_frame: int = 1) -> Job[Any]:
    """Make `take` the rig's active action: a skeleton by retargeting, markers by IK."""
    if take.body and take.motion:
        waiting = round(max(0, first_frame - 1) * take.fps / scene_fps(scene))
        motion = sample(take.motion, np.arange(-waiting, len(take)))
        return (yield from apply_motion(scene, rig, take.body, motion, name))
    motion = yield from call(pose_body, body=replace(read_body(rig), skin=None), take=take, fps=scene_fps(scene))
    return (yield from bake_motion(scene, rig, motion, name, first_frame))
