"""How each stride departs from the mean one: a longer step, a raised head, a change of lead."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..core.arrays import Array, smoothstep
from . import ground, start
from .evidence import Evidence
from .landmarks import leg_limbs
from .posing import pose
from .proxy import ELEVATION, HEADING, PITCH, Proxy, Z
from .smoothing import smooth


@dataclass(frozen=True)
class Departure:
    leg: float = 0.22  # radians by which a joint is expected to differ from the mean stride
    head: float = 0.15
    trunk: float = 0.04
    turn: float = 0.15
    stride_frames: float = 14.0  # a departure may change as fast as tracked motion in a stride of so many frames
    calm: float = 0.5  # times that
    planted: float = 0.06  # of the leg's length: a foot that stays this low is on the ground
    steps: int = 4
    along_sigma: float = 0.02  # animal sizes by which a foot may miss its place along the body
    height_sigma: float = 0.005  # and its height, where a miss shows as sinking or floating


DEPARTURE = Departure()


def follow(proxy: Proxy, mean_stride: Array, evidence: Evidence, stride_frames: float) -> Array:
    """States (T, Z) near those of the `mean_stride` that fit the evidence, which is in time order."""
    sigma = np.full(mean_stride.shape[1], np.inf)
    sigma[proxy.angles], sigma[proxy.columns("neck", "head", "tail")] = DEPARTURE.leg, DEPARTURE.head
    sigma[[PITCH, *proxy.columns("spine", "girdle")]], sigma[HEADING] = DEPARTURE.trunk, DEPARTURE.turn
    free = proxy.holding(proxy.shape, ELEVATION).unbiased()
    rate = 25 * stride_frames / DEPARTURE.stride_frames / DEPARTURE.calm
    return smooth(
        free,
        mean_stride,
        evidence.expecting(mean_stride, sigma**-2.0),
        rate,
        start.TIGHT,
        DEPARTURE.steps,
        about=mean_stride,
    )


def on_other_lead(proxy: Proxy, mean_stride: Array, changes: Array) -> Array:
    """`mean_stride` (T, Z) with left and right exchanged, over a few frames, where `changes` (T, 2) say so."""
    limbs, states = leg_limbs(proxy.figure.body.anatomy, True).reshape(2, 2), mean_stride.copy()
    for (one, other), changed in zip(limbs.tolist(), changes.T, strict=True):
        if changed.any() and min(one, other) >= 0:
            share = gaussian_filter1d(changed.astype(float), 1.0, mode="nearest")[:, None]
            states += share * (mean_stride[:, proxy.exchanging([(one, other)])] - mean_stride)
    return states


def on_the_rig(proxy: Proxy, standing: Array, change: Array) -> Array:
    """The rig's `standing` states (T, Z) with the proxy's `change` of angles, with low feet still on the ground."""
    states, legs = standing.copy(), ground.leg_indices(proxy)
    states[:, PITCH : proxy.angles.stop] += change[:, PITCH : proxy.angles.stop]
    if not len(legs) or ground.is_flying(proxy, standing):
        return states
    floors = ground.floor_heights(proxy)
    before, goals = (pose(proxy, each).points[:, proxy.tips] for each in (standing, states))
    was, lift = (tips[:, legs, 2] - floors for tips in (before, goals))
    lengths = np.array([proxy.figure.leg_length(leg) for leg in legs])
    airborne = smoothstep(np.maximum(was, lift - DEPARTURE.planted * lengths) / (DEPARTURE.planted * lengths))
    goals[:, legs, 2] = floors + was + airborne * (np.maximum(lift, 0) - was)
    along, height = DEPARTURE.along_sigma**-2, DEPARTURE.height_sigma**-2
    return ground.with_feet_at(proxy.holding(Z, PITCH), states, goals[:, legs], along, height, 4)
