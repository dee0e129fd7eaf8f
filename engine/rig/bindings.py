"""Which control of a rig stands for which bone of its skeleton, found from constraints and geometry alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core.arrays import Array
from .constraints import TRACKS, Constraint, ControlRig, upstream

Role = Literal["carried", "placed", "joint", "span", "hip", "pole"]
SAME_JOINT = 0.01  # bone lengths between two points that a rigger has snapped together


@dataclass(frozen=True)
class Binding:
    """How a control follows `bone`, a deforming one. All indices are the armature's.

    carried: as if fixed to the bone. placed: the same, without turning. joint: sits on the bone's head and only twists.
    span: reaches from the bone to the head of `end`. hip and pole: set the plane in which an IK chain bends; `chain`
    holds the deforming bones that the chain moves.
    """

    role: Role
    bone: int
    end: int = -1
    chain: tuple[int, ...] = ()
    solver: Constraint | None = None


@dataclass(frozen=True)
class Plan:
    """`bindings` by control. `shadows` gives the deforming bone that a bone of the mechanism must end up matching.
    `live` holds all bones on which the wanted ones depend."""

    bindings: dict[int, Binding]
    shadows: dict[int, int]
    live: set[int]


def make_plan(rig: ControlRig, wanted: list[int], axial: set[int]) -> Plan:
    """Bind the controls that pose the deforming bones `wanted`, parents first. Those in `axial` are spine and tail."""
    planner = _Planner(rig, wanted)
    planner.bind_bones(axial)
    planner.bind_solvers()
    planner.bind_carriers()
    planner.bind_aims(axial)
    return Plan(planner.bindings, planner.shadows, planner.live)


class _Planner:
    def __init__(self, rig: ControlRig, wanted: list[int]) -> None:
        self.rig, self.wanted, self.solvers = rig, wanted, rig.solvers()
        self.heads, self.tails, self.lengths = rig.armature.heads, rig.armature.tails, rig.armature.lengths
        self.inputs = rig.inputs()
        self.live = upstream(self.inputs, wanted)
        self.bindings: dict[int, Binding] = {}
        self.shadows: dict[int, int] = {}
        self.tweaks: set[int] = set()
        self.carriers: set[int] = set()
        self.followed: list[tuple[Constraint, tuple[int, ...]]] = []

    def supports(self, bone: int, deforming: bool = False) -> Iterator[tuple[int, bool]]:
        """`bone`, the bone that turns it, the one that turns that, and so on, as long as they turn as one.

        A deforming bone may aim at the next joint on the way to its first control; the flag says that it has.
        """
        aims, seen = False, set()
        while bone >= 0 and bone not in seen:
            seen.add(bone)
            stack = self.rig.constraints[bone]
            tracks = any(constraint.kind in TRACKS for constraint in stack)
            aims = aims or tracks
            yield bone, aims
            if bone in self.solvers or (tracks and not deforming):
                return
            deforming = deforming and not self.rig.controls[bone]
            leaders = [each.target for each in stack if each.replaces_rotation or each.reparents]
            bone = leaders[-1] if leaders else int(self.rig.armature.parents[bone])

    def controls_of(self, bone: int, deforming: bool = False) -> list[int]:
        return [found for found, _ in self.supports(bone, deforming) if self.rig.controls[found]]

    def meets(self, a: Array, b: Array, bone: int) -> Array:
        return np.linalg.norm(a - b, axis=-1) < SAME_JOINT * self.lengths[bone]

    def bind_bones(self, axial: set[int]) -> None:
        """Controls that are deforming bones, that these copy, or that lie on them."""
        for bone in self.wanted:
            for found, aims in self.supports(bone, deforming=True):
                on_head = self.meets(self.heads[found], self.heads[bone], bone)
                if on_head:
                    self.shadows.setdefault(found, bone)
                if self.rig.controls[found] and on_head and found not in self.bindings:
                    tweak = aims and found != bone and bool(self.rig.locks[found, 1].any())
                    if tweak:
                        self.tweaks.add(found)
                    if not tweak or bone in axial:
                        self.bindings[found] = Binding("joint" if tweak else "carried", bone)
                if self.rig.controls[found] or not on_head:
                    break
        bones = np.array(self.wanted)
        ends = np.array([self._end(bone) for bone in self.wanted])
        along = ends - self.heads[bones]
        # A master, whose channels are only added to other controls', stays free for the animator.
        direct = upstream(self.rig.inputs(indirect=False), self.wanted)
        for control in sorted(direct - self.bindings.keys() - self.tweaks):
            if not self.rig.controls[control]:
                continue
            head, tail = self.heads[control], self.tails[control]
            starts, stops = self.meets(self.heads[bones], head, control), self.meets(ends, head, control)
            same, opposed = self.meets(along, tail - head, control), self.meets(-along, tail - head, control)
            lying = [*bones[starts & same], *bones[stops & (same | opposed)]]
            reached = bones[self.meets(self.heads[bones], tail, control)]
            if lying:
                self.bindings[control] = Binding("carried", int(lying[0]))
            elif starts.any() and len(reached):
                self.bindings[control] = Binding("span", int(bones[starts][-1]), int(reached[0]))

    def _end(self, bone: int) -> Array:
        """A deforming bone's tail, beyond the twist segments that continue it."""
        armature, last = self.rig.armature, bone
        for child in range(bone + 1, len(armature.names)):
            follows = armature.parents[child] == last and armature.connected[child] and child not in self.wanted
            if follows and armature.rest[child, :3, 1] @ armature.rest[bone, :3, 1] > 1 - 1e-6:
                last = child
        return self.tails[last]

    def bind_solvers(self) -> None:
        """The pole and the hip control of each IK chain that deforming bones follow."""
        moved: dict[int, list[int]] = {}
        for bone in self.wanted:
            *between, last = (found for found, _ in self.supports(bone, deforming=True))
            steered = any(found in self.bindings and found not in self.tweaks for found in between)
            if last in self.solvers and not steered and self.meets(self.heads[last], self.heads[bone], bone):
                self.shadows[last] = bone
                moved.setdefault(self.solvers[last][0], []).append(bone)
        self.followed = [(self.solvers[owner][1], tuple(bones)) for owner, bones in moved.items()]
        for solver, bones in self.followed:
            if solver.kind != "IK" or len(bones) < 2:
                continue
            if solver.pole >= 0 and (poles := self.controls_of(solver.pole)):
                self.bindings[poles[0]] = Binding("pole", bones[0], chain=bones, solver=solver)
            hip = solver.chain[0]
            while hip >= 0 and not self.rig.controls[hip]:
                hip = int(self.rig.armature.parents[hip])
            if hip >= 0 and hip not in self.wanted and self.meets(self.heads[hip], self.heads[bones[0]], bones[0]):
                role: Role = "placed" if solver.pole >= 0 else "hip"
                self.bindings[hip] = Binding(role, bones[0], chain=bones, solver=solver)

    def bind_carriers(self) -> None:
        """Controls that stand apart, as a body's or an IK foot's do, go with the first bone that they carry."""
        everything = [upstream(self.inputs, [bone]) for bone in self.wanted]
        for bone in self.wanted:
            controls = self.controls_of(bone, deforming=True)
            apart = [control for control in controls if control not in self.bindings and control not in self.tweaks]
            if not apart or any(control in self.carriers for control in controls[: controls.index(apart[0])]):
                continue
            # The rig's root stays where the animator has it, unless nothing else can move the bone.
            is_root = self.rig.armature.parents[apart[0]] < 0 and all(apart[0] in needs for needs in everything)
            free = any(self._slides(control) for control in controls[: controls.index(apart[0])])
            if not (is_root and free) and not (apart[0] in self.wanted or (free and bone in controls)):
                self.bindings[apart[0]] = Binding("carried", bone)
                self.carriers.add(apart[0])
        for solver, bones in self.followed:
            for control in self.controls_of(solver.target)[:1]:
                on_target = self.meets(self.heads[control], self.heads[solver.target], bones[-1])
                self.bindings.setdefault(control, Binding("placed" if on_target else "carried", bones[-1]))

    def bind_aims(self, axial: set[int]) -> None:
        """A control at which the head or the tail only aims goes with the last bone that does."""
        stacks = tuple(tuple(each for each in stack if each.kind not in TRACKS) for stack in self.rig.constraints)
        bearing = upstream(replace(self.rig, constraints=stacks).inputs(), self.wanted)
        for bone in (bone for bone in reversed(self.wanted) if bone in axial):
            for found, _ in self.supports(bone, deforming=True):
                if not self.meets(self.heads[found], self.heads[bone], bone):
                    break
                aims = [each.target for each in self.rig.constraints[found] if each.kind in TRACKS]
                for control in (control for target in aims for control in self.controls_of(target)[:1]):
                    if control not in bearing and control not in self.tweaks:
                        self.bindings.setdefault(control, Binding("carried", bone))

    def _slides(self, control: int) -> bool:
        return not (self.rig.armature.connected[control] or self.rig.locks[control, 0].any())
