"""The meshes that a rig moves, as one Skin."""

import hashlib
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.rig.armature import Armature, apply
from ...engine.rig.model import Skin
from ..common.stage import stage
from .armature import numbers, rest_matrix
from .links import cage_of, followers

# Modifiers that give a mesh its shape at rest. The others deform it, simulate it or leave its outline alone.
_SHAPING = {"MIRROR", "SUBSURF", "ARRAY", "SOLIDIFY", "SKIN", "SCREW", "MASK"}
_DENSE = 5000  # vertices from which subdividing no longer changes the outline


def meshes_of(rig: Any) -> list[Any]:
    """The meshes skinned to the rig, or to an armature that it drives, or parented to their bones.

    Those hidden from renders count only if all are, or if they are the cage of another mesh.
    """
    armatures = [rig, *followers(rig)]
    shapes = {bone.custom_shape for bone in rig.pose.bones}
    objects: Any = bpy.data.objects
    meshes = [
        mesh
        for mesh in objects
        if mesh.type == "MESH" and mesh.users and mesh not in shapes and len(mesh.data.vertices)
        if any(is_skinned(mesh, armature) or parent_bone(mesh, armature) for armature in armatures)
    ]
    hidden = any(mesh.hide_render for mesh in meshes)
    cages = {cage_of(mesh) for mesh in objects if hidden and mesh.type == "MESH" and not mesh.hide_render}
    return [mesh for mesh in meshes if not mesh.hide_render or mesh in cages] or meshes


def skin_key(rig: Any) -> bytes:
    """Changes when the skin would. Of the weights it sees only a sample, as reading them all is the slow part."""
    digest = hashlib.sha1()
    for mesh in meshes_of(rig):
        vertices = mesh.data.vertices
        sample = [vertices[index] for index in range(0, len(vertices), 1 + len(vertices) // 300)]
        weights = [(share.group, share.weight) for vertex in sample for share in vertex.groups]
        shaping = [(modifier.type, modifier.show_viewport) for modifier in mesh.modifiers]
        facts = (mesh.vertex_groups.keys(), parent_bone(mesh, rig), len(mesh.data.loops), weights, shaping)
        digest.update(repr(facts).encode() + numbers(vertices, "co", 3).tobytes() + rest_matrix(mesh).tobytes())
    return digest.digest()


def read_skin(rig: Any, armature: Armature, deforming: Array) -> Skin | None:
    """The meshes at rest, in world space, bound to the armature's bones. None if the rig moves no mesh."""
    place = {name: index for index, name in enumerate(armature.names)}
    skinning = {name: index for name, index in place.items() if deforming[index]}
    places = {rig: (skinning, place)}
    for follower, follows in followers(rig).items():
        led = {
            bone.name: place[leaders[0]]
            for bone in follower.data.bones
            if (leaders := [follows[each.name] for each in (bone, *bone.parent_recursive) if each.name in follows])
        }
        places[follower] = led, led
    parts, count = [], 0
    for mesh in meshes_of(rig):
        groups = next((own for other, (own, _) in places.items() if is_skinned(mesh, other)), {})
        carrier = max(own.get(parent_bone(mesh, other), -1) for other, (_, own) in places.items())
        part = _read_shaped(mesh, groups, carrier)
        if part is not None:
            parts.append((apply(rest_matrix(mesh), part.vertices), part.triangles + count, part.bones, part.weights))
            count += len(part.vertices)
    return Skin(*(np.concatenate(column) for column in zip(*parts, strict=True))) if parts else None


def is_skinned(mesh: Any, rig: Any) -> bool:
    by_modifier = any(modifier.type == "ARMATURE" and modifier.object == rig for modifier in mesh.modifiers)
    return by_modifier or (mesh.parent == rig and mesh.parent_type == "ARMATURE")


def parent_bone(placed: Any, rig: Any) -> str:
    while placed.parent and placed.parent != rig:
        placed = placed.parent
    return placed.parent_bone if placed.parent and placed.parent_type == "BONE" else ""


def _read_shaped(mesh: Any, groups: dict[str, int], carrier: int) -> Skin | None:
    def shapes(modifier: Any) -> bool:
        needless = modifier.type == "SUBSURF" and len(mesh.data.vertices) > _DENSE
        return modifier.type in _SHAPING and modifier.show_viewport and not needless

    bones = np.array([groups.get(name, -1) for name in mesh.vertex_groups.keys()] + [-1])  # noqa: SIM118
    if not any(shapes(modifier) for modifier in mesh.modifiers):
        return _read_mesh(mesh.data, bones, carrier)
    with stage() as scratch:
        copy = scratch.copy(mesh)
        copy.parent, copy.matrix_world = None, mesh.matrix_world
        copy.show_only_shape_key, copy.active_shape_key_index = True, 0
        for modifier in list(copy.modifiers):
            if not shapes(modifier):
                copy.modifiers.remove(modifier)
            elif modifier.type == "SUBSURF":
                modifier.levels = min(modifier.levels, 1)
        return _read_mesh(scratch.evaluated(copy, 1).data, bones, carrier)


def _read_mesh(data: Any, group_bones: Array, carrier: int) -> Skin | None:
    """`group_bones` gives each vertex group's bone or -1; vertices without weights follow `carrier`, if any."""
    count = len(data.vertices)
    bones: Array = np.zeros((count, 4), int)
    weights: Array = np.zeros((count, 4))
    if group_bones.max() >= 0:
        shares = [(vertex.index, share.group, share.weight) for vertex in data.vertices for share in vertex.groups]
        vertex, group, weight = np.array(shares).reshape(-1, 3).T
        bone = group_bones[np.minimum(group.astype(int), len(group_bones) - 1)]
        order = np.lexsort((-weight, vertex))
        order = order[(bone[order] >= 0) & (weight[order] > 0)]
        rows = vertex[order].astype(int)
        rank = np.arange(len(rows)) - np.searchsorted(rows, rows)
        rows, order, rank = rows[rank < 4], order[rank < 4], rank[rank < 4]
        bones[rows, rank], weights[rows, rank] = bone[order], weight[order]
    if carrier >= 0:
        loose = ~weights.any(axis=1)
        bones[loose, 0], weights[loose, 0] = carrier, 1.0
    bound = weights[:, 0] > 0
    if not bound.any():
        return None
    triangles = numbers(data.loop_triangles, "vertices", 3, np.int32)
    triangles = (np.cumsum(bound) - 1)[triangles[bound[triangles].all(axis=1)]]
    bones = np.where(weights > 0, bones, bones[:, :1])[bound]
    weights = weights[bound] / weights[bound].sum(axis=1, keepdims=True)
    return Skin(numbers(data.vertices, "co", 3)[bound], triangles, bones, weights)
