"""Legs, arms and wings: the long chains among the paired bones."""

from typing import Literal

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from .model import Limb, Skin
from .structure import bone_weights
from .tree import Tree

Chain = list[int]
Pair = tuple[Chain, Chain]
Kind = Literal["leg", "arm", "wing"]
_NO_LIMB = ("tail", "ear", "horn", "antler", "whisker", "antenna", "hair", "tusk", "rein", "stirrup")


def paired_chains(tree: Tree, mirror: Array, skin: Skin | None) -> list[tuple[Chain, Chain]]:
    """Chains that leave the middle of the body, each with its opposite."""
    paired = mirror != np.arange(len(mirror))
    starts = [
        int(bone)
        for bone in np.flatnonzero(paired & ~(paired[tree.parents] & (tree.parents >= 0)))
        if bone < mirror[bone]
    ]
    chains = [chain for start in starts for chain in _chains_from(tree, start, paired)]
    # Exporters and mocap end chains with points that are no bones.
    markers = tree.lengths < 0.01 * tree.size if skin is None else bone_weights(skin, len(mirror)) == 0
    chains = [chain[:-1] if chain[1:] and markers[chain[-1]] and not markers[chain[-2]] else chain for chain in chains]
    return [
        (chain, [int(mirror[bone]) for bone in chain])
        for chain in chains
        if tree.chain_lengths(chain).sum() > 0.1 * tree.size and not tree.named(chain[0], *_NO_LIMB)
    ]


def _chains_from(tree: Tree, start: int, paired: Array) -> list[Chain]:
    """One chain, or several where a short stem fans out into long branches, as a spider's legs do."""
    chain = [start]
    while children := [child for child in tree.children[chain[-1]] if paired[child]]:
        longest = max(children, key=lambda child: tree.reach[child] + tree.gaps[child])
        long = [child for child in children if tree.reach[child] > 0.6 * tree.reach[longest]]
        stem = tree.gaps[chain[1:]].sum() + tree.gaps[longest]
        if len(long) > 1 and stem < 0.3 * tree.reach[longest] and all(tree.children[child] for child in long):
            return [branch for child in long for branch in _chains_from(tree, child, paired)]
        gaps = np.linalg.norm(tree.heads[children] - tree.tails[chain[-1]], axis=1)
        joined = [child for child, gap in zip(children, gaps, strict=True) if gap < 0.02 * tree.lengths[chain[-1]]]
        if len(joined) == 1 and tree.reach[joined[0]] > 0.4 * tree.reach[longest]:
            longest = joined[0]
        elif len(long) > 2:  # toes or fingers
            break
        chain.append(longest)
    return [chain]


