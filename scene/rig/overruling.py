"""Constraints that would keep a rig from showing a new action, because objects that the action cannot key steer them.

The action keys their influence to zero and poses their bones directly. The constraints themselves are not changed.
"""

from typing import Any

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Note
from ...engine.rig.constraints import ControlRig, upstream
from ...engine.rig.model import Body
from .links import MECHANISM, influence_path, leader, outside_constraints, solved_bones, switched_off


def require_leading(rig: Any) -> None:
    if control := leader(rig):
        raise FootfallError(
            f'"{rig.name}" only follows "{control.name}". Choose "{control.name}" as the rig (--armature).'
        )


def overrule(rig: Any, copy: Any, controls: ControlRig, body: Body) -> Job[tuple[list[str], set[str]]]:
    """Switch off, on the staged `copy`, what steers the body's parts from outside, and say so.

    Returns the data paths of the influences, and the bones that are now free to be keyed.
    """
    anatomy, names = body.anatomy, controls.armature.names
    parts = [*anatomy.torso, *anatomy.neck, anatomy.head, *anatomy.tail]
    parts += [bone for limb in anatomy.limbs for bone in limb.bones]
    main = [names.index(body.skeleton.names[bone]) for bone in parts if bone >= 0]
    needed, earlier = {names[bone] for bone in upstream(controls.inputs(), main)}, switched_off(rig)
    driven = {driver.data_path for driver in rig.animation_data.drivers} if rig.animation_data else set()
    paths, freed, done, left = [], set[str](), [], []
    for bone, constraint in outside_constraints(rig):
        active = constraint.influence > 0 and bone.name in needed
        if not active and (bone, constraint) not in earlier:
            continue
        path, target = influence_path(bone, constraint), constraint.target
        label = f'"{bone.name}" to "{(constraint.pole_target if target == rig else target).name}"'
        if path in driven or (constraint.type == "SPLINE_IK" and bone.name.startswith(MECHANISM)):
            left.append(label)
            continue
        copy.pose.bones[bone.name].constraints[constraint.name].influence = 0.0
        paths.append(path)
        freed |= {member.name for member in solved_bones(bone, constraint)}
        done.append(label)
    if done:
        yield Note(
            f'"{rig.name}": the action switches off the constraints that tie {", ".join(done)}, and keys those bones '
            "itself. Set their Influence to 1 again for actions that use them"
        )
    if left:
        yield Note(
            f'"{rig.name}": constraints tie {", ".join(left)}, which the action cannot move, so those bones do not '
            "follow the gait. Switch the constraints off, or animate their targets"
        )
    return paths, freed
