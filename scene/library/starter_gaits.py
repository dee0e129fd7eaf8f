"""A generated walk, trot, canter and gallop, so that the library is of use before anything has been added to it."""

from typing import Any

import numpy as np

from ...engine.animation.direction import Direction
from ...engine.animation.finish import Finishing, finish
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Step, call
from ...engine.io.take import Take
from ...engine.library import store, tasks
from ...engine.library.model import LibraryClip
from ...engine.library.takes import take_of
from ...engine.synthetic.animals import GAITS, gait_motion, make_animal
from ..properties import library as library_settings
from ..rig.retarget import Source, apply_source
from . import library_preview
from .library import open_library

_FPS = 60.0
_SUBJECT = "Generated Horse"


def apply_starter_gait(scene: Any, rig: Any, gait: str) -> Job[Any]:
    """Put one stride of a generated gait on a four-legged rig as a loop, with secondary motion for its own build."""
    source = _source(gait)
    return (yield from apply_source(scene, rig, source, f"{source.name} on {rig.name}", secondary=True))


def preview_starter_gait(scene: Any, gait: str) -> Any:
    """Show a generated gait as a stick figure."""
    return library_preview.show(scene, _take(gait), gait.title(), scene.frame_start)


def add_starter_gaits(scene: Any) -> Job[tasks.Contents]:
    """Make the generated gaits clips of the scene's library, for recognition and search."""
    clips: list[LibraryClip] = []
    for gait in library_settings.STARTER_GAITS:
        yield Step(len(clips) / len(library_settings.STARTER_GAITS), "Generating gaits")
        clips.append(store.make_clip(f"Starter {gait.title()}", _SUBJECT, gait, None, _take(gait)))
    yield from call(tasks.add, path=library_settings.location(scene), entries=[], clips=clips)
    return (yield from open_library(scene))


def _source(name: str) -> Source:
    gait = next((gait for gait in GAITS if gait == name.lower() and gait in library_settings.STARTER_GAITS), None)
    if gait is None:
        raise FootfallError(f'There is no starter gait "{name}". Choose {", ".join(library_settings.STARTER_GAITS)}.')
    horse, phase = make_animal(), np.linspace(0, 1, round(GAITS[gait].seconds * _FPS) + 1)
    return Source(horse, gait_motion(horse, gait, phase, _FPS), gait.title(), "the generated horse")


def _take(gait: str) -> Take:
    source = _source(gait)
    done = finish(source.body, source.motion, Finishing(in_place=False, direction=Direction(secondary=True)))
    return take_of(source.body, done.motion, source.name, None)
