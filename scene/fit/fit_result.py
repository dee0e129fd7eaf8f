"""The last fit, as the scene keeps it. The panel and the overlay read it, so it loads neither scipy nor OpenCV."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.errors import FootfallError
from ...engine.fit.model import FIRST_LIMB, TRUNK_POINTS, Fit, Verdict, longest
from ..common import stored
from ..properties import settings
from ..properties.fit import result_problem
from .fit_inputs import correct, for_this_clip

_FAINT = 0.1  # a found point of less weight is not shown


@dataclass(frozen=True)
class FitResult:
    """One of `fits` for each gait of the clip, or one that was tracked. `parts` names the parts of their overlays."""

    fits: tuple[Fit, ...]
    parts: tuple[str, ...]

    @property
    def tracked(self) -> bool:
        return self.fits[0].stride is None

    @property
    def iou(self) -> Array:
        """(N,), NaN on frames that were not fitted."""
        return np.fmax.reduce([fit.overlay.iou for fit in self.fits])

    @property
    def names(self) -> tuple[str, ...]:
        """The bones, then the limbs."""
        return (*self.fits[0].motion.skeleton.names, *self.parts[FIRST_LIMB:])

    @property
    def mean_iou(self) -> float:
        return float(np.nanmean(self.iou))

    @property
    def main(self) -> Fit:
        return longest(self.fits)

    @property
    def verdict(self) -> Verdict | None:
        """The longest fit's, with the doubts about the others. None for a fit that was stored without one."""
        verdict = self.main.verdict
        others = (doubt for fit in self.fits if fit.verdict and fit is not self.main for doubt in fit.verdict.doubts)
        return verdict and replace(verdict, findings=(*verdict.findings, *others))

    def found_points(self, frame: int) -> tuple[list[int], Array]:
        """The landmarks that the part network found on a frame, and their pixels (K, 2)."""
        fit = self.on(frame)
        points = np.zeros((0, 3)) if fit is None or fit.points is None else fit.points[frame]
        shown = np.flatnonzero(points[:, 2] > _FAINT)
        return shown.tolist(), points[shown, :2]

    def points(self, frames: int | slice) -> Array:
        """(..., names, 2): the pixels of the bones' heads and the limbs' tips."""
        overlays = [fit.overlay for fit in self.fits]
        return np.fmax.reduce([np.concatenate([own.joints[frames], own.tips[frames]], axis=-2) for own in overlays])

    def on(self, frame: int) -> Fit | None:
        """The fit that covers a footage frame, counted from 0."""
        return next((fit for fit in self.fits if fit.frames[0] <= frame <= fit.frames[-1]), None)


def result_of(scene: Any) -> FitResult | None:
    return None if result_problem(scene) else stored.unpack(FitResult, settings(scene).fit.result)


def require_result(scene: Any) -> FitResult:
    result = result_of(scene)
    if result is None:
        raise FootfallError(f"There is no fit of this rig and footage. {result_problem(scene)}.")
    return result


def fit_verdict(scene: Any) -> Verdict:
    """How each leg and the head of the last fit follow the footage."""
    verdict = require_result(scene).verdict
    if verdict is None:
        raise FootfallError("This fit was made before Footfall checked its results. Press Animate Rig again.")
    return verdict


def keep(scene: Any, rig: Any, result: FitResult) -> None:
    """Store a result, and show what it found in the settings that the user has left automatic."""
    text, own = stored.pack(scene, result), for_this_clip(scene)
    own.result, own.fitted_rig = text, rig
    main = result.main
    if own.find_angle:
        own.angle = main.angle
    if own.find_elevation:
        own.elevation = main.elevation
    held = {proportion.name: proportion.factor for proportion in own.proportions if proportion.held}
    own.proportions.clear()
    for name, factor in main.proportions.items():
        proportion = own.proportions.add()
        proportion.name, proportion.factor = name, held.get(name, factor)
        proportion.held = name in held


def nearest_joint(scene: Any, pixel: Sequence[float]) -> str:
    """The name of the joint, tip or found point nearest to a pixel on the current frame; empty without a fit."""
    result, frame = require_result(scene), scene.frame_current - 1
    if (fit := result.on(frame)) is None:
        return ""
    landmarks, found = result.found_points(frame)
    names, points = (*result.names, *(fit.point_names[k] for k in landmarks)), np.vstack([result.points(frame), found])
    # The tips come last and win a tie with the head of a limb's last bone.
    distances = np.linalg.norm(points - pixel, axis=-1) - 1e-3 * np.arange(len(names))
    return names[distances.argmin()]


def correct_fit(scene: Any, name: str, corners: Sequence[float]) -> None:
    """`fit_inputs.correct` on the current frame, for a joint or a part of the last fit."""
    result = require_result(scene)
    if result.on(scene.frame_current - 1) is None:
        raise FootfallError(f"Frame {scene.frame_current} was not fitted. Go to a frame that shows the fit.")
    if name not in (*result.names, *result.parts, *TRUNK_POINTS):
        raise FootfallError(f'The fit has no joint or part "{name}". Name a bone or one of: {", ".join(result.parts)}.')
    correct(scene, scene.frame_current, name, corners)
