"""Pictures by their frame's number in a temporary file. Reading one back is many times faster than decoding it."""

import contextlib
import shutil
import tempfile
import threading
import weakref

import numpy as np

from ...core.arrays import Array

MOST_BYTES = 4 * 2**30  # 690 frames of 1080p
_MOST_SHARE = 0.25  # of the free space, which on some systems is memory


def has_room(size: int) -> bool:
    """Whether `size` bytes may go into the temporary folder."""
    try:
        return size <= min(MOST_BYTES, _MOST_SHARE * shutil.disk_usage(tempfile.gettempdir()).free)
    except OSError:
        return False


class Spool:
    """Acts as a dictionary of 8-bit pictures, from any thread. The system removes the file, even after a crash."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: dict[int, tuple[int, tuple[int, ...]]] = {}
        self._end, self._lock = 0, threading.Lock()

    def __contains__(self, frame: int) -> bool:
        return frame in self._places

    def __getitem__(self, frame: int) -> Array:
        offset, shape = self._places[frame]
        picture = np.empty(shape, np.uint8)
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(picture.data)
        return picture

    def setdefault(self, frame: int, picture: Array) -> Array:
        """A picture that a full disk refuses is not kept, and so is decoded again when it is next needed."""
        with self._lock, contextlib.suppress(OSError):
            self._file.seek(self._end)
            if frame not in self and self._file.write(np.ascontiguousarray(picture).data) == picture.nbytes:
                self._places[frame] = self._end, picture.shape
                self._end += picture.nbytes
        return picture
