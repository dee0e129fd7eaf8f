"""Finding where the animal is in the picture, and a view that keeps a body on it."""

import numpy as np

from ..core.arrays import Array, interpolated
from ..geometry import raster
from ..geometry.framing import Framing
from ..geometry.view import View, side_axes
from ..rig.model import Body
from ..vision.model import Silhouettes
from .images import measure, slow_part
from .model import Cycle

_LEAST_SIZE = 4.0  # pixels
_FLOOR_PERCENTILE = 70  # of the lowest point's depth, which is on the ground for only a part of a gallop
_SKETCH = 200  # pixels across the body's own silhouette
_NOMINAL_SIZE, _NOMINAL_RISE = 1.3, 1.1  # of a horse, in metres: for framing before there is a rig


def find_framing(silhouettes: Silhouettes, across: float, down: float, size: float) -> Framing | None:
    """The masks' centres and sizes, blurred within each shot by these many frames. None if no frame has the animal."""
    outlines = measure(silhouettes)
    seen, frames = outlines.present, np.arange(len(silhouettes))
    if not seen.any():
        return None
    measured = np.column_stack([outlines.centres, outlines.sizes])
    steady = interpolated(frames, frames[seen], measured[seen])
    for shot in np.split(frames, np.flatnonzero(silhouettes.cuts[1:]) + 1):
        if seen[shot].any():
            for column, sigma in enumerate((across, down, size)):
                steady[shot, column] = slow_part(measured[shot, column], sigma)
    centres, sizes = steady[:, :2], np.maximum(steady[:, 2], _LEAST_SIZE)
    depths = ((silhouettes.boxes[:, 3] - centres[:, 1]) / sizes)[seen]
    return Framing(centres, sizes, centres[:, 1] + sizes * np.percentile(depths, _FLOOR_PERCENTILE), seen)


def stride_framing(silhouettes: Silhouettes, cycle: Cycle, fps: float) -> Framing | None:
    """The framing that the swing of the stride does not move; without a gait, a second stands for the stride."""
    stride = cycle.main.stride_frames if cycle.cyclic else fps
    return find_framing(silhouettes, stride / 4, stride / 2, stride)


def view_for(framing: Framing, body: Body | None, faces_right: bool) -> View:
    """A side view in which the body at rest covers the animal and stands on its ground."""
    forward, up = (body.anatomy.forward, body.anatomy.up) if body else (np.array([0, -1.0, 0]), np.array([0, 0, 1.0]))
    axes = side_axes(forward, up, faces_right)
    (across, rise), size = _side_moments(body, axes) if body else ((0.0, _NOMINAL_RISE), _NOMINAL_SIZE)
    scales = framing.sizes / size
    if body and any(limb.kind == "wing" for limb in body.anatomy.limbs):
        levels = framing.centres[:, 1] + scales * rise
    else:
        levels = framing.floors + scales * (body.anatomy.ground if body else 0.0)
    return View(axes, np.column_stack([framing.centres[:, 0] - scales * across, levels]), scales)


def _side_moments(body: Body, axes: Array) -> tuple[Array, float]:
    """The centroid of the body's silhouette along the view's right and up, and the root of its area."""
    if body.skin is None:
        joints = np.vstack([body.skeleton.heads, body.skeleton.tails]) @ axes[:2].T
        return joints.mean(axis=0), 0.6 * float(np.sqrt(np.prod(np.ptp(joints, axis=0) + 1e-6)))
    flat = body.skin.vertices @ axes[:2].T
    low, scale = flat.min(axis=0), _SKETCH / np.ptp(flat, axis=0).max()
    covered = np.argwhere(raster.silhouette((flat - low) * scale, body.skin.triangles, (_SKETCH + 1, _SKETCH + 1)))
    return low + (covered.mean(axis=0)[::-1] + 0.5) / scale, float(np.sqrt(len(covered)) / scale)
