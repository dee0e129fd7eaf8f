"""A numbered JPEG copy, for the camera background, of footage that Blender would not show as a player does."""

import hashlib
import os
import shutil
import tempfile
from pathlib import Path

import cv2

from ...core.errors import FootfallError
from ...core.files import cache_folder
from ...core.progress import Progress, part, silent
from ..pictures import write_picture
from .model import Footage
from .reader import open_footage, read_frames

_SIDE = 1280  # pixels, at most
_KEPT_BYTES = 2 << 30
_FIRST = "000001.jpg"


def open_with_background(path: str, progress: Progress = silent) -> tuple[Footage, str]:
    """The footage, and the video or first picture that Blender should show for it."""
    footage = open_footage(path, progress=part(progress, 0, 0.2))
    if footage.plain:
        return footage, footage.files[0] if footage.files else footage.path
    folder = cache_folder() / "previews" / _key(footage)
    try:
        if len(list(folder.glob("*.jpg"))) != len(footage):
            _write(footage, folder, part(progress, 0.2, 1))
        os.utime(folder)
    except OSError as error:
        raise FootfallError(
            f"{folder.parent}: the preview cannot be written ({error.strerror}). "
            "Free some space, or set FOOTFALL_CACHE to another folder."
        ) from error
    return footage, str(folder / _FIRST)


def _key(footage: Footage) -> str:
    states = [(file, os.path.getsize(file), os.path.getmtime(file)) for file in footage.files or [footage.path]]
    return hashlib.sha1(ascii(states).encode()).hexdigest()[:16]


def _write(footage: Footage, folder: Path, progress: Progress) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    _prune(folder.parent)
    scale = min(1, _SIDE / max(footage.size))
    size = [max(1, round(side * scale)) for side in footage.size]
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix="partial-") as temporary:
        for number, frame in enumerate(read_frames(footage), 1):
            write_picture(Path(temporary, f"{number:06d}.jpg"), cv2.resize(frame, size, interpolation=cv2.INTER_AREA))
            progress(number / len(footage), "Making a preview")
        folder.mkdir(exist_ok=True)
        for file in Path(temporary).iterdir():
            file.replace(folder / file.name)


def _prune(root: Path) -> None:
    """Remove the previews that were used longest ago, once all of them take too much room."""
    total = 0
    try:
        for folder in sorted(root.iterdir(), key=os.path.getmtime, reverse=True):
            total += sum(file.stat().st_size for file in folder.glob("*.jpg"))
            if total > _KEPT_BYTES:
                shutil.rmtree(folder, ignore_errors=True)
    except FileNotFoundError:
        pass  # another process is at work here; the next import prunes
