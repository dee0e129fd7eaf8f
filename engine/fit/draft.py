"""A first, rough motion for the rig to play while the fit goes on."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, interpolated
from ..rig.model import Motion
from . import ground
from .periodic import FourierGait
from .posing import to_motion
from .proxy import Proxy

_POSES_A_STRIDE, _MOST_STRIDES, _MOST_POSES = 12, 4, 96  # few, as a control rig takes long to pose


@dataclass(frozen=True)
class Draft:
    """The poses of `motion` belong on `frames` (T,). If `cyclic`, they repeat before and after."""

    frames: Array
    motion: Motion
    cyclic: bool


def of_gait(proxy: Proxy, gait: FourierGait, frames: Array, phase: Array) -> Draft:
    """The first few whole strides on `frames` (T,), whose `phase` (T,) counts strides."""
    phase, strides = np.maximum.accumulate(phase), int(np.clip(np.ptp(phase), 1, _MOST_STRIDES))
    steps = np.arange(strides * _POSES_A_STRIDE + 1)
    phases = phase[0] + steps / _POSES_A_STRIDE
    stride = ground.on_the_ground(proxy, ground.upright(gait.at(phases[:_POSES_A_STRIDE])))
    beyond = np.maximum(phases - phase[-1], 0) * len(frames) / max(np.ptp(phase), 1e-3)
    motion = to_motion(proxy, stride[steps % _POSES_A_STRIDE], 1.0)
    return Draft(np.interp(phases, phase, frames) + beyond, motion, cyclic=True)


def of_samples(proxy: Proxy, frames: Array, states: Array) -> Draft:
    """Any motion, in place, from its `states` (T, Z) on the rising `frames` (T,)."""
    chosen = np.linspace(frames[0], frames[-1], min(len(frames), _MOST_POSES))
    return Draft(chosen, to_motion(proxy, ground.upright(interpolated(chosen, frames, states)), 1.0), cyclic=False)
