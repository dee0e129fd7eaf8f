"""Make engine/herd/facing_outlines.json again: the outlines by which a herd's facing is told.

python scripts/make_herd_outlines.py
"""

import json
from pathlib import Path

import numpy as np

from footfall.engine.geometry import raster
from footfall.engine.herd import heading, shapes
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.animals import GAITS, gait_motion, make_animal

POSES = 8


def outlines(gait):
    """Each pose's contour in tenths of a pixel, going right."""
    body = make_animal(GAITS[gait].kind)
    for pose in kinematics.deform(body.skin, gait_motion(body, gait, np.arange(POSES) / POSES)):
        mask = raster.silhouette((200, 260) - 100 * pose[:, 1:], body.skin.triangles, (400, 280))
        yield np.rint(10 * shapes.contour(mask)[0]).astype(int).tolist()


if __name__ == "__main__":
    found = {"legs": list(outlines("gallop")), "wings": list(outlines("flap"))}
    Path(heading.OUTLINES).write_text(json.dumps(found, separators=(",", ":")) + "\n", "utf-8")
