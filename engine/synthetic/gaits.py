"""Procedural gaits of the generated animals.

Legs are solved in the side view, where a point is the complex number forward + i * up, so a positive angle lifts
the nose and swings a hanging leg forward.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Array, smoothstep
from ..core.errors import FootfallError
from ..geometry import rotations
from ..rig import kinematics
from ..rig.model import Body, Limb, Motion

Gait = Literal["walk", "trot", "canter", "gallop", "flap"]


@dataclass(frozen=True)
class _GaitShape:
    """Lengths are metres, angles radians and times strides. A wave is (amplitude, time of its peak)."""

    stride: float
    stance: float
    landings: tuple[float, float, float, float]  # left fore, right fore, left hind, right hind
    lift: float
    fold: float  # of the knee in the air
    crouch: float
    beats: int  # of the waves below in a stride
    bob: tuple[float, float]
    pitch: tuple[float, float]
    arch: tuple[float, float]
    nod: tuple[float, float]
    neck: float
    tail: float


# fmt: off
_STEPS = {
    "walk": _GaitShape(1.40, 0.62, (0.25, 0.75, 0.0, 0.5), 0.10, 0.95, 0.020, 2,
                       (0.010, 0.31), (0.014, 0.06), (0.0, 0.0), (0.06, 0.30), -0.22, 0.05),
    "trot": _GaitShape(2.10, 0.40, (0.5, 0.0, 0.0, 0.5), 0.22, 1.45, 0.035, 2,
                       (0.030, 0.45), (0.008, 0.10), (0.0, 0.0), (0.03, 0.40), -0.10, 0.40),
    "canter": _GaitShape(2.70, 0.33, (0.27, 0.52, 0.0, 0.25), 0.26, 1.60, 0.055, 1,
                         (0.045, 0.90), (0.075, 0.08), (0.06, 0.90), (0.11, 0.04), -0.22, 0.60),
    "gallop": _GaitShape(3.50, 0.25, (0.32, 0.47, 0.0, 0.14), 0.32, 1.75, 0.060, 1,
                         (0.045, 0.86), (0.075, 0.10), (0.11, 0.88), (0.13, 0.02), -0.36, 0.85),
}
# fmt: on
_FLIGHT_PER_BEAT = 2.4


class NaturalGait(NamedTuple):
    """The animal that has a gait, and the time of a stride at its natural pace."""

    kind: Literal["quadruped", "bird"]
    seconds: float


GAITS: dict[Gait, NaturalGait] = {
    "walk": NaturalGait("quadruped", 1.15),
    "trot": NaturalGait("quadruped", 0.75),
    "canter": NaturalGait("quadruped", 0.65),
    "gallop": NaturalGait("quadruped", 0.6),
    "flap": NaturalGait("bird", 0.55),
}


def stride_length(gait: Gait) -> float:
    """Metres covered in a stride: the rate at which a planted foot moves back."""
    return _FLIGHT_PER_BEAT if gait == "flap" else _STEPS[gait].stride


def gait_motion(body: Body, gait: Gait, phase: Array, fps: float = 24.0) -> Motion:
    """A generated animal moving in place, at `phase` (T,) in strides. At 0 the left hind lands, or the wings are up."""
    kind = "bird" if any(limb.kind == "wing" for limb in body.anatomy.limbs) else "quadruped"
    if gait not in GAITS or GAITS[gait].kind != kind:
        choices = ", ".join(name for name in GAITS if GAITS[name].kind == kind)
        raise FootfallError(f'The generated {kind} has no gait "{gait}". Choose from: {choices}.')
    phase = np.asarray(phase, float)
    motion = kinematics.rest_motion(body.skeleton, len(phase), fps)
    if gait == "flap":
        _fly(body, motion, phase)
    else:
        _move_trunk(body, motion, _STEPS[gait], phase)
        turns, heads = kinematics.to_world(motion)
        for leg, landing in zip(body.anatomy.legs, _STEPS[gait].landings, strict=True):
            carrier = -rotations.to_rotvec(turns[:, body.skeleton.parents[leg.bones[0]]])[:, 0]
            angles = _leg_angles(body, leg, _STEPS[gait], (phase - landing) % 1, _flat(heads[:, leg.bones[0]]), carrier)
            motion.rotations[:, leg.bones] = _pitched(np.diff([carrier, *angles], axis=0).T)
    return motion


def _flat(points: Array) -> Array:
    return -points[..., 1] + 1j * points[..., 2]


def _pitched(angles: Array | float) -> Array:
    return rotations.from_rotvec(np.multiply.outer(angles, (-1.0, 0.0, 0.0)))


def _move_trunk(body: Body, motion: Motion, steps: _GaitShape, phase: Array) -> None:
    def wave(amplitude: float, peak: float) -> Array:
        return amplitude * np.cos(2 * np.pi * steps.beats * (phase - peak))

    anatomy, pitch, arch, nod = body.anatomy, wave(*steps.pitch), wave(*steps.arch), wave(*steps.nod)
    hips, spine, chest = anatomy.torso
    angles = {hips: pitch + arch, spine: -arch, chest: -0.5 * arch}
    angles |= {anatomy.neck[0]: 0.7 * steps.neck + nod, anatomy.neck[1]: 0.3 * steps.neck + 0.3 * nod}
    angles[anatomy.head] = -0.8 * steps.neck - 0.6 * nod
    for link, (bone, share) in enumerate(zip(anatomy.tail, (0.7, 0.4, 0.25), strict=True)):
        angles[bone] = -share * steps.tail + wave(0.03 + 0.17 * steps.tail, steps.bob[1] + 0.12 * link / steps.beats)
    for bone, angle in angles.items():
        motion.rotations[:, bone] = _pitched(angle)
    # The trunk rocks about its middle, not about the hips.
    middle = kinematics.to_world(motion)[1][:, [spine, chest], 2].mean(axis=1)
    motion.offsets[:, hips, 2] = (
        body.skeleton.heads[[spine, chest], 2].mean() - middle - steps.crouch + wave(*steps.bob)
    )


def _leg_angles(body: Body, leg: Limb, steps: _GaitShape, time: Array, top: Array, carrier: Array) -> list[Array]:
    """Each bone's angle in the world, `time` (T,) strides after landing, when the leg hangs from `top` (T,)."""
    links = _flat(body.skeleton.tails - body.skeleton.heads)[list(leg.bones)]
    fore = leg.row == 0
    planted, aloft = np.minimum(time / steps.stance, 1), np.maximum((time - steps.stance) / (1 - steps.stance), 0)
    # In the air the toe leaves and lands at the speed of the ground.
    follow_through = (1 - steps.stance) / steps.stance * aloft * (1 - aloft) * (1 - 2 * aloft)
    reach = (0.5 - planted + smoothstep(aloft) - follow_through) * steps.stride * steps.stance
    arc = np.sin(np.pi * aloft)
    toe = _flat(leg.tip) + reach + (-0.06 if fore else 0.05) + 1j * steps.lift * (1 if fore else 0.8) * arc
    curl = np.sin(np.pi * smoothstep(aloft) ** 0.7) ** 2
    heel_off = smoothstep((time / steps.stance - 0.6) / 0.6) * (1 - smoothstep(aloft))
    hoof = -0.8 * heel_off - steps.fold * (0.85 if fore else 0.5) * curl
    pastern = hoof + 0.2 * steps.fold * np.sin(np.pi * planted) ** 2 * (1 - heel_off)
    fetlock = toe - links[-1] * np.exp(1j * hoof) - links[-2] * np.exp(1j * pastern)
    if not fore:  # tendons tie the hock to the stifle, so thigh and cannon turn together
        thigh, shin = _two_links(links[0] + links[2], links[1], fetlock - top)
        return [thigh, shin, thigh, pastern, hoof]
    scapula = carrier + 0.5 * reach - 0.1
    knee = -steps.fold * np.sin(np.pi * aloft**0.9) ** 2
    shoulder = top + links[0] * np.exp(1j * scapula)
    arm, forearm = _two_links(links[1], links[2] + links[3] * np.exp(1j * knee), fetlock - shoulder, bend=-1)
    return [scapula, arm, forearm, forearm + knee, pastern, hoof]


