"""Branches that hang from a rig's root, or from nothing, are given to the bone from which they grow."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from .model import Skeleton, Skin
from .symmetry import find_symmetry
from .tree import Tree
from .weights import owners, shared_edges


@dataclass(frozen=True)
class JoiningTuning:
    """A size is `Tree.size`. A share is of all bones."""

    on_tail: float = 0.05  # of a bone: a head this near to its tail continues it
    largest_foot: float = 0.3  # share: a larger branch is no foot
    root_share: float = 0.6  # a bone that bears this share is a root, from which IK feet hang
    longest_foot: float = 0.25  # sizes: a longer branch without a parent is a whole limb
    nearer_parent: float = 0.6  # of the way to a shin: a branch that is this near to its parent stays there
    shin_aim: float = 0.95  # cosine between a shin and the way to its foot
    longest_shin: float = 3.5  # lengths of the bone before it: the importer's guess at a shin's own length is no use
    on_plane: float = 0.25  # of a limb's distance from the mid-plane: a single bone within it is no part of the limb
    clear_of_parent: float = 0.05  # sizes: a branch that starts nearer to its parent grows from it
    body_handle: float = 0.25  # sizes: a handle below the root and this near to the hips is the control of the body
    same_joint: float = 2e-3  # sizes between two heads that were meant to be in one place
    much_nearer: float = 0.5  # a branch leaves its parent, and a limb the trunk, only for a bone this much nearer


TUNING = JoiningTuning()


def attach_feet(tree: Tree, skin: Skin | None) -> Skeleton:
    """Give a small branch that hangs from the root, or from nothing, to the loose end of a limb that leads to it."""
    parents, count = tree.parents.copy(), len(tree.names)
    share = tree.inside.sum(axis=1) / count
    is_root = (share >= TUNING.root_share) | _handles(tree, _skinless(tree, skin))
    on_tail = _on_tail(tree, np.arange(count), tree.parents)
    ends = [bone for bone in np.flatnonzero(tree.depth >= 1) if not on_tail[tree.children[bone]].any()]
    shared = shared_edges(skin, count) if skin else np.zeros((count, count))
    offers = {}
    for foot, parent in enumerate(tree.parents):
        free = is_root[parent] and not on_tail[foot] if parent >= 0 else _is_short(tree, foot)
        if free and share[foot] <= TUNING.largest_foot:
            offers[foot] = _shins_for(tree, foot, ends, shared[tree.inside[foot]].sum(axis=0) * ~tree.inside[foot])
    if any(offers.values()):
        normal, offset, mirror = find_symmetry(tree)
        aside = np.abs(tree.heads @ normal - offset)

        def is_axial(bone: int, paired: int) -> bool:
            return mirror[bone] == bone and mirror[paired] != paired and aside[bone] < TUNING.on_plane * aside[paired]

        for foot, shins in offers.items():
            shins = [shin for shin in shins if not (is_axial(foot, shin) or is_axial(shin, foot))]
            if shins and not _would_loop(parents, foot, shins[0]):
                parents[foot] = shins[0]
    return Skeleton(tree.names, parents, tree.heads, tree.tails)


def _shins_for(tree: Tree, foot: int, ends: list[int], neighbours: Array) -> list[int]:
    """Those of `ends` that lead to `foot`, the likeliest first. `neighbours` (B,) counts the edges to its skin."""
    parent, offers = tree.parents[foot], []
    on_parent = parent >= 0 and neighbours[parent] > neighbours.sum() / 2
    for shin in ends:
        sibling = parent >= 0 and tree.inside[parent, shin] and tree.depth[shin] < tree.depth[parent] + 2
        if sibling or tree.inside[foot, shin] or tree.inside[shin, foot]:
            continue
        way = tree.heads[foot] - tree.heads[shin]
        distance = float(np.linalg.norm(way))
        near_parent = parent >= 0 and tree.gaps[foot] < TUNING.nearer_parent * distance
        if near_parent or tree.reach[foot] > tree.gaps[shin] + distance:
            continue
        miss = float(np.linalg.norm(tree.heads[foot] - tree.tails[shin]))
        aim = float(normalized(way) @ normalized(tree.tails[shin] - tree.heads[shin]))
        aimed = aim > TUNING.shin_aim and distance < TUNING.longest_shin * tree.gaps[shin] and not on_parent
        joined = neighbours[shin] > neighbours.sum() / 2
        if miss < TUNING.on_tail * tree.lengths[shin] or (not tree.children[shin] and (joined or aimed)):
            offers.append((not joined, miss, shin))
    return [shin for *_, shin in sorted(offers)]


def attach_branches(tree: Tree, skin: Skin | None, fixed: Container[str] = ()) -> Skeleton:
    """Make one tree that grows from the trunk, the nearest branch first.

    A neck or a tail joins a bone in the middle. Two opposite limbs join one such bone, or each the end of a girdle.
    The bones named in `fixed` cannot move off their parents, and so could follow no other.
    """
    free = np.array([name not in fixed for name in tree.names])
    skinless, parents = _skinless(tree, skin), tree.parents.copy()
    if len(tree.roots) == 1 and not _misplaced(tree, skinless, ~skinless, free):
        return Skeleton(tree.names, parents, tree.heads, tree.tails)
    mirror = find_symmetry(tree)[2]
    central = mirror == np.arange(len(mirror))
    parents[_misplaced(tree, skinless, central & ~skinless, free)] = -1
    forest = _with_parents(tree, parents)
    middle = _amid_limbs(forest, central)
    trunk = _trunk(forest, middle, central, skinless)
    parents[trunk] = tree.parents[trunk]  # it stays on the rig's root
    growth = _Growth(_with_parents(tree, parents), mirror, skinless, trunk, middle)
    while growth.waiting:
        branches, hosts = growth.join_nearest()
        parents[branches] = hosts
    return Skeleton(tree.names, parents, tree.heads, tree.tails)


class _Growth:
    """The tree so far. Its `attached` (B,) bones may bear more branches, whose roots are `waiting`."""

    def __init__(self, forest: Tree, mirror: Array, skinless: Array, trunk: int, middle: Array) -> None:
        self.forest, self.mirror, self.skinless, self.middle = forest, mirror, skinless, middle
        self.central = mirror == np.arange(len(mirror))
        self.pelvis = np.argmax(forest.inside[:, _spine_bone_at(forest, middle, self.central, skinless)] & ~skinless)
        self.ends = _ends(forest, self.central)
        self.spine_ends = {
            bone for bone in np.flatnonzero(self.central) if not self.central[forest.children[bone]].any()
        }
        main = int(np.argmax(forest.inside[:, trunk]))
        self.attached = forest.inside[main] & ~skinless
        self.attached[trunk] |= not self.attached.any()
        self.waiting = [root for root in forest.roots if root != main]

    def join_nearest(self) -> tuple[list[int], list[int]]:
        """Join one branch, or two opposite ones. Returns their roots and their new parents."""
        groups = [[root, *{int(self.mirror[root])}.intersection(self.waiting) - {root}] for root in self.waiting]
        _, hosts, branches = min((*self._offer(group), group) for group in groups if group[0] <= group[-1])
        if len(branches) == 1 and hosts[0] in self.spine_ends and _leads_to(self.forest, hosts[0], branches[0]):
            self.ends[hosts[0]] = self.forest.heads[branches[0]]
            self.spine_ends.remove(hosts[0])
        self.attached |= self.forest.inside[branches].any(axis=0) & ~self.skinless
        self.waiting = [root for root in self.waiting if root not in branches]
        return branches, hosts

    def _offer(self, branches: list[int]) -> tuple[float, list[int]]:
        """How far the branches are from the attached bones that suit them, and those bones."""
        forest, mirror, starts = self.forest, self.mirror, self.forest.heads[branches]
        distances = np.where(self.attached, [_distances(forest, self.ends, start) for start in starts], np.inf)
        nearest = distances.argmin(axis=1)
        if len(branches) == 1:  # a loose toe is single too, but much nearer to its leg than that is to the mid-plane
            aside = np.linalg.norm(forest.heads[nearest[0]] - forest.heads[mirror[nearest[0]]]) / 2
            suits = distances.min() < TUNING.much_nearer * aside
        else:
            continues = _is_short(forest, branches[0]) or _on_tail(forest, np.array(branches), nearest).all()
            suits = continues and mirror[nearest[0]] == nearest[1] != nearest[0]
        if suits or not (self.attached & self.central).any():
            return float(distances.min(axis=1).mean()), nearest.tolist()
        socket = starts.mean(axis=0)
        costs = _distances(forest, self.ends, socket)
        if len(branches) == 2:  # a thigh may be as near to the tail's first bone as to the pelvis
            beyond = ((forest.heads + self.ends) / 2 - socket) @ (socket - self.middle) > 0
            beyond[self.pelvis] = False  # the pelvis itself may start well behind
            costs = np.where(beyond, costs / TUNING.much_nearer + TUNING.clear_of_parent * forest.size, costs)
        host = int(np.where(self.attached & self.central, costs, np.inf).argmin())
        return float(distances[:, host].mean()), [host] * len(branches)


def _with_parents(tree: Tree, parents: Array) -> Tree:
    return Tree(Skeleton(tree.names, parents, tree.heads, tree.tails))


def _misplaced(tree: Tree, skinless: Array, hosts: Array, free: Array) -> list[int]:
    """The `free` (B,) children of the rig's topmost bones that start nearer to `hosts` (B,) than to their parent.

    A parent that may be a part of the body keeps them unless the difference is plain. A handle does not.
    """
    handles, forks = _handles(tree, skinless), np.array([len(children) > 1 for children in tree.children])
    topmost = handles | (forks.astype(int) @ tree.inside == forks)  # down to the first fork
    found, ends = [], _ends(tree)
    for bone in np.flatnonzero(topmost[tree.parents] & (tree.parents >= 0) & ~handles & free):
        parent, distances = tree.parents[bone], _distances(tree, ends, tree.heads[bone])
        others = np.where(hosts & ~tree.inside[bone] & ~tree.inside[:, bone], distances, np.inf)
        host, own = others.argmin(), distances[parent]
        if not handles[parent]:
            leaves = own > TUNING.clear_of_parent * tree.size and others[host] < TUNING.much_nearer * own
        elif tree.depth[parent] and tree.parents[host] == parent and tree.gaps[host] < TUNING.body_handle * tree.size:
            leaves = False  # hips, thighs and tail move as one with the body's handle, and then only that needs keys
        else:  # a root's length means nothing, and it may sit on the very joint of the hips
            leaves = others[host] < tree.gaps[bone] + TUNING.same_joint * tree.size
        found += [int(bone)] if leaves else []
    return found


def _amid_limbs(forest: Tree, central: Array) -> Array:
    """The point (3,) between hips and shoulders. Ears and loose feet are short, and so count little."""
    sockets = np.flatnonzero(~central & (central[forest.parents] | (forest.parents < 0)))
    if not len(sockets):
        return forest.heads[max(forest.roots, key=lambda root: forest.inside[root].sum())]
    return np.average(forest.heads[sockets], axis=0, weights=forest.reach[sockets] ** 2 + 1e-18)


def _spine_bone_at(forest: Tree, point: Array, central: Array, skinless: Array) -> int:
    return int(np.lexsort((_distances(forest, _ends(forest, central), point), skinless, ~central))[0])


def _trunk(forest: Tree, middle: Array, central: Array, skinless: Array) -> int:
    """The root of the branch that passes nearest to `middle` (3,). A head or a tail may have more bones."""
    start = int(np.argmax(forest.inside[:, _spine_bone_at(forest, middle, central, skinless)]))
    # A spine may run both ways from one joint.
    apart = np.linalg.norm(forest.heads - forest.heads[start], axis=1)
    halves = [root for root in forest.roots if central[root] and apart[root] < TUNING.same_joint * forest.size]
    return max([start, *halves], key=lambda root: (forest.inside[root] & ~central).sum())


def _skinless(tree: Tree, skin: Skin | None) -> Array:
    """(B,) bones at the top of the rig that have no skin of their own, and hang from none that has."""
    skinned = np.zeros(len(tree.names), bool)
    skinned[owners(skin) if skin else []] = True
    # A saddle says nothing about the bones of the body.
    return ~(skinned @ tree.inside) & (2 * skinned.sum() >= len(skinned))


def _handles(tree: Tree, skinless: Array) -> Array:
    """(B,) those of the `skinless` that gather branches or stand alone. The others may begin a limb or a tail."""
    gathers = skinless & np.array([len(children) != 1 for children in tree.children])
    return skinless & (tree.inside @ gathers)


def _ends(tree: Tree, central: Array | None = None) -> Array:
    """(B, 3) tails; but where a chain goes on, its next joint, as importers only guess at tails.

    The spine goes on past its limbs, if it is known which bones are `central` (B,).
    """
    ends = tree.tails.copy()
    for bone, children in enumerate(tree.children):
        onward = [child for child in children if central is None or central[child] == central[bone]]
        if len(onward) == 1 and _leads_to(tree, bone, onward[0]):
            ends[bone] = tree.heads[onward[0]]
    return ends


def _leads_to(tree: Tree, bone: int, other: int) -> bool:
    """Whether `other` may be the next joint. A tail that starts at the head of a long trunk is not."""
    return bool(np.linalg.norm(tree.heads[other] - tree.heads[bone]) > tree.lengths[bone] / 2)


def _distances(tree: Tree, ends: Array, point: Array) -> Array:
    """(B,) from `point` (3,) to each bone, which runs from its head to its one of `ends` (B, 3).

    Two bones are equally near to their joint. What starts on it goes to the first, and what lies beyond to the second.
    """
    way, along = point - tree.heads, ends - tree.heads
    lengths = np.linalg.norm(along, axis=1)
    amount = np.clip(np.sum(way * along, axis=1) / np.maximum(lengths**2, 1e-18), 0, 1)
    distances = np.linalg.norm(way - amount[:, None] * along, axis=1)
    return distances + 1e-4 * tree.size * np.where(distances < TUNING.same_joint * tree.size, 1 - amount, amount)


def _on_tail(tree: Tree, bones: Array, others: Array) -> Array:
    return np.linalg.norm(tree.heads[bones] - tree.tails[others], axis=1) < TUNING.on_tail * tree.lengths[others]


def _is_short(tree: Tree, bone: int) -> bool:
    return bool(tree.reach[bone] <= TUNING.longest_foot * tree.size)


def _would_loop(parents: Array, bone: int, parent: int) -> bool:
    while parent >= 0 and parent != bone:
        parent = parents[parent]
    return parent >= 0
