"""The head and feet that the user marks on the footage, and their tracks between the marked frames."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.core.errors import FootfallError, refuse
from ...engine.core.jobs import Job, call
from ...engine.io.tracks import Tracks
from ..common import stored
from ..footage.current import footage_of
from ..properties import settings
from ..properties.library import MARKED, marked_frames, marks_of, marks_problem


def mark_frame(scene: Any, frame: int, pixels: Mapping[str, Sequence[float]]) -> None:
    """Replace the marks on a scene frame by `pixels`, by role. No pixels clears the frame."""
    own, footage = settings(scene).library, footage_of(scene)
    if pixels and (footage is None or not 1 <= frame <= len(footage)):
        raise FootfallError(f"Frame {frame} shows no footage. Go to a frame that does.")
    if unknown := pixels.keys() - set(MARKED):
        raise FootfallError(f'"{min(unknown)}" cannot be marked. Use {", ".join(MARKED)}.')
    kept = [(mark.name, mark.frame, mark.pixel[:]) for mark in marks_of(scene) if mark.frame != frame]
    own.marks.clear()
    for name, at, pixel in [*kept, *((role, frame, pixel) for role, pixel in pixels.items())]:
        mark = own.marks.add()
        mark.name, mark.frame, mark.pixel = name, at, pixel
    own.marks_footage, own.followed, own.answer = os.path.basename(settings(scene).footage.path), "", ""


def followed(scene: Any) -> Tracks | None:
    return stored.unpack(Tracks, settings(scene).library.followed) if marks_of(scene) else None


def follow_marks(scene: Any) -> Job[Tracks]:
    """The tracks between the marks; they are kept until a mark changes."""
    from ...engine.library.following import Marks, follow

    refuse(marks_problem(scene))
    if (tracks := followed(scene)) is not None:
        return tracks
    frames = marked_frames(scene)
    points = np.full((len(frames), len(MARKED), 2), np.nan)
    for mark in marks_of(scene):
        points[frames.index(mark.frame), MARKED.index(mark.name)] = mark.pixel
    found = yield from call(follow, footage=footage_of(scene), marks=Marks(MARKED, np.array(frames) - 1, points))
    settings(scene).library.followed = stored.pack(scene, found)
    return found
