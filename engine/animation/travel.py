"""Travel over the ground: taking it out of a motion, finding it from the feet, and laying it along a path."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, interpolated
from ..core.signals import trend
from ..gait import measures
from ..gait.contacts import firmness, ground_velocity
from ..gait.cyclic import closes
from ..geometry import rotations
from ..rig import kinematics
from ..rig.kinematics import from_world, to_world
from ..rig.model import Body, Motion


@dataclass(frozen=True)
class TravelTuning:
    """Lengths are in leg lengths."""

    blur: float = 0.5  # strides: slower changes of position and heading are travel, faster ones the gait's own sway
    least_travel: float = 0.75  # a body that stays nearer to where it began may only sway or lunge
    least_slip: float = 0.15  # of the body's own speed: where the feet slip less, its travel is right already
    slowest_pair: float = 0.7  # of all feet's speed; a pair that covers less is dragged, and does not set the pace
    straight: float = 10.0  # degrees; feet that drift less to the side mean to go straight ahead
    spine_bend: float = 0.7  # radians that a bone yaws at most: a spine follows a wide turn, but not a hairpin


TUNING = TravelTuning()


@dataclass(frozen=True)
class Travel:
    """A moving floor: on each frame it takes a point p to `turns` (T, 4) applied to p, plus `shifts` (T, 3)."""

    turns: Array
    shifts: Array

    def apply(self, points: Array) -> Array:
        """Carry `points` (T, P, 3) along."""
        return rotations.rotate(self.turns[:, None], points) + self.shifts[:, None]

    def inverse(self) -> "Travel":
        undo = rotations.inverse(self.turns)
        return Travel(undo, -rotations.rotate(undo, self.shifts))


def shifting(shifts: Array) -> Travel:
    return Travel(np.tile(rotations.IDENTITY, (len(shifts), 1)), shifts)


def move(motion: Motion, travel: Travel, bones: Array | None = None) -> Motion:
    """Carry the whole skeleton, or only `bones` (B,) bool, along with `travel`."""
    turns, heads = to_world(motion)
    chosen = slice(None) if bones is None else bones
    turns[:, chosen] = rotations.multiply(travel.turns[:, None], turns[:, chosen])
    heads[:, chosen] = travel.apply(heads[:, chosen])
    return from_world(motion.skeleton, motion.fps, turns, heads)


def travels(body: Body, motion: Motion) -> bool:
    """Whether the body gets somewhere, rather than swaying on the spot."""
    centre = measures.flat(measures.centre(body, to_world(motion)[1]), body.anatomy.up)
    return bool(measures.length(centre - centre[0]).max() > TUNING.least_travel * measures.leg_length(body))


def own_travel(body: Body, turns: Array, heads: Array) -> Travel:
    """The floor that keeps the rest pose under the body, without the sway of each stride."""
    sigma = TUNING.blur * measures.stride_frames(body, turns, heads)
    facing = measures.yaw(body, trend(measures.heading(body, turns), sigma))
    home = rotations.rotate(facing, measures.centre(body, body.skeleton.heads))
    return Travel(facing, measures.flat(trend(measures.centre(body, heads), sigma) - home, body.anatomy.up))


def bring_root(body: Body, motion: Motion) -> Motion:
    """Let a root bone on the ground go along with a body that travels, which is where game engines read travel."""
    left_behind = ~measures.body_bones(body)
    if not left_behind.any() or not travels(body, motion):
        return motion
    turns, heads = to_world(motion)
    floor = own_travel(body, turns, heads)
    if closes(body, motion):
        floor = shifting(np.linspace(0, np.diff(measures.centre(body, heads[[0, -1]]), axis=0)[0], len(motion)))
    turns[:, left_behind], heads[:, left_behind] = floor.turns[:, None], floor.apply(heads[:, left_behind])
    return from_world(motion.skeleton, motion.fps, turns, heads)


def on_the_spot(body: Body, motion: Motion) -> Motion:
    """The motion without its travel and turning, where the rest pose stands and facing as that does."""
    turns, heads = to_world(motion)
    undo = own_travel(body, turns, heads).inverse()
    moving = measures.body_bones(body)
    turns, heads = rotations.multiply(undo.turns[:, None], turns), undo.apply(heads)
    turns[:, ~moving], heads[:, ~moving] = rotations.IDENTITY, body.skeleton.heads[~moving]
    return from_world(motion.skeleton, motion.fps, turns, heads)


def implied_shifts(body: Body, motion: Motion, stance: Array) -> Array:
    """The travel (T, 3) that must be added for the planted feet to stand still on the whole."""
    if len(motion) < 2 or not stance.any():
        return np.zeros((len(motion), 3))
    anatomy = body.anatomy
    turns, heads = to_world(motion)
    stride = measures.stride_frames(body, turns, heads)
    feet = measures.tips(body, turns, heads)
    steps = -ground_velocity(feet, stance, anatomy.up, stride)
    own = np.diff(trend(measures.flat(measures.centre(body, heads), anatomy.up), TUNING.blur * stride), axis=0)
    sideways, ahead = np.abs(steps @ anatomy.left).mean(), np.abs(steps @ anatomy.forward).mean()
    if measures.length(steps).mean() < TUNING.least_slip * measures.length(own).mean():
        return np.zeros((len(motion), 3))
    steps = _slowest_pair(body, own[:, None] - np.diff(feet, axis=0), stance, steps + own) * (steps + own) - own
    if sideways < np.tan(np.radians(TUNING.straight)) * ahead:
        steps = (steps @ anatomy.forward)[:, None] * anatomy.forward
    return np.concatenate([np.zeros((1, 3)), np.cumsum(steps, axis=0)])


def _slowest_pair(body: Body, sweeps: Array, stance: Array, ground: Array) -> float:
    """The share of the `ground`'s steps (T - 1, 3) that the `sweeps` (T - 1, L, 3) of the slowest pair of feet cover.

    At that speed no leg has to stretch, and the body need not crouch or tip for it.
    """
    weights, rows = firmness(stance), np.array([leg.row for leg in body.anatomy.legs])
    covered = np.bincount(rows, np.einsum("tl,tlx,tx->l", weights, sweeps, ground))
    wanted = np.bincount(rows, np.sum(ground**2, axis=1) @ weights)
    return max(float(np.min(covered[wanted > 0] / wanted[wanted > 0], initial=1.0)), TUNING.slowest_pair)


def body_length(body: Body, motion: Motion) -> float:
    """From nose to tail, as the median pose shows it from the side: a gallop is longer than the rest pose."""
    poses = kinematics.sample(motion, np.linspace(0, len(motion) - 1, 17))
    points = kinematics.deform(body.skin, poses) if body.skin else kinematics.to_world(poses)[1]
    return float(np.median(np.ptp(points @ body.anatomy.forward, axis=1)))


@dataclass(frozen=True)
class Path:
    """A polyline of `points` (P, 3) on the ground. A closed one ends on its first point."""

    points: Array

    @property
    def distances(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(measures.length(np.diff(self.points, axis=0)))])

    def at(self, along: Array) -> Array:
        """The points (T, 3) at distances `along` (T,). An open path goes straight on beyond its ends."""
        distances, points = self.distances, self.points
        if measures.length(points[0] - points[-1]) < 1e-6 * distances[-1]:
            along = along % distances[-1]
        inside = interpolated(along, distances, points)
        before = np.minimum(along, 0)[:, None] * rotations.normalized(points[1] - points[0])
        after = np.maximum(along - distances[-1], 0)[:, None] * rotations.normalized(points[-1] - points[-2])
        return inside + before + after

    def direction(self, along: Array, reach: float) -> Array:
        """The unit direction (T, 3) of the path, averaged over `reach` before and behind, so corners are rounded."""
        chords = [self.at(along + part * reach) - self.at(along - part * reach) for part in (0.25, 0.5, 0.75, 1.0)]
        return rotations.normalized(np.sum(chords, axis=0))


def follow(body: Body, motion: Motion, path: Path, along: Array) -> tuple[Motion, Travel]:
    """Lay a motion on the spot at distances `along` (T,) of a path: its spine bent to the turns, and its travel."""
    anatomy, rest = body.anatomy, body.skeleton.heads
    up, middle, size = anatomy.up, measures.centre(body, rest), measures.leg_length(body)

    def bearing(ahead: float) -> Array:
        direction = path.direction(along + ahead, size)
        return np.arctan2(direction @ anatomy.left, direction @ anatomy.forward)

    slope = np.arcsin(np.clip(path.direction(along, size) @ up, -1, 1))
    facing = bearing(0.0)
    turn = rotations.multiply(measures.yaw(body, facing), rotations.from_rotvec(-slope[:, None] * anatomy.left))
    position = np.mean([path.at(along + part * size) for part in np.linspace(-0.5, 0.5, 7)], axis=0)
    travel = Travel(turn, position - rotations.rotate(turn, measures.flat(middle, up) + anatomy.ground * up))

    turns, heads = to_world(motion)
    parents, bends = body.skeleton.parents, np.zeros(turns.shape[:2])
    spine = {*anatomy.torso, *anatomy.neck, *anatomy.tail, anatomy.head}
    for bone, parent in enumerate(parents):
        if bone in spine:
            angle = (bearing((rest[bone] - middle) @ anatomy.forward) - facing + np.pi) % (2 * np.pi) - np.pi
            bends[:, bone] = TUNING.spine_bend * np.tanh(angle)
        elif parent >= 0:
            bends[:, bone] = bends[:, parent]
    bent = from_world(motion.skeleton, motion.fps, rotations.multiply(measures.yaw(body, bends), turns), heads)
    return replace(motion, rotations=bent.rotations), travel
