"""Generated silhouettes for the tests, and ways to spoil them."""

import functools

import numpy as np

from footfall.engine.cycle.find import find_cycle
from footfall.engine.cycle.model import CycleOptions
from footfall.engine.synthetic.clips import make_clip
from footfall.engine.vision.model import from_masks

SIZE = (256, 160)


@functools.cache
def clip(gait, frames=60, stride=15.3, faces_right=True, seed=0):
    return make_clip(gait, frames, SIZE, 30.0, stride, faces_right=faces_right, seed=seed)


def cycle_of_masks(masks, **options):
    return find_cycle(from_masks(masks), np.arange(len(masks)) / 30, CycleOptions(**options))


@functools.cache
def cycle(gait, frames=60, stride=15.3, faces_right=True, seed=0):
    return cycle_of_masks(clip(gait, frames, stride, faces_right, seed).masks)
