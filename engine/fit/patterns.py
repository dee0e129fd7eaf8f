"""Footfall patterns to start the stride from.

One frame cannot tell two legs apart, and a free fit lets them bounce off each other. So each leg first plays a
template step, backward along the ground and forward through the air, and every pair of timings is scored on all frames.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.threads import on_all_cores
from .evidence import Evidence
from .model import FIRST_LIMB, limb_pairs
from .posing import Posed, pose, project
from .proxy import ELEVATION, FIRST_JOINT, PITCH, SIZE, Proxy, X
from .solver import reach
from .terms import TUNING as COSTS
from .terms import gaps, loss

STEPS = 20
"""Phases of a template step, from the moment that the foot lands."""
# The share of the stride on the ground, then the foot's reach and lift in leg lengths: from standing to a full gallop.
_STYLES = np.array(
    [(0.65, 0.08, 0.03), (0.62, 0.3, 0.1), (0.55, 0.45, 0.18), (0.4, 0.45, 0.36), (0.33, 0.62, 0.3), (0.25, 0.85, 0.45)]
)


@dataclass(frozen=True)
class PatternTuning:
    """Lengths are in animal sizes, the square root of the silhouette's area."""

    loss_scale: float = 0.08  # wide, since a template step only roughly fits
    far: float = 0.3  # an outline point this far from a leg says nothing about it
    distinct: int = 2  # steps between two timings that are worth trying both
    lift_power: float = 0.8  # below 1, so that a foot leaves the ground briskly
    sprawl: float = 0.6  # sideways over down, below which a leg hangs from its hip
    under_hip: float = 0.4  # the share of the way by which such a foot's step is centred under the hip
    fold_gain: int = 4  # a foot's fold for each leg length of lift
    most_fold: float = 1.2  # of half the joint's range
    fold_power: float = 0.6  # below 1, since a foot folds most early in the swing
    flap_gain: float = 1.3  # a wing's beat, in its joint's sigmas, for each leg length of the style's reach
    # Leg lengths from the hip to the foot in flight: forward, left, up.
    trailing: tuple[float, ...] = (-0.85, 0.0, -0.25)
    foot_sigma: float = 0.03  # leg lengths by which a foot may miss the template
    most_precision: float = 20.0  # of an artist's pose, which no template step meets closely


TUNING = PatternTuning()


@dataclass(frozen=True)
class Pattern:
    """A pair of limbs plays the template step of `style`; the left starts it at step `left` of the stride."""

    cost: float
    style: int
    left: int
    right: int


def template_steps(proxy: Proxy, shape: Array) -> Array:
    """States (styles, STEPS, Z) in which all limbs play each style, on a trunk at rest with the proportions `shape`."""
    limbs = proxy.figure.body.anatomy.limbs
    rest = np.zeros(len(proxy.prior_mean))
    rest[proxy.angles], rest[proxy.shape] = proxy.prior_mean[proxy.angles], shape
    points = pose(proxy, rest[None]).points[0]
    tips, hips = points[proxy.tips], points[proxy.heads[[limb.bones[limb.swing] for limb in limbs]]]
    lengths = np.linalg.norm(tips - hips, axis=-1)
    duty, stretch, lift = _STYLES.T[..., None]
    phase = np.arange(STEPS) / STEPS
    swing = np.clip((phase - duty) / (1 - duty), 0, 1)
    ahead = np.where(swing > 0, -np.cos(np.pi * swing) - 0.25 * np.sin(2 * np.pi * swing), 1 - 2 * phase / duty)
    raised = lift * np.sin(np.pi * swing) ** TUNING.lift_power
    goals = np.tile(tips, (len(_STYLES), STEPS, 1, 1))
    hanging = np.abs(tips - hips)[:, 1] < TUNING.sprawl * np.abs(tips - hips)[:, 2]
    goals[..., 0] += (stretch * ahead)[..., None] * lengths + TUNING.under_hip * hanging * (hips - tips)[:, 0]
    goals[..., 2] += raised[..., None] * lengths

    states = np.tile(rest, (len(_STYLES), STEPS, 1))
    folded = np.minimum(TUNING.fold_gain * lift, TUNING.most_fold) * np.sin(np.pi * swing**TUNING.fold_power)
    for column, joint in enumerate(proxy.joints, FIRST_JOINT):
        if joint.role == "foot":
            states[..., column] = 0.5 * joint.high * folded
        elif joint.role == "flap":
            states[..., column] = joint.sigma * (stretch - _STYLES[0, 1]) * TUNING.flap_gain * np.cos(2 * np.pi * phase)
    if len(proxy.columns("flap")):  # the fastest style is flight, with the legs trailing
        goals[-1] = hips + lengths[:, None] * TUNING.trailing
        states[-1][:, proxy.columns("foot")] = 1.0
    legs = np.array([limb.kind == "leg" for limb in limbs], bool)
    weights = (legs / (TUNING.foot_sigma * lengths) ** 2)[:, None] * (1.0, 0.1, 1.0)
    held = proxy.holding(
        slice(X, FIRST_JOINT), proxy.shape, proxy.columns("spine", "neck", "head", "tail", "flap", "sweep")
    )
    flat = states.reshape(-1, len(rest))
    return reach(held, flat, 2 / proxy.sigma**2, goals.reshape(len(flat), -1, 3), weights).reshape(states.shape)


