"""A leg that bends like another one with other bones."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..animation import ik
from ..core.arrays import Array
from ..gait import measures
from ..geometry import rotations
from ..rig.model import Body, Limb


@dataclass(frozen=True)
class LegTransferTuning:
    clearly_bent: float = 10.0  # degrees at rest; a straighter joint takes its side from the source's motion
    least_bend: float = 0.03  # radians that a straight joint is given, so that IK finds its side
    most_opening: float = 0.8  # of its bend at rest, by which a joint may straighten; so it never flips
    most_curl: float = 100.0  # degrees of a foot's tilt from flat; a paw curls further than a hoof can
    in_line: float = 0.9999  # the cosine between two bones, under a degree, from which one may be a twist bone
    most_segments: int = 18  # of both legs together; with more, trying every pairing takes too long
    height_weight: int = 3  # radians of slope that a leg's whole length counts for, in pairing segments
    skip_cost: float = 0.3  # squared radians for a segment of the source that is left out or used twice


TUNING = LegTransferTuning()


@dataclass(frozen=True)
class PosedSource:
    """The body that drives, in world `turns` (T, B, 4) and `heads` (T, B, 3) at `fps`; `facing` (T, 4) is its yaw."""

    body: Body
    turns: Array
    heads: Array
    facing: Array
    fps: float


def leg_turns(posed: PosedSource, driver: Limb, target: Body, leg: Limb, above: Array, down: Array) -> dict[int, Array]:
    """World turns (T, 4) for the bones of `leg`, from the source's limb `driver`.

    `above` is the turn of what the leg hangs from, and `down` (T,) the foot's stance. Joints turn as hinges only,
    which is what IK rigs can follow. How the source bends in stance counts as standing.
    """
    source, turns, heads, facing = posed.body, posed.turns, posed.heads, posed.facing
    theirs, ours = _joints(source, driver), _joints(target, leg)
    their_rest, our_rest = _segments(source, driver, theirs), _segments(target, leg, ours)
    their_axis, axis = ik.hinge(source, driver), ik.hinge(target, leg)
    points = np.concatenate([heads[:, theirs], measures.tips(source, turns, heads, [driver])], axis=1)
    segments, parent = np.diff(points, axis=1), source.skeleton.parents[driver.bones[0]]
    frame = turns[:, parent] if parent >= 0 else facing
    swivel = np.tile(rotations.IDENTITY, (len(turns), 1))
    if ik.sprawls(source, driver):  # such a leg steps by swinging its whole plane about the vertical
        reach = rotations.rotate(rotations.inverse(frame), segments.sum(axis=1))
        swivel = measures.yaw(source, _angle(their_rest.sum(axis=0), reach, source.anatomy.up))
    own = rotations.rotate(rotations.inverse(rotations.multiply(frame, swivel))[:, None], segments)
    angles = np.unwrap(_angle(their_rest, own, their_axis), axis=0)
    standing = np.median(angles[down], axis=0) if down.any() else np.zeros(len(theirs))

    their_pitch = _angle(-source.anatomy.up, their_rest, their_axis) + standing
    our_pitch = _angle(-target.anatomy.up, our_rest, axis)
    like = _counterparts(their_pitch, measures.length(their_rest), our_pitch, measures.length(our_rest))
    moved = (angles - standing)[:, like]
    bends = np.diff(moved, axis=1)
    for joint in range(len(ours) - 1):
        if ours[joint + 1] in leg.bones[: leg.foot]:
            bends[:, joint] = _without_flip(bends[:, joint], our_pitch[joint + 1] - our_pitch[joint])
    swings = np.cumsum(np.concatenate([moved[:, :1], bends], axis=1), axis=1)
    base = rotations.multiply(above, swivel) if ik.sprawls(target, leg) else above
    world = rotations.multiply(base[:, None], rotations.from_rotvec(swings[..., None] * axis))

    if ik.has_short_foot(target, leg) and down.any() and not ik.sprawls(target, leg):  # flat on the ground in stance
        foot, most = rotations.rotate(rotations.inverse(facing), segments[:, -1]), np.radians(TUNING.most_curl)
        tilt = np.unwrap(_angle(their_rest[-1], foot, their_axis))
        tilt = most * np.tanh((tilt - np.median(tilt[down])) / most)
        world[:, -1] = rotations.multiply(facing, rotations.from_rotvec(tilt[:, None] * axis))
    return dict(zip(ours, np.moveaxis(world, 1, 0), strict=True))


def _without_flip(bends: Array, at_rest: float) -> Array:
    """The `bends` (T,) of a joint from its angle `at_rest`, in radians, eased so that it keeps to its side."""
    side = np.sign(at_rest if abs(at_rest) > np.radians(TUNING.clearly_bent) else np.mean(bends**3) + 1e-3)
    bent, change = max(side * at_rest, TUNING.least_bend), side * bends
    room = TUNING.most_opening * bent
    return side * (bent + np.where(change < 0, -room * np.tanh(-change / room), change)) - at_rest


def _joints(body: Body, leg: Limb) -> list[int]:
    """The leg's bones without those that only continue the one before to share its twist."""
    bones = ik.chain(body, leg)
    along, names = rotations.normalized(_segments(body, leg, bones)), [body.skeleton.names[bone] for bone in bones]
    kept = [bones[0]] + [
        bones[index]
        for index in range(1, len(bones))
        if along[index - 1] @ along[index] < TUNING.in_line
        or not (names[index].startswith(names[index - 1]) or "twist" in names[index].lower())
    ]
    return kept if len(kept) > 1 else bones


def _segments(body: Body, leg: Limb, bones: list[int]) -> Array:
    return np.diff(np.vstack([body.skeleton.heads[bones], leg.tip]), axis=0)


def _angle(a: Array, b: Array, axis: Array) -> Array:
    """From `a` to `b` about the unit vector `axis`."""
    return np.arctan2(np.cross(a, b) @ axis, np.sum(measures.flat(a, axis) * b, axis=-1))


def _counterparts(their_pitch: Array, their_lengths: Array, our_pitch: Array, our_lengths: Array) -> Array:
    """For each of our segments one of theirs, in order, that slopes the same way at about the same height."""
    theirs, ours = ((np.cumsum(lengths) - lengths / 2) / lengths.sum() for lengths in (their_lengths, our_lengths))
    if len(theirs) + len(ours) > TUNING.most_segments:  # a tentacle rather than a leg
        return np.argmin(np.abs(ours[:, None] - theirs), axis=1)
    costs = (our_pitch[:, None] - their_pitch) ** 2 + (TUNING.height_weight * (ours[:, None] - theirs)) ** 2
    choices = np.array(list(combinations_with_replacement(range(len(theirs)), len(ours))))
    irregular = np.abs(np.diff(choices, axis=1) - 1).sum(axis=1)
    return choices[np.argmin(costs[np.arange(len(ours)), choices].sum(axis=1) + TUNING.skip_cost * irregular)]
