"""Pictures for panels. They live in memory only and are made again when asked for."""

from collections.abc import Callable, Hashable
from typing import Any

import bpy.utils.previews

_KEPT = 200
_collections: list[Any] = []


def icon(key: Hashable, make_picture: Callable[[], Any]) -> int:
    """The icon for `layout.template_icon`. `make_picture` gives 8-bit grey, BGR or BGRA pixels, once for each `key`."""
    if not _collections:
        _collections.append(bpy.utils.previews.new())
    previews, name = _collections[0], str(hash(key))
    if name not in previews:
        pixels = _rgba(make_picture())
        if len(previews) >= _KEPT:
            del previews[next(iter(previews))]
        preview = previews.new(name)
        preview.image_size = pixels.shape[1::-1]
        preview.image_pixels_float.foreach_set(pixels.ravel())
    return previews[name].icon_id


def _rgba(picture: Any) -> Any:
    import numpy as np

    rows = np.atleast_3d(picture)[::-1] / 255
    pixels = np.ones((*rows.shape[:2], 4), np.float32)
    pixels[..., :3] = rows[..., :3][..., ::-1]
    if rows.shape[2] == 4:
        pixels *= rows[..., 3:]  # previews are premultiplied
    return pixels


def release() -> None:
    while _collections:
        bpy.utils.previews.remove(_collections.pop())
