"""The footage that the scene has now, known without its pixels."""

import dataclasses
import math
import os
from typing import Any

from ...engine.core.errors import FootfallError
from ...engine.core.files import base_name
from ...engine.io.footage.model import Footage
from ..common import stored
from ..properties import settings
from ..properties.footage import location


def footage_of(scene: Any) -> Footage | None:
    """The imported footage with an absolute path and the scene's chosen rate. Its files may be missing."""
    own = settings(scene).footage
    footage = stored.unpack(Footage, own.stored)
    if footage is None:
        return None
    if (path := location(scene)) != footage.path:
        folder = path if os.path.isdir(path) else os.path.dirname(path)
        files = tuple(os.path.join(folder, base_name(file)) for file in footage.files)
        footage = dataclasses.replace(footage, path=path, files=files)
    return footage if math.isclose(own.fps, footage.fps, rel_tol=1e-6) else footage.at_rate(own.fps)


def require_footage(scene: Any) -> Footage:
    footage = footage_of(scene)
    if footage is None:
        raise FootfallError("The scene has no footage. Import a clip first.")
    return footage


def clip_identity(footage: Footage) -> str:
    """Tells clips apart, but survives a move to another folder or system."""
    return f"{base_name(footage.path)} {len(footage)} {footage.size}"
