"""A 2.5D sprite: cards that turn to the camera and show the nearest side (Romain 2018, section 4.2).

Geometry nodes and a packed sheet do all of it, so the file plays and renders without Footfall and without scripts.
"""

from typing import Any

import bpy
import cv2
import numpy as np

from ...engine.herd.flipbook import Flipbook
from ..common import compat
from ..properties import settings

UV = "sprite_uv"


def add_flipbook(scene: Any, book: Flipbook, name: str, count: int = 1) -> Any:
    """Add `count` sprites as one object at the 3D cursor. The animals face its -Y and are one unit long."""
    name = f"{name[:40]} {'Flock' if count > 1 else 'Sprite'}"
    material = _material(name, _packed_sheet(name, book))
    spread = 3.0 * count ** (1 / 2 if book.lift else 1 / 3)
    inputs = (
        ("Animals", "Int", count, 1, "How many sprites"),
        ("Length", "Float", 1.0, 0.0, "The length of one animal"),
        ("Stride Time", "Float", settings(scene).herd.stride_time, 0.01, "Seconds that one stride takes"),
        ("Spread", "Vector", (spread, spread, 0 if book.lift else spread / 2), 0.0, "The box that they fill"),
        ("Out of Step", "Float", 1.0, 0.0, "The largest phase offset between animals, in strides"),
        ("Seed", "Int", 0, 0, "Another seed scatters them differently"),
    )
    tree: Any = bpy.data.node_groups.new(name, "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    for label, kind, default, least, about in inputs:
        socket = tree.interface.new_socket(label, description=about, socket_type=f"NodeSocket{kind}")
        socket.default_value, socket.min_value = default, least
    _build(_Nodes(tree), book, material, scene.render.fps_base / scene.render.fps)
    sprite: Any = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    sprite.data.materials.append(material)
    sprite.modifiers.new("Sprite", "NODES").node_group = tree
    sprite.location = scene.cursor.location
    scene.collection.objects.link(sprite)
    return sprite


class _Nodes:
    """Adds nodes to a tree. An input is a value or an output socket, given by position or by name."""

    def __init__(self, tree: Any) -> None:
        self._tree = tree
        self._columns: dict[str, int] = {}

    def add(self, kind: str, inputs: dict[Any, Any] | None = None, **properties: Any) -> Any:
        node, column = self._tree.nodes.new(kind), 0
        for name, value in properties.items():
            setattr(node, name, value)
        for key, value in (inputs or {}).items():
            if isinstance(value, bpy.types.NodeSocket):
                self._tree.links.new(value, node.inputs[key])
                column = max(column, self._columns[value.node.name] + 1)  # type: ignore[union-attr]
            else:
                node.inputs[key].default_value = value
        node.location = (200 * column, -260 * list(self._columns.values()).count(column))
        self._columns[node.name] = column
        return node.outputs

    def math(self, operation: str, *values: Any) -> Any:
        return self.add("ShaderNodeMath", dict(enumerate(values)), operation=operation)[0]

    def vector(self, operation: str, *values: Any) -> Any:
        outputs = self.add("ShaderNodeVectorMath", dict(enumerate(values)), operation=operation)
        return outputs["Value" if operation == "DOT_PRODUCT" else "Vector"]

    def choose(self, kind: str, condition: Any, no: Any, yes: Any) -> Any:
        return self.add("GeometryNodeSwitch", {"Switch": condition, "False": no, "True": yes}, input_type=kind)[0]


def _build(nodes: _Nodes, book: Flipbook, material: Any, frame_seconds: float) -> None:
    given, math, vector = nodes.add("NodeGroupInput"), nodes.math, nodes.vector
    card = nodes.add("GeometryNodeMeshGrid", {"Size X": 1, "Size Y": 1, "Vertices X": 2, "Vertices Y": 2})["Mesh"]
    cards = nodes.add("GeometryNodeDuplicateElements", {"Geometry": card, "Amount": given["Animals"]}, domain="FACE")
    corner = nodes.add("GeometryNodeInputPosition")[0]
    number = nodes.add("GeometryNodeFieldOnDomain", {0: cards["Duplicate Index"]}, domain="FACE", data_type="INT")[0]
    seeds = nodes.add("ShaderNodeCombineXYZ", {0: number, 1: given["Seed"], 2: 1.0})[0]
    place, offset = (
        nodes.add("ShaderNodeTexWhiteNoise", {"Vector": seeds, "W": w}, noise_dimensions="4D")[output]
        for w, output in ((1.0, "Color"), (2.0, "Value"))
    )
    follower = math("MINIMUM", number, 1)  # the first animal stays at the origin, and in step with frame 1
    centre = vector("MULTIPLY", vector("MULTIPLY", vector("SUBTRACT", place, (0.5,) * 3), given["Spread"]), follower)
    centre = vector("MULTIPLY_ADD", (0, 0, book.lift), given["Length"], centre)

    camera = nodes.add("GeometryNodeInputActiveCamera")[0]
    eye = nodes.add("GeometryNodeObjectInfo", {"Object": camera}, transform_space="RELATIVE")
    # With no camera the node gives no scale, and the cards then stay as they are.
    to_camera = vector("NORMALIZE", vector("SUBTRACT", eye["Location"], centre))
    to_camera = nodes.choose("VECTOR", vector("DOT_PRODUCT", eye["Scale"], eye["Scale"]), book.axes[0, 2], to_camera)
    side, normal, flat = _nearest_side(nodes, book, to_camera, corner)
    facing = vector("DOT_PRODUCT", normal, to_camera)
    axis = vector("MULTIPLY", vector("CROSS_PRODUCT", normal, to_camera), math("SIGN", math("ADD", facing, 1e-6)))
    turned = nodes.add(
        "ShaderNodeVectorRotate", {"Vector": flat, "Axis": axis, "Angle": math("ARCCOSINE", math("ABSOLUTE", facing))}
    )[0]

    seconds = math("SUBTRACT", nodes.add("GeometryNodeInputSceneTime")["Seconds"], frame_seconds)
    phase = math(
        "MULTIPLY_ADD",
        math("MULTIPLY", offset, follower),
        given["Out of Step"],
        math("DIVIDE", seconds, given["Stride Time"]),
    )
    views, frames = book.pictures.shape[:2]
    cell = math(
        "MULTIPLY_ADD", side, frames, math("FLOORED_MODULO", math("ROUND", math("MULTIPLY", phase, frames)), frames)
    )
    row = math("FLOOR", math("DIVIDE", math("ADD", cell, 0.5), book.columns))
    rows = -(-views * frames // book.columns)
    middle = {0: math("MULTIPLY_ADD", row, -book.columns, math("ADD", cell, 0.5)), 1: math("SUBTRACT", rows - 0.5, row)}
    uv = vector("DIVIDE", vector("ADD", nodes.add("ShaderNodeCombineXYZ", middle)[0], corner), (book.columns, rows, 1))

    stored = {"Geometry": cards["Geometry"], "Name": UV, "Value": uv}
    mesh = nodes.add("GeometryNodeStoreNamedAttribute", stored, data_type="FLOAT2", domain="CORNER")[0]
    position = vector("MULTIPLY_ADD", turned, given["Length"], centre)
    mesh = nodes.add("GeometryNodeSetPosition", {"Geometry": mesh, "Position": position})[0]
    nodes.add("NodeGroupOutput", {0: nodes.add("GeometryNodeSetMaterial", {"Geometry": mesh, "Material": material})[0]})


def _nearest_side(nodes: _Nodes, book: Flipbook, to_camera: Any, corner: Any) -> tuple[Any, Any, Any]:
    """The number and the normal of the side to show, and where `corner` lies on its card.

    A card serves from both its faces: an animal's left mirrors its right. Its own face wins a tie.
    """
    height, width = book.pictures.shape[2:4]
    across, upward, _ = nodes.add("ShaderNodeSeparateXYZ", {0: corner})
    best: tuple[Any, ...] = ()
    for side, (right, up, back) in enumerate(book.axes):
        towards = nodes.vector("DOT_PRODUCT", to_camera, back)
        score = nodes.math("MULTIPLY_ADD", towards, 0.01, nodes.math("ABSOLUTE", towards))
        flat = nodes.vector("MULTIPLY", across, right * width / book.length)
        own = (score, float(side), back, nodes.vector("MULTIPLY_ADD", upward, up * height / book.length, flat))
        if best:
            best_score, *_ = best
            nearer, kinds = nodes.math("GREATER_THAN", score, best_score), ("FLOAT", "FLOAT", "VECTOR", "VECTOR")
            own = tuple(nodes.choose(kind, nearer, *pair) for kind, *pair in zip(kinds, best, own, strict=True))
        best = own
    _, number, normal, place = best
    return number, normal, place


def _packed_sheet(name: str, book: Flipbook) -> Any:
    data = cv2.imencode(".png", np.ascontiguousarray(book.sheet()))[1].tobytes()
    image: Any = bpy.data.images.new(name, 1, 1, alpha=True)
    image.pack(data=data, data_len=len(data))
    image.source = "FILE"
    return image


def _material(name: str, image: Any) -> Any:
    """The photograph has its own light, so the sprite takes none from the scene."""
    material: Any = bpy.data.materials.new(name)
    tree = compat.material_nodes(material)
    tree.nodes.clear()
    nodes = _Nodes(tree)
    uv = nodes.add("ShaderNodeAttribute", attribute_name=UV)["Vector"]
    texture = nodes.add("ShaderNodeTexImage", {"Vector": uv}, image=image, extension="EXTEND")
    shaders = nodes.add("ShaderNodeBsdfTransparent")[0], nodes.add("ShaderNodeEmission", {"Color": texture["Color"]})[0]
    nodes.add(
        "ShaderNodeOutputMaterial",
        {0: nodes.add("ShaderNodeMixShader", dict(enumerate((texture["Alpha"], *shaders))))[0]},
    )
    tree.nodes.active = texture[0].node  # what solid view shows in texture mode
    return material
