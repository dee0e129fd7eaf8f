"""From pictures of a herd to a sprite, a looping action or files."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note, call
from ...engine.herd import cutout, ordering, rigging
from ...engine.herd.flipbook import Flipbook, make_flipbook
from ...engine.herd.model import FEWEST, Box, CycleTiming, Herd, Viewpoint
from ...engine.reports import herd_report
from ...engine.synthetic.animals import make_animal
from ..animation import finish
from ..common.document import scene_fps
from ..properties import rig_problem, settings
from ..properties.herd import MOST_PICTURES, active_picture
from ..rig.animals import add_animal
from ..rig.rigs import read_body
from . import herd_sprite
from .herd_store import active_herd, ordered_herds, set_herd

_MOST_PICTURES_A_STRIDE = 120
_POOR_OVERLAP = 0.6  # IoU of the rig and the animals, below which the user is warned


def load_picture(scene: Any, path: str, viewpoint: Viewpoint | None = None) -> Job[Herd]:
    """Cut out the animals of a picture, put them in order if there are enough, and keep them in the scene.

    Without a `viewpoint` the first picture is taken as from the side and a further one as from above.
    """
    count = len(settings(scene).herd.pictures)
    if count >= MOST_PICTURES:
        raise FootfallError(f"{path}: the herd has {MOST_PICTURES} pictures already. Remove one first.")
    viewpoint = viewpoint or ("above" if count else "side")
    herd = yield from call(cutout.cut_out, path=bpy.path.abspath(str(path)), viewpoint=viewpoint)
    for note in herd.notes:
        yield Note(note)
    if len(herd.snapshots) < FEWEST:
        yield Note(ordering.too_few(herd))
    else:
        herd = yield from call(
            ordering.order_herd, herd=herd, options=ordering.OrderOptions(seed=settings(scene).herd.seed)
        )
    _append(scene, herd)
    return herd


def keep(scene: Any, herds: tuple[Herd, ...], stride_time: float) -> None:
    """Make `herds`, found elsewhere, the scene's only ones."""
    settings(scene).herd.pictures.clear()
    settings(scene).herd.stride_time = stride_time
    for herd in herds:
        _append(scene, herd)


def _append(scene: Any, herd: Herd) -> None:
    chosen = settings(scene).herd
    picture = chosen.pictures.add()
    picture.name, picture.viewpoint = Path(herd.path).name, herd.viewpoint.upper()
    picture.chosen = herd.ordering.order[0] + 1 if herd.ordering else 1
    chosen.active = len(chosen.pictures) - 1
    set_herd(scene, herd)


def put_in_order(scene: Any) -> Job[Herd]:
    """Order the active picture's animals afresh."""
    herd, picture = active_herd(scene), active_picture(scene)
    options = ordering.OrderOptions(picture.closure.lower(), picture.facing.lower(), settings(scene).herd.seed)
    return (yield from _changed(scene, call(ordering.order_herd, herd=herd, options=options)))


def add_snapshot(scene: Any, box: Box) -> Job[Herd]:
    """Cut out the animal in `box`, in pixels of the active picture."""
    return (yield from _changed(scene, call(cutout.add_snapshot, herd=active_herd(scene), box=box)))


def _changed(scene: Any, job: Job[Herd]) -> Job[Herd]:
    active = settings(scene).herd.active
    herd = yield from job
    settings(scene).herd.active = active  # the user may have looked at another picture meanwhile
    set_herd(scene, herd)
    return herd


def stride_frames(scene: Any) -> int:
    return max(4, round(settings(scene).herd.stride_time * scene_fps(scene)))


def bake_loop(scene: Any) -> Job[Any]:
    """Fit the scene's rig, or a generated animal that is then added, and make the loop its active action."""
    herds, rig = ordered_herds(scene), None if rig_problem(scene) else settings(scene).rig
    body = read_body(rig) if rig else make_animal(rigging.likely_kind(herds))
    rigged = yield from call(rigging.fit_herds, herds=herds, body=body, span=settings(scene).herd.span.lower())
    if rig:
        return (yield from bake_rigged(scene, rig, rigged))
    rig = add_animal(scene, rigging.likely_kind(herds))
    try:
        return (yield from bake_rigged(scene, rig, rigged))
    except BaseException:
        added = [rig, *rig.children]
        bpy.data.batch_remove([*added, *(item.data for item in added), *added[-1].data.materials])
        raise


def bake_rigged(scene: Any, rig: Any, rigged: rigging.Rigged) -> Job[Any]:
    name = f"{Path(settings(scene).herd.pictures[0].name).stem[:40]} Loop"
    if rigged.overlap < _POOR_OVERLAP:
        yield Note(f'"{rig.name}" covers the animals poorly. Check Heading and Seen From, or use a rig more like them')
    loop = rigged.loop(stride_frames(scene), scene_fps(scene))
    aloft = np.zeros((len(loop), len(read_body(rig).anatomy.legs)), bool) if rigged.flying else None
    return (yield from finish.bake_motion(scene, rig, loop, name, stance=aloft))


def add_sprite(scene: Any) -> Job[Any]:
    """Add an object that plays the cycle: one sprite, or a flock of `scene.footfall.herd.count`."""
    herds, _, book = yield from _flipbook(scene, min(stride_frames(scene), _MOST_PICTURES_A_STRIDE))
    return herd_sprite.add_flipbook(scene, book, Path(herds[0].path).stem, settings(scene).herd.count)


def export_sprites(scene: Any, folder: str) -> Job[None]:
    """Write what `footfall herd` writes."""
    if not folder:
        raise FootfallError("No folder was given for the sprites. Choose one.")
    frames = min(stride_frames(scene), _MOST_PICTURES_A_STRIDE)
    herds, timings, book = yield from _flipbook(scene, frames)
    fps = scene_fps(scene) * frames / stride_frames(scene)
    yield from call(
        herd_report.write_results,
        folder=bpy.path.abspath(str(folder)),
        herds=herds,
        timings=timings,
        book=book,
        fps=fps,
    )


def _flipbook(scene: Any, frames: int) -> Job[tuple[tuple[Herd, ...], tuple[CycleTiming, ...], Flipbook]]:
    herds, span = ordered_herds(scene), settings(scene).herd.span.lower()
    timings: tuple[CycleTiming, ...] = (CycleTiming(0.5 if span == "half" else 1.0),)
    if len(herds) > 1:
        body = make_animal(rigging.likely_kind(herds)) if rig_problem(scene) else read_body(settings(scene).rig)
        timings = (yield from call(rigging.fit_herds, herds=herds, body=body, span=span)).timings
    return herds, timings, (yield from call(make_flipbook, herds=herds, timings=timings, frames=frames))
