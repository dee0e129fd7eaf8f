"""The Herd panel's buttons."""

from typing import Any

import bpy

from ..engine.core.jobs import Job
from ..scene.common import viewport
from ..scene.properties import herd as herd_settings
from ..scene.properties import settings
from ..scene.properties.finish import prefer_few_keys
from .base import FootfallOperator


class FOOTFALL_OT_herd_load(FootfallOperator):
    """Choose a picture of a flock, a herd or a plate of poses. A further picture shows them from another side"""

    bl_idname = "footfall.herd_load"
    bl_label = "Load Picture"
    bl_options = {"UNDO"}

    filepath: bpy.props.StringProperty(
        name="File", description="The picture", subtype="FILE_PATH", options={"SKIP_SAVE"}
    )
    filter_image: bpy.props.BoolProperty(description="List pictures", default=True, options={"HIDDEN"})
    filter_glob: bpy.props.StringProperty(
        description="Pictures that Blender does not know as such", default="*.heic;*.heif;*.avif", options={"HIDDEN"}
    )
    filter_folder: bpy.props.BoolProperty(description="List folders", default=True, options={"HIDDEN"})

    def invoke(self, context: Any, event: Any) -> Any:
        if self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def perform(self, context: Any) -> Job[str | None]:
        from ..scene.herd.herds import load_picture

        herd = yield from load_picture(context.scene, self.filepath)
        if self.is_clicked():
            prefer_few_keys(self.scene)
            viewport.press_soon(self.scene, "herd_edit")
        return herd.summary if herd.ordering else None


class NeedsPicture(FootfallOperator):
    bl_options = {"UNDO"}

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return herd_settings.problem(context.scene)


class _NeedsOrder(NeedsPicture):
    @classmethod
    def problem(cls, context: Any) -> str | None:
        from ..scene.herd.herd_store import order_problem

        return order_problem(context.scene)


class FOOTFALL_OT_herd_unload(NeedsPicture):
    """Forget this picture and its animals. Sprites and actions made from it stay"""

    bl_idname = "footfall.herd_unload"
    bl_label = "Remove Picture"

    def perform(self, context: Any) -> None:
        herd = settings(context.scene).herd
        herd.pictures.remove(min(herd.active, len(herd.pictures) - 1))
        herd.active -= 1


class FOOTFALL_OT_herd_order(NeedsPicture):
    """Find the order in which the animals make the smoothest cycle. Replaces an order made by hand"""

    bl_idname = "footfall.herd_order"
    bl_label = "Put in Order"

    def perform(self, context: Any) -> Job[str]:
        from ..scene.herd.herds import put_in_order

        return (yield from put_in_order(context.scene)).summary


class FOOTFALL_OT_herd_add(NeedsPicture):
    """Cut out one more animal"""

    bl_idname = "footfall.herd_add"
    bl_label = "Cut Out Animal"

    box: bpy.props.IntVectorProperty(name="Box", description="Left, top, right and bottom, in pixels", size=4)

    def perform(self, context: Any) -> Job[None]:
        from ..scene.herd.herds import add_snapshot

        yield from add_snapshot(context.scene, tuple(self.box))


_CHANGES = {
    "CHOOSE": ("Choose", "Choose this animal"),
    "EARLIER": ("Earlier", "Move the chosen animal one place earlier in the cycle"),
    "LATER": ("Later", "Move the chosen animal one place later in the cycle"),
    "TOGGLE": ("Use or Leave Out", "Leave the chosen animal out of the cycle, or put it in where it fits best"),
    "REVERSE": ("Reverse", "Play the cycle the other way"),
    "NUMBERED": ("As Numbered", "Use all the animals in the order of their numbers, as on a plate"),
    "SPLIT": ("Split", "Cut the chosen animal in two where it is thinnest"),
    "REMOVE": ("Remove", "Forget the chosen animal"),
}


class FOOTFALL_OT_herd_change(NeedsPicture):
    """Change one animal, or the order"""

    bl_idname = "footfall.herd_change"
    bl_label = "Change Herd"

    change: bpy.props.EnumProperty(
        name="Change", description="What to do", items=[(key, *texts) for key, texts in _CHANGES.items()]
    )
    animal: bpy.props.IntProperty(
        name="Animal", description="The animal's number; 0 means the chosen one", min=0, options={"SKIP_SAVE"}
    )
    line: bpy.props.IntVectorProperty(
        name="Line", description="Two points of the picture to split along, in pixels", size=4, options={"SKIP_SAVE"}
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return _CHANGES[properties.change][1]

    def perform(self, context: Any) -> None:
        from ..scene.herd.herd_edits import change_herd

        change_herd(context.scene, self.change, self.animal, tuple(self.line) if any(self.line) else None)


class FOOTFALL_OT_herd_sprite(_NeedsOrder):
    """Add animated cut-outs that face the scene's camera. See them in Material Preview or a render"""

    bl_idname = "footfall.herd_sprite"
    bl_label = "Add Sprite"

    def perform(self, context: Any) -> Job[str]:
        from ..scene.herd.herds import add_sprite

        sprite = yield from add_sprite(context.scene)
        if self.is_clicked():
            viewport.show_sprite(self.scene, sprite)
        return f'Added "{sprite.name}"'


class FOOTFALL_OT_herd_bake(_NeedsOrder):
    """Fit the rig to the cycle and bake a looping action. With no rig chosen, a horse or a bird is added"""

    bl_idname = "footfall.herd_bake"
    bl_label = "Bake Loop"

    def perform(self, context: Any) -> Job[str]:
        from ..scene.herd.herds import bake_loop

        return f'Baked "{(yield from bake_loop(context.scene)).name}"'


class FOOTFALL_OT_herd_export(_NeedsOrder):
    """Write the sprites, a sprite sheet and an animated preview into a folder"""

    bl_idname = "footfall.herd_export"
    bl_label = "Export Sprites"

    directory: bpy.props.StringProperty(
        name="Folder", description="Where to write", subtype="DIR_PATH", options={"SKIP_SAVE"}
    )

    def invoke(self, context: Any, event: Any) -> Any:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def perform(self, context: Any) -> Job[str]:
        from ..scene.herd.herds import export_sprites

        yield from export_sprites(context.scene, self.directory)
        return f"Wrote the sprites to {self.directory}"


CLASSES = (
    FOOTFALL_OT_herd_load,
    FOOTFALL_OT_herd_unload,
    FOOTFALL_OT_herd_order,
    FOOTFALL_OT_herd_add,
    FOOTFALL_OT_herd_change,
    FOOTFALL_OT_herd_sprite,
    FOOTFALL_OT_herd_bake,
    FOOTFALL_OT_herd_export,
)
