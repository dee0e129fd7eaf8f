"""A GIF of the rig's active action over the footage."""

from typing import Any

import numpy as np

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, call
from ...engine.reports import preview
from ..footage.camera import view_of
from ..footage.current import footage_of
from ..rig.rigs import read_body
from ..rig.sampling import sample_motion


def write_preview(scene: Any, rig: Any, path: str) -> Job[None]:
    """The rig stays over the animal only if its action is in place and at the footage's speed."""
    footage, view = footage_of(scene), view_of(scene)
    if footage is None or view is None or not path.lower().endswith(".gif"):
        raise FootfallError(f"{path}: a preview needs footage in the scene and a name that ends in .gif.")
    first = min(max(scene.frame_start, 1), len(footage))
    motion = yield from sample_motion(scene, rig, np.arange(first, max(first, min(scene.frame_end, len(footage))) + 1))
    yield from call(
        preview.write_preview,
        path=path,
        footage=footage,
        body=read_body(rig),
        motion=motion,
        view=view,
        first=first - 1,
    )
