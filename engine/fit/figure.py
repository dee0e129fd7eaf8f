"""A body's bones in the animal's own axes (x forward, y left, z up), sorted into parts."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..rig.model import Body
from .model import FIRST_LIMB, TAIL, TRUNK

FORWARD, LEFT, UP = np.eye(3)


@dataclass(frozen=True)
class Figure:
    """A world point p is at `axes @ (p - centre) / unit`; the centre is the middle of the torso.

    `heads` and `ends` (B, 3) bound each bone, where a bone of a chain ends at the next one's head. `tips` (L, 3) are
    the limbs' ends. `parts` (B,) is -1 for bones that the root does not carry.
    """

    body: Body
    axes: Array
    centre: Array
    unit: float
    heads: Array
    ends: Array
    tips: Array
    parts: Array

    def local(self, points: Array) -> Array:
        return (points - self.centre) @ self.axes.T / self.unit

    def world(self, points: Array) -> Array:
        return points @ self.axes * self.unit + self.centre

    def in_units(self, size: float) -> "Figure":
        """The same figure with `size` of its present units as the unit."""
        return replace(
            self, unit=self.unit * size, heads=self.heads / size, ends=self.ends / size, tips=self.tips / size
        )

    @property
    def ground(self) -> float:
        return float(self.body.anatomy.ground - self.centre @ self.axes[2]) / self.unit

    def leg_length(self, limb: int) -> float:
        """From the joint that a limb swings about to its tip, in a straight line."""
        chain = self.body.anatomy.limbs[limb]
        return max(float(np.linalg.norm(self.tips[limb] - self.heads[chain.bones[chain.swing]])), 1e-6)


def figure_of(body: Body) -> Figure:
    """The figure whose unit is the animal's height."""
    skeleton, anatomy = body.skeleton, body.anatomy
    ends = skeleton.tails.astype(float)
    head = (anatomy.head,) if anatomy.head >= 0 else ()
    for chain in ((*anatomy.torso, *anatomy.neck, *head), anatomy.tail, *(limb.bones for limb in anatomy.limbs)):
        ends[list(chain[:-1])] = skeleton.heads[list(chain[1:])]
    own = {anatomy.root: TRUNK} | dict.fromkeys(anatomy.torso, TRUNK) | dict.fromkeys(anatomy.tail, TAIL)
    for index, limb in enumerate(anatomy.limbs):
        ends[limb.bones[-1]] = limb.tip
        own |= dict.fromkeys(limb.bones, FIRST_LIMB + index)
    parts = np.full(len(ends), -1)
    for bone, parent in enumerate(skeleton.parents):
        parts[bone] = own.get(bone, parts[parent] if parent >= 0 else -1)
    torso = list(anatomy.torso or (anatomy.root,))
    centre = (skeleton.heads[torso[0]] + ends[torso[-1]]) / 2
    axes = np.stack([anatomy.forward, anatomy.left, anatomy.up]).astype(float)
    tips = np.array([limb.tip for limb in anatomy.limbs]).reshape(-1, 3)
    heads, ends, tips = ((points - centre) @ axes.T / anatomy.height for points in (skeleton.heads, ends, tips))
    return Figure(body, axes, centre, anatomy.height, heads, ends, tips, parts)
