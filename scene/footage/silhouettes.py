"""The scene's silhouettes: its settings as a request, and the masks found for it. Loads no OpenCV until it works."""

import os
import tempfile
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import runs
from ...engine.core.errors import FootfallError, refuse
from ...engine.core.jobs import Job, Note, call
from ...engine.io.footage.model import Footage
from ...engine.vision import cache
from ...engine.vision.model import Silhouettes
from ...engine.vision.request import Request, checked
from ..properties import settings
from ..properties.silhouette import chosen_model, problem
from .current import footage_of, require_footage
from .drawings import Drawing, drawing_of, set_box, set_drawing, stamp_of
from .mask_render import render_mask

__all__ = [
    "apply_request",
    "cached_silhouettes",
    "find_silhouettes",
    "inputs_key",
    "next_doubtful",
    "request_of",
    "set_box",
    "summary",
]


def request_of(scene: Any) -> Request:
    own, drawing = settings(scene).silhouette, drawing_of(scene)
    red, green, blue = (round(255 * channel) for channel in own.key_color)
    return Request(
        method="masks" if own.method == "blender" else own.method,
        box=drawing.box,
        corrections=drawing.corrections,
        strokes=drawing.strokes,
        subject=drawing.subject,
        background=drawing.background,
        frames=(own.frame_start - 1, own.frame_end) if own.use_range else None,
        masks=os.path.abspath(bpy.path.abspath(own.masks)) if own.method == "masks" and own.masks else "",
        key_color=(red, green, blue) if own.use_key_color else None,
        key_tolerance=own.key_tolerance,
        model=chosen_model(scene),
        careful=own.careful,
        click=drawing.click,
        quick=own.quick,
    )


def apply_request(scene: Any, request: Request) -> None:
    """Make `request` the scene's settings, boxes and strokes."""
    checked(request, require_footage(scene))
    drawn = Drawing(request.box, request.corrections, request.strokes, request.subject, request.background)
    set_drawing(scene, replace(drawn, click=request.click))
    own = settings(scene).silhouette
    own.method, own.masks = "masks" if request.masks else request.method, request.masks
    own.careful, own.model, own.key_tolerance = request.careful, request.model, request.key_tolerance
    own.quick = request.quick
    own.use_range, own.use_key_color = request.frames is not None, request.key_color is not None
    if request.frames:
        own.frame_start, own.frame_end = request.frames[0] + 1, request.frames[1]
    if request.key_color:
        own.key_color = [channel / 255 for channel in request.key_color]


def inputs_key(scene: Any) -> str:
    """Text that changes whenever the masks would; empty while the settings can give none."""
    footage, own = footage_of(scene), settings(scene).silhouette
    if footage is None:
        return ""
    stamp, request = stamp_of(scene, footage), request_of(scene)
    if own.method == "blender":
        stamp, request = cache.digest(stamp, own.mask and own.mask.name, own.mask_stamp), replace(request, masks="*")
    try:
        return cache.key_of(stamp, checked(request, footage))
    except FootfallError:
        return ""


def cached_silhouettes(scene: Any) -> Silhouettes | None:
    """The silhouettes of the present settings, if they have been found and the cache still has them."""
    key = inputs_key(scene)
    return cache.load(key) if key else None


def find_silhouettes(scene: Any, reread_mask: bool = False) -> Job[Silhouettes]:
    """Find the silhouettes, or take them from the cache.

    Blender does not tell when a mask was edited, so a Blender mask is read again only with `reread_mask`.
    """
    refuse(problem(scene))
    footage, own = require_footage(scene), settings(scene).silhouette
    found = None if reread_mask and own.method == "blender" else cached_silhouettes(scene)
    if found is None:
        from ...engine.vision.extract import extract_cached

        if own.method == "blender":
            found = yield from _from_blender_mask(scene, footage)
        else:
            found = yield from call(extract_cached, footage=footage, request=request_of(scene))
        for note in found.notes:
            yield Note(note)
    if (drawing := drawing_of(scene)).stamp != stamp_of(scene, footage):
        set_drawing(scene, drawing)
    return found


def _from_blender_mask(scene: Any, footage: Footage) -> Job[Silhouettes]:
    from ...engine.vision.extract import extract

    own = settings(scene).silhouette
    with tempfile.TemporaryDirectory(prefix="footfall-") as folder:
        request = checked(replace(request_of(scene), masks=folder), footage)
        yield from render_mask(scene, own.mask, footage.size, range(*request.frames or ()), folder)
        found = yield from call(extract, footage=footage, request=request)
    own.mask_stamp = cache.digest(found.boxes.tobytes(), found.bits.tobytes())
    cache.store(inputs_key(scene), found)
    return found


def next_doubtful(scene: Any, backward: bool = False) -> int | None:
    """The scene frame at which the next doubtful stretch starts, going round at the end; None if there is none."""
    found = cached_silhouettes(scene)
    starts = [start + 1 for start, _ in runs(found.doubtful if found else np.zeros(0))]
    if backward:
        return max((start for start in starts if start < scene.frame_current), default=max(starts, default=None))
    return min((start for start in starts if start > scene.frame_current), default=min(starts, default=None))


def summary(found: Silhouettes) -> str:
    seen, doubtful = np.count_nonzero(found.boxes.any(axis=1)), np.count_nonzero(found.doubtful)
    return f"Found on {seen} of {len(found)} frames" + (f"; {doubtful} doubtful" if doubtful else "")
