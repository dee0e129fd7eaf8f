"""Four-legged animals, birds, hoppers and people, posed at a phase of their stride.

Each function draws its choices from `rng` in a fixed order, so the same seed at another phase is the same creature.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...vision.landmarks import LEGS
from .builds import Build, random_build
from .figure import Creature, Region, Stuff, pitched, toward
from .steps import Steps, random_steps, upright_steps

_Y, _Z = np.eye(3)[1:]


def quadruped(
    rng: np.random.Generator, phase: float, kind: str | None = None, gait: str | None = None
) -> tuple[Creature, str]:
    kind, build = random_build(rng, kind)
    steps = random_steps(rng, build.paws, kind in ("elephant", "cow", "bear", "camel", "giraffe"), gait)
    figure, width = Creature(vigour=steps.vigour), rng.uniform(0.62, 0.9)
    galloping = max(0.0, 2 * steps.vigour - 1)
    beat = 2 * np.pi * (phase - steps.touchdowns[2:].min())
    pitch = rng.normal(0, 2) + galloping * (rng.uniform(3, 11) * np.cos(beat - 0.9) + rng.normal(0, 4))
    arch = galloping * (4 + rng.uniform(8, 22) * build.paws) * np.cos(beat + 0.5) + rng.normal(0, 2)
    front, back = pitch - arch, pitch + arch
    middle = _Z * ((1 + build.croup) / 2 - rng.uniform(0, 0.05) - build.belly)

    def fore(x: float, z: float, y: float = 0.0) -> Array:
        return middle + pitched(np.array([x + build.length / 2, y, z]) - middle, front)

    def hind(x: float, z: float, y: float = 0.0) -> Array:
        return middle + pitched(np.array([x - build.length / 2, y, z]) - middle, back)

    spine = [
        fore(0.06, 0.97 - 1.05 * build.chest),
        fore(-0.06, 1 - build.chest),
        middle,
        hind(0.22 * build.length, build.croup - 0.015 - build.waist),
        hind(0, build.croup - build.rump),
    ]
    radii = np.array([0.75 * build.chest, build.chest, build.belly, build.waist, build.rump])
    figure.chain(spine, radii, width, Stuff.BODY, Region.TRUNK)
    figure.mark("withers", fore(-0.04, 1))
    figure.mark("croup", hind(0.02, build.croup))
    if kind == "camel" or rng.random() < 0.03:
        for x in (-0.5,) if rng.random() < 0.5 else (-0.15, -0.8):
            top = fore(x * build.length, rng.uniform(1.0, 1.16))
            figure.add(fore(x * build.length, 0.86), top, (0.18, 0.07), 0.7, Stuff.BODY, Region.TRUNK)
    if kind == "cow" and rng.random() < 0.5:
        udder = hind(0.15, build.stifle - rng.uniform(0, 0.1))
        figure.add(udder, udder + 0.1 * _Z, (0.09, 0.12), 0.7, Stuff.MUZZLE, Region.TRUNK)

    gap, bulge = rng.uniform(0.04, 0.1) + 0.4 * build.cannon, rng.uniform(0.55, 0.85)
    for leg in range(4):
        side = 1 - 2 * (leg % 2)
        rest = _leg_at_rest(build, leg, side * bulge * width * (build.chest if leg < 2 else build.rump), side * gap)
        angles = steps.angles(leg, phase) + 0.7 * (front if leg < 2 else back)
        joints = [(fore if leg < 2 else hind)(rest[0, 0], rest[0, 2], rest[0, 1])]
        for segment, angle in zip(np.diff(rest, axis=0), angles, strict=True):
            joints.append(joints[-1] + pitched(segment, angle))
        _flesh_leg(figure, build, leg, joints, spine)
    neck_root = fore(0.04, 1 - build.neck_base - 0.02)
    _head(figure, rng, kind, build, neck_root, front, galloping)
    _tail(figure, rng, build, hind(-0.8 * build.rump, build.croup - 0.42 * build.rump), back, steps.vigour)
    figure.lift(galloping * max(0.0, rng.normal(0.02, 0.08)))
    return figure, kind


def _leg_at_rest(build: Build, leg: int, top: float, bottom: float) -> Array:
    """Six joints (6, 3), about the place where the leg meets the trunk; `top` and `bottom` are sideways."""
    toe = 0.035 + 0.025 * build.paws
    if leg < 2:
        x = np.array([-0.05, 0.1, -0.02, -0.005, 0.012 * build.paws, toe])
        z = [0.87, build.elbow + 0.15, build.elbow, build.carpus, build.fetlock, build.foot]
    else:
        ankle = -build.crouch + 0.025 + 0.3 * max(0.0, 0.22 - build.hock)
        x = np.array([0.03, 0, 0.1 - 0.1 * build.crouch, -build.crouch, ankle, ankle + toe])
        z = [build.croup - 0.15, build.croup - 0.2, build.stifle, build.hock, build.fetlock, build.foot]
    return np.column_stack([x, bottom + (top - bottom) * np.array([0.5, 1, 1, 0.3, 0, 0]), z])


def _flesh_leg(figure: Creature, build: Build, leg: int, joints: list[Array], spine: list[Array]) -> None:
    top, girdle, upper, lower, fetlock, foot = joints
    knob = build.cannon * (1.45 - 0.35 * build.paws)
    if leg < 2:
        radii = np.array([1.2 * build.forearm, 1.7 * build.forearm, 1.4 * build.forearm])
        figure.chain([top, girdle, upper], radii, 0.65, Stuff.BODY, leg)
        calf, radii = upper + 0.75 * (lower - upper), np.array([1.25 * build.forearm, knob, knob])
    else:
        figure.add(girdle, upper + 0.3 * (girdle - upper) - (0.035, 0, 0), (build.thigh,) * 2, 0.55, Stuff.BODY, leg)
        flank = spine[3] + _Y * upper[1] * 0.6
        figure.add(flank, upper, (0.6 * build.thigh, 0.5 * build.thigh), 0.45, Stuff.BODY, leg)
        calf, radii = upper + 0.75 * (lower - upper), np.array([0.8 * build.thigh, 1.3 * knob, 1.1 * knob])
        heel = lower + pitched(lower - fetlock, 35) / np.linalg.norm(lower - fetlock) * knob * 1.2
        figure.add(lower, heel, (knob, 0.6 * knob), 0.8, Stuff.LOWER_LEG, leg)
    figure.chain([upper - (0.03 * (leg >= 2), 0, 0), calf, lower], radii, 0.7, Stuff.UPPER_LEG, leg)
    radii = build.cannon * np.array([1.15, 0.95, 1.25 - 0.2 * build.paws])
    figure.chain([lower, (lower + fetlock) / 2, fetlock], radii, 0.9, Stuff.LOWER_LEG, leg)
    coronet = fetlock + 0.65 * (foot - fetlock)
    figure.add(fetlock, coronet, (radii[-1], 0.8 * build.foot), 1, Stuff.PASTERN, leg)
    figure.add(coronet, foot, (0.8 * build.foot, build.foot), 1, Stuff.HOOF if build.paws < 0.5 else Stuff.PASTERN, leg)
    for name, point in (("upper", upper), ("lower", lower), ("foot", foot)):
        figure.mark(f"{LEGS[leg]}_{name}", point)


def _head(
    figure: Creature, rng: np.random.Generator, kind: str, build: Build, root: Array, pitch: float, galloping: float
) -> None:
    raised = build.neck_angle * (1 - 0.4 * galloping) + pitch + rng.normal(0, 14)
    lowered = rng.random() < 0.14 and kind != "elephant"
    raised = rng.uniform(-65, -10) if lowered else raised
    turn, curve = rng.normal(0, 14), -50 if kind == "camel" else rng.normal(6, 9)
    crest = root + toward(raised + curve, build.neck / 2, turn / 2)
    poll = crest + toward(raised - curve, build.neck / 2, turn)
    radii = np.array([build.neck_base, 0.42 * build.neck_base + 0.55 * build.neck_top, build.neck_top])
    figure.chain([root, crest, poll], radii, 0.7, Stuff.BODY, Region.TRUNK)
    if kind in ("horse", "giraffe") or rng.random() < 0.1:
        up = toward(raised + 90)
        mane = [joint + up * radius * 0.85 for joint, radius in zip((root, crest, poll), radii, strict=True)]
        figure.chain(mane, np.array([0.4, 1, 0.7]) * rng.uniform(0.015, 0.06), 1.2, Stuff.HAIR, Region.TRUNK)
    dip = -build.head_angle + 0.5 * (raised - build.neck_angle) + rng.normal(0, 13)
    turn = 1.5 * turn + (rng.normal(0, 45) if rng.random() < 0.15 else 0)
    ahead, up = toward(dip, 1, turn), toward(dip + 90, 1, turn)
    cheek = poll + ahead * 0.22 * build.head - up * 0.2 * build.skull
    snout = poll + ahead * 0.5 * build.head - up * 0.25 * build.skull
    nose = poll + ahead * (0.9 * build.head - build.muzzle) - up * 0.25 * build.skull
    radii = np.array([0.85 * build.skull, build.skull, build.muzzle * (1.3 - 0.1 * build.paws)])
    figure.chain([poll, cheek, snout], radii, 0.85, Stuff.HEAD, Region.HEAD)
    figure.add(snout, nose, (radii[-1], build.muzzle), 0.9, Stuff.MUZZLE, Region.HEAD)
    figure.mark("poll", poll + up * 0.6 * build.skull)
    figure.mark("nose", nose + ahead * 0.7 * build.muzzle)
    if build.paws > 0.5 and rng.random() < 0.4:
        jaw = cheek + toward(dip - rng.uniform(20, 45), 0.55 * build.head, turn)
        figure.add(cheek, jaw, (0.5 * build.skull, 0.4 * build.muzzle), 1, Stuff.MUZZLE, Region.HEAD)
    ear_angle = rng.uniform(210, 280) if rng.random() < 0.1 + 0.35 * build.paws else dip + rng.uniform(90, 170)
    horn = rng.uniform(0.08, 0.45) if kind in ("deer", "cow", "sheep") and rng.random() < 0.35 else 0.0
    horn_angle, ear_width = dip + rng.uniform(70, 170), build.ear * rng.uniform(0.2, 0.36)
    for side in (_Y, -_Y):
        base = poll + (up * 0.6 + side * 0.65) * build.skull
        eye = cheek + (ahead * 0.4 + up * 0.4 + side * 0.75) * build.skull
        figure.add(eye, eye + 0.004, (0.014, 0.014), 1, Stuff.EYE, Region.HEAD)
        if kind == "elephant":
            flap = poll + side * 0.2 - (0.1, 0, 0)
            figure.add(flap, flap - _Z * build.ear * 0.7, (0.8 * build.ear, 0.1), 0.2, Stuff.HEAD, Region.HEAD)
            tusk = nose + side * 0.08
            figure.add(tusk, tusk + toward(-35, build.ear), (0.02, 0.008), 1, Stuff.HORN, Region.HEAD)
        else:
            tip = base + toward(ear_angle, build.ear) + side * 0.03
            figure.add(base, tip, (ear_width, 0.4 * ear_width), 0.6, Stuff.HEAD, Region.HEAD)
        if horn:
            figure.add(base, base + toward(horn_angle, horn) + side * 0.1, (0.018, 0.006), 1, Stuff.HORN, Region.HEAD)
    if kind == "elephant":
        angles = -80 + np.cumsum(rng.normal(0, 16, 4))
        trunk = [nose, *(nose + np.cumsum([toward(angle, 0.14) for angle in angles], axis=0))]
        figure.chain(trunk, np.linspace(0.08, 0.03, 5), 1, Stuff.HEAD, Region.HEAD)


def _tail(figure: Creature, rng: np.random.Generator, build: Build, base: Array, pitch: float, vigour: float) -> None:
    """Hanging tails swing beside and behind the hind legs, where they pass for a fifth leg."""
    carried = build.tail_angle + max(0.0, 85 - build.tail_angle) * vigour * rng.random() - pitch
    carried += rng.normal(0, 12 + 22 * build.paws)
    carried = rng.uniform(110, 175) if rng.random() < 0.2 * build.paws * (1 - vigour) else carried
    angles = carried + np.array([45, 12, 0, -4, -6]) * (carried < 70) + np.cumsum(rng.normal(rng.normal(0, 8), 7, 5))
    sideways = rng.normal(0, 0.3) * np.arange(5) / 4
    links = [(toward(270 - angle) + _Y * out) * build.tail / 5 for angle, out in zip(angles, sideways, strict=True)]
    joints = [base, *(base + np.cumsum(links, axis=0))]
    radii = np.interp(np.arange(6), (0, 2, 3.5, 5), (build.tail_base, *[build.tail_middle] * 2, build.tail_tip))
    bushy = 1 + rng.random() * (rng.random() < 0.3 * build.paws)
    figure.chain(joints, np.minimum(radii * bushy, 0.11), 0.8, Stuff.TAIL, Region.TAIL)
    figure.mark("tail_base", base)
    figure.mark("tail_tip", joints[-1])


def biped(rng: np.random.Generator, phase: float) -> Creature:
    """A bird from pigeon to ostrich, or with a heavy tail and small arms a kangaroo or a theropod."""
    figure, tailed = Creature(), rng.random() < 0.35
    girth = rng.uniform(0.17, 0.23) if tailed else rng.uniform(0.17, 0.4)
    hopping = tailed and rng.random() < 0.7
    steps = random_steps(rng, 1.0, not tailed, "bound" if hopping else None)
    steps = replace(steps, touchdowns=np.array([0, 0, 0, 0.02 if hopping else 0.5]))
    figure.vigour = steps.vigour
    pitch, hip = rng.uniform(-5, 42), _Z * (1 - girth)
    breast, rump = hip + toward(pitch, rng.uniform(0.8, 1.5) * girth + 0.15 * tailed), hip - toward(pitch, 0.8 * girth)
    figure.chain([breast, hip, rump], girth * np.array([0.8, 1, 0.7]), 0.85, Stuff.BODY, Region.TRUNK)
    figure.mark("withers", breast + toward(pitch + 90, 0.8 * girth))
    figure.mark("croup", hip + toward(pitch + 90, girth))
    thin = rng.uniform(0.022, 0.04) if tailed else rng.uniform(0.013, 0.028)
    ankle, toe = rng.uniform(0.35, 0.5) * (1 - 1.6 * girth), rng.uniform(0.08, 0.18)
    short = rng.uniform(0, 0.1) * (girth > 0.3)  # a pigeon shows little more than its feet
    for leg, side in ((2, _Y), (3, -_Y)):
        rest = np.array([hip, (0.12, 0, hip[2] - 0.2), (-0.08, 0, ankle), (0, 0, 0.03), (toe, 0, 0.015)])
        rest[1:] += np.array([0, 0, short])
        joints = [hip + side * 0.5 * girth]
        for segment, angle in zip(np.diff(rest, axis=0), steps.angles(leg, phase)[1:], strict=True):
            joints.append(joints[-1] + pitched(segment, angle) - side * 0.04 * girth)
        figure.chain(joints[:3], np.array([(0.6 + 0.3 * tailed) * girth, 3 * thin, 1.2 * thin]), 0.7, Stuff.BODY, leg)
        figure.chain(joints[2:], thin * np.array([1.2, 1, 0.6]), 1, Stuff.LOWER_LEG if tailed else Stuff.SKIN, leg)
        for name, point in (("upper", joints[1]), ("lower", joints[2]), ("foot", (joints[3] + joints[4]) / 2)):
            figure.mark(f"{LEGS[leg]}_{name}", point)
        shoulder = breast + side * 0.7 * girth
        if tailed:
            elbow = shoulder + toward(-100, 0.18)
            arm = [shoulder, elbow, elbow + toward(rng.uniform(-80, 0), 0.16)]
            figure.chain(arm, np.array([0.05, 0.03, 0.02]), 1, Stuff.UPPER_LEG, Region.TRUNK)
        else:
            tip = rump + side * 0.4 * girth - toward(pitch, girth)
            figure.add(shoulder - toward(pitch, 0.1), tip, (0.6 * girth, 0.05), 0.4, Stuff.HAIR, Region.TRUNK)
    neck = rng.uniform(0.25, 0.4 if tailed else 0.45 if girth > 0.27 else 0.9)
    crest, skull = breast + toward(rng.normal(50, 18), neck / 2), rng.uniform(0.25, 0.4) * girth
    poll = crest + toward(rng.normal(45 if tailed else 75, 20), neck / 2)
    figure.chain([breast, crest, poll], np.array([0.7 * girth, 1.2 * skull, skull]), 1, Stuff.HEAD, Region.HEAD)
    nose = poll + toward(rng.normal(-15, 15), skull + rng.uniform(0.06, 0.22))
    figure.add(poll, nose, (skull * (1 if tailed else 0.45), 0.008 + 0.025 * tailed), 1, Stuff.MUZZLE, Region.HEAD)
    figure.mark("poll", poll + _Z * 0.6 * skull)
    figure.mark("nose", nose)
    length = rng.uniform(0.7, 1.3) if tailed else rng.uniform(0.2, 0.7)
    tail = replace(random_build(rng)[1], tail=length, tail_base=0.55 * girth, tail_middle=0.055, tail_tip=0.02)
    _tail(figure, rng, replace(tail, tail_angle=95, paws=0), rump, 0.5 * pitch, 0)
    figure.lift(0.2 * rng.random() * hopping)
    return figure


def person(rng: np.random.Generator, phase: float, running: float = 0.0, astride: float = 0.0) -> Creature:
    """About 1 high. One who rides has the hips at the origin and the knees `astride` to each side."""
    figure, stout = Creature(vigour=running / 2), rng.uniform(0.85, 1.3)
    steps: Steps = upright_steps(rng, running)
    lean = rng.normal(3 + 8 * running, 4) + (rng.uniform(20, 65) if astride and rng.random() < 0.25 else 0)
    hip, up = np.zeros(3), toward(90 - lean)
    chest, head = hip + 0.25 * up, hip + 0.3 * up + toward(85 - lean / 2, 0.11)
    figure.add(hip + 0.03 * up, chest, (0.068 * stout, 0.07 * stout), 1.4, Stuff.SHIRT, Region.TRUNK)
    figure.add(chest, head, (0.03, 0.03), 1, Stuff.SKIN, Region.HEAD)
    figure.add(head + (0.012, 0, -0.02), head, (0.043, 0.052), 0.9, Stuff.SKIN, Region.HEAD)
    figure.add(head + (-0.012, 0, 0.014), head + (0, 0, 0.02), (0.052, 0.05), 1, Stuff.SHOE, Region.HEAD)
    for name, point in (("withers", chest + 0.04 * up), ("croup", hip - (0.06, 0, -0.04)), ("poll", head + 0.04 * up)):
        figure.mark(name, point)
    figure.mark("nose", head + (0.06, 0, -0.01))
    shins = Stuff.SKIN if rng.random() < 0.15 + 0.5 * running else Stuff.TROUSERS
    shorts = rng.uniform(0.3, 0.95)
    sleeves, loose = Stuff.SKIN if rng.random() < 0.5 else Stuff.SHIRT, rng.uniform(1, 1.45)
    seat, bent = (rng.uniform(25, 65), rng.uniform(-30, 5), 0), rng.uniform(5, 80) + 50 * running
    for leg, side in ((2, _Y), (3, -_Y)):
        thigh, shin, foot = seat if astride else steps.angles(leg, phase)
        knee = hip + side * (astride or 0.05) + toward(thigh - 90, 0.24)
        ankle = knee + toward(shin - 90, 0.24)
        heel, toe = (ankle + pitched(np.array([x, 0, -0.025]), foot) for x in (-0.015, 0.095))
        top = hip + side * max(0.05, 0.6 * astride)
        hem, radii = top + (knee - top) * shorts, stout * np.array([0.058, 0.058 - 0.021 * shorts, 0.037])
        figure.add(top, hem, (radii[0], radii[1]), 1, Stuff.TROUSERS, leg)
        figure.add(hem, knee, (radii[1], radii[2]), 1, shins, leg)
        figure.add(knee, ankle, (0.037 * stout, 0.022 * loose), 1, shins, leg)
        figure.add(heel, toe, (0.026, 0.017), 1, Stuff.SHOE, leg)
        figure.mark(f"{LEGS[leg]}_upper", knee)
        figure.mark(f"{LEGS[leg]}_lower", ankle)
        figure.mark(f"{LEGS[leg]}_foot", (heel + toe) / 2)
        shoulder, arm = chest + side * 0.1 * stout, rng.normal(20, 15) if astride else -thigh + rng.normal(0, 10)
        elbow = shoulder + toward(arm - 90, 0.17)
        figure.add(shoulder, elbow, (0.033 * stout, 0.026), 1, sleeves if shorts < 0.6 else Stuff.SHIRT, Region.TRUNK)
        figure.add(elbow, elbow + toward(arm + bent - 90, 0.19), (0.025, 0.018), 1, sleeves, Region.TRUNK)
    if not astride:
        figure.lift(0)
    return figure
