"""The bones and outlines of the generated animals, in metres as (left, forward, up).

Names that end in `.L` are mirrored to `.R`.
"""

from dataclasses import dataclass
from typing import NamedTuple

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Chain:
    """Bones that run through `joints`, so there is one joint more than there are `names`."""

    parent: str
    names: str
    joints: tuple[Point, ...]


class Ring(NamedTuple):
    """An ellipse from one `edge` to the `opposite` one. It follows its `bones` equally; `colour` is BGR."""

    edge: Point
    opposite: Point
    half_thickness: float
    bones: str
    colour: Point


@dataclass(frozen=True)
class Tube:
    """A closed tube through `rings`, which are thick along `across`. A ring's colour runs to the next ring."""

    rings: tuple[Ring, ...]
    sides: int = 8
    across: Point = (1, 0, 0)


def _chain(parent: str, names: str, left: float, *joints: tuple[float, float]) -> Chain:
    return Chain(parent, names, tuple((left, *joint) for joint in joints))


def _profile(sides: int, *rings: tuple[float, float, float, float, float, float, str, Point]) -> Tube:
    """A tube drawn from the side: left, then forward and up of both edges, half width, bones and colour."""
    return Tube(tuple(Ring((x, a, b), (x, c, d), half, bones, bgr) for x, a, b, c, d, half, bones, bgr in rings), sides)


_BAY, _DARK, _HORN, _SOCK = (52, 96, 168), (34, 40, 54), (70, 78, 88), (205, 218, 228)
_GREY, _WHITE, _SLATE, _ORANGE = (176, 166, 158), (238, 238, 236), (72, 62, 58), (40, 150, 240)

# fmt: off
QUADRUPED_BONES = (
    _chain("", "hips spine chest", 0, (-0.55, 1.38), (-0.18, 1.36), (0.18, 1.34), (0.56, 1.36)),
    _chain("chest", "neck_1 neck_2 head", 0, (0.56, 1.36), (0.85, 1.62), (1.10, 1.87), (1.50, 1.52)),
    _chain("hips", "tail_1 tail_2 tail_3", 0, (-0.76, 1.46), (-0.97, 1.36), (-1.07, 1.05), (-1.08, 0.66)),
    _chain("chest", "scapula.L upper_arm.L forearm.L front_cannon.L front_pastern.L front_hoof.L", 0.15,
           (0.46, 1.50), (0.70, 1.13), (0.48, 0.93), (0.51, 0.49), (0.50, 0.18), (0.55, 0.075), (0.64, 0.0)),
    _chain("hips", "thigh.L shin.L hind_cannon.L hind_pastern.L hind_hoof.L", 0.16,
           (-0.55, 1.28), (-0.38, 0.94), (-0.67, 0.57), (-0.65, 0.19), (-0.60, 0.075), (-0.51, 0.0)),
)

