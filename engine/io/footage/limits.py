"""What footage is refused before any decoding."""

import os

from ...core.errors import FootfallError
from ...core.files import read_head

MAX_FRAMES = 30_000
MAX_PIXELS = 8192 * 8192
PIXEL_LIMIT = "the limit of 67 megapixels (8192 x 8192)"


def check_file(path: str) -> None:
    if not os.path.exists(path):
        raise FootfallError(f"{path}: no such file or folder. Check the path.")
    if not os.path.isfile(path):
        raise FootfallError(f"{path}: this is not an ordinary file. Give a video or a picture.")
    if not os.path.getsize(path):
        raise FootfallError(f"{path}: the file is empty. Copy or export it again.")
    read_head(path)  # refuses what cannot be opened, and macOS's `._` files


def check_length(path: str, frames: float) -> None:
    if frames > MAX_FRAMES:
        raise FootfallError(
            f"{path}: the footage is longer than the limit of {MAX_FRAMES:,} frames. Cut out the part with the gait."
        )


def check_size(path: str, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise FootfallError(f"{path}: {width} x {height} pixels is above {PIXEL_LIMIT}. Scale it down.")


def check_rate(path: str, fps: float | None) -> None:
    if fps is not None and not 0.01 <= fps <= 30_000:
        raise FootfallError(f"{path}: {fps:g} is no frame rate. Give one between 0.01 and 30000.")
