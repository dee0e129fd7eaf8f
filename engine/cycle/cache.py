"""Analyses in the user's cache folder, so that another rig or another file need not find the phase again."""

import contextlib
import functools
import hashlib
from pathlib import Path

import numpy as np

from ..core import kept
from ..core.errors import FootfallError
from ..core.jobs import Job
from ..io.footage.model import Footage
from ..vision.model import Silhouettes
from .model import Analysis

_FOLDER, _MOST_BYTES = "analyses", 64 * 2**20


def kept_or(
    finding: Job[Analysis], stamp: str, footage: Footage, silhouettes: Silhouettes, *choices: object
) -> Job[Analysis]:
    """What `finding` gives, from the cache if it can.

    `stamp` tells the footage's content. The `repr` of `choices` must tell all else that goes into the analysis.
    """
    key = _key_of(stamp, footage, silhouettes, choices)
    if (analysis := kept.load(Analysis, _FOLDER, key)) is None:
        analysis = yield from finding
        with contextlib.suppress(FootfallError):  # the silhouettes have already said that the cache cannot be written
            kept.store(_FOLDER, key, analysis, _MOST_BYTES)
    return analysis


def _key_of(stamp: str, footage: Footage, silhouettes: Silhouettes, choices: object) -> str:
    content = hashlib.sha256()
    for owner in filter(None, (footage, silhouettes, silhouettes.parts)):
        for value in vars(owner).values():
            if isinstance(value, np.ndarray):
                content.update(np.ascontiguousarray(value).data)
    return kept.digest(_engine_state(), stamp, footage.fps, content.hexdigest(), silhouettes.asked, choices)


@functools.cache
def _engine_state() -> str:
    """Changes with any update of Footfall, so that no analysis outlives the code that made it."""
    states = (file.stat() for file in sorted(Path(__file__).parents[1].rglob("*.py")))
    return kept.digest([(state.st_size, state.st_mtime_ns) for state in states])
