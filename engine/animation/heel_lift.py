"""A planted foot that trails out of reach rises on its toes, so that the body need not come down."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.signals import envelope
from ..gait import measures
from ..geometry import rotations
from ..rig.kinematics import to_world
from ..rig.model import Body, Limb, Motion
from . import ik


@dataclass(frozen=True)
class HeelLiftTuning:
    most_angle: int = 60  # degrees: about as far as toes bend
    angle_step: float = 10.0  # degrees between the lifts that are tried
    cost: float = 0.02  # leg lengths of crouching that a lift of one radian is worth
    ease: float = 0.06  # strides over which the heel rises, which also hides the steps between the angles


TUNING = HeelLiftTuning()
_ANGLES = np.radians(np.arange(0, TUNING.most_angle + 1, TUNING.angle_step))


def toe_bone(body: Body, leg: Limb) -> int:
    """The bone that stays on the ground while the heel lifts, or -1 for a foot of one piece."""
    beyond = leg.bones[leg.bones.index(ik.foot_bone(body, leg)) + 1 :]
    return beyond[0] if beyond and ik.has_short_foot(body, leg) else -1


def lift_heels(
    body: Body, motion: Motion, stance: Array, targets: Array, foot_turns: Array, stride: float
) -> tuple[Motion, Array]:
    """The motion with its toes bent, and `foot_turns` (T, L, 4) pitched by as much. `targets` (T, L, 3) still hold."""
    toes = np.array([toe_bone(body, leg) for leg in body.anatomy.legs])
    if (toes < 0).all():
        return motion, foot_turns

    def lifted(angles: Array) -> tuple[Motion, Array]:
        pitch, local = rotations.from_rotvec(angles[..., None] * body.anatomy.left), motion.rotations.copy()
        has = toes >= 0
        local[:, toes[has]] = rotations.multiply(rotations.inverse(pitch[:, has]), local[:, toes[has]])
        return replace(motion, rotations=local), rotations.multiply(foot_turns, pitch)

    def drops(angle: float) -> Array:
        bent, turned = lifted(angle * (stance & (toes >= 0)))
        return ik.shortfall(body, *to_world(bent), targets, turned) * stance / measures.leg_length(body)

    if (flat := drops(0.0)).max() < TUNING.cost:
        return motion, foot_turns
    costs = np.array([flat, *(drops(angle) + TUNING.cost * angle for angle in _ANGLES[1:])])
    angles = _ANGLES[np.argmin(costs, axis=0)]
    return lifted(np.stack([envelope(column, TUNING.ease * stride) for column in angles.T], axis=1))
