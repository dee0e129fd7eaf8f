"""What every panel shares."""

import textwrap
from typing import Any

import bpy

# The sidebar from top to bottom.
ORDER = ("start", "footage", "silhouette", "keys", "bake", "fit", "retarget", "library", "herd")
_CHARACTER_PIXELS = 5.9


class FootfallPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Footfall"
    layout: Any


def paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    """Text wrapped to the sidebar's width; a plain label would be clipped."""
    pixels = context.region.width / context.preferences.system.ui_scale - (60 if icon == "NONE" else 80)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(12, int(pixels / _CHARACTER_PIXELS)))):
        column.label(text=line, icon=icon if number == 0 or icon == "NONE" else "BLANK1")
