"""The animal's way over the ground: its motion in the picture less that of the ground under it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Array, interpolated
from ..core.progress import Progress, silent
from ..io.footage.model import Footage
from .camera_motion import CameraMotion, find_camera_motion
from .model import Silhouettes


@dataclass(frozen=True)
class ImageTravelTuning:
    least_measured: float = 0.6  # the share of the frames on which the background must show the camera's motion
    size_seconds: float = 0.5  # blur of the size, long enough to take out the stride
    speed_seconds: float = 0.2  # blur of the speed
    least_whole: float = 0.3  # the share of the frames that show all of the animal, for the others to be left out


TUNING = ImageTravelTuning()


@dataclass(frozen=True)
class ImageTravel:
    """N frames, in body lengths: the silhouette's typical width, nose to tail.

    `positions` (N, 2) is the animal's centre over the ground, x to the picture's right and y up, starting at zero.
    `speed` (N,) is in body lengths a second, and `rise` (N,) the height of the centre about its slow trend.
    `reason` is empty when these can be trusted; else it says why not, and they take the camera to stand still.
    """

    positions: Array
    speed: Array
    rise: Array
    camera: CameraMotion
    reason: str = ""


def find_travel(footage: Footage, silhouettes: Silhouettes, progress: Progress = silent) -> ImageTravel:
    camera = find_camera_motion(footage, silhouettes, progress)
    times = footage.times[: len(silhouettes)]
    frames = np.flatnonzero((silhouettes.boxes[:, 2] > 0) & ~silhouettes.repeated)
    if len(frames) < 2:
        zeros = np.zeros(len(times))
        return ImageTravel(
            np.zeros((len(times), 2)), zeros, zeros, camera, "The animal is on too few frames to tell travel."
        )
    centres, lengths = _measure(silhouettes, frames, np.cumprod(camera.zoom)[frames], footage.fps)
    unmeasured, cuts = (np.diff(np.cumsum(flags)[frames]) > 0 for flags in (~camera.measured, silhouettes.cuts))
    good, seconds, reason = ~unmeasured, np.diff(times[frames]), ""
    steps = np.diff(centres, axis=0)
    if good.sum() >= max(1, TUNING.least_measured * (~cuts).sum()):
        steps = steps - np.diff(np.cumsum(camera.ground, axis=0)[frames], axis=0)
        roll = np.cumsum(camera.roll)[frames]
        level = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(-1j * (roll[1:] - np.median(roll)))
        steps = np.column_stack([level.real, level.imag])
    else:
        good = ~cuts if not cuts.all() else cuts
        reason = "The background is too plain or too blurred to tell how the camera moves, so the travel is not known."
    steps = steps * (1, -1) / lengths[1:, None]
    pace = ndimage.uniform_filter1d(steps[good, 0] / seconds[good], 6)
    steps[~good, 0], steps[~good, 1] = np.interp(frames[1:][~good], frames[1:][good], pace) * seconds[~good], 0
    way = np.concatenate([np.zeros((1, 2)), np.cumsum(steps, axis=0)])
    positions = interpolated(times, times[frames], way)
    trend = np.column_stack([_blurred_about_line(column, TUNING.speed_seconds * footage.fps) for column in positions.T])
    speed = np.linalg.norm(np.gradient(trend, times, axis=0), axis=1)
    rise = positions[:, 1] - _blurred_about_line(positions[:, 1], TUNING.size_seconds * footage.fps)
    return ImageTravel(positions, speed, rise, camera, reason)


def _measure(silhouettes: Silhouettes, frames: Array, zoom: Array, fps: float) -> tuple[Array, Array]:
    """The centres (F, 2) and the body length (F,) in pixels. The size follows the area, which legs change least."""
    centres, sizes = np.empty((len(frames), 2)), np.empty(len(frames))
    for row, frame in enumerate(frames):
        crop = silhouettes.crop(frame)
        columns, rows = crop.sum(axis=0), crop.sum(axis=1)
        area = max(int(rows.sum()), 1)
        centres[row] = columns @ np.arange(len(columns)) / area, rows @ np.arange(len(rows)) / area
        sizes[row] = area**0.5
    boxes = silhouettes.boxes[frames]
    whole = (boxes[:, 0] > 0) & (boxes[:, 2] < silhouettes.size[0])
    whole |= whole.mean() < TUNING.least_whole  # a tail that always touches the edge is no reason to give up
    slenderness = np.median((boxes[:, 2] - boxes[:, 0])[whole] / sizes[whole])
    unzoomed = np.interp(frames, frames[whole], (sizes / zoom)[whole])
    steady = np.empty(len(frames))
    shots = np.cumsum(silhouettes.cuts)[frames]
    for shot in np.unique(shots):
        values = ndimage.median_filter(unzoomed[shots == shot], 5, mode="nearest")
        steady[shots == shot] = ndimage.gaussian_filter1d(
            values, min(TUNING.size_seconds * fps, len(values)), mode="reflect"
        )
    return centres + boxes[:, :2], steady * zoom * slenderness


def _blurred_about_line(values: Array, sigma: float) -> Array:
    """A Gaussian average that keeps a straight line straight up to its ends."""
    line = np.polyval(np.polyfit(np.arange(len(values)), values, 1), np.arange(len(values)))
    return line + ndimage.gaussian_filter1d(values - line, min(sigma, len(values)), mode="reflect")
