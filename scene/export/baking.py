"""Playing an action on a copy of the rig, and taking down what the file's joints and shape keys do."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.jobs import Job, Step
from ...engine.export.baked import BakedAction
from ...engine.export.hierarchy import Joints, channels_for
from ...engine.export.presets import Preset
from ...engine.export.root_motion import arc, find_locomotion, matrices_of, subdivided_stance
from ...engine.gait.naming import foot_names
from ...engine.rig.armature import NEUTRAL
from ...engine.rig.kinematics import from_world
from ..animation.contacts import stance_of
from ..common import compat
from ..common.actions import active_action, key_array
from ..common.document import scene_fps
from ..common.stage import Stage, stage
from ..rig.armature import matrices, read_armature, split_bone_path
from ..rig.evaluation import play_on_copy, world_poses
from ..rig.rigs import read_body
from .meshes import MeshPart
from .pace import stated_keys_a_frame, stated_pace


@dataclass(frozen=True)
class ExportRig:
    """The `rig` plays the actions. The file gets the `joints` of the `deformer`, which is that rig or follows it.

    With `subframes` the file may have keys between the frames.
    """

    rig: Any
    deformer: Any
    parts: list[MeshPart]
    joints: Joints
    preset: Preset | None
    subframes: bool


def action_frames(action: Any, rig: Any) -> Array:
    """From the first to the last frame, about one apart. An action imported at another rate ends between frames."""
    ends = [keys[[0, -1], 0] for fcurve in compat.fcurves(action, rig) if len(keys := key_array(fcurve))]
    first, last = action.frame_range if action.use_frame_range or not ends else (np.min(ends), np.max(ends))
    return np.linspace(first, last, round(last - first) + 1)


def bake_action(scene: Any, exported: ExportRig, action: Any, root_motion: bool) -> Job[BakedAction]:
    rig, preset = exported.rig, exported.preset
    body, frames = read_body(rig), action_frames(action, rig)
    stance = _stored_stance(action, foot_names(body.anatomy.legs), len(frames))
    steps = stated_keys_a_frame(action) if exported.subframes else 1
    fps, frames = scene_fps(scene) * steps, np.linspace(frames[0], frames[-1], (len(frames) - 1) * steps + 1)
    own, poses, shape_keys = yield from _play(scene, exported, action, frames)
    motion = from_world(body.skeleton, fps, *own)
    going = find_locomotion(body, motion, None if stance is None else subdivided_stance(stance, steps))
    floor = going.floor
    if len(floor) > len(frames) and preset:  # the pose that closes the loop, or the last step would take no time
        poses = np.concatenate([poses, floor[-1] @ poses[:1]])
        shape_keys = {mesh: {key: np.append(v, v[0]) for key, v in keys.items()} for mesh, keys in shape_keys.items()}
    floor = floor[: len(poses)]
    wanted = np.linalg.inv(floor[0]) @ floor if preset else floor
    if going.loops and (pace := stated_pace(action, scene_fps(scene))) and np.allclose(floor, np.eye(4)):
        going, wanted = replace(going, pace=pace), matrices_of(arc(body, pace, np.arange(len(poses)) / fps))
    wanted = wanted if root_motion else np.broadcast_to(np.eye(4), wanted.shape)
    poses = (wanted @ np.linalg.inv(floor))[:, None] @ poses
    channels = channels_for(exported.joints, read_armature(exported.deformer), poses, wanted, stretch=not preset)
    name = action.name + (preset.loop_suffix if preset and going.loops else "")
    return BakedAction(name, fps, channels, shape_keys, replace(going, floor=wanted))


def _stored_stance(action: Any, feet: list[str], count: int) -> Array | None:
    stored = action.footfall_contacts
    fits = stored.last - stored.first + 1 == count and set(stored.feet.keys()) == set(feet)
    return stance_of(action, feet) if fits and feet else None


def _play(
    scene: Any, exported: ExportRig, action: Any, frames: Array
) -> Job[tuple[tuple[Array, Array], Array, dict[str, dict[str, Array]]]]:
    """The body's world turns and heads, the world matrices (T, B, 4, 4) of the deformer's bones, and the shape keys."""
    rig, deformer = exported.rig, exported.deformer
    body, armature = read_body(rig), read_armature(rig)
    with stage(scene) as scratch:
        copies = {rig: scratch.copy_rig(rig)}
        play_on_copy(rig, copies[rig], action)
        _reset_others(rig, copies[rig], action)
        if deformer != rig:
            copies[deformer] = _following_copy(scratch, deformer, rig, copies[rig])
        keys = {
            part.mesh.name: key
            for part in exported.parts
            if (key := _key_copy(scratch, part.mesh, copies, action == active_action(rig)))
        }
        wanted = ((copies[rig], body.skeleton.names), (copies[deformer], read_armature(deformer).names))
        chosen = [[copy.pose.bones.find(name) for name in names] for copy, names in wanted]
        own, poses, values = [], [], []
        for row, frame in enumerate(frames):
            posed = scratch.evaluated(copies[rig], frame)
            graph = scratch.scene.view_layers[0].depsgraph
            deformed = copies[deformer].evaluated_get(graph)
            own.append(np.array(posed.matrix_world) @ matrices(posed.pose.bones, "matrix")[chosen[0]])
            poses.append(np.array(deformed.matrix_world) @ matrices(deformed.pose.bones, "matrix")[chosen[1]])
            values.append(
                {mesh: [block.value for block in key.evaluated_get(graph).key_blocks] for mesh, key in keys.items()}
            )
            if row % 8 == 7:
                yield Step(row / len(frames), f"Reading {action.name}")
        shape_keys = {
            mesh: dict(zip(key.key_blocks.keys(), np.array([row[mesh] for row in values]).T, strict=True))
            for mesh, key in keys.items()
        }
    worlds = np.broadcast_to(np.eye(4), (len(frames), 4, 4))
    return world_poses(armature, body.skeleton, np.array(own), worlds, body.from_bind), np.array(poses), shape_keys


def _reset_others(rig: Any, copy: Any, action: Any) -> None:
    """Keep the pose of the action that the rig plays now out of another that does not key the same channels."""
    if (playing := active_action(rig)) and playing != action:
        for fcurve in compat.fcurves(playing, rig):
            name, channel = split_bone_path(fcurve.data_path)
            if name in copy.pose.bones and channel[1:] in NEUTRAL:
                setattr(copy.pose.bones[name], channel[1:], NEUTRAL[channel[1:]])


def _following_copy(scratch: Stage, follower: Any, rig: Any, leading: Any) -> Any:
    copy = scratch.copy(follower)
    copy.data = scratch.own_copy(follower.data)
    copy.data.pose_position = "POSE"
    for owner in (copy, *copy.pose.bones):
        for link in (link for each in owner.constraints for link in getattr(each, "targets", [each])):
            if getattr(link, "target", None) == rig:
                link.target = leading
    if copy.parent == rig:
        copy.parent, copy.matrix_parent_inverse = leading, follower.matrix_parent_inverse
    return copy


def _key_copy(scratch: Stage, mesh: Any, copies: dict[Any, Any], with_action: bool) -> Any:
    """A staged copy of a mesh's shape keys, if anything moves them. Their own action goes with the rig's active one."""
    data = mesh.data.shape_keys and mesh.data.shape_keys.animation_data
    if not data or not (data.drivers or (with_action and data.action)):
        return None
    copy = scratch.copy(mesh)
    copy.parent, copy.data = None, scratch.own_copy(mesh.data)
    copy.modifiers.clear()
    data = copy.data.shape_keys.animation_data
    data.use_nla, data.action = False, data.action if with_action else None
    for target in (target for driver in data.drivers for each in driver.driver.variables for target in each.targets):
        if target.id in copies:
            target.id = copies[target.id]
    return copy.data.shape_keys
