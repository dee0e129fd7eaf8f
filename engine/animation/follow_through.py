"""Tail, neck and ears trail behind what carries them.

Each link repeats the movement of its chain's root a little later than the link before. Unlike a simulated spring, a
delay has no state to settle, so a cycle stays a cycle.
"""

import numpy as np

from ..core.arrays import Array, values_at
from ..core.signals import envelope
from ..gait import measures
from ..geometry import rotations
from ..rig.kinematics import carry
from .direction import top_up
from .secondary_rules import SHAPING, Trailing
from .world_pose import WorldPose, about, along, rms


def followed_through(pose: WorldPose, amount: float) -> WorldPose:
    if not amount:
        return pose
    anatomy = pose.physique.body.anatomy
    if anatomy.neck and anatomy.head >= 0:
        neck = list(anatomy.neck)
        nod = about(along(_trailing(pose, neck, SHAPING.neck, amount), pose.left), pose.left)
        pose = pose.bent([*neck, anatomy.head], np.pad(nod, ((0, 0), (0, 1), (0, 0))))
    chains = [(ear, _trailing(pose, ear, SHAPING.ears, amount)) for ear in pose.physique.ears]
    if tail := list(anatomy.tail):
        chains.append((tail, _off_the_body(pose, tail, _trailing(pose, tail, SHAPING.tail, amount))))
    bones = [bone for chain, _ in chains for bone in chain]
    return pose.bent(bones, np.hstack([turns for _, turns in chains])) if chains else pose


def _links(pose: WorldPose, chain: list[int]) -> Array:
    """(T, K, 3) from each bone's head to the next one's, or to the last one's tail."""
    skeleton = pose.physique.body.skeleton
    end = carry(skeleton, pose.turns, pose.heads, np.array(chain[-1:]), skeleton.tails[chain[-1:]])
    return np.diff(np.hstack([pose.heads[:, chain], end]), axis=1)


def _trailing(pose: WorldPose, chain: list[int], rule: Trailing, amount: float) -> Array:
    """World rotation vectors (T, K, 3) for the bones of a chain."""
    links, frames, lag = _links(pose, chain), np.arange(len(pose.heads)), rule.lag * pose.stride
    lengths, aims = measures.length(links[0]), rotations.normalized(links)
    whole = max(lengths.sum(), SHAPING.shortest_chain * pose.physique.size)
    delays = lag * (np.cumsum(lengths) - lengths / 2) / whole
    drag = np.gradient(pose.softened(pose.swinging(pose.heads[:, chain[0]])), axis=0) * lag / whole
    thrown = aims - drag[:, None]
    late = np.stack([values_at(thrown[:, link], frames - delay) for link, delay in enumerate(delays)], axis=1)
    turns = pose.softened(np.cross(aims, rotations.normalized(late)))

    # How much the chain bends by itself, up and down and from side to side, counts against what is added.
    parent = pose.physique.body.skeleton.parents[chain[0]]
    own = pose.swinging(np.cross(aims[:, :1], aims)) if len(chain) > 1 else np.zeros_like(turns)
    if parent >= 0 and rule != SHAPING.tail:  # a tail that swings from its root alone is still a stick
        rest = rotations.rotate(rotations.inverse(pose.turns[:, chain]), aims)
        own = pose.swinging(np.cross(rotations.rotate(pose.turns[:, parent, None], rest), aims))
    nod, own_nod = (about(along(each, pose.left), pose.left) for each in (turns, own))
    wag = rule.sideways * (turns - nod)
    turns = nod * top_up(rms(own_nod), rms(nod), amount) + wag * top_up(rms(own - own_nod), rms(wag), amount)
    most, angles = np.radians(rule.most) * max(amount, 1.0), np.maximum(measures.length(turns), 1e-9)[..., None]
    return turns * most * np.tanh(angles / most) / angles


def _off_the_body(pose: WorldPose, tail: list[int], turns: Array) -> Array:
    """`turns` without the part that would swing a hanging or upright tail forward, into the animal."""
    anatomy = pose.physique.body.anatomy
    aims = rotations.normalized(_links(pose, tail))
    ahead = rotations.rotate(pose.turns[:, measures.trunk(pose.physique.body)[0]], anatomy.forward)
    aims_after = rotations.rotate(rotations.from_rotvec(turns), aims)
    room = np.maximum(along(aims, ahead), -SHAPING.hanging_tail)
    excess = envelope(np.maximum(along(aims_after, ahead) - room, 0), SHAPING.tail_ease * pose.stride)
    return turns + np.cross(aims_after, -about(excess, ahead))
