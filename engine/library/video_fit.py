"""The stride model fitted to 2D tracks: PCA weights, phase and root over all frames at once (Urtasun et al., eq. 9)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.signals import trend
from ..io import calibration as calibrated
from . import strides
from .matching import Match
from .poses import role_weights
from .root_frame import turned
from .series import fill_gaps
from .style import Style


@dataclass(frozen=True)
class VideoFitTuning:
    """Lengths are in sizes."""

    components: int = 15  # of the stride model; later ones are lost in a track's noise
    stride_sigma: float = 0.03  # how far one stride of a steady gait is from the next
    loss_scale: int = 3  # in such sigmas: a point further off starts to count as an outlier
    independent_frames: int = 30  # what a clip is worth as evidence, since its strides repeat each other
    most_frames: int = 300  # that are fitted, which bounds the time
    knot_strides: float = 0.5  # between the knots of the phase's correction
    most_knots: int = 40  # which bounds the unknowns of a long clip
    phase_sigma: float = 0.1  # strides by which that correction changes from knot to knot
    build_sigma: float = 0.005  # of a point's place on the body; large shifts cost little more
    one_camera_sigma: float = 0.01  # of tilt in radians and log zoom; one camera's are as good as they will get
    two_camera_sigma: float = 0.2  # the same from two cameras
    most_ray_gap: float = 0.1  # by which two cameras' rays may miss each other
    path_blur: float = 2.0  # frames; the root is solved on each frame by itself, so it has the tracks' jitter


TUNING = VideoFitTuning()


@dataclass(frozen=True)
class PlaneConstraints:
    """Planes on which the model's points `columns` (P,) should lie: `normals` (T, P, K, 3), `offsets` (T, P, K).

    They are in sizes, in a level frame in which the animal heads along `heading` (T,). `size` is its height in the
    cameras' units, or None from a single camera.
    """

    columns: Array
    normals: Array
    offsets: Array
    heading: Array
    size: float | None


@dataclass(frozen=True)
class StyleFit:
    """PCA `weights` (M,), and for each frame the `phase`, the `local` pose (T, R, 3), and the root's `heading` and
    `position` (T, 3) in sizes. Only two cameras give the last two, and `size`.
    """

    weights: Array
    phase: Array
    local: Array
    heading: Array
    position: Array
    size: float | None


def from_one_camera(found: Match) -> PlaneConstraints:
    offsets = found.points / found.scale[:, None, None]
    normals = found.axes[:, None] * np.isfinite(offsets)[..., None]
    return PlaneConstraints(found.columns, normals, np.nan_to_num(offsets), np.zeros(len(offsets)), None)


def from_two_cameras(found: Match, local: Array, second: Array, cameras: Array) -> PlaneConstraints:
    """`second` (T, P, 2) are the same points in the second camera; `local` (T, R, 3) is the first camera's estimate."""
    normals, offsets = calibrated.rays(cameras, np.stack([found.points * (1, -1), second], axis=2))
    points = calibrated.triangulate(normals, offsets)
    if np.isfinite(points[..., 0]).sum(axis=0).min() < 2:
        raise FootfallError(
            "A point is never seen by both cameras at once. Check that the tracks show the same frames."
        )
    world, own = (poses - poses.mean(axis=1, keepdims=True) for poses in (fill_gaps(points), local[:, found.columns]))
    size = float(np.sqrt(np.sum(world**2) / np.sum(own**2)))
    missed = np.abs(np.einsum("tpki,tpi->tpk", normals, points) - offsets)
    if not np.nanmedian(missed) < TUNING.most_ray_gap * size:
        raise FootfallError("The two cameras' rays do not meet. Check the calibration, and the order of the cameras.")
    level = Rotation.align_vectors(own.reshape(-1, 3), world.reshape(-1, 3))[0].as_matrix()
    swing = np.sum((world @ level.T @ (1, 1j, 0)) * (own @ (1, -1j, 0)), axis=1)
    heading = trend(np.unwrap(np.angle(swing)), found.pace)
    return PlaneConstraints(found.columns, normals @ level.T, offsets / size, heading, size)


class _PosedStride(NamedTuple):
    """The model on T frames: its `phase` (T,), `local` points (T, R, 3), `root` (T, 3), and `miss` of each plane."""

    phase: Array
    local: Array
    root: Array
    miss: Array


def fit(style: Style, roles: tuple[str, ...], planes: PlaneConstraints, phase: Array) -> StyleFit:
    """Refine a first `phase` (T,). The model's points are those of `roles`."""
    count, components = len(phase), min(TUNING.components, len(style.basis))
    sigmas = np.sqrt(style.variances[:components])
    knots = np.linspace(0, count - 1, int(np.clip(np.ptp(phase) / TUNING.knot_strides, 1, TUNING.most_knots)) + 1)
    frames = np.unique(np.linspace(0, count - 1, TUNING.most_frames).astype(int))
    confidence = role_weights([roles[column] for column in planes.columns])[:, None]
    normals, offsets = planes.normals * confidence[..., None], planes.offsets * confidence
    to_root = np.linalg.pinv(normals.reshape(count, -1, 3), rcond=1e-3)  # the root's position has a closed form
    sections = np.cumsum([components, len(knots), 3, 1])

    def posed(values: Array, at: Array) -> _PosedStride:
        weights, delays, tilt, zoom, build = np.split(values, sections)
        stride = style.mean + np.tensordot(weights * sigmas, style.basis[:components], 1)
        stride[:, planes.columns] += np.sinh(build).reshape(-1, 3) * TUNING.build_sigma / confidence
        own_phase = phase[at] + np.interp(at, knots, delays)
        local = strides.at_phase(stride, own_phase)
        placed = turned(local[:, planes.columns], planes.heading[at]) @ Rotation.from_rotvec(tilt).as_matrix().T
        miss = offsets[at] - np.einsum("tpki,tpi->tpk", normals[at], placed * np.exp(zoom))
        root = np.einsum("tin,tn->ti", to_root[at], miss.reshape(len(at), -1))
        return _PosedStride(own_phase, local, root, miss - np.einsum("tpki,ti->tpk", normals[at], root))

    def residuals(values: Array) -> Array:
        weights, delays, tilt, zoom, build = np.split(values, sections)
        miss = posed(values, frames).miss / TUNING.stride_sigma
        miss *= np.sqrt(TUNING.independent_frames / len(frames)) / (1 + (miss / TUNING.loss_scale) ** 2) ** 0.25
        return np.concatenate(
            [
                miss.ravel(),
                weights,
                np.diff(delays) / TUNING.phase_sigma,
                tilt / camera_sigma,
                zoom / camera_sigma,
                build,
            ]
        )

    camera_sigma = TUNING.one_camera_sigma if planes.size is None else TUNING.two_camera_sigma
    start = np.zeros(sections[-1] + 3 * len(confidence))
    best = least_squares(residuals, start, x_scale="jac", ftol=1e-3, max_nfev=15).x
    own_phase, local, root, _ = posed(best, np.arange(count))
    weights, _, tilt, zoom, _ = np.split(best, sections)
    root = fill_gaps(np.where(normals.reshape(count, -1).any(axis=1, keepdims=True), root, np.nan)[:, None])[:, 0]
    position = trend(root @ Rotation.from_rotvec(tilt).as_matrix() / np.exp(zoom), TUNING.path_blur)
    size = planes.size and planes.size * float(np.exp(zoom[0]))
    return StyleFit(weights * sigmas, own_phase, local, planes.heading, position, size)
