"""Noticing that the process that started this one has ended."""

import os
import sys
import time

ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
"""For our own processes. NumPy and SciPy each bring a pool of threads that spin, and our matrices are small."""


def wait_for_parent(parent: int) -> None:
    """Block until the process `parent`, which started this one, is gone."""
    if sys.platform == "win32":
        # Windows gives an orphan no new parent, so the process itself is waited for.
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except OSError:
            return
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
