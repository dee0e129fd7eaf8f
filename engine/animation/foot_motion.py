"""Directing the feet: where they step, how they roll, fold and sink, and the legs that reach for them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Array, smoothstep
from ..core.signals import envelope, trend
from ..gait import measures
from ..geometry import rotations
from ..rig.kinematics import carry, from_world
from ..rig.model import Motion
from . import ik
from .direction import Direction, top_up
from .foot_lock import TUNING as FOOT_LOCK
from .foot_lock import ends
from .planting import planted_paths
from .rhythm import Rhythm
from .secondary_rules import SHAPING, Girdle, Rules
from .travel import Travel, shifting
from .trunk_motion import lowered
from .world_pose import WorldPose, about, along


@dataclass(frozen=True)
class Footwork:
    """How the feet change: each tip moves by `shifts` (T, L, 3); foot and pastern tilt by (T, L) radians, toe down."""

    shifts: Array
    foot_tilts: Array
    pastern_tilts: Array


def step_shifts(pose: WorldPose, stance: Array, direction: Direction) -> Array:
    """(T, L, 3) for the stride length and the step height, before the body's own travel is scaled."""
    body, feet, frames = pose.physique.body, pose.tips, np.arange(len(stance))
    ahead = along(feet - trend(measures.centre(body, pose.heads), pose.stride / 2)[:, None], pose.forward)
    shifts = about((direction.stride_length - 1) * pose.swinging(ahead), pose.forward)
    for leg in np.flatnonzero(stance.any(axis=0)):
        heights, down = feet[:, leg] @ pose.up, stance[:, leg]
        lift = np.maximum(heights - np.interp(frames, frames[down], heights[down]), 0)
        most = max(SHAPING.highest_step * pose.physique.size / max(lift.max(), 1e-9), 1.0)
        shifts[:, leg] += (min(direction.step_height, most) - 1) * lift[:, None] * pose.up
    return shifts


def track_shifts(pose: WorldPose, rhythm: Rhythm, gaits: Array, rules: Rules, amount: float) -> Array:
    """(T, L, 3) that bring the feet in under the body, no further than lets them pass each other."""
    physique, feet, amount = pose.physique, pose.tips, min(amount, 1.0)
    inward, fore_track = np.zeros(feet.shape[:2]), None
    for pair, rule in zip(physique.pairs, _girdles(pose, rules), strict=True):
        left, right = pair
        gap = SHAPING.passing_gap * max(physique.legs[leg].width for leg in pair)
        present = trend(along(feet[:, left] - feet[:, right], pose.left), pose.stride / 2) / 2
        track = np.maximum(gaits @ rule.track * physique.size, np.maximum(gap / 2, SHAPING.most_narrowing * present))
        track = np.minimum(track, present)
        if fore_track is not None:  # hind feet that overtake the fore go round their outside
            reach = along(feet[:, pair] - feet[:, physique.pairs[0]], pose.forward).max(axis=1) / gap
            overtaking = envelope(smoothstep(reach + 0.5), pose.stride)
            outside = np.minimum(fore_track + gap, present + SHAPING.most_widening * physique.size)
            track += overtaking * np.maximum(outside - track, 0)
        fore_track = track
        narrowing = amount * (present - track) * rhythm.stepping[:, pair].min(axis=1)
        given_back = SHAPING.swing_out * np.sin(np.pi * rhythm.through_swing[:, pair]) ** 2
        inward[:, pair] = (narrowing[:, None] - np.maximum(narrowing, 0)[:, None] * given_back) * (-1, 1)
    return about(inward, pose.left)


def held_in_stance(shifts: Array, stance: Array, floor: Travel, gained: Array, stride: float) -> Array:
    """`shifts` (T, L, 3) changed so that they move no planted foot over the `floor`, which `gained` (T, 3) more."""
    world = rotations.rotate(floor.turns[:, None], shifts) + gained[:, None]
    world = planted_paths(world, world, stance, shifting(np.zeros_like(gained)), stride, tapered=False)
    return rotations.rotate(rotations.inverse(floor.turns)[:, None], world - gained[:, None])


