"""A body without the bones that only ride along. A face alone can have more of them than the body has bones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..rig.kinematics import rest_motion
from ..rig.model import Body, Motion, Skeleton


def needed_bones(body: Body, motion: Motion | None = None, also: Sequence[int] = ()) -> Array:
    """The indices of the anatomy's bones, `also`, those that move in `motion`, and all that these hang from."""
    anatomy, parents = body.anatomy, body.skeleton.parents
    named = [anatomy.root, *anatomy.torso, *anatomy.neck, anatomy.head, *anatomy.tail, *also]
    needed = np.isin(np.arange(len(parents)), named + [bone for limb in anatomy.limbs for bone in limb.bones])
    if motion is not None:
        needed |= np.abs(motion.rotations[..., 1:]).max(axis=(0, 2)) > 1e-6
        needed |= np.abs(motion.offsets).max(axis=(0, 2)) > 1e-6 * anatomy.height
    needed |= needed[anatomy.mirror] | (parents < 0)
    for bone in np.flatnonzero(parents >= 0)[::-1]:
        needed[parents[bone]] |= needed[bone]
    return np.flatnonzero(needed)


def pruned_body(body: Body, kept: Array) -> Body:
    """The body with only the bones `kept`; the skin of the others follows the bone that they ride on."""
    old, anatomy = body.skeleton, body.anatomy
    place = np.full(len(old.names) + 1, -1)  # the spare entry keeps -1 for "no bone"
    place[kept] = np.arange(len(kept))
    for bone in np.flatnonzero(place[:-1] < 0):
        place[bone] = place[old.parents[bone]]

    def moved(bones: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(place[list(bones)].tolist())

    pruned = replace(
        anatomy,
        root=int(place[anatomy.root]),
        torso=moved(anatomy.torso),
        neck=moved(anatomy.neck),
        head=int(place[anatomy.head]),
        tail=moved(anatomy.tail),
        limbs=tuple(replace(limb, bones=moved(limb.bones)) for limb in anatomy.limbs),
        mirror=place[anatomy.mirror[kept]],
    )
    skeleton = Skeleton(
        tuple(old.names[bone] for bone in kept), place[old.parents[kept]], old.heads[kept], old.tails[kept]
    )
    return Body(skeleton, pruned, body.skin and replace(body.skin, bones=place[body.skin.bones]))


def whole_motion(skeleton: Skeleton, kept: Array, motion: Motion) -> Motion:
    """The motion of a pruned body on the whole skeleton."""
    whole = rest_motion(skeleton, len(motion), motion.fps)
    whole.rotations[:, kept], whole.offsets[:, kept] = motion.rotations, motion.offsets
    return whole
