"""Small square pictures of what the cycle rests on, for the panel and the report."""

import cv2
import numpy as np

from ..core.arrays import Array
from ..io.pictures import contact_sheet
from .model import Cycle, Diagnostics

SIDE = 240
PAPER, INK, FAINT = (40, 40, 40), (230, 230, 230), (110, 110, 110)
COLOURS = ((60, 170, 255), (250, 190, 90), (120, 220, 130), (200, 130, 240), (90, 230, 235), (130, 130, 250))
_MARGIN = 12


def label(picture: Array, text: str, at: tuple[int, int], colour: tuple[int, int, int] = INK) -> None:
    cv2.putText(picture, text, at, cv2.FONT_HERSHEY_SIMPLEX, 0.45, colour, 1, cv2.LINE_AA)


def evidence_plots(cycle: Cycle) -> dict[str, Array]:
    if cycle.evidence is None:
        return {}
    return {
        "LOOP": _loop(cycle, cycle.evidence),
        "SPECTRUM": _spectrum(cycle.evidence),
        "EIGEN": _eigen_images(cycle.evidence),
    }


def weights_plot(weights: Array) -> Array:
    """The examples' weights (T, M) over time, as in the paper's fig. 12."""
    picture = _paper("Weights of the poses")
    along, low, high = np.linspace(0, 1, len(weights)), -0.3, 1.2
    for level in (0, 1):
        _line(picture, np.array([0, 1]), np.full(2, (level - low) / (high - low)), FAINT)
    for number, weight in enumerate(weights.T):
        _line(picture, along, (weight - low) / (high - low), COLOURS[number % len(COLOURS)])
    return picture


def _paper(title: str) -> Array:
    picture = np.full((SIDE, SIDE, 3), PAPER, np.uint8)
    label(picture, title, (_MARGIN, 18))
    return picture


def _pixels(x: Array, y: Array) -> Array:
    """From the unit square, y up, to the area under the title."""
    return np.column_stack([_MARGIN + x * (SIDE - 2 * _MARGIN), SIDE - _MARGIN - y * (SIDE - 2 * _MARGIN - 18)])


def _line(picture: Array, x: Array, y: Array, colour: tuple[int, int, int]) -> None:
    cv2.polylines(picture, [np.round(_pixels(x, y) * 16).astype(np.int32)], False, colour, 1, cv2.LINE_AA, 4)


def _loop(cycle: Cycle, evidence: Diagnostics) -> Array:
    first, second = evidence.spectrum.pair
    picture = _paper(f"PC{first + 1} x PC{second + 1}")
    raw = evidence.scores[:, [first, second]]
    raw = 0.5 + raw / np.maximum(raw.std(axis=0), 1e-9) / 4.6
    _line(picture, raw[:, 0], raw[:, 1], FAINT)
    if cycle.cyclic and cycle.coordinates.shape[1] > 1:
        points, part = 0.5 + cycle.coordinates[:, :2] / 4.6, cycle.main
        _line(picture, points[part.start : part.stop, 0], points[part.start : part.stop, 1], COLOURS[1])
        for x, y in _pixels(*points[list(part.keys)].T).astype(int).tolist():
            cv2.circle(picture, (x, y), 4, COLOURS[0], -1, cv2.LINE_AA)
    return picture


def _spectrum(evidence: Diagnostics) -> Array:
    spectrum, picture = evidence.spectrum, _paper("Spectrum")
    shown = spectrum.frequencies <= max(4 * spectrum.peak, 0.1)
    along = spectrum.frequencies[shown] / spectrum.frequencies[shown][-1]
    amplitudes = spectrum.amplitudes[shown] / max(spectrum.amplitudes[:, list(spectrum.pair)].max(), 1e-9)
    _line(picture, along, spectrum.peak_function()[shown], FAINT)
    for row, component in enumerate(spectrum.pair):
        _line(picture, along, amplitudes[:, component], COLOURS[row])
        label(
            picture, f"PC{component + 1} r {spectrum.correlations[component]:.2f}", (135, 40 + 18 * row), COLOURS[row]
        )
    return picture


def _eigen_images(evidence: Diagnostics) -> Array:
    """The mean silhouette moved along each of the first components, back and forth, as in the paper's fig. 7."""
    mean, cells = evidence.mean.astype(np.float32), []
    for image, sigma in zip(evidence.eigen_images, evidence.scores.std(axis=0), strict=False):
        cells += [np.clip(mean + amount * sigma * image.astype(np.float32), 0, 1) for amount in (-1.5, 0, 1.5)]
    sheet = (PAPER[0] + contact_sheet(cells, 3) * (INK[0] - PAPER[0])).astype(np.uint8)
    picture = _paper("Eigen-images")
    picture[44 : 44 + len(sheet)] = sheet[..., None]
    return picture
