"""2D tracks against the library: the camera, the animal's build and pace, and each frame's neighbours in turn.

A pose is a build (the mean pose of its clip) plus a movement about it. Searching movements alone finds neighbours in
every subject, and not only in those whose markers happen to sit like the query's.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ..core.arrays import Array, values_at
from ..core.errors import FootfallError
from ..core.progress import Progress, silent
from ..core.signals import trend
from ..gait.period import dominant_period
from ..geometry.view import orbit_axes
from ..io.take import FEET
from .observations import MOST_FRAMES, Observations, unswapped, without_strays
from .poses import RATE, KdTree, LibraryPoses, role_weights
from .poses import TUNING as FEATURES
from .series import fill_gaps, frames_at_rate, rate_of, smooth
from .views import STEP, centred, search_grid

DEFAULT_FPS = 30.0


@dataclass(frozen=True)
class MatchTuning:
    """Lengths are in sizes, the height of the withers. Angles are in radians."""

    rounds: int = 3  # of finding neighbours and the camera in turn
    near: int = 48  # neighbours whose mean movement stands for a frame
    neighbour_falloff: int = 2  # times the nearest one's cost, at which a neighbour counts a third
    build_modes: int = 10  # principal components of the library's builds
    paces: tuple[int, int] = (5, 1000)  # frames a second that are believed, from time lapse to high speed
    smoothing: float = 0.4  # library frames: takes the tracker's jitter out of velocities
    least_agreement: float = 0.85  # correlation from which velocities, and not rhythm, give the pace
    zoom_seconds: float = 1.5  # blur of the scale; faster changes are posture
    posture_zoom: float = 0.02  # sigma of the log scale that posture explains; at twice this it is all zoom
    view_poses: int = 20000  # searched for the view, which bounds the time for a large library
    early_poses: int = 12000  # searched before the last round, likewise
    camera_frames: int = 90  # to which the camera is fitted
    independent_frames: int = 8  # what a whole clip's frames are worth as evidence, since its strides repeat each other
    movement_sigma: float = 0.03  # how far a movement is from its neighbours' mean
    loss_scale: int = 4  # in such sigmas: a point further off starts to count as an outlier
    build_sigma: float = 0.008  # of a point's place, beyond what the library's clips show
    elevation_sigma: float = np.radians(25)  # most footage is taken from about eye level
    roll_sigma: float = np.radians(4)  # and with a level horizon
    side_odds: float = 4.0  # log odds by which the tracks must speak against a side view
    side_steps: int = 3  # steps of the view grid within which the side view is tried
    least_falloff: float = 0.01  # a cost, so that one exact neighbour does not silence all the others
    miss_sigmas: float = 1.5  # times what the neighbours leave unexplained, where that is above `movement_sigma`
    side_sigma: float = 0.1  # steps of the view grid, by which the camera may leave the side view when that is tried


TUNING = MatchTuning()


class Movements:
    """`values` (N, R, 3) and their `velocities` a second; the mean `build` (R, 3), and its `modes` (K, R, 3)."""

    def __init__(self, poses: LibraryPoses) -> None:
        self.poses = poses
        builds = np.array([part.mean(axis=0) for part in poses.by_clip(poses.local)])
        self.values = poses.local - builds[poses.clip]
        self.velocities = np.concatenate([rate_of(part, RATE) for part in poses.by_clip(self.values)])
        self.build = builds.mean(axis=0).astype(float)
        _, singular, modes = np.linalg.svd((builds - self.build).reshape(len(builds), -1), full_matrices=False)
        self.modes = (modes * singular[:, None] / np.sqrt(len(builds))).reshape(-1, *self.build.shape)[
            : TUNING.build_modes
        ]


@dataclass(frozen=True)
class Match:
    """The library's `columns` (P,) were seen at `points` (T, P, 2): cleaned tracks with y up and NaN gaps.

    The camera has `azimuth` (T,), `elevation`, `roll` and `scale` (T,) in pixels a size. `pace` is the frame rate at
    which the tracks move like the library. At the fractional `frames` (S,) the neighbours are `rows` (S, K), nearest
    first, at `costs` (S, K) relative to their clips' variance.
    """

    columns: Array
    points: Array
    azimuth: Array
    elevation: float
    roll: float
    scale: Array
    build: Array
    pace: float
    frames: Array
    rows: Array
    costs: Array

    @property
    def axes(self) -> Array:
        return orbit_axes(self.azimuth, self.elevation, self.roll)

    def project(self, poses: Array) -> Array:
        """Where the seen points of `poses` (T, R, 3) or (R, 3) appear, but for a shift: (T, P, 2) in sizes."""
        return poses[..., self.columns, :] @ self.axes.transpose(0, 2, 1)

    def weights(self) -> Array:
        """(S, K), summing to one. In a small library the far neighbours are other poses altogether."""
        costs = self.costs[:, : TUNING.near]
        weights = np.exp(-costs / np.maximum(TUNING.neighbour_falloff * costs[:, :1], TUNING.least_falloff))
        return weights / weights.sum(axis=1, keepdims=True)

    def mean(self, values: Array) -> Array:
        """The neighbours' mean of `values` (N, ...) on each frame of the tracks."""
        weights = self.weights()
        return self.on_frames(np.einsum("sk,sk...->s...", weights, values[self.rows[:, : weights.shape[1]]]))

    def on_frames(self, values: Array) -> Array:
        return values_at(values, np.interp(np.arange(len(self.points)), self.frames, np.arange(len(self.frames))))


