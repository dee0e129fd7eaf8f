"""Results kept in the user's cache folder, each under a key made of all that it depends on."""

import contextlib
import functools
import hashlib
import os
from pathlib import Path
from typing import Any

from . import codec
from .errors import FootfallError
from .files import cache_folder, write_bytes


def digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode(errors="replace")).hexdigest()[:32]


def load(kind: Any, folder: str, key: str) -> Any:
    """What was stored under `key`, or None if it is lost or damaged. The result is shared: do not change it."""
    try:
        path = _path(folder, key)
        return _read(kind, path, path.stat().st_size)
    except (OSError, FootfallError):
        return None


@functools.lru_cache(maxsize=3)
def _read(kind: Any, path: Path, _size: int) -> Any:
    value = codec.loads(kind, path.read_bytes())
    with contextlib.suppress(OSError):
        os.utime(path)  # the least recently used go first
    return value


def store(folder: str, key: str, value: object, most_bytes: float) -> None:
    """Keep `value`, and drop the oldest others in its `folder` beyond `most_bytes`."""
    path = _path(folder, key)
    write_bytes(path, codec.dumps(value, quickly=True))
    with contextlib.suppress(OSError):  # another Blender may be tidying too
        total = 0
        for file in sorted(path.parent.glob("*.npz"), key=lambda file: -file.stat().st_mtime_ns):
            total += file.stat().st_size
            if total > most_bytes and file != path:
                file.unlink()


def _path(folder: str, key: str) -> Path:
    return cache_folder() / folder / f"{key}.npz"
