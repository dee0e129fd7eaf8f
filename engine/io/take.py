"""A mocap take, and how its file is read. World space, Z up, metres."""

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array
from ..rig.model import Body, Motion

# A biped's feet are its hind feet, and its hands its front feet.
FEET = ("front_left", "front_right", "hind_left", "hind_right")


ROLES = ("head", "withers", "sacrum", *FEET)
ENDS = ("head", *FEET)  # the points that describe a pose
_RATES = (0.1, 1e5)  # frames a second; resampling from beyond them would fill the memory


@dataclass(frozen=True)
class Take:
    """Markers `points` (T, M, 3), `fps` a second; `roles` gives the name of the marker that plays each role.

    A skeletal take also has its `body` and `motion`, and one marker for each role. `units` and `up` are those in
    which results are written as markers: a marker file's own. `read_as` are the units and the up axis of a skeletal
    file, where they are known. `trimmed` counts the empty frames left out before and after.
    """

    names: tuple[str, ...]
    fps: float
    points: Array
    roles: dict[str, str] = field(default_factory=dict)
    body: Body | None = None
    motion: Motion | None = None
    units: str = "mm"
    up: str = "Z"
    trimmed: tuple[int, int] = (0, 0)
    read_as: tuple[str, str] = ("", "")

    def __len__(self) -> int:
        return len(self.points)

    def at(self, *roles: str) -> Array:
        """(T, len(roles), 3)."""
        return np.asarray(self.points[:, [self.names.index(self.roles[role]) for role in roles]], float)

    def having(self, *roles: str) -> tuple[str, ...]:
        return tuple(role for role in roles if role in self.roles)


@dataclass(frozen=True)
class Reading:
    """What overrules detection when a file is read. `roles` maps a role to a marker's or a bone's name."""

    units: str | None = None
    up: str | None = None
    fps: float | None = None
    roles: dict[str, str] = field(default_factory=dict)


def is_rate(fps: float) -> bool:
    return _RATES[0] <= fps < _RATES[1]


def rounded_rate(fps: float) -> float:
    """The whole number that a rate stands for, if it only misses it by the rounding of a file's times."""
    return float(round(fps) if abs(fps - round(fps)) < 5e-4 * fps else fps)


def role_label(role: str) -> str:
    """The name of a marker that Footfall places itself."""
    return role.title().replace("_", "")
