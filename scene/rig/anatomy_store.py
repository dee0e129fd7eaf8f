"""Between an anatomy's description and the scene properties that hold it. The rig itself is never written to."""

from typing import Any

import bpy
import numpy as np

from ...engine.core.errors import FootfallError
from ...engine.rig.description import Description
from ..properties import FORMAT_VERSION, settings
from ..properties.anatomy import LIMB_KINDS, entry_of
from .armature import rest_matrix


def edited_entry(rig: Any) -> Any:
    """The edited anatomy of a rig, from the current scene or else from any other; None if there is none."""
    if not hasattr(bpy.types.Scene, "footfall"):
        return None
    entries = (entry_of(scene, rig) for scene in (bpy.context.scene, *bpy.data.scenes) if scene)
    return next((entry for entry in entries if entry and entry.edited), None)


def store(scene: Any, rig: Any, description: Description, edited: bool) -> None:
    """Keep a whole description, as `describe` gives it."""
    rigs = settings(scene).anatomy.rigs
    for index in reversed(range(len(rigs))):
        if rigs[index].rig in (rig, None):
            rigs.remove(index)
    settings(scene).version = FORMAT_VERSION
    entry, to_own = rigs.add(), np.linalg.inv(rest_matrix(rig)[:3, :3])
    entry.rig, entry.root = rig, description["root"]
    entry.forward, entry.up = to_own @ description["forward"], to_own @ description["up"]

    def add(kind: str, bones: list[str]) -> Any:
        part = entry.parts.add()
        part.kind, part.first, part.last = kind.upper(), bones[0], bones[-1]
        return part

    for kind in ("torso", "neck", "head", "tail"):
        if description[kind]:
            add(kind, [description[kind]] if kind == "head" else description[kind])
    for limb in description["limbs"]:
        part = add(limb["kind"], limb["girdle"] + limb["bones"] + limb["foot"])
        part.side, part.upper, part.foot = limb["side"].upper(), limb["bones"][0], next(iter(limb["foot"]), "")
    for left, right in description["pairs"]:
        pair = entry.pairs.add()
        pair.left, pair.right = left, right
    entry.edited, entry.complete = edited, True


def stored_description(entry: Any) -> Description:
    """Parts that have no bone yet are left out, and so are pairs whose bones have left the rig."""
    to_world, bones = rest_matrix(entry.rig)[:3, :3], entry.rig.data.bones
    description: Description = {"torso": [], "neck": [], "head": None, "tail": [], "limbs": [], "root": entry.root}
    description["forward"], description["up"] = (to_world @ np.array(own) for own in (entry.forward, entry.up))
    description["pairs"] = [
        [pair.left, pair.right] for pair in entry.pairs if pair.left in bones and pair.right in bones
    ]
    for part in entry.parts:
        kind, last = part.kind.lower(), part.last or part.foot or part.upper or part.first
        if not part.first:
            continue
        if part.kind in LIMB_KINDS:
            upper = part.upper or part.first
            limb = {"kind": kind, "side": part.side.lower(), "girdle": [part.first] * (upper != part.first)}
            limb["bones"], limb["foot"] = ([upper], [part.foot, last]) if part.foot else ([upper, last], [])
            description["limbs"].append(limb)
        elif description[kind]:
            raise FootfallError(f"it has more than one {kind}")
        else:
            description[kind] = part.first if kind == "head" else [part.first, part.last or part.first]
    return description
