"""A posed creature as tapered capsules. X is forward, Y toward its right side, Z up; its back is about 1 high."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ...core.arrays import Array
from ...vision.landmarks import LANDMARKS


class Stuff(IntEnum):
    """What a capsule is made of, which decides its colour."""

    BODY = 0
    UPPER_LEG = 1
    LOWER_LEG = 2
    PASTERN = 3
    HOOF = 4
    HEAD = 5
    MUZZLE = 6
    HAIR = 7
    TAIL = 8
    HORN = 9
    EYE = 10
    SHIRT = 11
    TROUSERS = 12
    SKIN = 13
    SHOE = 14
    TACK = 15


class Region(IntEnum):
    """The legs come first, in the order of `LEGS`."""

    NEAR_FORE = 0
    FAR_FORE = 1
    NEAR_HIND = 2
    FAR_HIND = 3
    TRUNK = 4
    HEAD = 5
    TAIL = 6
    OTHER = 7


@dataclass
class Creature:
    """Each of `capsules` is start (3), end (3), two radii, lateral over sagittal thickness, `Stuff` and `Region`.

    `landmarks` (K, 3) follows `LANDMARKS`, with NaN for those that the creature lacks. `vigour` runs from 0 in
    a walk to 1 in a gallop.
    """

    capsules: list[tuple[float, ...]] = field(default_factory=list)
    landmarks: Array = field(default_factory=lambda: np.full((len(LANDMARKS), 3), np.nan))
    vigour: float = 0.0

    def add(self, start: Array, end: Array, radii: tuple[float, float], flat: float, stuff: int, region: int) -> None:
        self.capsules.append((*start, *end, *radii, flat, stuff, region))

    def chain(self, joints: list[Array], radii: Array, flat: float, stuff: int, region: int) -> None:
        for index in range(len(joints) - 1):
            self.add(joints[index], joints[index + 1], (radii[index], radii[index + 1]), flat, stuff, region)

    def mark(self, name: str, point: Array) -> None:
        self.landmarks[LANDMARKS.index(name)] = point

    def include(self, other: "Creature", scale: float, offset: Array, facing: float = 1.0) -> None:
        """Add someone who is not the subject."""
        rows = np.array(other.capsules)
        rows[:, :8] *= scale
        rows[:, :6] = rows[:, :6] * np.tile([facing, 1, 1], 2) + np.tile(offset, 2)
        rows[:, 10] = Region.OTHER
        self.capsules += map(tuple, rows)

    def lift(self, height: float) -> None:
        """Put the lowest point at this height."""
        rows = np.array(self.capsules)
        rise = height - (rows[:, [2, 5]] - rows[:, 6:8]).min()
        rows[:, [2, 5]] += rise
        self.landmarks[:, 2] += rise
        self.capsules = list(map(tuple, rows))


def toward(degrees: float, length: float = 1.0, sideways: float = 0.0) -> Array:
    """A vector (3,) that is pitched up from forward and then yawed toward the right side, both in degrees."""
    pitch, yaw = np.radians(degrees), np.radians(sideways)
    return length * np.array([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)])


def pitched(vector: Array, degrees: float) -> Array:
    """Turned about Y, so that forward rises and a hanging leg swings forward."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([cos * vector[0] - sin * vector[2], vector[1], sin * vector[0] + cos * vector[2]])
