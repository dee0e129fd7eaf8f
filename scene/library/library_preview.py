"""A take as a stick figure that plays on the spot beside the rig: one mesh, replaced by each new preview."""

from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array, values_at
from ...engine.core.curves import Curve
from ...engine.io.take import Take
from ...engine.library.root_frame import root_frame_of, turned
from ...engine.library.series import frames_at_rate
from ...engine.rig.kinematics import joint_points
from ..common import actions, compat
from ..common.document import scene_fps
from ..properties import rig_problem, settings

_LINKS = (
    ("head", "withers"),
    ("withers", "sacrum"),
    ("withers", "front_left"),
    ("withers", "front_right"),
    ("sacrum", "hind_left"),
    ("sacrum", "hind_right"),
)


def _sticks(take: Take) -> tuple[Array, list[tuple[int, int]]]:
    if take.motion:
        bones = len(take.motion.skeleton.names)
        return joint_points(take.motion), [(bone, bone + bones) for bone in range(bones)]
    back = take.roles.get("withers") or take.roles["sacrum"]
    names = {"withers": back, "sacrum": back} | take.roles
    links = [(take.names.index(names[a]), take.names.index(names[b])) for a, b in _LINKS if {a, b} <= names.keys()]
    return take.points, [(a, b) for a, b in links if a != b]


def show(scene: Any, take: Take, name: str, first_frame: int) -> Any:
    """The stick figure, repeating from `first_frame` on. It faces -Y."""
    root_frame, (points, edges) = root_frame_of(take), _sticks(take)
    at = frames_at_rate(len(take), take.fps, scene_fps(scene))
    poses = turned(values_at(root_frame.local(points), np.append(at, 0)), -np.pi / 2)
    remove(scene)
    mesh = bpy.data.meshes.new("Footfall Preview")
    mesh.from_pydata(poses[0].tolist(), edges, [])
    frames = first_frame + np.arange(len(poses))
    curves = [
        Curve(f"vertices[{vertex}].co", axis, "", frames, poses[:, vertex, axis], cyclic=True)
        for vertex, axis in np.ndindex(poses.shape[1:])
    ]
    compat.assign_action(mesh, actions.write_action(mesh.name, mesh, curves))
    figure = bpy.data.objects.new(f"Preview of {name}", mesh)
    figure.show_in_front = figure.show_name = figure.hide_render = True
    size = root_frame.size
    if not rig_problem(scene):
        rig = settings(scene).rig
        size = 0.7 * rig.dimensions.z or size
        figure.location = np.add(rig.matrix_world.translation, (size, 0, 0))
    figure.scale = (size,) * 3
    scene.collection.objects.link(figure)
    settings(scene).library.preview = figure
    return figure


def remove(scene: Any) -> None:
    if figure := settings(scene).library.preview:
        mesh = figure.data
        action = actions.active_action(mesh)
        bpy.data.objects.remove(figure)
        if not mesh.users:
            bpy.data.meshes.remove(mesh)
        if action and not action.users:
            bpy.data.actions.remove(action)
