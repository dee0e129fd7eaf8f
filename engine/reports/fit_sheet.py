"""The fit over the footage as a contact sheet."""

from collections.abc import Sequence

import cv2
import numpy as np

from ..core.arrays import Array
from ..fit.model import Fit, landmark_colour
from ..io.footage.model import Footage
from ..io.footage.reader import read_frames
from ..io.pictures import contact_sheet

_CELL = (320, 240)


def fit_sheet(fits: Sequence[Fit], footage: Footage, count: int = 24, columns: int = 6) -> Array:
    """BGR pixels: the proxy's outlines, the found points and the rig's IoU on `count` of the fitted frames."""
    fitted = [(int(frame), fit) for fit in fits for frame in np.flatnonzero(np.isfinite(fit.overlay.iou))]
    wanted = dict(fitted[index] for index in np.linspace(0, len(fitted) - 1, count).astype(int))
    pictures = enumerate(read_frames(footage, 0, max(wanted) + 1))
    cells = [frame_picture(wanted[frame], frame, picture) for frame, picture in pictures if frame in wanted]
    return contact_sheet(cells, min(columns, len(cells)))


def frame_picture(fit: Fit, frame: int, picture: Array) -> Array:
    """One frame's BGR `picture`, cropped to the fit."""
    outlines = fit.overlay.outlines(frame)
    ends = np.concatenate([loop for loops, _ in outlines for loop in loops])
    low, high = ends.min(axis=0), ends.max(axis=0)
    zoom = 0.85 * float(np.min(_CELL / np.maximum(high - low, 1)))
    shift = np.divide(_CELL, 2) - (low + high) / 2 * zoom
    warp = np.column_stack([zoom * np.eye(2), shift + 0.5 * zoom - 0.5])
    cell = cv2.warpAffine(np.ascontiguousarray(picture[..., :3]), warp, _CELL)
    for loops, colour in outlines:
        points = [np.rint((loop * zoom + shift - 0.5) * 16).astype(np.int32) for loop in loops]
        cv2.polylines(cell, points, False, [255 * value for value in colour[::-1]], 1, cv2.LINE_AA, 4)
    for landmark, (*pixel, weight) in enumerate(() if fit.points is None else fit.points[frame]):
        centre, colour = np.rint(np.multiply(pixel, zoom) + shift).astype(int), landmark_colour(landmark)
        cv2.circle(cell, centre.tolist(), round(3 * weight), [255 * value for value in colour[::-1]], -1, cv2.LINE_AA)
    cv2.rectangle(cell, (0, 0), (135, 20), (0, 0, 0), -1)
    label = f"{frame + 1}  IoU {fit.overlay.iou[frame]:.2f}"
    cv2.putText(cell, label, (4, 15), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255, 255, 255), 1, cv2.LINE_AA)
    return cell
