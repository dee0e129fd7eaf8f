"""Adding animations to a binary glTF file that has the rig and its meshes.

Blender's exporter would step the whole scene through every frame, and it gets fractional frame rates wrong.
"""

import json
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from .baked import BakedAction, facts

_FLOAT = 5126
_STILL = 1e-6


def with_animations(
    glb: bytes, armature: str, joints: Sequence[str], actions: Sequence[BakedAction], unit: float
) -> bytes:
    """The file with `actions`, whose channels pose the named `joints` under the node called `armature`."""
    size = struct.unpack_from("<I", glb, 12)[0]
    document, binary = json.loads(glb[20 : 20 + size]), bytearray(glb[28 + size :])

    def store(values: Array, kind: str) -> int:
        values = np.ascontiguousarray(values, "<f4")
        views, accessors = document.setdefault("bufferViews", []), document.setdefault("accessors", [])
        views.append({"buffer": 0, "byteOffset": len(binary), "byteLength": values.nbytes})
        accessors.append({"bufferView": len(views) - 1, "componentType": _FLOAT, "count": len(values), "type": kind})
        if kind == "SCALAR":
            accessors[-1] |= {"min": [float(values.min())], "max": [float(values.max())]}
        binary.extend(values.tobytes())
        return len(accessors) - 1

    tracks = [dict(_tracks(document, armature, joints, action)) for action in actions]
    # A player leaves a channel as the last animation had it, so all animations get those that any of them moves.
    used = sorted(
        {target for own in tracks for target, (values, rest) in own.items() if np.abs(values - rest).max() > _STILL}
    )
    for action, own in zip(actions, tracks, strict=True):
        ends = np.unique([0, len(action.times) - 1])
        every_frame, only_ends = store(action.times, "SCALAR"), store(action.times[ends], "SCALAR")
        samplers, channels = list[Any](), list[Any]()
        for node, path in used or [min(own)]:
            values = own[node, path][0]
            moves = np.ptp(values, axis=0).max() > _STILL
            values = values if moves else values[ends]
            output = store(values.ravel(), "SCALAR") if path == "weights" else store(values, f"VEC{values.shape[1]}")
            channels.append({"sampler": len(samplers), "target": {"node": node, "path": path}})
            samplers.append({"input": every_frame if moves else only_ends, "output": output})
        animation = {"name": action.name, "samplers": samplers, "channels": channels, "extras": facts(action, unit)}
        document.setdefault("animations", []).append(animation)
    document["buffers"] = [{"byteLength": len(binary)}]
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(binary), b"BIN") + binary
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def _tracks(
    document: Any, armature: str, joints: Sequence[str], action: BakedAction
) -> Iterator[tuple[tuple[int, str], tuple[Array, Array]]]:
    """By node and path, the values (T, C) and the value (C,) at rest."""
    nodes, channels = document["nodes"], action.channels
    found = list(document["scenes"][0]["nodes"])
    for index in found:
        found += nodes[index].get("children", [])
    found.remove(next(index for index in found if nodes[index].get("name") == armature))
    # A bone may share its name with a mesh, or with a parent of the armature, which comes earlier.
    place = {nodes[index].get("name"): index for index in found if "mesh" not in nodes[index]}
    for joint, name in enumerate(joints):
        index, node = place[name], nodes[place[name]]
        at, xyzw = np.array(node.get("translation", (0, 0, 0))), np.array(node.get("rotation", (0, 0, 0, 1.0)))
        turn = rotations.normalized(np.roll(xyzw, 1))
        yield (index, "translation"), (at + rotations.rotate(turn, channels.locations[:, joint]), at)
        yield (index, "rotation"), (np.roll(rotations.multiply(turn, channels.turns[:, joint]), -1, axis=1), xyzw)
        yield (index, "scale"), (np.round(channels.scales[:, joint], 4), np.ones(3))
    for index, node in enumerate(nodes):
        if "mesh" in node and "weights" in (mesh := document["meshes"][node["mesh"]]):
            own, rest = action.shape_keys.get(node["name"], {}), mesh["weights"]
            keys = zip(mesh["extras"]["targetNames"], rest, strict=True)
            values = [own.get(name, np.full(len(action.times), weight)) for name, weight in keys]
            yield (index, "weights"), (np.stack(values, axis=1), np.array(rest))
