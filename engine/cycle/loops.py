"""A gait's mean stride as images, and what can be read from it: symmetry, facing, and likeness to another gait."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from ..core import fourier
from ..core.arrays import Array
from .images import HEIGHT, WIDTH
from .phase import fit_loop

PHASES = 32


@dataclass(frozen=True)
class LoopReadingTuning:
    """The first three are typical of the border between walks or trots and gallops or bounds."""

    swing: float = 0.16  # leg lengths by which a pair of legs swings together
    stretch: float = 0.04  # the share by which the body stretches
    heave: float = 0.055  # the share of the upper body's area that moves
    leg_repeat: float = 0.55  # of the legs' motion in one multiple's harmonics, for the loop to hold that many cycles
    body_repeat: float = 0.8  # the same for two cycles, of the whole body, since a walk's legs repeat twice anyhow
    head_weight: int = 2  # of the highest part's side, against the feet's drift, in telling the facing
    ground_width: float = 0.04  # of the widest row: the lowest row this wide is the ground
    belly_width: float = 0.4  # the same for the belly, in what is always covered
    faint: float = 0.05  # coverage that is taken off the legs, since the mean loop has a haze around them
    feet_blur: float = 1.5  # grid pixels, so that a foot overlaps itself at the next phase
    solid_percentile: int = 15  # of a pixel's coverage through the loop, which counts as always covered


TUNING = LoopReadingTuning()


def mean_loop(images: Array, phase: Array, usable: Array) -> Array:
    """(PHASES, H, W) over one cycle of `phase` (K,)."""
    loop = fit_loop(images.reshape(len(images), -1), phase, usable.astype(float))
    return (
        fourier.evaluate(loop, np.arange(PHASES) / PHASES).reshape(PHASES, HEIGHT, WIDTH).clip(0, 1).astype(np.float32)
    )


def leg_harmonics(loop: Array) -> Array:
    """The shares of the legs' motion that happen once in the loop, twice, and so on."""
    belly, ground = _leg_rows(loop)
    return _shares(loop[:, belly + (ground - belly) // 4 : ground])


def repeats_within(loop: Array) -> int:
    """How often the loop repeats itself. Legs alone that repeat twice are just a walk's."""
    legs = leg_harmonics(loop)
    found = [times for times in (3, 4, 5, 6) if legs[times - 1 :: times].sum() > TUNING.leg_repeat]
    return max(found, default=2 if _shares(loop)[1::2].sum() > TUNING.body_repeat else 1)


def _shares(images: Array) -> Array:
    energies = np.sum(np.abs(np.fft.rfft(images, axis=0)[1:]) ** 2, axis=(1, 2))
    return energies / max(energies.sum(), 1e-12)


def bounding(loop: Array) -> float:
    """Above 1 for a gallop or bound, and mostly below for a walk, trot or pace.

    Half a stride of a walk looks like a whole loop too. But there one leg of a pair goes forward as the other goes
    back, and the body stays level; in a gallop the pair swings together and the body gathers and stretches.
    """
    belly, ground = _leg_rows(loop)
    legs = np.clip(loop[:, belly + (ground - belly) // 4 : ground] - TUNING.faint, 0, 1).sum(axis=1) + 1e-6
    shares = np.cumsum(legs, axis=1) / legs.sum(axis=1, keepdims=True)
    quantiles = np.array([np.interp(np.linspace(0.02, 0.98, 24), row, np.arange(WIDTH)) for row in shares])
    swing = np.sqrt((quantiles[:, :9].mean(axis=1).var() + quantiles[:, -9:].mean(axis=1).var()) / 2) / (ground - belly)
    stretch = np.std([np.log((m["mu20"] + 1e-6) / (m["mu02"] + 1e-6)) / 2 for m in map(cv2.moments, loop)])
    heave = loop[:, : HEIGHT // 2].std(axis=0).sum() / loop.mean(axis=0).sum()
    return float((swing / TUNING.swing) ** 0.5 * (stretch / TUNING.stretch) ** 0.25 * (heave / TUNING.heave) ** 0.25)


def faces_right(loop: Array) -> bool:
    """Feet on the ground move toward the tail; and the head is usually the highest part."""
    belly, ground = _leg_rows(loop)
    feet = ndimage.gaussian_filter1d(loop[:, ground - max(2, (ground - belly) // 3) : ground], TUNING.feet_blur, axis=2)
    feet = feet - feet.mean(axis=0)
    leftward = (np.roll(feet, -1, axis=0) - np.roll(feet, 1, axis=0)) * np.gradient(feet, axis=2)
    mean = loop.mean(axis=0)
    top = int(np.argmax(mean.sum(axis=1) > 0.5))
    highest = mean[top : top + max(1, (belly - top) // 3)].sum(axis=0)
    head = highest @ np.linspace(-1, 1, WIDTH) / max(highest.sum(), 1e-9)
    return bool(leftward.sum() / max(np.abs(leftward).sum(), 1e-9) + TUNING.head_weight * head > 0)


def align(loop: Array, other: Array) -> tuple[float, float]:
    """The shift s at which `other` at phase p looks most like `loop` at p + s, and their correlation there."""
    spectra = []
    for images in (loop, other):
        soft = ndimage.gaussian_filter(images.astype(float), (0, 1, 1))
        moving = soft - soft.mean(axis=0)
        spectra.append(np.fft.rfft(moving / max(np.linalg.norm(moving), 1e-9), axis=0))
    finer = 16
    correlations = finer * np.fft.irfft(np.sum(spectra[0] * spectra[1].conj(), axis=(1, 2)), finer * PHASES)
    return float(correlations.argmax() / len(correlations)), float(correlations.max())


def reshaped_like(loop: Array, other: Array) -> Array:
    """`loop` stretched to the build of `other`, so that the legs of different animals meet."""

    def extent(images: Array) -> Array:
        belly, ground = _leg_rows(images)
        legs = images[:, belly:ground].sum(axis=(0, 1)) + 1e-9
        middle = np.average(np.arange(WIDTH), weights=legs)
        sigma = np.sqrt(np.average((np.arange(WIDTH) - middle) ** 2, weights=legs))
        return np.array([[middle, HEIGHT / 2], [sigma, ground - HEIGHT / 2]])

    (middle, size), (other_middle, other_size) = extent(loop), extent(other)
    scale = np.maximum(other_size, 1) / np.maximum(size, 1)
    warp = np.column_stack([np.diag(scale), other_middle - scale * middle])
    return np.array([cv2.warpAffine(image.astype(np.float32), warp, (WIDTH, HEIGHT)) for image in loop])


def _leg_rows(loop: Array) -> tuple[int, int]:
    """From the belly to the ground."""
    widths = loop.mean(axis=0).sum(axis=1)
    solid = np.percentile(loop, TUNING.solid_percentile, axis=0).sum(axis=1)
    ground = max(int(np.flatnonzero(widths >= TUNING.ground_width * widths.max())[-1]) + 1, 4)
    belly = int(np.flatnonzero(solid >= TUNING.belly_width * solid.max())[-1]) + 1
    return min(belly, ground - 4), ground
