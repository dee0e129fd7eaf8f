"""What a skeleton's bones are, found from its structure. Names only break ties."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from . import limbs as limb_finder
from .facing import facing_vote
from .limbs import Kind, Pair
from .model import Anatomy, Body, Limb, Skeleton, Skin
from .spine import TUNING as SPINE
from .spine import find_spine
from .symmetry import find_symmetry
from .tree import Tree
from .weights import bone_weights

_AXES = np.vstack([np.eye(3)[::-1], -np.eye(3)])


@dataclass(frozen=True)
class AnatomyTuning:
    """Lengths are in sizes (`Tree.size`), unless a comment says otherwise."""

    on_side: float = 0.99  # cosine between the mid-plane's normal and up, from which they give no forward
    forward_snap: float = 0.015  # radians: a forward this near to an axis was meant to be on it
    covering_skin: float = 0.6  # of the skeleton's height: a lower skin is a saddle or a pair of eyes, not the body
    least_height: float = 0.02  # for a snake, as lengths are divided by the height
    skull_aside: float = 0.05  # heights: a skull whose tail lies further to the side was aimed by an importer
    tail_miss: float = 0.3  # of the way to the child: where bones' tails mostly miss by more, they were guessed
    overlong_end: float = 0.3  # a last bone longer than this, and than `overlong_ratio` times its parent, is cut back
    overlong_ratio: float = 3.0  # no toe or tail tip is that long
    most_roll: float = 0.2  # sine of the mid-plane's tilt, up to which the world's up is tried
    like_legs: float = 0.7  # ratio of lengths, and cosine of directions, of two pairs whose feet may span the ground
    up_snap: float = 0.3  # radians: an up this near to an axis is put on it
    lying_up_snap: float = 0.5  # the same for a rig that does not stand, whose up is known less well


TUNING = AnatomyTuning()


def find_body(
    skeleton: Skeleton, skin: Skin | None = None, forward: Array | None = None, up: Array | None = None
) -> Body:
    """The body of a skeleton at rest. Its bones keep their order, parents and heads; guessed tails are mended.

    `forward` and `up` (3,) overrule the directions that the structure suggests.
    """
    skeleton = replace(skeleton, tails=_mended_tails(Tree(skeleton), skin))
    tree = Tree(skeleton)
    normal, offset, mirror = find_symmetry(tree)
    pairs = limb_finder.paired_chains(tree, mirror, skin)
    up = _find_up(tree, pairs, normal) if up is None else normalized(up)
    legs = limb_finder.standing(tree, pairs, up, normal)
    legs += limb_finder.raised_legs(tree, pairs, legs)
    kinds: list[tuple[Kind, Pair]] = [("leg", pair) for pair in legs]
    kinds += limb_finder.other_limbs(tree, pairs, legs, normal)
    central = ~((mirror != np.arange(len(mirror))) @ tree.inside)
    if forward is None:
        across = normal if abs(normal @ up) < TUNING.on_side else np.eye(3)[np.argmin(np.abs(up))]
        forward = _snapped(normalized(np.cross(across, up)), TUNING.forward_snap)
        forward = forward if facing_vote(tree, skin, central, legs, forward, up) >= 0 else -forward
    forward = normalized(forward - (forward @ up) * up)
    left = np.cross(up, forward)
    middle = float((tree.heads.mean(axis=0) + (offset - tree.heads.mean(axis=0) @ normal) * normal) @ left)
    axes, limbs = limb_finder.BodyAxes(up, left, middle), list[Limb]()
    for kind, pair in kinds:
        a, b = sorted(pair, key=lambda chain: -(tree.heads[chain] @ left).mean())
        one, other = (limb_finder.make_limb(tree, skin, kind, chain, axes) for chain in (a, b))
        limbs += [replace(one, side="left"), replace(other, side="right", swing=one.swing, foot=one.foot)]
    ordered = in_rows(tree, limbs, forward)
    root, torso, neck, head, tail = find_spine(tree, skin, central, ordered, forward, up)
    ground, height = stature(tree, skin, ordered, (root, *torso, *neck, head), up)
    anatomy = Anatomy(forward, up, root, torso, neck, head, tail, ordered, mirror, height, ground)
    return Body(with_chain_tails(skeleton, anatomy), anatomy, skin)


def in_rows(tree: Tree, limbs: Sequence[Limb], forward: Array) -> tuple[Limb, ...]:
    """Limbs numbered from the front and ordered by kind, row and side."""
    numbered = []
    for _, group in itertools.groupby(
        sorted(limbs, key=lambda limb: (limb.kind, limb.side, -(tree.heads[list(limb.bones)] @ forward).mean())),
        key=lambda limb: (limb.kind, limb.side),
    ):
        numbered += [replace(limb, row=row) for row, limb in enumerate(group)]
    return tuple(sorted(numbered, key=lambda limb: (limb.kind != "leg", limb.kind, limb.row, limb.side)))


def stature(
    tree: Tree, skin: Skin | None, limbs: Sequence[Limb], spine: Sequence[int], up: Array
) -> tuple[float, float]:
    """The ground's place along `up`, and the animal's height above it."""
    body = tree.inside[[bone for bone in spine if bone >= 0]].any(axis=0)
    heights = np.vstack([tree.heads[body], tree.tails[body]]) @ up
    if skin is not None:
        covers = np.ptp(skin.vertices @ up) > TUNING.covering_skin * np.ptp(heights)
        heights = skin.vertices @ up if covers else np.append(heights, skin.vertices @ up)
    ground = min((float(limb.tip @ up) for limb in limbs if limb.kind == "leg"), default=float(heights.min()))
    return ground, max(float(heights.max()) - ground, TUNING.least_height * tree.size)


def with_chain_tails(skeleton: Skeleton, anatomy: Anatomy) -> Skeleton:
    """Along the spine, the tail and the limbs, each bone ends where the next begins."""
    tails = skeleton.tails.copy()
    spine = (*anatomy.torso, *anatomy.neck, anatomy.head)
    for chain in (spine, anatomy.tail, *(limb.bones for limb in anatomy.limbs)):
        for bone, following in itertools.pairwise(chain):
            apart = np.linalg.norm(skeleton.heads[following] - skeleton.heads[bone])
            if following >= 0 and skeleton.parents[following] == bone and apart > 1e-4 * anatomy.height:
                tails[bone] = skeleton.heads[following]
    face = skeleton.heads[skeleton.parents == anatomy.head] if anatomy.head >= 0 else ()
    if (
        len(face) > 1
        and abs((tails[anatomy.head] - skeleton.heads[anatomy.head]) @ anatomy.left)
        > TUNING.skull_aside * anatomy.height
    ):
        tails[anatomy.head] = np.mean(face, axis=0)  # an importer has aimed it at an ear
    return replace(skeleton, tails=tails)


def _mended_tails(tree: Tree, skin: Skin | None) -> Array:
    """glTF and FBX store no tails, so an importer guesses them; the children and the skin know better."""
    tails = tree.tails.copy()
    only = [children[0] for children in tree.children if len(children) == 1 and tree.gaps[children[0]] > 0]
    misses = np.linalg.norm(tree.heads[only] - tree.tails[tree.parents[only]], axis=1) / tree.gaps[only]
    reliable = not only or np.median(misses) < TUNING.tail_miss
    weighted = bone_weights(skin, len(tails)) > 0 if skin else np.zeros(len(tails), bool)
    for bone, children in enumerate(tree.children):
        head, direction = tree.heads[bone], normalized(tree.tails[bone] - tree.heads[bone])
        if children:
            main = max(children, key=lambda child: tree.reach[child] + tree.gaps[child])
            if not reliable and tree.gaps[main] > 1e-4 * tree.size:
                tails[bone] = tree.heads[main]
        elif skin is not None and weighted[bone]:
            weights = np.sum(skin.weights * (skin.bones == bone), axis=1)
            points = skin.vertices[weights >= 0.5 * weights.max()] - head
            if not reliable:
                direction = normalized(points.mean(axis=0))
            extent = max(float((points @ direction).max()), SPINE.tiny_bone * tree.size)
            tails[bone] = head + direction * (min(extent, tree.lengths[bone]) if reliable else extent)
        elif skin is not None and weighted[tree.parents[bone]] and tree.parents[bone] >= 0:
            tails[bone] = head + direction * min(tree.lengths[bone], SPINE.tiny_bone * tree.size)  # only marks an end
        elif not reliable and tree.gaps[bone] > 0:
            tails[bone] = head + 0.5 * (head - tree.heads[tree.parents[bone]])
        elif tree.gaps[bone] > 0 and tree.lengths[bone] > max(
            TUNING.overlong_end * tree.size, TUNING.overlong_ratio * tree.gaps[bone]
        ):
            tails[bone] = head + direction * tree.gaps[bone]
    return tails


def _snapped(direction: Array, within: float) -> Array:
    nearest = _AXES[np.argmax(_AXES @ direction)]
    return nearest if np.linalg.norm(nearest - direction) < within else direction


def _find_up(tree: Tree, pairs: list[Pair], normal: Array) -> Array:
    """The world's up, unless the animal stands on more legs another way."""
    upright = _AXES[0]
    best = len(limb_finder.standing(tree, pairs, upright, normal)) if abs(normal @ upright) < TUNING.most_roll else 0
    if not pairs:
        return upright
    lengths = np.array([tree.chain_lengths(pair[0]).sum() for pair in pairs])
    tips = np.array([(tree.tails[a[-1]] + tree.tails[b[-1]]) / 2 for a, b in pairs])
    rises = np.array([(tree.heads[a[0]] + tree.heads[b[0]]) / 2 for a, b in pairs]) - tips
    guesses = [
        normalized(np.cross(normal, tips[a] - tips[b])) * sign
        for a, b in itertools.combinations(range(len(pairs)), 2)
        if min(lengths[a], lengths[b]) > TUNING.like_legs * max(lengths[a], lengths[b])
        and normalized(rises[a]) @ normalized(rises[b]) > TUNING.like_legs
        for sign in (1, -1)
    ]
    standing_up = best > 0
    if not standing_up:
        guesses += [normalized(rises[pair]) for pair in np.argsort(-(np.linalg.norm(rises, axis=1) ** 2) / lengths)]
    for guess in guesses:
        guess = normalized(guess - (guess @ normal) * normal)
        axis = _snapped(guess, TUNING.up_snap if standing_up else TUNING.lying_up_snap)
        guess = axis if abs(axis @ normal) < 1e-3 else guess
        if (count := len(limb_finder.standing(tree, pairs, guess, normal))) > best:
            upright, best = guess, count
    return upright
