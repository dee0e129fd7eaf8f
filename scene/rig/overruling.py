"""Constraints that would keep a rig from showing a new action, because objects that the action cannot key steer them.

The action keys them off and poses their bones directly. `switches` puts them back for other actions.
"""

from typing import Any

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note
from ...engine.rig.constraints import ControlRig, upstream
from ...engine.rig.goals import main_bones
from ...engine.rig.model import Body
from .links import MECHANISM, followers, leader, outside_constraints, solved_bones
from .switches import OFF, switch_path


def require_leading(rig: Any) -> None:
    if control := leader(rig):
        raise FootfallError(
            f'"{rig.name}" only follows "{control.name}". Choose "{control.name}" as the rig (--armature).'
        )


def note_resting_followers(rig: Any) -> Job[None]:
    for follower in followers(rig):
        if follower.data.pose_position == "REST":
            yield Note(
                f'"{follower.name}" is in Rest Position, so it does not follow "{rig.name}" and shows no action. '
                "Switch it to Pose Position"
            )


def overrule(rig: Any, copy: Any, controls: ControlRig, body: Body) -> Job[tuple[dict[str, float], set[str]]]:
    """Switch off, on the staged `copy`, what steers the body's parts from outside, and say so.

    Returns the values to key, by data path, and the bones that are now free to be keyed.
    """
    names, main = controls.armature.names, main_bones(controls, body)
    needed = upstream(controls.inputs(), main)
    drivers = rig.animation_data.drivers if rig.animation_data else ()
    driven = {driver.data_path for driver in drivers if not driver.mute}
    keys, freed, done, left = {}, set[str](), [], []
    for bone, constraint in outside_constraints(rig):
        index, copied = names.index(bone.name), copy.pose.bones[bone.name].constraints[constraint.name]
        is_on = any(each.kind == constraint.type for each in controls.constraints[index])  # as its drivers have it
        if index not in needed or not is_on or copied.mute or not copied.influence:
            continue
        target = constraint.pole_target if constraint.target == rig else constraint.target
        label = f'"{bone.name}" to "{target.name}"'
        # A driver overrules keys, so an IK/FK switch on the influence leaves only the mute.
        fields = [field for field in OFF if switch_path(bone, constraint, field) not in driven]
        if not fields:
            left.append(label)
            continue
        solved = {member.name for member in solved_bones(bone, constraint)}
        if constraint.type == "SPLINE_IK" and _has_tweaks(controls, solved, needed):
            continue
        setattr(copied, fields[0], OFF[fields[0]])
        keys[switch_path(bone, constraint, fields[0])] = float(OFF[fields[0]])
        freed |= solved
        done.append(label)
    if done:
        yield Note(
            f'"{rig.name}": the action switches off the constraints that tie {", ".join(done)}, and keys those bones '
            "itself. They come on again with any other action, as long as Footfall is enabled"
        )
    if left:
        yield Note(
            f'"{rig.name}": constraints tie {", ".join(left)}, and drivers keep them on, so those bones do not '
            "follow the gait. Switch the constraints off, or animate their targets"
        )
    if moved := [f'"{names[bone]}"' for bone in main if controls.driven[bone]]:
        yield Note(
            f'"{rig.name}": drivers move {", ".join(moved)}, which may therefore not follow the gait. '
            "Switch the drivers off, or animate what they read"
        )
    return keys, freed


def _has_tweaks(controls: ControlRig, chain: set[str], needed: set[int]) -> bool:
    """Whether a hidden chain only carries controls, which can then pose the deforming bones wherever it is."""
    names, parents = controls.armature.names, controls.armature.parents
    carriers = {names[parents[bone]] for bone in needed if controls.controls[bone] and parents[bone] >= 0}
    return all(name.startswith(MECHANISM) for name in chain) and chain <= carriers
