"""Drawing over the footage in the camera view. Positions are footage pixels; colours are RGBA.

A `ViewportOverlay` calls a function on every redraw of a viewport that looks through the footage camera, and that
function calls `draw_mask` and `draw_lines`. The top level loads no numpy, so panels may import it.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import bpy
import gpu

from ..properties import settings, version_problem

Color: TypeAlias = tuple[float, float, float, float]

_MOST_TEXELS = 640  # along a mask's longer side


class ViewportOverlay:
    """Between `show` and `hide`, calls `draw(context)` in each footage view."""

    def __init__(self, draw: Callable[[Any], None]) -> None:
        self._draw, self._handle = draw, None

    def show(self) -> None:
        space: Any = bpy.types.SpaceView3D
        self._handle = self._handle or space.draw_handler_add(self._redraw, (), "WINDOW", "POST_PIXEL")

    def hide(self) -> None:
        if self._handle:
            bpy.types.SpaceView3D.draw_handler_remove(self._handle, "WINDOW")
        self._handle = None

    def _redraw(self) -> None:
        context: Any = bpy.context
        if is_footage_view(context) and context.space_data.overlay.show_overlays:
            gpu.state.blend_set("ALPHA")
            try:
                self._draw(context)
            finally:
                gpu.state.blend_set("NONE")


def is_footage_view(context: Any) -> bool:
    """Whether the context's viewport looks through the footage camera."""
    space, own = context.space_data, settings(context.scene).footage
    if not space or space.type != "VIEW_3D" or not own.stored or not own.camera or version_problem(context.scene):
        return False
    camera = space.camera if space.use_local_camera else context.scene.camera
    return camera == own.camera and (context.region_data or space.region_3d).view_perspective == "CAMERA"


def draw_mask(context: Any, mask: Any, box: Iterable[float], color: Color, fill: float = 0.25) -> None:
    """The outline of the boolean `mask`, stretched over `box` (x0, y0, x1, y1), and its inside at `fill` opacity."""
    import numpy as np
    from gpu_extras.batch import batch_for_shader

    from ..footage.camera import pixels_to_region

    if not mask.size:
        return
    step = -(-max(mask.shape) // _MOST_TEXELS)
    shown = np.pad(mask[step // 2 :: step, step // 2 :: step] if min(mask.shape) > step else mask, 1)
    inner = shown[:-2, 1:-1] & shown[2:, 1:-1] & shown[1:-1, :-2] & shown[1:-1, 2:]
    texels = np.full((*inner.shape, 4), color, np.float32)
    texels[..., 3] *= shown[1:-1, 1:-1] * np.where(inner, fill, 1.0)
    types: Any = gpu.types
    texture = types.GPUTexture(
        inner.shape[::-1], format="RGBA16F", data=types.Buffer("FLOAT", texels.size, texels.ravel())
    )
    x0, y0, x1, y1 = box
    corners = pixels_to_region(context, [(x0, y0), (x1, y0), (x0, y1), (x1, y1)]).tolist()
    shader: Any = gpu.shader.from_builtin("IMAGE")
    batch = batch_for_shader(shader, "TRI_STRIP", {"pos": corners, "texCoord": [(0, 0), (1, 0), (0, 1), (1, 1)]})
    shader.uniform_sampler("image", texture)
    batch.draw(shader)


def draw_lines(context: Any, lines: Iterable[Any], color: Color, width: float = 2.0) -> None:
    """Each of `lines` is a row of points (P, 2); `width` is in screen pixels."""
    import numpy as np
    from gpu_extras.batch import batch_for_shader

    from ..footage.camera import pixels_to_region

    rows = [pixels_to_region(context, line) for line in lines if len(line)]
    if not rows:
        return
    # A lone point gets a length, or it would not show.
    rows = [row if len(row) > 1 else row + [(-width / 2, 0), (width / 2, 0)] for row in rows]
    ends = np.concatenate([np.repeat(row, 2, axis=0)[1:-1] for row in rows])
    shader: Any = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    batch = batch_for_shader(shader, "LINES", {"pos": np.pad(ends, ((0, 0), (0, 1))).tolist()})
    shader.uniform_float("viewportSize", (context.region.width, context.region.height))
    shader.uniform_float("lineWidth", width)
    shader.uniform_float("color", color)
    batch.draw(shader)


def rectangle(edges: Iterable[float]) -> list[tuple[float, float]]:
    x0, y0, x1, y1 = edges
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]


def zoom(context: Any) -> float:
    """Screen pixels to a footage pixel."""
    from ..footage.camera import pixels_to_region

    start, end = pixels_to_region(context, [(0, 0), (1, 0)])
    return float(((end - start) ** 2).sum() ** 0.5)
