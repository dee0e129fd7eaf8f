"""From a rig's bones, parented for control, to a skeleton that is parented as the animal is."""

from collections.abc import Container
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from .joining import attach_branches, attach_feet
from .model import Skeleton, Skin
from .strays import doubles, far_bones
from .tree import Tree, parents_first
from .weights import bone_weights


@dataclass(frozen=True)
class StructureTuning:
    """A size is `Tree.size`. A share is of all bones."""

    sparse_skin: float = 0.25  # share: a skin on fewer bones may be a saddle or a pair of eyes
    small_skin: float = 0.5  # sizes: it is, if it is also smaller than this
    sampled_vertices: int = 2000  # enough to tell a bone's distance from the skin
    clear_of_skin: float = 0.1  # of the skin's longest side: a bone further from every vertex is not inside the animal
    same_bone: float = 0.01  # bone lengths between heads plus radians between directions, of a bone and its copy
    shortest_reversed: float = 0.1  # sizes: a shorter chain that ends on a joint is a part of the face
    free_start: float = 0.3  # of a reversed chain's span: its start is this far from every other joint


TUNING = StructureTuning()


def extract_skeleton(
    bones: Skeleton, deforming: Array, skin: Skin | None, fixed: Container[str] = ()
) -> tuple[Skeleton, Skin | None]:
    """The skeleton among a rig's `bones`, of which `deforming` (B,) move the mesh, and `skin` bound to it.

    Twist segments join their bone, chains that were built from the tip inward are turned round, and feet and other
    branches that hang from a control, or from nothing, go to the bone from which they grow. Bones named in
    `fixed` are connected or locked in place.
    """
    tree = Tree(bones)
    weighted = bone_weights(skin, len(deforming)) > 0 if skin else np.zeros(len(deforming), bool)
    far = far_bones(tree, skin, weighted)
    kept = deforming & ~far
    tree.size = (
        Tree(_select(bones, None, kept, kept)[0]).size if (kept != deforming).any() and kept.any() else tree.size
    )
    kept &= ~_outside_skin(tree, skin, far)
    kept &= ~doubles(tree, kept, weighted)
    if not kept.any():
        kept = deforming
    tails, whole = _join_segments(tree, kept)
    kept = kept & (whole == np.arange(len(kept)))
    parents, carriers = _deforming_parents(tree, kept, whole)
    skeleton, skin = _select(replace(bones, parents=parents, tails=tails), skin, kept, carriers)
    for mend in (_turn_chains_round, attach_feet, partial(attach_branches, fixed=fixed)):
        skeleton = mend(Tree(skeleton), skin)
        everything = np.arange(len(skeleton.names))
        skeleton, skin = _select(skeleton, skin, everything >= 0, everything)
    return skeleton, skin


def _select(skeleton: Skeleton, skin: Skin | None, kept: Array, carriers: Array) -> tuple[Skeleton, Skin | None]:
    order = parents_first(skeleton.parents)
    order = order[kept[order]]
    place = np.full(len(kept) + 1, -1)
    place[order] = np.arange(len(order))
    names = tuple(skeleton.names[bone] for bone in order)
    chosen = Skeleton(names, place[skeleton.parents[order]], skeleton.heads[order], skeleton.tails[order])
    return chosen, skin and replace(skin, bones=np.maximum(place[carriers[skin.bones]], 0))


