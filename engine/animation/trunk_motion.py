"""Directing the trunk, neck and head. The legs ride along, and are put back on their feet afterwards."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.signals import trend
from ..gait import measures
from ..geometry import rotations
from .direction import Direction, top_up
from .foot_lock import ends
from .rhythm import Rhythm
from .secondary_rules import SHAPING, Rules, Wave
from .world_pose import WorldPose, about, along, rms


def exaggerated(pose: WorldPose, factor: float) -> WorldPose:
    """What spine, neck, head and tail do within a stride, times `factor`."""
    if factor == 1:
        return pose
    body = pose.physique.body
    bones = [*_spine(pose)[0], *_neck(pose), *body.anatomy.tail]
    turns, centre = rotations.continuous(pose.turns[:, bones]), measures.centre(body, pose.heads)
    calm = rotations.normalized(turns - pose.swinging(turns))
    pose = pose.bent(bones, (factor - 1) * rotations.to_rotvec(rotations.multiply(turns, rotations.inverse(calm))))
    return pose.shifted(centre + (factor - 1) * pose.swinging(centre) - measures.centre(body, pose.heads))


def with_head_height(pose: WorldPose, height: float) -> WorldPose:
    bones = _neck(pose)
    if not height or not bones:
        return pose
    shares = np.linspace(*SHAPING.neck_curve, len(bones))
    if len(bones) > 1 and pose.physique.body.anatomy.head >= 0:
        shares[-1] = SHAPING.head_follows
    angles = np.tile(-np.radians(SHAPING.head_reach) * height * shares, (len(pose.left), 1))
    return pose.bent(bones, about(angles, pose.left))


def swayed(pose: WorldPose, rhythm: Rhythm, gaits: Array, rules: Rules, direction: Direction) -> WorldPose:
    """Hips and shoulders sway, roll and yaw with their legs, the spine bends between them, and the head stays steady.

    `gaits` (T, 3) are the shares of walk, trot and gallop.
    """
    physique, amount = pose.physique, direction.amount(direction.sway)
    if not amount or not physique.pairs:
        return pose
    anatomy, torso, (bones, places) = physique.body.anatomy, measures.trunk(physique.body), _spine(pose)
    girdles, up = [torso[0], torso[-1]], np.broadcast_to(pose.up, pose.left.shape)
    # A biped's trunk hangs from its hips alone.
    own = (rules.hips, rules.shoulders if len(physique.pairs) > 1 else rules.hips)
    sides = [rhythm.side(*physique.pairs[end]) for end in (-1, 0)]

    def timed(wave: Wave, side: Array) -> Array:
        return (side * (gaits @ (wave.size * np.exp(-2j * np.pi * np.array(wave.peaks))))).real

    def added(rule: Array, present: Array) -> Array:
        return rule * top_up(rms(present), rms(rule), amount)

    sways, rolls, yaws = np.zeros((3, len(up), 2))
    for end, (bone, rule, side) in enumerate(zip(girdles, own, sides, strict=True)):
        across = rotations.rotate(pose.turns[:, bone], anatomy.left)
        sways[:, end] = added(
            timed(rule.sway, side) * physique.size, along(pose.swinging(pose.heads[:, bone]), pose.left)
        )
        rolls[:, end] = added(np.radians(timed(rule.roll, side)), pose.swinging(across @ pose.up))
        yaw = timed(rule.yaw, side) + timed(rules.lead_yaw, sides[1]) * (end == 0 and len(physique.pairs) > 1)
        yaws[:, end] = added(np.radians(yaw), pose.swinging(along(across, pose.forward)))
    wanted = along(pose.heads[:, girdles], pose.left) + sways
    between = np.array([1 - places, places])
    turned = about(rolls @ between, pose.forward) + about(yaws @ between, up)

    # The middle of the spine yaws the other way, as far as it takes for both ends to be where they should.
    middle = 4 * places * (1 - places)
    trial = pose.bent(bones, turned)
    miss = np.diff(wanted - along(trial.heads[:, girdles], pose.left))
    parents, rest = physique.body.skeleton.parents, physique.body.skeleton.heads @ anatomy.forward
    on_the_way = physique.above[girdles[1]] - physique.above[girdles[0]]
    lever = [np.sum(on_the_way * (parents == bone) * (rest - rest[bone])) for bone in bones] @ middle
    if lever > SHAPING.shortest_back * physique.size:
        turned = turned + about(miss / lever * middle, up)

    neck = _neck(pose)
    fading = 1 - np.arange(1, len(neck) + 1) / max(len(neck), 1)
    swung = pose.bent(bones + neck, np.hstack([turned, about(rolls[:, 1:] * fading, pose.forward)]))
    swung = swung.shifted((wanted - along(swung.heads[:, girdles], pose.left)).mean(axis=1)[:, None] * pose.left)
    reach = (rest[neck[-1]] - rest[neck[0]]) if neck else 0.0
    if reach < SHAPING.shortest_neck * physique.size:
        return swung
    head = pose.heads[:, neck[-1]]
    sway = added(timed(rules.head_sway, sides[1]) * physique.size, along(pose.swinging(head), pose.left))
    miss = along(head - swung.heads[:, neck[-1]], pose.left) + sway
    return swung.bent(neck, about(miss[:, None] / reach * (fading > 0), up))


def gathered(pose: WorldPose, feet: Array, gaits: Array, rules: Rules, direction: Direction) -> WorldPose:
    """The back arches as the hind `feet` (T, L, 3) come towards the fore, and hollows as they part."""
    physique, torso, amount = pose.physique, measures.trunk(pose.physique.body), direction.amount(1.0)
    if not amount or len(physique.pairs) < 2 or len(torso) < 2:
        return pose
    ahead = along(feet - measures.centre(physique.body, pose.heads)[:, None], pose.forward) / physique.size
    closing = pose.swinging(ahead[:, physique.pairs[-1]].mean(axis=1) - ahead[:, physique.pairs[0]].mean(axis=1))
    rule = np.radians(gaits @ rules.arch) * closing
    arch = rule * top_up(rms(pose.swinging(pose.pitch(torso[-1]) - pose.pitch(torso[0]))), rms(rule), amount)
    if np.abs(arch).max() < 1e-4:
        return pose
    (bones, places), neck = _spine(pose), _neck(pose)[:1]
    arched = pose.bent(bones + neck, about(arch[:, None] * np.append(places - 0.5, [0.0] * len(neck)), pose.left))
    return arched.shifted(measures.centre(physique.body, pose.heads - arched.heads))


def weighted(pose: WorldPose, rhythm: Rhythm, weight: float) -> WorldPose:
    """A heavier body sinks into each leg that takes it. A lighter one bobs less."""
    if weight == 1 or not pose.physique.legs:
        return pose
    if weight < 1:
        bob = pose.swinging(measures.centre(pose.physique.body, pose.heads) @ pose.up)
        return pose.shifted(SHAPING.light_bob * (weight - 1) * bob[:, None] * pose.up)
    depth = (weight - 1) * SHAPING.heavy_sink * pose.physique.size
    loads = [
        trend(rhythm.load[:, end].sum(axis=1), SHAPING.load_blur * pose.stride) for end in ends(pose.physique.body)
    ]
    return lowered(pose, *(depth * np.tanh(load) for load in loads))


def lowered(pose: WorldPose, front: Array, hind: Array) -> WorldPose:
    """The body sunk and pitched so that the tops of its front and hind legs come down by these amounts (T,)."""
    body, moving = pose.physique.body, pose.physique.moving
    tops = pose.heads[:, [leg.bones[leg.swing] for leg in body.anatomy.legs]]
    shoulders, hips = (tops[:, legs].mean(axis=1) for legs in ends(body))
    span = np.maximum(along(shoulders - hips, pose.forward), SHAPING.least_wheelbase * pose.physique.size)
    turn, middle = rotations.from_rotvec(about(((front - hind) / span)[:, None], pose.left)), (shoulders + hips) / 2
    turns, heads = pose.turns.copy(), pose.heads.copy()
    turns[:, moving] = rotations.multiply(turn, turns[:, moving])
    heads[:, moving] = rotations.rotate(turn, heads[:, moving] - middle[:, None]) + middle[:, None]
    return replace(pose, turns=turns, heads=heads).shifted(-((front + hind) / 2)[:, None] * pose.up)


def _spine(pose: WorldPose) -> tuple[list[int], Array]:
    """The torso with the bones of the body above it, and each one's place (K,) from 0 at the hips to 1."""
    physique = pose.physique
    torso, rest = measures.trunk(physique.body), physique.body.skeleton.heads
    distances = np.cumsum([0.0, *measures.length(np.diff(rest[torso], axis=0))])
    carriers = np.setdiff1d(np.flatnonzero(physique.above[torso].any(axis=0) & physique.moving), torso).tolist()
    nearest = [np.argmin(measures.length(rest[torso] - rest[bone])) for bone in carriers]
    return torso + carriers, np.append(distances, distances[nearest]) / max(distances[-1], 1e-9)


def _neck(pose: WorldPose) -> list[int]:
    anatomy = pose.physique.body.anatomy
    taken = measures.trunk(pose.physique.body)
    return [bone for bone in (*anatomy.neck, anatomy.head) if bone >= 0 and bone not in taken]
