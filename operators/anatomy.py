"""The buttons of the Anatomy panel."""

from typing import Any

from bpy.props import EnumProperty, StringProperty

from ..engine.core.errors import FootfallError
from ..scene.properties import rig_problem, settings
from ..scene.properties.anatomy import EDIT_LISTENERS, entry_of
from .base import FootfallOperator, release_mouse, take_mouse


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
        settings(context.scene).anatomy.show = True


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


_PARTS = [
    ("HEAD", "The Head", "At the tail's end, this turns the animal around"),
    ("NECK", "First of the Neck", "The torso ends before it"),
    ("TORSO", "End of the Torso", "The torso reaches this far"),
    ("TAIL", "First of the Tail", "At the head's end, this turns the animal around"),
    ("LEG", "Upper Bone of a Leg", "The thigh or upper arm, on both sides"),
    ("ARM", "Upper Bone of an Arm", "A limb that stays off the ground, on both sides"),
    ("WING", "Upper Bone of a Wing", "A limb that flaps, on both sides"),
    ("FOOT", "First of a Foot", "The foot or hand starts here, on both sides"),
    ("NONE", "No Part", "It only rides along, as does the rest of its limb or tail"),
]


class FOOTFALL_OT_assign_bone(FootfallOperator):
    """Say what a bone is"""

    bl_idname = "footfall.assign_bone"
    bl_label = "Assign Bone"

    bone: StringProperty(name="Bone", description="A bone of the rig's body")
    part: EnumProperty(name="Part", description="What the bone is", items=_PARTS)

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return rig_problem(context.scene)

    def perform(self, context: Any) -> None:
        from ..scene.rig.anatomy import assign_bone

        assign_bone(context.scene, settings(context.scene).rig, self.bone, self.part.lower())


class FOOTFALL_OT_pick_bone(FootfallOperator):
    """Click bones in the viewport, and say what each of them is"""

    bl_idname = "footfall.pick_bone"
    bl_label = "Click to Correct"
    bl_options = {"INTERNAL"}

    @classmethod
    def problem(cls, context: Any) -> str | None:
        entry = _entry(context)
        return rig_problem(context.scene) or (entry.problem or None if entry else "Press Find Anatomy first")

    def perform(self, context: Any) -> None:
        raise FootfallError("This needs the mouse in a viewport. From a script, use footfall.assign_bone.")

    def invoke(self, context: Any, event: Any) -> Any:
        from ..scene.rig.anatomy import show_parts

        if not context.area or context.area.type != "VIEW_3D":
            return self.execute(context)
        try:
            show_parts(_entry(context))
        except FootfallError as error:
            return self._fail(error)
        return take_mouse(self, context, "EYEDROPPER", "Click a bone to say what it is. Esc ends")

    def modal(self, context: Any, event: Any) -> Any:
        from ..scene.rig.part_lines import bone_at

        if event.type in ("ESC", "RIGHTMOUSE") or not context.area or self.problem(context):
            self.cancel(context)
            return {"FINISHED"}
        if event.type != "LEFTMOUSE":
            return {"PASS_THROUGH"}
        region = next(region for region in context.area.regions if region.type == "WINDOW")
        view, x, y = context.area.spaces.active.region_3d, event.mouse_x - region.x, event.mouse_y - region.y
        bone = bone_at(_entry(context), region, view, x, y)
        if not bone and event.value == "PRESS":  # a click elsewhere does what it always does
            self.cancel(context)
            return {"FINISHED", "PASS_THROUGH"}
        if not bone or event.value != "RELEASE":  # in a menu that is open already, the release would choose
            return {"RUNNING_MODAL"}

        def draw(menu: Any, _: Any) -> None:
            for part, label, _description in _PARTS:
                choice = menu.layout.operator("footfall.assign_bone", text=label)
                choice.bone, choice.part = bone, part

        context.window_manager.popup_menu(draw, title=f'"{bone}" is', icon="BONE_DATA")
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        release_mouse(context)


CLASSES = (
    FOOTFALL_OT_assign_bone,
    FOOTFALL_OT_pick_bone,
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
