"""A cycle from one picture of many animals."""

from typing import Any

from ..engine.core.errors import FootfallError
from ..scene.common import icons
from ..scene.properties import settings
from ..scene.properties.herd import active_picture
from .base import ORDER, FootfallPanel, paragraph, show_error

_MOST_THUMBNAILS = 40  # of each kind; the rest are reached by number


def _herd(layout: Any, context: Any) -> Any:
    """The active picture's herd, or None after saying why not."""
    from ..scene.herd.herd_store import active_herd

    try:
        return active_herd(context.scene)
    except FootfallError as error:
        show_error(layout, context, error)
        return None


class FOOTFALL_PT_herd(FootfallPanel):
    bl_label = "Herd"
    bl_order = ORDER.index("herd")
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, chosen, picture = self.layout, settings(context.scene).herd, active_picture(context.scene)
        if picture is None:
            paragraph(layout, context, "The animals in one photograph become the poses of one cycle.")
            layout.operator("footfall.herd_load", icon="FILE_IMAGE")
            return
        row = layout.row()
        row.template_list("UI_UL_list", "footfall_herd", chosen, "pictures", chosen, "active", rows=2)
        buttons = row.column(align=True)
        buttons.operator("footfall.herd_load", text="", icon="ADD")
        buttons.operator("footfall.herd_unload", text="", icon="REMOVE")
        if (herd := _herd(layout, context)) is None:
            return
        layout.prop(picture, "viewpoint", text="From")
        paragraph(layout, context, herd.summary, "CHECKMARK" if herd.ordering else "ERROR")
        column = layout.column(align=True)
        column.operator("footfall.herd_edit", icon="SELECT_SET")
        column.operator("footfall.herd_order", icon="SORTTIME")
        layout.prop(chosen, "stride_time")
        layout.operator("footfall.herd_bake", icon="ARMATURE_DATA")
        column = layout.column(align=True)
        column.prop(chosen, "count")
        column.operator(
            "footfall.herd_sprite", text="Add Flock" if chosen.count > 1 else "Add Sprite", icon="IMAGE_RGB_ALPHA"
        )
        layout.operator("footfall.herd_export", icon="EXPORT")


class _HerdPart(FootfallPanel):
    bl_parent_id = "FOOTFALL_PT_herd"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return active_picture(context.scene) is not None


class FOOTFALL_PT_herd_order(_HerdPart):
    bl_label = "Order"

    def draw(self, context: Any) -> None:
        layout, picture = self.layout, active_picture(context.scene)
        if (herd := _herd(layout, context)) is None or not herd.snapshots:
            return
        order = herd.ordering.order if herd.ordering else ()
        column = layout.column(align=True)
        column.prop(picture, "chosen")
        row = column.grid_flow(columns=7, even_columns=True, align=True)
        used = "CHECKBOX_HLT" if picture.chosen - 1 in order else "CHECKBOX_DEHLT"
        icons = {"EARLIER": "TRIA_LEFT", "LATER": "TRIA_RIGHT", "TOGGLE": used, "REVERSE": "ARROW_LEFTRIGHT"}
        for change, icon in (
            icons | {"NUMBERED": "LINENUMBERS_ON", "SPLIT": "MOD_EDGESPLIT", "REMOVE": "TRASH"}
        ).items():
            row.operator("footfall.herd_change", text="", icon=icon).change = change
        self._thumbnails(herd, order, picture.chosen)
        if unused := [index for index in range(len(herd.snapshots)) if index not in order]:
            layout.label(text="Left out:" if order else "Found:")
            self._thumbnails(herd, unused, picture.chosen)

    def _thumbnails(self, herd: Any, indices: Any, chosen: int) -> None:
        from ..engine.herd.model import thumbnail

        # A long list shows the page that has the chosen animal.
        start = indices.index(chosen - 1) // _MOST_THUMBNAILS * _MOST_THUMBNAILS if chosen - 1 in indices else 0
        shown = indices[start : start + _MOST_THUMBNAILS]
        grid = self.layout.grid_flow(row_major=True, columns=4, even_columns=True)
        for index in shown:
            snapshot, cell = herd.snapshots[index], grid.column(align=True)
            key = (herd.path, snapshot.box, int(snapshot.pixels.sum()))
            cell.template_icon(icons.icon(key, lambda: thumbnail(snapshot)), scale=2)  # noqa: B023
            button = cell.operator("footfall.herd_change", text=str(index + 1), depress=index + 1 == chosen)
            button.change, button.animal = "CHOOSE", index + 1
        if len(shown) < len(indices):
            self.layout.label(text=f"and {len(indices) - len(shown)} more")


class FOOTFALL_PT_herd_options(_HerdPart):
    bl_label = "Options"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, chosen, picture = self.layout, settings(context.scene).herd, active_picture(context.scene)
        layout.use_property_split, layout.use_property_decorate = True, False
        layout.prop(picture, "facing")
        layout.prop(picture, "closure")
        layout.prop(chosen, "span")
        layout.prop(chosen, "seed")


CLASSES = (FOOTFALL_PT_herd, FOOTFALL_PT_herd_order, FOOTFALL_PT_herd_options)
