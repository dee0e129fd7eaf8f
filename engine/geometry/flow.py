"""Dense optical flow (DIS, Kroeger et al. 2016)."""

from dataclasses import dataclass

import cv2

from ..core.arrays import Array


@dataclass(frozen=True)
class FlowQuality:
    """One of OpenCV's presets, and what differs from it; None keeps the preset's value."""

    preset: int
    finest_scale: int  # the flow is solved down to the picture halved this many times
    refinements: int | None = None  # rounds of variational refinement, which sharpen motion edges and take most time
    patch_stride: int | None = None  # pixels between matched patches
    descents: int | None = None  # steps of gradient descent for each patch


ROUGH = FlowQuality(cv2.DISOPTICAL_FLOW_PRESET_FAST, 1, refinements=0, patch_stride=5, descents=10)
"""For carrying a mask through every frame of a clip, where colours correct its edge afterwards."""
FAST = FlowQuality(cv2.DISOPTICAL_FLOW_PRESET_FAST, 1)
"""For predicting where a marked point goes next."""
FINE = FlowQuality(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM, 0, refinements=2)
"""For legs that are a few pixels wide."""
FINEST = FlowQuality(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM, 0)
"""For morphing pictures that the user sees."""


class DenseFlow:
    """Keeps OpenCV's buffers between pictures of one size."""

    def __init__(self, quality: FlowQuality) -> None:
        self._solver = cv2.DISOpticalFlow.create(quality.preset)
        self._solver.setFinestScale(quality.finest_scale)
        if quality.refinements is not None:
            self._solver.setVariationalRefinementIterations(quality.refinements)
        if quality.patch_stride is not None:
            self._solver.setPatchStride(quality.patch_stride)
        if quality.descents is not None:
            self._solver.setGradientDescentIterations(quality.descents)

    def between(self, before: Array, after: Array) -> Array:
        """(H, W, 2): how far in x and y each pixel of the 8-bit grey picture `before` has moved in `after`."""
        return self._solver.calc(before, after, None)  # type: ignore[call-overload]
