"""Finding where the animal is in the picture, and a view that keeps a body on it."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, interpolated
from ..geometry import raster
from ..geometry.framing import Framing
from ..geometry.view import View, side_axes
from ..rig.model import Body
from ..vision.model import Silhouettes
from .images import measure, slow_part
from .model import Cycle


@dataclass(frozen=True)
class FramingTuning:
    least_size: float = 4.0  # pixels, so that a speck of a mask gives no endless zoom
    floor_percentile: int = 70  # of the lowest point's depth, which is on the ground for only a part of a gallop
    sketch: int = 200  # pixels across the body's own silhouette, enough for its area and centroid
    nominal_size: float = 1.3  # metres: the root of a horse's area, for framing before there is a rig
    nominal_rise: float = 1.1  # metres: the height of its centroid
    skinless_size: float = 0.6  # of the root of its joints' box, for a body that has no mesh to draw


TUNING = FramingTuning()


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
    centres, sizes = steady[:, :2], np.maximum(steady[:, 2], TUNING.least_size)
    depths = ((silhouettes.boxes[:, 3] - centres[:, 1]) / sizes)[seen]
    return Framing(centres, sizes, centres[:, 1] + sizes * np.percentile(depths, TUNING.floor_percentile), seen)


def stride_framing(silhouettes: Silhouettes, cycle: Cycle, fps: float) -> Framing | None:
    """The framing that the swing of the stride does not move; without a gait, a second stands for the stride."""
    stride = cycle.main.stride_frames if cycle.cyclic else fps
    return find_framing(silhouettes, stride / 4, stride / 2, stride)


def view_for(framing: Framing, body: Body | None, faces_right: bool) -> View:
    """A side view in which the body at rest covers the animal and stands on its ground."""
    forward, up = (body.anatomy.forward, body.anatomy.up) if body else (np.array([0, -1.0, 0]), np.array([0, 0, 1.0]))
    axes = side_axes(forward, up, faces_right)
    (across, rise), size = _side_moments(body, axes) if body else ((0.0, TUNING.nominal_rise), TUNING.nominal_size)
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
        return joints.mean(axis=0), TUNING.skinless_size * float(np.sqrt(np.prod(np.ptp(joints, axis=0) + 1e-6)))
    flat = body.skin.vertices @ axes[:2].T
    low, scale = flat.min(axis=0), TUNING.sketch / np.ptp(flat, axis=0).max()
    side = TUNING.sketch + 1
    covered = np.argwhere(raster.silhouette((flat - low) * scale, body.skin.triangles, (side, side)))
    return low + (covered.mean(axis=0)[::-1] + 0.5) / scale, float(np.sqrt(len(covered)) / scale)
