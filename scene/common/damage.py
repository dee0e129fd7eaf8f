"""Stored data that can no longer be read. It blocks the work that would replace it, so it can be discarded."""

from typing import Any

from ...engine.core.errors import FootfallError
from ..properties import settings
from . import stored

_FIELDS = (
    ("footage", "stored", "the footage"),
    ("footage", "view", "the camera's path"),
    ("silhouette", "drawings", "the boxes and strokes"),
    ("poses", "analysis", "the analysis"),
    ("poses", "weights_plot", "the picture of the weights"),
    ("fit", "result", "the fit"),
    ("fit", "keypoints", "the keypoints"),
    ("library", "followed", "the followed points"),
)


def is_damaged(scene: Any) -> bool:
    return bool(_fields(scene) or _pictures(scene))


def discard_damaged(scene: Any) -> list[str]:
    """Forget what cannot be read, and say what that was. Rigs, poses and actions stay."""
    stored.require_version(scene)
    own, names = settings(scene), []
    for group, field, name in _fields(scene):
        setattr(getattr(own, group), field, "")
        names.append(name)
    for index in reversed(_pictures(scene)):
        names.append(f'the herd "{own.herd.pictures[index].name}"')
        own.herd.pictures.remove(index)
    return names


def _fields(scene: Any) -> list[tuple[str, str, str]]:
    own = settings(scene)
    return [entry for entry in _FIELDS if _is_unreadable(getattr(getattr(own, entry[0]), entry[1]))]


def _pictures(scene: Any) -> list[int]:
    return [index for index, picture in enumerate(settings(scene).herd.pictures) if _is_unreadable(picture.stored)]


def _is_unreadable(text: str) -> bool:
    try:
        stored.unpack(Any, text)
    except FootfallError:
        return True
    return False
