"""How the proxy's proportions may differ from the rig's: symmetric changes that move rest points linearly."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from .figure import FORWARD, Figure
from .model import is_fore


@dataclass(frozen=True)
class ProportionTuning:
    """Each is a factor's sigma about the rig's own proportion, then its least and its greatest value."""

    length: tuple[float, float, float] = (0.1, 0.6, 1.6)  # of trunk, neck and head
    girth: tuple[float, float, float] = (0.25, 0.5, 2.2)  # freer, as fur and a loose mask change it
    tail_length: tuple[float, float, float] = (0.4, 0.25, 1.8)  # freest, as tails differ most and masks often lose them
    tail_girth: tuple[float, float, float] = (0.6, 0.25, 3.0)  # likewise
    leg_length: tuple[float, float, float] = (0.15, 0.65, 1.5)  # of a whole pair of legs
    leg_part_length: tuple[float, float, float] = (0.06, 0.7, 1.4)  # tight, as an outline hardly shows where a joint is
    lower_leg: float = 0.45  # the share of a leg, from its tip, whose bones count as its lower part


TUNING = ProportionTuning()


@dataclass(frozen=True)
class Proportions:
    """S named changes, each 0 for the rig's own shape; `sigma`, `low` and `high` are (S,).

    Per unit of a change, a bone's head moves by `head_moves` (B, 3, S), the bones behind it are deformed by
    `stretches` (B, 3, 3, S), its flesh by `swells` (B, 3, 3, S) too, and its discs' radii grow by `growth` (B, S).
    """

    names: tuple[str, ...]
    sigma: Array
    low: Array
    high: Array
    head_moves: Array
    stretches: Array
    swells: Array
    growth: Array

    def moves(self, figure: Figure, points: Array, bones: Array, flesh: bool) -> Array:
        """(P, 3, S): how rest `points` on `bones` move."""
        change = self.stretches[bones] + flesh * self.swells[bones]
        return self.head_moves[bones] + np.einsum("pijs,pj->pis", change, points - figure.heads[bones])


def find_proportions(figure: Figure) -> Proportions:
    regions, directions = _regions(figure)
    ranges = {"leg length": TUNING.leg_length} if figure.body.anatomy.legs else {}
    for region in dict.fromkeys(filter(None, regions)):
        ranges[f"{region} length"] = TUNING.tail_length if region == "tail" else TUNING.length
        if region.startswith(("upper", "lower")):  # legs that stand on one ground grow together
            ranges[f"{region} length"] = TUNING.leg_part_length
        ranges[f"{region} girth"] = TUNING.tail_girth if region == "tail" else TUNING.girth
    names, count = tuple(ranges), len(regions)
    stretches, swells = np.zeros((2, count, 3, 3, len(names)))
    growth, head_moves = np.zeros((count, len(names))), np.zeros((count, 3, len(names)))
    for bone, (region, parent) in enumerate(zip(regions, figure.body.skeleton.parents, strict=True)):
        if not region:
            continue
        length, girth = names.index(f"{region} length"), names.index(f"{region} girth")
        stretches[bone, ..., length] = np.outer(directions[bone], directions[bone])
        if region.startswith(("upper", "lower")):
            stretches[bone, ..., names.index("leg length")] = stretches[bone, ..., length]
        swells[bone, ..., girth] = np.eye(3) - stretches[bone, ..., length]
        growth[bone, girth] = 1.0
        if parent >= 0 and regions[parent]:
            step = figure.heads[bone] - figure.heads[parent]
            head_moves[bone] = head_moves[parent] + np.einsum("ijs,j->is", stretches[parent], step)
        else:
            head_moves[bone] = np.einsum("ijs,j->is", stretches[bone], figure.heads[bone])
    sigma, low, high = np.array(list(ranges.values())).T
    return Proportions(names, sigma, low - 1, high - 1, head_moves, stretches, swells, growth)


def _regions(figure: Figure) -> tuple[list[str], Array]:
    """Each bone's region, empty if it has none, and the direction (B, 3) in which it lengthens."""
    anatomy = figure.body.anatomy
    own = dict.fromkeys((anatomy.root, *anatomy.torso), "torso")
    own |= dict.fromkeys(anatomy.neck, "neck") | {anatomy.head: "head"} | dict.fromkeys(anatomy.tail, "tail")
    for index, limb in enumerate(anatomy.limbs):
        hip, tip = figure.heads[limb.bones[limb.swing]], figure.tips[index]
        for bone in limb.bones:
            middle = (figure.heads[bone] + figure.ends[bone]) / 2
            lower = np.linalg.norm(middle - tip) < TUNING.lower_leg * np.linalg.norm(hip - tip)
            leg = f"{'lower' if lower else 'upper'} {'fore' if is_fore(anatomy, limb) else 'hind'}"
            own[bone] = leg if limb.kind == "leg" else limb.kind
    directions = normalized(figure.ends - figure.heads)
    regions: list[str] = []
    for bone, parent in enumerate(figure.body.skeleton.parents):
        regions.append(own.get(bone, regions[parent] if parent >= 0 else ""))
        if regions[-1] == "torso":
            directions[bone] = FORWARD
        elif bone not in own and parent >= 0:
            directions[bone] = directions[parent]
    return regions, directions
