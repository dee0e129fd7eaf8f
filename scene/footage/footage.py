"""The scene's footage: importing it, and finding it again."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import bpy

from ...engine.core.errors import FootfallError
from ...engine.core.files import PathLike, base_name
from ...engine.core.jobs import Job, Note, call
from ...engine.io.footage.limits import check_rate
from ...engine.io.footage.model import Footage
from ..common import stored
from ..properties import settings
from ..properties.library import marks_of
from . import camera
from .current import clip_identity, footage_of, require_footage
from .drawings import Drawing, drawing_of, set_drawing


def load_footage(scene: Any, path: PathLike, fps: float | None = None) -> Job[Footage]:
    """Import footage: set the scene's frame range, rate and resolution, and put it behind the footage camera."""
    check_rate(os.fspath(path), fps)
    footage, background = yield from _open(path)
    for text in footage.notes:
        yield Note(text)
    known = footage_of(scene)
    is_same = known and (known.path, known.size, len(known)) == (footage.path, footage.size, len(footage))
    _keep(scene, footage, background, keep_view=bool(is_same))
    settings(scene).footage.fps = fps or footage.fps
    scene.frame_start, scene.frame_end, scene.use_preview_range = 1, len(footage), False
    scene.frame_set(1)
    return footage.at_rate(fps) if fps else footage


def relink_footage(scene: Any, path: PathLike | None = None) -> Job[Footage]:
    """Point the scene at the same footage in another place, keeping all work on it.

    `path` may be the folder that now holds it. Without `path` the camera and its background are rebuilt.
    """
    known = footage_of(scene)
    if known is None:
        raise FootfallError("The scene has no footage to relink. Import footage first.")
    place = bpy.path.abspath(os.fspath(path or known.path))
    inside = os.path.join(place, base_name(known.path))
    footage, background = yield from _open(inside if os.path.exists(inside) else place)
    if (footage.size, len(footage)) != (known.size, len(known)):
        raise FootfallError(
            f"{footage.path}: this is other footage ({_summary(footage)}, not {_summary(known)}). "
            "Choose the same clip, or use Import Footage."
        )
    with _keeping_work(scene, known):
        _keep(scene, footage, background, keep_view=True)
    return footage.at_rate(known.fps)


@contextlib.contextmanager
def _keeping_work(scene: Any, known: Footage) -> Iterator[None]:
    """Work on a clip is filed under the clip's name. File it anew, since the block may give the footage another."""

    own, drawing, marked = settings(scene), drawing_of(scene), bool(marks_of(scene))
    yield
    before, after = clip_identity(known), clip_identity(require_footage(scene))
    if before == after:
        return
    if own.poses.analysed_clip == before:
        own.poses.analysed_clip = after
    if own.fit.clip == before:
        own.fit.clip = after
    if marked:
        own.library.marks_footage = base_name(own.footage.path)
    if drawing != Drawing():
        set_drawing(scene, drawing)


def _summary(footage: Footage) -> str:
    return f"{len(footage)} frames of {footage.size[0]} x {footage.size[1]}"


def _open(path: PathLike) -> Job[tuple[Footage, str]]:
    from ...engine.io.footage.background import open_with_background

    return (yield from call(open_with_background, path=bpy.path.abspath(os.fspath(path))))


def _keep(scene: Any, footage: Footage, background: str, keep_view: bool) -> None:
    view = camera.view_of(scene) if keep_view else None
    camera.show_footage(scene, footage, background)
    own = settings(scene).footage
    own.path, own.relative_path, own.stored = footage.path, "", stored.pack(scene, footage)
    camera.follow(scene, view or camera.still_view(scene, footage))
