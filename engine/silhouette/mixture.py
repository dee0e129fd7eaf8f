"""Detectors that need no model: Gaussian mixtures of colour, and GrabCut."""

import cv2
import numpy as np

from ..arrays import Array
from .components import size_of, spread, tracked_part
from .patch import SURE, Patch
from .request import Box, Edges
from .window import Window

_COMPONENTS, _ROUNDS, _SAMPLES = 5, 8, 3000
_SENSOR_VARIANCE = 16.0  # grey levels squared: keeps a flat colour from making a component of no width
_CUT_SIDE = 200  # of a square of the area at which GrabCut runs


class Mixture:
    """A mixture of Gaussians fitted to colours (N, 3) by expectation maximisation."""

    def __init__(self, colors: Array) -> None:
        samples = colors[:: max(1, len(colors) // _SAMPLES)].astype(float)
        by_brightness = np.argsort(np.argsort(samples.sum(axis=1), kind="stable")) * _COMPONENTS // len(samples)
        shares = np.eye(_COMPONENTS)[by_brightness].T
        for _ in range(_ROUNDS):
            totals = shares.sum(axis=1) + 1e-6
            self.weights, self.means = totals / totals.sum(), shares @ samples / totals[:, None]
            centred = samples - self.means[:, None]
            scatter = (centred * shares[..., None]).transpose(0, 2, 1) @ centred / totals[:, None, None]
            self.covariances = scatter + _SENSOR_VARIANCE * np.eye(3)
            joint = self._log_joint(samples)
            shares = np.exp(joint - np.logaddexp.reduce(joint))

    def log_density(self, colors: Array) -> Array:
        return np.logaddexp.reduce(self._log_joint(colors))

    def _log_joint(self, colors: Array) -> Array:
        whitening = np.linalg.cholesky(np.linalg.inv(self.covariances))
        distances = (((colors - self.means[:, None]) @ whitening) ** 2).sum(axis=2)
        return (
            np.log(self.weights)[:, None]
            - (np.linalg.slogdet(2 * np.pi * self.covariances)[1][:, None] + distances) / 2
        )


class Mixtures:
    """Favreau et al. 2006, section 2.2: a pixel is animal if the subject's mixture explains its colour better.

    `subject` and `background` are colours (N, 3) from the user's rectangles. What is missing is taken from the first
    box, which GrabCut splits into the two, and later from what has moved as animal and as scenery.
    """

    confidence = 0.5

    def __init__(self, subject: Array | None = None, background: Array | None = None) -> None:
        self._samples = subject, background
        self._table: Array | None = None

    def detect(self, patch: Patch, frame: Array, edges: Edges, margin: float) -> Array:
        subject, background = self._samples
        if self._table is None:
            mask = _cut_box(patch, edges)
            animal, scenery = mask, ~mask
        else:
            mask = patch.mask
            animal, scenery = mask & (patch.history > 1), (~spread(mask, 3) | (patch.history < -1)) & patch.inside
        is_first = self._table is None
        if is_first or (
            (subject is None or background is None) and size_of(animal) > 0.5 * size_of(mask) and scenery.any()
        ):
            self._fit(
                patch.picture[animal] if subject is None else subject,
                patch.picture[scenery] if background is None else background,
            )
        if is_first and subject is None:
            return np.where(mask, np.float32(SURE), np.float32(-SURE))
        return self._odds(patch.picture)

    def box_around(self, subject: Box, frame: Array) -> Box:
        """The box of the connected piece of subject colour that the rectangle `subject` lies on."""
        whole = Patch.cut(subject.frame, frame, Window.whole(frame))
        marked, (colors, background) = whole.window.covering(subject.edges), self._samples
        assert colors is not None
        self._fit(colors, whole.picture.reshape(-1, 3) if background is None else background)
        piece = tracked_part(cv2.medianBlur(self._odds(whole.picture), 5) > 0, marked)
        return Box(whole.window.edges_of(piece | marked), subject.frame)

    def _fit(self, subject: Array, background: Array) -> None:
        levels = np.stack(np.meshgrid(*[np.arange(4.0, 256, 8)] * 3, indexing="ij"), axis=-1).reshape(-1, 3)
        odds = Mixture(subject).log_density(levels) - Mixture(background).log_density(levels)
        self._table = np.clip(odds, -SURE, SURE).astype(np.float32).reshape(32, 32, 32)

    def _odds(self, picture: Array) -> Array:
        assert self._table is not None
        return self._table[tuple(cv2.split(picture >> 3))]


class GrabCut:
    """Shih and Chen, section 4.1: GrabCut (Rother et al. 2004), with the previous frame's result as its first guess."""

    confidence = 0.8

    def detect(self, patch: Patch, frame: Array, edges: Edges, margin: float) -> Array:
        guess = patch.mask
        if guess.any():
            labels = np.where(spread(guess, 0.15 * size_of(guess)), cv2.GC_PR_BGD, cv2.GC_BGD).astype(np.uint8)
            labels[guess] = cv2.GC_PR_FGD
            labels[spread(guess, -0.06 * size_of(guess))] = cv2.GC_FGD
            labels[patch.history < -3] = cv2.GC_BGD
            mask = _cut(patch.picture, labels, rounds=1)
        else:
            mask = _cut_box(patch, edges)
        return np.where(mask, np.float32(SURE), np.float32(-SURE))


def _cut_box(patch: Patch, edges: Edges) -> Array:
    """The animal in the box `edges`; the middle of the box if GrabCut finds none."""
    box = patch.window.covering(edges) & patch.inside
    if np.count_nonzero(patch.inside & ~box) < 0.1 * np.count_nonzero(box):
        box &= spread(box, -2)
    mask = _cut(patch.picture, np.where(box, cv2.GC_PR_FGD, cv2.GC_BGD).astype(np.uint8), rounds=4)
    return mask if mask.any() else spread(box, -min(box.any(axis=0).sum(), box.any(axis=1).sum()) / 4)


def _cut(picture: Array, labels: Array, rounds: int) -> Array:
    shrink = min(1.0, _CUT_SIDE / np.sqrt(labels.size))
    size = (round(labels.shape[1] * shrink), round(labels.shape[0] * shrink))
    small = cv2.resize(labels, size, interpolation=cv2.INTER_NEAREST_EXACT)
    if _COMPONENTS <= np.count_nonzero(small & 1) <= small.size - _COMPONENTS:
        cv2.setRNGSeed(0)  # its k-means would make a rebuilt cache differ
        models = np.zeros((1, 65)), np.zeros((1, 65))
        shrunk = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        cv2.grabCut(shrunk, small, (0, 0, 0, 0), *models, rounds, cv2.GC_INIT_WITH_MASK)
    return cv2.resize((small & 1) * np.uint8(255), labels.shape[::-1]) > 127
