"""What a gait set is made from, as motions of the rig's body: its actions, clips and mocap files. Changes nothing."""

import os
from collections.abc import Sequence
from typing import Any

import bpy

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note, call
from ...engine.export.filmed import filmed_gaits
from ...engine.export.gait_set import SourceGait
from ...engine.fit.model import Options
from ...engine.gait.naming import foot_names
from ...engine.io.footage.reader import open_footage
from ...engine.vision.request import Request
from ..animation.contacts import edited_stance
from ..animation.dense_curves import action_frames
from ..common.document import scene_fps
from ..fit.fit_inputs import options_of
from ..properties import settings
from ..properties.gait_set import is_mocap
from ..properties.silhouette import chosen_model
from ..rig.retarget import file_source, retargeted
from ..rig.rigs import read_body
from ..rig.sampling import sample_motion


def read_gaits(scene: Any, rig: Any, sources: Sequence[Any]) -> Job[tuple[SourceGait, ...]]:
    """A gait for each action or path, at the scene's frame rate. All files are opened before the slow fitting."""
    gaits, clips = {}, {}
    for index, source in enumerate(sources):
        if isinstance(source, bpy.types.Action):
            gaits[index] = yield from _own_gait(scene, rig, source)
        elif is_mocap(path := _existing(source)):
            gaits[index] = yield from _captured_gait(scene, rig, path)
        else:
            clips[index] = yield from call(open_footage, path=path)
    if clips:
        filmed = yield from call(
            filmed_gaits,
            body=read_body(rig),
            clips=tuple(clips.values()),
            request=Request(model=chosen_model(scene), quick=True),
            options=_bone_rules(scene, rig),
            fps=scene_fps(scene),
        )
        gaits.update(zip(clips, filmed, strict=True))
    for gait in gaits.values():
        for note in gait.notes:
            yield Note(f"{gait.name}: {note}")
    return tuple(gaits[index] for index in range(len(sources)))


def _existing(source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        raise FootfallError(f"{source!r} is no gait. Give an action, or the path of a clip or a mocap file.")
    path = bpy.path.abspath(os.fspath(source))
    if not os.path.exists(path):
        raise FootfallError(f"{path}: no such file. Name a clip or a mocap file.")
    return path


def _own_gait(scene: Any, rig: Any, action: Any) -> Job[SourceGait]:
    frames = action_frames(action, rig)
    motion = yield from sample_motion(scene, rig, frames, action)
    return SourceGait(action.name, motion, edited_stance(action, foot_names(read_body(rig).anatomy.legs), frames))


def _captured_gait(scene: Any, rig: Any, path: str) -> Job[SourceGait]:
    source = yield from file_source(path)
    moved = yield from retargeted(scene, rig, source)
    return SourceGait(source.label, moved.motion, moved.stance)


def _bone_rules(scene: Any, rig: Any) -> Options:
    """Of the Fit panel's settings only these are about the rig; the others are about the scene's own footage."""
    chosen = options_of(scene) if settings(scene).rig == rig else Options()
    return Options(locked=chosen.locked, together=chosen.together)
