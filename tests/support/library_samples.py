"""Small libraries made from the generated animal."""

import functools
from dataclasses import replace

import numpy as np

from footfall.engine.geometry import rotations
from footfall.engine.geometry.view import orbit_axes
from footfall.engine.io.take import ENDS
from footfall.engine.library.model import Library, LibraryClip
from footfall.engine.library.observations import Observations
from footfall.engine.library.takes import take_of
from footfall.engine.synthetic.animals import gait_motion, make_animal

FPS = 40.0
HORSE = make_animal("quadruped")
STRIDE_SECONDS = {"walk": 1.1, "trot": 0.7, "gallop": 0.55}
ASF = """:units
  length 1
  angle deg
:root
  order TX TY TZ RX RY RZ
  axis XYZ
:bonedata
  begin
    name leg
    direction 0 -1 0
    length 10
    axis 0 90 0 XYZ
    dof rx
  end
:hierarchy
  begin
    root leg
  end
"""


@functools.cache
def skeletal(gait, swing=1.0, pace=1.0, seconds=3.5, start=0.0):
    """`swing` scales every joint's movement and `pace` the stride rate."""
    motion = gait_motion(HORSE, gait, start + np.arange(round(seconds * FPS)) / FPS * pace / STRIDE_SECONDS[gait], FPS)
    turns = rotations.from_rotvec(rotations.to_rotvec(motion.rotations) * swing)
    return take_of(HORSE, replace(motion, rotations=turns), gait)


def markers(gait, size=1.0, **options):
    take = skeletal(gait, **options)
    return replace(take, points=take.points * size, body=None, motion=None)


@functools.cache
def library(gaits=("walk", "trot")):
    subjects = {"a": (0.94, 0.92, 1.05), "b": (1.0, 1.0, 0.97), "c": (1.07, 1.06, 1.01)}
    return Library(
        tuple(
            LibraryClip(f"{subject} {gait}", subject, gait, None, markers(gait, size, swing=swing, pace=pace))
            for subject, (size, swing, pace) in subjects.items()
            for gait in gaits
        )
    )


def newcomer(gait, **options):
    return markers(gait, **{"swing": 0.96, "pace": 1.08, "start": 0.3, "seconds": 2.5} | options)


def filmed(take, azimuth=90, elevation=0, scale=130.0):
    flat = take.at(*ENDS) @ orbit_axes(np.radians(azimuth - 90), np.radians(elevation)).T  # the animal faces -Y
    return Observations(ENDS, flat * (scale, -scale) + (400, 700), take.fps)


def shape_error(found, truth):
    """The mean distance in metres, each pose about its centroid, from a result that heads +X to one that faces -Y."""
    miss = found.at(*truth.roles) - truth.at(*truth.roles) @ np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    return np.linalg.norm(miss - miss.mean(axis=1, keepdims=True), axis=-1).mean()


def write_tracks(path, observations):
    header = ["frame", *(f"{role}_{axis}" for role in observations.roles for axis in "xy")]
    rows = [[frame, *points.ravel()] for frame, points in enumerate(observations.points)]
    path.write_text("\n".join(",".join(map(str, row)) for row in [header, *rows]))
    return str(path)
