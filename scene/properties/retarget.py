"""Where a gait is retargeted from, and which of its parts drives which of the rig's."""

from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, PointerProperty, StringProperty

from . import rig_problem, settings


class FootfallPart(bpy.types.PropertyGroup):
    source: StringProperty(
        name="Follows", description="The source's part that drives this one. Empty leaves it at rest"
    )


def _forget_mapping(retarget: Any, _context: Any) -> None:
    retarget.mapping.clear()
    retarget.source_parts.clear()


class FootfallRetarget(bpy.types.PropertyGroup):
    kind: EnumProperty(
        name="From",
        description="Where the gait comes from",
        items=(
            ("RIG", "Rig", "An action of a rig in this scene"),
            ("FILE", "File", "A BVH or AMC motion capture file"),
        ),
        update=_forget_mapping,
    )
    source: PointerProperty(
        name="Source",
        description="The rig whose gait is taken",
        type=bpy.types.Object,
        poll=lambda _, candidate: candidate.type == "ARMATURE",
        update=_forget_mapping,
    )
    action: PointerProperty(
        name="Action", description="The source's action. Empty takes the one that it plays", type=bpy.types.Action
    )
    file: StringProperty(
        name="File", description="A .bvh file, or an .amc with its .asf beside it", subtype="FILE_PATH"
    )
    similar_timing: BoolProperty(
        name="Scale Timing",
        description="Let longer legs swing more slowly, as they do in nature. Both animals must be at their true size",
    )
    mapping: CollectionProperty(type=FootfallPart)
    source_parts: CollectionProperty(type=FootfallPart)


def problem(scene: Any) -> str | None:
    retarget = settings(scene).retarget
    if retarget.kind == "FILE":
        return rig_problem(scene) or (None if retarget.file else "Choose a motion capture file first")
    present = retarget.source and retarget.source.type == "ARMATURE" and retarget.source.name in scene.objects
    return rig_problem(scene) or (None if present else "Choose the source rig first")


SETTINGS = FootfallRetarget
CLASSES = (FootfallPart, FootfallRetarget)
