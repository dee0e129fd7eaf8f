"""The marked and followed points, lettered over the footage."""

from typing import Any

from ..operators.library_marks import FOOTFALL_OT_mark_points
from ..scene.properties import settings
from ..scene.properties.library import MARKED, marks_of
from .base import footage_overlay

_LETTERS = dict(zip(MARKED, ("Head", "FL", "FR", "HL", "HR"), strict=True))
_MARKED, _FOLLOWED, _DOUBTFUL = (1.0, 0.95, 0.2, 1.0), (0.3, 1.0, 0.5, 1.0), (1.0, 0.3, 0.3, 1.0)


def _points(scene: Any) -> dict[str, tuple[Any, tuple[float, ...]]]:
    from ..engine.library.model import LEAST_CONFIDENCE
    from ..scene.library.library_marks import followed

    if marking := FOOTFALL_OT_mark_points.current:
        return {role: (pixel, _MARKED) for role, pixel in marking.pixels.items()}
    found, tracks, frame = {}, followed(scene), scene.frame_current - 1
    if tracks and tracks.first <= frame < len(tracks):
        for role, pixel, confidence in zip(tracks.names, tracks.points[frame], tracks.confidence[frame], strict=True):
            if confidence:
                found[role] = (pixel, _FOLLOWED if confidence >= LEAST_CONFIDENCE else _DOUBTFUL)
    return found | {mark.name: (mark.pixel[:], _MARKED) for mark in marks_of(scene) if mark.frame == frame + 1}


def _draw(context: Any) -> None:
    scene = context.scene
    if settings(scene).library.source != "MARKS":
        return
    import blf

    from ..scene.footage.camera import pixels_to_region

    blf.size(0, 13 * context.preferences.system.ui_scale)
    width, height = blf.dimensions(0, "+")
    for role, (pixel, colour) in _points(scene).items():
        x, y = pixels_to_region(context, pixel)
        for shift, shade in ((1, (0.0, 0.0, 0.0, 1.0)), (0, colour)):  # a shadow keeps it readable on any footage
            blf.position(0, x - width / 2 + shift, y - height * 0.65 - shift, 0)
            blf.color(0, *shade)
            blf.draw(0, f"+ {_LETTERS[role]}")


_overlay = footage_overlay(_draw)
register, unregister = _overlay.show, _overlay.hide