QUADRUPED_TUBES = (
    _profile(
        10,
        (0, -0.81, 1.40, -0.82, 1.20, 0.09, "hips", _BAY),
        (0, -0.70, 1.52, -0.70, 1.05, 0.21, "hips", _BAY),
        (0, -0.48, 1.58, -0.46, 1.01, 0.26, "hips", _BAY),
        (0, -0.20, 1.53, -0.20, 0.97, 0.26, "hips spine", _BAY),
        (0, 0.00, 1.50, 0.00, 0.89, 0.28, "spine", _BAY),
        (0, 0.18, 1.52, 0.22, 0.86, 0.27, "spine chest", _BAY),
        (0, 0.40, 1.61, 0.50, 0.88, 0.22, "chest", _BAY),
        (0, 0.52, 1.67, 0.75, 1.05, 0.19, "chest", _BAY),
        (0, 0.63, 1.75, 0.85, 1.29, 0.14, "chest neck_1 neck_1", _BAY),
        (0, 0.78, 1.86, 0.96, 1.50, 0.105, "neck_1 neck_2", _BAY),
        (0, 0.95, 1.95, 1.07, 1.65, 0.085, "neck_2", _BAY),
        (0, 1.12, 1.98, 1.12, 1.70, 0.085, "neck_2 head", _BAY),
        (0, 1.25, 1.93, 1.14, 1.62, 0.105, "head", _BAY),
        (0, 1.36, 1.80, 1.23, 1.57, 0.09, "head", _BAY),
        (0, 1.48, 1.65, 1.36, 1.52, 0.06, "head", _DARK),
        (0, 1.55, 1.56, 1.42, 1.45, 0.062, "head", _DARK),
        (0, 1.55, 1.49, 1.48, 1.44, 0.04, "head", _DARK),
    ),
    _profile(  # mane
        4,
        (0, 0.38, 1.62, 0.40, 1.57, 0.02, "chest", _DARK),
        (0, 0.47, 1.72, 0.55, 1.60, 0.07, "chest", _DARK),
        (0, 0.58, 1.83, 0.67, 1.67, 0.08, "chest neck_1 neck_1", _DARK),
        (0, 0.74, 1.94, 0.82, 1.78, 0.075, "neck_1 neck_2", _DARK),
        (0, 0.93, 2.02, 0.98, 1.88, 0.065, "neck_2", _DARK),
        (0, 1.12, 2.03, 1.12, 1.93, 0.05, "neck_2 head", _DARK),
        (0, 1.29, 1.91, 1.27, 1.89, 0.02, "head", _DARK),
    ),
    _profile(  # ear
        4,
        (0.06, 1.19, 1.92, 1.12, 1.93, 0.025, "head", _BAY),
        (0.075, 1.22, 2.02, 1.14, 2.03, 0.028, "head", _BAY),
        (0.085, 1.215, 2.12, 1.205, 2.12, 0.004, "head", _BAY),
    ),
    _profile(  # eye
        4,
        (0.078, 1.27, 1.835, 1.265, 1.825, 0.005, "head", _DARK),
        (0.080, 1.295, 1.835, 1.275, 1.80, 0.018, "head", _DARK),
        (0.074, 1.31, 1.805, 1.305, 1.795, 0.005, "head", _DARK),
    ),
    _profile(
        6,
        (0, -0.72, 1.50, -0.76, 1.40, 0.04, "hips", _DARK),
        (0, -0.88, 1.49, -0.85, 1.39, 0.04, "tail_1", _DARK),
        (0, -1.03, 1.40, -0.92, 1.31, 0.055, "tail_1 tail_2", _DARK),
        (0, -1.16, 1.07, -0.97, 1.04, 0.07, "tail_2 tail_3", _DARK),
        (0, -1.16, 0.82, -1.01, 0.83, 0.05, "tail_3", _DARK),
        (0, -1.09, 0.62, -1.07, 0.62, 0.01, "tail_3", _DARK),
    ),
    _profile(
        8,
        (0.08, 0.54, 1.52, 0.40, 1.50, 0.03, "scapula.L", _BAY),
        (0.13, 0.69, 1.32, 0.36, 1.28, 0.09, "scapula.L", _BAY),
        (0.15, 0.77, 1.12, 0.37, 1.10, 0.105, "scapula.L upper_arm.L", _BAY),
        (0.15, 0.63, 0.93, 0.38, 0.93, 0.085, "upper_arm.L forearm.L", _BAY),
        (0.15, 0.585, 0.77, 0.415, 0.77, 0.065, "forearm.L", _BAY),
        (0.15, 0.55, 0.56, 0.46, 0.56, 0.04, "forearm.L", _DARK),
        (0.15, 0.565, 0.49, 0.455, 0.49, 0.05, "forearm.L front_cannon.L", _DARK),
        (0.15, 0.545, 0.41, 0.47, 0.41, 0.033, "front_cannon.L", _DARK),
        (0.15, 0.535, 0.24, 0.465, 0.24, 0.03, "front_cannon.L", _DARK),
        (0.15, 0.55, 0.185, 0.45, 0.165, 0.045, "front_cannon.L front_pastern.L", _DARK),
        (0.15, 0.565, 0.125, 0.495, 0.11, 0.036, "front_pastern.L", _DARK),
        (0.15, 0.60, 0.08, 0.495, 0.06, 0.052, "front_hoof.L", _HORN),
        (0.15, 0.64, 0.0, 0.50, 0.0, 0.062, "front_hoof.L", _HORN),
    ),
    _profile(
        8,
        (0.10, -0.42, 1.52, -0.66, 1.50, 0.05, "hips", _BAY),
        (0.15, -0.30, 1.32, -0.81, 1.32, 0.125, "hips thigh.L", _BAY),
        (0.16, -0.29, 1.10, -0.81, 1.13, 0.13, "thigh.L", _BAY),
        (0.16, -0.33, 0.92, -0.71, 0.95, 0.10, "thigh.L shin.L", _BAY),
        (0.16, -0.47, 0.75, -0.67, 0.80, 0.068, "shin.L", _BAY),
        (0.16, -0.585, 0.61, -0.71, 0.67, 0.042, "shin.L", _DARK),
        (0.16, -0.605, 0.55, -0.755, 0.60, 0.052, "shin.L hind_cannon.L", _DARK),
        (0.16, -0.625, 0.46, -0.715, 0.46, 0.036, "hind_cannon.L", _DARK),
        (0.16, -0.615, 0.25, -0.69, 0.25, 0.031, "hind_cannon.L", _SOCK),
        (0.16, -0.60, 0.195, -0.70, 0.175, 0.046, "hind_cannon.L hind_pastern.L", _SOCK),
        (0.16, -0.585, 0.13, -0.655, 0.11, 0.036, "hind_pastern.L", _SOCK),
        (0.16, -0.55, 0.08, -0.655, 0.06, 0.052, "hind_hoof.L", _HORN),
        (0.16, -0.51, 0.0, -0.65, 0.0, 0.06, "hind_hoof.L", _HORN),
    ),
)

