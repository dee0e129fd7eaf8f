"""Which joints the fit turns, about what axis and how far, by their role in the body.

A positive turn about the left axis lowers the nose and swings a hanging leg backward.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..gait.measures import elbow
from ..geometry.rotations import normalized
from .figure import FORWARD, LEFT, UP, Figure
from .model import Options, is_fore

Role = Literal["spine", "neck", "head", "tail", "girdle", "swing", "bend", "foot", "flap", "sweep", "hang"]


@dataclass(frozen=True)
class JointTuning:
    """Heights are shares of the leg's length, and angles are in radians."""

    stub: float = 0.06  # of the limb's length: a shorter bone moves nothing that shows
    straight: float = np.radians(2.0)  # a joint that rests with less bend does not show which way it folds
    overstretch: float = np.radians(6.0)  # by which a joint may go past straight
    full_fold: float = np.radians(140.0)  # the most that it may fold
    foot_height: float = 0.24  # below which a joint belongs to the foot
    wrist_height: float = 0.58  # a straight joint of a fore leg below this is its wrist, and folds backward
    arm_hang: float = 10.0  # degrees from straight down at which an arm clears the hips
    hock_height: float = 0.52  # a straight joint of a hind leg below this is its hock, and folds forward
    sprawl: float = 0.6  # sideways over down: a limb that stands out more sweeps, and does not swing


TUNING = JointTuning()


@dataclass(frozen=True)
class Joint:
    """One angle that turns each of `bones` about `axis`, from `low` to `high`; it is usually within `sigma` of rest.

    Angles are radians. The axes of left and right joints are mirrored, so equal angles make a symmetric pose.
    """

    role: Role
    bones: tuple[int, ...]
    axis: Array
    low: float
    high: float
    sigma: float


def find_joints(figure: Figure, options: Options) -> list[Joint]:
    anatomy = figure.body.anatomy
    has_wings = any(limb.kind == "wing" for limb in anatomy.limbs)
    # The first torso bone turns with the whole body.
    joints = [
        *_chain("spine", anatomy.torso[1:], 2, 35, 10),
        *_chain("neck", anatomy.neck, 2, 65, 28),
        *_chain("head", (anatomy.head,) if anatomy.head >= 0 else (), 1, 55, 22),
        *(_chain("tail", anatomy.tail, 1, 45, 12) if has_wings else _tail(figure)),
    ]
    for index, limb in enumerate(anatomy.limbs):
        joints += _wing(figure, index) if limb.kind == "wing" else _leg(figure, index)
    locked = set(bone_indices(figure, options.locked))
    for group in options.together:
        joints = _joined(joints, [bone for bone in bone_indices(figure, group) if bone not in locked])
    limited = (_within_rig_limits(figure, joint, locked) for joint in joints)
    return [joint for joint in limited if joint.bones]


def bone_indices(figure: Figure, names: tuple[str, ...]) -> list[int]:
    known = figure.body.skeleton.names
    for name in names:
        if name not in known:
            raise FootfallError(f'The rig has no deforming bone "{name}". Correct the name, or remove it from the fit.')
    return [known.index(name) for name in names]


def _joint(role: Role, bones: tuple[int, ...], axis: Array, low: float, high: float, sigma: float) -> Joint:
    """Degrees for the bones in sum."""
    return Joint(role, bones, axis, *(float(np.radians(angle)) / len(bones) for angle in (low, high, sigma)))


def _chain(role: Role, bones: tuple[int, ...], most: int, reach: float, sigma: float) -> list[Joint]:
    """A silhouette cannot tell the vertebrae apart, so neighbours share an angle."""
    groups = np.array_split(np.array(bones), min(most, len(bones))) if bones else []
    return [_joint(role, tuple(group.tolist()), LEFT, -reach, reach, sigma) for group in groups]


def _tail(figure: Figure) -> list[Joint]:
    """A tail may hang straight down or stand up, but does not curl under the belly."""
    tail = figure.body.anatomy.tail
    if not tail:
        return []
    along = figure.ends[tail[-1]] - figure.heads[tail[0]]
    hanging = min(-20.0, -85 - float(np.degrees(np.arctan2(along[2], -along[0]))))
    base, *rest = _chain("tail", tail, 3, 110, 50)
    return [
        _joint("tail", base.bones, LEFT, hanging, 110, 50),
        *(_joint("tail", joint.bones, LEFT, -40, 90, 30) for joint in rest),
    ]


def _wing(figure: Figure, index: int) -> list[Joint]:
    limb = figure.body.anatomy.limbs[index]
    side = 1.0 if limb.side == "left" else -1.0
    bones = np.array(limb.bones[limb.swing :])
    inner, *outer = (tuple(group.tolist()) for group in np.array_split(bones, min(3, len(bones))))
    joints = [
        _joint("flap", inner[:1], side * FORWARD, -85, 85, 60),
        _joint("sweep", inner[:1], side * UP, -40, 70, 20),
    ]
    for group in outer:
        joints += [_joint("flap", group, side * FORWARD, -60, 35, 22), _joint("sweep", group, side * UP, -30, 70, 18)]
    return joints


