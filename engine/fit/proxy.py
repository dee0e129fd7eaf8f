"""The stand-in for the rig that the solver moves: a tree of hinges carrying points, with proportions of its own.

A state (Z,) holds its place (x, y, z), the logarithm of its size, three turns of the whole (the camera's elevation,
heading, pitch), one angle for each joint, and its proportions. The unit is the square root of its area from the side.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..rig.model import Body
from ..vision.landmarks import LANDMARKS, LEG_LANDMARKS
from .discs import Discs, find_discs, outline_shares, side_area
from .figure import FORWARD, LEFT, UP, Figure, figure_of
from .joints import Joint, find_joints
from .model import FIRST_LIMB, Options
from .proportions import Proportions, find_proportions

X, Y, Z, SIZE, ELEVATION, HEADING, PITCH, FIRST_JOINT = range(8)
_WHOLE_BODY = PITCH - ELEVATION  # the hinge that carries the root


@dataclass(frozen=True)
class PosturePrior:
    """Of the whole body. An angle has its sigma, its least and its greatest value, in radians."""

    size_sigma: float = 0.5  # of the log size; wide, as a mask's area says little of a rig's
    elevation: tuple[float, ...] = (0.12, -0.3, 1.2)  # of the camera, which is mostly level or a little above
    pitch: tuple[float, ...] = (0.35, -1.6, 1.6)  # of the trunk, up to rearing


PRIOR = PosturePrior()


@dataclass(frozen=True)
class Hinges:
    """H hinges, parents first. Each turns about `axes` (H, 3) through `pivots` (H, 3) by the state's entry `columns`.

    Proportions move the pivots by `moves` (H, 3, S). `chains` (H, H) marks in each row the hinges that move that one.
    `of_bones` (B,) is the hinge that carries each bone.
    """

    parents: Array
    axes: Array
    pivots: Array
    moves: Array
    columns: Array
    chains: Array
    of_bones: Array

    @cached_property
    def crossing(self) -> Array:
        """(2, H, 3, 3): each axis's cross product as a matrix, and its square, for Rodrigues' formula."""
        once = np.cross(np.eye(3), self.axes[:, None])
        return np.stack([once, once @ once])


@dataclass(frozen=True)
class Points:
    """P points at `rest` (P, 3) on `bones` (P,), with `radii` (P,); `moves` (P, 3, S) and `growth` (P, S) reshape."""

    rest: Array
    bones: Array
    radii: Array
    moves: Array
    growth: Array


@dataclass(frozen=True)
class Proxy:
    """`points` are `discs` discs, then the bones' heads, the limbs' tips, the part network's `LANDMARKS`, and
    any anchors of keypoints. `has_landmark` (K,) marks those that have been given a place.

    `prior_mean`, `sigma`, `low`, `high` and `free` are (Z,): the Gaussian prior on each entry of a state,
    its limits, and whether the solver may change it. `shares` (discs,) is the length of outline that each disc makes.
    `swings` (legs, Z) gives from a state, roughly, how far each leg as a whole has swung.
    """

    figure: Figure
    joints: tuple[Joint, ...]
    proportions: Proportions
    hinges: Hinges
    points: Points
    discs: int
    shares: Array
    swings: Array
    prior_mean: Array
    sigma: Array
    low: Array
    high: Array
    free: Array
    has_landmark: Array = field(default_factory=lambda: np.zeros(len(LANDMARKS), bool))

    @property
    def angles(self) -> slice:
        return slice(FIRST_JOINT, FIRST_JOINT + len(self.joints))

    @property
    def shape(self) -> slice:
        return slice(FIRST_JOINT + len(self.joints), len(self.prior_mean))

    @property
    def heads(self) -> Array:
        return self.discs + np.arange(len(self.figure.heads))

    @property
    def tips(self) -> Array:
        return self.discs + len(self.figure.heads) + np.arange(len(self.figure.tips))

    @property
    def landmarks(self) -> Array:
        return self.discs + len(self.figure.heads) + len(self.figure.tips) + np.arange(len(LANDMARKS))

    @property
    def anchors(self) -> Array:
        return np.arange(self.landmarks[-1] + 1, len(self.points.bones))

    @property
    def disc_parts(self) -> Array:
        return self.figure.parts[self.points.bones[: self.discs]]

    def columns(self, *roles: str) -> Array:
        """The state's entries for the joints of some roles."""
        return FIRST_JOINT + np.flatnonzero([joint.role in roles for joint in self.joints])

    def limb_columns(self, limb: int) -> Array:
        parts = self.figure.parts[[joint.bones[0] for joint in self.joints]]
        return FIRST_JOINT + np.flatnonzero(parts == FIRST_LIMB + limb)

    def twin_columns(self, left: int, right: int) -> tuple[Array, Array]:
        """The entries of the joints that two opposite limbs both have, in matching order."""
        mirror = self.figure.body.anatomy.mirror
        joints = dict(enumerate(self.joints, FIRST_JOINT))
        others = {(joints[column].role, joints[column].bones[0]): column for column in self.limb_columns(right)}
        keys = {column: (joints[column].role, mirror[joints[column].bones[0]]) for column in self.limb_columns(left)}
        pairs = np.array([(column, others[key]) for column, key in keys.items() if key in others], int).reshape(-1, 2)
        return pairs[:, 0], pairs[:, 1]

    def exchanging(self, pairs: list[tuple[int, int]]) -> Array:
        """The order (Z,) of a state's entries that exchanges left and right in some pairs of limbs."""
        order = np.arange(len(self.prior_mean))
        for pair in pairs:
            left, right = self.twin_columns(*pair)
            order[left], order[right] = right, left
        return order

    def holding(self, *columns: int | slice | Array) -> "Proxy":
        """The same proxy with some entries left as the solver finds them."""
        free = self.free.copy()
        for column in columns:
            free[column] = False
        return replace(self, free=free)

    def freeing(self, columns: list[int] | Array) -> "Proxy":
        """The same proxy with all other entries held."""
        return replace(self, free=self.free & np.isin(np.arange(len(self.free)), columns))

    def unbiased(self) -> "Proxy":
        """The same proxy with no pull toward the prior mean."""
        return replace(self, sigma=np.full(len(self.sigma), np.inf))

    def with_landmarks(self, placed: dict[str, tuple[Array, int]]) -> "Proxy":
        """The same proxy with some landmarks at rest points (3,) on bones. Those of the trunk lie on its skin."""
        chosen = np.array([LANDMARKS.index(name) for name in placed], int)
        rest, bones = (np.array(values) for values in zip(*placed.values(), strict=True))
        added = _points(self.figure, self.proportions, rest, bones, np.zeros(len(bones)), chosen >= LEG_LANDMARKS)
        points = Points(*(values.copy() for values in vars(self.points).values()))
        for name, values in vars(points).items():
            values[self.landmarks[chosen]] = getattr(added, name)
        return replace(self, points=points, has_landmark=np.isin(np.arange(len(LANDMARKS)), chosen))

    def with_anchors(self, rest: Array, bones: Array) -> "Proxy":
        """The same proxy with these anchors in place of its own."""
        kept = len(self.points.bones) - len(self.anchors)
        added = _points(self.figure, self.proportions, rest, bones, np.zeros(len(bones)))
        joined = {name: np.concatenate([old[:kept], getattr(added, name)]) for name, old in vars(self.points).items()}
        return replace(self, points=Points(**joined))


