"""One body's motion on another, through their anatomy.

Torso, neck and tail take the source's turns at the same place along the chain. The paths of the body and of the feet
are scaled by the ratio of the legs, so that a planted foot stays planted. Leg joints bend as their counterparts do,
and IK then brings each foot onto its path.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..animation import ik, travel
from ..animation.foot_lock import ends, raise_ends
from ..animation.pruning import needed_bones, pruned_body, whole_motion
from ..core.arrays import Array
from ..core.progress import Progress, silent
from ..core.signals import trend
from ..gait import cyclic, measures
from ..gait.contacts import find_footing
from ..geometry import rotations
from ..rig.kinematics import from_world, to_world
from ..rig.model import Body, Limb, Motion, Skeleton
from . import same_build
from .legs import PosedSource, leg_turns
from .mapping import limbs_by_name, match_parts, parts
from .reach import REACH, standing_tips, within_reach


@dataclass(frozen=True)
class TransferTuning:
    straight_ahead: float = 0.999  # the cosine of a heading, 2.6 degrees, within which a motion is not turned


TUNING = TransferTuning()


@dataclass(frozen=True)
class Retargeted:
    """The target's `motion`, and the source's contacts as the `stance` (T, L) of the target's legs."""

    motion: Motion
    stance: Array


def retarget(
    source: Body,
    motion: Motion,
    target: Body,
    mapping: dict[str, str],
    fps: float,
    similar_timing: bool = False,
    stance: Array | None = None,
    progress: Progress = silent,
    unit: float = 1.0,
) -> Retargeted:
    """Carry `motion` over to `target` at `fps`. `stance` (T, L) overrules the search for the source's contacts.

    With `similar_timing` the Froude number is kept: time stretches by the square root of the ratio of the legs.
    `unit` is the target's unit of length, measured in the source's.
    """
    progress(0.0, "Finding contacts")
    automatic = mapping == match_parts(source.anatomy, target.anatomy)
    twin = same_build.pair_bones(_aligned(source, motion, target)[0], target) if automatic else None
    source, down = _contacts(source, motion, [mapping.get(name, "") for name in _leg_names(target)], stance)

    progress(0.4, "Retargeting")
    paired, ratio = twin or (None, _ratio(source, target, _drivers(source, target, mapping)))
    slower = float(np.sqrt(ratio * unit)) if similar_timing else 1.0
    motion, at = cyclic.resample(source, replace(motion, fps=motion.fps / slower), fps)
    down = down[np.floor(at + 1e-6).astype(int)] & down[np.ceil(at - 1e-6).astype(int) % len(down)]
    source, motion = _aligned(source, motion, target)
    if paired is not None:
        return Retargeted(same_build.copy_motion(source, motion, target, paired, ratio), down)
    kept = needed_bones(target)
    pruned = pruned_body(target, kept)
    moved = travel.bring_root(pruned, _transfer(source, _from_home(source, motion), pruned, mapping, ratio, down))
    return Retargeted(whole_motion(target.skeleton, kept, moved), down)


def _contacts(source: Body, motion: Motion, driving: list[str], stance: Array | None) -> tuple[Body, Array]:
    """The source with its legs cut off where they stand, and the stance (T, L) of the limbs named in `driving`."""
    limbs = limbs_by_name(source.anatomy)
    walking = [name for name, limb in limbs.items() if limb.kind == "leg" or name in driving]  # arms may walk too
    as_legs = tuple(replace(limbs[name], kind="leg") for name in walking)
    found, footing = find_footing(replace(source, anatomy=replace(source.anatomy, limbs=as_legs)), motion)
    if stance is not None:
        found[:, : stance.shape[1]] = stance
    down = np.zeros((len(motion), len(driving)), bool)
    for index, name in enumerate(driving):
        down[:, index] = name != "" and found[:, walking.index(name)]
    limbs.update({name: replace(leg, kind=limbs[name].kind) for name, leg in zip(walking, footing, strict=True)})
    return replace(source, anatomy=replace(source.anatomy, limbs=tuple(limbs.values()))), down


