"""Two generated animals, a horse and a goose, for trying Footfall without a rig and for testing it."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..rig.model import Anatomy, Body, Limb, Skeleton, Skin
from . import shapes
from .gaits import GAITS, Gait, gait_motion, stride_length

__all__ = ["GAITS", "Gait", "Kind", "coat", "gait_motion", "make_animal", "stride_length"]

Kind = Literal["quadruped", "bird"]
_CHAINS = {"quadruped": shapes.QUADRUPED_BONES, "bird": shapes.BIRD_BONES}
_TUBES = {"quadruped": shapes.QUADRUPED_TUBES, "bird": shapes.BIRD_TUBES}
# By a limb's first bone: its kind, its row, and where its long bones and its foot begin.
_LIMBS: dict[str, dict[str, tuple[Literal["leg", "wing"], int, int, int]]] = {
    "quadruped": {"scapula": ("leg", 0, 1, 4), "thigh": ("leg", 1, 0, 3)},
    "bird": {"wing_upper": ("wing", 0, 0, 3), "thigh": ("leg", 0, 0, 3)},
}
_SIDES: dict[Literal["left", "right"], tuple[str, Array]] = {
    "left": (".L", np.array([1.0, -1.0, 1.0])),
    "right": (".R", np.array([-1.0, -1.0, 1.0])),
}


def make_animal(kind: Kind = "quadruped") -> Body:
    """A skinned animal, in metres, that faces -Y and stands on Z = 0."""
    if kind not in _CHAINS:
        raise FootfallError(f'There is no generated animal "{kind}". Choose quadruped or bird.')
    names: list[str] = []
    parents, heads, tails, limbs = [], [], [], []
    for chain in _CHAINS[kind]:
        for side in list(_SIDES)[: 2 if ".L" in chain.names else 1]:
            suffix, axes = _SIDES[side]
            joints, added = np.array(chain.joints) * axes, chain.names.replace(".L", suffix).split()
            bones = tuple(range(len(names), len(names) + len(added)))
            parents += [names.index(chain.parent) if chain.parent else -1, *bones[:-1]]
            names += added
            heads.append(joints[:-1])
            tails.append(joints[1:])
            if ".L" in chain.names:
                limb, row, swing, foot = _LIMBS[kind][added[0].removesuffix(suffix)]
                limbs.append(Limb(limb, side, row, bones, swing, foot, joints[-1]))
    skeleton = Skeleton(tuple(names), np.array(parents), np.concatenate(heads), np.concatenate(tails))
    skin = _skin(kind, names)
    return Body(skeleton, _anatomy(names, tuple(limbs), float(skin.vertices[:, 2].max())), skin)


def coat(kind: Kind) -> Array:
    """The BGR colour (F, 3) of each triangle of `make_animal(kind).skin`."""
    colours = []
    for tube, _, _ in _tubes(kind):
        rings = np.array([ring.colour for ring in tube.rings], np.uint8)
        colours.append(rings[_tube_triangles(len(rings), tube.sides).min(axis=1) // tube.sides])
    return np.concatenate(colours)


def _anatomy(names: list[str], limbs: tuple[Limb, ...], height: float) -> Anatomy:
    def starting(*prefixes: str) -> tuple[int, ...]:
        return tuple(bone for bone, name in enumerate(names) if name.startswith(prefixes))

    opposite = {".L": ".R", ".R": ".L"}
    return Anatomy(
        forward=np.array([0.0, -1.0, 0.0]),
        up=np.array([0.0, 0.0, 1.0]),
        root=0,
        torso=starting("hips", "spine", "chest"),
        neck=starting("neck"),
        head=names.index("head"),
        tail=starting("tail"),
        limbs=limbs,
        mirror=np.array([names.index(name[:-2] + opposite.get(name[-2:], name[-2:])) for name in names]),
        height=height,
        ground=0.0,
    )


def _tubes(kind: Kind) -> Iterator[tuple[shapes.Tube, str, Array]]:
    """Every tube with its bones' suffix and its factors to world axes; those off the middle come twice."""
    for tube in _TUBES[kind]:
        left, _, _ = tube.rings[0].edge
        for suffix, axes in list(_SIDES.values())[: 2 if left else 1]:
            yield tube, suffix, axes


def _tube_triangles(rings: int, sides: int) -> Array:
    here = np.arange((rings - 1) * sides)
    beside = here - here % sides + (here + 1) % sides
    fan = np.arange(1, sides - 1)
    cap = np.column_stack([0 * fan, fan, fan + 1])
    walls = np.column_stack([here, beside, beside + sides, here, beside + sides, here + sides]).reshape(-1, 3)
    return np.concatenate([cap[:, ::-1], walls, cap + len(here)])


def _skin(kind: Kind, names: list[str]) -> Skin:
    vertices: list[Array] = []
    triangles, bones, weights = [], [], []
    for tube, suffix, axes in _tubes(kind):
        angles = np.linspace(0, 2 * np.pi, tube.sides, endpoint=False)[:, None]
        rings = []
        for one, other, thickness, followed, _ in tube.rings:
            middle = np.add(one, other) / 2
            rings.append(middle + np.cos(angles) * (one - middle) + np.sin(angles) * thickness * np.array(tube.across))
            used, counts = np.unique(
                [names.index(name) for name in followed.replace(".L", suffix).split()], return_counts=True
            )
            bones += [np.pad(used, (0, 4 - len(used)))] * tube.sides
            weights += [np.pad(counts / counts.sum(), (0, 4 - len(used)))] * tube.sides
        points, faces = np.concatenate(rings) * axes, _tube_triangles(len(rings), tube.sides)
        inside_out = np.linalg.det(points[faces]).sum() < 0
        triangles.append((faces[:, ::-1] if inside_out else faces) + sum(map(len, vertices)))
        vertices.append(points)
    return Skin(np.concatenate(vertices), np.concatenate(triangles), np.array(bones), np.array(weights))
