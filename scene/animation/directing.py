"""Writing a baked action anew, in place, under the scene's direction."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.animation.direction import Direction
from ...engine.animation.finish import Planted, directed, slip_notes
from ...engine.animation.physique import Physique, find_physique
from ...engine.animation.pruning import pruned_body, whole_motion
from ...engine.core.arrays import Array
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note
from ...engine.rig.model import Body, Motion
from ..common import actions
from ..properties import settings
from ..rig.controls import motion_curves
from ..rig.rigs import read_body
from . import direction_store
from .dense_curves import dense_curves
from .direction_store import Undirected, direction_of
from .key_reduction import Precision, fewer_keys


@dataclass(frozen=True)
class Director:
    """An action's undirected motion, ready to be directed on the rig's `body`."""

    body: Body
    physique: Physique
    undirected: Undirected
    planted: Planted

    @property
    def frames(self) -> Array:
        return self.undirected.first_frame + np.arange(self.planted.count, dtype=float)

    @property
    def stance(self) -> Array:
        return self.planted.stance[self.planted.start : self.planted.start + self.planted.count]

    def direction(self, scene: Any) -> Direction:
        return direction_of(scene, self.undirected.wants_secondary)

    def motion(self, direction: Direction) -> Motion:
        moved = directed(self.physique, self.planted, direction.after(self.undirected.earlier))
        return whole_motion(self.body.skeleton, self.planted.bones, moved)


def director_of(rig: Any, action: Any) -> Director:
    body, undirected = read_body(rig), direction_store.undirected_of(action)
    if (problem := direction_store.problem(rig, body, action)) or undirected is None:
        raise FootfallError(f'"{action.name}": {problem}. Press Direct a Copy.')
    pruned, planted = pruned_body(body, undirected.planted.bones), undirected.planted
    planted = replace(planted, motion=replace(planted.motion, skeleton=pruned.skeleton))
    return Director(body, find_physique(pruned), undirected, planted)


def rewrite(scene: Any, rig: Any, action: Any) -> Job[Any]:
    """Give an unedited bake its final keys under the scene's direction and finish settings."""
    director, chosen = director_of(rig, action), settings(scene).finish
    direction, frames, undirected = director.direction(scene), director.frames, director.undirected
    digest = action.footfall_direction.digest
    left = direction.after(undirected.earlier)
    motion = directed(director.physique, director.planted, left)
    for note in slip_notes(director.physique, director.planted, left, motion):
        yield Note(note)
    motion = whole_motion(director.body.skeleton, director.planted.bones, motion)
    curves = yield from motion_curves(scene, rig, motion, frames, chosen.reduce)
    curves = [replace(curve, cyclic=undirected.cyclic) for curve in curves]
    taken = {curve.path for curve in curves}
    own = [curve for curve in (yield from dense_curves(action, rig, frames)) if curve.path in undirected.own_paths]
    own = [curve for curve in own if curve.path not in taken]
    if chosen.reduce:
        share = chosen.tolerance / 100
        precision = Precision(share, director.stance)
        curves = yield from fewer_keys(scene, rig, director.body, curves, frames, precision, fixed=own)
    if actions.curves_digest(action, rig) != digest:  # keyed by hand while this ran
        raise FootfallError(f'"{action.name}": {direction_store.EDITED}. Press Direct a Copy.')
    replace_keys(scene, rig, action, curves, direction, keep={curve.path for curve in own})
    return action


def replace_keys(
    scene: Any, rig: Any, action: Any, curves: list[Curve], direction: Direction, keep: set[str] | None = None
) -> None:
    """Write `curves` over the action's own. Those of other paths go unless in `keep`; a draft, without, keeps all."""
    digest = actions.rewrite(action, rig, curves, action.footfall_direction.digest, keep)
    direction_store.note_written(scene, action, digest, direction, draft=keep is None)
