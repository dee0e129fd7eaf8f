"""Another body's gait onto the rig."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.errors import FootfallError, naming
from ...engine.core.files import PathLike
from ...engine.core.jobs import Job, Note, call
from ...engine.gait.naming import foot_names
from ...engine.io.skeletal import read_motion
from ...engine.retarget import mapping as mappings
from ...engine.retarget.transfer import Retargeted, retarget
from ...engine.rig.anatomy import find_body
from ...engine.rig.model import Body, Motion
from ..animation.contacts import edited_stance
from ..animation.dense_curves import action_frames, action_range
from ..animation.finish import bake_motion
from ..common import compat
from ..common.actions import active_action, key_array
from ..common.document import scene_fps, unit_length
from ..properties import settings
from .rigs import check_reading, read_body
from .sampling import sample_motion

_OFF_FRAME = 0.01  # frames: a key further from a whole one was made at another rate
_KEY_STEPS = (0.05, 6.0)  # frames between the keys of any real rate; wider ones are an animator's poses
_OFF_STEP = 0.05  # steps by which evenly spaced keys may be off, from rounding


@dataclass(frozen=True)
class Source:
    """A gait to retarget. `label` names the body in messages; `stance` (T, L) holds contacts that the user edited."""

    body: Body
    motion: Motion
    name: str
    label: str
    stance: Array | None = None
    unit: float = 1.0  # metres


def rig_source(scene: Any, rig: Any, action: Any = None) -> Job[Source]:
    """An action of a rig in the scene, by default the one that it plays."""
    action = action or active_action(rig)
    if not action:
        raise FootfallError(f'"{rig.name}" plays no action. Choose the action to retarget.')
    body, (first, last), whole = read_body(rig), action_range(action, rig), action_frames(action, rig)
    yield from check_reading(rig)
    frames, fps = _native_frames(action, rig, first, last), scene_fps(scene)
    motion = yield from sample_motion(scene, rig, frames, action)
    motion = replace(motion, fps=fps * (len(frames) - 1) / (last - first) if len(frames) > 1 else fps)
    stance = edited_stance(action, foot_names(body.anatomy.legs), whole)
    if stance is not None:
        stance = stance[np.clip(np.rint(frames).astype(int) - whole[0], 0, len(whole) - 1)]
    return Source(body, motion, action.name, rig.name, stance, unit_length(scene))


def _native_frames(action: Any, rig: Any, first: float, last: float) -> Array:
    """Every frame, or the evenly spaced keys of an action imported at another rate, which are exact."""
    keyed = (key_array(fcurve)[:, 0] for fcurve in compat.fcurves(action, rig))
    keys = max((at[(at > first - 1e-3) & (at < last + 1e-3)] for at in keyed), key=len)
    if len(keys) > 2 and np.abs(keys - np.rint(keys)).max() > _OFF_FRAME:
        step = float(np.diff(keys).min())
        if _KEY_STEPS[0] < step < _KEY_STEPS[1] and np.abs((np.diff(keys) / step + 0.5) % 1 - 0.5).max() < _OFF_STEP:
            return np.linspace(first, last, round((last - first) / step) + 1)
    return np.linspace(first, last, round(last - first) + 1)


def blend_fps(path: PathLike) -> float | None:
    """The frame rate of the first scene in a .blend; None for any other file, which has no scene to speak for it."""
    if Path(path).suffix.lower() != ".blend":
        return None
    scratch: Any = bpy.data.temp_data()
    with scratch as data:
        with data.libraries.load(str(Path(path).resolve()), link=True) as (found, wanted):
            wanted.scenes = found.scenes[:1]
        return scene_fps(wanted.scenes[0]) if wanted.scenes and wanted.scenes[0] else None


def file_source(path: PathLike) -> Job[Source]:
    """A BVH file, or an AMC file with its ASF."""
    motion = yield from call(read_motion, path=str(path))
    if len(motion) < 2:
        raise FootfallError(f"{path}: holds one pose and no motion. Choose a longer .bvh, or the .amc of an .asf.")
    with naming(path):
        body = find_body(motion.skeleton)
    return Source(body, replace(motion, skeleton=body.skeleton), Path(path).stem, Path(path).name)


def apply_source(
    scene: Any,
    rig: Any,
    source: Source,
    name: str,
    mapping: dict[str, str] | None = None,
    label: str = "",
    secondary: bool = False,
) -> Job[Any]:
    """Retarget and finish; the result is the rig's active action.

    Without a `mapping` the parts pair up by themselves. `label` names the rig in messages. `secondary` adds
    secondary motion.
    """
    moved = yield from retargeted(scene, rig, source, mapping, label)
    return (yield from bake_motion(scene, rig, moved.motion, name, stance=moved.stance, fitted=secondary))


def retargeted(
    scene: Any, rig: Any, source: Source, mapping: dict[str, str] | None = None, label: str = ""
) -> Job[Retargeted]:
    """The motion that `apply_source` bakes. The scene is not changed."""
    target, names = read_body(rig), (source.label, label or rig.name)
    theirs, ours = source.body.anatomy, target.anatomy
    mapping = mapping or mappings.automatic_mapping(theirs, ours, names)
    mappings.check_mapping(theirs, ours, mapping, names)
    moved = yield from call(
        retarget,
        source=replace(source.body, skin=None),
        motion=source.motion,
        target=target,
        mapping=mapping,
        fps=scene_fps(scene),
        similar_timing=settings(scene).retarget.similar_timing,
        stance=source.stance,
        unit=unit_length(scene) / source.unit,
    )
    if unmatched := mappings.describe_unmatched(theirs, ours, mapping, names):
        yield Note(unmatched)
    return moved


def apply_motion(scene: Any, rig: Any, body: Body, motion: Motion, name: str) -> Job[Any]:
    """Put the motion of another `body` on the rig as its active action, finished by the scene's settings."""
    return (yield from apply_source(scene, rig, Source(body, motion, name, name), name))


