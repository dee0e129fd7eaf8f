"""Detectors that need no model: Gaussian mixtures of colour, and GrabCut."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from .components import dilate, size_of, tracked_part
from .patch import SURE, Patch
from .request import Box, Edges
from .window import Window


@dataclass(frozen=True)
class MixtureTuning:
    components: int = 5  # Gaussians for the animal, and as many for the scenery
    rounds: int = 8  # of expectation maximisation
    samples: int = 3000  # pixels to which they are fitted, which bounds the time
    sensor_variance: float = 16.0  # grey levels squared: keeps a flat colour from making a component of no width
    cut_side: int = 200  # of a square of the area at which GrabCut runs
    outer_band: float = 0.15  # of the animal's size, around the last mask, that GrabCut may add
    inner_band: float = 0.06  # and within it, that it may take away
    least_scenery: float = 0.1  # of the box's area, that must lie around it to learn the background from


TUNING = MixtureTuning()


class Mixture:
    """A mixture of Gaussians fitted to colours (N, 3) by expectation maximisation."""

    def __init__(self, colors: Array) -> None:
        samples = colors[:: max(1, len(colors) // TUNING.samples)].astype(float)
        widest = np.linalg.svd(samples - samples.mean(axis=0), full_matrices=False)[2][0]
        ranks = np.argsort(np.argsort(samples @ widest, kind="stable"))
        shares = np.eye(TUNING.components)[ranks * TUNING.components // len(samples)].T
        for _ in range(TUNING.rounds):
            totals = shares.sum(axis=1) + 1e-6
            self.weights, self.means = totals / totals.sum(), shares @ samples / totals[:, None]
            centred = samples - self.means[:, None]
            scatter = (centred * shares[..., None]).transpose(0, 2, 1) @ centred / totals[:, None, None]
            self.covariances = scatter + TUNING.sensor_variance * np.eye(3)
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

    reliable = False

    def __init__(self, subject: Array | None = None, background: Array | None = None) -> None:
        self._samples = subject, background
        self._table: Array | None = None

    def detect(self, patch: Patch, frame: Array, edges: Edges, margin: float) -> Array:
        if self._table is None:
            mask = _cut_box(patch, edges)
            self._fit(patch.picture[mask], patch.picture[~mask])
            if self._samples[0] is None:
                return _certain(mask)
        elif any(sample is None for sample in self._samples):
            animal = patch.mask & (patch.history > 1)
            scenery = (~dilate(patch.mask, 3) | (patch.history < -1)) & patch.inside
            if size_of(animal) > 0.5 * size_of(patch.mask) and scenery.any():
                self._fit(patch.picture[animal], patch.picture[scenery])
        return self._odds(patch.picture)

    def box_around(self, subject: Box, frame: Array) -> Box:
        """The box of the connected piece of subject colour that the rectangle `subject` lies on."""
        whole = Patch.cut(subject.frame, frame, Window.whole(frame))
        marked = whole.window.covering(subject.edges)
        self._fit(whole.picture[marked], whole.picture.reshape(-1, 3))
        piece = tracked_part(cv2.medianBlur(self._odds(whole.picture), 5) > 0, marked)
        return Box(whole.window.edges_of(piece | marked), subject.frame)

    def _fit(self, subject: Array, background: Array) -> None:
        """Fit to these colours, where the user gave none."""
        subject, background = (
            seen if given is None else given for given, seen in zip(self._samples, (subject, background), strict=True)
        )
        levels = np.stack(np.meshgrid(*[np.arange(4.0, 256, 8)] * 3, indexing="ij"), axis=-1).reshape(-1, 3)
        odds = Mixture(subject).log_density(levels) - Mixture(background).log_density(levels)
        self._table = np.clip(odds, -SURE, SURE).astype(np.float32).reshape(32, 32, 32)

    def _odds(self, picture: Array) -> Array:
        assert self._table is not None
        return self._table[tuple(np.moveaxis(picture >> 3, 2, 0))]


class GrabCut:
    """Shih and Chen, section 4.1: GrabCut (Rother et al. 2004), with the previous frame's result as its first guess."""

    reliable = False

    def detect(self, patch: Patch, frame: Array, edges: Edges, margin: float) -> Array:
        guess = patch.mask
        if guess.any():
            labels = np.where(dilate(guess, TUNING.outer_band * size_of(guess)), cv2.GC_PR_BGD, cv2.GC_BGD).astype(
                np.uint8
            )
            labels[guess] = cv2.GC_PR_FGD
            labels[dilate(guess, -TUNING.inner_band * size_of(guess))] = cv2.GC_FGD
            labels[patch.history < -3] = cv2.GC_BGD
            mask = _cut(patch.picture, labels, rounds=1)
        else:
            mask = _cut_box(patch, edges)
        return _certain(mask)


def _certain(mask: Array) -> Array:
    return np.where(mask, np.float32(SURE), np.float32(-SURE))


def _cut_box(patch: Patch, edges: Edges) -> Array:
    """The animal in the box `edges`; the middle of the box if GrabCut finds none."""
    box = patch.window.covering(edges) & patch.inside
    if np.count_nonzero(patch.inside & ~box) < TUNING.least_scenery * np.count_nonzero(box):
        box = dilate(np.pad(box, 1), -3)[1:-1, 1:-1]  # the picture's border has to serve as the background
    mask = _cut(patch.picture, np.where(box, cv2.GC_PR_FGD, cv2.GC_BGD).astype(np.uint8), rounds=4)
    x0, y0, x1, y1 = edges
    across, down = (x1 - x0) / 4, (y1 - y0) / 4
    return mask if mask.any() else patch.window.covering((x0 + across, y0 + down, x1 - across, y1 - down))


def _cut(picture: Array, labels: Array, rounds: int) -> Array:
    shrink = min(1.0, TUNING.cut_side / np.sqrt(labels.size))
    size = (round(labels.shape[1] * shrink), round(labels.shape[0] * shrink))
    small: Array = cv2.resize(labels, size, interpolation=cv2.INTER_NEAREST_EXACT)
    if TUNING.components <= np.count_nonzero(small & 1) <= small.size - TUNING.components:
        cv2.setRNGSeed(0)  # its k-means would make a rebuilt cache differ
        models = np.zeros((1, 65)), np.zeros((1, 65))
        shrunk = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        cv2.grabCut(shrunk, small, (0, 0, 0, 0), *models, rounds, cv2.GC_INIT_WITH_MASK)
    return cv2.resize((small & 1) * np.uint8(255), labels.shape[::-1]) > 127
