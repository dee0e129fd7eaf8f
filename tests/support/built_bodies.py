"""Skeletons and skins built as other authors build theirs."""

from dataclasses import replace

import numpy as np

from footfall.engine.rig.anatomy import find_body
from footfall.engine.rig.model import Skeleton
from footfall.engine.rig.structure import extract_skeleton


def skeleton_of(bones):
    """From (name, parent's name, head, tail)."""
    names = [bone[0] for bone in bones]
    parents = [names.index(bone[1]) if bone[1] else -1 for bone in bones]
    return Skeleton(tuple(names), np.array(parents), *(np.array([bone[at] for bone in bones], float) for at in (2, 3)))


def chain(names, parent, joints):
    return [(name, names[at - 1] if at else parent, *joints[at : at + 2]) for at, name in enumerate(names)]


def person(legs=0.9, arms=0.7):
    """In a T-pose, facing -Y."""
    spine = [(0, 0, legs + rise) for rise in (0, 0.15, 0.3, 0.5, 0.6, 0.8)]
    bones = chain(["Hips", "Spine", "Chest", "Neck", "Head"], "", spine)
    for side, x in (("L", 1), ("R", -1)):
        leg = [(0, legs), (-0.02, 0.55 * legs), (0, 0.08 * legs), (-0.12, 0.01), (-0.18, 0.01)]
        names = [f"{name}_{side}" for name in ("Thigh", "Shin", "Foot", "Toes")]
        bones += chain(names, "Hips", [(0.1 * x, y, z) for y, z in leg])
        arm = [(x * (0.15 + arms * part), 0.01 * (part == 0.42), legs + 0.45) for part in (0, 0.42, 0.82, 1)]
        bones += chain([f"{name}_{side}" for name in ("Arm", "Forearm", "Hand")], "Chest", arm)
    return skeleton_of(bones)


def spider():
    """Facing -Y, on three pairs of legs that stand out to the side."""
    bones = chain(["Body", "Chest", "Head"], "", [(0, y, 0.3) for y in (0.3, 0, -0.3, -0.5)])
    for row, y in enumerate((-0.2, 0, 0.2)):
        for side, x in (("L", 1), ("R", -1)):
            leg = [(x * out, y * (1 + 2 * out), z) for out, z in ((0.1, 0.3), (0.4, 0.5), (0.7, 0.3), (0.8, 0))]
            bones += chain([f"Leg{row}{part}_{side}" for part in "abc"], "Chest" if y < 0 else "Body", leg)
    return skeleton_of(bones)


def with_bones(skeleton, skin, bones, first=False):
    """Unweighted `bones` added at the end, or at the start with the old roots hanging from the last of them."""
    own = [
        (name, skeleton.names[parent] if parent >= 0 else bones[-1][0] * first, head, tail)
        for name, parent, head, tail in zip(
            skeleton.names, skeleton.parents, skeleton.heads, skeleton.tails, strict=True
        )
    ]
    skin = skin and replace(skin, bones=skin.bones + first * len(bones))
    return skeleton_of(bones + own if first else own + bones), skin


def read(skeleton, skin=None):
    return find_body(*extract_skeleton(skeleton, np.ones(len(skeleton.names), bool), skin))
