"""A rest pose that stands: upright, level and square, for rigs whose own is tilted, torn or in mid-stride."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from ..geometry.rotations import normalized
from .anatomy import find_body
from .armature import apply, compose
from .kinematics import deform, from_world, rest_motion, tails_of, to_world
from .mirror import mirror_motion
from .model import Body, Motion, Skin
from .symmetry import reflect

Z = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Posture:
    """How far a pose is from standing, or may be."""

    tilt: float = np.radians(14)  # of the plane of the feet, or of a person's long axis
    roll: float = np.radians(5)  # of the line from right to left
    stride: float = 0.3  # leg lengths between a foot and the mirror image of its opposite

    @property
    def excess(self) -> float:
        """The worst measure as a multiple of what is allowed."""
        return max(self.tilt / ALLOWED.tilt, self.roll / ALLOWED.roll, self.stride / ALLOWED.stride)


ALLOWED = Posture()


@dataclass(frozen=True)
class StandingTuning:
    """What counts as standing is in `Posture`."""

    heading_snap: float = np.radians(25)  # a corrected heading this near to an axis was meant to be on it
    lying: float = 2.0  # times the allowed posture: a motion that is further off does not set the rig upright
    sampled_edges: int = 20_000  # enough to tell a torn skin
    torn_stretch: float = 3.0  # times its posed length: no pose stretches an edge so far
    torn_share: float = 0.15  # of the length of all edges: a few stretched ones are bad weights
    upright: float = 0.9  # cosine between a person's trunk and legs
    floor_snap: float = 0.5  # heights: feet this near to zero were meant to stand on it


TUNING = StandingTuning()


def posture(body: Body, up: Array = Z) -> Posture | None:
    """How the body stands if `up` (3,) is up. None for one without a pair of legs."""
    legs = body.anatomy.legs
    if len(legs) < 2:
        return None
    left, own_up = _own_axes(body)
    reaches = np.array([leg.tip - body.skeleton.heads[leg.bones[0]] for leg in legs[: len(legs) // 2 * 2]])
    apart = np.linalg.norm(reaches[::2] - reflect(reaches[1::2], left), axis=1).max()
    return Posture(
        float(np.arccos(np.clip(own_up @ up, -1, 1))),
        float(np.arcsin(np.clip(abs(left @ up), 0, 1))),
        float(apart / max(np.linalg.norm(reaches, axis=1).mean(), 1e-12)),
    )


def excess(body: Body, up: Array = Z) -> float:
    """At most 1 for a body that stands."""
    return found.excess if (found := posture(body, up)) else np.inf


def stand_up(body: Body, motions: Sequence[Motion] = (), object_axes: Array | None = None) -> Body:
    """The body in a pose that stands, with `from_bind` set; or as it is, if it stands already or cannot be made to.

    `motions` are the rig's own, the calmest first. A body that stands along one of `object_axes` (3, 3), as columns,
    and that no motion sets upright, was put that way on purpose and is left so.
    """
    shown = [_mean_pose(body, motion) for motion in motions]
    if excess(body) <= 1:
        displaced = shown and all(_is_displaced(body, pose) for pose in shown)
        return _levelled(_moved_to(body, shown[0])) if displaced else body
    own_up = _own_axes(body)[1] if body.anatomy.legs else Z
    if object_axes is not None and all(excess(_posed(body, pose)) > TUNING.lying for pose in shown):
        axes = np.vstack([object_axes.T, -object_axes.T])
        axis = axes[np.argmax(axes @ own_up)]
        if (
            axis @ Z < np.cos(ALLOWED.roll)
            and excess(placed := find_body(body.skeleton, body.skin, up=axis), axis) <= 1
        ):
            return placed
    for candidate in _candidates(body, shown):
        if len(candidate.anatomy.legs) >= len(body.anatomy.legs) and excess(candidate) <= 1:
            return candidate
    return body


def is_torn(skin: Skin, shown: Array) -> bool:
    """Whether many edges of the skin are far longer at rest than once its bones have moved by `shown` (B, 4, 4)."""
    ends = skin.triangles[:: 1 + len(skin.triangles) // TUNING.sampled_edges, :2]
    rest = skin.vertices[ends]
    posed = np.sum(apply(shown[skin.bones[ends]], rest[:, :, None]) * skin.weights[ends][..., None], axis=2)
    before, after = (np.linalg.norm(points[:, 0] - points[:, 1], axis=1) for points in (rest, posed))
    if not after.any():
        return False
    after *= np.median(before[after > 0] / after[after > 0])
    return bool(before[before > TUNING.torn_stretch * after].sum() > TUNING.torn_share * before.sum())


def _candidates(body: Body, shown: list[Motion]) -> Iterator[Body]:
    """From the least change to the most: turned as a whole, then evened out, then in the pose of a motion."""
    for start in (*(_moved_to(body, pose) for pose in shown[:1]), body):
        yield _levelled(start)
        yield _levelled(_evened(start))
    for pose in shown:
        yield _levelled(_evened(_posed(body, pose)))


def shows_tilt(body: Body) -> bool:
    """Whether the rest pose alone would show a tilt. That of a bird or a dinosaur does not."""
    return len(body.anatomy.legs) != 2 or (
        not body.anatomy.tail and any(limb.kind == "arm" for limb in body.anatomy.limbs)
    )


def _is_displaced(body: Body, pose: Motion) -> bool:
    """Whether a pose has the whole animal far above or below its rest, or trunk and feet tipped over together."""
    turns, heads = (values[0] for values in to_world(pose))
    trunk, feet = (
        rotations.rotate(turns[list(bones)], Z).mean(axis=0)
        for bones in (body.anatomy.torso, [leg.bones[-1] for leg in body.anatomy.legs])
    )
    tipped = (
        max(normalized(trunk) @ Z, normalized(feet) @ Z) < np.cos(ALLOWED.tilt) < normalized(trunk) @ normalized(feet)
    )
    return bool(tipped or abs((heads - body.skeleton.heads)[:, 2].mean()) > body.anatomy.height)


def _moved_to(body: Body, pose: Motion) -> Body:
    """The rest pose, turned and moved as a whole to where its trunk and legs are nearest to those of `pose`."""
    bones = [*body.anatomy.torso, *(bone for leg in body.anatomy.legs for bone in leg.bones)]
    bones = bones if body.anatomy.legs else list(range(len(body.skeleton.names)))
    rest, heads = body.skeleton.heads[bones], to_world(pose)[1][0, bones]
    left, _, right = np.linalg.svd((heads - heads.mean(axis=0)).T @ (rest - rest.mean(axis=0)))
    turn = left * (1, 1, np.linalg.det(left @ right)) @ right
    return _moved(body, compose(turn, heads.mean(axis=0) - turn @ rest.mean(axis=0)))


def _own_axes(body: Body) -> tuple[Array, Array]:
    """Left, from the paired joints, and up, from the feet of a quadruped or the long axis of a person."""
    anatomy, heads = body.anatomy, body.skeleton.heads
    # Hips and shoulders stay opposite each other through a stride.
    tops = np.array([heads[limb.bones[limb.swing]] * (1 if limb.side == "left" else -1) for limb in anatomy.limbs])
    left = normalized(tops.sum(axis=0))
    left = left if left @ anatomy.left > 0.5 and len(tops) % 2 == 0 else anatomy.left
    legs, up = anatomy.legs, anatomy.up
    rows = [np.mean([leg.tip for leg in legs if leg.row == row], axis=0) for row in (legs[0].row, legs[-1].row)]
    if legs[0].row != legs[-1].row:
        up = np.cross(rows[0] - rows[1], left)
    elif anatomy.torso:
        hips = np.mean([heads[leg.bones[leg.swing]] for leg in legs], axis=0)
        ankles = np.mean([heads[leg.bones[leg.foot]] if leg.foot < len(leg.bones) else leg.tip for leg in legs], axis=0)
        chests = [heads[limb.bones[limb.swing]] for limb in anatomy.limbs if limb.kind == "arm"]
        if chests and normalized(np.mean(chests, axis=0) - hips) @ normalized(hips - ankles) > TUNING.upright:
            up = np.mean(chests, axis=0) - ankles
    up = normalized(up - (up @ left) * left)
    return left, up if up @ anatomy.up > 0 else anatomy.up


def _levelled(body: Body) -> Body:
    """Turned about the middle of its feet until its own up is the world's."""
    for _ in range(2):  # the parts are found better once it is roughly upright
        if len(body.anatomy.legs) < 2:
            break
        left, up = _own_axes(body)
        level = rotations.rotate(rotations.between(up, Z), left)
        heading = np.arctan2(level[1], level[0])
        square = np.round(heading / (np.pi / 2)) * np.pi / 2
        heading = square if abs(heading - square) < TUNING.heading_snap else heading
        wanted = np.array([np.cos(heading), np.sin(heading), 0.0])
        turn = np.column_stack([wanted, Z, np.cross(wanted, Z)]) @ np.array([left, up, np.cross(left, up)])
        feet, middle = np.mean([leg.tip for leg in body.anatomy.legs], axis=0), body.skeleton.heads.mean(axis=0)
        shift = middle - turn @ middle
        # The file's floor is most likely at zero, if the feet are anywhere near it.
        floor = (turn @ feet + shift)[2]
        body = _moved(body, compose(turn, shift - Z * floor * (abs(floor) < TUNING.floor_snap * body.anatomy.height)))
    return body


