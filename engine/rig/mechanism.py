"""The values of a rig's controls that give its deforming bones wanted poses.

Parenting and the constraints that only copy are worked out here, for all frames at once. Where a control hangs from
something else, such as an IK solver, `Mechanism.unknown` names it and the caller has Blender evaluate it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry import euler, rotations
from ..geometry.rotations import normalized
from .armature import apply, compose, unscaled
from .bindings import Binding, Plan
from .constraints import FULL_INFLUENCE, Constraint, ControlRig, upstream

_COPIES = ("COPY_TRANSFORMS", "COPY_ROTATION", "COPY_LOCATION")
_HARMLESS = ("COPY_SCALE", "LIMIT_SCALE", "MAINTAIN_VOLUME", "LIMIT_ROTATION", "LIMIT_LOCATION", "LIMIT_DISTANCE")
_Y = np.array([0.0, 1.0, 0.0])


@dataclass(frozen=True)
class MechanismTuning:
    """How the plane of an IK chain is set."""

    hinge_weight: float = 0.01  # sine of a knee's bend, below which the thigh's hinge decides the plane
    nearest_pole: float = 0.1  # chain lengths from the chain's line: a nearer pole makes the knee flip
    twist_steps: int = 12  # of Newton's method, at most
    least_twist_rate: float = 0.3  # limits a step where twisting hardly turns the plane


TUNING = MechanismTuning()


class Mechanism:
    """`moves` holds, by deforming bone, the matrices (T, 4, 4) that take it from rest to its wanted poses.

    `locations` (T, 3) and `turns` (T, 4) hold the channels of each control that is solved.
    """

    def __init__(self, rig: ControlRig, plan: Plan, moves: dict[int, Array]) -> None:
        self.rig, self.armature, self.plan, self.moves = rig, rig.armature, plan, moves
        self.locations: dict[int, Array] = {}
        self.turns: dict[int, Array] = {}
        self._poses: dict[int, Array] = {}
        self._local_turns: dict[int, Array] = {}
        self._blocked: set[int] = set()
        self._inputs, self._solvers = rig.inputs(), rig.solvers()

    def advance(self) -> Iterator[int]:
        """Solve, and yield, each control whose space is known."""
        self._blocked.clear()
        for control in sorted(self.plan.bindings):
            self._pose(control)
            yield control

    def unknown(self) -> list[int]:
        """Unsolved controls that wait for no other, whose poses `learn` needs. Empty when all are solved."""
        unsolved = self.plan.bindings.keys() - self.turns.keys()
        waits = {control: len(upstream(self._inputs, [control]) & unsolved) for control in unsolved}
        return sorted(control for control, count in waits.items() if count == min(waits.values()))

    def learn(self, control: int, poses: Array) -> None:
        """Solve a control from the poses (T, 4, 4) that Blender gave it while its own channels were neutral."""
        self._poses[control] = self._solve(control, poses, poses[..., :3, :3])

    def _pose(self, bone: int) -> Array | None:
        """A bone's poses with all controls above it solved; None if they cannot be told yet."""
        if bone not in self._poses and bone not in self._blocked:
            self._blocked.add(bone)
            pose = self._work_out(bone)
            if pose is None and bone in self.plan.shadows and bone not in self.plan.bindings:
                pose = self.moves[self.plan.shadows[bone]] @ self.armature.rest[bone]
            if pose is not None:
                self._poses[bone] = pose
        return self._poses.get(bone)

    def _work_out(self, bone: int) -> Array | None:
        bound, parent = bone in self.plan.bindings, self.armature.parents[bone]
        if (bone in self._solvers or self.rig.driven[bone]) and not bound:
            return None
        stack = [each for each in self.rig.constraints[bone] if not self._is_idle(each)]
        whole = [place for place, each in enumerate(stack) if each.kind == "COPY_TRANSFORMS" and each.replaces_rotation]
        if whole and not bound:
            pose, stack = self._target(stack[whole[-1]]), stack[whole[-1] + 1 :]
        else:
            above = self._pose(parent) if parent >= 0 else None
            if parent >= 0 and above is None:
                return None
            pose, axes = self.armature.space(bone, above), self.armature.location_axes(bone, above)
            while stack and stack[0].reparents:
                if (target := self._target(stack[0])) is None:
                    return None
                carry = target @ stack.pop(0).offset
                pose, axes = carry @ pose, carry[..., :3, :3] @ axes
            if bound:
                adding = [each for each in stack if each.kind == "COPY_ROTATION" and each.local]
                if any(each.target in self.plan.bindings and self._pose(each.target) is None for each in adding):
                    return None
                return self._solve(bone, pose, axes, adding)
        for constraint in stack:
            if constraint.kind == "COPY_TRANSFORMS" and constraint.local and pose is not None:
                if self._pose(constraint.target) is None or constraint.target not in self.turns:
                    return None
                turn = rotations.slerp(rotations.IDENTITY, self.turns[constraint.target], constraint.influence)
                pose = pose @ compose(
                    rotations.to_matrix(turn), constraint.influence * self.locations[constraint.target]
                )
                continue
            target = self._target(constraint) if constraint.kind in _COPIES and constraint.plain else None
            if target is None or pose is None:
                return None
            pose = _copied(pose, target, constraint)
        return pose

    def _target(self, constraint: Constraint) -> Array | None:
        return self._pose(constraint.target) if constraint.target >= 0 else None

    def _is_idle(self, constraint: Constraint) -> bool:
        """Whether it does nothing as long as scales are 1, limits are kept, and unbound controls are neutral."""
        target = constraint.target
        neutral = target >= 0 and target not in self.plan.bindings and not self.rig.constraints[target]
        return constraint.kind in _HARMLESS or (constraint.kind in _COPIES and constraint.local and neutral)

    def _solve(self, control: int, space: Array, axes: Array, adding: list[Constraint] | None = None) -> Array:
        """Set a control's channels, given its poses while they are neutral, and return the poses that it then has."""
        binding, locks = self.plan.bindings[control], self.rig.locks[control]
        wanted = self.moves[binding.bone] @ self.armature.rest[control]
        head, frame = wanted[:, :3, 3], unscaled(space)
        if binding.role == "pole":
            head = self._pole_place(control, binding)
        if binding.role in ("pole", "placed"):
            turn = np.tile(rotations.IDENTITY, (len(head), 1))
        elif binding.role == "hip":
            turn = self._hip_twist(control, binding, frame)
        elif binding.role == "joint":
            turn = _twist(frame, _Y, wanted[:, :3, 1], np.array([1.0, 0.0, 0.0]), wanted[:, :3, 0])
        else:
            aimed = wanted[:, :3, :3]
            if binding.role == "span":
                end = apply(self.moves[binding.end], self.armature.tails[control])
                aimed = rotations.to_matrix(rotations.between(aimed[..., 1], end - head)) @ aimed
            turn = rotations.from_matrix(frame.swapaxes(-1, -2) @ aimed)
        if binding.role in ("hip", "joint") and locks[1, 1]:
            turn = np.tile(rotations.IDENTITY, (len(head), 1))
        location = np.zeros_like(head)
        if not self.armature.connected[control]:
            location = apply(_inverse(axes), head - space[..., :3, 3]) * ~locks[0]
        mixes = [(self._local_turns[each.target], each) for each in adding or [] if each.target in self._local_turns]
        for added, constraint in reversed(mixes):
            turn = _mixed(turn, added, constraint, undo=True)
        self.locations[control], self.turns[control] = location, turn
        # Near gimbal lock the constraint cannot be undone; going forward again lets the controls below make up for it.
        for added, constraint in mixes:
            turn = _mixed(turn, added, constraint)
        self._local_turns[control] = turn
        return compose(space[..., :3, :3] @ rotations.to_matrix(turn), space[..., :3, 3] + apply(axes, location))

    def _leg_plane(self, binding: Binding) -> tuple[Array, Array, Array, Array]:
        """An IK chain's line from hip to end and the normal of the plane in which it bends, at rest and as wanted."""
        assert binding.solver is not None
        first, second, last = binding.chain[0], binding.chain[1], binding.chain[-1]
        points = self.armature.heads[first], self.armature.heads[second], self.armature.tails[binding.solver.chain[-1]]
        hip, knee, end = (
            apply(self.moves[bone], point) for bone, point in zip((first, second, last), points, strict=True)
        )
        rest_normal = np.cross(normalized(points[1] - points[0]), normalized(points[2] - points[1]))
        rest_normal = normalized(rest_normal) if rest_normal @ rest_normal > 1e-6 else self.armature.rest[first, :3, 0]
        hinge = apply(self.moves[first][:, :3, :3], rest_normal)
        bend = np.cross(normalized(knee - hip), normalized(end - knee))
        # A straight leg has no plane of its own, so the thigh's hinge decides there.
        normal = bend * np.sign(np.sum(bend * hinge, axis=1, keepdims=True)) + TUNING.hinge_weight * hinge
        return points[2] - points[0], rest_normal, end - hip, normalized(normal)

    def _hip_twist(self, control: int, binding: Binding, frame: Array) -> Array:
        rest_line, rest_normal, line, normal = self._leg_plane(binding)
        own = self.armature.rest[control, :3, :3]
        return _twist(frame, normalized(rest_line) @ own, line, rest_normal @ own, normal)

    def _pole_place(self, control: int, binding: Binding) -> Array:
        """Blender turns a chain until its first bone's X axis, swung by the pole angle, faces the pole."""
        assert binding.solver is not None
        rest_line, rest_normal, line, normal = self._leg_plane(binding)
        root, angle = binding.solver.chain[0], binding.solver.pole_angle
        turn = self.moves[binding.bone][:, :3, :3]
        if root not in self.plan.bindings:  # the solver starts from rest, and so keeps the hinge square to the plane
            thigh = self.armature.rest[root, :3, 1]
            turn = _frame(apply(turn, thigh), normal) @ _frame(thigh, rest_normal).T
        facing = apply(turn, self.armature.rest[root, :3, :3] @ (np.cos(angle), 0.0, np.sin(angle)))
        along, rest_along = normalized(line), normalized(rest_line)
        outward = normalized(facing - along * np.sum(facing * along, axis=1, keepdims=True))
        away = self.armature.heads[binding.solver.pole] - self.armature.heads[root]
        distance = max(
            float(np.linalg.norm(np.cross(away, rest_along))), TUNING.nearest_pole * float(np.linalg.norm(rest_line))
        )
        pole = (
            apply(self.moves[binding.bone], self.armature.heads[root])
            + along * (away @ rest_along)
            + outward * distance
        )
        return pole + self.armature.heads[control] - self.armature.heads[binding.solver.pole]


