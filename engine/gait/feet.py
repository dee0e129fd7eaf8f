"""The modes of the network's leg heat maps in the animal's own frame, and how well two legs explain them.

Places are in heights of the back, x forward and y down, from the girdle of each pair. Arrays over legs have the axes
(pair, level, side): fore then hind; foot, lower and upper joint; near then far.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, interpolated, runs
from ..core.signals import trend
from ..vision.landmarks import LANDMARKS, LEG_LANDMARKS, LEGS, LEVELS
from ..vision.model import Parts
from ..vision.parts import FOLLOWING


@dataclass(frozen=True)
class ModeTuning:
    steady_frames: float = 12.0  # over which the animal's size and turn are averaged
    side_on: float = 0.92  # of its greatest length: a back that looks no shorter may just be flexing
    least_side_view: float = 0.45  # the cosine of the turn beyond which foreshortening is not undone
    trunk_step: float = 0.2  # of the landmarks' RMS radius: how far one of the trunk moves in a frame
    hop: float = 4.0  # the weight of that against the heat map
    biped: float = 0.3  # the fore feet's mean probability below which there are none
    known_share: float = 0.3  # the least share of the frames on which the network has to know the animal
    missed: float = 0.03  # the likelihood of a leg that is on no mode
    explained: float = 0.85  # the probability that a sure mode is a leg
    other_pair: float = 0.12  # and that one of the fore feet is a hind foot: they cross under a galloping body
    hidden: float = 0.25  # of a second leg on a mode whose probability is only that of one
    side_doubt: float = 0.35  # added to a mode's share of near or far: one picture often has them the wrong way round
    steady_strides: float = 0.4  # takes the place of `steady_frames` in slow motion, where it is longer
    trunk_floor: float = 0.02  # added to a trunk mode's probability, so that one blank picture cannot break the path
    least_foot: float = 0.1  # the probability from which a foot's mode may mark the ground
    side_floor: float = 0.04  # added to the probabilities of near and far, so that faint modes give even odds


READING = ModeTuning()


@dataclass(frozen=True)
class LegModes:
    """For T frames and P pairs of legs: the modes' `places` (T, P, 3, 2, M, 2) and `mass` (T, P, 3, 2, M).

    `pairs` (P,) is 0 for fore and 1 for hind. A place times `scales` (T, 2) plus `origins` (T, P, 2) is a pixel.
    `turns` (T,) is how far the head has turned toward the camera from the most side-on view, and `pitch` (T, 2) the
    slope of the back and of the line from stifles to elbows, both in radians.
    """

    places: Array
    mass: Array
    pairs: Array
    origins: Array
    scales: Array
    turns: Array
    pitch: Array
    faces_right: bool

    def __len__(self) -> int:
        return len(self.mass)

    @property
    def side_view(self) -> Array:
        return np.cos(self.turns)

    def to_pixels(self, places: Array) -> Array:
        """`places` is (T, P, 3, 2, 2)."""
        return places * self.scales[:, None, None, None] + self.origins[:, :, None, None]


def steady_guess(parts: Parts, name: str) -> tuple[Array, Array]:
    """A trunk landmark's pixel (T, 2) and probability (T,) on frames in time order, without hopping between modes."""
    landmark, frames = LANDMARKS.index(name), np.arange(len(parts.mass))
    weights = parts.mass[:, 2 * len(LEGS) :, :, None] + 1e-9
    peaks = parts.peaks[:, 2 * len(LEGS) :]
    centre = (peaks * weights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))
    size = np.sqrt(((peaks - centre[:, None, None]) ** 2 * weights).sum(axis=(1, 2, 3)) / weights.sum(axis=(1, 2, 3)))
    places = (parts.peaks[:, landmark] - centre[:, None]) / np.maximum(size, 1.0)[:, None, None]
    jumps = np.linalg.norm(places[1:, :, None] - places[:-1, None], axis=-1) / READING.trunk_step
    costs, scores = READING.hop * np.log1p(jumps**2), np.log(parts.mass[:, landmark] + READING.trunk_floor)
    for frame in frames[1:]:
        scores[frame] += (scores[frame - 1] - costs[frame - 1]).max(axis=1)
    mode = scores.argmax(axis=1)
    for frame in frames[-2::-1]:
        mode[frame] = np.argmax(scores[frame] - costs[frame, mode[frame + 1]])
    return parts.peaks[frames, landmark, mode].astype(float), parts.mass[frames, landmark, mode].astype(float)


def is_biped(parts: Parts) -> bool:
    """Whether the network knows the animal on many of these frames, and finds hind feet but no fore feet."""
    known = parts.confidence > FOLLOWING.known
    if known.mean() < READING.known_share:
        return False
    fore, hind = parts.mass[known, : len(LEGS)].sum(axis=-1).reshape(-1, 2, 2).mean(axis=(0, 2))
    return bool(fore <= READING.biped < hind)


