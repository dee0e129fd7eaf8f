"""A person's arms, which the trunk hides in a side view: each swings against the leg of its side."""

import numpy as np

from ..core.arrays import Array
from ..gait import measures
from ..geometry import rotations
from .direction import top_up
from .rhythm import Rhythm
from .secondary_rules import ARMS
from .world_pose import WorldPose, about, along, rms


def with_swinging_arms(pose: WorldPose, rhythm: Rhythm, amount: float) -> WorldPose:
    """Only arms that hang are swung. An animal with a tail balances with that."""
    physique, body = pose.physique, pose.physique.body
    if not amount or len(physique.pairs) != 1 or body.anatomy.tail:
        return pose
    feet = pose.tips - measures.centre(body, pose.heads)[:, None]
    ahead = pose.swinging(along(feet, pose.forward)) / physique.size
    flexion = np.radians(np.interp(np.median(rhythm.duty), ARMS.duties, ARMS.flexion))
    for arm in (limb for limb in body.anatomy.limbs if limb.kind == "arm" and len(limb.bones) > limb.swing + 1):
        shoulder, elbow = arm.bones[arm.swing], measures.elbow(body, arm)
        upper = rotations.normalized(pose.heads[:, elbow] - pose.heads[:, shoulder])
        lower = rotations.normalized(measures.tips(body, pose.turns, pose.heads, [arm])[:, 0] - pose.heads[:, elbow])
        if np.mean(-upper @ pose.up) < ARMS.hanging:
            continue
        leg = physique.pairs[0][arm.side == "right"]
        wanted, back = ARMS.share * pose.softened(ahead[:, leg]), _backward(pose, upper)
        swing = top_up(rms(pose.swinging(back)), rms(wanted), amount) * wanted
        missing = max(flexion - float(np.mean(back - _backward(pose, lower))), 0.0)
        fold = min(amount, 1.0) * missing * rhythm.stepping[:, leg]
        pose = pose.bent([shoulder, elbow], about(np.column_stack([swing, swing - fold]), pose.left))
    return pose


def _backward(pose: WorldPose, lines: Array) -> Array:
    """How far (T,) `lines` (T, 3) are swung back from hanging, in radians."""
    return np.arctan2(-along(lines, pose.forward), -lines @ pose.up)
