"""The fit over the footage as a contact sheet."""

import cv2
import numpy as np

from ..arrays import Array
from ..footage.model import Footage
from ..footage.reader import read_frames
from ..pictures import contact_sheet
from .model import FAR_COLOUR, FIRST_LIMB, NEAR_COLOUR, TRUNK_COLOUR, Overlay

_CELL = (320, 240)


def fit_sheet(overlay: Overlay, footage: Footage, count: int = 24, columns: int = 6) -> Array:
    """BGR pixels: the proxy's outlines and each frame's IoU on `count` frames spread over the fitted ones."""
    fitted = np.flatnonzero(np.isfinite(overlay.iou))
    wanted = set(fitted[np.linspace(0, len(fitted) - 1, min(count, len(fitted))).astype(int)].tolist())
    cells = [
        frame_picture(overlay, frame, picture) for frame, picture in enumerate(read_frames(footage)) if frame in wanted
    ]
    return contact_sheet(cells, min(columns, len(cells)))


def frame_picture(overlay: Overlay, frame: int, picture: Array) -> Array:
    """One frame's BGR `picture`, cropped to the fit."""
    own = slice(overlay.starts[frame], overlay.starts[frame + 1])
    lines, parts = overlay.lines[own], overlay.parts[own]
    low, high = lines.min(axis=(0, 1)), lines.max(axis=(0, 1))
    zoom = 0.85 * float(np.min(_CELL / np.maximum(high - low, 1)))
    shift = np.divide(_CELL, 2) - (low + high) / 2 * zoom
    warp = np.column_stack([zoom * np.eye(2), shift + 0.5 * zoom - 0.5])
    cell = cv2.warpAffine(np.ascontiguousarray(picture[..., :3]), warp, _CELL)
    near, limb = overlay.near[frame, parts], parts >= FIRST_LIMB
    for chosen, colour in ((limb & ~near, FAR_COLOUR), (~limb, TRUNK_COLOUR), (near, NEAR_COLOUR)):
        points = np.rint((lines[chosen] * zoom + shift - 0.5) * 16).astype(np.int32)
        cv2.polylines(cell, list(points), False, [255 * value for value in colour[::-1]], 1, cv2.LINE_AA, 4)
    cv2.rectangle(cell, (0, 0), (135, 20), (0, 0, 0), -1)
    label = f"{frame + 1}  IoU {overlay.iou[frame]:.2f}"
    cv2.putText(cell, label, (4, 15), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255, 255, 255), 1, cv2.LINE_AA)
    return cell
