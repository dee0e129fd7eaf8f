"""Finding the silhouettes, going through the doubtful ones, and getting the model."""

from typing import Any

import bpy

from ..engine.core.jobs import Job, call
from ..scene.common import viewport
from ..scene.properties import footage as footage_settings
from ..scene.properties import settings
from ..scene.properties import silhouette as silhouette_settings
from . import stages
from .base import FootfallOperator


class FOOTFALL_OT_find_silhouettes(FootfallOperator):
    """Find the animal's outline on every frame. After a correction, only the frames that it affects are done again"""

    bl_idname = "footfall.find_silhouettes"
    bl_label = "Find Silhouettes"
    stages = stages.SILHOUETTES
    bl_options: Any = set()  # the masks are a cache, so undo should step over them to the last box or stroke

    drawn_before: bpy.props.StringProperty(
        name="Drawn Before",
        description="The boxes and strokes to go back to if the work is stopped",
        options={"HIDDEN", "SKIP_SAVE"},
    )

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return silhouette_settings.problem(context.scene)

    def perform(self, context: Any) -> Job[str]:
        from ..scene.footage.silhouettes import find_silhouettes, summary

        found = yield from find_silhouettes(self.scene, reread_mask=True)
        settings(self.scene).silhouette.show = True
        return summary(found)

    def stopped(self) -> None:
        """With the new stroke left in place there would be no mask at all."""
        if self.properties.is_property_set("drawn_before"):
            settings(self.scene).silhouette.drawings = self.drawn_before


class FOOTFALL_OT_jump_doubtful(FootfallOperator):
    """Go to the next stretch of frames whose silhouette may be wrong"""

    bl_idname = "footfall.jump_doubtful"
    bl_label = "Next Doubtful"
    bl_options: Any = set()

    backward: bpy.props.BoolProperty(name="Backward", description="Go to the one before", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return f"Go to the {'previous' if properties.backward else 'next'} frames whose silhouette may be wrong"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        from ..scene.footage.silhouettes import next_doubtful

        return None if next_doubtful(context.scene) else "No silhouette is doubtful"

    def perform(self, context: Any) -> None:
        from ..scene.footage.silhouettes import next_doubtful

        viewport.pause(context.scene)
        settings(context.scene).silhouette.show = True
        context.scene.frame_set(next_doubtful(context.scene, self.backward))


class FOOTFALL_OT_clear_drawing(FootfallOperator):
    """Remove the boxes and strokes that were drawn over the footage"""

    bl_idname = "footfall.clear_drawing"
    bl_label = "Clear Drawing"

    all_frames: bpy.props.BoolProperty(
        name="All Frames", description="Clear every frame, not only this one", options={"SKIP_SAVE"}
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return f"Remove the boxes and strokes of {'every' if properties.all_frames else 'this'} frame"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        from ..scene.footage.drawings import drawing_of

        return footage_settings.problem(context.scene) or (
            None if drawing_of(context.scene).frames else "Nothing is drawn"
        )

    def perform(self, context: Any) -> None:
        from ..scene.footage.drawings import clear_drawing

        clear_drawing(context.scene, None if self.all_frames else context.scene.frame_current)


class FOOTFALL_OT_fetch_model(FootfallOperator):
    """Download the segmentation model, U²-Net-p (4.4 MB), into your cache folder"""

    bl_idname = "footfall.fetch_model"
    bl_label = "Get Model"
    bl_options: Any = set()

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return None if bpy.app.online_access else "Allow Online Access in Preferences > System > Network first"

    def perform(self, context: Any) -> Job[str]:
        from ..engine.vision.model_file import fetch_model

        return f"The model is at {(yield from call(fetch_model))}"


CLASSES = (FOOTFALL_OT_find_silhouettes, FOOTFALL_OT_jump_doubtful, FOOTFALL_OT_clear_drawing, FOOTFALL_OT_fetch_model)
