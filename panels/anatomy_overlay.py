"""The parts of the rig, drawn over it in colour."""

from typing import Any

import bpy

from ..scene.properties import settings
from ..scene.properties.anatomy import entry_of

COLOURS = {
    "TORSO": (0.2, 0.85, 0.3),
    "NECK": (0.2, 0.85, 0.85),
    "HEAD": (1.0, 0.9, 0.1),
    "TAIL": (0.8, 0.35, 0.95),
    "LEFT": (1.0, 0.25, 0.2),
    "RIGHT": (0.25, 0.45, 1.0),
    "": (0.55, 0.55, 0.55),
}
_handles: list[Any] = []


def _draw() -> None:
    context: Any = bpy.context
    own = settings(context.scene)
    entry = own.anatomy.show and own.rig and entry_of(context.scene, own.rig)
    if not entry or not entry.rig.pose or not context.space_data.overlay.show_overlays:
        return
    import gpu
    from gpu_extras.batch import batch_for_shader

    from ..scene.rig.part_lines import part_lines

    points, colours = [], []
    for shown, head, tail in part_lines(entry):
        colour = [value + 0.6 * (1 - value) * shown.pale for value in COLOURS.get(shown.colour, COLOURS[""])]
        points += [head, tail]
        colours += [(*colour, 1.0), (*(0.55 * value for value in colour), 1.0)]  # darker at its end, to show the joints
    shader = gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR")
    shader.uniform_float("viewportSize", (context.region.width, context.region.height))
    shader.uniform_float("lineWidth", 6 * context.preferences.system.ui_scale)
    batch_for_shader(shader, "LINES", {"pos": points, "color": colours}).draw(shader)


def register() -> None:
    _handles.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
