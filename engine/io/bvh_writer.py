"""A Motion as the text of a BVH file: Y up."""

import re

import numpy as np

from ..geometry import euler
from ..rig.model import Motion
from ..rig.tree import Tree

_TO_Y_UP = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]])


def bvh_text(motion: Motion, scale: float = 1.0) -> str:
    """Lengths are multiplied by `scale`. Joints that slide in their parent get position channels, as the root has."""
    tree = Tree(motion.skeleton)
    heads, tails, offsets = (points @ _TO_Y_UP.T * scale for points in (tree.heads, tree.tails, motion.offsets))
    turns = np.concatenate([motion.rotations[..., :1], motion.rotations[..., 1:] @ _TO_Y_UP.T], axis=-1)
    angles = np.degrees(euler.from_quaternions(turns, "XZY"))  # the middle axis, where Euler angles lock, is the roll
    lines, columns, taken = ["HIERARCHY"], [], set[str]()

    def begin(bone: int, indent: str) -> None:
        parent = tree.parents[bone]
        name = re.sub(r"[\s{}]", "_", tree.names[bone])
        while name in taken:
            name += "_"
        taken.add(name)
        offset = heads[bone] - heads[parent] if parent >= 0 else heads[bone]
        slides = parent < 0 or np.abs(offsets[:, bone]).max() > 1e-5 * tree.size * scale
        channels = "6 Xposition Yposition Zposition" if slides else "3"
        lines.extend([f"{indent}{'JOINT' if parent >= 0 else 'ROOT'} {name}", indent + "{"])
        lines.append("{}\tOFFSET {:.6f} {:.6f} {:.6f}".format(indent, *offset))
        lines.append(f"{indent}\tCHANNELS {channels} Yrotation Zrotation Xrotation")
        columns.extend([offset + offsets[:, bone]] * int(slides) + [angles[:, bone, [1, 2, 0]]])
        if not tree.children[bone]:
            end = "OFFSET {:.6f} {:.6f} {:.6f}".format(*(tails[bone] - heads[bone]))
            lines.extend(f"{indent}\t{line}" for line in ("End Site", "{", f"\t{end}", "}"))

    # A stack, since a chain of bones may be deeper than Python's recursion. None closes a joint.
    stack: list[tuple[int | None, str]] = [(root, "") for root in reversed(tree.roots)]
    while stack:
        bone, indent = stack.pop()
        if bone is None:
            lines.append(indent + "}")
        else:
            begin(bone, indent)
            stack += [(None, indent), *((child, indent + "\t") for child in reversed(tree.children[bone]))]
    rows = np.hstack(columns)
    pattern = " ".join(["%.6f"] * rows.shape[1])
    lines += ["MOTION", f"Frames: {len(motion)}", f"Frame Time: {1 / motion.fps:.9f}"]
    return "\n".join([*lines, *(pattern % tuple(row) for row in rows.tolist()), ""])
