"""The Library panel."""

import os
from typing import Any

import bpy

from ..scene.properties import library as library_settings
from ..scene.properties import settings
from .base import ORDER, FootfallPanel, paragraph


class FOOTFALL_UL_clips(bpy.types.UIList):
    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, icon: Any, holder: Any, field: Any) -> None:  # type: ignore[override]
        layout.label(text=item.name, translate=False)


def _use_buttons(layout: Any, context: Any, hit: bool) -> None:
    row = layout.row(align=True)
    for text, preview in (("Preview", True), ("Apply", False)):
        button = row.operator("footfall.library_use", text=text)
        button.hit, button.preview = hit, preview
    if settings(context.scene).library.preview:
        row.operator("footfall.hide_preview", text="", icon="X")


def _highlighted(items: Any, index: int) -> Any:
    return items[index] if 0 <= index < len(items) else None


class FOOTFALL_PT_library(FootfallPanel):
    bl_label = "Library"
    bl_order = ORDER.index("library")
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, own = self.layout, settings(context.scene).library
        column = layout.column(align=True)
        column.grid_flow(row_major=True, columns=2, align=True).prop(own, "starter", expand=True)
        row = column.row(align=True)
        for text, preview in (("Preview", True), ("Apply", False)):
            row.operator("footfall.use_starter_gait", text=text).preview = preview
        if own.preview:
            row.operator("footfall.hide_preview", text="", icon="X")
        row = layout.row(align=True)
        name = os.path.splitext(os.path.basename(own.path))[0] or "My Library"
        row.operator("footfall.open_library", text=name, icon="FILEBROWSER", translate=False)
        row.operator("footfall.reload_library", text="", icon="FILE_REFRESH")
        missing = library_settings.problem(context.scene)
        if own.clips:
            layout.template_list("FOOTFALL_UL_clips", "", own, "clips", own, "active_clip", rows=3)
            if missing:
                paragraph(layout, context, f"{missing}.", "ERROR")
            elif clip := _highlighted(own.clips, own.active_clip):
                paragraph(layout, context, f"{clip.subject}, {clip.gait}, {clip.details.splitlines()[0]}")
                _use_buttons(layout, context, hit=False)
        elif missing:
            paragraph(layout, context, "Collect your bakes, actions and mocap here to reuse them.")
        else:
            paragraph(layout, context, "Reload to list the library's clips.")
        column = layout.column(align=True)
        column.operator("footfall.library_add_action", icon="ACTION")
        column.operator("footfall.library_add_files", icon="IMPORT")
        if "Starter Walk" not in own.clips:
            column.operator("footfall.add_starter_gaits", icon="ADD")
        if own.clips:
            column.operator("footfall.library_remove", icon="REMOVE")


class _LibrarySubpanel(FootfallPanel):
    bl_parent_id = "FOOTFALL_PT_library"
    bl_options = {"DEFAULT_CLOSED"}


class FOOTFALL_PT_library_motion(_LibrarySubpanel):
    bl_label = "Motion"
    bl_options: Any = set()

    def draw(self, context: Any) -> None:
        layout, own = self.layout, settings(context.scene).library
        column = layout.column(align=True)
        column.prop(own, "source", text="")
        if field := {"ACTION": "action", "FILE": "file", "MARKERS": "markers"}.get(own.source):
            column.prop(own, field, text="")
        if own.source == "MARKS":
            self._draw_marks(context)
        layout.operator("footfall.recognize", icon="VIEWZOOM")
        for line in own.answer.splitlines():
            paragraph(layout, context, line)
        if own.source != "ACTION":
            column = layout.column(align=True)
            column.prop(own, "method", text="")
            column.operator("footfall.reconstruct", icon="ARMATURE_DATA")

    def _draw_marks(self, context: Any) -> None:
        frames = library_settings.marked_frames(context.scene)
        listed = ", ".join(map(str, frames[:12])) + ", ..." * (len(frames) > 12)
        paragraph(self.layout, context, f"Marked: {listed}" if frames else "Mark about three frames in each stride.")
        column = self.layout.column(align=True)
        row = column.row(align=True)
        row.operator("footfall.mark_points", icon="TRACKER")
        row.operator("footfall.clear_points", text="", icon="X")
        column.operator("footfall.follow_points", icon="TRACKING")


class FOOTFALL_PT_library_search(_LibrarySubpanel):
    bl_label = "Search"

    def draw(self, context: Any) -> None:
        layout, own = self.layout, settings(context.scene).library
        layout.prop(own, "logical")
        layout.operator("footfall.library_search", icon="VIEWZOOM")
        if own.hits:
            layout.template_list("FOOTFALL_UL_clips", "hits", own, "hits", own, "active_hit", rows=3)
            if hit := _highlighted(own.hits, own.active_hit):
                alike = max(0.0, 1 - hit.distance)
                paragraph(layout, context, f"{hit.gait}, frames {hit.first} to {hit.last}, {alike:.0%} alike")
                _use_buttons(layout, context, hit=True)


class FOOTFALL_PT_library_speed(_LibrarySubpanel):
    bl_label = "Speed"

    def draw(self, context: Any) -> None:
        layout, own = self.layout, settings(context.scene).library
        column = layout.column(align=True)
        column.prop(own, "observed_speed", text="From" if own.observed_speed else "From (automatic)")
        column.prop(own, "speed")
        layout.operator("footfall.change_speed", icon="TIME")


class FOOTFALL_PT_library_advanced(_LibrarySubpanel):
    bl_label = "Options"

    def draw(self, context: Any) -> None:
        layout, own = self.layout, settings(context.scene).library
        groups = (
            ("Reading Files", own.reading, ("units", "up", "fps", "roles")),
            ("Search Compares", own, ("feature",)),
            ("Style at a New Speed", own, ("style",)),
            ("Second Camera's Tracks", own, ("second",)),
            ("Both Calibrations", own, ("cameras",)),
        )
        for title, holder, fields in groups:
            column = layout.column(align=True)
            column.label(text=title)
            for field in fields:
                column.prop(holder, field, text=None if len(fields) > 1 else "")
        if clip := _highlighted(own.clips, own.active_clip):
            paragraph(layout, context, f"{clip.name} was read as: {'; '.join(clip.details.splitlines()[1:])}")


CLASSES = (
    FOOTFALL_UL_clips,
    FOOTFALL_PT_library,
    FOOTFALL_PT_library_motion,
    FOOTFALL_PT_library_search,
    FOOTFALL_PT_library_speed,
    FOOTFALL_PT_library_advanced,
)
