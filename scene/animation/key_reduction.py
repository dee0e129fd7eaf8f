"""Key reduction, checked on the evaluated rig."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.animation.reduce import reduce_curves
from ...engine.core.arrays import Array
from ...engine.core.curves import Curve
from ...engine.core.jobs import Job, Note, Step
from ...engine.core.signals import envelope
from ...engine.gait.measures import below, length, tips
from ...engine.geometry.rotations import normalized
from ...engine.rig.kinematics import tails_of, to_world
from ...engine.rig.model import Body, Motion
from ..common import actions
from .dense_curves import sample_curves


@dataclass(frozen=True)
class KeyBudgetTuning:
    """How the tolerance is shared out."""

    first: float = 0.6  # of the tolerance for each curve at first, since errors add up along a chain
    planted: float = 0.05  # of the tolerance for a planted foot, on which the eye sees every slip
    first_planted: float = 0.05  # the same at first for each curve of its leg
    on_the_ground: float = 0.2  # of the tolerance for any other point there
    of_range: float = 0.2  # a curve's error at most, as a share of its range, so that a slight sway survives
    slightest: float = 0.15  # but the error may always be this share of the curve's tolerance
    twist: float = 0.3  # of a bone's longest lever: the least that is assumed about any axis
    attempts: int = 10  # after which the dense curves stay
    shortest_lever: float = 0.1  # of the height, since the skin of a short bone reaches beyond its tail
    local_attempts: int = 5  # beyond these every curve is tightened, as the guess at which one is at fault has failed
    nearly_off: float = 0.9  # of its limit: a point this far off is tightened with the rest, or it would fail next
    aim: float = 0.8  # of the limit, to which tightening tries to bring an error
    most_tightening: int = 3  # the factor in one attempt
    shrink: float = 0.9  # a further factor, compounded from the fourth attempt on, so that the search ends


BUDGET = KeyBudgetTuning()
_BATCH = 8000  # samples that are reduced between two steps


@dataclass(frozen=True)
class Precision:
    """No joint may leave its place by more than `share` of the animal's height.

    Feet stay closer during their `stance` (T, L), and the poses on the frames `exact` do not change.
    """

    share: float
    stance: Array
    exact: Sequence[float] = ()


def fewer_keys(
    scene: Any,
    rig: Any,
    body: Body,
    curves: list[Curve],
    frames: Array,
    precision: Precision,
    fixed: Sequence[Curve] = (),
) -> Job[list[Curve]]:
    """Bezier curves that keep the `precision`. The curves `fixed` play along, and are neither reduced nor returned."""
    share, stance = precision.share, precision.stance
    allowed, properties = share * body.anatomy.height, defaultdict[str, list[Curve]](list)
    for curve in curves:
        properties[curve.path].append(curve)
    tolerances, moved = _tolerances(rig, body, list(properties.values()), allowed, share)
    limits = allowed * np.hstack(
        [np.ones((len(frames), len(body.skeleton.names))), np.where(stance, BUDGET.planted, 1)]
    )
    wanted = _points(body, (yield from sample_curves(scene, rig, [*curves, *fixed], frames)))
    # Nothing may be pushed far into the ground, either.
    heights = (wanted @ body.anatomy.up).min(axis=0) - body.anatomy.ground
    limits = np.minimum(limits, np.maximum(np.abs(heights) / 4, BUDGET.on_the_ground * allowed))
    leeway, reduced = np.full((len(properties), len(frames)), BUDGET.first), dict[tuple[str, int], Curve]()
    feet = moved[:, len(body.skeleton.names) :]
    for index in np.flatnonzero(feet.sum(axis=1) == 1):
        leeway[index, stance[:, feet[index].argmax()]] = BUDGET.first_planted
    paths, stale = list(properties), np.ones(len(properties), bool)
    for attempt in range(BUDGET.attempts):
        for batch in np.array_split(np.flatnonzero(stale), 1 + 4 * stale.sum() * len(frames) // _BATCH):
            dense = [(index, curve) for index in batch for curve in properties[paths[index]]]
            each = [_tolerance(own, tolerances[at]) * np.interp(own.frames, frames, leeway[at]) for at, own in dense]
            for curve in reduce_curves([curve for _, curve in dense], each, precision.exact):
                reduced[curve.path, curve.index] = curve
            yield Step(attempt / BUDGET.attempts, "Reducing keys")
        result = _keeping_length(list(reduced.values()), frames)
        found = _points(body, (yield from sample_curves(scene, rig, [*result, *fixed], frames)))
        errors = length(found - wanted).max(axis=0) / limits
        if errors.max() <= 1:
            return result
        # Tighten the curves that move the points which are off, around those frames; in the end, all curves.
        worst = np.array([errors[:, points | (attempt > BUDGET.local_attempts)].max(axis=1) for points in moved])
        stale = worst.max(axis=1) > 1
        leeway[stale] /= _tightening(worst[stale], attempt)
    yield Note("No keys could be dropped within the tolerance. Raise it")
    return curves


def _tightening(errors: Array, attempt: int) -> Array:
    """The factors (P, T) by which to divide the leeway of properties whose points have `errors` (P, T), in limits."""
    needed = np.clip(errors / BUDGET.aim, 1, BUDGET.most_tightening)
    excess = np.where(errors > BUDGET.nearly_off, needed - 1, 0)
    return (1 + envelope(excess.T, 1 + attempt // 2).T) / BUDGET.shrink ** max(attempt - 2, 0)


def _tolerance(curve: Curve, by_axis: Array) -> float:
    """`by_axis` (3,) are the property's. They differ only for a quaternion, whose axes follow its W."""
    most = by_axis[(curve.index - 1) % 3]
    return float(np.clip(BUDGET.of_range * np.ptp(curve.values) / BUDGET.first, BUDGET.slightest * most, most))


