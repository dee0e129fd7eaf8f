"""Leg IK on arrays, for any number of bones.

One factor sets a leg's length. Below 1 it scales all bends down; above 1 it folds the hinges above the foot further,
each to its own side. The leg then swings from its top to the target. So a joint never flips, a straight joint stays
nearly straight, and a leg that is already there does not move.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, smoothstep
from ..gait.measures import length, tips
from ..geometry import rotations
from ..rig.kinematics import to_world
from ..rig.model import Body, Limb, Motion


@dataclass(frozen=True)
class LegIkTuning:
    """A factor is the one that sets a leg's length. Lengths are shares of the leg's."""

    easy: float = 0.45  # the factor down to which a leg reaches exactly; beyond it the stretch is eased
    straightest: float = 0.15  # the least factor, which leaves each joint a bend to keep its side
    brackets: tuple[float, ...] = (1.2, 1.5, 2.2, 4, 8, 16, 32)  # factors tried in turn; a straight leg needs them all
    crossing: float = 3.0  # times the length that a wrongly bent leg gains on opening: less is not all folded away
    sharpest: float = 165.0  # degrees that a joint may fold, short of its bones passing through each other
    least_fold: float = 0.25  # radians for each unit of the factor, so that a knee that rests straight folds too
    low_foot: float = 0.13  # above the tip: a bone that starts higher does not lie on the ground
    short_foot: float = 0.3  # a longer foot cannot lie still through a stance
    hanging_blade: float = 0.6  # of a shoulder blade's length: one that drops more and spreads less is no collarbone
    sprawl: float = 0.7  # a leg's reach to the side over its drop, about 35 degrees, beyond which it is not upright


TUNING = LegIkTuning()


def foot_bone(body: Body, leg: Limb) -> int:
    """The bone that lies on the ground in stance. Any beyond it, such as toes, ride on it."""
    rest, up = body.skeleton.heads, body.anatomy.up
    whole = length(leg.tip - rest[leg.bones[leg.swing]])
    for bone in leg.bones[max(leg.foot, leg.swing + 2) :]:
        from_tip = rest[bone] - leg.tip
        if from_tip @ up < TUNING.low_foot * whole and length(from_tip) < TUNING.short_foot * whole:
            return bone
    return leg.bones[-1]


def chain(body: Body, leg: Limb) -> list[int]:
    """The bones that IK turns: the leg down to its foot, and the shoulder blade if that hangs like a part of it."""
    start, stop = leg.swing, leg.bones.index(foot_bone(body, leg)) + 1
    if leg.swing:
        blade = np.diff(body.skeleton.heads[list(leg.bones[leg.swing - 1 : leg.swing + 1])], axis=0)[0]
        start -= bool(-blade @ body.anatomy.up > TUNING.hanging_blade * length(blade) > abs(blade @ body.anatomy.left))
    return list(leg.bones[start:stop])


def has_foot(leg: Limb) -> bool:
    """Whether the foot can be turned freely while the bones above it do the reaching."""
    return leg.foot < len(leg.bones) and len(leg.bones) - leg.swing > 2


def has_short_foot(body: Body, leg: Limb) -> bool:
    """Whether the foot can lie still through a stance; a long one must roll over its tip."""
    foot, whole = length(leg.tip - body.skeleton.heads[[foot_bone(body, leg), leg.bones[leg.swing]]])
    return has_foot(leg) and foot < TUNING.short_foot * whole


def sprawls(body: Body, leg: Limb) -> bool:
    """Whether the leg stands out to the side, as a spider's or a lizard's does."""
    reach = leg.tip - body.skeleton.heads[leg.bones[leg.swing]]
    return bool(abs(reach @ body.anatomy.left) > TUNING.sprawl * abs(reach @ body.anatomy.up))


def hinge(body: Body, leg: Limb) -> Array:
    """The axis (3,) about which the leg's joints bend, at rest."""
    if sprawls(body, leg):
        return rotations.normalized(np.cross(body.anatomy.up, leg.tip - body.skeleton.heads[leg.bones[leg.swing]]))
    return body.anatomy.left


