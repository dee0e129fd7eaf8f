"""What the solver knows about T frames, each in coordinates about the animal's centre, in units of its size."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.threads import on_all_cores
from ..cycle.framing import find_framing
from ..geometry.framing import Framing
from ..vision.model import Silhouettes
from .proxy import Proxy

OUTLINE_POINTS, INNER_POINTS = 150, 70
_SIDE_VIEW = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]])


@dataclass(frozen=True)
class EvidenceTuning:
    """Lengths are in animal sizes, the square root of the silhouette's area."""

    resolution: int = 64  # cells of a distance field in one unit
    margin: float = 0.3  # of distance field around the mask, within which a stray leg is still pulled back
    leg_width: int = 3  # cells
    widest_field: float = 8.0  # which bounds the memory where a mask has strayed over the picture
    inner_from: float = 0.02  # inside the edge, where the inner points begin
    inner_to: float = 0.08  # and where they end, so that they fill legs and not the trunk


TUNING = EvidenceTuning()


@dataclass(frozen=True)
class Evidence:
    """Each sample shows one of `frames` (T,) through `cameras` (T, 3, 4).

    `fields` (F, H, W) are signed distances to the masks, negative inside, with their first cell's corner at `corners`
    (T, 2); `layers` (T,) picks each sample's. `outline` (T, C, 2) are points on the masks' edges and then a few inside
    their thin parts, with `outline_weights` (T, C); `owners` (T, C) is the part that the user gave each to, or -1. The
    proxy's points `marked` (T, K) are drawn to `marks` (T, K, 2) by `mark_weights` (T, K), and the state to `wanted`
    (T, Z) by `precision` (T, Z), an inverse variance.
    """

    frames: Array
    cameras: Array
    fields: Array
    layers: Array
    corners: Array
    outline: Array
    outline_weights: Array
    owners: Array
    marked: Array
    marks: Array
    mark_weights: Array
    wanted: Array
    precision: Array

    def __len__(self) -> int:
        return len(self.frames)

    def take(self, samples: Array | list[int] | slice) -> "Evidence":
        return replace(self, **{name: value[samples] for name, value in vars(self).items() if name != "fields"})

    def through(self, cameras: Array) -> "Evidence":
        """Seen by other cameras, (3, 4) or (T, 3, 4)."""
        return replace(self, cameras=np.broadcast_to(cameras, self.cameras.shape))

    def marking(self, points: Array, marks: Array, weights: Array) -> "Evidence":
        """With more marks; `points` is (K,) or (T, K)."""
        return replace(
            self,
            marked=np.hstack([self.marked, np.broadcast_to(points, weights.shape)]),
            marks=np.hstack([self.marks, np.nan_to_num(marks)]),
            mark_weights=np.hstack([self.mark_weights, np.where(np.isfinite(marks).all(axis=-1), weights, 0.0)]),
        )

    def expecting(self, states: Array, precision: Array) -> "Evidence":
        """With one more pull on the states."""
        total = self.precision + precision
        return replace(
            self, wanted=(self.wanted * self.precision + states * precision) / np.maximum(total, 1e-12), precision=total
        )

    def distance(self, points: Array) -> tuple[Array, Array]:
        """The signed distance (T, P) from `points` (T, P, 2) to the masks, and its gradient (T, P, 2)."""
        height, width = self.fields.shape[1:]
        cells = (points - self.corners[:, None]) * TUNING.resolution - 0.5
        inside = np.clip(cells, 0, (width - 1.001, height - 1.001))
        whole = inside.astype(int)
        across, down = np.moveaxis(inside - whole, -1, 0)
        first = (self.layers[:, None] * height + whole[..., 1]) * width + whole[..., 0]
        a, b, c, d = (self.fields.ravel()[first + step].astype(np.float32) for step in (0, 1, width, width + 1))
        top, bottom = a + (b - a) * across, c + (d - c) * across
        slope = np.stack([(b - a) + (d - c - b + a) * down, bottom - top], axis=-1) * TUNING.resolution
        beyond = cells - inside
        distance = top + (bottom - top) * down + np.abs(beyond).sum(axis=-1) / TUNING.resolution
        return distance, np.where(beyond == 0, slope, np.sign(beyond))


def require_framing(silhouettes: Silhouettes, centre_frames: float, size_frames: float) -> Framing:
    """The masks' centres and sizes, smoothed over that many frames within each shot."""
    framing = find_framing(silhouettes, centre_frames, centre_frames, size_frames)
    if framing is None:
        raise FootfallError("No frame has a silhouette to fit the rig to. Draw a box around the animal and try again.")
    return framing


