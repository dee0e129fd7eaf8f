"""Legs, arms and wings: the long chains among the paired bones."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from .model import Limb, Skin
from .tree import Tree
from .weights import bone_weights

Chain = list[int]
Pair = tuple[Chain, Chain]
Kind = Literal["leg", "arm", "wing"]
_NO_LIMB = ("tail", "ear", "horn", "antler", "whisker", "antenna", "hair", "tusk", "rein", "stirrup")


@dataclass(frozen=True)
class LimbTuning:
    """Lengths are shares of the limb's own, unless a comment says otherwise. A size is `Tree.size`."""

    end_marker: float = 0.01  # sizes: without a skin, a shorter last bone only marks an end
    shortest: float = 0.1  # sizes: shorter chains are parts of the face
    long_branch: float = 0.6  # of the longest branch of a fork: such a branch may be a limb or a toe of its own
    stem: float = 0.3  # of that branch: a fork after a shorter stem is one of limbs, not of toes
    joined: float = 0.02  # of a bone: a child this near to its tail continues it
    joined_branch: float = 0.4  # of the longest branch: a child that continues the bone is preferred from here on
    folded_span: float = 0.45  # the least span by which a limb's drop is judged, so that a folded wing does not hang
    hanging: float = 0.35  # drop over span, seen from the side: low enough for a spider
    uneven_feet: float = 0.2  # of the lowest limb: a foot may end this much higher, as in a stride
    above_lowest_joints: float = 0.1  # a foot ends no higher than this above the lowest eighth of all joints
    shortest_leg: float = 0.5  # of the longest: shorter limbs near the ground are palps
    raised_trunk_slope: float = 0.6  # cosine between trunk and standing legs, at most: above it the animal is a biped
    raised_apart: float = 0.4  # standing legs: the least distance from hips to shoulders
    raised_parallel: float = 0.7  # cosine between raised and standing legs
    raised_height: float = 0.7  # standing legs: how far above the ground raised ones may end
    raised_length: float = 0.65  # standing legs: a dinosaur's arms are shorter
    upright: float = 0.9  # cosine between a person's trunk and legs
    upright_named: float = 0.6  # the same where the names say arm
    missing_leg: float = 0.4  # sizes: stands in for the leg's length where there is none
    sideways_span: float = 0.5  # a limb that reaches this far to the side is a spread wing or a sprawling leg
    biped_wing: float = 1.25  # leg lengths: a biped's longer forelimb is a wing
    wing: float = 0.9  # leg lengths: the same for a spread limb of any other animal
    arm: float = 0.3  # leg lengths: short enough for a tyrannosaur
    foot_height: float = 0.22  # of the leg's height: the foot starts at the first lower joint
    longest_foot: float = 0.4  # so that a sprawling leg's low shin is no foot
    girdle: float = 0.35  # the longest first bone that is a girdle if it starts near the spine
    sprawling_girdle: float = 0.28  # less where the long bones lead away from the spine too
    wing_girdle: float = 0.16  # and less again in a wing, whose upper arm is short
    girdle_inward: float = (
        0.65  # of its end's distance from the mid-plane: a bone that starts within it starts near the spine
    )
    girdle_sideways: float = 0.7  # of the bone: one that goes this far sideways is a collarbone or a hip
    shortest_long_bone: float = 0.1  # a shorter one at the top is a part of the girdle
    sole: float = 0.015  # the thickness of the layer of skin that counts as the sole
    rising_toe: float = 0.05  # a last bone that rises more touches the ground with its head
    flat_toe: float = 0.5  # sine of the slope below which a last bone lies on the ground
    toe_bearing: float = 0.15  # how far along such a bone the weight is borne


TUNING = LimbTuning()


@dataclass(frozen=True)
class BodyAxes:
    """The animal's `up` and `left` (3,), and where its mid-plane lies along `left`."""

    up: Array
    left: Array
    middle: float


def paired_chains(tree: Tree, mirror: Array, skin: Skin | None) -> list[Pair]:
    """Chains that leave the middle of the body, each with its opposite."""
    paired = mirror != np.arange(len(mirror))
    starts = [
        int(bone)
        for bone in np.flatnonzero(paired & ~(paired[tree.parents] & (tree.parents >= 0)))
        if bone < mirror[bone]
    ]
    chains = [chain for start in starts for chain in _chains_from(tree, start, paired)]
    # Exporters and mocap end chains with points that are no bones.
    markers = tree.lengths < TUNING.end_marker * tree.size if skin is None else bone_weights(skin, len(mirror)) == 0
    chains = [chain[:-1] if chain[1:] and markers[chain[-1]] and not markers[chain[-2]] else chain for chain in chains]
    return [
        (chain, [int(mirror[bone]) for bone in chain])
        for chain in chains
        if tree.chain_lengths(chain).sum() > TUNING.shortest * tree.size and not tree.named(chain[0], *_NO_LIMB)
    ]


