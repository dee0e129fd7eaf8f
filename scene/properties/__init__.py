"""What Footfall keeps in a .blend. A module's `SETTINGS` group appears as `scene.footfall.<module name>`."""

from types import ModuleType
from typing import Any

import bpy

FORMAT_VERSION = 1


def _fetch_from_shot(own: Any, _context: Any) -> None:
    """In the scene of a shot's footage, any rig of that shot may be chosen."""
    from ..footage.shot import share_rig

    if own.rig and own.footage.shot and own.rig in own.footage.shot.objects.values():
        share_rig(own.rig, own.footage.shot, own.id_data)


class FootfallSettings(bpy.types.PropertyGroup):
    version: bpy.props.IntProperty(name="Format Version", description="Format of the data that Footfall stored here")
    rig: bpy.props.PointerProperty(
        name="Rig",
        description="The armature to animate",
        type=bpy.types.Object,
        poll=lambda _, candidate: candidate.type == "ARMATURE",
        update=_fetch_from_shot,
    )


def settings(scene: Any) -> Any:
    """`scene.footfall`, which the type checker cannot know."""
    return scene.footfall


def version_problem(scene: Any) -> str | None:
    if settings(scene).version > FORMAT_VERSION:
        return "This scene was saved by a newer Footfall. Update Footfall to work on it"
    return None


def rig_problem(scene: Any) -> str | None:
    rig = settings(scene).rig
    if rig is None or rig.type != "ARMATURE" or rig.name not in scene.objects:
        return "Choose a rig first, or press Add Animal"
    return None


def attach(modules: list[ModuleType]) -> None:
    for module in modules:
        if hasattr(module, "SETTINGS"):
            name = module.__name__.rpartition(".")[2]
            FootfallSettings.__annotations__[name] = bpy.props.PointerProperty(type=module.SETTINGS)
    bpy.utils.register_class(FootfallSettings)
    bpy.types.Scene.footfall = bpy.props.PointerProperty(type=FootfallSettings)  # type: ignore[attr-defined]


def detach() -> None:
    del bpy.types.Scene.footfall  # type: ignore[attr-defined]
    bpy.utils.unregister_class(FootfallSettings)