def make_proxy(body: Body, options: Options) -> Proxy:
    figure = figure_of(body)
    discs = find_discs(figure)
    size = float(np.sqrt(side_area(discs)))
    figure, discs = figure.in_units(size), Discs(discs.centres / size, discs.radii / size, discs.bones)
    joints, proportions = find_joints(figure, options), find_proportions(figure)
    last_bones = np.array([limb.bones[-1] for limb in body.anatomy.limbs], int)
    bones = np.concatenate(
        [discs.bones, np.arange(len(figure.heads)), last_bones, [body.anatomy.root] * len(LANDMARKS)]
    )
    rest = np.concatenate([discs.centres, figure.heads, figure.tips, np.zeros((len(LANDMARKS), 3))])
    points = _points(figure, proportions, rest, bones, np.pad(discs.radii, (0, len(bones) - len(discs.bones))))

    unbounded = (np.inf, -np.inf, np.inf)
    whole = [unbounded] * 3 + [(PRIOR.size_sigma, -np.inf, np.inf), PRIOR.elevation, unbounded, PRIOR.pitch]
    ranges = [*whole, *((joint.sigma, joint.low, joint.high) for joint in joints)]
    sigma, low, high = np.vstack([ranges, np.column_stack([proportions.sigma, proportions.low, proportions.high])]).T
    prior_mean, free = np.zeros(len(sigma)), np.ones(len(sigma), bool)
    prior_mean[FIRST_JOINT : len(ranges)] = [np.clip(0, joint.low, joint.high) for joint in joints]
    columns = {"size": SIZE} | {name: len(ranges) + index for index, name in enumerate(proportions.names)}
    for name, factor in options.proportions.items():
        if name not in columns:
            raise FootfallError(f'This rig has no proportion "{name}". Use one of: {", ".join(columns)}.')
        if not 0.1 <= factor <= 10:
            raise FootfallError(f'The proportion "{name}" is {factor:g}. Give a factor from 0.1 to 10.')
        prior_mean[columns[name]], free[columns[name]] = np.log(factor) if name == "size" else factor - 1, False
    if options.elevation is not None:
        prior_mean[ELEVATION], free[ELEVATION] = options.elevation, False
    low, high = np.where(free, low, -np.inf), np.where(free, high, np.inf)
    shares = outline_shares(discs, figure.parts[discs.bones])
    swings = _swings(figure, joints, len(prior_mean))
    hinges = _hinges(figure, joints, proportions)
    return Proxy(
        figure,
        tuple(joints),
        proportions,
        hinges,
        points,
        len(discs.bones),
        shares,
        swings,
        prior_mean,
        sigma,
        low,
        high,
        free,
    )


