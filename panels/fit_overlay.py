"""The fit drawn over the footage: near legs orange, far legs blue, found points as dots, corrections yellow."""

from typing import Any

from ..operators.fit_corrections import Dragging, FOOTFALL_OT_pin_joint
from ..scene.common.overlay import draw_lines, rectangle, zoom
from ..scene.properties import settings
from .base import footage_overlay
from .fit import overlap_on

_YELLOW = (1.0, 0.95, 0.2, 1.0)


def _draw(context: Any) -> None:
    scene, own = context.scene, settings(context.scene).fit
    if not (own.show and own.result):
        return
    from ..engine.fit.model import landmark_colour
    from ..scene.fit.fit_result import result_of

    result, frame = result_of(scene), scene.frame_current - 1
    if result is None or (fit := result.on(frame)) is None:
        return
    outlines, dot = fit.overlay.outlines(frame), 1.5 / zoom(context)
    for loops, colour in outlines:
        draw_lines(context, loops, (*colour, 0.9))
    for landmark, pixel in zip(*result.found_points(frame), strict=True):
        for colour, width in (((0.0, 0.0, 0.0), 9), (landmark_colour(landmark), 6)):
            draw_lines(context, [[pixel]], (*colour, 1.0), width)
    boxes = [(item.box, 3 * dot * (item.kind == "PIN")) for item in own.corrections if item.frame == frame + 1]
    drag = Dragging.current
    if isinstance(drag, FOOTFALL_OT_pin_joint):
        boxes += [((x, y, x, y), dot) for x, y in result.points(frame)]
        draw_lines(context, [(drag.start, drag.end)] if drag.start else [], _YELLOW)
    elif drag and drag.start:
        boxes.append(((*drag.start, *drag.end), 0))
    grown = [(x0 - margin, y0 - margin, x1 + margin, y1 + margin) for (x0, y0, x1, y1), margin in boxes]
    draw_lines(context, map(rectangle, grown), _YELLOW)
    _label(context, [loop for loops, _ in outlines for loop in loops], overlap_on(result, frame))


def _label(context: Any, loops: list[Any], text: str) -> None:
    import blf
    import numpy as np

    from ..scene.footage.camera import pixels_to_region

    if loops:
        left, top = pixels_to_region(context, np.concatenate(loops).min(axis=0))
        blf.size(0, 13 * context.preferences.system.ui_scale)
        for shift, shade in ((1, 0.0), (0, 1.0)):  # a shadow keeps it readable on a bright sky
            blf.position(0, left + shift, top + 8 - shift, 0)
            blf.color(0, shade, shade, shade, 1.0)
            blf.draw(0, text)


_overlay = footage_overlay(_draw)
register, unregister = _overlay.show, _overlay.hide
