"""Saying what to do when the system cannot load one of the compiled libraries."""

import platform
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from .errors import FootfallError

_NAMES = {"cv2": "OpenCV", "av": "PyAV", "scipy": "SciPy", "numpy": "NumPy", "h5py": "h5py", "c3d": "c3d"}
_REINSTALL = "Install Footfall again, from the zip for this system and this version of Blender, or with pip."
_OLDEST_MACOS, _OLDEST_GLIBC = 14, "2.28"  # of the wheels in the zips


@contextmanager
def explained_imports() -> Iterator[None]:
    """Turn a library's failure to load into a `FootfallError`. Any other ImportError is a bug, and passes."""
    try:
        yield
    except ImportError as error:
        # A library that fails halfway may raise an error of its own, which names no module.
        modules = [frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)]
        roots = (str(module).partition(".")[0] for module in (*reversed(modules), error.name))
        if (library := next((root for root in roots if root in _NAMES), None)) is None:
            raise
        cause = str(error).strip().partition("\n")[0][:200]
        raise FootfallError(f"{_NAMES[library]} cannot be loaded ({cause}). {_remedy(library, error)}") from error


def _remedy(library: str, error: ImportError) -> str:
    if isinstance(error, ModuleNotFoundError):
        return _REINSTALL
    if "DLL load failed" in str(error):
        media = (
            "On Windows N or Server, add the Media Feature Pack under Settings > Optional Features. Otherwise install"
        )
        return (
            f"{media if library == 'cv2' else 'Install'} Microsoft's Visual C++ Redistributable, and restart Blender."
        )
    release = platform.mac_ver()[0].partition(".")[0] if sys.platform == "darwin" else ""
    if release.isdecimal() and int(release) < _OLDEST_MACOS:
        return f"The zip needs macOS {_OLDEST_MACOS} or later. Update macOS."
    if "GLIBC" in str(error):
        return f"The zip needs glibc {_OLDEST_GLIBC} or later. Use a newer Linux."
    return _REINSTALL