BIRD_BONES = (
    _chain("", "hips chest", 0, (-0.14, 0.31), (0.0, 0.32), (0.16, 0.33)),
    _chain("chest", "neck_1 neck_2 head", 0, (0.16, 0.33), (0.26, 0.355), (0.36, 0.385), (0.52, 0.375)),
    _chain("hips", "tail_1 tail_2", 0, (-0.18, 0.315), (-0.28, 0.32), (-0.42, 0.32)),
    Chain("chest", "wing_upper.L wing_fore.L wing_hand.L",
          ((0.06, 0.08, 0.36), (0.24, 0.05, 0.37), (0.46, 0.10, 0.38), (0.84, -0.06, 0.37))),
    _chain("hips", "thigh.L shin.L shank.L foot.L", 0.045,
           (-0.08, 0.31), (-0.01, 0.24), (-0.07, 0.13), (-0.04, 0.012), (0.04, 0.0)),
)

BIRD_TUBES = (
    _profile(
        8,
        (0, -0.42, 0.324, -0.42, 0.314, 0.085, "tail_2", _SLATE),
        (0, -0.36, 0.332, -0.36, 0.306, 0.07, "tail_2", _WHITE),
        (0, -0.28, 0.345, -0.28, 0.29, 0.048, "tail_1 tail_2", _WHITE),
        (0, -0.17, 0.37, -0.17, 0.25, 0.066, "hips tail_1", _GREY),
        (0, -0.04, 0.39, -0.04, 0.22, 0.088, "hips chest", _GREY),
        (0, 0.09, 0.39, 0.10, 0.23, 0.085, "chest", _WHITE),
        (0, 0.17, 0.38, 0.19, 0.275, 0.056, "chest neck_1", _WHITE),
        (0, 0.25, 0.385, 0.27, 0.322, 0.032, "neck_1 neck_2", _SLATE),
        (0, 0.34, 0.408, 0.355, 0.352, 0.027, "neck_2 head", _SLATE),
        (0, 0.39, 0.43, 0.395, 0.354, 0.034, "head", _SLATE),
        (0, 0.445, 0.41, 0.44, 0.362, 0.022, "head", _ORANGE),
        (0, 0.52, 0.378, 0.52, 0.368, 0.009, "head", _ORANGE),
    ),
    Tube(
        (
            Ring((0.03, 0.13, 0.355), (0.03, -0.14, 0.345), 0.028, "chest", _GREY),
            Ring((0.12, 0.12, 0.368), (0.12, -0.15, 0.345), 0.022, "wing_upper.L", _GREY),
            Ring((0.24, 0.11, 0.375), (0.24, -0.16, 0.35), 0.018, "wing_upper.L wing_fore.L", _GREY),
            Ring((0.46, 0.145, 0.385), (0.46, -0.13, 0.36), 0.014, "wing_fore.L wing_hand.L", _GREY),
            Ring((0.63, 0.09, 0.382), (0.60, -0.12, 0.365), 0.010, "wing_hand.L", _SLATE),
            Ring((0.76, 0.015, 0.376), (0.73, -0.105, 0.368), 0.007, "wing_hand.L", _SLATE),
            Ring((0.84, -0.06, 0.37), (0.83, -0.08, 0.37), 0.004, "wing_hand.L", _SLATE),
        ),
        6,
        (0, 0, 1),
    ),
    _profile(
        6,
        (0.04, -0.03, 0.32, -0.12, 0.30, 0.025, "thigh.L", _GREY),
        (0.045, 0.015, 0.24, -0.06, 0.245, 0.026, "thigh.L shin.L", _GREY),
        (0.045, -0.046, 0.155, -0.07, 0.165, 0.011, "shin.L", _ORANGE),
        (0.045, -0.058, 0.13, -0.083, 0.13, 0.011, "shin.L shank.L", _ORANGE),
        (0.045, -0.034, 0.03, -0.052, 0.026, 0.008, "shank.L", _ORANGE),
        (0.045, -0.028, 0.018, -0.05, 0.0, 0.011, "shank.L foot.L", _ORANGE),
        (0.045, 0.04, 0.007, 0.04, 0.0, 0.032, "foot.L", _ORANGE),
    ),
)
# fmt: on
