"""Checking the reading of a rig before it is used: upright, head first, feet on the ground."""

from dataclasses import dataclass

import numpy as np

from .facing import VOTES
from .mirror import mid_plane
from .model import Body, Skin
from .standing import ALLOWED, Z, posture
from .tree import Tree


@dataclass(frozen=True)
class DoubtTuning:
    """Lengths are in heights of the animal."""

    under_feet: float = 0.15  # skin that hangs further below the feet says that they are no feet
    under_share: float = 0.02  # of the vertices: fewer are a tail's tip or a rein
    aside: float = 0.02  # from the mid-plane: a nearer bone that touches the ground is a belly or a trunk
    touching: float = 0.02  # above the ground


TUNING = DoubtTuning()


def find_doubts(body: Body, facing_vote: float | None) -> list[str]:
    """What may be wrong, each as the end of a sentence about the rig. `facing_vote` is None if the user has chosen."""
    anatomy, doubts = body.anatomy, []
    stands = posture(body, anatomy.up)
    if not anatomy.limbs:
        doubts.append("no limbs were found")
    if anatomy.up @ Z < np.cos(ALLOWED.tilt):
        doubts.append(f"its back points along {axis_name(anatomy.up)}, so it will not walk on the level")
    elif stands and max(stands.tilt / ALLOWED.tilt, stands.roll / ALLOWED.roll) > 1:
        doubts.append(f"its rest pose is {np.degrees(max(stands.tilt, stands.roll)):.0f} degrees from upright")
    if stands and stands.stride > ALLOWED.stride:
        doubts.append("its left and right legs rest in different poses")
    if facing_vote is not None and facing_vote < VOTES.doubtful:
        doubts.append(f"little shows which end is its head, and it is taken to face {axis_name(anatomy.forward)}")
    if stands and body.skin is not None:
        under = body.skin.vertices @ anatomy.up < anatomy.ground - TUNING.under_feet * anatomy.height
        if under.mean() > TUNING.under_share:
            lowest = np.bincount(body.skin.bones[under, 0]).argmax()
            doubts.append(f'the mesh of "{body.skeleton.names[lowest]}" reaches far below what was taken for its feet')
        elif (bone := _other_foot(body, body.skin)) >= 0:
            doubts.append(f'"{body.skeleton.names[bone]}" stands on the ground but is in no leg')
    return doubts


def _other_foot(body: Body, skin: Skin) -> int:
    """A bone off the mid-plane, in no leg and not in the tail, whose skin touches the ground; or -1."""
    anatomy, tree = body.anatomy, Tree(body.skeleton)
    known = tree.inside[[*anatomy.tail[:1], *(leg.bones[0] for leg in anatomy.legs)]].any(axis=0)
    aside = np.abs(tree.heads @ anatomy.left - mid_plane(body)) > TUNING.aside * anatomy.height
    low = skin.vertices @ anatomy.up < anatomy.ground + TUNING.touching * anatomy.height
    bones = skin.bones[low, skin.weights[low].argmax(axis=1)]
    return int(next(iter(bones[(aside & ~known)[bones]]), -1))


def axis_name(direction: np.ndarray) -> str:
    """The world axis nearest to a direction (3,), such as -Y."""
    axis = int(np.argmax(np.abs(direction)))
    return "-+"[int(direction[axis] > 0)] + "XYZ"[axis]
