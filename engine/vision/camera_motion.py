"""The camera's pan, zoom and roll, from corners of the background followed from frame to frame."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from ..core.progress import Progress, silent
from ..core.threads import ahead
from ..io.footage.borders import picture_area
from ..io.footage.held import held_frames, hold
from ..io.footage.model import Footage
from .model import Silhouettes


@dataclass(frozen=True)
class CameraMotionTuning:
    side: int = 480  # pixels, at most, of the pictures that are compared
    # Rows and columns; one corner each, so that a busy hedge cannot outvote plain ground.
    cells: tuple[int, int] = (14, 16)
    # Smaller eigenvalue of the structure tensor; below it lies the noise of a plain backdrop.
    least_corner: float = 4e-5
    fewest_points: int = 12  # that must agree on a motion
    tolerance: float = 1.0  # pixels by which they may miss it
    window: tuple[int, int] = (13, 13)  # pixels around a corner, for Lucas-Kanade
    rise: int = 8  # pixels that streaks may move up or down
    least_streak: float = 1.5  # grey levels of contrast in the band at foot level, for it to be correlated
    least_correlation: float = 0.12  # for that band's shift to count
    slowest_rough: float = 0.4  # of its neighbours' median, for a rough shift to count
    fastest_rough: float = 2.5  # the same; it is double after a dropped frame
    well_matched: float = 0.4  # the share of the corners below which another guess is tried
    least_matched: float = 0.3  # and below which the corners say nothing
    still_tolerance: float = 0.25  # pixels by which a corner may miss the motion of a still camera
    blur_tolerance: float = 0.1  # and more for each pixel of the pan
    least_agreeing: float = 0.4  # the share of the matches that must agree, unless the ground's do
    streak_band: float = 0.3  # of the animal's height, above and below its feet
    ground_band: float = 0.35  # the same for the corners that count as ground
    rows_apart: float = 0.08  # of that height, for two of them to give a slope
    slope_ridge: float = 0.002  # damps that slope, for points that all lie on one row


TUNING = CameraMotionTuning()


@dataclass(frozen=True)
class CameraMotion:
    """What the background did between each of N frames and the one before, in footage pixels (x right, y down).

    `pan` (N, 2) is the shift at the picture's centre, `zoom` (N,) the growth factor and `roll` (N,) the clockwise turn
    in radians. `ground` (N, 2) is the shift of the ground under the animal's centre, which differs from the rest when
    the camera itself travels. `measured` (N,) is false where the background did not tell; those frames stand still.
    """

    pan: Array
    zoom: Array
    roll: Array
    ground: Array
    measured: Array


@dataclass(frozen=True)
class _Picture:
    grey: Array
    near_animal: Array
    box: Array
    corners: Array


def find_camera_motion(footage: Footage, silhouettes: Silhouettes, progress: Progress = silent) -> CameraMotion:
    """Measure the frames on which the animal was found. A repeated frame is measured as no motion."""
    count = len(silhouettes)
    motion = CameraMotion(
        np.zeros((count, 2)), np.ones(count), np.zeros(count), np.zeros((count, 2)), np.zeros(count, bool)
    )
    found = np.flatnonzero(silhouettes.boxes[:, 2] > 0)
    if not len(found):
        return motion
    start, stop = int(found[0]), int(found[-1]) + 1
    hold(footage, start, stop)
    # Black bars and a player's window stand still, and would pass for the ground.
    area = left, top, right, bottom = picture_area(footage, start, stop)
    factor = min(-(-max(right - left, bottom - top) // TUNING.side), right - left, bottom - top)
    centre, previous, guess = (np.divide(footage.size, 2) - (left, top)) / factor, None, np.zeros(2)
    rough = np.zeros(count, bool)
    motion.measured[start + 1 : stop] = silhouettes.repeated[start + 1 : stop]
    prepared = (
        (index, _prepare(frame, silhouettes, index, area, factor))
        for index, frame in enumerate(held_frames(footage, start, stop), start)
        if index == start or not silhouettes.repeated[index]
    )
    for index, picture in ahead(prepared):
        progress((index - start) / (stop - start), "Following the camera")
        if previous is not None and not silhouettes.cuts[index] and (step := _step(previous, picture, guess)):
            warp, guess, rough[index] = step
            motion.pan[index], motion.ground[index] = (_apply(warp, centre) - centre) * factor, guess * factor
            motion.zoom[index], motion.roll[index] = np.hypot(*warp[:, 0]), np.arctan2(warp[1, 0], warp[0, 0])
            motion.measured[index] = True
        previous = picture
    _drop_strays(motion, rough, np.flatnonzero(motion.measured & ~silhouettes.repeated), 3 * factor)
    return motion


def _drop_strays(motion: CameraMotion, rough: Array, frames: Array, slack: float) -> None:
    """A rough shift counts only if it is like its neighbours. It may be double, after a dropped frame."""
    if not len(frames):
        return
    shifts = motion.ground[frames, 0]
    median = ndimage.median_filter(shifts, 9, mode="mirror")
    along = shifts * np.where(median < 0, -1, 1)
    strays = frames[
        rough[frames]
        & (
            (along < TUNING.slowest_rough * np.abs(median) - slack)
            | (along > TUNING.fastest_rough * np.abs(median) + slack)
        )
    ]
    motion.pan[strays], motion.ground[strays], motion.zoom[strays], motion.roll[strays] = 0, 0, 1, 0
    motion.measured[strays] = False


def _prepare(frame: Array, silhouettes: Silhouettes, index: int, area: tuple[int, ...], factor: int) -> _Picture:
    left, top, right, bottom = area
    height, width = (bottom - top) // factor, (right - left) // factor
    inside = np.s_[top : top + height * factor, left : left + width * factor]
    grey = cv2.resize(cv2.cvtColor(frame[inside], cv2.COLOR_BGR2GRAY), (width, height), interpolation=cv2.INTER_AREA)
    mask = silhouettes.mask(index)[inside][::factor, ::factor].astype(np.uint8)
    box = (silhouettes.boxes[index] - (left, top, left, top)) / factor
    near_animal = cv2.dilate(mask, np.ones(TUNING.window, np.uint8))
    return _Picture(grey, near_animal, box, _corners(grey, near_animal))


def _step(before: _Picture, after: _Picture, guess: Array) -> tuple[Array, Array, bool] | None:
    """The background's (2, 3) similarity, the shift of the ground, and whether that is rough. `guess` is the last."""
    found = _step_from_corners(before, after, guess)
    if found and not found[2]:
        return found
    shift = _streak_shift(before, after)
    # The ground is nearer than the background and so never slower; what is slower is the animal's shadow.
    if shift is None or (found and abs(shift[0]) < abs(found[1][0]) + 2):
        return found
    return found[0] if found else np.column_stack([np.eye(2), shift]), shift, True