def tilts(pose: WorldPose, rhythm: Rhythm, gaits: Array, rules: Rules, direction: Direction) -> tuple[Array, Array]:
    """The added tilts (T, L) of feet and pasterns: the sink under load, the roll off the toe and the fold."""
    feet, pasterns = np.zeros((2, *rhythm.phase.shape))
    heights = pose.tips @ pose.up
    through_stance, through_swing, load = rhythm.through_stance, rhythm.through_swing, rhythm.load
    for pair, rule in zip(pose.physique.pairs, _girdles(pose, rules), strict=True):
        for index in pair:
            leg, down, stepping = pose.physique.legs[index], rhythm.stance[:, index], rhythm.stepping[:, index]
            if leg.foot < 0 or not down.any() or not stepping.any():
                continue
            present = pose.pitch(leg.foot)
            present -= np.median(present[down])
            fold = np.radians(gaits @ rule.fold)
            wanted = _fold(through_stance[:, index], through_swing[:, index], np.radians(rule.lift_off), fold)
            wanted = np.minimum(wanted, np.maximum(pose.pitch(leg.shank) + np.radians(SHAPING.most_fold), 0))
            lift = heights[:, index] - np.median(heights[down, index])
            room = smoothstep(pose.softened(lift) / (SHAPING.folding_height * pose.physique.size))
            wanted = np.minimum(wanted, np.radians(rule.lift_off) + room * fold)
            # Late in the swing only the fold's missing share is added, which keeps the footage's timing. The roll off
            # the toe is added in full, since foot lock has taken all of it out.
            has, wants = (float(np.percentile(tilt, SHAPING.fold_percentile)) for tilt in (present, wanted))
            missing = top_up(has, wants, 1.0)
            early = 1 - smoothstep(through_swing[:, index] / SHAPING.fold_peak)
            rolling = np.clip(wanted - np.maximum(present, 0), 0, None)
            added = early * rolling + (1 - early) * np.minimum(missing * wanted, rolling)
            feet[:, index] = min(direction.amount(1.0), SHAPING.most_fold_gain) * stepping * added
            if leg.pastern >= 0:
                sink = _sink(pose, index, load[:, index], np.radians(gaits @ rule.sink), direction)
                pasterns[:, index] = SHAPING.pastern_share * feet[:, index] - sink
    return feet, pose.softened(pasterns)


def with_gliding_blades(pose: WorldPose, shifts: Array, smooth: bool) -> WorldPose:
    """The shoulder blades swing with feet that move by `shifts` (T, L, 3), and with `smooth` they never jump."""
    physique, feet = pose.physique, pose.tips
    legs = [index for index, leg in enumerate(physique.legs) if leg.blade >= 0]
    if not legs:
        return pose
    blades = [physique.legs[index].blade for index in legs]
    lines = feet[:, legs] - pose.heads[:, blades]
    swing = along(np.cross(lines, shifts[:, legs]), pose.left) / np.maximum(np.sum(lines**2, axis=-1), 1e-12)
    swing *= SHAPING.blade_share
    if smooth:
        parents = physique.body.skeleton.parents
        own = np.column_stack([pose.pitch(blade) - pose.pitch(parents[blade]) for blade in blades])
        swing += ndimage.gaussian_filter1d(own, SHAPING.blade_smoothing * pose.stride, axis=0, mode="nearest") - own
    return pose.bent(blades, about(swing, pose.left))


def on_their_feet(
    pose: WorldPose, before: WorldPose, work: Footwork, rhythm: Rhythm, ground: float, fps: float
) -> tuple[Motion, WorldPose]:
    """The motion of `pose` with its feet as they were `before`, changed by `work`; and `pose` as it had to crouch."""
    physique, feet = pose.physique, _stepped(before, work, rhythm, ground)
    reaching = physique.reaching
    targets = measures.tips(reaching, feet.turns, feet.heads)
    turns = feet.turns[:, [ik.foot_bone(reaching, leg) for leg in reaching.anatomy.legs]]
    tops = [leg.bones[0] for leg in reaching.anatomy.legs]
    shortest = measures.length(measures.tips(reaching, before.turns, before.heads) - before.heads[:, tops])
    shortest = np.minimum(shortest, SHAPING.shortest_leg * physique.size)
    cramped = np.maximum(-ik.drop_for(pose.heads[:, tops] - targets, shortest, pose.up), 0)
    pose = _within_reach(pose, *ik.reach(reaching, pose.turns, pose.heads, targets, turns), cramped, rhythm.stance)
    spans = targets - pose.heads[:, tops]
    targets += (
        rotations.normalized(spans) * (np.maximum(shortest - measures.length(spans), 0) * ~rhythm.stance)[..., None]
    )
    motion = from_world(physique.body.skeleton, fps, pose.turns, pose.heads)
    motion = ik.place_feet(reaching, motion, targets, turns, (pose.turns, pose.heads))
    for leg in physique.legs:
        if leg.pastern >= 0:
            above = rotations.inverse(feet.turns[:, physique.body.skeleton.parents[leg.foot]])
            motion.rotations[:, leg.foot] = rotations.multiply(above, feet.turns[:, leg.foot])
    return motion, pose


