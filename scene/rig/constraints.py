"""Reading which bones of a rig are the animator's, and how the others follow them."""

from collections.abc import Container
from typing import Any

import numpy as np

from ...engine.core.arrays import Array
from ...engine.rig.armature import Armature
from ...engine.rig.constraints import FULL_INFLUENCE, SOLVERS, TRACKS, Constraint, ControlRig
from .armature import split_bone_path
from .links import MECHANISM

_WHOLE_SPACES = ("WORLD", "POSE")


def read_control_rig(rig: Any, armature: Armature, evaluated: Any, freed: Container[str] = ()) -> ControlRig:
    """`evaluated` is the rig, or an evaluated copy of it on which the drivers have set the constraints' switches.

    `freed` bones count as controls even if they are hidden.
    """
    place = {name: index for index, name in enumerate(armature.names)}
    posed = {bone.name: bone for bone in evaluated.pose.bones}
    owners = (rig, evaluated, evaluated.original)
    stacks = tuple(
        tuple(
            _read(constraint, index, armature, place, owners)
            for constraint in posed[name].constraints
            if not constraint.mute and constraint.influence > 1e-4 and _has_target(constraint)
        )
        for index, name in enumerate(armature.names)
    )
    own = {bone.name: bone for bone in rig.pose.bones}
    bones = [own[name] for name in armature.names]
    driven, reads = np.zeros(len(bones), bool), [set[int]() for _ in bones]
    for driver in rig.animation_data.drivers if rig.animation_data else ():
        name, channel = split_bone_path(driver.data_path)
        if name in place and not driver.mute:
            driven[place[name]] |= channel.startswith((".location", ".rotation"))
            targets = [
                target for variable in driver.driver.variables for target in variable.targets if target.id == rig
            ]
            named = (split_bone_path(target.data_path)[0] or target.bone_target for target in targets)
            reads[place[name]] |= {place[other] for other in named if other in place}
    locks = np.array([(bone.lock_location[:], bone.lock_rotation[:]) for bone in bones])
    controls = _controls(bones, stacks) | [name in freed for name in armature.names]
    return ControlRig(armature, stacks, controls & ~driven, locks, driven, tuple(map(tuple, reads)))


def _controls(bones: list[Any], stacks: tuple[tuple[Constraint, ...], ...]) -> Array:
    if not any(stacks):
        return np.ones(len(bones), bool)
    dressed = any(bone.custom_shape for bone in bones)

    def is_control(bone: Any, stack: tuple[Constraint, ...]) -> bool:
        if bone.name.startswith(MECHANISM) or any(each.replaces_rotation for each in stack):
            return False
        if any(each.kind in (*TRACKS, "SPLINE_IK") and each.influence > FULL_INFLUENCE for each in stack):
            return False
        groups = bone.bone.collections
        shown = not bone.bone.hide and (not groups or any(group.is_visible for group in groups))
        return bool(bone.custom_shape) or shown or not dressed

    return np.array([is_control(bone, stack) for bone, stack in zip(bones, stacks, strict=True)])


def _has_target(constraint: Any) -> bool:
    if constraint.type == "ARMATURE":
        return any(link.target and link.weight > 1e-4 for link in constraint.targets)
    return getattr(constraint, "target", True) is not None


def _read(constraint: Any, owner: int, armature: Armature, place: dict[str, int], rigs: tuple[Any, ...]) -> Constraint:
    def bone(target: Any, name: str) -> int:
        return place.get(name, -1) if target in rigs else -1

    kind, influence = constraint.type, constraint.influence
    if kind == "ARMATURE":
        links = [link for link in constraint.targets if link.target and link.weight > 1e-4]
        targets = tuple(bone(link.target, link.subtarget) for link in links)
        return Constraint(kind, targets, influence, len(targets) == 1, offset=np.linalg.inv(armature.rest[targets[0]]))
    targets = (bone(constraint.target, getattr(constraint, "subtarget", "")),) if hasattr(constraint, "target") else ()
    if kind in TRACKS and constraint.target.parent in rigs and constraint.target.parent_type == "BONE":
        targets = (place.get(constraint.target.parent_bone, -1),)  # an empty that rides on a bone stands for it
    if kind in SOLVERS:
        chain = [owner if getattr(constraint, "use_tail", True) else int(armature.parents[owner])]
        while len(chain) != constraint.chain_count and armature.parents[chain[0]] >= 0:
            chain.insert(0, int(armature.parents[chain[0]]))
        pole = bone(constraint.pole_target, constraint.pole_subtarget) if kind == "IK" else -1
        angle = getattr(constraint, "pole_angle", 0.0)
        return Constraint(kind, targets, influence, False, chain=tuple(chain), pole=pole, pole_angle=angle)
    if kind == "CHILD_OF":
        whole = all(getattr(constraint, f"use_{part}_{axis}") for part in ("location", "rotation") for axis in "xyz")
        return Constraint(kind, targets, influence, whole, offset=np.array(constraint.inverse_matrix) @ armature.world)
    axes = tuple(getattr(constraint, f"use_{axis}", True) for axis in "xyz")
    mix = "ADD" if kind == "COPY_LOCATION" and constraint.use_offset else getattr(constraint, "mix_mode", "REPLACE")
    straight = not any(getattr(constraint, f"invert_{axis}", False) for axis in "xyz")
    straight = straight and not getattr(constraint, "head_tail", 0.0)
    spaces = (constraint.owner_space, constraint.target_space)
    plain = straight and all(axes) and mix == "REPLACE" and spaces[0] == spaces[1] and spaces[0] in _WHOLE_SPACES
    return Constraint(kind, targets, influence, plain, straight and spaces == ("LOCAL", "LOCAL"), axes, mix)