def retarget_source(scene: Any) -> Job[Any]:
    """Retarget what the Retarget panel names onto the scene's rig."""
    rig, chosen = settings(scene).rig, settings(scene).retarget
    source = yield from rig_source(scene, chosen.source, chosen.action) if chosen.kind == "RIG" else _chosen_file(scene)
    mapping = {part.name: part.source for part in chosen.mapping}
    return (yield from apply_source(scene, rig, source, f"{source.name} on {rig.name}", mapping))


def list_mapping(scene: Any, path: PathLike | None = None) -> Job[None]:
    """Fill the panel's mapping: automatically, or from a saved file."""
    rig, chosen = settings(scene).rig, settings(scene).retarget
    if chosen.kind == "RIG":
        theirs, label = read_body(chosen.source).anatomy, chosen.source.name
    else:
        source = yield from _chosen_file(scene)
        theirs, label = source.body.anatomy, source.label
    ours = read_body(rig).anatomy
    mapping = mappings.match_parts(theirs, ours) if path is None else mappings.read_mapping(path)
    mappings.check_mapping(theirs, ours, mapping, (label, rig.name))
    if unmatched := mappings.describe_unmatched(theirs, ours, mapping, (label, rig.name)):
        yield Note(unmatched)
    chosen.mapping.clear()
    chosen.source_parts.clear()
    for name in mappings.parts(theirs):
        chosen.source_parts.add().name = name
    for name in mappings.parts(ours):
        part = chosen.mapping.add()
        part.name, part.source = name, mapping.get(name, "")


def save_mapping(scene: Any, path: PathLike) -> None:
    mappings.write_mapping(path, {part.name: part.source for part in settings(scene).retarget.mapping})


def _chosen_file(scene: Any) -> Job[Source]:
    return file_source(bpy.path.abspath(settings(scene).retarget.file))
