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
    tiny_bone: float = 0.01  # the length of a bone that only marks an end or groups others
    overlong_end: float = 0.3  # a last bone longer than this, and than `overlong_ratio` times its parent, is cut back
    overlong_ratio: float = 3.0  # no toe or tail tip is that long
    most_roll: float = 0.2  # sine of the mid-plane's lean, up to which the world's up is tried
    like_legs: float = 0.7  # ratio of lengths, and cosine of directions, of two pairs whose feet may span the ground
    up_snap: float = 0.3  # radians: an up this near to an axis is put on it
    lying_up_snap: float = 0.5  # the same for a rig that does not stand, whose up is known less well
    trunk_rise: float = 0.25  # of up, added to forward, so that an upright trunk counts as ahead of the hips
    longest_hip_bone: float = 0.25  # a bone further above the hips is the rig's root, and bears more than a tail
    shortest_tail: float = 0.04  # shorter branches behind the hips are muscles or markers
    tail_backward: float = 0.25  # cosine with backward, seen from the hips: low, as tails hang and stand up
    tail_aside_cost: float = 3.0  # a branch's distance from the mid-plane counts this much against its length
    handle_clearance: float = 0.02  # by which a root must be more than twice as far from the hips as the next bone
    face_bones: int = 20  # a fork with more bones below it bears a face rig, so it is the skull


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
    root, torso, neck, head, tail = _find_spine(tree, skin, central, ordered, forward, up)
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
            extent = max(float((points @ direction).max()), TUNING.tiny_bone * tree.size)
            tails[bone] = head + direction * (min(extent, tree.lengths[bone]) if reliable else extent)
        elif skin is not None and weighted[tree.parents[bone]] and tree.parents[bone] >= 0:
            tails[bone] = head + direction * min(tree.lengths[bone], TUNING.tiny_bone * tree.size)  # only marks an end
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


def _find_spine(
    tree: Tree, skin: Skin | None, central: Array, limbs: tuple[Limb, ...], forward: Array, up: Array
) -> tuple[int, tuple[int, ...], tuple[int, ...], int, tuple[int, ...]]:
    """Root, torso, neck, head and tail."""
    named_head = np.array([tree.named(bone, "head") for bone in range(len(central))])
    bulk = tree.inside @ (tree.gaps + TUNING.tiny_bone * tree.size) + tree.size * (tree.inside @ named_head)
    centres = tree.inside @ tree.tails / tree.inside.sum(axis=1)[:, None]
    legs = [limb for limb in limbs if limb.kind == "leg"]
    sockets = [int(tree.parents[limb.bones[0]]) for limb in limbs if tree.parents[limb.bones[0]] >= 0]
    root = tree.common_ancestor(sockets) if sockets else -1
    if root < 0:
        root = max(tree.roots, key=lambda bone: bulk[bone])
    hind = [limb.bones[0] for limb in legs if limb.row == legs[-1].row]
    hips = tree.heads[hind or [root]].mean(axis=0)

    def follow(bone: int, choices: list[int] | None = None) -> list[int]:
        line = [bone]
        while choices := [child for child in (choices or tree.children[line[-1]]) if central[child]]:
            line.append(max(choices, key=lambda child: bulk[child]))
            choices = None
        return line

    ahead = [
        child
        for child in tree.children[root]
        if central[child] and (centres[child] - hips) @ (forward + TUNING.trunk_rise * up) > 0
    ]
    # A trunk that leans back still bears the arms, which no tail does.
    arms = [limb.bones[0] for limb in limbs if limb.kind != "leg"]
    ahead = [child for child in tree.children[root] if central[child] and tree.inside[child, arms].any()] or ahead
    line = follow(root, ahead) if ahead else [root]
    rear = tree.path(root, int(tree.parents[hind[0]]))[1:] if hind and tree.parents[hind[0]] >= 0 else []
    rear = [bone for bone in rear if bone not in line and central[bone]]

    # The tail may leave the spine above the bone on which the limbs meet.
    above, near = [root], TUNING.longest_hip_bone * tree.size
    while tree.parents[above[-1]] >= 0 and tree.gaps[above[-1]] < near:
        above.append(int(tree.parents[above[-1]]))
    # Or it may start at the hips and hang from a root further away.
    further = [int(bone) for bone in np.flatnonzero(tree.inside[:, root]) if bone not in above]
    at_hips = np.linalg.norm(tree.heads - tree.heads[root], axis=1) < near
    behind = [
        child
        for bone in (*above, *further, *line[:2], *rear)
        for child in tree.children[bone]
        if bone not in further or (at_hips[child] and child not in further)
        if central[child]
        and child not in (*above, *line, *rear)
        and tree.reach[child] > TUNING.shortest_tail * tree.size
        if normalized(centres[child] - hips) @ forward < -TUNING.tail_backward
    ]
    aside = np.abs((tree.heads - hips) @ np.cross(up, forward))
    tail = (
        follow(max(behind, key=lambda child: tree.reach[child] - TUNING.tail_aside_cost * aside[child]))
        if behind
        else []
    )
    if tail and not tree.inside[root, tail[0]]:
        line = tree.path(int(tree.parents[tail[0]]), root)[:-1] + line
        root = line[0]

    shoulders = _last_of_torso(tree, central, line, limbs, hind)
    head = _find_head(tree, skin, central, line[shoulders + 1 :])
    neck = line[shoulders + 1 : line.index(head)] if head >= 0 else []
    torso = rear[::-1] + line[: shoulders + 1]
    if shoulders > 0 and hind:  # a handle that floats off the back carries the body but is no part of it
        away = np.linalg.norm(tree.heads[line[:2]] - hips, axis=1)
        if (
            away[0] > 2 * away[1] + TUNING.handle_clearance * tree.size
            and not rear
            and abs((tree.heads[root] - hips) @ up) > away[1]
        ):
            torso.remove(root)
    return root, tuple(torso), tuple(neck), head, tuple(tail)


