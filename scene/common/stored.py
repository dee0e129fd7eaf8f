"""Engine data kept in a text property, so that it is saved, undone and copied with the .blend."""

import base64
import binascii
import functools
from typing import Any

from ...engine.core import codec
from ...engine.core.errors import FootfallError, refuse
from ..properties import FORMAT_VERSION, settings, version_problem


def require_version(scene: Any) -> None:
    refuse(version_problem(scene))


def pack(scene: Any, value: Any) -> str:
    """Text for a StringProperty; stamps the scene with the format version."""
    require_version(scene)
    settings(scene).version = FORMAT_VERSION
    return base64.b64encode(codec.dumps(value, FORMAT_VERSION)).decode("ascii")


@functools.lru_cache(maxsize=16)
def unpack(kind: Any, text: str) -> Any:
    """What `pack` was given, as the type `kind`, or None for empty text. The result is shared: do not change it."""
    if not text:
        return None
    try:
        data = base64.b64decode(text)
    except (binascii.Error, ValueError) as error:
        raise FootfallError("The Footfall data in this scene is damaged. Make it again.") from error
    return codec.loads(kind, data, FORMAT_VERSION, "The Footfall data in this scene")
