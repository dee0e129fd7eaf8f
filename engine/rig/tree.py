"""Questions about a skeleton as a tree."""

import numpy as np

from ..core.arrays import Array
from .model import Skeleton
from .names import name_words


class Tree:
    """`inside[a, b]` says that bone b is a or hangs from it. `reach` (B,) is the longest way from a head outward."""

    def __init__(self, skeleton: Skeleton) -> None:
        self.names, self.parents = skeleton.names, skeleton.parents
        self.heads, self.tails = skeleton.heads, skeleton.tails
        count = len(self.names)
        self.children: list[list[int]] = [[] for _ in range(count)]
        self.inside = np.eye(count, dtype=bool)
        self.depth = np.zeros(count, int)
        for bone, parent in enumerate(self.parents):
            if parent >= 0:
                self.children[parent].append(bone)
                self.inside[:, bone] |= self.inside[:, parent]
                self.depth[bone] = self.depth[parent] + 1
        self.roots = [int(bone) for bone in np.flatnonzero(self.parents < 0)]
        self.lengths = np.linalg.norm(self.tails - self.heads, axis=1)
        self.gaps = np.where(self.parents >= 0, np.linalg.norm(self.heads - self.heads[self.parents], axis=1), 0.0)
        self.reach = self.lengths.copy()
        for bone in reversed(range(count)):
            if self.children[bone]:
                self.reach[bone] = max(self.gaps[child] + self.reach[child] for child in self.children[bone])
        radius = np.linalg.norm(self.heads - self.heads.mean(axis=0), axis=1).max()
        self.size = float(max(2 * radius, self.lengths.max(), 1e-9))
        self.words = name_words(self.names)

    def below(self, bone: int) -> Array:
        """The bone and all that hang from it."""
        return np.flatnonzero(self.inside[bone])

    def path(self, top: int, bottom: int) -> list[int]:
        """The bones from `top` down to `bottom`; empty if `bottom` does not hang from `top`."""
        return [int(bone) for bone in np.flatnonzero(self.inside[top] & self.inside[:, bottom])]

    def common_ancestor(self, bones: list[int]) -> int:
        """The lowest bone from which all of `bones` hang, or -1."""
        shared = np.flatnonzero(self.inside[:, bones].all(axis=1))
        return int(shared[-1]) if len(shared) else -1

    def named(self, bone: int, *hints: str) -> bool:
        return any(word in hints for word in self.words[bone])

    def chain_lengths(self, chain: list[int]) -> Array:
        """Joint to joint along a chain, and on to the last bone's tail."""
        return np.linalg.norm(np.diff(np.vstack([self.heads[chain], self.tails[chain[-1]]]), axis=0), axis=1)


def parents_first(parents: Array) -> Array:
    """An order of the bones in which each follows its parent, and which otherwise keeps theirs."""
    order: dict[int, None] = {}
    for bone in range(len(parents)):
        line = []
        while bone >= 0 and bone not in order:
            line.append(bone)
            bone = int(parents[bone])
        order.update(dict.fromkeys(reversed(line)))
    return np.array(list(order), int)