@dataclass(frozen=True)
class _PosedChain:
    """A posed chain: `segments` (T, S, 3), and the `bends` (T, S - 1, 3) between them as rotation vectors.

    Each joint folds about its `axes` (T, S - 1, 3), at `rates` for each unit of the factor, by at most `room`.
    """

    bones: list[int]
    top: Array
    segments: Array
    bends: Array
    axes: Array
    rates: Array
    room: Array

    def folded(self, factor: Array) -> tuple[Array, Array]:
        """Each segment's extra turn (T, S, 4) and the vector (T, 3) from top to end, with the bends scaled."""
        more = (factor - 1)[:, None, None]
        folds = self.axes * self.room * np.tanh(more * self.rates / self.room)
        at_joints = rotations.from_rotvec(np.where(more > 0, folds, more * self.bends))
        turns = [np.tile(rotations.IDENTITY, (len(factor), 1))]
        for joint in range(at_joints.shape[1]):
            turns.append(rotations.multiply(turns[-1], at_joints[:, joint]))
        stacked = np.stack(turns, axis=1)
        return stacked, rotations.rotate(stacked, self.segments).sum(axis=1)

    def span(self, factor: Array | float) -> Array:
        return length(self.folded(np.broadcast_to(factor, len(self.top)))[1])

    def factor_for(self, distance: Array) -> Array:
        """The factor (T,) that gives the distance. Full stretch is approached softly, so that no knee snaps."""
        now, easy = self.span(1.0), self.span(TUNING.easy)
        spare = np.maximum(self.span(TUNING.straightest) - easy, 1e-9 * now + 1e-30)
        distance = np.where(distance > easy, easy + spare * np.tanh((distance - easy) / spare), distance)
        longer = distance > now
        low, high = np.where(longer, TUNING.straightest, 1.0), np.ones_like(now)
        longest, shortest = np.where(longer, easy + spare, now), now
        beyond, widest = np.ones(len(now), bool), now
        for factor in TUNING.brackets:
            beyond &= shortest > distance + 1e-9 * now
            if not beyond.any():
                break
            span = self.span(factor)
            # A joint that is bent the wrong way opens first. A leg that opens after folding stays at its tightest.
            beyond &= (span < shortest) | (shortest >= now)
            widest = np.where(beyond, np.maximum(widest, span), widest)
            low, longest = np.where(beyond, high, low), np.where(beyond, shortest, longest)
            high, shortest = np.where(beyond, factor, high), np.where(beyond, span, shortest)
        for step in range(5):  # the span falls with about the square of the factor, so this converges at once
            part = np.clip((longest - distance) / np.maximum(longest - shortest, 1e-12 * now + 1e-30), 0, 1)
            guess = np.sqrt(low**2 + (high**2 - low**2) * part)
            if step < 4:
                span = self.span(guess)
                low, longest = np.where(span > distance, (guess, span), (low, longest))
                high, shortest = np.where(span > distance, (high, shortest), (guess, span))
        # It goes through straight by degrees, or the least shortening would snap it to its other side.
        needed = (now - np.maximum(distance, shortest)) / np.maximum(TUNING.crossing * (widest - now), 1e-30)
        return np.where(widest > now, 1 + (guess - 1) * smoothstep(needed), guess)


def _posed(body: Body, leg: Limb, turns: Array, heads: Array, with_foot: bool) -> _PosedChain:
    bones = chain(body, leg)
    points = heads[:, bones]
    if with_foot:
        bones = bones[:-1]
    else:
        points = np.concatenate([points, tips(body, turns, heads, [leg])], axis=1)
    segments = np.diff(points, axis=1)
    bends = rotations.to_rotvec(rotations.between(segments[:, :-1], segments[:, 1:]))
    axes = rotations.rotate(turns[:, bones[:-1]], hinge(body, leg))
    angles = np.sum(bends * axes, axis=-1)
    mean_bend = np.mean(angles**3, axis=0)  # a joint keeps to the side on which it bends most in the clip
    sides = np.where(mean_bend < -1e-5, -1.0, 1.0)
    folding = np.isin(bones[1:], leg.bones[: leg.foot])
    folding |= not folding.any()
    rates = np.maximum(angles * sides, 0) * folding
    if len(mean_bend):
        knee = np.argmax(folding * (np.abs(mean_bend) + 1e-6))
        rates[:, knee] = np.hypot(rates[:, knee], TUNING.least_fold)
    room = np.maximum(np.radians(TUNING.sharpest) - angles * sides, 1e-6)
    return _PosedChain(bones, points[:, 0], segments, bends, axes * sides[:, None], rates[..., None], room[..., None])