def standing(tree: Tree, pairs: list[tuple[Chain, Chain]], up: Array, normal: Array) -> list[tuple[Chain, Chain]]:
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
            np.mean([(points @ up).max() - points[-1] @ up for points in joints]) / max(span, 0.45 * lengths[-1])
        )

    low, length = np.array(lows), np.array(lengths)
    hanging = np.array(drops) > 0.35
    if not hanging.any():
        return []
    lowest = np.argmin(np.where(hanging, low, np.inf))
    spine_low = np.sort(tree.heads @ up)[len(tree.heads) // 8]
    chosen = hanging & (low < low[lowest] + 0.2 * length[lowest]) & (low < spine_low + 0.1 * length)
    chosen &= length > 0.5 * length[chosen].max(initial=0)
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
        beside = abs(normalized(trunk) @ normalized(theirs)) < 0.6 and np.linalg.norm(trunk) > 0.4 * lengths[1]
        hangs = (
            normalized(ours) @ normalized(theirs) > 0.7
            and (theirs - trunk - ours) @ normalized(theirs) < 0.7 * lengths[1]
        )
        return bool(beside and hangs and lengths[0] > 0.65 * lengths[1] and not _named(tree, pair, "wing"))

    return [pair for pair in pairs if pair not in legs and is_leg(pair)][:1]


def _top(tree: Tree, pair: Pair) -> Array:
    return (tree.heads[pair[0][0]] + tree.heads[pair[1][0]]) / 2


def _named(tree: Tree, pair: Pair, *words: str) -> bool:
    return any(tree.named(bone, *words) for bone in tree.below(pair[0][0]))


def _is_upright(tree: Tree, pair: Pair, legs: Pair) -> bool:
    """Whether the trunk up to `pair` goes on in the line of the legs, as a person's does and a bird's does not."""
    feet = np.mean([tree.heads[chain[-1]] for chain in legs], axis=0)
    in_line = normalized(_top(tree, pair) - _top(tree, legs)) @ normalized(_top(tree, legs) - feet)
    return bool(in_line > (0.6 if _named(tree, pair, "arm", "hand") else 0.9))


def other_limbs(
    tree: Tree, pairs: list[tuple[Chain, Chain]], legs: list[tuple[Chain, Chain]], normal: Array
) -> list[tuple[Kind, tuple[Chain, Chain]]]:
    """The wings or arms among the pairs that are no legs."""
    leg_length = max((tree.chain_lengths(pair[0]).sum() for pair in legs), default=0.4 * tree.size)
    found: list[tuple[Kind, tuple[Chain, Chain]]] = []
    for pair in sorted(pairs, key=lambda pair: -tree.reach[pair[0][0]]):
        chain = pair[0]
        if pair in legs or len(chain) < 2:
            continue
        length = tree.chain_lengths(chain).sum()
        is_spread = abs((tree.tails[chain[-1]] - tree.heads[chain[0]]) @ normal) > 0.5 * length
        long = length > (1.25 if len(legs) == 1 else 0.9) * leg_length
        person = len(legs) == 1 and not found and _is_upright(tree, pair, legs[0]) and not _named(tree, pair, "feather")
        if any(tree.named(bone, "wing") for bone in chain) or (long and not person and (is_spread or len(legs) == 1)):
            found.append(("wing", pair))
        elif len(legs) < 2 and length > 0.3 * leg_length and not found:
            found.append(("arm", pair))
    return found


def make_limb(
    tree: Tree, skin: Skin | None, kind: Kind, chain: Chain, up: Array, left: Array, middle: float, row: int = 0
) -> Limb:
    """Divide a chain into girdle, long bones and foot. `middle` is where the body's mid-plane lies along `left`."""
    tip = _sole(tree, skin, chain, up) if kind == "leg" else tree.tails[chain[-1]]
    joints = np.vstack([tree.heads[chain], tip])
    lengths = np.linalg.norm(np.diff(joints, axis=0), axis=1)
    total, outward = lengths.sum(), np.abs(joints @ left - middle)
    sprawls = outward[-1] - outward[0] > 0.5 * total
    if kind == "leg":
        heights = joints @ up - (joints @ up).min()
        low = (heights < 0.22 * heights.max()) & (np.append(np.cumsum(lengths[::-1])[::-1], 0) < 0.4 * total)
        foot = max(int(np.argmax(low)), min(2, len(chain)))
    else:
        foot = len(chain)
    swing, girdle_share = 0, 0.16 if kind == "wing" else 0.28 if sprawls and kind == "leg" else 0.35
    while foot - swing > 2:
        sideways = outward[swing + 1] - outward[swing] > 0.7 * lengths[swing] and not sprawls
        inner = swing == 0 and outward[0] < 0.65 * outward[1] and lengths[0] < girdle_share * total
        if not (lengths[swing] < 0.1 * total or sideways or inner or (kind == "leg" and foot - swing > 3 > swing + 2)):
            break
        swing += 1
    if kind == "arm":
        foot = min(foot, swing + 2)
    side: Literal["left", "right"] = "left" if (joints @ left).mean() > middle else "right"
    return Limb(kind, side, row, tuple(chain), swing, foot, tip)


def _sole(tree: Tree, skin: Skin | None, chain: Chain, up: Array) -> Array:
    """The middle of the underside of a leg's last bone."""
    head, tail = tree.heads[chain[-1]], tree.tails[chain[-1]]
    length = tree.chain_lengths(chain).sum()
    if skin is not None:
        for bone in reversed(chain[-3:]):
            points = skin.vertices[np.sum(skin.weights * tree.inside[bone][skin.bones], axis=1) > 0.5]
            if len(points) >= 3:
                heights = points @ up
                centre = points[heights < heights.min() + 0.015 * length].mean(axis=0)
                return centre + (heights.min() - centre @ up) * up
    if (tail - head) @ up > 0.05 * length:
        return head
    flat = abs((tail - head) @ up) < 0.5 * tree.lengths[chain[-1]]  # a long flat toe bears weight near its base
    return head + (tail - head) * (min(1.0, 0.15 * length / tree.lengths[chain[-1]]) if flat else 1.0)