def _points(body: Body, motion: Motion) -> Array:
    """(2, T, B + L, 3): each bone's head and tail, and each leg's tip twice."""
    turns, heads = to_world(motion)
    feet = tips(body, turns, heads)
    return np.stack([np.hstack([ends, feet]) for ends in (heads, tails_of(body.skeleton, turns, heads))])


def _keeping_length(curves: list[Curve], frames: Array) -> list[Curve]:
    if any(len(curve.frames) > 1 for curve in curves):
        return curves
    ends = np.unique(frames[[0, -1]])
    return [replace(curves[0], frames=ends, values=np.repeat(curves[0].values, len(ends))), *curves[1:]]


def _tolerances(
    rig: Any, body: Body, properties: list[list[Curve]], allowed: float, share: float
) -> tuple[Array, Array]:
    """For each property, the errors (3,) that alone would move some joint by `allowed`, and the `_points` it moves."""
    skeleton, matrix, legs = body.skeleton, np.array(rig.matrix_world), body.anatomy.legs
    hanging = np.array([below(skeleton.parents, [bone]) for bone in range(len(skeleton.names))])
    bones, tolerances, moved = {actions.bone_path(bone.name, ""): bone for bone in rig.data.bones}, [], []
    for curves in properties:
        owner, dot, channel = curves[0].path.rpartition(".")
        points, rest = np.ones(len(hanging), bool), matrix
        if bone := bones.get(owner + dot):  # a control turns about as much as the nearest bone of the body
            rest, own = matrix @ np.array(bone.matrix_local), np.array(skeleton.names) == bone.name
            apart = length(skeleton.heads - rest[:3, 3])
            points = hanging[own if own.any() else apart <= apart.min() + 1e-3 * body.anatomy.height].any(axis=0)
        for leg in legs if bone and not own.any() else ():  # an IK control also moves the joints above it
            points[list(leg.bones)] |= (points & hanging[leg.bones[0]]).any()
        if channel == "location":
            tolerance = allowed / length(matrix[:3, :3].T).max() if owner else allowed
        elif channel.startswith(("rotation_", "scale")):
            arms = skeleton.tails[points] - rest[:3, 3]
            levers = length(np.cross(normalized(rest[:3, :3].T)[:, None], arms)).max(axis=1)
            levers = np.maximum(levers, max(BUDGET.twist * levers.max(), BUDGET.shortest_lever * body.anatomy.height))
            tolerance = allowed / levers / 2 if channel == "rotation_quaternion" else allowed / levers.max()
        else:
            tolerance = share * max(min(float(np.ptp(curve.values)) for curve in curves), 1e-3)
        tolerances.append(np.broadcast_to(tolerance, 3))
        moved.append(np.append(points, points[[leg.bones[-1] for leg in legs]]))
    return np.array(tolerances), np.array(moved)