def _goal(body: Body, leg: Limb, turns: Array, heads: Array, target: Array, foot_turn: Array | None) -> Array:
    """Where the end of the chain must be for the tip to lie on `target`."""
    if foot_turn is None:
        return target
    foot = foot_bone(body, leg)
    change = rotations.multiply(foot_turn, rotations.inverse(turns[:, foot]))
    return target - rotations.rotate(change, tips(body, turns, heads, [leg])[:, 0] - heads[:, foot])


def place_feet(
    body: Body,
    motion: Motion,
    targets: Array,
    foot_turns: Array | None = None,
    world: tuple[Array, Array] | None = None,
) -> Motion:
    """Bend the legs so that their tips lie on `targets` (T, L, 3), or as near as they reach.

    `foot_turns` (T, L, 4) are the world turns of each leg's `foot_bone`; by default each keeps the one it has.
    A leg without a foot ignores them. `world` saves working out `to_world(motion)` again.
    """
    turns, heads = world or to_world(motion)
    local, offsets, parents = motion.rotations.astype(float), motion.offsets.astype(float), body.skeleton.parents
    for index, leg in enumerate(body.anatomy.legs):
        wanted = turns[:, foot_bone(body, leg)] if foot_turns is None else foot_turns[:, index]
        foot_turn = wanted if has_foot(leg) else None
        posed = _posed(body, leg, turns, heads, foot_turn is not None)
        line = _goal(body, leg, turns, heads, targets[:, index], foot_turn) - posed.top
        extra, end = posed.folded(posed.factor_for(length(line)))
        extra = rotations.multiply(rotations.between(end, line)[:, None], extra)
        if len(posed.bones) == 1 and (parent := parents[posed.bones[0]]) >= 0:  # with no knee, it slides into the body
            spare = np.maximum(length(end) - length(line), 0)[:, None] * rotations.normalized(line)
            offsets[:, posed.bones[0]] -= rotations.rotate(rotations.inverse(turns[:, parent]), spare)
        reached = list(np.moveaxis(rotations.multiply(extra, turns[:, posed.bones]), 1, 0))
        if foot_turn is not None:
            reached.append(foot_turn)
        for place, (bone, turn) in enumerate(zip(chain(body, leg), reached, strict=True)):
            above = turns[:, parents[bone]] if parents[bone] >= 0 else rotations.IDENTITY
            above = rotations.multiply(extra[:, place - 1], above) if place else above
            local[:, bone] = rotations.multiply(rotations.inverse(above), turn)
    return replace(motion, rotations=local, offsets=offsets)


def reach(body: Body, turns: Array, heads: Array, targets: Array, foot_turns: Array) -> tuple[Array, Array]:
    """The lines (T, L, 3) that the legs must span, from below up to their tops, and their easy spans (T, L)."""
    lines, spans = np.zeros(targets.shape), np.zeros(targets.shape[:2])
    for index, leg in enumerate(body.anatomy.legs):
        foot_turn = foot_turns[:, index] if has_foot(leg) else None
        posed = _posed(body, leg, turns, heads, foot_turn is not None)
        lines[:, index] = posed.top - _goal(body, leg, turns, heads, targets[:, index], foot_turn)
        spans[:, index] = posed.span(TUNING.easy)
    return lines, spans


def drop_for(lines: Array, spans: Array, up: Array) -> Array:
    """How far the tops of `lines` (..., 3) must come down to be `spans` long; negative if they must rise."""
    height = lines @ up
    return height - np.sqrt(np.maximum(spans**2 - length(lines) ** 2 + height**2, 0))


def shortfall(body: Body, turns: Array, heads: Array, targets: Array, foot_turns: Array) -> Array:
    """How far (T, L) each leg's top must come down before the leg reaches its target with ease."""
    return np.maximum(drop_for(*reach(body, turns, heads, targets, foot_turns), body.anatomy.up), 0)