def _drivers(source: Body, target: Body, mapping: dict[str, str]) -> list[Limb | None]:
    """The source's limb for each of the target's legs."""
    limbs = limbs_by_name(source.anatomy)
    return [limbs.get(mapping.get(name, "")) for name in _leg_names(target)]


def _ratio(source: Body, target: Body, drivers: list[Limb | None]) -> float:
    spans = [
        [
            measures.length(limb.tip - body.skeleton.heads[limb.bones[limb.swing]])
            for body, limb in ((target, leg), (source, driver))
        ]
        for leg, driver in zip(target.anatomy.legs, drivers, strict=True)
        if driver
    ]
    ours, theirs = np.sum(spans, axis=0) if spans else (target.anatomy.height, source.anatomy.height)
    return float(ours / theirs)


def _aligned(source: Body, motion: Motion, target: Body) -> tuple[Body, Motion]:
    """The source and its motion, turned and moved so that its rest pose faces and stands as the target's does."""
    frames, homes = [], []
    for body in (source, target):
        anatomy = body.anatomy
        frames.append(np.stack([anatomy.forward, anatomy.left, anatomy.up]))
        homes.append(
            measures.flat(measures.centre(body, body.skeleton.heads), anatomy.up) + anatomy.ground * anatomy.up
        )
    matrix, old = frames[0].T @ frames[1], source.skeleton

    def placed(points: Array) -> Array:
        return (points - homes[0]) @ matrix + homes[1]

    skeleton = Skeleton(old.names, old.parents, placed(old.heads), placed(old.tails))
    limbs = tuple(replace(limb, tip=placed(limb.tip)) for limb in source.anatomy.limbs)
    ours = target.anatomy
    anatomy = replace(source.anatomy, forward=ours.forward, up=ours.up, ground=ours.ground, limbs=limbs)
    turned = np.concatenate([motion.rotations[..., :1], motion.rotations[..., 1:] @ matrix], axis=-1)
    return Body(skeleton, anatomy), Motion(skeleton, motion.fps, turned, motion.offsets @ matrix)


def _from_home(body: Body, motion: Motion) -> Motion:
    """Motion that travels, or lies far off, starts where the rest pose stands and heads the way that it faces."""
    turns, heads = to_world(motion)
    centre, home = measures.centre(body, heads), measures.centre(body, body.skeleton.heads)
    first = slice(None) if cyclic.period(body, motion) else slice(round(measures.stride_frames(body, turns, heads)))
    angle = measures.heading(body, turns)[first].mean()
    turn = measures.yaw(body, -angle if np.cos(angle) < TUNING.straight_ahead else np.array(0.0))
    start = centre[0] if travel.travels(body, motion) else centre.mean(axis=0)
    shift = measures.flat(home - rotations.rotate(turn, start), body.anatomy.up)
    return travel.move(motion, travel.Travel(np.tile(turn, (len(motion), 1)), np.tile(shift, (len(motion), 1))))


def _places(body: Body, bones: tuple[int, ...]) -> Array:
    """How far along their chain the middles of the bones are, from 0 to 1."""
    points = np.vstack([body.skeleton.heads[list(bones)], body.skeleton.tails[bones[-1]]])
    lengths = measures.length(np.diff(points, axis=0)) + 1e-6 * body.anatomy.height
    return (np.cumsum(lengths) - lengths / 2) / lengths.sum()


def _along(source: Body, turns: Array, theirs: tuple[int, ...], target: Body, ours: tuple[int, ...]) -> Array:
    """World turns (T, len(ours), 4): those of the source's chain at the same places."""
    at = np.interp(_places(target, ours), _places(source, theirs), np.arange(len(theirs)))
    before, after = np.array(theirs)[np.floor(at).astype(int)], np.array(theirs)[np.ceil(at).astype(int)]
    return rotations.slerp(turns[:, before], turns[:, after], at % 1)


