"""Footfall for scripts without Blender. Frames count from 0. docs/api.md lists it all."""

import os

from .analysis import analyze
from .cycle.model import CycleOptions
from .errors import FootfallError
from .files import PathLike
from .footage.reader import open_footage, read_frames
from .herd.cutout import cut_out
from .herd.ordering import order_herd
from .library import store, tasks
from .library.model import Reading
from .library.tasks import SpeedChange, change_speed, read_query, recognize, reconstruct, write_take
from .library.tasks import find as search
from .silhouette.extract import extract
from .silhouette.request import Box, Request, Stroke
from .tracks import read_tracks


def build_library(path: PathLike, index: PathLike) -> None:
    """Write the motion library that an index.csv lists."""
    tasks.add(os.fspath(path), store.read_index(os.fspath(index)), clips=[], anew=True)


__all__ = [
    "Box",
    "CycleOptions",
    "FootfallError",
    "Reading",
    "Request",
    "SpeedChange",
    "Stroke",
    "analyze",
    "build_library",
    "change_speed",
    "cut_out",
    "extract",
    "open_footage",
    "order_herd",
    "read_frames",
    "read_query",
    "read_tracks",
    "recognize",
    "reconstruct",
    "search",
    "write_take",
]
