"""The meshes that go into a file: each with its modifiers applied, its shape keys kept, and skinned to the joints."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix
from scipy.spatial import cKDTree

from ...engine.core.arrays import Array
from ...engine.core.jobs import Job, Note, Step
from ...engine.rig.armature import apply
from ..common.stage import Stage
from ..rig.armature import numbers, rest_matrix
from ..rig.links import cage_of, dependents, followed_bone
from ..rig.skins import is_skinned, meshes_of, parent_bone

_SIMULATED = ("CLOTH", "SOFT_BODY", "COLLISION", "PARTICLE_SYSTEM", "DYNAMIC_PAINT")
_VISIBLE = ("MESH", "CURVE", "CURVES", "SURFACE", "FONT", "META")


@dataclass(frozen=True)
class MeshPart:
    """A `mesh` and its world matrix at `rest`. It follows one `bone`, or the weights of a `cage`, or else its own."""

    mesh: Any
    rest: Array
    bone: str = ""
    cage: Any = None


def find_parts(rig: Any, deformer: Any) -> Job[list[MeshPart]]:
    """What the armature `deformer`, which is `rig` or follows it, moves. Warns of what a file cannot hold."""
    own, moved = meshes_of(deformer), dependents(rig)
    own = [mesh for mesh in own if is_skinned(mesh, deformer) or parent_bone(mesh, deformer)]
    parts = [
        MeshPart(mesh, rest_matrix(mesh), "" if is_skinned(mesh, deformer) else parent_bone(mesh, deformer))
        for mesh in own
    ]
    steering = {getattr(each, "target", None) for bone in rig.pose.bones for each in bone.constraints}
    left_out = []
    for placed in moved:
        if placed in own or placed in steering or placed.hide_render or placed.type not in _VISIBLE:
            continue
        if placed.type == "MESH" and cage_of(placed) in own:
            parts.append(MeshPart(placed, rest_matrix(placed), cage=cage_of(placed)))
            yield Note(f'"{placed.name}" was skinned with the weights of its cage, so it bends a little differently')
        elif placed.type == "MESH" and (held := _held(placed, deformer)):
            parts.append(held)
        else:
            left_out.append(f'"{placed.name}"')
    if left_out:
        yield Note(f'The file lacks {", ".join(left_out)}. It holds only meshes that follow bones of "{deformer.name}"')
    cages = {part.cage for part in parts}
    return [part for part in parts if part.mesh not in cages]


def _held(mesh: Any, rig: Any) -> MeshPart | None:
    """A prop that a constraint, on it or on a parent, holds to a bone."""
    holder = mesh
    while holder and not followed_bone(holder, rig):
        holder = holder.parent
    if not holder:
        return None
    name = followed_bone(holder, rig)
    bone, carry = rest_matrix(rig) @ np.array(rig.data.bones[name].matrix_local), np.eye(4)
    for constraint in holder.constraints:
        if constraint.type == "CHILD_OF" and (constraint.target, constraint.subtarget) == (rig, name):
            carry = bone @ np.array(constraint.inverse_matrix)
        elif constraint.type == "COPY_TRANSFORMS" and constraint.target == rig:
            carry = bone @ np.linalg.inv(rest_matrix(holder))
    return MeshPart(mesh, carry @ rest_matrix(mesh), name)


def skinned_copy(scratch: Stage, part: MeshPart, rig: Any, armature: Any, from_rest: Array) -> Job[Any]:
    """The part on the stage, as a child of the staged `armature`, into whose space `from_rest` (4, 4) takes it."""
    copy = scratch.copy(part.mesh)
    copy.animation_data_clear()
    copy.constraints.clear()
    copy.data = scratch.own_copy(part.mesh.data)
    if copy.data.shape_keys:
        copy.data.shape_keys.animation_data_clear()
    copy.parent, copy.matrix_world = None, part.mesh.matrix_world
    posing, dropped = {rig, *dependents(rig)} if copy.modifiers else set(), []
    for modifier in list(copy.modifiers):
        posed = any(getattr(modifier, field, None) in posing for field in ("object", "target"))
        if posed or modifier.type in _SIMULATED or not modifier.show_viewport:
            if modifier.show_viewport and modifier.type != "ARMATURE" and not (part.cage and posed):
                dropped.append(f'"{modifier.name}"')
            copy.modifiers.remove(modifier)
    if dropped:
        yield Note(f'The file lacks what {", ".join(dropped)} does to "{part.mesh.name}". It holds skinning only')
    if copy.modifiers and not (yield from _apply_modifiers(scratch, copy)):
        yield Note(f'"{part.mesh.name}" was written without its modifiers, which do not work with its shape keys')
    copy.modifiers.clear()
    copy.show_only_shape_key = False
    if part.bone or part.cage:
        copy.vertex_groups.clear()
    if part.bone:
        copy.vertex_groups.new(name=part.bone).add(range(len(copy.data.vertices)), 1.0, "REPLACE")
    elif part.cage:
        _weigh_like_cage(copy, part)
    copy.data.transform(Matrix((from_rest @ part.rest).tolist()), shape_keys=True)
    if np.linalg.det(from_rest @ part.rest) < 0:
        copy.data.flip_normals()
    place_under(copy, armature, np.eye(4))
    copy.modifiers.new("Armature", "ARMATURE").object = armature
    return copy


def place_under(placed: Any, parent: Any, matrix: Array) -> None:
    """Give an object just this parent and this matrix (4, 4) within it."""
    placed.parent, placed.parent_type = parent, "OBJECT"
    placed.matrix_parent_inverse.identity()
    placed.delta_location, placed.delta_rotation_euler, placed.delta_scale = (0, 0, 0), (0, 0, 0), (1, 1, 1)
    placed.delta_rotation_quaternion, placed.matrix_basis = (1, 0, 0, 0), Matrix(matrix.tolist())


def _apply_modifiers(scratch: Stage, copy: Any) -> Job[bool]:
    """Blender's exporters drop shape keys here, so each is evaluated in turn. False if they give different meshes."""
    blocks = list(copy.data.shape_keys.key_blocks) if copy.data.shape_keys else []
    copy.show_only_shape_key, copy.active_shape_key_index = True, 0
    applied = bpy.data.meshes.new_from_object(
        scratch.evaluated(copy, 0), preserve_all_data_layers=True, depsgraph=scratch.scene.view_layers[0].depsgraph
    )
    scratch.made.append(applied)
    shapes = [numbers(applied.vertices, "co", 3)]
    for index in range(1, len(blocks)):
        copy.active_shape_key_index = index
        copy.data.update()
        shapes.append(numbers(scratch.evaluated(copy, 0).data.vertices, "co", 3))
        yield Step(index / len(blocks), "Applying modifiers")
    if any(shape.shape != shapes[0].shape for shape in shapes):
        return False
    copy.data = applied
    for block, shape in zip(blocks, shapes, strict=False):
        key = copy.shape_key_add(name=block.name, from_mix=False)
        key.data.foreach_set("co", shape.astype(np.float32).ravel())
        key.slider_min, key.slider_max, key.value, key.mute = (
            block.slider_min,
            block.slider_max,
            block.value,
            block.mute,
        )
    return True


def _weigh_like_cage(copy: Any, part: MeshPart) -> None:
    """Each vertex takes the weights of the nearest vertices of the cage, by inverse distance."""
    cage = part.cage
    weights = np.zeros((len(cage.data.vertices), len(cage.vertex_groups)))
    for vertex in cage.data.vertices:
        for share in vertex.groups:
            weights[vertex.index, share.group] = share.weight
    corners = apply(rest_matrix(cage), numbers(cage.data.vertices, "co", 3))
    points = apply(part.rest, numbers(copy.data.vertices, "co", 3))
    distances, nearest = cKDTree(corners).query(points, np.arange(min(4, len(corners))) + 1)
    shares = 1 / np.maximum(distances, 1e-9) ** 2
    mixed = np.einsum("vn,vng->vg", shares / shares.sum(axis=1, keepdims=True), weights[nearest])
    groups = [copy.vertex_groups.new(name=group.name) for group in cage.vertex_groups]
    for vertex, group in np.argwhere(mixed > 0.01).tolist():
        groups[group].add([vertex], float(mixed[vertex, group]), "REPLACE")