def _two_links(upper: Array, lower: Array, target: Array, bend: int = 1) -> tuple[Array, Array]:
    """The angles that turn two links so that they add up to `target`; the joint points forward for `bend` 1."""
    a, b = np.abs(upper), np.abs(lower)
    # A leg eases into its full stretch instead of snapping straight.
    slack, distance = 0.015 * (a + b), np.abs(target)
    excess = np.maximum(distance - (a + b - 2 * slack), 0)
    distance = distance - excess + slack * np.tanh(excess / slack)
    direction = target / np.abs(target)
    opening = np.arccos(np.clip((a * a + distance**2 - b * b) / (2 * a * distance), -1, 1))
    joint = a * direction * np.exp(1j * bend * opening)
    return np.angle(joint / upper), np.angle((distance * direction - joint) / lower)


def _fly(body: Body, motion: Motion, phase: Array) -> None:
    def wave(peak: float) -> Array:
        return np.cos(2 * np.pi * (phase - peak))

    anatomy = body.anatomy
    motion.offsets[:, anatomy.root, 2] = 0.45 + 0.025 * wave(0.55)
    angles = {anatomy.root: 0.04 + 0.03 * wave(0.4), anatomy.neck[0]: -0.12 - 0.1 * wave(0.5)}
    angles |= {anatomy.head: 0.07 * wave(0.5), anatomy.tail[0]: 0.1 * wave(0.6), anatomy.tail[1]: 0.1 * wave(0.7)}
    for bone, angle in angles.items():
        motion.rotations[:, bone] = _pitched(angle)
    folded = (0.5 + 0.5 * wave(0.75)) ** 2  # the wing is drawn in on its way up
    raised = (0.2 + 0.8 * wave(0.0), 0.2 * wave(0.08) - 0.08, 0.3 * wave(0.14) - 0.12)
    swept = (0.2 * folded + 0.1 * wave(0.0), -0.35 * folded, 0.6 * folded)
    for limb in anatomy.limbs:
        if limb.kind == "leg":
            motion.rotations[:, limb.bones] = _pitched(np.array([-0.6, -0.2, -0.95, -1.25]))
            continue
        side = 1.0 if limb.side == "left" else -1.0
        for bone, up, back in zip(limb.bones, raised, swept, strict=True):
            flap, sweep = np.outer(up, (0, -side, 0)), np.outer(back, (0, 0, side))
            motion.rotations[:, bone] = rotations.multiply(rotations.from_rotvec(flap), rotations.from_rotvec(sweep))