def find_patterns(
    proxy: Proxy, states: Array, evidence: Evidence, phases: Array, steps: Array, symmetric: bool, count: int
) -> list[list[Pattern]]:
    """For each pair of limbs the `count` best distinct patterns, given the trunk in `states` at `phases`."""
    anatomy = proxy.figure.body.anatomy
    pairs = limb_pairs(anatomy)
    posed = pose(proxy, states)
    seen, zoom = project(evidence.cameras, posed.points[:, : proxy.discs])
    trunk = proxy.disc_parts < FIRST_LIMB
    trunk_costs = _outline_costs(
        evidence, gaps(evidence.outline, seen[:, trunk], (posed.radii[:, : proxy.discs] * zoom)[:, trunk])
    )
    played = np.rint(phases[:, None] * STEPS - np.arange(STEPS)).astype(int) % STEPS
    samples = np.arange(len(states))[:, None]
    own, covers, limbs = {}, {}, [limb for pair in pairs for limb in pair]
    stocked = pose(proxy, steps.reshape(-1, steps.shape[-1]))
    by_limb = on_all_cores(lambda limb: _limb_costs(proxy, posed, evidence, stocked, limb), limbs)
    for limb, (costs, outline) in zip(limbs, by_limb, strict=True):
        own[limb] = costs.reshape(len(states), -1, STEPS)[samples, :, played].sum(axis=0).T
        covers[limb] = outline.reshape(len(states), len(steps), STEPS, -1)[samples, :, played].transpose(2, 1, 0, 3)

    found: list[list[Pattern]] = [[] for _ in pairs]
    for index in [*range(len(pairs)), *range(len(pairs) - 1)]:  # again once the other pairs explain their own outline
        left, right = pairs[index]
        explained = [trunk_costs]
        for (one, other), patterns in zip(pairs, found, strict=True):
            if patterns and one != left:
                best = patterns[0]
                explained += [covers[one][best.style, best.left], covers[other][best.style, best.right]]
        lefts = np.minimum(covers[left], np.min(explained, axis=0))
        lags = range(STEPS) if not symmetric else (STEPS // 2,)
        table = np.full((len(steps), STEPS, STEPS), np.inf)
        for lag in lags if anatomy.limbs[left].kind != "wing" else (0,):
            rights = (np.arange(STEPS) + lag) % STEPS
            shared = np.minimum(lefts, covers[right][:, rights]).sum(axis=(2, 3))
            table[:, range(STEPS), rights] = (shared + own[left] + own[right][:, rights]) / len(states)
        found[index] = _best_distinct(table, count)
    return found


def play(proxy: Proxy, state: Array, steps: Array, patterns: list[Pattern]) -> Array:
    """States (STEPS, Z) through the stride: `state` (Z,) or (STEPS, Z), with each pair of limbs in its pattern."""
    states = np.array(np.broadcast_to(state, steps.shape[1:]))
    for pair, pattern in zip(limb_pairs(proxy.figure.body.anatomy), patterns, strict=True):
        for limb, start in zip(pair, (pattern.left, pattern.right), strict=True):
            columns = proxy.limb_columns(limb)
            states[:, columns] = np.roll(steps[pattern.style], start, axis=0)[:, columns]
    return states


def _outline_costs(evidence: Evidence, distances: Array) -> Array:
    """(T, ..., C) from the gaps (T, C, discs, ...)."""
    nearest = np.moveaxis(np.clip(distances.min(axis=2, initial=TUNING.far), 0, TUNING.far), 1, -1)
    weights = evidence.outline_weights.reshape(len(evidence), *[1] * (nearest.ndim - 2), -1)
    return (weights * loss(nearest, TUNING.loss_scale)).astype(np.float32)


def _limb_costs(proxy: Proxy, posed: Posed, evidence: Evidence, stocked: Posed, limb: int) -> tuple[Array, Array]:
    """For one limb in each of S `stocked` poses on each `posed` sample: its cost (T, S), and each outline point's."""
    states, template, count = posed.states, stocked.states, len(evidence)
    members = np.flatnonzero(proxy.figure.parts[proxy.points.bones] == FIRST_LIMB + limb)
    members = members[(members < proxy.discs) | np.isin(members, evidence.marked)]
    discs = np.count_nonzero(members < proxy.discs)
    parent = proxy.figure.body.skeleton.parents[proxy.figure.body.anatomy.limbs[limb].bones[0]]
    carrier = proxy.hinges.of_bones[parent] if parent >= 0 else PITCH - ELEVATION
    arms = (stocked.points[:, members] - stocked.pivots[:, carrier, None]).reshape(-1, 3)
    turned = arms @ posed.turns[:, carrier].transpose(0, 2, 1) * np.exp(states[:, SIZE, None, None])
    seen, zoom = project(evidence.cameras, posed.pivots[:, carrier, None] + turned)
    seen = seen.reshape(count, len(template), len(members), 2)
    radii = zoom.reshape(seen.shape[:3])[..., :discs] * posed.radii[:, None, members[:discs]]
    centres, radii = seen[:, :, :discs].reshape(count, -1, 2), radii.reshape(count, -1)

    outside = np.maximum(evidence.distance(centres)[0] + radii, 0).reshape(count, len(template), discs)
    costs = COSTS.outside_weight * loss(outside, TUNING.loss_scale) @ proxy.shares[members[:discs]]
    for sample, mark in np.argwhere(np.isin(evidence.marked, members) & (evidence.mark_weights > 0)):
        error = seen[sample, :, np.searchsorted(members, evidence.marked[sample, mark])] - evidence.marks[sample, mark]
        costs[sample] += evidence.mark_weights[sample, mark] * loss(
            np.linalg.norm(error, axis=-1), COSTS.mark_loss_scale
        )
    columns = proxy.limb_columns(limb)
    errors = template[:, columns] - evidence.wanted[:, None, columns]
    costs += (np.minimum(evidence.precision[:, None, columns], TUNING.most_precision) * errors**2).sum(axis=-1)

    every_other = np.arange(len(radii[0])).reshape(len(template), discs)[:, ::2].T.ravel()
    distances = gaps(evidence.outline, centres[:, every_other], radii[:, every_other])
    outline = _outline_costs(evidence, distances.reshape(*distances.shape[:2], -1, len(template)))
    strays = (evidence.owners == FIRST_LIMB + limb)[:, None]
    costs += 4 * (outline * strays).sum(axis=-1)
    return costs, outline


def _best_distinct(table: Array, count: int) -> list[Pattern]:
    """Patterns from costs (styles, STEPS, STEPS). The same timings with left and right exchanged are not distinct."""
    costs = table.min(axis=0)
    patterns: list[Pattern] = []
    steps = np.arange(STEPS)
    while len(patterns) < count and np.isfinite(costs.min()):
        left, right = (int(index) for index in np.unravel_index(costs.argmin(), costs.shape))
        patterns.append(Pattern(float(costs[left, right]), int(table[:, left, right].argmin()), left, right))
        near_left, near_right = (
            np.minimum((steps - at) % STEPS, (at - steps) % STEPS) <= TUNING.distinct for at in (left, right)
        )
        costs[np.outer(near_left, near_right) | np.outer(near_right, near_left)] = np.inf
    return patterns
