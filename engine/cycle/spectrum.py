"""The spectrum fit, band-pass filter and correlation verdict (Favreau et al., 5.2 and 5.3)."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class SpectrumTuning:
    considered: int = 6  # first components, among which the cyclic pair is looked for
    padding: int = 8  # times the signal's length, for a finer peak
    widest_band: float = 0.6  # of the peak's frequency, which leaves out the drift and the second harmonic
    least_correlation: float = 0.6  # of a component with its part in the band, for it to count as cyclic
    least_turns: float = 0.9  # of the peak in the whole clip; less than about one is drift


TUNING = SpectrumTuning()


@dataclass(frozen=True)
class Spectrum:
    """`amplitudes` (F, C) of the first components at `frequencies` (F,), in cycles a sample.

    The peak function is centred on `peak` and falls to half at `half_width` from it. `correlations` (C,) compare each
    component with its band-passed self, and `pair` names the two that best share the peak.
    """

    frequencies: Array
    amplitudes: Array
    peak: float
    half_width: float
    correlations: Array
    pair: tuple[int, int]

    @property
    def cyclic(self) -> bool:
        return bool(self.correlations[list(self.pair)].min() >= TUNING.least_correlation)

    def peak_function(self) -> Array:
        return 1 / (1 + ((self.frequencies - self.peak) / self.half_width) ** 2)


def band_pass(signals: Array, peak: float, half_width: float) -> Array:
    """Keep `signals` (K, C) within three half widths of the peak, where the peak function is down to a tenth."""
    length = TUNING.padding * len(signals)
    transform = np.fft.rfft(signals - signals.mean(axis=0), length, axis=0)
    # A short clip's peak is wide; the band must still leave out the drift and the second harmonic.
    transform[np.abs(np.fft.rfftfreq(length) - peak) > min(3 * half_width, TUNING.widest_band * peak)] = 0
    return np.fft.irfft(transform, length, axis=0)[: len(signals)]


def fit_spectrum(scores: Array) -> Spectrum:
    """Of `scores` (K, C >= 2). PC1 sets the band; if no later component shares it, PC2 does, and so on."""
    signals = scores[:, : TUNING.considered] - scores[:, : TUNING.considered].mean(axis=0)
    frequencies = np.fft.rfftfreq(TUNING.padding * len(signals))
    amplitudes = np.abs(np.fft.rfft(signals, TUNING.padding * len(signals), axis=0))
    tried = []
    for leader in range(signals.shape[1] - 1):
        peak, half_width = _fit_peak(frequencies, amplitudes[:, leader])
        filtered = band_pass(signals, peak, half_width)
        lengths = np.linalg.norm(signals, axis=0) * np.linalg.norm(filtered, axis=0)
        correlations = np.sum(signals * filtered, axis=0) / np.maximum(lengths, 1e-12)
        later = correlations[leader + 1 :]
        partner = leader + 1 + int(np.argmax(np.minimum(later, TUNING.least_correlation)))
        tried.append(Spectrum(frequencies, amplitudes, peak, half_width, correlations, (leader, partner)))
        if tried[-1].cyclic and peak * len(signals) >= TUNING.least_turns:
            return tried[-1]
    return tried[0]


def _fit_peak(frequencies: Array, amplitudes: Array) -> tuple[float, float]:
    top = 1 + int(np.argmax(amplitudes[1:]))
    halved = np.flatnonzero(amplitudes <= amplitudes[top] / 2)
    distance = np.abs(halved - top).min() if len(halved) else len(amplitudes)
    return float(frequencies[top]), float(max(distance, 1) * frequencies[1])
