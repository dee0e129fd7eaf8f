"""Ground truth for the benchmarks: a rig's own gait, played at an uneven pace and seen from the side."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import cv2
import numpy as np

from footfall.commands._common import empty_scene
from footfall.engine.core.arrays import Array
from footfall.engine.core.curves import Curve
from footfall.scene.common import actions, compat
from footfall.scene.properties import settings

GALLOPS = (("horse", "Run"), ("wolf", "Gallop"), ("cow", "Gallop"), ("fox", "Run"))
WALKS = (("horse", "Walk"), ("horse", "Trot"), ("wolf", "Walk"), ("cow", "Walk"), ("fox", "Walk"))
SIZE = (480, 320)
FPS = 30


def data_folder() -> Path:
    if "FOOTFALL_DATA" not in os.environ:
        raise SystemExit("Set FOOTFALL_DATA to the folder of test data.")
    return Path(os.environ["FOOTFALL_DATA"])


@dataclass(frozen=True)
class Truth:
    """N frames: `masks` (N, H, W), world heads `joints` (N, B, 3) of the deforming `bones`, `phase` (N,) in loops.

    `rest` (B, 3) is the standing pose, and `poses` has the rig's true channel values on every frame.
    """

    masks: Array
    bones: list[str]
    joints: Array
    rest: Array
    phase: Array
    height: float
    poses: list[Curve]


def load_rig(animal: str) -> tuple[Any, Any]:
    """A new scene holding only that rig, at rest."""
    scene = empty_scene()
    scene.render.fps = FPS
    bpy.ops.import_scene.gltf(filepath=str(data_folder() / "rigs" / f"{animal}.glb"), loglevel=50)
    rig = settings(scene).rig = next(item for item in scene.objects if item.type == "ARMATURE")
    for track in list(rig.animation_data.nla_tracks):
        rig.animation_data.nla_tracks.remove(track)
    compat.assign_action(rig, None)
    _rest(rig)
    return scene, rig


def render(animal: str, gait: str, strides: float = 4, seed: int = 0, faces_right: bool = True) -> Truth:
    """Replaces the open file by one with that rig at rest; it is `settings(bpy.context.scene).rig`."""
    scene, rig = load_rig(animal)
    meshes = [item for item in scene.objects if item.type == "MESH" and item.find_armature() == rig]
    weighted = {
        mesh.vertex_groups[link.group].name
        for mesh in meshes
        for vertex in mesh.data.vertices
        for link in vertex.groups
        if link.weight > 0
    }
    bones = [bone.name for bone in rig.pose.bones if bone.name in weighted]
    height, rest = float(np.ptp(_surface(meshes)[..., 2])), _heads(rig, bones)

    action = next(item for item in bpy.data.actions if item.name.rpartition("|")[2] in (gait, f"{gait}_{rig.name}"))
    compat.assign_action(rig, action)
    first, last = action.frame_range
    random = np.random.default_rng(seed)
    count = round(strides * (last - first))
    pace = 1 + 0.15 * np.sin(2 * np.pi * (1.3 * np.arange(count) / count + random.random()))
    phase = random.random() + np.cumsum(pace) / (last - first)
    played = first + phase % 1 * (last - first)

    joints, surfaces = [], []
    for frame in played:
        scene.frame_set(int(frame), subframe=frame % 1)
        joints.append(_heads(rig, bones))
        surfaces.append(_surface(meshes))
    frames = np.arange(1.0, count + 1)
    poses = [
        Curve(curve.data_path, curve.array_index, "", frames, np.array([curve.evaluate(at) for at in played]))
        for curve in compat.fcurves(action, rig)
    ]
    compat.assign_action(rig, None)
    _rest(rig)
    scene.frame_set(1)
    return Truth(_side_masks(np.array(surfaces), faces_right), bones, np.array(joints), rest, phase, height, poses)


def true_examples(truth: Truth, rig: Any, frames: list[int]) -> Any:
    """An action with the true poses on those scene frames."""
    at = np.array(frames)
    keyed = [Curve(curve.path, curve.index, "", at, curve.values[at - 1]) for curve in truth.poses]
    return actions.write_action("True poses", rig, keyed)


def played_joints(scene: Any, rig: Any, truth: Truth) -> Array:
    """The heads (N, B, 3) that the rig's active action gives."""
    joints = []
    for frame in range(1, len(truth.joints) + 1):
        scene.frame_set(frame)
        joints.append(_heads(rig, truth.bones))
    return np.array(joints)


def joint_error(found: Array, truth: Truth) -> float:
    """Mean distance to the true heads, each pose about its own centroid, in percent of the height."""
    difference = found - truth.joints
    difference = difference - difference.mean(axis=-2, keepdims=True)
    return float(100 * np.linalg.norm(difference, axis=-1).mean() / truth.height)


def _rest(rig: Any) -> None:
    for bone in rig.pose.bones:
        bone.matrix_basis.identity()
    bpy.context.view_layer.update()


def _heads(rig: Any, bones: list[str]) -> Array:
    return np.array([rig.matrix_world @ rig.pose.bones[name].head for name in bones])


def _surface(meshes: list[Any]) -> Array:
    """World-space triangles (F, 3, 3) of the evaluated meshes."""
    graph, triangles = bpy.context.evaluated_depsgraph_get(), []
    for mesh in (item.evaluated_get(graph) for item in meshes):
        vertices = np.empty(3 * len(mesh.data.vertices), np.float32)
        corners = np.empty(3 * len(mesh.data.loop_triangles), np.int32)
        mesh.data.vertices.foreach_get("co", vertices)
        mesh.data.loop_triangles.foreach_get("vertices", corners)
        world = np.array(mesh.matrix_world)
        triangles.append((vertices.reshape(-1, 3) @ world[:3, :3].T + world[:3, 3])[corners.reshape(-1, 3)])
    return np.concatenate(triangles)


def _side_masks(surfaces: Array, faces_right: bool) -> Array:
    """glTF animals face Blender's -Y."""
    flat = surfaces[..., 1:] * (-1 if faces_right else 1, -1)
    low, high = flat.min(axis=(0, 1, 2)), flat.max(axis=(0, 1, 2))
    pixels = (flat - (low + high) / 2) * 0.85 * min(SIZE / (high - low)) + np.divide(SIZE, 2)
    masks = np.zeros((len(pixels), SIZE[1], SIZE[0]), np.uint8)
    for mask, triangles in zip(masks, np.round(pixels * 16).astype(np.int32), strict=True):
        for triangle in triangles:
            cv2.fillConvexPoly(mask, triangle, (1,), shift=4)
    return masks.astype(bool)