def _chains_from(tree: Tree, start: int, paired: Array) -> list[Chain]:
    """One chain, or several where a short stem fans out into long branches, as a spider's legs do."""
    chain = [start]
    while children := [child for child in tree.children[chain[-1]] if paired[child]]:
        longest = max(children, key=lambda child: tree.reach[child] + tree.gaps[child])
        long = [child for child in children if tree.reach[child] > TUNING.long_branch * tree.reach[longest]]
        stem = tree.gaps[chain[1:]].sum() + tree.gaps[longest]
        if len(long) > 1 and stem < TUNING.stem * tree.reach[longest] and all(tree.children[child] for child in long):
            return [branch for child in long for branch in _chains_from(tree, child, paired)]
        gaps = np.linalg.norm(tree.heads[children] - tree.tails[chain[-1]], axis=1)
        joined = [
            child for child, gap in zip(children, gaps, strict=True) if gap < TUNING.joined * tree.lengths[chain[-1]]
        ]
        if len(joined) == 1 and tree.reach[joined[0]] > TUNING.joined_branch * tree.reach[longest]:
            longest = joined[0]
        elif len(long) > 2:  # toes or fingers
            break
        chain.append(longest)
    return [chain]


def standing(tree: Tree, pairs: list[Pair], up: Array, normal: Array) -> list[Pair]:
    """The pairs on which the animal would stand if `up` were up."""
    if not pairs:
        return []
    drops, lows, lengths = [], [], []
    for pair in pairs:
        lengths.append(tree.chain_lengths(pair[0]).sum())
        joints = [np.vstack([tree.heads[chain], tree.tails[chain[-1]]]) for chain in pair]
        flat = [points - np.outer(points @ normal, normal) for points in joints]
        span = np.mean([np.linalg.norm(points[-1] - points[np.argmax(points @ up)]) for points in flat])
        lows.append(min((points @ up).min() for points in joints))
        drops.append(
            np.mean([(points @ up).max() - points[-1] @ up for points in joints])
            / max(span, TUNING.folded_span * lengths[-1])
        )

    low, length = np.array(lows), np.array(lengths)
    hanging = np.array(drops) > TUNING.hanging
    if not hanging.any():
        return []
    lowest = np.argmin(np.where(hanging, low, np.inf))
    spine_low = np.sort(tree.heads @ up)[len(tree.heads) // 8]
    chosen = (
        hanging
        & (low < low[lowest] + TUNING.uneven_feet * length[lowest])
        & (low < spine_low + TUNING.above_lowest_joints * length)
    )
    chosen &= length > TUNING.shortest_leg * length[chosen].max(initial=0)
    return [pair for pair, stands in zip(pairs, chosen, strict=True) if stands]


def raised_legs(tree: Tree, pairs: list[Pair], legs: list[Pair]) -> list[Pair]:
    """A quadruped's other legs, where only one pair reaches the ground: they hang beside it, about as long."""
    if len(legs) != 1:
        return []

    def reach(pair: Pair) -> Array:
        return np.mean([tree.tails[chain[-1]] - tree.heads[chain[0]] for chain in pair], axis=0)

    def is_leg(pair: Pair) -> bool:
        trunk, ours, theirs = _top(tree, pair) - _top(tree, legs[0]), reach(pair), reach(legs[0])
        lengths = [tree.chain_lengths(each[0]).sum() for each in (pair, legs[0])]
        beside = (
            abs(normalized(trunk) @ normalized(theirs)) < TUNING.raised_trunk_slope
            and np.linalg.norm(trunk) > TUNING.raised_apart * lengths[1]
        )
        hangs = (
            normalized(ours) @ normalized(theirs) > TUNING.raised_parallel
            and (theirs - trunk - ours) @ normalized(theirs) < TUNING.raised_height * lengths[1]
        )
        return bool(
            beside and hangs and lengths[0] > TUNING.raised_length * lengths[1] and not _named(tree, pair, "wing")
        )

    return [pair for pair in pairs if pair not in legs and is_leg(pair)][:1]


def _top(tree: Tree, pair: Pair) -> Array:
    return (tree.heads[pair[0][0]] + tree.heads[pair[1][0]]) / 2


def _named(tree: Tree, pair: Pair, *words: str) -> bool:
    return any(tree.named(bone, *words) for bone in tree.below(pair[0][0]))


def _is_upright(tree: Tree, pair: Pair, legs: Pair) -> bool:
    """Whether the trunk up to `pair` goes on in the line of the legs, as a person's does and a bird's does not."""
    feet = np.mean([tree.heads[chain[-1]] for chain in legs], axis=0)
    in_line = normalized(_top(tree, pair) - _top(tree, legs)) @ normalized(_top(tree, legs) - feet)
    return bool(in_line > (TUNING.upright_named if _named(tree, pair, "arm", "hand") else TUNING.upright))


def other_limbs(tree: Tree, pairs: list[Pair], legs: list[Pair], normal: Array) -> list[tuple[Kind, Pair]]:
    """The wings or arms among the pairs that are no legs."""
    leg_length = max((tree.chain_lengths(pair[0]).sum() for pair in legs), default=TUNING.missing_leg * tree.size)
    found: list[tuple[Kind, Pair]] = []
    for pair in sorted(pairs, key=lambda pair: -tree.reach[pair[0][0]]):
        chain = pair[0]
        if pair in legs or len(chain) < 2:
            continue
        length = tree.chain_lengths(chain).sum()
        is_spread = abs((tree.tails[chain[-1]] - tree.heads[chain[0]]) @ normal) > TUNING.sideways_span * length
        long = length > (TUNING.biped_wing if len(legs) == 1 else TUNING.wing) * leg_length
        person = len(legs) == 1 and not found and _is_upright(tree, pair, legs[0]) and not _named(tree, pair, "feather")
        if any(tree.named(bone, "wing") for bone in chain) or (long and not person and (is_spread or len(legs) == 1)):
            found.append(("wing", pair))
        elif len(legs) < 2 and length > TUNING.arm * leg_length and not found:
            found.append(("arm", pair))
    return found


def make_limb(tree: Tree, skin: Skin | None, kind: Kind, chain: Chain, axes: BodyAxes) -> Limb:
    """Divide a chain into girdle, long bones and foot. Its row is left at 0."""
    up, left, middle = axes.up, axes.left, axes.middle
    tip = _sole(tree, skin, chain, up) if kind == "leg" else tree.tails[chain[-1]]
    joints = np.vstack([tree.heads[chain], tip])
    lengths = np.linalg.norm(np.diff(joints, axis=0), axis=1)
    total, outward = lengths.sum(), np.abs(joints @ left - middle)
    sprawls = outward[-1] - outward[0] > TUNING.sideways_span * total
    if kind == "leg":
        heights = joints @ up - (joints @ up).min()
        low = (heights < TUNING.foot_height * heights.max()) & (
            np.append(np.cumsum(lengths[::-1])[::-1], 0) < TUNING.longest_foot * total
        )
        foot = max(int(np.argmax(low)), min(2, len(chain)))
    else:
        foot = len(chain)
    girdle_share = TUNING.sprawling_girdle if sprawls and kind == "leg" else TUNING.girdle
    swing, girdle_share = 0, TUNING.wing_girdle if kind == "wing" else girdle_share
    while foot - swing > 2:
        sideways = outward[swing + 1] - outward[swing] > TUNING.girdle_sideways * lengths[swing] and not sprawls
        inner = swing == 0 and outward[0] < TUNING.girdle_inward * outward[1] and lengths[0] < girdle_share * total
        extra = kind == "leg" and swing == 0 and foot > 3  # no leg has four long bones
        if not (lengths[swing] < TUNING.shortest_long_bone * total or sideways or inner or extra):
            break
        swing += 1
    if kind == "arm":
        foot = min(foot, swing + 2)
    side: Literal["left", "right"] = "left" if (joints @ left).mean() > middle else "right"
    return Limb(kind, side, 0, tuple(chain), swing, foot, tip)


def _sole(tree: Tree, skin: Skin | None, chain: Chain, up: Array) -> Array:
    """The middle of the underside of a leg's last bone."""
    head, tail = tree.heads[chain[-1]], tree.tails[chain[-1]]
    length = tree.chain_lengths(chain).sum()
    if skin is not None:
        for bone in reversed(chain[-3:]):
            points = skin.vertices[np.sum(skin.weights * tree.inside[bone][skin.bones], axis=1) > 0.5]
            if len(points) >= 3:
                heights = points @ up
                centre = points[heights < heights.min() + TUNING.sole * length].mean(axis=0)
                return centre + (heights.min() - centre @ up) * up
    if (tail - head) @ up > TUNING.rising_toe * length:
        return head
    flat = (
        abs((tail - head) @ up) < TUNING.flat_toe * tree.lengths[chain[-1]]
    )  # a long flat toe bears weight near its base
    return head + (tail - head) * (min(1.0, TUNING.toe_bearing * length / tree.lengths[chain[-1]]) if flat else 1.0)
