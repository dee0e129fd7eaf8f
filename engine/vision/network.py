"""U²-Net-p (Qin et al. 2020), or another network of its kind."""

import hashlib
from pathlib import Path

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from .inference import by_opencv, fastest
from .model_file import SHA256
from .onnx_graph import cut_at
from .patch import SURE, Patch
from .request import Edges
from .window import Window, grown

_MEAN, _DEVIATION = np.array([0.485, 0.456, 0.406], np.float32), np.array([0.229, 0.224, 0.225], np.float32)
# U²-Net's last stage costs more than all the others together, and only sharpens edges, which the colours do too.
_HALF_SIZE_OUTPUT = 2
_SMALL_SIDE, _SIDE, _NOMINAL_SIDE = 224, 256, 320


class Network:
    """Call it with a BGR picture to get the log-odds, on a square grid, that a place is its main subject."""

    reliable = True

    def __init__(self, path: str | Path) -> None:
        self._path = path
        try:
            data = Path(path).read_bytes()
        except OSError as error:
            raise FootfallError(
                f"{path}: the model cannot be read ({error.strerror}). Choose another, or none for the standard one."
            ) from error
        self._standard = hashlib.sha256(data).hexdigest() == SHA256
        try:
            self._forward = fastest(cut_at(data, _HALF_SIZE_OUTPUT)) if self._standard else by_opencv(data)
        except (cv2.error, IndexError) as error:
            raise self._unusable() from error

    def __call__(self, picture: Array) -> Array:
        height, width = picture.shape[:2]
        # Squashed to a square, as in training: at the picture's own proportions it often picks a part of the animal.
        side = _NOMINAL_SIDE if not self._standard else _SMALL_SIDE if width * height < _SIDE**2 else _SIDE
        size = (side, side)
        shrinks = size[0] * size[1] < width * height
        rgb = cv2.resize(picture, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_CUBIC)[..., ::-1]
        values = (rgb.astype(np.float32) / max(int(rgb.max()), 1) - _MEAN) / _DEVIATION
        try:
            answer = np.squeeze(self._forward(np.ascontiguousarray(values.transpose(2, 0, 1)[None], np.float32)))
        except cv2.error as error:
            raise self._unusable() from error
        if answer.ndim != 2 or not np.isfinite(answer).all():
            raise self._unusable()
        if not self._standard and answer.min() >= 0 and answer.max() <= 1:
            answer = np.log((answer + 1e-4) / (1 - answer + 1e-4))
        return answer

    def _unusable(self) -> FootfallError:
        return FootfallError(
            f"{self._path}: not a segmentation model that Footfall can run. Give an ONNX file that takes one "
            f"{_NOMINAL_SIDE} x {_NOMINAL_SIDE} RGB picture and returns one mask, or run `footfall fetch-model`."
        )

    def detect(self, patch: Patch, frame: Array, edges: Edges, margin: float) -> Array:
        """The log-odds of the pixels of `patch`, from the part of `frame` within `edges`."""
        x0, y0, x1, y1 = (int(edge) for edge in np.clip(np.rint(grown(edges, margin)), 0, patch.frame_size * 2))
        if min(x1 - x0, y1 - y0) < 2:
            return np.full_like(patch.odds, -SURE)
        odds = np.clip(self(frame[y0:y1, x0:x1]), -SURE, SURE)
        return patch.window.take(odds, Window(x0, y0, (x1 - x0, y1 - y0), (odds.shape[1], odds.shape[0])), -SURE)
