"""Where the segmentation model is, and how it gets there. Imports no numpy, so that panels may ask."""

import hashlib
import os
import zipfile
import zlib
from pathlib import Path

from ..core.errors import FootfallError
from ..core.files import cache_folder, write_bytes
from ..core.progress import Progress, silent

NAME = "u2netp.onnx"
SHA256 = "309c8469258dda742793dce0ebea8e6dd393174f89934733ecc8b14c76f4ddd8"
_BYTES = 4_574_861
_HUB_FILE = "BritishWerewolf/U-2-Netp/resolve/7112208dbac3a3642496c8d54e2f0f9bb3dc1dc8/onnx/model.onnx"
_HUB_SECONDS = 15  # of silence


def find_model() -> Path | None:
    """The model that came with the extension, else the one in the cache."""
    places = (Path(__file__).parents[2] / "models" / NAME, cache_folder() / NAME)
    return next((place for place in places if place.is_file()), None)


def fetch_model(source: str = "", progress: Progress = silent, online: bool = True) -> str:
    """Put the model in the user's cache, unless a sound one is there or came with the extension; return its path.

    `source` is the model's file or a zip or wheel that holds it. Without it the model comes from the Hugging Face
    hub. `online` is false where Blender forbids that.
    """
    target = cache_folder() / NAME
    for place in () if source else (find_model(), target):
        if place and place.is_file() and _is_model(place.read_bytes()):
            return str(place)
    if not (source or online):
        raise FootfallError(
            f"{NAME} is not downloaded, because Blender is offline. Turn on Preferences > System > Allow Online "
            "Access, or give the file with `footfall fetch-model --from FILE`."
        )
    write_bytes(target, _model_in(Path(source)) if source else _from_hub(progress))
    return str(target)


def _is_model(data: bytes) -> bool:
    return hashlib.sha256(data).hexdigest() == SHA256


def _model_in(path: Path) -> bytes:
    data = b""
    if zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as wheel:
                data = next((wheel.read(item) for item in wheel.infolist() if item.file_size == _BYTES), b"")
        except (zipfile.BadZipFile, zlib.error):
            pass  # reported below
    elif path.stat().st_size == _BYTES:
        data = path.read_bytes()
    if not _is_model(data):
        raise FootfallError(
            f"{path.name}: does not hold the expected {NAME} (its checksum differs), so nothing was stored. "
            "Download it again, or from another source."
        )
    return data


def _from_hub(progress: Progress) -> bytes:
    from http.client import HTTPException  # slow to load, and panels import this module
    from urllib.request import urlopen

    hub, data = os.environ.get("HF_ENDPOINT") or "https://huggingface.co", b""
    cause = "its checksum differs"
    try:
        with urlopen(f"{hub.rstrip('/')}/{_HUB_FILE}", timeout=_HUB_SECONDS) as answer:
            while len(data) <= _BYTES and (chunk := answer.read(1 << 16)):
                progress(len(data) / _BYTES, "Downloading the model")
                data += chunk
    except (OSError, ValueError, HTTPException) as error:
        cause = str(error)
    if not _is_model(data):
        raise FootfallError(
            f"{NAME}: the Hugging Face hub did not give it ({cause}). Check the connection, name a mirror in "
            "HF_ENDPOINT, or give the file with `footfall fetch-model --from FILE`."
        )
    return data