def _transfer(
    source: Body, motion: Motion, target: Body, mapping: dict[str, str], ratio: float, stance: Array
) -> Motion:
    drivers = _drivers(source, target, mapping)
    turns, heads = to_world(motion)
    _untwist_tail(source, turns)
    theirs = PosedSource(source, turns, heads, measures.yaw(source, measures.heading(source, turns)), motion.fps)
    posed = _turn_bones(theirs, target, mapping, drivers, stance)
    if not any(drivers):
        return _carried(source, heads, target, posed, np.eye(3) * ratio)
    steady, up = measures.yaw(source, _steady_heading(source, motion)), target.anatomy.up
    foot_turns = to_world(posed)[0][:, [ik.foot_bone(target, leg) for leg in target.anatomy.legs]]
    for share in REACH.strides:  # legs that rest nearly straight take shorter steps, rather than crouch
        scale = ratio * (share * np.eye(3) + (1 - share) * np.outer(up, up))
        carried = _carried(source, heads, target, posed, scale)
        carried, targets = _footprints(theirs, steady, target, carried, drivers, scale, stance)
        targets, dip = within_reach(target, carried, targets, foot_turns, stance, steady)
        if dip <= REACH.dip:
            break
    return ik.place_feet(target, carried, targets, foot_turns)


def _carried(source: Body, their_heads: Array, target: Body, posed: Motion, scale: Array) -> Motion:
    """The posed target on the path of the source's centre, scaled by the matrix `scale` (3, 3)."""
    # Both rest poses have their centre above the same point, about which everything is scaled.
    moved = (measures.centre(source, their_heads) - measures.centre(source, source.skeleton.heads)) @ scale
    shift = measures.centre(target, target.skeleton.heads) + moved - measures.centre(target, to_world(posed)[1])
    return travel.move(posed, travel.shifting(shift), measures.body_bones(target))


def _untwist_tail(body: Body, turns: Array) -> None:
    """Keep only where each tail bone points, in `turns` itself. Mocap tails roll freely, which would wring a mesh."""
    skeleton = body.skeleton
    for bone in body.anatomy.tail:
        if skeleton.parents[bone] >= 0:
            along, above = skeleton.tails[bone] - skeleton.heads[bone], turns[:, skeleton.parents[bone]]
            swing = rotations.between(rotations.rotate(above, along), rotations.rotate(turns[:, bone], along))
            turns[:, bone] = rotations.multiply(swing, above)


def _leg_names(body: Body) -> list[str]:
    return [name for name, limb in limbs_by_name(body.anatomy).items() if limb.kind == "leg"]


def _turn_bones(
    driving: PosedSource, target: Body, mapping: dict[str, str], drivers: list[Limb | None], stance: Array
) -> Motion:
    """The target with every part turned as its driver is, and not yet moved."""
    source, skeleton, anatomy, count = driving.body, target.skeleton, target.anatomy, len(driving.turns)
    their_parts, their_limbs, our_limbs = parts(source.anatomy), limbs_by_name(source.anatomy), limbs_by_name(anatomy)

    known: dict[int, Array] = {}

    def follow(theirs: tuple[int, ...], ours: tuple[int, ...], to_their_rest: Array = rotations.IDENTITY) -> None:
        turns = rotations.multiply(_along(source, driving.turns, theirs, target, ours), to_their_rest)
        known.update(zip(ours, np.moveaxis(turns, 1, 0), strict=True))

    follow(tuple(measures.trunk(source)), tuple(measures.trunk(target)))
    for name, bones in parts(anatomy).items():
        limb, driver = our_limbs.get(name), their_limbs.get(mapping.get(name, ""))
        if limb and driver and limb.kind != "leg":  # wings may rest spread or folded, and arms in a T or an A
            ours, theirs = limb.bones[limb.swing :], driver.bones[driver.swing :]
            aim = rotations.between(limb.tip - skeleton.heads[ours[0]], driver.tip - source.skeleton.heads[theirs[0]])
            follow(theirs, ours, aim)
        elif mapping.get(name) and not (limb and driver):
            follow(their_parts[mapping[name]], bones)

    moving, hips = measures.body_bones(target), known[measures.trunk(target)[0]]
    turns = np.tile(rotations.IDENTITY, (count, len(moving), 1))
    leg_at = {ik.chain(target, leg)[0]: index for index, leg in enumerate(anatomy.legs)}
    for bone in np.flatnonzero(moving):
        parent = skeleton.parents[bone]
        above = turns[:, parent] if parent >= 0 and moving[parent] else hips
        if (index := leg_at.get(bone)) is not None and (driver := drivers[index]):
            known.update(leg_turns(driving, driver, target, anatomy.legs[index], above, stance[:, index]))
        turns[:, bone] = known.get(bone, above)
    still = np.zeros((*turns.shape[:2], 3))
    return Motion(skeleton, driving.fps, from_world(skeleton, driving.fps, turns, still).rotations, still)


