"""What every panel shares."""

import contextlib
import functools
import textwrap
from collections.abc import Callable
from typing import Any

import bpy

from ..engine.core.errors import FootfallError
from ..scene.common.overlay import ViewportOverlay
from ..scene.properties import settings, version_problem

# The sidebar from top to bottom.
ORDER = ("start", "footage", "silhouette", "keys", "bake", "direct", "fit", "retarget", "library", "herd")
_CHARACTER_PIXELS = 5.9


class FootfallPanel(bpy.types.Panel):
    """Hidden in a scene of a newer Footfall. A `FootfallError` from `draw` is shown in place of the rest."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Footfall"
    layout: Any

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "draw" in vars(cls):
            cls.draw = _showing_errors(cls.draw)  # type: ignore[method-assign]

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not version_problem(context.scene)


class FootagePanel(FootfallPanel):
    """Appears once there is footage."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and bool(settings(context.scene).footage.stored)


def footage_overlay(draw: Callable[[Any], None]) -> ViewportOverlay:
    def guarded(context: Any) -> None:
        with contextlib.suppress(FootfallError):  # the panels say what is wrong
            draw(context)

    return ViewportOverlay(guarded)


def _showing_errors(draw: Callable[[Any, Any], None]) -> Any:
    @functools.wraps(draw)
    def guarded(panel: Any, context: Any) -> None:
        try:
            draw(panel, context)
        except FootfallError as error:
            show_error(panel.layout, context, error)

    return guarded


def show_error(layout: Any, context: Any, error: FootfallError) -> None:
    from ..scene.common.damage import is_damaged

    paragraph(layout, context, str(error), "ERROR")
    if is_damaged(context.scene):
        layout.operator("footfall.discard_damaged", icon="TRASH")


def paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    """Text wrapped to the sidebar's width; a plain label would be clipped."""
    pixels = context.region.width / context.preferences.system.ui_scale - (60 if icon == "NONE" else 80)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(12, int(pixels / _CHARACTER_PIXELS)))):
        column.label(text=line, icon=icon if number == 0 or icon == "NONE" else "BLANK1")