def leg_modes(parts: Parts, faces_right: bool | None = None, stride: float = 0.0) -> LegModes | None:
    """The modes of frames in time order. Those that face the other way count for nothing; None if too few are left.

    `stride` is its length in these frames, where that is known.
    """
    sigma = max(READING.steady_frames, READING.steady_strides * stride)
    known = parts.confidence > FOLLOWING.known
    if faces_right is None:
        faces_right = bool(parts.confidence @ (known * (2 * parts.faces_right - 1.0)) >= 0)
    known &= parts.faces_right == faces_right
    if known.sum() < max(3, READING.known_share * len(known)):
        return None
    count, rows = len(known), np.flatnonzero(known)
    shape = (count, len(LEVELS), 2, 2, -1)
    mass = parts.mass[:, :LEG_LANDMARKS].reshape(shape).swapaxes(1, 2) * known[:, None, None, None, None]
    peaks = parts.peaks[:, :LEG_LANDMARKS].reshape(*mass.swapaxes(1, 2).shape, 2).swapaxes(1, 2)
    pairs = np.array([0, 1] if mass[known, 0, 0].sum(axis=-1).mean() > READING.biped else [1])

    def bridged(values: Array) -> Array:
        return interpolated(np.arange(count), rows, values[known].reshape(len(rows), -1)).reshape(values.shape)

    def steady(values: Array) -> Array:
        return trend(bridged(values), sigma)

    weights = mass[..., None] ** 2 + 1e-9
    means = (peaks * weights).sum(axis=(3, 4)) / weights.sum(axis=(3, 4))
    back = np.stack([steady_guess(parts, name)[0] for name in ("withers", "croup")], axis=1)
    centre = bridged((2 * back.mean(axis=1) + means[:, pairs, 2].mean(axis=1)) / 3)
    lowest = np.where(mass[:, pairs, 0] > READING.least_foot, peaks[:, pairs, 0][..., 1], -np.inf).max(axis=(1, 2, 3))
    drop = np.maximum(lowest, means[:, pairs][:, :, 0, 1].max(axis=1)) - back[..., 1].mean(axis=1)
    height = np.exp(trend(np.log(np.maximum(bridged(drop), 2.0)), 2 * sigma))
    length = steady(np.abs(back[:, 0, 0] - back[:, 1, 0])) / height
    side_on = READING.side_on * np.percentile(length, 90) * (len(pairs) == 2)
    side_view = np.minimum((length + 1e-6) / (side_on + 1e-6), 1.0)
    origins = centre[:, None] + steady(back - centre[:, None])[:, pairs]
    forward = 1 if faces_right else -1
    scales = height[:, None] * np.column_stack([forward * np.maximum(side_view, READING.least_side_view), [1] * count])
    if len(pairs) == 2:
        peaks = np.concatenate([peaks, peaks[:, ::-1, :, :, :2]], axis=4)
        borrowed = mass[:, ::-1, :, :, :2].mean(axis=3, keepdims=True) * (np.arange(len(LEVELS)) == 0)[:, None, None]
        mass = np.concatenate([mass, READING.other_pair * borrowed.repeat(2, axis=3)], axis=4)
    places = (peaks[:, pairs] - origins[:, :, None, None, None]) / scales[:, None, None, None, None]
    lines = bridged(np.stack([back[:, 0] - back[:, 1], means[:, 0, 2] - means[:, 1, 2]], axis=1))
    pitch = np.arctan2(-lines[..., 1], np.abs(lines[..., 0])) * (len(pairs) == 2)
    turns = _signed(np.arccos(side_view), steady(means[:, 0, 0, 1] - means[:, 1, 0, 1]) / height)
    return LegModes(places, mass[:, pairs], pairs, origins, scales, turns, pitch, faces_right)


def _signed(turns: Array, drop: Array) -> Array:
    """Cameras look down on feet, so the fore feet `drop` (T,) below the hind as the animal turns toward the camera."""
    level = np.median(drop[turns == turns.min()])
    for start, stop in runs(turns > 0):
        turns[start:stop] *= 1 if (drop - level)[start:stop] @ turns[start:stop] > 0 else -1
    return turns


def closeness(places: Array, expected: Array, sigma: Array) -> Array:
    """(..., M + 1): how near each of the modes `places` (..., M, 2) is to `expected` (..., 2); the last is no mode."""
    squares = (((places - expected[..., None, :]) / sigma[..., None, :]) ** 2).sum(axis=-1)
    return _with_missed((1 + squares / 6) ** -4)  # Student's t, whose tails forgive a long step


def pairings(mass: Array, sides: bool) -> Array:
    """(..., M + 1, M + 1): the likelihood that the near leg is on one mode and the far leg on another, or on none.

    `mass` (..., 2, M) is the two legs'. Without `sides` it does not matter which leg the network took for which.
    """
    total = mass.sum(axis=-2)
    sure = np.minimum(total, 1.0)
    one = _with_missed(sure / (1 - READING.explained * sure), READING.missed)  # odds, so that a sure mode wants a leg
    table = one[..., :, None] * one[..., None, :]
    modes = np.arange(total.shape[-1])
    table[..., modes, modes] = one[..., :-1] * np.maximum(total - 1, READING.hidden * sure)
    if sides:
        shares = (mass / np.maximum(total, 1e-9)[..., None, :] + READING.side_doubt) / (0.5 + READING.side_doubt)
        shares = _with_missed(shares)
        table *= shares[..., 0, :, None] * shares[..., 1, None, :]
    return table


def side_odds(mass: Array, chosen: Array) -> Array:
    """(...): the network's log-odds that near and far are as `chosen` (..., 2, M) has them, and not exchanged."""
    odds = np.log((mass[..., 0, :] + READING.side_floor) / (mass[..., 1, :] + READING.side_floor))
    return ((chosen[..., 0, :] - chosen[..., 1, :]) * odds).sum(axis=-1) / 2


def _with_missed(values: Array, last: float = 1.0) -> Array:
    return np.concatenate([values, np.full((*values.shape[:-1], 1), last)], axis=-1)
