"""The subject's own frame: where it is, where it heads, how big it is and how fast it goes."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.signals import trend
from ..gait.contacts import planted_feet
from ..gait.period import swing_period
from ..io.take import FEET, Take
from .series import rate_of, smooth

_HEADING_SECONDS = 0.4
_PATH_SECONDS = 0.4
_SURGE_SECONDS = 0.12
_UP = np.array([0.0, 0.0, 1.0])
_LEG_SHARE = 0.7  # of the height at the withers
_CROOKED = np.radians(10)  # how far a spine may point away from where the animal goes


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
    return planted_feet(feet, np.zeros((len(feet), 3)), _UP, _LEG_SHARE * height, swing_period(feet), fps)[0]


def swing_heading(feet: Array, down: Array, fps: float, spine: Array | None = None) -> Array:
    """The heading (T,) of the line along which `feet` (T, F, 3), taken relative to the body, move while `down`.

    A level `spine` (T, 3), from hips to shoulders, tells front from back and takes over when the feet rest;
    without one, forward is against the movement of the planted feet.
    """
    sigma = _HEADING_SECONDS * fps
    velocity = rate_of(feet, fps) @ (1, 1j, 0)
    doubled = ((down + 0.02) * velocity**2).sum(axis=1)  # squaring makes opposite directions agree
    if spine is not None:
        along = trend(np.unwrap(np.angle(spine @ (1, 1j, 0))), sigma)
        doubled = doubled * np.exp(-2j * along) + 0.05 * np.sum(spine[:, :2] ** 2, axis=1)
    line = np.angle(smooth(doubled.real, sigma) + 1j * smooth(doubled.imag, sigma))
    if spine is not None:
        return along + np.clip(line / 2, -_CROOKED, _CROOKED)
    line = np.unwrap(line) / 2
    agreement = smooth((-(velocity * down).sum(axis=1) * np.exp(-1j * line)).real, 3 * sigma)
    return np.unwrap(line + np.pi * (agreement < 0))


def walking_feet(take: Take) -> tuple[str, ...]:
    """The feet that carry the body: a biped's hands do not."""
    feet = take.having(*FEET)
    lows = np.percentile(take.at(*feet)[..., 2], 5, axis=0)
    top = np.median(take.at(*take.having("withers", "sacrum"))[..., 2], axis=0).max()
    return tuple(foot for foot, low in zip(feet, lows, strict=True) if low - lows.min() <= 0.3 * abs(top - lows.min()))


def root_frame_of(take: Take) -> RootFrame:
    trunk, feet = take.at(*take.having("withers", "sacrum")), take.at(*walking_feet(take))
    centre = trunk.mean(axis=1)
    spine = trunk[:, 0] - trunk[:, -1]
    level = np.linalg.norm(spine[:, :2], axis=1).mean() > np.abs(spine[:, 2]).mean()
    floor = float(np.percentile(feet[..., 2], 10, axis=0).mean())
    size = max(float(np.median(trunk[:, 0, 2])) - floor, 1e-6)
    relative = feet - centre[:, None] * (1, 1, 0)
    down = planted(relative, size, take.fps)
    heading = swing_heading(relative, down, take.fps, spine if level else None)
    path = trend(centre, _PATH_SECONDS * take.fps)
    # The sway from side to side belongs to the gait; a body that falls behind its path is only speeding up.
    behind = smooth(turned((centre - path)[:, None], -heading), _SURGE_SECONDS * take.fps)
    sideways = smooth(behind * (0, 1, 0), 1.5 * _PATH_SECONDS * take.fps)
    path += turned(behind * (1, 0, 0) + sideways, heading)[:, 0]
    path[:, 2] = floor
    return RootFrame(path, heading, size, _speed(feet, down, path, heading, take.fps))


def _speed(feet: Array, down: Array, path: Array, heading: Array, fps: float) -> Array:
    """The path's own speed where it travels; in place, that of the ground under the planted feet."""
    backward = -rate_of(turned(feet - path[:, None], -heading)[..., 0], fps)
    weight = down * np.maximum(backward, 0)
    sigma = _PATH_SECONDS * fps
    ground = smooth((backward * weight).sum(axis=1), sigma) / np.maximum(smooth(weight.sum(axis=1), sigma), 1e-6)
    travel = smooth(np.linalg.norm(rate_of(path, fps), axis=1), sigma / 2)
    return travel if travel.mean() > 0.5 * ground.mean() else ground
