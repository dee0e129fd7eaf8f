"""The proxy in T states: where its points are, how they move with the state, and the rig's matching Motion."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from ..rig import kinematics
from ..rig.model import Motion
from .proxy import ELEVATION, FIRST_JOINT, PITCH, SIZE, Proxy, X, Z


@dataclass(frozen=True)
class Posed:
    """Each hinge's `turns` (T, H, 3, 3) and `pivots` (T, H, 3), and the `points` (T, P, 3) with `radii` (T, P)."""

    states: Array
    turns: Array
    pivots: Array
    points: Array
    radii: Array


def pose(proxy: Proxy, states: Array) -> Posed:
    hinges, points = proxy.hinges, proxy.points
    shape, size = states[:, proxy.shape], np.exp(states[:, SIZE, None, None])
    rest_pivots = hinges.pivots + np.tensordot(shape, hinges.moves, (1, 2))
    angles = states[:, hinges.columns, None, None]
    turns = np.eye(3) + np.sin(angles) * hinges.crossing[0] + (1 - np.cos(angles)) * hinges.crossing[1]
    for hinge, parent in enumerate(hinges.parents.tolist()):
        if parent >= 0:
            turns[:, hinge] = turns[:, parent] @ turns[:, hinge]
    parents = np.maximum(hinges.parents, 0)
    steps = np.einsum("thij,thj->thi", turns[:, parents], rest_pivots - rest_pivots[:, parents])
    pivots = states[:, None, X : Z + 1] + size * (hinges.chains @ steps)
    carriers = hinges.of_bones[points.bones]
    arms = points.rest + np.tensordot(shape, points.moves, (1, 2)) - rest_pivots.take(carriers, axis=1)
    turned = np.einsum("tpij,tpj->tpi", turns.take(carriers, axis=1), np.ascontiguousarray(arms))
    placed = pivots.take(carriers, axis=1) + size * turned
    return Posed(states, turns, pivots, placed, size[:, 0] * (points.radii + shape @ points.growth.T))


def jacobian(proxy: Proxy, posed: Posed, points: Array, directions: Array, swelling: Array | float = 0.0) -> Array:
    """(T, R, Z): the derivatives of `directions` (T, R, 3) . position + `swelling` * radius of `points` (T, R)."""
    hinges, states = proxy.hinges, posed.states
    samples = np.arange(len(states))[:, None]
    places, carriers = posed.points[samples, points], hinges.of_bones[proxy.points.bones[points]]
    rows = np.zeros((*points.shape, states.shape[1]), np.float32)
    rows[..., X : Z + 1] = directions
    from_origin = np.einsum("trx,trx->tr", directions, places - states[:, None, X : Z + 1])
    rows[..., SIZE] = from_origin + swelling * posed.radii[samples, points]

    # A turn's effect along a direction is the product of its twist with the direction's wrench.
    axes = np.einsum("thij,hj->thi", posed.turns, hinges.axes)
    twists = np.concatenate([axes, np.cross(posed.pivots, axes)], axis=-1).astype(np.float32)
    wrenches = np.concatenate([np.cross(places, directions), directions], axis=-1).astype(np.float32)
    by_hinge = wrenches @ twists.transpose(0, 2, 1)
    by_hinge *= hinges.chains.astype(np.float32).take(carriers, axis=0)
    turning = slice(ELEVATION, proxy.angles.stop)
    of_column = (hinges.columns[:, None] == np.arange(turning.start, turning.stop)).astype(np.float32)
    rows[..., turning] = by_hinge @ of_column

    if proxy.free[proxy.shape].any():
        parents = np.maximum(hinges.parents, 0)
        steps = posed.turns[:, parents] @ (hinges.moves - hinges.moves[parents])
        pivot_moves = (hinges.chains @ steps.reshape(*steps.shape[:2], -1)).reshape(steps.shape)
        own = hinges.of_bones[proxy.points.bones]
        moves = (pivot_moves[:, own] + posed.turns[:, own] @ (proxy.points.moves - hinges.moves[own])).astype(
            np.float32
        )
        along = (directions[..., None, :].astype(np.float32) @ moves[samples, points])[..., 0, :]
        grown = np.asarray(swelling)[..., None] * proxy.points.growth[points]
        rows[..., proxy.shape] = np.exp(states[:, SIZE, None, None]) * (along + grown)
    return rows


def project(cameras: Array, points: Array) -> tuple[Array, Array]:
    """The pictures (T, P, 2) of `points` (T, P, 3) through `cameras` (T, 3, 4), and how much each is magnified."""
    seen = points @ cameras[..., :3].transpose(0, 2, 1) + cameras[:, None, :, 3]
    if not cameras[:, 2, :3].any() and (cameras[:, 2, 3] == 1).all():  # orthographic, as nearly always
        return seen[..., :2], np.broadcast_to(np.linalg.norm(cameras[:, :1, :3], axis=-1), seen.shape[:2])
    depth = np.maximum(seen[..., 2], 1e-3)
    focal = np.linalg.norm(np.cross(cameras[:, 0, :3], toward_camera(cameras)), axis=-1)
    return seen[..., :2] / depth[..., None], focal[:, None] / depth


def toward_camera(cameras: Array) -> Array:
    """(T, 3): the direction against the line of sight."""
    flat = np.cross(cameras[:, 1, :3], cameras[:, 0, :3])
    return rotations.normalized(np.where(cameras[:, 2, :3].any(axis=1, keepdims=True), -cameras[:, 2, :3], flat))


def to_motion(proxy: Proxy, states: Array, fps: float) -> Motion:
    """The rig itself in these states: their joints' angles and place, without their size and proportions."""
    figure, plain = proxy.figure, states.copy()
    plain[:, SIZE], plain[:, proxy.shape] = 0.0, 0.0
    plain[:, proxy.angles] = np.clip(plain[:, proxy.angles], proxy.low[proxy.angles], proxy.high[proxy.angles])
    posed = pose(proxy, plain)
    turns = rotations.from_matrix(figure.axes.T @ posed.turns[:, proxy.hinges.of_bones] @ figure.axes)
    heads = figure.world(posed.points[:, proxy.heads])
    left_behind = figure.parts < 0
    turns[:, left_behind], heads[:, left_behind] = rotations.IDENTITY, figure.body.skeleton.heads[left_behind]
    return kinematics.from_world(figure.body.skeleton, fps, rotations.continuous(turns), heads)


def joint_angles(proxy: Proxy, motion: Motion) -> Array:
    """States (T, Z) with the pitch and the joints' angles nearest to the rig's poses; the rest is the prior mean."""
    figure, states = proxy.figure, np.tile(proxy.prior_mean, (len(motion), 1))
    turns = rotations.to_rotvec(motion.rotations) @ figure.axes.T
    for column, joint in enumerate(proxy.joints, FIRST_JOINT):
        states[:, column] = turns[:, list(joint.bones)].mean(axis=1) @ joint.axis
    anatomy = figure.body.anatomy
    hips = kinematics.to_world(motion)[0][:, (anatomy.torso or (anatomy.root,))[0]]
    states[:, PITCH] = -np.arcsin(np.clip(rotations.rotate(hips, anatomy.forward) @ anatomy.up, -1, 1))
    return states