def gather(
    proxy: Proxy, silhouettes: Silhouettes, framing: Framing, frames: Array, legs: Array | None = None
) -> Evidence:
    """The evidence of the masks alone, seen through an orthographic camera.

    `legs` (N, L, J, 2) are lines through the pixels of joints, or NaN. A leg may lie there although the mask lacks it.
    """
    boxes = framing.to_units(silhouettes.boxes[frames].reshape(-1, 2, 2).astype(float), frames)
    extent = np.minimum((boxes[:, 1] - boxes[:, 0]).max(axis=0) + 2 * TUNING.margin, TUNING.widest_field)
    corners = boxes.mean(axis=1) - extent / 2
    width, height = np.ceil(extent * TUNING.resolution).astype(int).tolist()
    count, entries = len(frames), len(proxy.prior_mean)
    fields = np.empty((count, height, width), np.float16)
    weights = np.ones((count, OUTLINE_POINTS + INNER_POINTS))
    outline = np.zeros((*weights.shape, 2))

    def fill(sample: int) -> None:
        frame = frames[sample]
        corner = framing.centres[frame] + corners[sample] * framing.sizes[frame]
        mask, unknown = _resampled(
            silhouettes, frame, corner, TUNING.resolution / framing.sizes[frame], (width, height)
        )
        allowed = (mask | unknown).view(np.uint8)
        if legs is not None:
            lines = (
                (legs[frame][np.isfinite(legs[frame]).all(axis=(1, 2))] - corner)
                * TUNING.resolution
                / framing.sizes[frame]
            )
            cv2.polylines(allowed, list(lines.astype(np.int32)), False, (1,), TUNING.leg_width)
        fields[sample] = _signed_distance(allowed.view(bool)) / TUNING.resolution
        cells, weights[sample, :OUTLINE_POINTS] = _outline(mask, unknown)
        inner = _inner(np.where(mask, fields[sample], 0))
        outline[sample] = corners[sample] + (np.vstack([cells, inner]) + 0.5) / TUNING.resolution

    on_all_cores(fill, range(count))
    evidence = Evidence(
        frames,
        np.tile(_SIDE_VIEW, (count, 1, 1)),
        fields,
        np.arange(count),
        corners,
        outline,
        weights,
        np.full(weights.shape, -1),
        np.zeros((count, 0), int),
        np.zeros((count, 0, 2)),
        np.zeros((count, 0)),
        np.zeros((count, entries)),
        np.zeros((count, entries)),
    )
    distance, slope = evidence.distance(outline[:, :OUTLINE_POINTS])  # border cells' centres lie half a cell inside
    outline[:, :OUTLINE_POINTS] -= np.clip(distance, -1 / TUNING.resolution, 0)[..., None] * slope
    return evidence


def antialiasing(zoom: float) -> tuple[int, int]:
    """The size of the box filter for a picture that is about to be scaled by `zoom`."""
    side = int(0.5 / zoom) * 2 + 1
    return side, side


def _resampled(
    silhouettes: Silhouettes, frame: int, corner: Array, zoom: float, size: tuple[int, int]
) -> tuple[Array, Array]:
    """The mask on a field's cells, and the cells beyond a picture edge that cuts the animal, where anything may be."""
    box = silhouettes.boxes[frame]
    crop = cv2.boxFilter(np.pad(silhouettes.crop(frame), 2).view(np.uint8), cv2.CV_32F, antialiasing(zoom))
    shift = (box[:2] - 1.5 - corner) * zoom - 0.5
    mask = cv2.warpAffine(crop, np.array([[zoom, 0, shift[0]], [0, zoom, shift[1]]]), size) > 0.5
    x, y = (corner[axis] + (np.arange(size[axis]) + 0.5) / zoom for axis in (0, 1))
    width, height = silhouettes.size
    beside = (x < 0) & (box[0] <= 1) | (x > width) & (box[2] >= width - 1)
    over = (y < 0) & (box[1] <= 1) | (y > height) & (box[3] >= height - 1)
    return mask, beside | over[:, None]


def _signed_distance(mask: Array) -> Array:
    inside, outside = (cv2.distanceTransform(side.astype(np.uint8), cv2.DIST_L2, 5) for side in (mask, ~mask))
    return np.clip(np.where(mask, 0.5 - inside, outside - 0.5), -1e3, 1e3)


def _inner(field: Array) -> Array:
    """Cells (INNER_POINTS, 2) a little inside the edge. Without them two thin legs can pass for one thick one."""
    cells = np.argwhere((field < -TUNING.inner_from) & (field > -TUNING.inner_to))[:, ::-1]
    if not len(cells):
        return np.tile(np.unravel_index(field.argmin(), field.shape)[::-1], (INNER_POINTS, 1))
    return cells[np.linspace(0, len(cells), INNER_POINTS, endpoint=False).astype(int)]


def _outline(mask: Array, unknown: Array) -> tuple[Array, Array]:
    """Evenly spaced border cells (C, 2), and weights that leave out those at the picture's edge."""
    contours = cv2.findContours(mask.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    if not contours:
        return np.zeros((OUTLINE_POINTS, 2)), np.zeros(OUTLINE_POINTS)
    border = np.concatenate(contours)[:, 0]
    cells = border[np.linspace(0, len(border), OUTLINE_POINTS, endpoint=False).astype(int)]
    cut = cv2.dilate(unknown.astype(np.uint8), np.ones((5, 5), np.uint8))
    return cells, 1.0 - cut[cells[:, 1], cells[:, 0]]