def _last_of_torso(tree: Tree, central: Array, line: list[int], limbs: tuple[Limb, ...], hind: list[int]) -> int:
    """The place in `line`, the bones from root to nose, of the one that bears the shoulders."""
    fore = [limb.bones[0] for limb in limbs if limb.bones[0] not in hind and (limb.row == 0 or limb.kind != "leg")]
    carrying = max((place for place, bone in enumerate(line) if tree.inside[bone, fore + hind].any()), default=0)
    named = [place for place, bone in enumerate(line) if place > carrying and "neck" in tree.names[bone].lower()]
    if named:
        return named[0] - 1
    if not fore:
        return max(carrying, (len(line) - 1) * 3 // 5 - 1)
    shoulders, last = tree.heads[fore].mean(axis=0), carrying
    along = shoulders - tree.heads[hind or line[:1]].mean(axis=0)
    for place in range(carrying + 1, len(line) - 1):
        if tree.named(line[place], "head") or sum(not central[child] for child in tree.children[line[place]]) > 1:
            break
        quarter = 0.75 * tree.heads[line[place]] + 0.25 * tree.heads[line[place + 1]]
        if (quarter - shoulders) @ along >= 0:
            break
        last = place
    return last


def _find_head(tree: Tree, skin: Skin | None, central: Array, beyond: list[int]) -> int:
    """The skull among the bones from the shoulders to the nose, or -1."""
    if named := [bone for bone in beyond if tree.named(bone, "head")]:
        return named[0]
    if not beyond:
        return -1
    faces = [bone for bone in beyond if sum(not central[child] for child in tree.children[bone]) >= 2]
    if skin is not None and (weights := bone_weights(skin, len(central))[beyond]).any():
        heaviest = beyond[int(np.argmax(weights))]
        fork = tree.children[tree.parents[heaviest]]
        if tree.parents[heaviest] in faces and central[fork].sum() > 1:  # a snout, beside the jaw and ahead of the ears
            heaviest = int(tree.parents[heaviest])
        return faces[0] if faces and len(tree.below(faces[0])) > TUNING.face_bones else heaviest
    forks = faces or [bone for bone in beyond if len(tree.children[bone]) > 1]
    head = forks[0] if forks else beyond[-1]
    # A bone that only groups the face sits on the skull's own joint.
    return int(tree.parents[head]) if head != beyond[0] and tree.gaps[head] < TUNING.tiny_bone * tree.size else head
