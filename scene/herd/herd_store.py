"""The herds kept in a scene. Loads neither scipy nor OpenCV, so that panels may ask."""

from dataclasses import replace
from typing import Any

from ...engine.core.errors import FootfallError, refuse
from ...engine.herd.model import Herd
from ..common import stored
from ..properties import settings
from ..properties.herd import active_picture, problem


def herd_in(picture: Any) -> Herd:
    """The herd of one of `scene.footfall.herd.pictures`."""
    herd = stored.unpack(Herd, picture.stored)
    if herd is None:
        raise FootfallError(f'"{picture.name}" holds no animals. Remove the picture and load it again.')
    return replace(herd, viewpoint=picture.viewpoint.lower())


def active_herd(scene: Any) -> Herd:
    refuse(problem(scene))
    return herd_in(active_picture(scene))


def ordered_herds(scene: Any) -> tuple[Herd, ...]:
    refuse(order_problem(scene))
    return tuple(herd_in(picture) for picture in settings(scene).herd.pictures)


def order_problem(scene: Any) -> str | None:
    """Why the herds cannot be played yet."""
    try:
        waiting = [picture.name for picture in settings(scene).herd.pictures if herd_in(picture).ordering is None]
    except FootfallError as error:
        return str(error).rstrip(".")
    return f'Press Put in Order for "{waiting[0]}" first' if waiting else problem(scene)


def set_herd(scene: Any, herd: Herd) -> None:
    """Replace the active picture's herd, as after one of `engine.herd.edits`."""
    picture = active_picture(scene)
    picture.stored = stored.pack(scene, herd)
    picture.chosen = min(picture.chosen, len(herd.snapshots))
