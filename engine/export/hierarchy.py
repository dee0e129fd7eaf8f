"""The skeleton that goes into a file, and the channels that pose it."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry import rotations
from ..rig.armature import Armature, compose, unscaled
from ..rig.model import Body
from ..rig.tree import parents_first
from .presets import Preset

_ROOT_LENGTH = 0.2  # of the animal's height; it is only drawn


@dataclass(frozen=True)
class Joints:
    """J joints, parents first, with their `rest` (J, 4, 4) in the file's armature space.

    `sources` (J,) are the armature's bones that they copy; -1 for an added root. `root` carries the travel, or is -1.
    `from_world` (4, 4) takes the scene into that space, and `from_rest` (4, 4) the rig and its meshes at rest.
    """

    names: tuple[str, ...]
    parents: Array
    rest: Array
    lengths: Array
    sources: Array
    root: int
    from_world: Array
    from_rest: Array


@dataclass(frozen=True)
class Channels:
    """Each joint's change from rest, in its own axes: `locations` and `scales` (T, J, 3), `turns` (T, J, 4)."""

    locations: Array
    turns: Array
    scales: Array


def as_in_scene(armature: Armature, kept: Array, body: Body | None) -> Joints:
    """The bones `kept` (B,) in the armature's own space. If some are left out, the rig's top bone stays as the root."""
    to_own, root = np.linalg.inv(armature.world), -1
    if body is not None and not kept.all():
        root = armature.names.index(body.skeleton.names[body.anatomy.root])
        while armature.parents[root] >= 0:
            root = int(armature.parents[root])
        root = -1 if kept[root] else root
    kept = kept | (np.arange(len(kept)) == root)
    parents = _kept_parents(armature, kept, None if kept.all() else body)
    parents[(parents < 0) & (np.arange(len(kept)) != root)] = root
    return _ordered(armature, kept, parents, root, to_own, to_own)


def for_engine(armature: Armature, kept: Array, body: Body, preset: Preset, unit: float, own: bool) -> Joints:
    """The bones `kept` (B,) under a new root at the origin, unscaled and in the preset's axes and unit.

    `unit` is the scene's, in metres. `own` says that the body's bones are this armature's, not a control rig's.
    """
    anatomy = body.anatomy
    left, forward, up = anatomy.left, anatomy.forward, anatomy.up
    axes = np.array([left, up, forward] if preset.y_up else [left, -forward, up]) * unit / preset.unit
    from_world = compose(axes, -axes @ ground_point(body))
    # A rest pose that was only turned or moved is written as it stands.
    rigid = body.from_bind is not None and np.allclose(body.from_bind, body.from_bind[0], atol=1e-4 * anatomy.height)
    from_rest = from_world @ body.from_bind[0] if body.from_bind is not None and rigid else from_world
    joints = _ordered(armature, kept, _kept_parents(armature, kept, body if own else None), -1, from_world, from_rest)
    name = "root" if "root" not in map(str.lower, joints.names) else "root_motion"
    return Joints(
        (name, *joints.names),
        np.append(-1, joints.parents + 1),
        np.concatenate([np.eye(4)[None], joints.rest]),
        np.append(_ROOT_LENGTH * anatomy.height * unit / preset.unit, joints.lengths),
        np.append(-1, joints.sources),
        0,
        from_world,
        from_rest,
    )


def ground_point(body: Body) -> Array:
    """The point (3,) on the ground under the middle of the legs, about which the animal turns."""
    anatomy, heads = body.anatomy, body.skeleton.heads
    middle = heads[[leg.bones[leg.swing] for leg in anatomy.legs] or list(anatomy.torso)].mean(axis=0)
    return middle + (anatomy.ground - middle @ anatomy.up) * anatomy.up


def channels_for(joints: Joints, armature: Armature, poses: Array, floor: Array, stretch: bool) -> Channels:
    """From the world matrices `poses` (T, B, 4, 4) of the armature's bones. The root rides on `floor` (T, 4, 4).

    Without `stretch` a joint that has children is scaled evenly, as engines differ in how they pass on any other scale.
    """
    bind = joints.from_rest @ armature.world @ armature.rest[joints.sources]
    wanted = joints.from_world @ poses[:, joints.sources] @ np.linalg.inv(bind) @ joints.rest
    if joints.root >= 0:
        wanted[:, joints.root] = joints.from_world @ floor @ np.linalg.inv(joints.from_world) @ joints.rest[joints.root]
    shape = wanted.shape[:2]
    locations, turns, scales = np.empty((*shape, 3)), np.empty((*shape, 4)), np.empty((*shape, 3))
    for joint, parent in enumerate(joints.parents):
        space = joints.rest[joint]
        if parent >= 0:
            space = wanted[:, parent] @ np.linalg.inv(joints.rest[parent]) @ space
        own = np.linalg.pinv(space) @ wanted[:, joint]
        axes = _right_handed(unscaled(own))
        locations[:, joint], turns[:, joint] = own[:, :3, 3], rotations.from_matrix(axes)
        scales[:, joint] = np.sum(axes * own[:, :3, :3], axis=1)
        if not stretch and joint in joints.parents:
            scales[:, joint] = np.cbrt(scales[:, joint].prod(axis=1, keepdims=True))
        # Files cannot shear, so the children are placed from where this joint really ends up.
        wanted[:, joint] = space @ compose(axes * scales[:, joint, None], own[:, :3, 3])
    turns = rotations.continuous(turns)
    return Channels(locations, turns * np.where(turns[:1, :, :1] < 0, -1, 1), scales)


def _right_handed(axes: Array) -> Array:
    """Unit axes (..., 3, 3) with X flipped where they mirror. A bone scaled to nothing gets the world's."""
    volume = np.linalg.det(axes)[..., None, None]
    return np.where(np.abs(volume) < 0.5, np.eye(3), np.where(volume < 0, axes * (-1, 1, 1), axes))


def _kept_parents(armature: Armature, kept: Array, body: Body | None) -> Array:
    """(B,) the nearest kept ancestors; for a body's bones the anatomical ones, which hold together in a blend."""
    nearest = armature.parents.copy()
    for bone, parent in enumerate(armature.parents):
        if parent >= 0 and not kept[parent]:
            nearest[bone] = nearest[parent]
    if body is None:
        return nearest
    place, parents = [armature.names.index(name) for name in body.skeleton.names], nearest.copy()
    for bone, parent in zip(place, body.skeleton.parents, strict=True):
        while parent >= 0 and not kept[place[parent]]:
            parent = body.skeleton.parents[parent]
        above = nearest[bone]
        while above >= 0 and above not in place:  # a twist segment may lie between
            above = nearest[above]
        anatomical = place[parent] if parent >= 0 else -1
        parents[bone] = nearest[bone] if above == anatomical else anatomical
    return parents


def _ordered(armature: Armature, kept: Array, parents: Array, root: int, from_world: Array, from_rest: Array) -> Joints:
    order = parents_first(np.where(kept, parents, -1))
    order = order[kept[order]]
    place = np.full(len(kept) + 1, -1)
    place[order] = np.arange(len(order))
    bind = from_rest @ armature.world @ armature.rest[order]
    return Joints(
        tuple(armature.names[bone] for bone in order),
        place[parents[order]],
        compose(_right_handed(unscaled(bind)), bind[:, :3, 3]),
        armature.lengths[order] * np.linalg.norm(bind[:, :3, 1], axis=1),
        order,
        int(place[root]),
        from_world,
        from_rest,
    )
