"""The Footage panel."""

import os
from typing import Any

from ..scene.properties import footage as footage_settings
from ..scene.properties import settings
from .base import ORDER, FootfallPanel, paragraph


class FOOTFALL_PT_footage(FootfallPanel):
    bl_label = "Footage"
    bl_order = ORDER.index("footage")

    def draw(self, context: Any) -> None:
        layout, scene = self.layout, context.scene
        own = settings(scene).footage
        if not own.stored:
            paragraph(layout, context, "Import a clip, or drop one on the viewport. A side view works best.")
            return
        if footage_settings.problem(scene):
            paragraph(layout, context, f"{os.path.basename(own.path)} has moved or was deleted.", "ERROR")
            layout.operator("footfall.relink_footage", icon="LINKED")
        else:
            self._draw_footage(context)
        layout.operator("footfall.import_footage", text="Other Footage", icon="FILE_MOVIE")

    def _draw_footage(self, context: Any) -> None:
        from ..scene.footage import camera
        from ..scene.footage.current import footage_of

        layout, scene = self.layout, context.scene
        footage = footage_of(scene)
        assert footage is not None
        width, height = footage.size
        paragraph(layout, context, os.path.basename(footage.path), "FILE_MOVIE")
        paragraph(layout, context, f"{len(footage)} frames, {width} x {height}")
        column = layout.column(align=True)
        trim = settings(scene).silhouette
        column.prop(trim, "use_range", text="Trim")
        if trim.use_range:
            row = column.row(align=True)
            row.prop(trim, "frame_start")
            row.prop(trim, "frame_end")
        column = layout.column(align=True)
        column.prop(settings(scene).footage, "fps")
        if camera.is_showing(scene):
            column.prop(camera.background_of(scene), "alpha", text="Opacity", slider=True)
            row = column.row(align=True)
            for depth, text in (("BACK", "Behind Rig"), ("FRONT", "Over Rig")):
                row.prop_enum(camera.background_of(scene), "display_depth", depth, text=text)
        else:
            paragraph(layout, context, "The camera, its background or the resolution has changed.", "ERROR")
        layout.operator("footfall.show_footage", icon="VIEW_CAMERA")


class FOOTFALL_PT_batch(FootfallPanel):
    bl_label = "Many Clips"
    bl_parent_id = "FOOTFALL_PT_footage"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        paragraph(self.layout, context, "Work through a folder of clips. This file is not changed.")
        self.layout.operator("footfall.batch", icon="FILE_FOLDER")


CLASSES = (FOOTFALL_PT_footage, FOOTFALL_PT_batch)
