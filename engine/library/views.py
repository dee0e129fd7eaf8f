"""From where an orthographic camera saw a set of tracks. Angles are in radians, pictures have y up.

Azimuth 0 looks at the animal's face, a quarter turn at its left side. The grid is searched on the library's own 3D
poses, by lifting the query into each view, so it takes no memory for each view.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry.view import orbit_axes
from .series import smooth

STEP = np.radians(10)
_AZIMUTHS, _ELEVATIONS = np.arange(36) * STEP, np.arange(10) * STEP


@dataclass(frozen=True)
class ViewSearchTuning:
    """Costs are added to the log of a block's distance from the library."""

    prototypes: int = 700  # library poses that are tried in every view
    block_seconds: float = 1.5  # in which the view is taken to be steady: a stride or more
    block_frames: int = 8  # compared from each block
    size_seconds: float = 0.6  # blur of the animal's extent, which swings with the stride
    turn_cost: float = 0.25  # for each step of azimuth between blocks; starting to turn costs two more
    overhead_cost: float = 1.2  # of a view from above; without a like gait an odd view may fit better than the true
    end_on_cost: float = 0.3  # of a view from the front or behind, likewise


TUNING = ViewSearchTuning()


def centred(points: Array, weights: Array) -> Array:
    """`points` (..., P, D) about their centre of mass, each times its weight (P,)."""
    centre = np.einsum("...pd,p->...d", points, (weights**2 / np.sum(weights**2)).astype(points.dtype))
    return (points - centre[..., None, :]) * weights[:, None].astype(points.dtype)


def search_grid(poses: Array, query: Array, fps: float) -> tuple[Array, float, Array]:
    """The azimuth (T,), elevation and scale (T,) at which centred `poses` (N, P, 3) look most like the centred `query`
    (T, P, 2).
    """
    prototypes = poses[np.random.default_rng(0).permutation(len(poses))[: TUNING.prototypes]].astype(np.float32)
    axes = orbit_axes(_AZIMUTHS[None], _ELEVATIONS[:, None]).reshape(-1, 2, 3).astype(np.float32)
    moments = np.einsum("npi,npj->nij", prototypes, prototypes).reshape(-1, 9)
    squares = np.einsum("vai,vaj->vij", axes, axes).reshape(-1, 9) @ moments.T  # of each pose in each view
    sigmas = np.sqrt(np.maximum(squares.mean(axis=1), 1e-12))
    size = np.sqrt(np.maximum(smooth(np.sum(query**2, axis=(1, 2)), TUNING.size_seconds * fps), 1e-12))
    squares /= sigmas[:, None] ** 2
    blocks = np.array_split(np.arange(len(query)), max(1, round(len(query) / (TUNING.block_seconds * fps))))
    costs, flat = [], prototypes.reshape(len(prototypes), -1).T
    for block in blocks:
        frames = block[np.linspace(0, len(block) - 1, TUNING.block_frames).astype(int)]
        unit = (query[frames] / size[frames, None, None]).astype(np.float32)
        lifted = (unit[:, None] @ (axes * (-2 / sigmas[:, None, None]))).reshape(len(frames), len(axes), -1)
        nearest = np.array([(frame @ flat + squares).min(axis=1) for frame in lifted])
        costs.append(np.mean(nearest + np.sum(unit**2, axis=(1, 2))[:, None], axis=0))
    grid = np.log(np.maximum(costs, 1e-5)).reshape(len(blocks), len(_ELEVATIONS), -1)
    level, steps = _steadiest(
        grid + TUNING.overhead_cost * np.sin(_ELEVATIONS)[:, None] ** 2 + TUNING.end_on_cost * np.cos(_AZIMUTHS) ** 2
    )
    middles = [block.mean() for block in blocks]
    azimuth = np.interp(np.arange(len(query)), middles, np.unwrap(_AZIMUTHS[steps]))
    seen_size = np.interp(np.arange(len(query)), middles, sigmas[level * len(_AZIMUTHS) + steps])
    return azimuth, float(_ELEVATIONS[level]), size / seen_size


def _steadiest(costs: Array) -> tuple[int, Array]:
    """One elevation, and an azimuth for each block that turns only when the `costs` (blocks, E, A) ask for it."""
    count = costs.shape[2]
    apart = np.abs(np.arange(count)[:, None] - np.arange(count))
    apart = np.minimum(apart, count - apart)
    turning = TUNING.turn_cost * apart + 2 * TUNING.turn_cost * (apart > 0)
    total, choices = costs[0], []
    for block in costs[1:]:
        options = total[:, :, None] + turning
        choices.append(options.argmin(axis=1))
        total = options.min(axis=1) + block
    level, step = np.unravel_index(total.argmin(), total.shape)
    steps = [step]
    for choice in choices[::-1]:
        steps.append(choice[level, steps[-1]])
    return int(level), np.array(steps[::-1])