def _inverse(axes: Array) -> Array:
    """Of matrices (..., 3, 3); one that is scaled to nothing gives zeros."""
    whole = (np.abs(np.linalg.det(axes)) > 1e-12)[..., None, None]
    return np.linalg.inv(np.where(whole, axes, np.eye(3))) * whole


def _frame(along: Array, normal: Array) -> Array:
    along = normalized(along)
    third = normalized(np.cross(normal, along))
    return np.stack([np.cross(along, third), along, third], axis=-1)


def _twist(frame: Array, line: Array, wanted_line: Array, normal: Array, wanted_normal: Array) -> Array:
    """Turns (T, 4) about Y in `frame`, after which the swing that aligns `line` aligns `normal` too."""
    wanted_line, wanted_normal = (
        normalized(apply(frame.swapaxes(-1, -2), each)) for each in (wanted_line, wanted_normal)
    )
    angles = np.zeros((len(wanted_line), 1))
    for _ in range(TUNING.twist_steps):
        twist = rotations.from_rotvec(angles * _Y)
        twisted = rotations.rotate(twist, line)
        reached = rotations.rotate(rotations.between(twisted, wanted_line), rotations.rotate(twist, normal))
        miss = np.arctan2(
            np.sum(np.cross(reached, wanted_normal) * wanted_line, axis=1), np.sum(reached * wanted_normal, axis=1)
        )
        if np.abs(miss).max() < 1e-5:
            break
        # How fast the swung bone turns about its line for each radian of twist.
        rate = (twisted[:, 1] + wanted_line[:, 1]) / np.maximum(1 + np.sum(twisted * wanted_line, axis=1), 1e-3)
        angles[:, 0] += miss / np.where(
            rate < 0, np.minimum(rate, -TUNING.least_twist_rate), np.maximum(rate, TUNING.least_twist_rate)
        )
    return rotations.from_rotvec(angles * _Y)


