"""From the proxy's stride to the rig's: the same angles on other leg lengths would miss the ground.

So the angles are fitted once more, to the animal's foot paths at the rig's size. Holding a foot still is left to foot
lock.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..core.arrays import Array
from ..gait.contacts import UNGROUNDED, UNGROUNDED_WALK, GaitScale, planted_feet
from .figure import FORWARD, UP
from .model import TRUNK
from .posing import pose
from .proxy import ELEVATION, HEADING, PITCH, SIZE, Proxy, X, Y, Z
from .solver import reach


@dataclass(frozen=True)
class GroundingTuning:
    """Lengths are in animal sizes, the square root of the silhouette's area, unless they say otherwise."""

    raised_foot: float = 0.1  # leg lengths; a foot that the rest pose holds higher is lifted, and not on tiptoe
    flapping: float = 12.0  # degrees of deviation in a wing's joint, from which the animal flies
    walking: float = 0.6  # of the stride: feet that go back for longer are walking
    lowest_share: float = 0.15  # of the stride: even in a gallop a foot is down this long
    least_lift: float = 0.06  # leg lengths, where a foot swings fastest
    contact_blur: float = 1 / 60  # strides, at the edges of a contact, so that no joint jumps
    slope: float = 4.0  # degrees by which the ground or the camera may be tilted
    swing_weight: float = 0.02  # of a swinging foot against a planted one, when the whole stride is levelled
    pitch_ridge: float = 1e-3  # for each pose; keeps a biped, whose feet have no lever, from tipping
    along_sigma: float = 0.03  # by which a foot may miss its place along the body
    swing_sigma: float = 0.02  # and its height in the air
    stance_sigma: float = 0.004  # and on the ground, where a miss shows
    joint_sigma: float = 0.12  # radians by which a leg's joint is expected to give for that
    rise_sigma: float = 0.02  # the same for the trunk's height
    pitch_sigma: float = 0.01  # and its pitch in radians; both small, so that the legs do the work


TUNING = GroundingTuning()


def upright(states: Array) -> Array:
    """States as the fit found them, in the animal's own axes and units, about their mean place."""
    plain = states.copy()
    plain[:, X : Z + 1] = (states[:, X : Z + 1] - states[:, X : Z + 1].mean(axis=0)) / np.exp(states[:, SIZE, None])
    plain[:, X] *= np.cos(states[:, HEADING])
    plain[:, Z] *= np.cos(states[:, ELEVATION])
    plain[:, [Y, SIZE, ELEVATION, HEADING]] = 0.0
    return plain


def leg_indices(proxy: Proxy) -> Array:
    return np.flatnonzero([limb.kind == "leg" for limb in proxy.figure.body.anatomy.limbs])


def floor_heights(proxy: Proxy) -> Array:
    """(legs,): the height of each leg's tip when it stands. A foot that the rest pose lifts stands on the ground."""
    figure, legs = proxy.figure, leg_indices(proxy)
    return np.minimum(
        figure.tips[legs, 2], figure.ground + TUNING.raised_foot * np.array([figure.leg_length(leg) for leg in legs])
    )


def is_flying(proxy: Proxy, states: Array) -> bool:
    return bool((states[:, proxy.columns("flap")].std(axis=0) > np.radians(TUNING.flapping)).any())


def contacts(proxy: Proxy, stride: Array) -> tuple[Array, Array]:
    """For upright states (M, Z) through one stride: each leg's lift (M, legs), and how surely it is down, 0 to 1."""
    legs, count = leg_indices(proxy), len(stride)
    tips = pose(proxy, stride).points[:, proxy.tips[legs]]
    size = float(np.mean([proxy.figure.leg_length(leg) for leg in legs]))
    feet = np.tile(tips, (3, 1, 1))  # the middle stride has no ends; each is taken to last a second
    speeds = np.roll(tips[..., 0], -1, axis=0) - np.roll(tips[..., 0], 1, axis=0)
    # A toe may hang lower in the swing than it stands, so heights alone could make a walk go backward. Only in a run,
    # or in backing up, do feet go forward most of the time.
    going_back = np.mean(speeds < 0)
    tuning = UNGROUNDED_WALK if going_back > TUNING.walking else UNGROUNDED
    backward = -FORWARD if going_back > 0.5 else None
    scale = GaitScale(size, stride=count, fps=count)
    stance = planted_feet(feet, np.zeros((len(feet), 3)), UP, scale, tuning, backward)[0][count:-count]
    lowest = [
        np.sort(heights[down] if down.any() else heights)[: max(1, round(TUNING.lowest_share * count))].mean()
        for heights, down in zip(tips[..., 2].T, stance.T, strict=True)
    ]
    returning = np.maximum(-speeds * np.sign((speeds * stance).sum()), 0)
    lift = np.maximum(tips[..., 2] - lowest, TUNING.least_lift * size * returning / (returning.max(axis=0) + 1e-12))
    return lift, gaussian_filter1d(stance.astype(float), count * TUNING.contact_blur, axis=0, mode="wrap")


