"""How a rig's bones depend on each other."""

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array
from .armature import Armature

TRACKS = ("DAMPED_TRACK", "STRETCH_TO", "TRACK_TO", "LOCKED_TRACK")
SOLVERS = ("IK", "SPLINE_IK")
FULL_INFLUENCE = 0.999  # drivers leave a switch just short of 1


@dataclass(frozen=True)
class Constraint:
    """A constraint that is switched on. `kind` is Blender's name for it.

    `targets` are bones; -1 stands for another object. It is `plain` when it takes the target's whole transform, as it
    is in the armature's space, and `local` when it works between the two bones' own channels, on `axes`, by `mix`.
    `chain` holds the bones that a solver turns, from its root; `offset` is a Child Of's inverse matrix.
    """

    kind: str
    targets: tuple[int, ...]
    influence: float = 1.0
    plain: bool = True
    local: bool = False
    axes: tuple[bool, ...] = (True, True, True)
    mix: str = "REPLACE"
    chain: tuple[int, ...] = ()
    pole: int = -1
    pole_angle: float = 0.0
    offset: Array = field(default_factory=lambda: np.eye(4))

    @property
    def target(self) -> int:
        return self.targets[0] if self.targets else -1

    @property
    def replaces_rotation(self) -> bool:
        copies = self.kind in ("COPY_TRANSFORMS", "COPY_ROTATION")
        return copies and self.plain and self.influence > FULL_INFLUENCE

    @property
    def reparents(self) -> bool:
        return self.kind in ("ARMATURE", "CHILD_OF") and self.plain and self.influence > FULL_INFLUENCE


@dataclass(frozen=True)
class ControlRig:
    """An armature with what its animator may touch. All fields have one entry a bone.

    `controls` may be keyed, `locks` (B, 2, 3) are their location and rotation locks, and `driven` bones have a driver
    on their own transform. `driver_inputs` are the bones that any of a bone's drivers read.
    """

    armature: Armature
    constraints: tuple[tuple[Constraint, ...], ...]
    controls: Array
    locks: Array
    driven: Array
    driver_inputs: tuple[tuple[int, ...], ...]

    def solvers(self) -> dict[int, tuple[int, Constraint]]:
        """For each bone in a solver's chain, the solver's owner and the solver."""
        return {
            member: (owner, constraint)
            for owner, stack in enumerate(self.constraints)
            for constraint in stack
            for member in constraint.chain
        }

    def inputs(self, indirect: bool = True) -> list[set[int]]:
        """For each bone, those whose poses Blender needs to pose it; `indirect` ones by driver or local constraint."""
        stacks = [[each for each in stack if indirect or not each.local] for stack in self.constraints]
        needs = [
            {int(parent), *(bone for constraint in stack for bone in (*constraint.targets, constraint.pole))}
            for parent, stack in zip(self.armature.parents, stacks, strict=True)
        ]
        for member, (owner, _) in self.solvers().items():
            needs[member].add(owner)
        return [
            need.union(read if indirect else ()) - {-1} for need, read in zip(needs, self.driver_inputs, strict=True)
        ]


def upstream(inputs: list[set[int]], bones: list[int]) -> set[int]:
    """`bones` and all on which they depend."""
    found, waiting = set(bones), list(bones)
    while waiting:
        new = inputs[waiting.pop()] - found
        found |= new
        waiting += new
    return found
