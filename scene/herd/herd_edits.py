"""The instant changes to a herd, and its picture laid over the viewport for making them with the mouse."""

from typing import Any

import bpy
import cv2
import numpy as np

from ...engine.herd import cutout, edits
from ...engine.herd.model import Box
from ...engine.reports.herd_report import overview
from ..properties.herd import active_picture
from .herd_store import active_herd, set_herd

_BORDER = 24  # pixels around the picture
_LEVELS = np.linspace(0, 1, 256, dtype=np.float32)
_LINEAR = np.where(_LEVELS < 0.04045, _LEVELS / 12.92, ((_LEVELS + 0.055) / 1.055) ** 2.4)  # of each sRGB level


def change_herd(scene: Any, change: str, animal: int = 0, line: Box | None = None) -> None:
    """Apply a change of `footfall.herd_change` to an animal of the active picture, from 1, or to the chosen one."""
    herd, picture = active_herd(scene), active_picture(scene)
    index = (animal or picture.chosen) - 1
    edits.check_numbers(herd, [index])
    changes = {
        "EARLIER": lambda: edits.move(herd, index, -1),
        "LATER": lambda: edits.move(herd, index, 1),
        "TOGGLE": lambda: edits.toggle(herd, index),
        "REVERSE": lambda: edits.reverse(herd),
        "NUMBERED": lambda: edits.reorder(herd, range(len(herd.snapshots))),
        "SPLIT": lambda: cutout.split_snapshot(herd, index, line),
        "REMOVE": lambda: edits.remove_snapshots(herd, [index]),
    }
    if change == "CHOOSE":
        picture.chosen = index + 1
    else:
        set_herd(scene, changes[change]())


class Board:
    """Draws the active picture's numbered animals, and the `stroke` being dragged, in one 3D view until `close`."""

    def __init__(self, area: Any) -> None:
        self.stroke: list[tuple[float, float]] = []
        self._area = area
        self._shown: Any = None
        self._texture: Any = None
        self._handle = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_PIXEL")

    def close(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._handle, "WINDOW")

    def pixel(self, scene: Any, x: int, y: int) -> tuple[int, int]:
        """The pixel of the picture under a point of the window."""
        size = active_herd(scene).size
        left, top, zoom = self._frame(size)
        return round((x - left) / zoom), round((top - y) / zoom)

    def animal_at(self, scene: Any, points: list[tuple[int, int]]) -> int:
        """The number of the animal that the line through `points` crosses most, or 0."""
        herd, along = active_herd(scene), np.linspace(points[0], points[-1], 100)
        hits = [0.0]
        for snapshot in herd.snapshots:
            within = (along - snapshot.box[:2]) / np.maximum(np.subtract(snapshot.box[2:], snapshot.box[:2]), 1)
            x, y = (within[((within >= 0) & (within < 1)).all(axis=1)] * snapshot.pixels.shape[1::-1]).astype(int).T
            hits.append(float(np.sum(snapshot.pixels[y, x, 3] + 0.01)))
        return int(np.argmax(hits))

    def _frame(self, size: tuple[int, int]) -> tuple[float, float, float]:
        """The picture's left and top in the window, and its zoom: it fills what the side regions leave free."""
        regions = {region.type: region for region in self._area.regions}
        view, headers = regions["WINDOW"], regions["HEADER"].height + regions["TOOL_HEADER"].height
        left = view.x + regions["TOOLS"].width + _BORDER
        width = view.width - regions["TOOLS"].width - regions["UI"].width - 2 * _BORDER
        height = view.height - headers - 2 * _BORDER
        zoom = max(1e-3, min(width / size[0], height / size[1]))
        return left + (width - zoom * size[0]) / 2, view.y + _BORDER + (height + zoom * size[1]) / 2, zoom

    def _draw(self) -> None:
        import gpu
        from gpu_extras.batch import batch_for_shader
        from gpu_extras.presets import draw_texture_2d

        context: Any = bpy.context
        if context.area != self._area or not active_picture(context.scene):
            return
        herd = active_herd(context.scene)
        left, top, zoom = self._frame(herd.size)
        if herd.snapshots is not self._shown:
            picture = overview(herd, round(zoom * max(herd.size)) + 1)[::-1]
            # Python can upload only floats, and Metal does not take those into an sRGB texture. So they are linear.
            pixels = cv2.LUT(cv2.cvtColor(picture, cv2.COLOR_BGR2RGBA), _LINEAR)
            types: Any = gpu.types
            data = types.Buffer("FLOAT", pixels.size, pixels.ravel())
            self._texture = types.GPUTexture(pixels.shape[1::-1], format="RGBA16F", data=data)
            self._shown = herd.snapshots
        left, top = left - context.region.x, top - context.region.y
        draw_texture_2d(self._texture, (left, top - zoom * herd.size[1]), zoom * herd.size[0], zoom * herd.size[1])
        if self.stroke:
            shader = gpu.shader.from_builtin("UNIFORM_COLOR")
            shader.uniform_float("color", (1.0, 0.1, 0.6, 1.0))
            points = [(left + zoom * x, top - zoom * y) for x, y in self.stroke]
            batch_for_shader(shader, "LINE_STRIP", {"pos": points}).draw(shader)
