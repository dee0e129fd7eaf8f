"""The plane between left and right, and each bone's opposite."""

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from .tree import Tree

_SIDE = re.compile(r"left|right|Left|Right|LEFT|RIGHT|(?<![A-Za-z])[lr](?![a-z])|(?<![A-Z])[LR](?![a-z])")
_OPPOSITE = {"left": "right", "Left": "Right", "LEFT": "RIGHT", "l": "r", "L": "R"}
_OPPOSITE |= {right: left for left, right in _OPPOSITE.items()}


@dataclass(frozen=True)
class SymmetryTuning:
    """A size is `Tree.size`."""

    square: float = 0.95  # cosine with the normal: only pairs this squarely opposite refine the plane
    like_reach: float = (
        0.2  # by which the reach of two sibling branches may differ, for the plane between them to be tried
    )
    tried_pairs: int = 30  # the longest such pairs; a face has hundreds
    socket_weight: float = 4.0  # of a branch's first joint, against 1 for any other
    worst_misfit: float = 0.2  # sizes: a bone without an opposite costs no more
    like_build: float = 0.1  # by which the bone lengths of opposite branches may differ, in sum
    square_sockets: float = 0.8  # cosine with the normal of the line between two hips or shoulders
    better_than_self: float = 0.6  # of the misfit with its own mirror image, which a branch must beat with its opposite
    tried_siblings: int = 6  # the nearest to a bone's mirror image


TUNING = SymmetryTuning()


def named_opposites(names: Sequence[str]) -> Array:
    """(B,) the bone whose name is each bone's with left and right exchanged, or the bone itself."""
    place = {name: bone for bone, name in enumerate(names)}
    opposites = np.arange(len(names))
    for bone, name in enumerate(names):
        flipped = [name[: side.start()] + _OPPOSITE[side[0]] + name[side.end() :] for side in _SIDE.finditer(name)]
        flipped = [*reversed(flipped), _OPPOSITE.get(name[:1], name[:1]) + name[1:]]
        opposites[bone] = next((place[other] for other in flipped if other in place), bone)
    return np.where(opposites[opposites] == np.arange(len(names)), opposites, np.arange(len(names)))


def named_left(name: str, opposite: str) -> bool:
    """Whether `name` is the left one of two names that `named_opposites` paired."""
    return next(mine for mine, other in zip(name, opposite, strict=False) if mine != other) in "lL"


def reflect(points: Array, normal: Array, offset: float = 0.0) -> Array:
    return points - 2 * (points @ normal - offset)[..., None] * normal


def find_symmetry(tree: Tree) -> tuple[Array, float, Array]:
    """The plane's unit normal, to either side, its offset along it, and the opposites (B,)."""
    normal, offset = _likeliest_plane(tree)
    mirror = pair_bones(tree, normal, offset)
    paired = np.flatnonzero(mirror != np.arange(len(mirror)))
    if len(paired):
        across = tree.heads[paired] - tree.heads[mirror[paired]]
        square = np.abs(normalized(across) @ normal) > TUNING.square
        across, paired = (across[square], paired[square]) if square.any() else (across, paired)
        across = across[np.linalg.norm(across, axis=1) > 1e-4 * tree.size]
        if len(across):
            # The median ignores limbs that the rest pose holds in mid-stride.
            normal = normalized(np.median(normalized(across) * np.sign(across @ normal)[:, None], axis=0))
        offset = float(np.median((tree.heads[paired] + tree.heads[mirror[paired]]) @ normal) / 2)
        mirror = pair_bones(tree, normal, offset)
    return normal, offset, mirror


