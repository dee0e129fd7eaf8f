"""A frame's silhouette as a panel icon."""

from typing import Any

import numpy as np

from ...engine.core.arrays import Array
from ..common import icons
from ..properties import settings
from .analysis import analysis_of
from .silhouettes import cached_silhouettes

_SIDE, _SPAN, _SAMPLES = 64, 3.3, 2  # the span is in roots of the silhouette's area


def thumbnail(scene: Any, frame: int) -> int:
    poses = settings(scene).poses
    return icons.icon((poses.analysed_clip, poses.analysed_masks, frame), lambda: _picture(scene, frame - 1))


def _picture(scene: Any, frame: int) -> Array:
    """The mask itself or, when the cache of masks is gone, the mean silhouette at that phase."""
    analysis, silhouettes = analysis_of(scene), cached_silhouettes(scene)
    cover = np.zeros((_SIDE, _SIDE))
    if analysis and analysis.framing and 0 <= frame < len(analysis.cycle.phase):
        cycle = analysis.cycle
        if silhouettes and len(silhouettes) == len(cycle.phase):
            steps = np.linspace(-0.5, 0.5, _SIDE * _SAMPLES)[:, None] * _SPAN * analysis.framing.sizes[frame]
            x, y = np.clip(analysis.framing.centres[frame] + steps + 1, 0, np.add(silhouettes.size, 1)).astype(int).T
            fine = np.pad(silhouettes.mask(frame), 1)[np.ix_(y, x)]
            cover = fine.reshape(_SIDE, _SAMPLES, _SIDE, _SAMPLES).mean(axis=(1, 3))
        elif cycle.cyclic:
            loop = cycle.loops[cycle.part_near(frame).gait][..., :: 1 if cycle.faces_right else -1]
            cover = loop[round(cycle.phase[frame] * len(loop)) % len(loop)] / 255
    return np.dstack([np.full((*cover.shape, 3), 235), cover * 255]).astype(np.uint8)
