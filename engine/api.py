"""Footfall for scripts without Blender. Frames count from 0. docs/api.md lists it all."""

import os

from .core.errors import FootfallError
from .core.files import PathLike
from .cycle.analysis import analyze
from .cycle.model import CycleOptions
from .herd.cutout import cut_out
from .herd.ordering import order_herd
from .io.footage.reader import open_footage, read_frames
from .io.take import Reading
from .io.tracks import read_tracks
from .library import store, tasks
from .library.tasks import SpeedChange, change_speed, read_query, recognize, reconstruct, write_take
from .library.tasks import find as search
from .vision.extract import extract
from .vision.request import Box, Click, Request, Stroke


def build_library(path: PathLike, index: PathLike) -> None:
    """Write the motion library that an index.csv lists."""
    tasks.add(os.fspath(path), store.read_index(os.fspath(index)), clips=[], anew=True)


__all__ = [
    "Box",
    "Click",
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