def _copied(pose: Array, target: Array, constraint: Constraint) -> Array:
    turn, place, share = pose[..., :3, :3], pose[..., :3, 3], constraint.influence
    if constraint.kind != "COPY_ROTATION":
        place = place + share * (target[..., :3, 3] - place)
    if constraint.kind != "COPY_LOCATION":
        own, turn = turn, unscaled(target)
        if share < FULL_INFLUENCE:
            ends = rotations.from_matrix(unscaled(own)), rotations.from_matrix(turn)
            turn = rotations.to_matrix(rotations.slerp(*ends, share))
    return compose(turn, place)


def _mixed(turn: Array, added: Array, constraint: Constraint, undo: bool = False) -> Array:
    """`turn` after a local Copy Rotation has mixed in `added`, or with `undo`, before."""
    if constraint.mix == "REPLACE":
        return turn
    # Of the two sets of angles, Blender takes the one nearer to the bone's own, frame by frame.
    own = euler.from_quaternions(turn[None], "XYZ")[0]
    angles = euler.from_quaternions(added[None], "XYZ", None if undo else own)[0] * constraint.axes
    angles *= constraint.influence
    if constraint.mix not in ("BEFORE", "AFTER"):
        return euler.to_quaternions(own - angles if undo else own + angles, "XYZ")
    extra = euler.to_quaternions(angles, "XYZ")
    extra = rotations.inverse(extra) if undo else extra
    return rotations.multiply(extra, turn) if constraint.mix == "BEFORE" else rotations.multiply(turn, extra)
