"""Repeated frames, cuts and blank frames, found along the way while someone else streams the footage."""

import statistics
from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from ...core.arrays import Array


@dataclass(frozen=True)
class ChangeTuning:
    side: int = 320  # pixels, at most, of the thumbnails that are compared
    patch: int = 7  # thumbnail pixels; a moving leg changes a whole patch, while codec noise averages out
    noise_share: float = 0.1  # of the clip's own motion, below which a change is noise
    most_noise: float = 10.0  # grey levels; a larger change is never noise
    assumed_motion: float = 20.0  # grey levels, until the clip has shown its own
    blank_contrast: int = 10  # grey levels, within which a frame is one flat colour
    cut_mismatch: float = 0.3  # one minus the correlation of two aligned frames, beyond which there is a cut
    neighbours: int = 9  # frames whose median tells the clip's own motion
    strip: float = 0.1  # of the height, at most, for a player's progress bar and clock
    longest_hold: int = 5  # frames, for which a player shows one picture while its progress bar moves on


TUNING = ChangeTuning()


class Changes:
    """Give `add` every frame in order; the arrays then have one value for each."""

    def __init__(self) -> None:
        self._previous: tuple[Array, Array] | None = None
        self._motion: deque[float] = deque(maxlen=TUNING.neighbours)
        self._peaks: list[float] = []
        self._row_peaks: list[Array] = []
        self._mismatches: list[float] = []
        self._repeated: list[bool] = []
        self._blank: list[bool] = []

    def add(self, frame: Array) -> tuple[bool, bool, bool]:
        """Take the next 8-bit grey, BGR or BGRA frame. Returns whether, so far, it seems a repeat, a cut and blank."""
        small = _thumbnail(frame)
        peak, mismatch, rows = np.inf, 0.0, np.zeros(len(small), np.float32)
        if self._previous is not None:
            patches = cv2.blur(cv2.absdiff(small, self._previous[0]).astype(np.float32), (TUNING.patch, TUNING.patch))
            rows = patches.reshape(len(small), -1).max(axis=1)
            peak = float(rows.max())
        repeated = peak <= min(
            TUNING.most_noise, TUNING.noise_share * statistics.median(self._motion or [TUNING.assumed_motion])
        )
        if not repeated:  # a repeat is never the reference, so that slow motion adds up and is seen
            tiny = cv2.resize(small, (48, 32), interpolation=cv2.INTER_AREA)
            if self._previous is not None:
                self._motion.append(peak)
                mismatch = 1 - float(cv2.matchTemplate(self._previous[1], tiny[4:-4, 8:-8], cv2.TM_CCOEFF_NORMED).max())
            self._previous = small, tiny
        self._peaks.append(peak)
        self._row_peaks.append(rows)
        self._mismatches.append(mismatch)
        self._repeated.append(repeated)
        self._blank.append(int(cv2.absdiff(small, np.array(cv2.mean(small))).max()) < TUNING.blank_contrast)
        recent = [each for each in self._mismatches[-TUNING.neighbours : -1] if each]
        is_cut = mismatch > TUNING.cut_mismatch + min(recent, default=0.0)  # low: a false alarm costs less than a miss
        return repeated, is_cut or len(set(self._blank[-2:])) > 1, self._blank[-1]

    def repeated(self) -> Array:
        """(N,) bool: frames that show the previous picture again, judged by the motion before and after them."""
        repeated, peaks = np.array(self._repeated, bool), np.array(self._peaks)
        fresh = np.flatnonzero(~repeated)[1:]
        if len(fresh):
            motion = ndimage.median_filter(peaks[fresh], TUNING.neighbours, mode="mirror")
            repeated[fresh] = peaks[fresh] <= np.minimum(TUNING.most_noise, TUNING.noise_share * motion)
            repeated |= _only_a_strip_moves(np.array(self._row_peaks))
        return repeated

    def cuts(self) -> Array:
        """(N,) bool: frames that begin a new shot, the first excepted. A blank stretch is a shot of its own."""
        blank = self.blank()
        cuts = np.zeros(len(blank), bool)
        fresh = np.flatnonzero(~self.repeated() & ~blank)[1:]
        if len(fresh):
            mismatch = np.array(self._mismatches)[fresh]
            median = ndimage.median_filter(mismatch, TUNING.neighbours, mode="mirror")
            cuts[fresh] = mismatch > TUNING.cut_mismatch + 2 * median
        cuts[1:] |= blank[1:] != blank[:-1]
        return cuts

    def blank(self) -> Array:
        """(N,) bool: frames of one flat colour, such as a black tail."""
        return np.array(self._blank, bool)


def _only_a_strip_moves(row_peaks: Array) -> Array:
    """(N,) bool from each row's largest change (N, H): all but a thin strip stands still, between frames that move."""
    count, height = row_peaks.shape
    reach, found = round((TUNING.strip * height + TUNING.patch) / 2), np.zeros(count, bool)
    centres = ndimage.uniform_filter1d(row_peaks**2, 2 * reach + 1, axis=1, mode="constant").argmax(axis=1)
    for frame in range(1, count):
        rest = np.abs(np.arange(height) - centres[frame]) > reach
        first = max(frame - TUNING.longest_hold, 1)
        peaks = row_peaks[first : frame + TUNING.longest_hold + 1, rest].max(axis=1, initial=0)
        before, own, after = np.split(peaks, [frame - first, frame - first + 1])
        # At an end of the clip one side must do.
        sides = [side.max() for side in (before, after) if len(side) == TUNING.longest_hold] or [peaks.max()]
        found[frame] = min(sides) > TUNING.most_noise and own[0] <= min(
            TUNING.most_noise, TUNING.noise_share * min(sides)
        )
    return found


def _thumbnail(frame: Array) -> Array:
    """In colour, since an animal may differ from its background in hue alone."""
    factor = min(-(-max(frame.shape[:2]) // TUNING.side), *frame.shape[:2])
    height, width = frame.shape[0] // factor, frame.shape[1] // factor
    whole = frame[: height * factor, : width * factor]  # a whole factor is several times faster
    return cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
