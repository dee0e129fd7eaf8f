"""A gait's PCA space, and where each frame lies in it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..core.arrays import Array
from . import images
from .clip import Clip
from .model import MOST_COMPONENTS, Evidence
from .pca import Components, principal_components
from .phase import fit_loop, loop_at
from .segments import Passage
from .spectrum import band_pass, fit_spectrum

_LEAST_ROUNDNESS = 0.88  # correlation with a circle run through at an even pace
_STEPS = 64  # samples a stride while filtering
_RUN_UP = 3  # strides of the mean loop added at each end, so that the filter does not fade there


@dataclass(frozen=True)
class Space:
    """`pair` names the two cyclic components. If it names one twice, the second is read a quarter turn later.

    `half_width` is the filter's, in cycles a stride, and `spreads` (S,) scale the coordinates to unit variance.
    """

    components: Components
    evidence: Evidence
    faces_right: bool
    pair: tuple[int, int]
    half_width: float
    spreads: Array

    def locate(self, clip: Clip, passage: Passage, phase: Array) -> tuple[Array, Array]:
        """A passage's scores (N, S) and coordinates (N, S), the cyclic two first, at the given phases (N,)."""
        scores = _scores(self.components, _moving(clip, passage, self.faces_right))
        plain, filtered = _curves(scores, passage, self.half_width)
        first, second = self.pair
        delay = 0.25 / _turns(passage) if first == second else 0.0
        others = np.delete(plain(phase), self.pair, axis=1)[:, : MOST_COMPONENTS - 2]
        coordinates = np.column_stack([filtered(phase)[:, first], filtered(phase + delay)[:, second], others])
        return plain(phase), coordinates / self.spreads


def gait_space(clip: Clip, passage: Passage) -> Space:
    moving = _moving(clip, passage, passage.faces_right)
    components = principal_components(moving[passage.good], MOST_COMPONENTS)
    scores, phase = _scores(components, moving), passage.phase
    # A changing pace would smear the peak, so the spectrum is taken at an even pace.
    even = np.linspace(phase[0], phase[-1], len(phase))
    spectrum = fit_spectrum(_curves(scores, passage, 1.0)[0](even))
    half_width = spectrum.half_width / (even[1] - even[0])
    filtered = _curves(scores, passage, half_width)[1](even)

    pair = spectrum.pair
    turning = (filtered[:, pair] / np.maximum(filtered[:, pair].std(axis=0), 1e-9)) @ (1, 1j) / np.sqrt(2)
    steady = np.exp(2j * np.pi * _turns(passage) * even)
    if not spectrum.cyclic or max(abs(np.mean(turning * steady)), abs(np.mean(turning / steady))) < _LEAST_ROUNDNESS:
        pair = (int(filtered.std(axis=0).argmax()),) * 2  # as for a wingbeat, whose way up looks like its way down
    mean = clip.images[passage.span][passage.good].mean(axis=0)
    evidence = Evidence(mean.astype("f2"), _eigen_images(components), scores.astype("f4"), spectrum)
    space = Space(components, evidence, passage.faces_right, pair, half_width, np.ones(MOST_COMPONENTS))
    return replace(space, spreads=np.maximum(space.locate(clip, passage, even)[1].std(axis=0), 1e-9))


def raw_evidence(clip: Clip) -> Evidence:
    """For footage that is no gait: the paper's pictures of the clip as it is."""
    pictures = clip.images[clip.seen]
    components = principal_components(pictures, MOST_COMPONENTS)
    scores = _scores(components, pictures - pictures.mean(axis=0))
    return Evidence(
        pictures.mean(axis=0).astype("f2"), _eigen_images(components), scores.astype("f4"), fit_spectrum(scores)
    )


def _turns(passage: Passage) -> int:
    return 2 if passage.symmetric else 1


def _moving(clip: Clip, passage: Passage, facing_right: bool) -> Array:
    moving = images.without_drift(clip.images[passage.span], passage.phase)
    return moving if passage.faces_right == facing_right else moving[..., ::-1]


def _scores(components: Components, pictures: Array) -> Array:
    scores = pictures.reshape(len(pictures), -1) @ components.axes.T
    return np.pad(scores, ((0, 0), (0, MOST_COMPONENTS - scores.shape[1])))


def _eigen_images(components: Components) -> Array:
    return components.axes[:3].reshape(-1, images.HEIGHT, images.WIDTH).astype("f2")


def _curves(scores: Array, passage: Passage, half_width: float) -> tuple[CubicSpline, CubicSpline]:
    """The scores over the phase, as they are and band-passed; `half_width` is in cycles a stride."""
    phase = passage.phase
    loop = fit_loop(scores, phase, passage.good.astype(float))
    # An outlier must not ring through the filter: the mean loop stands in for it.
    curve = CubicSpline(phase, np.where(passage.good[:, None], scores, loop_at(loop, phase)))
    grid = np.arange(phase[0] - _RUN_UP, phase[-1] + _RUN_UP, 1 / _STEPS)
    inside = (grid >= phase[0]) & (grid <= phase[-1])
    signals = np.where(inside[:, None], curve(grid), loop_at(loop, grid))
    filtered = band_pass(signals, _turns(passage) / _STEPS, half_width / _STEPS)
    return CubicSpline(grid, signals), CubicSpline(grid, filtered)
