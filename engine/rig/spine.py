"""The bones along the middle of a body whose limbs are known: root, torso, neck, head and tail."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..geometry.rotations import normalized
from .model import Limb, Skin
from .tree import Tree
from .weights import bone_weights


@dataclass(frozen=True)
class SpineTuning:
    """Lengths are in sizes (`Tree.size`)."""

    tiny_bone: float = 0.01  # the length of a bone that only marks an end or groups others
    trunk_rise: float = 0.25  # of up, added to forward, so that an upright trunk counts as ahead of the hips
    longest_hip_bone: float = 0.25  # a bone further above the hips is the rig's root, and bears more than a tail
    shortest_tail: float = 0.04  # shorter branches behind the hips are muscles or markers
    tail_backward: float = 0.25  # cosine with backward, seen from the hips: low, as tails hang and stand up
    tail_aside_cost: float = 3.0  # a branch's distance from the mid-plane counts this much against its length
    handle_clearance: float = 0.02  # by which a root must be more than twice as far from the hips as the next bone
    face_bones: int = 20  # a fork with more bones below it bears a face rig, so it is the skull


TUNING = SpineTuning()


class Spine(NamedTuple):
    """As in `Anatomy`."""

    root: int
    torso: tuple[int, ...]
    neck: tuple[int, ...]
    head: int
    tail: tuple[int, ...]


def find_spine(
    tree: Tree, skin: Skin | None, central: Array, limbs: tuple[Limb, ...], forward: Array, up: Array
) -> Spine:
    """`central` (B,) marks the bones that have no opposite and hang from none that has."""
    midline = _Midline(tree, central, limbs, forward, up)
    line = midline.to_the_nose()
    rear = [bone for bone in midline.to_the_hind_legs() if bone not in line]
    tail = midline.tail(line, rear)
    if tail and not tree.inside[line[0], tail[0]]:
        line = tree.path(int(tree.parents[tail[0]]), line[0])[:-1] + line
    shoulders = _last_of_torso(tree, central, line, limbs, midline.hind)
    head = _find_head(tree, skin, central, line[shoulders + 1 :])
    neck = line[shoulders + 1 : line.index(head)] if head >= 0 else []
    first = 1 if shoulders > 0 and not rear and midline.starts_with_a_handle(line) else 0
    return Spine(line[0], (*rear[::-1], *line[first : shoulders + 1]), tuple(neck), head, tuple(tail))


class _Midline:
    """Chains of central bones from the `fork`, on which all limbs meet. `hind` are the hind legs' first bones."""

    def __init__(self, tree: Tree, central: Array, limbs: tuple[Limb, ...], forward: Array, up: Array) -> None:
        self.tree, self.central, self.limbs, self.forward, self.up = tree, central, limbs, forward, up
        named_head = np.array([tree.named(bone, "head") for bone in range(len(central))])
        self.bulk = tree.inside @ (tree.gaps + TUNING.tiny_bone * tree.size) + tree.size * (tree.inside @ named_head)
        self.centres = tree.inside @ tree.tails / tree.inside.sum(axis=1)[:, None]
        sockets = [int(tree.parents[limb.bones[0]]) for limb in limbs if tree.parents[limb.bones[0]] >= 0]
        fork = tree.common_ancestor(sockets) if sockets else -1
        self.fork = fork if fork >= 0 else max(tree.roots, key=lambda bone: self.bulk[bone])
        legs = [limb for limb in limbs if limb.kind == "leg"]
        self.hind = [limb.bones[0] for limb in legs if limb.row == legs[-1].row]
        self.hips = tree.heads[self.hind or [self.fork]].mean(axis=0)

    def to_the_nose(self) -> list[int]:
        children, direction = self._central_children(self.fork), self.forward + TUNING.trunk_rise * self.up
        # A trunk that tilts back still bears the arms, which no tail does.
        arms = [limb.bones[0] for limb in self.limbs if limb.kind != "leg"]
        ahead = [child for child in children if self.tree.inside[child, arms].any()]
        ahead = ahead or [child for child in children if (self.centres[child] - self.hips) @ direction > 0]
        return [self.fork, *self._bulkiest_chain(ahead)]

    def to_the_hind_legs(self) -> list[int]:
        """Without the fork."""
        socket = int(self.tree.parents[self.hind[0]]) if self.hind else -1
        return [bone for bone in self.tree.path(self.fork, socket)[1:] if self.central[bone]] if socket >= 0 else []

    def tail(self, line: list[int], rear: list[int]) -> list[int]:
        """The longest branch behind the hips, off the `line` to the nose and the `rear` of the torso."""
        tree, near = self.tree, TUNING.longest_hip_bone * self.tree.size
        above = [self.fork]  # the tail may leave the spine above the fork
        while tree.parents[above[-1]] >= 0 and tree.gaps[above[-1]] < near:
            above.append(int(tree.parents[above[-1]]))
        # Or it may start at the hips and hang from a root further away.
        further = [int(bone) for bone in np.flatnonzero(tree.inside[:, self.fork]) if bone not in above]
        at_hips = np.linalg.norm(tree.heads - tree.heads[self.fork], axis=1) < near
        behind = [
            child
            for bone in (*above, *further, *line[:2], *rear)
            for child in self._central_children(bone)
            if bone not in further or (at_hips[child] and child not in further)
            if child not in (*above, *line, *rear) and tree.reach[child] > TUNING.shortest_tail * tree.size
            if normalized(self.centres[child] - self.hips) @ self.forward < -TUNING.tail_backward
        ]
        aside = np.abs((tree.heads - self.hips) @ np.cross(self.up, self.forward))
        lengths = tree.reach - TUNING.tail_aside_cost * aside
        return self._bulkiest_chain([max(behind, key=lambda child: lengths[child])]) if behind else []

    def starts_with_a_handle(self, line: list[int]) -> bool:
        """A bone that floats off the back carries the body but is no part of it."""
        first, second = self.tree.heads[line[:2]] - self.hips
        away = np.linalg.norm(second)
        is_far = np.linalg.norm(first) > 2 * away + TUNING.handle_clearance * self.tree.size
        return bool(self.hind and is_far and abs(first @ self.up) > away)

    def _bulkiest_chain(self, choices: list[int]) -> list[int]:
        chain: list[int] = []
        while choices:
            chain.append(max(choices, key=lambda child: self.bulk[child]))
            choices = self._central_children(chain[-1])
        return chain

    def _central_children(self, bone: int) -> list[int]:
        return [child for child in self.tree.children[bone] if self.central[child]]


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
