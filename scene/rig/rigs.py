"""A rig as a Body."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note, run
from ...engine.rig.anatomy import find_body
from ...engine.rig.armature import Armature, apply, unscaled
from ...engine.rig.bindings import SAME_JOINT
from ...engine.rig.description import described_body
from ...engine.rig.doubts import find_doubts
from ...engine.rig.facing import VOTES, body_vote, gait_direction
from ...engine.rig.model import Body, Motion, Skeleton
from ...engine.rig.standing import excess, shows_tilt, stand_up
from ...engine.rig.structure import extract_skeleton
from ...engine.rig.weights import bone_weights
from .anatomy_store import edited_entry, stored_description
from .armature import read_armature
from .evaluation import body_motion
from .links import followers
from .own_actions import named_gaits, upright_actions
from .skins import read_skin, skin_key


@dataclass(frozen=True)
class OwnActionTuning:
    """When and how a rig's own actions are asked how it stands and which way it goes."""

    off_ground: float = (
        1.5  # heights between the feet and the object's origin, from which the rest pose may be displaced
    )
    gaits: int = 2  # that are played; a second outvotes one that is misnamed
    frames: int = 100  # from an action's start: a stride or more
    samples: int = 25  # poses among those; each costs an evaluation of the rig


TUNING = OwnActionTuning()


@dataclass(frozen=True)
class _Reading:
    body: Body
    facing_vote: float
    stands: bool


_REMEMBERED = 10
_found: dict[bytes, _Reading] = {}


def read_body(rig: Any) -> Body:
    """The rig's body at rest, in world space, with the user's anatomy edits. It is shared: do not change its arrays."""
    armature = read_armature(rig)
    body = _reading(rig, armature).body
    if entry := edited_entry(rig):
        try:
            body = described_body(body, stored_description(entry))
        except FootfallError as error:
            raise FootfallError(
                f'The edited anatomy of "{rig.name}" cannot be used: {error}. '
                "Correct it under Anatomy, or press Find Again."
            ) from error
    return replace(body, limits=_limits(rig, armature, body))


def found_body(rig: Any) -> Body:
    """The body without the user's edits, and without limits."""
    return _reading(rig, read_armature(rig)).body


def doubts_about(rig: Any) -> list[str]:
    """What may be wrong with the reading of the rig, each as the end of a sentence about it."""
    reading = _reading(rig, read_armature(rig))
    return find_doubts(read_body(rig), None) if edited_entry(rig) else find_doubts(reading.body, reading.facing_vote)


def check_reading(rig: Any) -> Job[None]:
    """Warn if the reading is in doubt."""
    if doubts := doubts_about(rig):
        yield Note(
            f'"{rig.name}" may be misread: {"; ".join(doubts)}. Check it under Anatomy, or with `footfall anatomy`'
        )


def _reading(rig: Any, armature: Armature) -> _Reading:
    deforming = _deforming(rig, armature)
    fixed = {bone.name for bone in rig.pose.bones if bone.bone.use_connect or any(bone.lock_location)}
    shape = (armature.parents, armature.rest, armature.lengths, armature.world, deforming)
    key = hashlib.sha1(
        repr((armature.names, sorted(fixed))).encode() + b"".join(part.tobytes() for part in shape)
    ).digest()
    key += skin_key(rig)
    at_rest = _remembered(key, lambda: _read_rest(rig, armature, deforming, fixed))
    if at_rest.stands and at_rest.facing_vote >= VOTES.certain:
        return at_rest
    upright, gaits = [] if at_rest.stands else upright_actions(rig), named_gaits(rig)[: TUNING.gaits]
    key += repr([(action.name, action.frame_range[:]) for action in (*upright, *gaits)]).encode()
    return _remembered(key, lambda: _read_actions(rig, armature, at_rest.body, upright, gaits))


def _remembered(key: bytes, read: Callable[[], _Reading]) -> _Reading:
    reading = _found.pop(key, None) or read()
    while len(_found) >= _REMEMBERED:
        del _found[next(iter(_found))]
    return _found.setdefault(key, reading)


def _read_rest(rig: Any, armature: Armature, deforming: Array, fixed: set[str]) -> _Reading:
    skin = read_skin(rig, armature, deforming)
    if skin is not None:  # a rigid part may hang from a bone that is not marked as deforming
        deforming = deforming | (bone_weights(skin, len(deforming)) > 0)
    heads, tails = apply(armature.world, armature.heads), apply(armature.world, armature.tails)
    bones = Skeleton(armature.names, armature.parents, heads, tails)
    body = find_body(*extract_skeleton(bones, deforming, skin, fixed))
    grounded = (
        abs(body.anatomy.ground - armature.world[:3, 3] @ body.anatomy.up) < TUNING.off_ground * body.anatomy.height
    )
    return _Reading(body, body_vote(body), grounded and shows_tilt(body) and excess(body) <= 1)


