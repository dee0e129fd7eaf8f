"""Buttons that finish the rig's action and edit its contacts."""

from typing import Any

from ..scene.common import viewport
from ..scene.properties import settings
from ..scene.properties.finish import action_problem, active_foot, contacts_problem, playing
from .base import FootfallOperator


class FOOTFALL_OT_finish(FootfallOperator):
    """Make a new action from the one that the rig plays, finished by these settings"""

    bl_idname = "footfall.finish"
    bl_label = "Finish Action"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return action_problem(context.scene)

    def perform(self, context: Any) -> Any:
        from ..scene.animation.finish import finish_action

        action = yield from finish_action(context.scene, settings(context.scene).rig)
        return f'Made "{action.name}"'


class FOOTFALL_OT_make_loop(FootfallOperator):
    """Make a new action that is one seamless stride of the one that the rig plays"""

    bl_idname = "footfall.make_loop"
    bl_label = "Make Loop"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return action_problem(context.scene)

    def perform(self, context: Any) -> Any:
        from ..scene.animation.finish import finish_action

        action = yield from finish_action(context.scene, settings(context.scene).rig, loop=True)
        viewport.show_range(self.scene, action)
        if self.is_clicked():
            viewport.frame_rig_from_side(self.scene)
        return f'Made "{action.name}"'


class FOOTFALL_OT_find_contacts(FootfallOperator):
    """Find when each foot is on the ground in the rig's action. This replaces contacts that you edited"""

    bl_idname = "footfall.find_contacts"
    bl_label = "Find Contacts"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return contacts_problem(context.scene)

    def perform(self, context: Any) -> Any:
        from ..scene.animation.finish import find_action_contacts

        gait = yield from find_action_contacts(context.scene, settings(context.scene).rig)
        return f"Gait: {gait.name}"


class FOOTFALL_OT_add_contact(FootfallOperator):
    """Put this foot down at the current frame"""

    bl_idname = "footfall.add_contact"
    bl_label = "Add Contact"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return contacts_problem(context.scene) or (None if active_foot(context.scene) else "Press Find Contacts first")

    def perform(self, context: Any) -> None:
        from ..scene.animation.contacts import add_contact

        add_contact(playing(context.scene), context.scene.frame_current)


class FOOTFALL_OT_remove_contact(FootfallOperator):
    """Remove the selected contact, so that the foot is free on those frames"""

    bl_idname = "footfall.remove_contact"
    bl_label = "Remove Contact"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        foot = active_foot(context.scene)
        chosen = foot and 0 <= foot.active < len(foot.contacts)
        return contacts_problem(context.scene) or (None if chosen else "Select a contact first")

    def perform(self, context: Any) -> None:
        from ..scene.animation.contacts import remove_contact

        remove_contact(playing(context.scene))


CLASSES = (
    FOOTFALL_OT_finish,
    FOOTFALL_OT_make_loop,
    FOOTFALL_OT_find_contacts,
    FOOTFALL_OT_add_contact,
    FOOTFALL_OT_remove_contact,
)
