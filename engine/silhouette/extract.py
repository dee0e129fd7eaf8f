"""Footage and a request in, silhouettes out."""

from dataclasses import replace

import numpy as np

from ..errors import FootfallError
from ..footage.model import Footage
from ..footage.reader import read_frames
from ..progress import Progress, silent
from .model import Outline, Silhouettes, from_outlines, outline_of
from .model_file import find_model
from .network import Network
from .ready import read_masks
from .request import Request
from .tracker import follow


def extract(footage: Footage, request: Request = Request(), progress: Progress = silent) -> Silhouettes:  # noqa: B008
    """The animal's mask on every frame."""
    start, stop = request.frames or (0, len(footage))
    outlines = [Outline()] * len(footage)
    if request.masks:
        outlines[start:stop] = map(outline_of, read_masks(request.masks, footage, start, stop))
        return from_outlines(footage.size, outlines)
    model = request.model or find_model()
    if model is None:
        raise FootfallError("The segmentation model is missing. Run `footfall fetch-model`.")
    repeated = np.zeros(len(footage), bool)

    def fresh():  # type: ignore[no-untyped-def]
        before = None
        for index, frame in enumerate(read_frames(footage, start, stop), start):
            progress((index - start) / (stop - start), "Finding silhouettes")
            small = frame[::2, ::2].astype(np.int16)
            repeated[index] = before is not None and np.mean(np.abs(small - before) > 14) < 0.001
            before = small
            if not repeated[index]:
                yield index, frame

    edges = request.box.edges if request.box else (0, 0, *footage.size)
    for index, outline in follow(fresh(), edges, Network(model)):
        outlines[index] = outline
    for index in np.flatnonzero(repeated):
        outlines[index] = outlines[index - 1]
    return replace(from_outlines(footage.size, outlines), repeated=repeated)
