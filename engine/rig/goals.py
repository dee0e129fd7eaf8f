"""What a Motion asks of a control rig: where its bones should go, and which of them matter."""

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..geometry import rotations
from .armature import Armature, apply, compose
from .bindings import Plan, make_plan
from .constraints import ControlRig
from .kinematics import to_world
from .model import Body, Motion


def bone_moves(armature: Armature, motion: Motion, body: Body | None = None) -> dict[int, Array]:
    """For each bone, the matrices (T, 4, 4) that take it from rest to its poses in the armature's space.

    The rig's `body` is needed where its rest pose is not the armature's.
    """
    turns, heads = to_world(motion)
    rest = motion.skeleton.heads
    if body is not None and body.from_bind is not None:
        from_bind = body.from_bind[[body.skeleton.names.index(name) for name in motion.skeleton.names]]
        turns = rotations.multiply(turns, rotations.from_matrix(from_bind[:, :3, :3]))
        rest = apply(np.linalg.inv(from_bind), rest)
    to_armature = np.linalg.inv(armature.world)
    linear = armature.world[:3, :3]
    # Bones cannot shear, so an unevenly scaled object counts by its rotation.
    left, _, right = np.linalg.svd(linear)
    own_axes = left @ right
    turns = np.concatenate([turns[..., :1], turns[..., 1:] @ own_axes * np.linalg.det(own_axes)], axis=-1)
    heads, rest = heads @ to_armature[:3, :3].T + to_armature[:3, 3], apply(to_armature, rest)
    moves = {}
    for bone, name in enumerate(motion.skeleton.names):
        turned = rotations.to_matrix(turns[:, bone])
        moves[armature.names.index(name)] = compose(turned, heads[:, bone] - turned @ rest[bone])
    return moves


def travel_above(controls: ControlRig, moves: dict[int, Array], root: int) -> dict[int, Array]:
    """If the body's root is connected or locked in place, the bones above it do its travelling."""
    armature = controls.armature
    above = armature.parents[root]
    if root not in moves or above not in moves or not (armature.connected[root] or controls.locks[root, 0].any()):
        return moves
    shift = apply(moves[root], armature.heads[root]) - apply(moves[above], armature.heads[root])
    while above in moves:
        moves[above][:, :3, 3] += shift
        above = armature.parents[above]
    return moves


def main_bones(controls: ControlRig, body: Body) -> list[int]:
    """The armature's bones that are in a part of the body: spine, head, tail and limbs."""
    anatomy = body.anatomy
    parts = [*anatomy.torso, *anatomy.neck, anatomy.head, *anatomy.tail]
    parts += [bone for limb in anatomy.limbs for bone in limb.bones]
    return [controls.armature.names.index(body.skeleton.names[bone]) for bone in parts if bone >= 0]


def plan_for(controls: ControlRig, body: Body, motion: Motion) -> Plan:
    """Faces and toes that merely ride along are left out where they have controls of their own."""
    anatomy, place = body.anatomy, {name: index for index, name in enumerate(controls.armature.names)}
    spine = (anatomy.root, *anatomy.torso, *anatomy.neck, anatomy.head, *anatomy.tail)
    axial = {place[body.skeleton.names[bone]] for bone in spine if bone >= 0}
    main = axial.union(main_bones(controls, body))
    turning = np.abs(motion.rotations[..., 1:]).max(axis=(0, 2)) > 1e-3
    wanted = [
        place[name]
        for name, turns in zip(motion.skeleton.names, turning, strict=True)
        if place[name] in main or controls.controls[place[name]] or turns
    ]
    plan = make_plan(controls, wanted, axial)
    if not plan.bindings:
        raise FootfallError("The rig has no control that moves its deforming bones. Choose the rig that you animate.")
    return plan
