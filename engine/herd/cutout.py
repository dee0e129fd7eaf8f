"""Cutting the animals out of a picture, and the user's corrections to that."""

import os
from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.progress import Progress, silent
from ..io.footage.pixels import flatten
from ..io.footage.reader import read_picture
from ..vision.model_file import find_model
from ..vision.network import Network
from . import blobs, subjects
from .backdrop import against_backdrop
from .blobs import Blob
from .edits import check_numbers
from .model import FEWEST, Box, Herd, Snapshot, Viewpoint
from .plates import find_cells

MOST = 200  # animals of one picture
_NO_MODEL = "Without the segmentation model the outlines are rough. Run `footfall fetch-model` for better ones."


@dataclass(frozen=True)
class CutoutTuning:
    """Clutter is the backdrop's roughness over the animals' contrast."""

    most_pixels: float = 3e6  # of the picture, while it is searched
    longest_snapshot: int = 320  # pixels; snapshots are stored in the .blend
    longest_copy: int = 1600  # pixels, of the stored copy of the picture
    most_clutter: float = 0.25  # for a backdrop to count as plain
    least_transparent: float = 0.15  # of the picture; round corners or a frame do not make it a cut-out
    horizons: tuple[float, ...] = (0.8, 0.65, 0.5, 0.35)  # shares of the height above which a clear sky is looked for
    least_in_cell: float = 0.25  # of the typical area; the animals of a plate are all one size
    least_on_ground: float = 0.08  # the same in a landscape, where some are far away
    strip_area: float = 0.025  # of the squared width: a patch with less may be a strip of horizon
    strip_height: float = 0.15  # of the width: it is one if it is also flatter than this
    most_on_edge: float = 0.15  # of its size: a patch that touches the picture's edge for longer is cut off
    double: float = 1.5  # times the median area: such a patch may be two animals
    least_part: float = 0.15  # of a snapshot that the user asks to split


TUNING = CutoutTuning()


def cut_out(path: str, viewpoint: Viewpoint = "side", progress: Progress = silent) -> Herd:
    """The animals in a picture: by its alpha, by the cells of a plate, against a plain backdrop or on the ground."""
    progress(0.0, "Reading the picture")
    picture, size = _working_picture(path)
    method, found = _find(picture, progress)
    notes = [f"{path}: {_NO_MODEL}"] if method in ("grid", "ground") and not find_model() else []
    if len(found) > MOST:
        notes.append(f"{path}: only the largest {MOST} of {len(found)} animals are used.")
        found = sorted(found, key=lambda blob: -blob.area)[:MOST]
    ordered = found if method == "grid" else blobs.in_reading_order(found)
    snapshots = tuple(_snapshot(picture, size, blob) for blob in ordered)
    jpeg = cv2.imencode(".jpg", flatten(_within(picture, TUNING.longest_copy)), (cv2.IMWRITE_JPEG_QUALITY, 85))[1]
    return Herd(os.path.abspath(path), size, method, snapshots, jpeg, viewpoint=viewpoint, notes=tuple(notes))


def add_snapshot(herd: Herd, box: Box) -> Herd:
    """`herd` with the animal inside `box`, in pixels of the picture, as its last snapshot."""
    picture, size = _working_picture(herd.path)
    if size != herd.size:
        raise FootfallError(f"{herd.path}: the picture has changed since it was loaded. Load it again.")
    corners = np.clip(np.sort(np.reshape(box, (2, 2)), axis=0), 0, size)
    x0, y0, x1, y1 = np.round(corners * picture.shape[1] / size[0]).astype(int).ravel().tolist()
    blob = None
    if min(x1 - x0, y1 - y0) >= 4:
        if herd.method in ("alpha", "plain"):
            alpha = picture[..., 3] / np.float32(255) if herd.method == "alpha" else _backdrop(picture)
            blob = max(blobs.pieces(alpha[y0:y1, x0:x1], x0, y0), key=lambda blob: blob.area, default=None)
        if blob is None and herd.method != "alpha":
            blob = subjects.subject(picture[..., :3], (x0, y0, x1, y1), _network())
    if blob is None:
        raise FootfallError(f"{herd.path}: no animal was found in that box. Draw it closely around one whole animal.")
    return replace(herd, snapshots=(*herd.snapshots, _snapshot(picture, size, blob)), ordering=None)


def split_snapshot(herd: Herd, index: int, line: Box | None = None) -> Herd:
    """`herd` with one snapshot cut apart: along the `line` through two points of the picture, else at its waist.

    The first part keeps the snapshot's number, and the others come last.
    """
    check_numbers(herd, [index])
    whole = herd.snapshots[index]
    blob = Blob(0, 0, whole.pixels[..., 3] / np.float32(255))
    corner, zoom = np.array(whole.box[:2]), np.subtract(whole.box[2:], whole.box[:2]) / blob.alpha.shape[::-1]
    if line is None:
        parts = blobs.parted(blob, TUNING.least_part * blob.area)
    else:
        (x0, y0), (x1, y1) = (np.reshape(line, (2, 2)) - corner) / zoom
        rows, columns = np.indices(blob.alpha.shape) + 0.5
        beyond = (columns - x0) * (y1 - y0) > (rows - y0) * (x1 - x0)
        sides = (blobs.pieces(blob.alpha * side) for side in (~beyond, beyond))
        parts = [max(side, key=lambda part: part.area) for side in sides if side]
    if len(parts) < 2:
        raise FootfallError(
            f"{herd.path}: animal {index + 1} cannot be split there. Draw a line across it, or remove it."
        )
    made = [
        Snapshot(
            tuple(np.round(np.reshape(part.box, (2, 2)) * zoom + corner).astype(int).ravel().tolist()),
            np.dstack([whole.pixels[part.window][..., :3], np.round(part.alpha * 255).astype(np.uint8)]),
        )
        for part in parts
    ]
    snapshots = (*herd.snapshots[:index], made[0], *herd.snapshots[index + 1 :], *made[1:])
    return replace(herd, snapshots=snapshots, ordering=None)


