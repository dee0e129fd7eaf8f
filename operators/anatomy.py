"""The buttons of the Anatomy panel."""

from typing import Any

from ..scene.properties import rig_problem, settings
from ..scene.properties.anatomy import EDIT_LISTENERS, entry_of
from .base import FootfallOperator


def _entry(context: Any) -> Any:
    return entry_of(context.scene, settings(context.scene).rig)


class FOOTFALL_OT_find_anatomy(FootfallOperator):
    """List what Footfall takes the rig's bones for. Any edits to the list are dropped"""

    bl_idname = "footfall.find_anatomy"
    bl_label = "Find Anatomy"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return rig_problem(context.scene)

    def perform(self, context: Any) -> None:
        from ..scene.rig.anatomy import set_anatomy

        set_anatomy(context.scene, settings(context.scene).rig, None)


class FOOTFALL_OT_turn_anatomy(FootfallOperator):
    """Find the parts again with the head at the other end, for a rig whose tail was taken for its neck"""

    bl_idname = "footfall.turn_anatomy"
    bl_label = "Turn Around"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return rig_problem(context.scene)

    def perform(self, context: Any) -> None:
        from ..scene.rig.anatomy import turn_around

        turn_around(context.scene, settings(context.scene).rig)


class FOOTFALL_OT_add_anatomy_part(FootfallOperator):
    """Add a limb or another part that was not found, then choose its bones"""

    bl_idname = "footfall.add_anatomy_part"
    bl_label = "Add Part"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return rig_problem(context.scene) or (None if _entry(context) else "Press Find Anatomy first")

    def perform(self, context: Any) -> None:
        from ..scene.rig.anatomy import add_part

        add_part(_entry(context))


class FOOTFALL_OT_remove_anatomy_part(FootfallOperator):
    """Remove the chosen part from the list. Its bones then only ride along"""

    bl_idname = "footfall.remove_anatomy_part"
    bl_label = "Remove Part"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        entry = _entry(context)
        return rig_problem(context.scene) or (None if entry and entry.active < len(entry.parts) else "Choose a part")

    def perform(self, context: Any) -> None:
        from ..scene.rig.anatomy import remove_part

        remove_part(_entry(context))


CLASSES = (
    FOOTFALL_OT_find_anatomy,
    FOOTFALL_OT_turn_anatomy,
    FOOTFALL_OT_add_anatomy_part,
    FOOTFALL_OT_remove_anatomy_part,
)


def _check_edit(entry: Any) -> None:
    from ..scene.rig.anatomy import note_edit

    note_edit(entry)


def register() -> None:
    EDIT_LISTENERS.append(_check_edit)


def unregister() -> None:
    EDIT_LISTENERS.remove(_check_edit)
