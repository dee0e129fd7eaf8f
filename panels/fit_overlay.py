"""The fit drawn over the footage: near legs orange, far legs blue, corrections yellow, and the frame's IoU."""

from typing import Any

import bpy

from ..operators.fit_corrections import Dragging, FOOTFALL_OT_pin_joint
from ..scene.properties import settings, version_problem

_CORRECTION_COLOUR = (1.0, 0.95, 0.2)
_handlers: list[Any] = []


def _draw() -> None:
    context: Any = bpy.context
    scene, space, own = context.scene, context.space_data, settings(context.scene).fit
    if not (own.show and own.result and space.overlay.show_overlays) or version_problem(scene):
        return
    from ..scene.camera import footage_camera
    from ..scene.fit_result import result_of

    camera = space.camera if space.use_local_camera else scene.camera
    if context.region_data.view_perspective != "CAMERA" or camera is None or camera != footage_camera(scene):
        return
    result, frame = result_of(scene), scene.frame_current - 1
    if result is None or (fit := result.on(frame)) is None:
        return
    outlines = fit.overlay.outlines(frame)
    for lines, colour in outlines:
        _lines(context, lines, colour)
    for item in own.corrections:
        if item.frame == scene.frame_current:
            _boxes(context, [item.box[:]], _CORRECTION_COLOUR, 4 * (item.kind == "PIN"))
    drag = Dragging.current
    if isinstance(drag, FOOTFALL_OT_pin_joint):
        _boxes(context, result.points(frame).repeat(2, axis=0), _CORRECTION_COLOUR, 1.5)
        _lines(context, [drag.start or drag.end, drag.end], _CORRECTION_COLOUR)
    elif drag and drag.start:
        _boxes(context, [(*drag.start, *drag.end)], _CORRECTION_COLOUR, 0)
    _label(context, outlines, result.describe(frame))


def _lines(context: Any, pixels: Any, colour: tuple[float, ...]) -> None:
    from ..scene.camera import pixels_to_region

    _segments(context, pixels_to_region(context, pixels), colour)


def _boxes(context: Any, boxes: Any, colour: tuple[float, ...], margin: float) -> None:
    """Rectangles given by two corners in footage pixels, grown by `margin` on the screen."""
    import numpy as np

    from ..scene.camera import pixels_to_region

    corners = np.sort(pixels_to_region(context, np.reshape(boxes, (-1, 2, 2))), axis=1) + [[-margin], [margin]]
    across, up = corners[:, [0, 1, 1, 1, 1, 0, 0, 0], 0], corners[:, [0, 0, 0, 1, 1, 1, 1, 0], 1]
    _segments(context, np.stack([across, up], axis=-1), colour)


def _segments(context: Any, points: Any, colour: tuple[float, ...]) -> None:
    import gpu
    import numpy as np
    from gpu_extras.batch import batch_for_shader

    if not points.size:
        return
    shader: Any = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    ends = np.pad(points.reshape(-1, 2), ((0, 0), (0, 1))).astype(np.float32)
    shader.uniform_float("viewportSize", (context.region.width, context.region.height))
    shader.uniform_float("lineWidth", 1.8 * context.preferences.system.ui_scale)
    shader.uniform_float("color", (*colour, 0.9))
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "LINES", {"pos": ends}).draw(shader)
    gpu.state.blend_set("NONE")


def _label(context: Any, outlines: Any, text: str) -> None:
    import blf
    import numpy as np

    from ..scene.camera import pixels_to_region

    points = np.concatenate([lines for lines, _ in outlines]).reshape(-1, 2)
    if len(points):
        left, top = pixels_to_region(context, points.min(axis=0))
        blf.size(0, 13 * context.preferences.system.ui_scale)
        for shift, shade in ((1, 0.0), (0, 1.0)):  # a shadow keeps it readable on a bright sky
            blf.position(0, left + shift, top + 8 - shift, 0)
            blf.color(0, shade, shade, shade, 1.0)
            blf.draw(0, text)


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