def _within_reach(pose: WorldPose, lines: Array, spans: Array, cramped: Array, stance: Array) -> WorldPose:
    """The body moved, smoothly and as little as it takes, for the legs to reach their planted feet.

    `lines` and `spans` are as `ik.reach` gives them, and `cramped` (T, L) is how far each leg's top is too low.
    """
    size, radius, up = pose.physique.size, FOOT_LOCK.body_ease * pose.stride, pose.up
    least, most = SHAPING.dipped_hip
    lowest = np.clip(lines @ up - SHAPING.deepest_dip * size, least * spans, most * spans)
    ahead = along(lines, pose.forward)
    beyond = np.sqrt(spans**2 - lowest**2)
    beyond = np.maximum(np.abs(ahead) - beyond, 0) * (ik.drop_for(lines, spans, up) > 0) * stance
    # Where crouching is not enough, the body hangs back over a foot that it would leave, or hurries to one ahead.
    back, forth = (envelope((beyond * (way * ahead > 0)).max(axis=1), radius) for way in (1, -1))
    surge = (forth - back)[:, None] * pose.forward
    needed = np.clip(ik.drop_for(lines + surge[:, None], spans, up), 0, FOOT_LOCK.deepest_crouch * size) * stance
    if max(needed.max(), beyond.max(), (cramped * stance).max()) < 1e-4 * size:
        return pose
    drops = [
        envelope(needed[:, end].max(axis=1), radius) - envelope((cramped * stance)[:, end].max(axis=1), radius)
        for end in ends(pose.physique.body)
    ]
    return lowered(pose.shifted(surge), *drops)


def _girdles(pose: WorldPose, rules: Rules) -> list[Girdle]:
    count = len(pose.physique.pairs)
    return [rules.shoulders if count > 1 and not row else rules.hips for row in range(count)]


def _fold(through_stance: Array, through_swing: Array, lift_off: float, fold: Array) -> Array:
    """A foot's tilt (T,): it gathers speed off the toe, peaks early in the swing, and is flat before it lands."""
    rolled = lift_off * np.clip((through_stance - SHAPING.heel_off) / (1 - SHAPING.heel_off), 0, 1) ** 2
    rising = lift_off + (fold - lift_off) * np.sin(np.pi / 2 * np.minimum(through_swing / SHAPING.fold_peak, 1))
    opening = 1 - smoothstep((through_swing - SHAPING.fold_peak) / (SHAPING.fold_end - SHAPING.fold_peak))
    return np.where(through_swing > 0, rising * opening, rolled)


def _sink(pose: WorldPose, index: int, load: Array, rule: Array, direction: Direction) -> Array:
    """How far (T,) a pastern is laid down, in radians."""
    leg, rest = pose.physique.legs[index], pose.physique.body.skeleton.heads
    slope = np.arcsin(rotations.normalized(rest[leg.pastern] - rest[leg.foot]) @ pose.up)
    present = -float(np.average(pose.pitch(leg.pastern), weights=load**4 + 1e-12))
    sink = rule * top_up(present, rule.mean(), direction.amount(direction.weight))
    return load * np.minimum(sink, max(slope - np.radians(SHAPING.flattest_pastern) - max(present, 0), 0))


def _stepped(pose: WorldPose, work: Footwork, rhythm: Rhythm, ground: float) -> WorldPose:
    """`pose` with each whole leg carried to where its foot should be, and that foot no deeper in the ground."""
    physique, body, before = pose.physique, pose.physique.body, pose
    both = np.hstack([work.foot_tilts, work.pastern_tilts])
    bones = np.array([leg.foot for leg in physique.legs] + [leg.pastern for leg in physique.legs])
    if both.any():
        pose = pose.bent(bones[bones >= 0].tolist(), about(both[:, bones >= 0], pose.left))
    # A foot rolls about its toe, and folds about its middle, which is what footage shows of it.
    ankles, middles = (
        np.array([ik.foot_bone(body, leg) for leg in body.anatomy.legs]),
        np.array([leg.middle for leg in physique.legs]),
    )
    was, now = (carry(body.skeleton, own.turns, own.heads, ankles, middles) for own in (before, pose))
    aloft = (smoothstep(2 * np.sin(np.pi * rhythm.through_swing)) * ~rhythm.stance)[..., None]
    shifts = work.shifts + (1 - aloft) * (before.tips - pose.tips) + aloft * (was - now)
    owned = physique.above[:, [leg.bones[0] for leg in body.anatomy.legs]]
    heads = pose.heads + owned @ shifts
    lifts = np.zeros(rhythm.stance.shape)
    for index, leg in enumerate(physique.legs):
        floor = np.minimum(leg.sole.clearance(pose.up, before.turns, before.heads), ground)
        lifts[:, index] = np.maximum(floor - leg.sole.clearance(pose.up, pose.turns, heads), 0)
    return replace(pose, heads=heads + (lifts @ owned.T)[..., None] * pose.up)