def _likeliest_plane(tree: Tree) -> tuple[Array, float]:
    """Of the planes between like sibling branches, the one that mirrors most bones onto like bones."""
    counts = tree.inside.sum(axis=1)
    centres = tree.inside @ tree.heads / counts[:, None]
    twins = [
        (tree.reach[a], a, b)
        for siblings in [tree.roots, *tree.children]
        for a, b in itertools.combinations(siblings, 2)
        if abs(tree.reach[a] - tree.reach[b]) < TUNING.like_reach * tree.reach[a]
    ]
    planes = [
        (normalized(points[a] - points[b]), (points[a] + points[b]) / 2)
        for _, a, b in sorted(twins, reverse=True)[: TUNING.tried_pairs]
        for points in (tree.heads, centres, tree.tails)
        if np.linalg.norm(points[a] - points[b]) > 1e-3 * tree.size
    ]
    if not planes:  # a snake or a fish: the upright plane through its length
        points = np.vstack([tree.heads, tree.tails])[:, :2]
        along = np.linalg.eigh(np.cov(points.T))[1][:, -1] if np.ptp(points, axis=0).any() else np.array([0.0, 1.0])
        planes = [(np.array([along[1], -along[0], 0.0]), tree.heads.mean(axis=0))]
    first, second = np.nonzero(tree.depth[:, None] == tree.depth)
    starts = np.flatnonzero(np.diff(first, prepend=-1))

    # Where a branch starts says most about the plane, because no pose of the limb moves that joint.
    weights = np.where(
        [parent >= 0 and len(tree.children[parent]) > 1 for parent in tree.parents], TUNING.socket_weight, 1.0
    )

    def misfit(plane: tuple[Array, Array]) -> float:
        mirrored = reflect(tree.heads, plane[0], float(plane[0] @ plane[1]))
        nearest = np.minimum.reduceat(np.linalg.norm(mirrored[first] - tree.heads[second], axis=1), starts)
        return float(np.minimum(nearest, TUNING.worst_misfit * tree.size) @ weights)

    normal, point = min(planes, key=misfit)
    return normal, float(normal @ point)


def pair_bones(tree: Tree, normal: Array, offset: float) -> Array:
    """(B,) opposites across a plane, matched branch by branch from the root outward."""
    mirror, by_name = np.arange(len(tree.names)), named_opposites(tree.names)
    ends = np.array([tree.heads[bone] if below else tree.tails[bone] for bone, below in enumerate(tree.children)])
    points = (tree.heads + ends) / 2
    apart = np.linalg.norm(reflect(points, normal, offset)[:, None] - points, axis=2)
    sides = tree.inside @ (points @ normal - offset) / tree.inside.sum(axis=1)

    @functools.cache
    def misfit(a: int, b: int) -> float:
        block = apart[np.ix_(tree.below(a), tree.below(b))]
        return float(block.min(axis=0).mean() + block.min(axis=1).mean()) / 2

    def built_alike(a: int, b: int) -> bool:
        """The same bones in any pose."""
        mine, others = np.sort(tree.gaps[tree.below(a)[1:]]), np.sort(tree.gaps[tree.below(b)[1:]])
        return len(mine) == len(others) > 1 and bool(np.abs(mine - others).sum() < TUNING.like_build * mine.sum())

    def opposed(a: int, b: int) -> bool:
        sockets = tree.heads[[a, b]] @ normal - offset  # limbs may cross the plane, but hips and shoulders do not
        square = normalized(tree.heads[a] - tree.heads[b]) @ normal
        if sockets.prod() < 0 and abs(square) > TUNING.square_sockets and (by_name[a] == b or built_alike(a, b)):
            return True
        if sides[a] * sides[b] >= 0 or min(abs(sides[a]), abs(sides[b])) < 1e-3 * tree.size:
            return False
        return (
            by_name[a] == b
            or misfit(a, b) < TUNING.better_than_self * min(misfit(a, a), misfit(b, b))
            or built_alike(a, b)
        )

    def match(candidates: list[tuple[int, int]]) -> None:
        for a, b in sorted(candidates, key=lambda pair: (by_name[pair[0]] != pair[1], misfit(*pair))):
            if mirror[a] == a and mirror[b] == b:
                mirror[a], mirror[b] = b, a

    def match_siblings(siblings: list[int]) -> None:
        # A face has a hundred siblings; only the nearest few can be a bone's opposite.
        nearest = np.array(siblings, int)[
            np.argsort(apart[np.ix_(siblings, siblings)], axis=1)[:, : TUNING.tried_siblings]
        ].tolist()
        near = {(min(a, b), max(a, b)) for a, row in zip(siblings, nearest, strict=True) for b in row}
        match(
            [
                (a, b)
                for a, b in itertools.combinations(siblings, 2)
                if (a, b) in near or by_name[a] == b
                if opposed(a, b)
            ]
        )

    match_siblings(tree.roots)
    for bone, children in enumerate(tree.children):
        if mirror[bone] == bone:
            match_siblings(children)
        elif mirror[bone] > bone:
            match(list(itertools.product(children, tree.children[mirror[bone]])))
    return mirror
