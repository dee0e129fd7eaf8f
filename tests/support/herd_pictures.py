"""Pictures of herds of the generated animals."""

import cv2
import numpy as np

from footfall.engine.geometry import raster
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.animals import GAITS, coat, gait_motion, make_animal

SIDE = np.array([[0, -1, 0], [0, 0, 1], [-1, 0, 0]])
ABOVE = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
FRONT = np.array([[1, 0, 0], [0, 0.28, 0.96], [0, -0.96, 0.28]])  # and a little above
CELL, COLUMNS = 150, 4


def cells(gait, phases, axes=SIDE, seed=0, tilt=0.0):
    """One BGRA cell for each phase, varied in size."""
    kind, random = GAITS[gait].kind, np.random.default_rng(seed)
    body, colours, made = make_animal(kind), coat(kind) // 2, []
    for pose in kinematics.deform(body.skin, gait_motion(body, gait, np.asarray(phases))):
        points = (pose - pose.mean(axis=0)) @ axes.T * (1, -1, 1) * (34 if kind == "quadruped" else 68)
        turned = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * random.uniform(-tilt, tilt))
        points = np.column_stack([turned.real, turned.imag, points[:, 2]]) * random.uniform(0.85, 1.15)
        made.append(raster.shaded(points + CELL / 2, body.skin.triangles, (CELL, CELL), colours))
    return made


def write(path, made, background=None):
    """The cells in reading order, as a cut-out or over a background."""
    made = [*made, *[np.zeros_like(made[0])] * (-len(made) % COLUMNS)]
    picture = np.vstack([np.hstack(made[row : row + COLUMNS]) for row in range(0, len(made), COLUMNS)])
    cv2.imwrite(str(path), picture if background is None else raster.over(picture, background))
    return str(path)


def cell_of(box):
    return (box[1] + box[3]) // 2 // CELL * COLUMNS + (box[0] + box[2]) // 2 // CELL
