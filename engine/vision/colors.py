"""What the animal and its surroundings look like in this clip."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array

_LIGHT, _HUE = 16, 32
_BINS = _LIGHT * _HUE * _HUE
# Natural colours crowd around grey, so the bins of the two colour axes are narrowest there.
_HUE_BIN = np.clip(_HUE / 2 + 7.5 * np.arcsinh((np.arange(256) - 127.5) / 18), 0, _HUE - 1).astype(np.uint8)
_TO_BINS = np.stack([np.arange(256) * _LIGHT // 256, _HUE_BIN, _HUE_BIN], axis=-1).astype(np.uint8)[None]


@dataclass(frozen=True)
class ColorTuning:
    bin_blur: float = 0.2  # the share of a bin that goes to each neighbour, for noise and changing light
    memory: float = 0.7  # the share of a palette's counts that outlasts a new look
    other_bands: float = 0.1  # the weight of the whole window's colours in each band
    unseen: float = 2e-5  # the share given to a colour never seen, which bounds the odds
    edge_noise: float = 0.25  # the variance of a guide, in squared log-odds, that is no edge


TUNING = ColorTuning()


def color_bins(picture: Array) -> Array:
    """The histogram bin of each pixel of a BGR picture."""
    light, red, blue = cv2.split(cv2.LUT(cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb), _TO_BINS))
    return (light.astype(np.int32) * _HUE + red) * _HUE + blue


def histogram(bins: Array) -> Array:
    """The smoothed share of each bin."""
    return _smooth(np.bincount(bins.ravel(), minlength=_BINS)[None])[0] / max(1, bins.size)


def likeness(first: Array, second: Array) -> float:
    """The Bhattacharyya coefficient of two histograms: 1 for the same colours, 0 for none in common."""
    return float(np.sqrt(first * second).sum())


def _smooth(counts: Array) -> Array:
    cube: Array = counts.astype(np.float32).reshape(-1, _LIGHT, _HUE, _HUE)
    for axis in (1, 2, 3):
        source = np.moveaxis(cube, axis, 0)
        blurred = (1 - 2 * TUNING.bin_blur) * source
        blurred[1:] += TUNING.bin_blur * source[:-1]
        blurred[:-1] += TUNING.bin_blur * source[1:]
        cube = np.moveaxis(blurred, 0, axis)
    return cube.reshape(len(counts), _BINS)


class Palette:
    """Running colour histograms of animal and background, in bands from the window's top to its bottom.

    Legs are seen against the ground and the back against sky or trees, and a colour may mean one thing in each.
    """

    def __init__(self, bands: int = 4) -> None:
        self._bands = bands
        self._counts = np.zeros((2, self._bands, _BINS), np.float32)
        self._odds = np.zeros(self._bands * _BINS, np.float32)

    def learn(self, bins: Array, animal: Array, background: Array, forget: bool = False) -> None:
        banded = self._banded(bins)
        for counts, chosen in zip(self._counts, (animal, background), strict=True):
            fresh = np.bincount(banded[chosen], minlength=self._bands * _BINS).reshape(self._bands, _BINS)
            counts[:] = (0 if forget else TUNING.memory) * counts + _smooth(fresh)
        mixed = self._counts + TUNING.other_bands * self._counts.sum(axis=1, keepdims=True)
        shares = mixed / (mixed.sum(axis=2, keepdims=True) + 1)
        self._odds = np.log((shares[0] + TUNING.unseen) / (shares[1] + TUNING.unseen)).ravel()

    def odds(self, bins: Array) -> Array:
        """For each pixel, the log of how much likelier its colour is on the animal than off it."""
        return self._odds.take(self._banded(bins))

    def _banded(self, bins: Array) -> Array:
        return bins + (np.arange(len(bins), dtype=np.int32) * self._bands // len(bins) * _BINS)[:, None]


def snap_to_edges(values: Array, guide: Array, radius: int = 2) -> Array:
    """The guided filter (He et al. 2010): `values` smoothed so that they step where the grey `guide` does."""
    side = (2 * radius + 1,) * 2
    mean_guide, mean_values = cv2.blur(guide, side), cv2.blur(values, side)
    variance = cv2.blur(guide * guide, side) - mean_guide * mean_guide
    slope: Array = (cv2.blur(guide * values, side) - mean_guide * mean_values) / (variance + TUNING.edge_noise)
    return cv2.blur(slope, side) * guide + cv2.blur(mean_values - slope * mean_guide, side)