def _step_from_corners(before: _Picture, after: _Picture, guess: Array) -> tuple[Array, Array, bool] | None:
    corners = before.corners
    if len(corners) < TUNING.fewest_points:
        return None
    start, end = _match(before, after, corners, guess)
    if len(start) < TUNING.well_matched * len(corners):  # a jerk of the camera, or a fast pan on the first frame
        window = cv2.createHanningWindow(before.grey.shape[::-1], cv2.CV_32F)
        shift, _ = cv2.phaseCorrelate(_without_animal(before), _without_animal(after), window)
        again = _match(before, after, corners, np.array(shift))
        start, end = again if len(again[0]) > len(start) else (start, end)
    if len(start) < max(TUNING.fewest_points, TUNING.least_matched * len(corners)):
        return None
    # Tight in a slow pan, or the shadow would pass for ground; loose in a fast one, which blurs.
    tolerance = min(
        TUNING.still_tolerance + TUNING.blur_tolerance * float(np.median(np.linalg.norm(end - start, axis=1))),
        2 * TUNING.tolerance,
    )
    warp, agrees = cv2.estimateAffinePartial2D(start, end, ransacReprojThreshold=tolerance, maxIters=200)
    if warp is None:
        return None
    x0, y0, x1, y1 = before.box
    centre, feet = np.array([x0 + x1, y0 + y1]) / 2, np.array([(x0 + x1) / 2, y1])
    slip = _ground_slip(start - feet, end - _apply(warp, start), y1 - y0, tolerance)
    if slip is None and agrees.sum() < max(TUNING.fewest_points, TUNING.least_agreeing * len(start)):
        return None
    return warp, _apply(warp, centre) - centre + (0.0 if slip is None else slip, 0.0), slip is None


def _streak_shift(before: _Picture, after: _Picture) -> Array | None:
    """The shift of the whole band at foot level, by correlation: a fast pan smears corners into streaks."""
    _, y0, _, y1 = before.box
    rows = slice(int(y1 - TUNING.streak_band * (y1 - y0)), int(y1 + TUNING.streak_band * (y1 - y0)))
    if min(before.grey[rows].shape) < 2 * TUNING.rise:
        return None
    first, second = _streaks(before, rows), _streaks(after, rows)
    if min(first.std(), second.std()) < TUNING.least_streak:
        return None
    reach = first.shape[1] // 3
    scores = cv2.matchTemplate(np.pad(second, ((TUNING.rise, TUNING.rise), (reach, reach))), first, cv2.TM_CCORR)
    _, best, _, (x, y) = cv2.minMaxLoc(scores)
    if best < TUNING.least_correlation * np.linalg.norm(first) * np.linalg.norm(second):
        return None
    return np.array([x - reach, y - TUNING.rise], float)