def _read_actions(rig: Any, armature: Armature, body: Body, upright: list[Any], gaits: list[Any]) -> _Reading:
    """Let the rig's own actions say how it stands and which way it goes."""

    def motion(action: Any) -> Motion:
        first, last = action.frame_range
        return run(
            body_motion(
                bpy.context.scene,
                rig,
                body,
                np.linspace(first, min(last, first + TUNING.frames), TUNING.samples),
                action,
            )
        )

    body = stand_up(body, [motion(action) for action in upright], unscaled(armature.world))
    vote = body_vote(body)
    if gaits and vote < VOTES.certain:
        vote += VOTES.gait * float(np.mean([gait_direction(body, motion(action)) for action in gaits]))
    if vote < 0:
        turned = find_body(body.skeleton, body.skin, -body.anatomy.forward, body.anatomy.up)
        body = replace(turned, from_bind=body.from_bind)
    return _Reading(body, abs(vote), excess(body) <= 1)


def _deforming(rig: Any, armature: Armature) -> Array:
    """The bones marked as deforming, but for bare IK targets and poles, on which the mark is often left by mistake."""
    marked = {bone.name for bone in rig.data.bones if bone.use_deform}
    if driven := followers(rig):  # a control rig's own marks mean nothing
        led = [(other.data.bones[name], bone) for other, follows in driven.items() for name, bone in follows.items()]
        marked = {bone for follower, bone in led if follower.use_deform}
    if all(any(name.startswith(prefix) for name in marked) for prefix in ("DEF-", "ORG-")):
        marked = {name for name in marked if name.startswith("DEF-")}  # glTF and FBX mark every bone of a Rigify rig
    for bone in rig.pose.bones:
        for constraint in bone.constraints:
            if constraint.type == "IK":
                marked.discard(constraint.pole_subtarget if constraint.pole_target == rig else "")
                target = rig.data.bones.get(constraint.subtarget) if constraint.target == rig else None
                if target and not target.children and any(child.use_deform for child in bone.bone.children):
                    marked.discard(target.name)
    return np.array([name in marked or not marked for name in armature.names])


def _limits(rig: Any, armature: Armature, body: Body) -> Array | None:
    """Each bone's locks and limits, given to the animal's axis that is nearest to the bone's own."""
    anatomy, limits = body.anatomy, np.tile([-np.pi, np.pi], (len(body.skeleton.names), 3, 1))
    animal = np.array([anatomy.left, anatomy.up, anatomy.forward])
    solved = {
        member.name
        for bone in rig.pose.bones
        for constraint in bone.constraints
        if constraint.type == "IK" and not constraint.mute
        for member in [bone, *bone.parent_recursive][: constraint.chain_count or None]
    }
    place = {name: index for index, name in enumerate(armature.names)}
    for index, name in enumerate(body.skeleton.names):
        leader = _leader(rig, rig.pose.bones[name])
        own = _own_limits(leader, leader.name in solved)
        if (np.abs(own) < np.pi).any():
            axes = unscaled(armature.world @ armature.rest[place[name]])
            axes = axes if body.from_bind is None else body.from_bind[index, :3, :3] @ axes
            cosines = animal @ axes * np.sign(np.linalg.det(axes))
            for _ in range(3):
                about, axis = np.unravel_index(np.nanargmax(np.abs(cosines)), (3, 3))
                limits[index, about] = np.sort(own[axis] * np.sign(cosines[about, axis]))
                cosines[about], cosines[:, axis] = np.nan, np.nan
    return limits if (np.abs(limits) < np.pi).any() else None


def _leader(rig: Any, bone: Any) -> Any:
    """The bone, at the same joint of a parallel chain, whose rotation `bone` copies; or `bone` itself."""
    seen = {bone.name}
    while constraints := [each for each in bone.constraints if not each.mute and each.influence > 0.5]:
        last = constraints[-1]
        copies = last.type in ("COPY_TRANSFORMS", "COPY_ROTATION") and last.target == rig
        other = rig.pose.bones.get(last.subtarget) if copies and last.subtarget not in seen else None
        if (
            not (other and other.parent)
            or (other.bone.tail_local - bone.bone.tail_local).length > SAME_JOINT * bone.bone.length
        ):
            break
        seen.add(other.name)
        bone = other
    return bone


def _own_limits(bone: Any, solved: bool) -> Array:
    """(3, 2) least and greatest angles about a pose bone's own axes."""
    limits = np.tile([-np.pi, np.pi], (3, 1))
    constraints = [constraint for constraint in bone.constraints if not constraint.mute]
    # A bone that follows a control is locked to keep hands off it, not to keep it still.
    follows = any(not constraint.type.startswith("LIMIT") for constraint in constraints)
    follows = follows or (all(bone.lock_rotation) and bone.name.startswith("DEF"))
    for axis, letter in enumerate("xyz"):
        if getattr(bone, f"lock_ik_{letter}") if solved else bone.lock_rotation[axis] and not follows:
            limits[axis] = 0.0
        elif solved and getattr(bone, f"use_ik_limit_{letter}"):
            limits[axis] = getattr(bone, f"ik_min_{letter}"), getattr(bone, f"ik_max_{letter}")
        for constraint in constraints:
            limiting = constraint.type == "LIMIT_ROTATION" and constraint.owner_space == "LOCAL"
            if limiting and constraint.influence > 0.5 and getattr(constraint, f"use_limit_{letter}"):
                least, greatest = getattr(constraint, f"min_{letter}"), getattr(constraint, f"max_{letter}")
                limits[axis] = np.clip(limits[axis], least, greatest)
    return limits