def _points(
    figure: Figure, proportions: Proportions, rest: Array, bones: Array, radii: Array, on_skin: Array | bool = False
) -> Points:
    fleshy, bony = (proportions.moves(figure, rest, bones, flesh) for flesh in (True, False))
    moves = np.where(((radii > 0) | on_skin)[:, None, None], fleshy, bony)
    return Points(rest, bones, radii, moves, proportions.growth[bones] * radii[:, None])


def _swings(figure: Figure, joints: list[Joint], entries: int) -> Array:
    swings = np.zeros((len(figure.tips), entries))
    for column, joint in enumerate(joints, FIRST_JOINT):
        for bone in joint.bones if joint.axis @ LEFT > 0.9 else ():
            if (limb := figure.parts[bone] - FIRST_LIMB) >= 0:
                swings[limb, column] += min(
                    np.linalg.norm(figure.tips[limb] - figure.heads[bone]) / figure.leg_length(limb), 1
                )
    return swings


def _hinges(figure: Figure, joints: list[Joint], proportions: Proportions) -> Hinges:
    still = np.zeros((3, len(proportions.names)))
    rows = [(hinge - 1, axis, np.zeros(3), still, ELEVATION + hinge) for hinge, axis in enumerate((FORWARD, UP, LEFT))]
    of_bones = np.full(len(figure.heads), _WHOLE_BODY)
    for bone, parent in enumerate(figure.body.skeleton.parents):
        of_bones[bone] = of_bones[parent] if parent >= 0 else _WHOLE_BODY
        for column, joint in enumerate(joints, FIRST_JOINT):
            if bone in joint.bones:
                rows.append((of_bones[bone], joint.axis, figure.heads[bone], proportions.head_moves[bone], column))
                of_bones[bone] = len(rows) - 1
    parents, axes, pivots, moves, columns = (np.array(values) for values in zip(*rows, strict=True))
    chains = np.eye(len(rows), dtype=np.float32)
    for hinge in range(1, len(rows)):
        chains[hinge] += chains[parents[hinge]]
    return Hinges(parents, axes, pivots, moves, columns, chains, of_bones)
