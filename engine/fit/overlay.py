"""The fitted proxy in the footage's pixels: its outlines and its joints."""

import cv2
import numpy as np

from ..core.arrays import Array, interpolated
from ..geometry import rotations
from ..geometry.framing import Framing
from ..geometry.view import View, camera_axes
from ..vision.model import Silhouettes
from .discs import paint
from .model import FIRST_LIMB, Overlay
from .posing import pose, project, toward_camera
from .proxy import ELEVATION, HEADING, SIZE, Proxy

_DRAWN_SIZE = 110  # pixels for one unit at most, when outlines are traced


def find_overlay(
    proxy: Proxy, states: Array, cameras: Array, frames: Array, silhouettes: Silhouettes, framing: Framing
) -> Overlay:
    """`states` (T, Z) are seen through `cameras` (T, 3, 4) on `frames` (T,), which are in order.

    The verdict fills in the overlap.
    """
    count, posed = len(silhouettes), pose(proxy, states)
    seen, zoom = project(cameras, posed.points)
    pixels = np.full((count, *seen.shape[1:]), np.nan, np.float32)
    pixels[frames] = framing.to_pixels(seen, frames)
    radii = (posed.radii * zoom * framing.sizes[frames, None])[:, : proxy.discs]
    iou, loops, owners = np.full(count, np.nan), [], []
    members = [(part, proxy.disc_parts == part) for part in np.unique(proxy.disc_parts)]
    for frame, frame_radii in zip(frames, radii, strict=True):
        centres = pixels[frame, : proxy.discs]
        for part, own in members:
            for loop in _outline(centres[own], frame_radii[own], _DRAWN_SIZE / framing.sizes[frame]):
                loops.append(loop)
                owners.append((frame, part))
    left_is_near = np.einsum("tx,tx->t", posed.turns[:, HEADING - ELEVATION, :, 1], toward_camera(cameras)) > 0
    near = np.zeros((count, FIRST_LIMB + len(proxy.tips)), bool)
    is_left = np.array([limb.side == "left" for limb in proxy.figure.body.anatomy.limbs], bool)
    near[frames, FIRST_LIMB:] = left_is_near[:, None] == is_left
    joints, tips, anchors = (pixels[:, points] for points in (proxy.heads, proxy.tips, proxy.anchors))
    corners, starts = np.concatenate(loops).astype(np.float32), np.cumsum([0, *map(len, loops)])
    loop_frames, loop_parts = np.transpose(owners)
    return Overlay(iou, joints, tips, anchors, corners, starts, loop_frames, loop_parts, near)


def shown_frames(silhouettes: Silhouettes, frames: Array) -> Array:
    """The frame on which the picture of each of `frames` first appeared: a repeated picture shows that moment."""
    return np.maximum.accumulate(np.arange(len(silhouettes)) * ~silhouettes.repeated)[frames]


def found_proportions(proxy: Proxy, states: Array) -> dict[str, float]:
    typical = np.median(states, axis=0)
    factors = dict(zip(proxy.proportions.names, (1 + typical[proxy.shape]).tolist(), strict=True))
    return {"size": float(np.exp(typical[SIZE]))} | factors


def following_view(proxy: Proxy, axes: Array, heads: Array, frames: Array, overlay: Overlay, framing: Framing) -> View:
    """The view in which the rig's world `heads` (T, B, 3) lie best over the proxy's on `frames`."""
    carried = proxy.figure.parts >= 0
    flat = heads[:, carried] @ axes[:2].T * (1.0, -1.0)
    seen = framing.to_units(overlay.joints[frames][:, carried], frames)
    own, shown = (points - points.mean(axis=1, keepdims=True) for points in (flat, seen))
    scale = np.sqrt((shown**2).sum() / max((own**2).sum(), 1e-18)) or 1 / proxy.figure.unit
    offsets = seen.mean(axis=1) - scale * flat.mean(axis=1)
    everywhere = interpolated(np.arange(len(framing.sizes)), frames, offsets)
    return View(axes, framing.centres + everywhere * framing.sizes[:, None], scale * framing.sizes)


def turned(proxy: Proxy, points: Array, turns: Array) -> Array:
    """World `points` (T, P, 3) of a rig that stays in place, turned as the animal is by `turns` (T,)."""
    figure = proxy.figure
    return figure.centre + rotations.rotate(
        rotations.from_rotvec(turns[:, None, None] * figure.axes[2]), points - figure.centre
    )


def fitted_axes(proxy: Proxy, camera: Array, elevation: float, heading: float) -> Array:
    """A `View`'s axes for an orthographic `camera` (3, 4) and the proxy turned by these angles."""
    state = np.zeros((1, len(proxy.prior_mean)))
    state[0, [ELEVATION, HEADING]] = elevation, heading
    turn = pose(proxy, state).turns[0, HEADING - ELEVATION]
    return camera_axes(camera[0, :3], -camera[1, :3]) @ turn @ proxy.figure.axes


def _outline(centres: Array, radii: Array, zoom: float) -> list[Array]:
    """Closed loops around some discs."""
    low, high = (centres - radii[:, None]).min(axis=0) - 2 / zoom, (centres + radii[:, None]).max(axis=0) + 2 / zoom
    size = np.minimum(np.ceil((high - low) * zoom), 10 * _DRAWN_SIZE).astype(int)
    contours = cv2.findContours(
        paint((centres - low) * zoom, radii * zoom, tuple(size)), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )[0]
    loops = [low + (cv2.approxPolyDP(contour, 1.2, True)[:, 0] + 0.5) / zoom for contour in contours]
    return [np.vstack([loop, loop[:1]]) for loop in loops]
