"""Posing a control rig as an animator would: by its main controls, with the fine ones left free for polish.

The plan that poses every bone exactly uses whatever lies on it, such as Rigify's tweak bones and the FK controls of a
limb that is in IK. Here masters (hips, chest) bend the spine instead, and toes tip the feet. Nothing is found by name.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from ..rig.armature import apply, compose
from ..rig.bindings import Binding, Plan
from ..rig.constraints import ControlRig, upstream
from ..rig.model import Body


@dataclass(frozen=True)
class MainControls:
    """`plan` binds some controls to moves of their own, which `moves` adds. All indices are the armature's.

    `masters` gives the spine bones that each master bends, from the pivot outward, and `torso` is the control that
    carries them, or -1. `feet` gives the bone and the toe control of each foot control that stays level.
    """

    rig: ControlRig
    plan: Plan
    masters: dict[int, list[int]]
    torso: int
    feet: dict[int, tuple[int, int]]
    up: Array
    left: Array

    def moves(self, moves: dict[int, Array]) -> dict[int, Array]:
        """The deforming bones' `moves` (T, 4, 4), and those of the controls that follow no one bone."""
        heads, own = self.rig.armature.heads, {}
        if self.masters:
            inner = [bones[0] for bones in self.masters.values()]
            turn = rotations.mean(np.stack([rotations.from_matrix(moves[bone][:, :3, :3]) for bone in inner]))
            pivot = max(inner, key=lambda bone: self.rig.armature.heads[bone] @ np.cross(self.left, self.up))
            own[self.torso] = _turned(rotations.to_matrix(turn), heads[pivot], moves[pivot])
        for master, bones in self.masters.items():
            own[master] = _turned(moves[bones[-1]][:, :3, :3], heads[master], own[self.torso])
        for control, (bone, toe) in self.feet.items():
            across = moves[bone][:, :3, :3] @ self.left
            yaw = np.arctan2(across @ np.cross(self.up, self.left), across @ self.left)
            level = rotations.to_matrix(rotations.from_rotvec(yaw[:, None] * self.up))
            own[control] = _turned(level, heads[toe], moves[bone])
        return moves | own


def find_main_controls(rig: ControlRig, plan: Plan, body: Body) -> MainControls:
    armature, anatomy = rig.armature, body.anatomy
    place = [armature.names.index(name) for name in body.skeleton.names]
    up, left = rotations.normalized(np.array([anatomy.up, anatomy.left]) @ np.linalg.inv(armature.world[:3, :3]).T)
    obeyed = upstream(_obeyed_inputs(rig), [bone for bone in place if bone in plan.live])
    bindings = {control: own for control, own in plan.bindings.items() if control in obeyed and own.role != "joint"}

    solvers = rig.solvers()
    solved = {bone for shadow, bone in plan.shadows.items() if shadow in solvers}
    # Feet that hang from the spine by FK would slide by as much as it is off, so there its own controls stay.
    in_ik = all(solved & {place[bone] for bone in leg.bones} for leg in anatomy.legs)
    spine = {place[bone] for bone in anatomy.torso}
    masters, torso = _masters(rig, {control: own for control, own in bindings.items() if own.bone in spine})
    bent = {master: [bindings[control].bone for control in controls] for master, controls in masters.items()}
    for control in (control for controls in masters.values() for control in controls if in_ik):
        del bindings[control]

    legs = {place[bone] for leg in anatomy.legs for bone in leg.bones}
    carried = {control: own.bone for control, own in bindings.items() if own.role == "carried" and own.bone in legs}
    inputs = rig.inputs()
    feet = {
        control: (bone, toe)
        for control, bone in carried.items()
        for toe, same in carried.items()
        if same == bone and toe != control and control in upstream(inputs, [toe]) and not rig.locks[toe, 1].any()
    }
    bindings |= {control: Binding("carried", control) for control in (*masters, *feet, *[torso][: len(masters)])}
    return MainControls(rig, replace(plan, bindings=bindings), bent, torso, feet, up, left)


def _turned(turns: Array, point: Array, carrier: Array) -> Array:
    """Moves (T, 4, 4) that turn by `turns` (T, 3, 3), and take the rest `point` to where `carrier` takes it."""
    return compose(turns, apply(carrier, point) - turns @ point)


def _obeyed_inputs(rig: ControlRig) -> list[set[int]]:
    """`rig.inputs()` without the targets of constraints that a later one replaces, as IK does FK."""
    stacks = []
    for stack in rig.constraints:
        whole = [place for place, each in enumerate(stack) if each.kind == "COPY_TRANSFORMS" and each.replaces_rotation]
        stacks.append(stack[whole[-1] :] if whole else stack)
    return replace(rig, constraints=tuple(stacks)).inputs()


def _masters(rig: ControlRig, spine: dict[int, Binding]) -> tuple[dict[int, list[int]], int]:
    """The controls of the `spine` among which each master shares out its turn, and the control that carries all."""
    parents, masters = rig.armature.parents, dict[int, list[int]]()
    for control in sorted(spine):
        for shared in rig.constraints[parents[control]] if parents[control] >= 0 else ():
            if shared.kind == "COPY_TRANSFORMS" and shared.local and shared.target >= 0 and rig.controls[shared.target]:
                masters.setdefault(shared.target, []).append(control)
    carriers = {control for master in masters for control in upstream(rig.inputs(), [master]) if control in spine}
    return (masters, carriers.pop()) if len(carriers) == 1 else ({}, -1)