def match(movements: Movements, observations: Observations, progress: Progress = silent) -> Match:
    poses = movements.poses
    roles = tuple(role for role in observations.roles if role in poses.roles)
    if len(roles) < 3 or len(set(roles) & set(FEET)) < 2:
        raise FootfallError(
            f"The tracks show {', '.join(observations.roles)}, but the library has {', '.join(poses.roles)}. "
            "Track at least three of those, two of them feet."
        )
    columns, weights = np.array([poses.roles.index(role) for role in roles]), role_weights(roles)
    points = observations.points[:, [observations.roles.index(role) for role in roles]] * (1, -1)
    points = without_strays(unswapped(points, roles))
    filled, fps = fill_gaps(points), float(np.clip(observations.fps or DEFAULT_FPS, *TUNING.paces))
    if not np.ptp(filled, axis=1).any():
        raise FootfallError("All the tracked points lie on one spot. Track the head and each foot separately.")
    progress(0.0, "Finding the view")
    some = poses.local[:: max(1, len(poses.local) // TUNING.view_poses), columns]
    azimuth, elevation, scale = search_grid(centred(some, weights), centred(filled, weights), fps)
    nothing = np.empty(0)
    found = Match(
        columns, points, azimuth, elevation, 0.0, _drift(scale, fps), movements.build, fps, nothing, nothing, nothing
    )
    for number in range(TUNING.rounds):
        progress((number + 1) / (TUNING.rounds + 1), "Finding neighbours")
        found = _with_neighbours(movements, found, filled, weights, rough=number == 0, last=number == TUNING.rounds - 1)
        movement = found.mean(movements.values)
        found = _with_camera(movements, found, movement, weights)
        expected = found.project(found.build + movement) * found.scale[:, None, None]
        filled = expected + fill_gaps(found.points - expected)
        if number < TUNING.rounds - 1:
            found = replace(found, pace=_pace(movements, found, filled, weights))
    return found


def _drift(scale: Array, fps: float) -> Array:
    """A scale that changes only as far as a change of posture cannot explain it."""
    slow = trend(np.log(scale), TUNING.zoom_seconds * fps)
    share = np.clip((slow.std() - TUNING.posture_zoom) / TUNING.posture_zoom, 0, 1)
    return np.exp(slow.mean() + share * (slow - slow.mean()))


def _with_neighbours(
    movements: Movements, found: Match, filled: Array, weights: Array, rough: bool, last: bool
) -> Match:
    """A `rough` search comes before the pace is known, so it goes by positions alone."""
    moving = centred(filled / found.scale[:, None, None] - found.project(found.build), weights)
    frames = frames_at_rate(len(filled), max(found.pace, len(filled) * RATE / MOST_FRAMES), RATE)
    if rough and len(filled) > found.pace:  # the build is not known either
        moving -= moving.mean(axis=0)
    moving = smooth(moving, TUNING.smoothing * found.pace / RATE)
    parts = [moving] if rough else [moving, rate_of(moving, found.pace) * FEATURES.velocity_seconds]
    queries = values_at(np.concatenate(parts, axis=1), frames).reshape(len(frames), -1)
    every = 1 if last else max(1, len(movements.values) // TUNING.early_poses)
    sources = [movements.values] if rough else [movements.values, movements.velocities]
    library = np.concatenate([centred(source[::every, found.columns], weights) for source in sources], axis=1)
    library[:, len(weights) :] *= FEATURES.velocity_seconds
    count = min(movements.poses.voters if last else TUNING.near, len(library))
    rows, costs = np.empty((len(frames), count), int), np.empty((len(frames), count))
    azimuth = values_at(found.azimuth, frames)
    bins = np.rint((azimuth - azimuth[0]) / STEP)
    for turn in np.unique(bins):  # one tree at a time
        own = bins == turn
        axes = orbit_axes(azimuth[own].mean(), found.elevation, found.roll).astype(np.float32)
        features = (library.reshape(-1, 3) @ axes.T).reshape(len(library), -1)
        near, distances = KdTree(features).nearest(queries[own], count)
        variances = (
            movements.poses.variances(features)[movements.poses.clip[near]] if last else features.var(axis=0).sum()
        )
        rows[own], costs[own] = near * every, distances / (variances + 1e-9)
    return replace(found, frames=frames, rows=rows, costs=costs)


def _with_camera(movements: Movements, found: Match, movement: Array, weights: Array) -> Match:
    """The likeliest camera and build, given the neighbours' `movement` (T, R, 3)."""
    seen = np.isfinite(found.points[..., 0])
    usable = np.flatnonzero(seen.sum(axis=1) >= min(3, seen.sum(axis=1).max()))
    frames = usable[np.unique(np.linspace(0, len(usable) - 1, TUNING.camera_frames).astype(int))]
    target, moved = np.nan_to_num(found.points[frames]) / found.scale[frames, None, None], movement[frames]
    confidence = (seen[frames] * weights)[..., None]
    mass = confidence**2 / np.sum(confidence**2, axis=1, keepdims=True)
    left = target - found.project(movement)[frames]
    left = (left - np.sum(left * mass, axis=1, keepdims=True)) * confidence
    sigma = max(TUNING.movement_sigma, TUNING.miss_sigmas * float(left.std(axis=0).mean()))
    worth = np.sqrt(TUNING.independent_frames / len(frames)) / sigma
    modes = len(movements.modes)

    def build(values: Array) -> Array:
        result = movements.build + np.tensordot(values[4 : 4 + modes], movements.modes, 1)
        # A point may sit anywhere (the nose for the forehead), so its own shift is cheap once it is large.
        result[found.columns] += np.sinh(values[4 + modes :]).reshape(-1, 3) * TUNING.build_sigma / weights[:, None]
        return result

    def residuals(values: Array, turn_sigma: float) -> Array:
        turn, elevation, roll, zoom = values[:4]
        axes = orbit_axes(found.azimuth[frames] + turn, elevation, roll) * np.exp(zoom)
        miss = target - (build(values) + moved)[:, found.columns] @ axes.transpose(0, 2, 1)
        miss = (miss - np.sum(miss * mass, axis=1, keepdims=True)) * confidence
        miss /= (1 + np.sum(miss**2, axis=-1, keepdims=True) / (TUNING.loss_scale * sigma) ** 2) ** 0.25
        turned = (turn - to_side) / turn_sigma
        priors = [
            turned,
            elevation / (TUNING.elevation_sigma * TUNING.movement_sigma / sigma),
            roll / TUNING.roll_sigma,
            zoom,
        ]
        return np.concatenate([miss.ravel() * worth, priors, values[4:]])

    start = np.zeros(4 + modes + 3 * len(weights))
    start[1:3] = found.elevation, found.roll
    # A slightly lopsided animal looks like a slightly turned camera. People film gaits from the side, so that view
    # is kept unless the tracks speak clearly against it.
    to_side = np.pi / 2 - np.median(found.azimuth) % np.pi
    fit = least_squares(residuals, start, x_scale="jac", ftol=1e-3, max_nfev=12, args=(np.pi,))
    if abs(fit.x[0] - to_side) < TUNING.side_steps * STEP:
        side = least_squares(residuals, fit.x, x_scale="jac", ftol=1e-3, max_nfev=12, args=(TUNING.side_sigma * STEP,))
        fit = side if side.cost < fit.cost + TUNING.side_odds else fit
    turn, elevation, roll, zoom = fit.x[:4].tolist()
    return replace(
        found,
        azimuth=found.azimuth + turn,
        elevation=elevation,
        roll=roll,
        scale=found.scale * np.exp(zoom),
        build=build(fit.x),
    )


def _pace(movements: Movements, found: Match, filled: Array, weights: Array) -> float:
    """Slow motion, a wrong frame rate or a smaller animal should not change what the gait is.

    Where the neighbours move as the tracks do, their velocities give the pace; elsewhere their rhythm has to.
    """
    moving = smooth(centred(filled / found.scale[:, None, None], weights), TUNING.smoothing * found.pace / RATE)
    own, theirs = rate_of(moving, 1.0), centred(found.project(found.mean(movements.velocities)), weights)
    agreement, energy = float(np.sum(own * theirs)), float(np.sum(theirs**2))
    if agreement > TUNING.least_agreement * np.sqrt(energy * np.sum(own**2)):
        return float(np.clip(energy / agreement, *TUNING.paces))
    beat = 2 * np.pi / dominant_period(moving)
    speed, swing = (np.sum(values[found.rows[:, 0]] ** 2) for values in (movements.velocities, movements.values))
    return (
        float(np.clip(np.sqrt(speed / swing) / beat, *TUNING.paces)) if min(speed, swing, beat) > 1e-9 else found.pace
    )
