"""A generated animal as an armature with a skinned mesh."""

from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.rig.model import Skeleton, Skin
from ...engine.synthetic.animals import Kind, coat, make_animal
from ..properties import settings

_NAMES = {"quadruped": "Horse", "bird": "Bird"}


def add_animal(scene: Any, kind: Kind = "quadruped") -> Any:
    """Add the animal at the origin, facing -Y, and make it the active object and the scene's rig."""
    body = make_animal(kind)
    assert body.skin is not None
    layer: Any = bpy.context.view_layer if bpy.context.scene == scene else scene.view_layers[0]
    rig: Any = bpy.data.objects.new(_NAMES[kind], bpy.data.armatures.new(_NAMES[kind]))
    rig.show_in_front, rig.data.display_type = True, "STICK"
    with bpy.context.temp_override(scene=scene, view_layer=layer):
        if layer.objects.active and layer.objects.active.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        for selected in list(layer.objects.selected):
            selected.select_set(False)
        scene.collection.objects.link(rig)
        layer.objects.active = rig
        rig.select_set(True)
        _add_bones(rig, body.skeleton)
    mesh = _skinned(f"{rig.name} Body", body.skin, body.skeleton)
    _paint(mesh.data, coat(kind))
    mesh.parent = rig
    mesh.modifiers.new("Armature", "ARMATURE").object = rig
    scene.collection.objects.link(mesh)
    settings(scene).rig = rig
    return rig


def _add_bones(rig: Any, skeleton: Skeleton) -> None:
    bpy.ops.object.mode_set(mode="EDIT")
    bones = [rig.data.edit_bones.new(name) for name in skeleton.names]
    for bone, parent, head, tail in zip(bones, skeleton.parents, skeleton.heads, skeleton.tails, strict=True):
        bone.head, bone.tail = head, tail
        # Every joint then bends about its own X axis: legs and spine in the side view, wings up and down.
        sideways = abs(tail[0] - head[0]) > 1e-6
        bone.align_roll((0, 0, 1) if sideways else np.cross((1, 0, 0), tail - head))
        if parent >= 0:
            bone.parent, bone.use_connect = bones[parent], bool(np.allclose(skeleton.tails[parent], head))
    bpy.ops.object.mode_set(mode="OBJECT")


def _skinned(name: str, skin: Skin, skeleton: Skeleton) -> Any:
    data = bpy.data.meshes.new(name)
    data.from_pydata(skin.vertices.tolist(), [], skin.triangles.tolist())
    mesh = bpy.data.objects.new(name, data)
    groups = [mesh.vertex_groups.new(name=bone) for bone in skeleton.names]
    for vertex, slot in np.argwhere(skin.weights > 0).tolist():
        groups[skin.bones[vertex, slot]].add([vertex], float(skin.weights[vertex, slot]), "REPLACE")
    return mesh


def _paint(data: Any, colours: Array) -> None:
    palette, indices = np.unique(colours, axis=0, return_inverse=True)
    for colour in palette:
        material: Any = bpy.data.materials.new(f"{data.name} Coat")
        material.diffuse_color, material.roughness = (*(colour[::-1] / 255) ** 2.2, 1.0), 0.8
        for node in material.node_tree.nodes if material.node_tree else ():
            if node.type == "BSDF_PRINCIPLED":
                node.inputs["Base Color"].default_value = material.diffuse_color
                node.inputs["Roughness"].default_value = material.roughness
        data.materials.append(material)
    data.polygons.foreach_set("material_index", indices.ravel().astype(np.int32))
