"""The subject's own frame: where it is, where it heads, how big it is and how fast it goes."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.signals import trend
from ..gait.contacts import GaitScale, planted_feet
from ..gait.period import swing_period
from ..io.take import FEET, Take
from .series import rate_of, smooth

_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class RootFrameTuning:
    heading_seconds: float = 0.4  # blur of the heading: enough to take out a stride's yaw, not a turn
    path_seconds: float = 0.4  # the same for the path and the speed
    surge_seconds: float = 0.12  # blur along the path, short so that it keeps up with a start or a stop
    crooked: float = np.radians(10)  # how far a spine may point away from where the animal goes
    swing_weight: float = 0.02  # of a foot in the air, for stretches without a contact
    spine_speed: float = 0.05  # per squared second: with slower feet the spine alone gives the heading
    leg_share: float = 0.7  # a leg's length over the height at the withers
    floor_percentile: int = 10  # of the feet's heights
    highest_foot: float = 0.3  # of the back's height: a foot that never comes lower is a hand
    travelling: float = 0.5  # of the feet's speed: a slower path is on a treadmill
    sway_blur: float = 1.5  # times `path_seconds`, sideways: the body sways once a stride, but surges twice


TUNING = RootFrameTuning()


@dataclass(frozen=True)
class RootFrame:
    """`path` (T, 3) runs smoothly along the floor under the body, and `heading` (T,) is its angle from +X about Z.

    `size` is the height of the withers over the feet, and `speed` (T,) the speed over the ground or the treadmill.
    """

    path: Array
    heading: Array
    size: float
    speed: Array

    def local(self, points: Array) -> Array:
        """World `points` (T, P, 3) in sizes, with X forward, Y to the left and Z up from the floor."""
        return turned(points - self.path[:, None], -self.heading) / self.size


def turned(points: Array, angles: Array | float) -> Array:
    """`points` (T, P, 3) turned about Z by `angles` (T,)."""
    flat = (points[..., 0] + 1j * points[..., 1]) * np.exp(1j * np.asarray(angles))[..., None]
    return np.stack([flat.real, flat.imag, points[..., 2]], axis=-1)


def planted(feet: Array, height: float, fps: float) -> Array:
    """(T, F) whether each of `feet` (T, F, 3), taken relative to a body of that `height`, is on the ground."""
    scale = GaitScale(TUNING.leg_share * height, swing_period(feet), fps)
    return planted_feet(feet, np.zeros((len(feet), 3)), _UP, scale)[0]


def swing_heading(feet: Array, down: Array, fps: float, spine: Array | None = None) -> Array:
    """The heading (T,) of the line along which `feet` (T, F, 3), taken relative to the body, move while `down`.

    A level `spine` (T, 3), from hips to shoulders, tells front from back and takes over when the feet rest;
    without one, forward is against the movement of the planted feet.
    """
    sigma = TUNING.heading_seconds * fps
    velocity = rate_of(feet, fps) @ (1, 1j, 0)
    doubled = ((down + TUNING.swing_weight) * velocity**2).sum(axis=1)  # squaring makes opposite directions agree
    if spine is not None:
        along = trend(np.unwrap(np.angle(spine @ (1, 1j, 0))), sigma)
        doubled = doubled * np.exp(-2j * along) + TUNING.spine_speed * np.sum(spine[:, :2] ** 2, axis=1)
    line = np.angle(smooth(doubled.real, sigma) + 1j * smooth(doubled.imag, sigma))
    if spine is not None:
        return along + np.clip(line / 2, -TUNING.crooked, TUNING.crooked)
    line = np.unwrap(line) / 2
    agreement = smooth((-(velocity * down).sum(axis=1) * np.exp(-1j * line)).real, 3 * sigma)
    return np.unwrap(line + np.pi * (agreement < 0))


def walking_feet(take: Take) -> tuple[str, ...]:
    """The feet that carry the body: a biped's hands do not."""
    feet = take.having(*FEET)
    lows = np.percentile(take.at(*feet)[..., 2], 5, axis=0)
    top = np.median(take.at(*take.having("withers", "sacrum"))[..., 2], axis=0).max()
    return tuple(
        foot
        for foot, low in zip(feet, lows, strict=True)
        if low - lows.min() <= TUNING.highest_foot * abs(top - lows.min())
    )


def root_frame_of(take: Take) -> RootFrame:
    trunk, feet = take.at(*take.having("withers", "sacrum")), take.at(*walking_feet(take))
    centre = trunk.mean(axis=1)
    spine = trunk[:, 0] - trunk[:, -1]
    level = np.linalg.norm(spine[:, :2], axis=1).mean() > np.abs(spine[:, 2]).mean()
    floor = float(np.percentile(feet[..., 2], TUNING.floor_percentile, axis=0).mean())
    size = max(float(np.median(trunk[:, 0, 2])) - floor, 1e-6)
    relative = feet - centre[:, None] * (1, 1, 0)
    down = planted(relative, size, take.fps)
    heading = swing_heading(relative, down, take.fps, spine if level else None)
    path = trend(centre, TUNING.path_seconds * take.fps)
    # The sway from side to side belongs to the gait; a body that falls behind its path is only speeding up.
    behind = smooth(turned((centre - path)[:, None], -heading), TUNING.surge_seconds * take.fps)
    sideways = smooth(behind * (0, 1, 0), TUNING.sway_blur * TUNING.path_seconds * take.fps)
    path += turned(behind * (1, 0, 0) + sideways, heading)[:, 0]
    path[:, 2] = floor
    return RootFrame(path, heading, size, _speed(feet, down, path, heading, take.fps))


def _speed(feet: Array, down: Array, path: Array, heading: Array, fps: float) -> Array:
    """The path's own speed where it travels; in place, that of the ground under the planted feet."""
    backward = -rate_of(turned(feet - path[:, None], -heading)[..., 0], fps)
    weight = down * np.maximum(backward, 0)
    sigma = TUNING.path_seconds * fps
    ground = smooth((backward * weight).sum(axis=1), sigma) / np.maximum(smooth(weight.sum(axis=1), sigma), 1e-6)
    travel = smooth(np.linalg.norm(rate_of(path, fps), axis=1), sigma / 2)
    return travel if travel.mean() > TUNING.travelling * ground.mean() else ground