def _network() -> Network | None:
    return Network(model) if (model := find_model()) else None


def _backdrop(picture: Array) -> Array:
    return against_backdrop(np.ascontiguousarray(picture[..., :3]))[0]


def _working_picture(path: str) -> tuple[Array, tuple[int, int]]:
    """BGRA pixels, shrunk if there are very many, and the picture's own size."""
    picture = read_picture(path, alpha=True)
    height, width = picture.shape[:2]
    if (shrink := np.sqrt(TUNING.most_pixels / (width * height))) < 1:
        size = (max(1, round(width * shrink)), max(1, round(height * shrink)))
        picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    return picture, (width, height)


def _find(picture: Array, progress: Progress) -> tuple[Literal["alpha", "grid", "plain", "ground"], list[Blob]]:
    colours = np.ascontiguousarray(picture[..., :3])
    if np.mean(picture[..., 3] < 128) > TUNING.least_transparent:
        return "alpha", _apart(blobs.pieces(picture[..., 3] / np.float32(255)))
    if min(colours.shape[:2]) < 16:
        return "plain", []
    if cells := find_cells(colours):
        network, in_cells = _network(), []
        for done, cell in enumerate(cells):
            progress(done / len(cells), "Cutting out the animals")
            in_cells.append(subjects.subject(colours, cell, network, margin=0))
        return "grid", _large([blob for blob in in_cells if blob], TUNING.least_in_cell)
    alpha, clutter = against_backdrop(colours)
    if clutter < TUNING.most_clutter:
        return "plain", _apart(_whole(blobs.pieces(alpha), alpha.shape))
    found = subjects.on_the_ground(colours, _network(), progress)
    herd = _whole(found, alpha.shape)
    for sky in TUNING.horizons:  # a flock above a landscape
        alpha, clutter = against_backdrop(colours[: round(sky * len(colours))])
        if (
            clutter < TUNING.most_clutter / 2
            and len(flock := _whole(blobs.pieces(alpha), alpha.shape)) > len(herd) + FEWEST
        ):
            return "plain", _apart(flock)
    # With too few whole animals, a crowd that runs out of the picture is kept for the user to split.
    return "ground", _large(herd if len(herd) >= FEWEST else found, TUNING.least_on_ground)


def _large(found: list[Blob], share: float) -> list[Blob]:
    typical = blobs.typical_area(np.array([blob.area for blob in found])) if found else 0
    return [blob for blob in found if blob.area >= share * typical]


def _whole(found: list[Blob], shape: tuple[int, ...]) -> list[Blob]:
    """Without strips of horizon, and without what the picture's edge cuts off: half an animal, a frame, a shore."""
    edge = np.pad(np.zeros((shape[0] - 2, shape[1] - 2), bool), 1, constant_values=True)
    found = [
        blob
        for blob in found
        if blob.area > TUNING.strip_area * blob.alpha.shape[1] ** 2
        or len(blob.alpha) > TUNING.strip_height * blob.alpha.shape[1]
    ]
    return [
        blob
        for blob in found
        if np.count_nonzero(blob.mask & edge[blob.window]) < TUNING.most_on_edge * np.sqrt(blob.area)
    ]


def _apart(found: list[Blob]) -> list[Blob]:
    """Animals that only touch, parted."""
    median = float(np.median([blob.area for blob in found])) if found else 0.0
    return [
        part
        for blob in found
        for part in (blobs.parted(blob, 0.5 * median, 0.5) if blob.area > TUNING.double * median else [blob])
    ]


def _snapshot(picture: Array, size: tuple[int, int], blob: Blob) -> Snapshot:
    pixels = np.dstack([picture[blob.window][..., :3], np.round(blob.alpha * 255).astype(np.uint8)])
    pixels = _within(pixels, TUNING.longest_snapshot)
    pixels[pixels[..., 3] == 0] = 0
    box = np.round(np.reshape(blob.box, (2, 2)) * np.divide(size, picture.shape[1::-1]))
    return Snapshot(tuple(box.astype(int).ravel().tolist()), pixels)


def _within(pixels: Array, longest: int) -> Array:
    shrink = min(1.0, longest / max(pixels.shape[:2]))
    return cv2.resize(
        pixels, [max(1, round(side * shrink)) for side in pixels.shape[1::-1]], interpolation=cv2.INTER_AREA
    )
