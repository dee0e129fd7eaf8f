"""Found silhouettes in the user's cache folder, under a key made of all that they depend on. Needs no OpenCV."""

import functools
import hashlib
import os
from dataclasses import replace
from pathlib import Path

from ..core import kept
from ..core.kept import digest
from ..io.footage.model import Footage
from .model import Silhouettes
from .model_file import find_model
from .request import Request

MOST_BYTES = 256 * 2**20
_FOLDER = "masks"
_METHOD_VERSION = 5  # raise it when the same request would give clearly better masks or parts, as with new weights
_SAMPLE_BYTES = 16_384


def footage_stamp(footage: Footage) -> str:
    """Tells the footage's content from any other, wherever it lies. Raises OSError if it is missing."""
    files = footage.files or (footage.path,)
    states = [os.stat(file) for file in files]
    step = max(1, len(files) // 8)
    samples = [
        _sample(file, state.st_size, state.st_mtime_ns)
        for file, state in zip(files[::step], states[::step], strict=True)
    ]
    return digest(samples, [state.st_size for state in states])


@functools.lru_cache(maxsize=64)
def _sample(path: str, size: int, _changed: int) -> str:
    pieces = []
    with open(path, "rb") as file:
        for eighth in range(9):
            file.seek(max(0, size - _SAMPLE_BYTES) * eighth // 8)
            pieces.append(file.read(_SAMPLE_BYTES))
    return hashlib.sha256(b"".join(pieces)).hexdigest()


def key_of(stamp: str, request: Request) -> str:
    """The key of `request` on the footage of `stamp`."""
    has_model = request.method == "network" and find_model() is not None
    files = (_state(request.masks, siblings=True), _state(request.model, siblings=False))
    return digest(_METHOD_VERSION, stamp, replace(request, masks="", model=""), files, has_model)


def _state(path: str, siblings: bool) -> object:
    """Names, sizes and times of a file or of a folder's files; with `siblings` also of the rest of its sequence."""
    if not path:
        return None
    chosen = Path(path)
    try:
        if chosen.is_dir():
            files = list(chosen.iterdir())
        elif siblings and chosen.stem[-1:].isdigit():
            stem = chosen.stem.rstrip("0123456789")
            files = [file for file in chosen.parent.iterdir() if file.stem.rstrip("0123456789") == stem]
        else:
            files = [chosen]
        return chosen.name, sorted((file.name, (state := file.stat()).st_size, state.st_mtime_ns) for file in files)
    except OSError:
        return path


def load(key: str) -> Silhouettes | None:
    """What was stored under `key`, or None if it is lost or damaged. The result is shared: do not change it."""
    return kept.load(Silhouettes, _FOLDER, key)


def store(key: str, silhouettes: Silhouettes) -> None:
    kept.store(_FOLDER, key, silhouettes, MOST_BYTES)