def _streaks(picture: _Picture, rows: slice) -> Array:
    """Detail that varies both along and across the rows, so that the horizon, which never moves, has none."""
    weight = (picture.near_animal[rows] == 0).astype(np.float32)

    def average(values: Array, size: tuple[int, int]) -> Array:
        return cv2.blur(values * weight, size) / np.maximum(cv2.blur(weight, size), 1e-3)

    along = average(picture.grey[rows], (5, 1)) - average(picture.grey[rows], (61, 1))
    return np.clip(along - average(along, (1, 7)), -8, 8) * weight  # clipped, or one post would decide


def _corners(grey: Array, near_animal: Array) -> Array:
    """(P, 2) the strongest corner of each cell, away from the animal and from black bars."""
    margin = TUNING.window[0] // 2
    strength = cv2.cornerMinEigenVal(grey, 5)
    strength[near_animal > 0] = 0
    lit = grey > 24
    rows, columns = np.flatnonzero(lit.any(axis=1)), np.flatnonzero(lit.any(axis=0))
    if not len(rows):
        return np.empty((0, 2), np.float32)
    top, left = rows[0] + margin, columns[0] + margin
    tall, wide = (rows[-1] - margin - top) // TUNING.cells[0], (columns[-1] - margin - left) // TUNING.cells[1]
    if tall < 1 or wide < 1:
        return np.empty((0, 2), np.float32)
    top = rows[-1] - margin - tall * TUNING.cells[0]  # the rows to spare are sky, not ground
    inside = strength[top : top + tall * TUNING.cells[0], left : left + wide * TUNING.cells[1]]
    cells = inside.reshape(TUNING.cells[0], tall, TUNING.cells[1], wide).swapaxes(1, 2).reshape(*TUNING.cells, -1)
    (row, column), (y, x) = np.indices(TUNING.cells), np.divmod(cells.argmax(axis=2), wide)
    points = np.stack([left + column * wide + x, top + row * tall + y], axis=2)
    return points[cells.max(axis=2) > TUNING.least_corner].astype(np.float32)


def _match(before: _Picture, after: _Picture, corners: Array, guess: Array) -> tuple[Array, Array]:
    """The corners that Lucas-Kanade follows there and back again, and where they went."""

    def follow(source: _Picture, target: _Picture, points: Array, shift: Array, levels: int) -> tuple[Array, Array]:
        moved, status, _ = cv2.calcOpticalFlowPyrLK(
            source.grey,
            target.grey,
            points,
            (points + shift).astype(np.float32),
            winSize=TUNING.window,
            maxLevel=levels,
            criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03),
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        return moved, status[:, 0] > 0

    moved, there = follow(before, after, corners, guess, 3)
    returned, back = follow(after, before, moved, -guess, 3)
    x, y = np.clip(np.nan_to_num(moved), 0, np.subtract(after.grey.shape[::-1], 1)).astype(int).T
    kept = (
        there & back & (np.linalg.norm(returned - corners, axis=1) < TUNING.tolerance) & (after.near_animal[y, x] == 0)
    )
    return corners[kept], moved[kept]


def _without_animal(picture: _Picture) -> Array:
    detail = picture.grey.astype(np.float32) - cv2.blur(picture.grey, TUNING.window)
    return detail * (picture.near_animal == 0)


def _ground_slip(places: Array, residuals: Array, height: float, tolerance: float) -> float | None:
    """How much further than the background the ground at the feet moved sideways; `places` are seen from the feet.

    Seen from a travelling camera, flat ground moves in proportion to its distance below the horizon. So a line is
    fitted to the points around foot level, by consensus, since the shadow moves with the animal.
    """
    near = (np.abs(places[:, 1]) < TUNING.ground_band * height) & (np.abs(residuals[:, 1]) < 3 * TUNING.tolerance)
    depth, slip = places[near, 1] / max(height, 1), residuals[near, 0]
    if len(slip) < TUNING.fewest_points // 2:
        return None
    first, second = np.triu_indices(len(slip), 1)
    apart = np.abs(depth[first] - depth[second]) > TUNING.rows_apart
    first, second = (pairs[apart][:: 1 + apart.sum() // 300] for pairs in (first, second))
    slopes = np.concatenate([np.zeros(len(slip)), (slip[first] - slip[second]) / (depth[first] - depth[second])])
    through = np.concatenate([np.arange(len(slip)), first])
    misses = np.abs(slip - slip[through, None] - slopes[:, None] * (depth - depth[through, None]))
    agrees = misses[np.minimum(misses, tolerance).sum(axis=1).argmin()] < tolerance
    if agrees.sum() < TUNING.fewest_points // 2:
        return None
    depth, slip = depth[agrees], slip[agrees]
    centred = depth - depth.mean()
    slope = centred @ slip / (centred @ centred + TUNING.slope_ridge)
    return float(slip.mean() - slope * depth.mean())


def _apply(warp: Array, points: Array) -> Array:
    return points @ warp[:, :2].T + warp[:, 2]