def _evened(body: Body) -> Body:
    """Half way between the rest pose and its mirror image."""
    rest = rest_motion(body.skeleton)
    turns = rotations.slerp(rest.rotations, mirror_motion(body, rest).rotations, 0.5)
    return _posed(body, replace(rest, rotations=turns))


def _mean_pose(body: Body, motion: Motion) -> Motion:
    """The average of a motion's poses, above the place where it starts."""
    offsets = motion.offsets.mean(axis=0, keepdims=True)
    pose = Motion(body.skeleton, motion.fps, rotations.mean(motion.rotations)[None], offsets)
    turns, heads = to_world(pose)
    travel = (heads[0] - to_world(motion)[1][0]).mean(axis=0) * (1, 1, 0)
    return from_world(body.skeleton, motion.fps, turns, heads - travel)


def _moved(body: Body, matrix: Array) -> Body:
    turns = np.tile(rotations.from_matrix(matrix[:3, :3]), (1, len(body.skeleton.names), 1))
    return _posed(body, from_world(body.skeleton, 1.0, turns, apply(matrix, body.skeleton.heads)[None]))


def _posed(body: Body, pose: Motion) -> Body:
    """The body found anew, with the first frame of `pose` as its rest."""
    old, (turns, heads) = body.skeleton, to_world(pose)
    skeleton = replace(old, heads=heads[0], tails=tails_of(old, turns, heads)[0])
    linear = rotations.to_matrix(turns[0])
    moves = compose(linear, heads[0] - apply(linear, old.heads))
    found = find_body(skeleton, body.skin and replace(body.skin, vertices=deform(body.skin, pose)[0]))
    return replace(found, from_bind=moves if body.from_bind is None else moves @ body.from_bind)
