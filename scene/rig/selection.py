"""The rig that the user means by what is selected."""

from typing import Any

from ..common.operations import view_layer
from ..properties import rig_problem, settings


def selected_rig(scene: Any) -> Any:
    """The selected armature, or that of a selected mesh. Of several it is the active one's, or else None."""
    objects = view_layer(scene).objects
    rigs = {placed: placed if placed.type == "ARMATURE" else placed.find_armature() for placed in objects.selected}
    found = {rig for rig in rigs.values() if rig and rig.name in scene.objects}
    if rigs.get(objects.active) in found:
        return rigs[objects.active]
    return found.pop() if len(found) == 1 else None


def take_selected_rig(scene: Any) -> None:
    """Make it the scene's rig, unless one has been chosen."""
    if rig_problem(scene) and (rig := selected_rig(scene)):
        settings(scene).rig = rig