def _footprints(
    driving: PosedSource,
    steady: Array,
    target: Body,
    posed: Motion,
    drivers: list[Limb | None],
    scale: Array,
    stance: Array,
) -> tuple[Motion, Array]:
    """The body with hips and shoulders at their scaled heights, and the scaled paths (T, L, 3) of the feet.

    `steady` (T, 4) is the heading.
    """
    source, skeleton, anatomy, up = driving.body, target.skeleton, target.anatomy, target.anatomy.up
    ratio = up @ scale @ up
    driven = [index for index, driver in enumerate(drivers) if driver]
    legs, theirs = [anatomy.legs[index] for index in driven], [driver for driver in drivers if driver]
    feet = measures.tips(source, driving.turns, driving.heads, theirs)
    tops = driving.heads[:, [leg.bones[leg.swing] for leg in theirs]]
    rest_tips = standing_tips(source, theirs)
    floors = rest_tips @ up
    stands = (source.skeleton.heads[[leg.bones[leg.swing] for leg in theirs]] - rest_tips) @ up
    for column, down in enumerate(stance[:, driven].T):
        if down.any():  # the rest pose of mocap need not stand on the floor, nor stand as tall as the animal walks
            floors[column] = np.median(feet[down, column] @ up)
            walks = np.median(tops[down, column] @ up) - floors[column]
            stands[column] = max((1 - REACH.crouch) * stands[column], walks)

    our_heads = to_world(posed)[1]
    our_tops = [leg.bones[leg.swing] for leg in legs]
    rises = np.zeros((len(posed), len(drivers)))
    rises[:, driven] = ratio * (tops @ up - floors - stands) - (our_heads[:, our_tops] - skeleton.heads[our_tops]) @ up
    at_ends = [np.intersect1d(end, driven) for end in ends(target)]
    posed = raise_ends(target, posed, *(rises[:, end if len(end) else driven].mean(axis=1) for end in at_ends))

    home = measures.flat(measures.centre(target, skeleton.heads), up)
    our_tips = standing_tips(target, legs)
    splay = measures.flat(our_tips - home - (rest_tips - home) @ scale, up)
    targets = measures.tips(target, *to_world(posed))
    targets[:, driven] = (
        home
        + (measures.flat(feet, up) - home) @ scale
        + rotations.rotate(steady[:, None], splay)
        + (our_tips @ up + ratio * (feet @ up - floors))[..., None] * up
    )
    return posed, targets


def _steady_heading(body: Body, motion: Motion) -> Array:
    """The heading (T,) without the sway of each stride, which would drag planted feet about."""
    turns, heads = to_world(motion)
    heading = measures.heading(body, turns)
    if cyclic.period(body, motion):
        return np.full(len(motion), heading.mean())
    return trend(heading, travel.TUNING.blur * measures.stride_frames(body, turns, heads))