def _outside_skin(tree: Tree, skin: Skin | None, far: Array) -> Array:
    """Bones that move no vertex and float clear of the mesh: pole targets that an exporter marked as deforming."""
    if skin is None:
        return np.zeros(len(tree.names), bool)
    weighted = bone_weights(skin, len(tree.names)) > 0
    if (
        weighted.sum() < TUNING.sparse_skin * len(weighted)
        and np.ptp(skin.vertices, axis=0).max() < TUNING.small_skin * tree.size
    ):
        return np.zeros(len(tree.names), bool)  # a saddle or a pair of eyes, not the body
    idle = np.flatnonzero(~(tree.inside @ weighted) & ~(weighted @ tree.inside))
    sample = skin.vertices[:: max(1, len(skin.vertices) // TUNING.sampled_vertices)]
    unweighted = np.flatnonzero(~(tree.inside @ weighted))
    distances = np.linalg.norm(tree.heads[unweighted, None] - sample, axis=2).min(axis=1, initial=np.inf)
    outside = np.zeros(len(tree.names), bool)
    outside[unweighted] = distances > TUNING.clear_of_skin * np.ptp(sample, axis=0).max()
    outside[idle] |= (tree.parents[idle] < 0) | far[tree.parents[idle]]  # a far root holds nothing to the body
    return outside @ tree.inside


def _join_segments(tree: Tree, kept: Array) -> tuple[Array, Array]:
    """Tails, and for each bone the one that it is a part of: deforming bones in line that cut up one other bone."""
    tails, whole = tree.tails.copy(), np.arange(len(kept))
    directions = normalized(tree.tails - tree.heads)
    for first in np.flatnonzero(kept):
        if whole[first] != first:
            continue
        near = 1e-3 * tree.lengths[first]
        spans = tree.tails[~kept & (np.linalg.norm(tree.heads - tree.heads[first], axis=1) < near)]
        line = [first]
        while len(spans) and (
            following := [
                child
                for child in tree.children[line[-1]]
                if kept[child]
                and np.linalg.norm(tree.heads[child] - tree.tails[line[-1]]) < near
                and directions[child] @ directions[first] > 1 - 1e-6
                and abs(tree.lengths[child] - tree.lengths[first]) < near
            ]
        ):
            line.append(following[0])
            if np.linalg.norm(spans - tree.tails[line[-1]], axis=1).min() < near:
                whole[line], tails[first] = first, tree.tails[line[-1]]
                break
        # An export loses the bone that was cut up, but Rigify's names for the halves remain.
        for half in tree.children[first] if tree.names[first].startswith("DEF-") else ():
            if tree.names[half] == tree.names[first] + ".001" and len(tree.children[half]) == 1:
                end = tree.heads[tree.children[half][0]]
                if np.linalg.norm((tree.heads[first] + end) / 2 - tree.heads[half]) < 1e-3 * tree.gaps[half]:
                    whole[half], tails[first] = first, end
    return tails, whole


def _deforming_parents(tree: Tree, kept: Array, whole: Array) -> tuple[Array, Array]:
    """Each kept bone's parent among the kept, and the kept bone that carries each bone.

    A mechanism bone that lies exactly on a deforming one stands for it.
    """
    directions, candidates = normalized(tree.tails - tree.heads), np.flatnonzero(kept)
    stands_for = np.where(kept[whole], whole, -1)
    for bone in np.flatnonzero(stands_for < 0):
        apart = np.linalg.norm(tree.heads[candidates] - tree.heads[bone], axis=1) / max(tree.lengths[bone], 1e-12)
        apart += np.linalg.norm(directions[candidates] - directions[bone], axis=1)
        if apart.min() < TUNING.same_bone:
            stands_for[bone] = candidates[np.argmin(apart)]
    parents, carriers = np.full(len(kept), -1), stands_for.copy()

    def hangs_from(bone: int, ancestor: int) -> bool:
        while bone >= 0 and bone != ancestor:
            bone = parents[bone]
        return bone >= 0

    direct = kept & (tree.parents >= 0) & kept[whole[tree.parents]]
    parents[direct] = whole[tree.parents[direct]]
    for bone in np.flatnonzero(kept & ~direct):
        above = stands_for[np.flatnonzero(tree.inside[:, bone])[::-1]]
        parents[bone] = next((other for other in above if other >= 0 and not hangs_from(other, bone)), -1)
    for bone, parent in enumerate(tree.parents):
        if carriers[bone] < 0 and parent >= 0:
            carriers[bone] = carriers[parent]
    return parents, carriers


def _turn_chains_round(tree: Tree, _: Skin | None) -> Skeleton:
    """A chain that starts in the air and ends on the head of another bone, as many tails do, hangs from that bone."""
    parents, heads, tails = tree.parents.copy(), tree.heads.copy(), tree.tails.copy()

    def continues(bone: int, parent: int) -> bool:
        return parent >= 0 and bool(np.linalg.norm(tree.heads[bone] - tree.tails[parent]) < 1e-3 * tree.lengths[parent])

    for start in range(len(parents)):
        if continues(start, tree.parents[start]):
            continue
        chain = [start]
        while following := [child for child in tree.children[chain[-1]] if continues(child, chain[-1])]:
            chain.append(following[0])
        span = np.linalg.norm(tree.tails[chain[-1]] - tree.heads[start])
        if len(chain) < 2 or span < TUNING.shortest_reversed * tree.size:
            continue
        others = np.flatnonzero(~tree.inside[start])
        touching = others[np.linalg.norm(tree.heads[others] - tree.tails[chain[-1]], axis=1) < 1e-3 * span]
        larger = [bone for bone in touching if tree.inside[bone].sum() > 2 * tree.inside[start].sum()]
        if larger and np.linalg.norm(tree.heads[others] - tree.heads[start], axis=1).min() > TUNING.free_start * span:
            parents[chain] = [*chain[1:], larger[0]]
            heads[chain], tails[chain] = tree.tails[chain], tree.heads[chain]
    return Skeleton(tree.names, parents, heads, tails)