def _leg(figure: Figure, index: int) -> list[Joint]:
    anatomy = figure.body.anatomy
    limb, length = anatomy.limbs[index], figure.leg_length(index)
    span = figure.tips[index] - figure.heads[limb.bones[limb.swing]]
    if abs(span[1]) > TUNING.sprawl * abs(span[2]):
        return _spread_arm(figure, index, span) if limb.kind == "arm" else _sprawled_leg(figure, index, span)
    joints: list[Joint] = []
    above = None
    for place, bone in enumerate(limb.bones):
        along = (figure.ends[bone] - figure.heads[bone])[[0, 2]]
        if np.linalg.norm(along) < TUNING.stub * length:
            continue
        height = (figure.heads[bone, 2] - figure.tips[index, 2]) / length
        if place < limb.swing:
            joints.append(_joint("girdle", (bone,), LEFT, -25, 25, 12))
        elif above is None:
            joints.append(_joint("swing", (bone,), LEFT, -85, 85, 60))
        elif limb.kind == "leg" and height < TUNING.foot_height:
            first = joints[-1].role != "foot"
            joints.append(_joint("foot", (bone,), LEFT, *((-45, 120, 50) if first else (-25, 50, 18))))
        else:
            folds_back = height < TUNING.wrist_height if is_fore(anatomy, limb) else height > TUNING.hock_height
            joints.append(_bend(bone, above, along, folds_back))
        above = along if place >= limb.swing else None
    return joints


def _bend(bone: int, above: Array, below: Array, folds_back: bool) -> Joint:
    """A knee, hock, elbow or wrist folds the way that it is bent at rest; a straight one folds as its role says."""
    bent = float(np.arctan2(above[1] * below[0] - above[0] * below[1], above @ below))
    if abs(bent) > TUNING.straight:
        folds_back = bent > 0
    opening, closing = abs(bent) + TUNING.overstretch, max(TUNING.full_fold - abs(bent), TUNING.overstretch)
    low, high = (-opening, closing) if folds_back else (-closing, opening)
    return Joint("bend", (bone,), LEFT, low, high, np.radians(60.0))


def _sprawled_leg(figure: Figure, index: int, span: Array) -> list[Joint]:
    """A spider's or lizard's leg swings about the vertical and folds in its own upright plane."""
    limb = figure.body.anatomy.limbs[index]
    lift = normalized(np.cross(span, UP))
    bones = limb.bones[limb.swing :]
    folding = [group[:1] for group in np.array_split(np.array(bones), min(3, len(bones)))]
    return [
        _joint("swing", bones[:1], np.sign(span[1]) * UP, -50, 50, 25),
        *(_joint("bend", tuple(group.tolist()), lift, -45, 45, 18) for group in folding),
    ]


def _spread_arm(figure: Figure, index: int, span: Array) -> list[Joint]:
    """An arm that rests in a T or an A. A side view cannot show that it should come down, so it is made to."""
    limb = figure.body.anatomy.limbs[index]
    bones = limb.bones[limb.swing :]
    lowering = float(np.degrees(np.arctan2(abs(span[1]), -span[2]))) - TUNING.arm_hang
    joints = [
        _joint("swing", bones[:1], LEFT, -70, 70, 30),
        _joint("hang", bones[:1], -np.sign(span[1]) * FORWARD, lowering, lowering + 1, 1),
    ]
    if len(bones) > 1:
        joints.append(_joint("bend", (elbow(figure.body, limb),), normalized(np.cross(span, FORWARD)), 0, 130, 60))
    return joints


def _joined(joints: list[Joint], bones: list[int]) -> list[Joint]:
    """One joint for all of `bones`, within the limits of those that turned before."""
    members = [joint for joint in joints if set(joint.bones) & set(bones)]
    if not members:
        return joints
    members = [joint for joint in members if np.allclose(joint.axis, members[0].axis)]
    low, high = max(joint.low for joint in members), min(joint.high for joint in members)
    rest = [replace(joint, bones=tuple(bone for bone in joint.bones if bone not in bones)) for joint in joints]
    return [*rest, replace(members[0], bones=tuple(sorted(set(bones))), low=low, high=high)]


def _within_rig_limits(figure: Figure, joint: Joint, locked: set[int]) -> Joint:
    bones, low, high = [], joint.low, joint.high
    along = joint.axis[[1, 2, 0]]
    nearest = int(np.argmax(np.abs(along)))
    limits = figure.body.limits
    for bone in joint.bones:
        least, most = (-np.pi, np.pi) if limits is None else np.sort(limits[bone, nearest] * np.sign(along[nearest]))
        if bone not in locked and most - least > 1e-4:
            bones.append(bone)
            low, high = float(np.clip(low, least, most)), float(np.clip(high, least, most))
    return replace(joint, bones=tuple(bones), low=low, high=high)
