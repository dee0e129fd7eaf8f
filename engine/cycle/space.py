"""A gait's PCA space, and where each frame lies in it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..core import fourier
from ..core.arrays import Array
from . import images
from .clip import ImageSequence
from .model import MOST_COMPONENTS, Diagnostics
from .pca import Components, principal_components
from .phase import fit_loop
from .segments import Segment
from .spectrum import band_pass, fit_spectrum


@dataclass(frozen=True)
class SpaceTuning:
    least_roundness: float = 0.88  # correlation with a circle run through at an even pace
    steps: int = 64  # samples a stride while filtering
    run_up: int = 3  # strides of the mean loop added at each end, so that the filter does not fade there


TUNING = SpaceTuning()


@dataclass(frozen=True)
class PcaSpace:
    """`pair` names the two cyclic components. If it names one twice, the second is read a quarter turn later.

    `half_width` is the filter's, in cycles a stride, and `sigmas` (S,) scale the coordinates to unit variance.
    """

    components: Components
    evidence: Diagnostics
    faces_right: bool
    pair: tuple[int, int]
    half_width: float
    sigmas: Array

    def locate(self, clip: ImageSequence, segment: Segment, phase: Array) -> tuple[Array, Array]:
        """A segment's scores (N, S) and coordinates (N, S), the cyclic two first, at the given phases (N,)."""
        scores = _scores(self.components, _moving(clip, segment, self.faces_right))
        plain, filtered = _curves(scores, segment, self.half_width)
        first, second = self.pair
        delay = 0.25 / _turns(segment) if first == second else 0.0
        others = np.delete(plain(phase), self.pair, axis=1)[:, : MOST_COMPONENTS - 2]
        coordinates = np.column_stack([filtered(phase)[:, first], filtered(phase + delay)[:, second], others])
        return plain(phase), coordinates / self.sigmas


def gait_space(clip: ImageSequence, segment: Segment) -> PcaSpace:
    moving = _moving(clip, segment, segment.faces_right)
    components = principal_components(moving[segment.good], MOST_COMPONENTS)
    scores, phase = _scores(components, moving), segment.phase
    # A changing pace would smear the peak, so the spectrum is taken at an even pace.
    even = np.linspace(phase[0], phase[-1], len(phase))
    spectrum = fit_spectrum(_curves(scores, segment, 1.0)[0](even))
    half_width = spectrum.half_width / (even[1] - even[0])
    filtered = _curves(scores, segment, half_width)[1](even)

    pair = spectrum.pair
    turning = (filtered[:, pair] / np.maximum(filtered[:, pair].std(axis=0), 1e-9)) @ (1, 1j) / np.sqrt(2)
    steady = np.exp(2j * np.pi * _turns(segment) * even)
    if (
        not spectrum.cyclic
        or max(abs(np.mean(turning * steady)), abs(np.mean(turning / steady))) < TUNING.least_roundness
    ):
        pair = (int(filtered.std(axis=0).argmax()),) * 2  # as for a wingbeat, whose way up looks like its way down
    mean = clip.images[segment.span][segment.good].mean(axis=0)
    evidence = Diagnostics(mean.astype("f2"), _eigen_images(components), scores.astype("f4"), spectrum)
    space = PcaSpace(components, evidence, segment.faces_right, pair, half_width, np.ones(MOST_COMPONENTS))
    return replace(space, sigmas=np.maximum(space.locate(clip, segment, even)[1].std(axis=0), 1e-9))


def raw_evidence(clip: ImageSequence) -> Diagnostics:
    """For footage that is no gait: the paper's pictures of the clip as it is."""
    pictures = clip.images[clip.seen]
    components = principal_components(pictures, MOST_COMPONENTS)
    scores = _scores(components, pictures - pictures.mean(axis=0))
    return Diagnostics(
        pictures.mean(axis=0).astype("f2"), _eigen_images(components), scores.astype("f4"), fit_spectrum(scores)
    )


def _turns(segment: Segment) -> int:
    return 2 if segment.symmetric else 1


def _moving(clip: ImageSequence, segment: Segment, facing_right: bool) -> Array:
    moving = images.without_drift(clip.images[segment.span], segment.phase)
    return moving if segment.faces_right == facing_right else moving[..., ::-1]


def _scores(components: Components, pictures: Array) -> Array:
    scores = pictures.reshape(len(pictures), -1) @ components.axes.T
    return np.pad(scores, ((0, 0), (0, MOST_COMPONENTS - scores.shape[1])))


def _eigen_images(components: Components) -> Array:
    return components.axes[:3].reshape(-1, images.HEIGHT, images.WIDTH).astype("f2")


def _curves(scores: Array, segment: Segment, half_width: float) -> tuple[CubicSpline, CubicSpline]:
    """The scores over the phase, as they are and band-passed; `half_width` is in cycles a stride."""
    phase = segment.phase
    loop = fit_loop(scores, phase, segment.good.astype(float))
    # An outlier must not ring through the filter: the mean loop stands in for it.
    curve = CubicSpline(phase, np.where(segment.good[:, None], scores, fourier.evaluate(loop, phase)))
    grid = np.arange(phase[0] - TUNING.run_up, phase[-1] + TUNING.run_up, 1 / TUNING.steps)
    inside = (grid >= phase[0]) & (grid <= phase[-1])
    signals = np.where(inside[:, None], curve(grid), fourier.evaluate(loop, grid))
    filtered = band_pass(signals, _turns(segment) / TUNING.steps, half_width / TUNING.steps)
    return CubicSpline(grid, signals), CubicSpline(grid, filtered)