def footfalls(proxy: Proxy, stride: Array) -> tuple[Array, Array]:
    """The phase (L,) in the middle of each limb's stance and the share (L,) of the stride that it takes; else NaN."""
    middles, shares = np.full((2, len(proxy.tips)), np.nan)
    if len(legs := leg_indices(proxy)) and not is_flying(proxy, stride):
        down = contacts(proxy, stride)[1]
        middles[legs] = _middles(down)
        shares[legs] = down.mean(axis=0)
    return middles, shares


def on_the_ground(proxy: Proxy, stride: Array) -> Array:
    """Upright states (M, Z) of one stride as states of the rig's own proportions, with all feet on one ground.

    The feet cover as much ground for the rig's height as the animal's do for its own.
    """
    plain, legs = stride.copy(), leg_indices(proxy)
    plain[:, proxy.shape] = 0.0
    if not len(legs) or is_flying(proxy, stride):
        return plain
    lift, down = contacts(proxy, stride)
    scale = _back_height(proxy, plain) / _back_height(proxy, stride)
    heights = floor_heights(proxy) + scale * lift * (1 - down)

    # First the whole stride rises and tips, which also takes out a sloping ground or a tilted camera.
    slope = np.radians(TUNING.slope)
    for _ in range(2):
        tips = pose(proxy, plain).points[:, proxy.tips[legs]]
        weights = np.sqrt(down + TUNING.swing_weight)
        levers = (tips[..., 0] * weights**2).sum(axis=0) / (weights**2).sum(axis=0)
        effects = np.stack([weights, -weights * (levers - levers.mean())], axis=-1).reshape(-1, 2)
        wanted = ((heights - tips[..., 2]) * weights).ravel()
        change = np.linalg.solve(
            effects.T @ effects + np.diag([0, TUNING.pitch_ridge * len(plain)]), effects.T @ wanted
        )
        plain[:, Z] += change[0]
        plain[:, PITCH] = stride[:, PITCH] + np.clip(plain[:, PITCH] + change[1] - stride[:, PITCH], -slope, slope)
    goals, seen = (pose(proxy, states).points[:, proxy.tips[legs]] for states in (plain, stride))
    goals[..., 0], goals[..., 2] = (goals.mean(axis=0) + scale * (seen - seen.mean(axis=0)))[..., 0], heights
    height_weights = TUNING.swing_sigma**-2 + down * TUNING.stance_sigma**-2
    return with_feet_at(proxy, plain, goals, TUNING.along_sigma**-2, height_weights, 6)


def _back_height(proxy: Proxy, states: Array) -> float:
    """From the lowest foot to the top of the trunk's middle, on average over upright `states` (M, Z)."""
    posed, own = pose(proxy, states), np.flatnonzero(proxy.disc_parts == TRUNK)
    middle = own[np.argsort(np.abs(proxy.points.rest[own, 0]))[:5]]
    top = (posed.points[:, middle, 2] + posed.radii[:, middle]).max(axis=1)
    return float(np.mean(top - posed.points[:, proxy.tips[leg_indices(proxy)], 2].min(axis=1)))


def _middles(down: Array) -> Array:
    return np.angle(np.exp(2j * np.pi * np.arange(len(down)) / len(down)) @ down) / (2 * np.pi) % 1


def with_feet_at(proxy: Proxy, states: Array, goals: Array, along: float, height: Array | float, steps: int) -> Array:
    """The `states` (T, Z) with the legs' tips at `goals` (T, legs, 3), by bending legs, and by the trunk's rise and
    pitch unless the proxy holds them. `along` and `height` (T, legs) are the inverse variances of a foot's miss.
    """
    legs = leg_indices(proxy)
    places, weights = np.zeros((2, len(states), len(proxy.tips), 3))
    places[:, legs], weights[:, legs, 0], weights[:, legs, 2] = goals, along, height
    precision = np.full(len(proxy.prior_mean), TUNING.joint_sigma**-2)
    precision[Z], precision[PITCH] = TUNING.rise_sigma**-2, TUNING.pitch_sigma**-2
    trunk = proxy.columns("spine", "neck", "head", "tail", "flap", "sweep")
    held = proxy.holding(X, Y, SIZE, ELEVATION, HEADING, proxy.shape, trunk).unbiased()
    return reach(held, states, precision, places, weights, steps)
