"""Showing and changing what Footfall takes a rig's bones for."""

from typing import Any, get_args

import numpy as np

from ...engine.core.errors import FootfallError
from ...engine.rig.armature import apply
from ...engine.rig.corrections import Part, with_bone_as
from ...engine.rig.description import Description, describe, described_body
from ...engine.rig.model import Body
from ..properties import settings
from ..properties.anatomy import entry_of
from .anatomy_store import store, stored_description
from .armature import read_armature
from .rigs import doubts_about, found_body, read_body


def get_anatomy(rig: Any) -> Description:
    """The rig's anatomy, edits included, in the form that `set_anatomy` takes."""
    return describe(read_body(rig))


def set_anatomy(scene: Any, rig: Any, description: Description | None, source: str = "") -> None:
    """Overrule the found anatomy with the fields of `description`, or with None go back to it.

    The edits are saved with the scene. `source` names the description's file in errors.
    """
    body = found_body(rig)
    if description is not None:
        try:
            body = described_body(body, description)
        except FootfallError as error:
            raise FootfallError(
                f'{source or "The anatomy"}: does not fit "{rig.name}": {error}. '
                "Start from what `footfall anatomy` prints for this rig."
            ) from error
    store(scene, rig, describe(body), edited=description is not None)
    _show(entry_of(scene, rig), body)


def assign_bone(scene: Any, rig: Any, bone: str, part: Part) -> None:
    """Make a bone the head, the first of the neck, tail, a leg, arm, wing or foot, the last of the torso, or "none"."""
    try:
        if part not in get_args(Part):
            raise FootfallError(f"that is no part. Use one of {', '.join(get_args(Part))}")
        body = described_body(found_body(rig), with_bone_as(read_body(rig), bone, part))
    except FootfallError as error:
        raise FootfallError(f'"{bone}" cannot be taken as {part}: {error}.') from error
    set_anatomy(scene, rig, describe(body))


def show_parts(entry: Any) -> None:
    _show(entry, read_body(entry.rig))
    settings(entry.id_data).anatomy.show = True


def _show(entry: Any, body: Body) -> None:
    """Keep with the entry what the panel and the overlay show, since they may not read the rig while they draw."""
    anatomy, skeleton, armature = body.anatomy, body.skeleton, read_armature(entry.rig)
    spine = {"TORSO": anatomy.torso, "NECK": anatomy.neck, "HEAD": (anatomy.head,), "TAIL": anatomy.tail}
    looks = {bone: (part, False) for part, bones in spine.items() for bone in bones}
    for limb in anatomy.limbs:
        looks |= {bone: (limb.side.upper(), not limb.swing <= at < limb.foot) for at, bone in enumerate(limb.bones)}
    rest = armature.world @ armature.rest[[armature.names.index(name) for name in skeleton.names]]
    to_own = np.linalg.inv(rest if body.from_bind is None else body.from_bind @ rest)
    # A chain that was built from its tip inward has its anatomical tail at the bone's own head.
    heads, tails = apply(to_own, skeleton.heads), apply(to_own, skeleton.tails)
    entry.bones.clear()
    for bone, name in enumerate(skeleton.names):
        shown = entry.bones.add()
        shown.name, shown.end = name, heads[bone] + tails[bone]
        shown.colour, shown.pale = looks.get(bone, ("", False))
    entry.doubts = "; ".join(doubts_about(entry.rig))


def turn_around(scene: Any, rig: Any) -> None:
    """Find the anatomy again, with the head at the other end."""
    entry = entry_of(scene, rig)
    now = stored_description(entry) if entry and entry.edited else describe(found_body(rig))
    set_anatomy(scene, rig, {"forward": [-value for value in now["forward"]], "up": now["up"]})


def add_part(entry: Any) -> None:
    entry.parts.add()
    entry.active = len(entry.parts) - 1


def remove_part(entry: Any) -> None:
    entry.parts.remove(entry.active)
    entry.active = max(0, min(entry.active, len(entry.parts) - 1))
    note_edit(entry)


def note_edit(entry: Any) -> None:
    """From now on the entry counts; if it cannot be used, the panel says why."""
    entry.edited, entry.problem = True, ""
    try:
        _show(entry, described_body(found_body(entry.rig), stored_description(entry)))
    except FootfallError as error:
        entry.problem = str(error)[:1].upper() + str(error)[1:]
