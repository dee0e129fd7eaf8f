"""Where the animal is in the picture, apart from the swing of its stride, and a view that keeps a body on it."""

import numpy as np

from ..core.arrays import Array
from ..geometry import raster
from ..geometry.view import View, side_axes
from ..rig.model import Body
from ..vision.model import Silhouettes
from .images import measure, slow_part
from .model import Cycle, Framing

_SKETCH = 200  # pixels across the body's own silhouette
_NOMINAL_SIZE, _NOMINAL_RISE = 1.3, 1.1  # of a horse, in metres: for framing before there is a rig


def find_framing(silhouettes: Silhouettes, cycle: Cycle, fps: float) -> Framing | None:
    """None when no frame has the animal."""
    outlines = measure(silhouettes)
    if not outlines.present.any():
        return None
    sigma = 0.5 * (cycle.main.stride_frames if cycle.cyclic else fps)
    sizes = slow_part(outlines.sizes, 2 * sigma)
    centres = np.column_stack([slow_part(outlines.centres[:, 0], sigma / 2), slow_part(outlines.centres[:, 1], sigma)])
    depths = ((silhouettes.boxes[:, 3] - centres[:, 1]) / sizes)[outlines.present]
    return Framing(centres, sizes, centres[:, 1] + sizes * np.percentile(depths, 70))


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
