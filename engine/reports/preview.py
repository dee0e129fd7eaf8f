"""A moving picture of a result: the footage beside the rig."""

from collections.abc import Iterator

import cv2
import numpy as np

from ..core.arrays import Array
from ..geometry import raster
from ..geometry.view import View
from ..io.footage.model import Footage
from ..io.footage.reader import read_frames
from ..io.gif import write_gif
from ..rig import kinematics
from ..rig.model import Body, Motion

_WIDTH = 400


def write_preview(path: str, footage: Footage, body: Body, motion: Motion, view: View, first: int) -> None:
    """A GIF of `motion`, whose first pose belongs to footage frame `first`, counted from 0."""
    write_gif(path, preview_pictures(footage, body, motion, view, first), footage.fps)


def preview_pictures(footage: Footage, body: Body, motion: Motion, view: View, first: int) -> Iterator[Array]:
    scale = _WIDTH / footage.size[0]
    size = (_WIDTH, round(footage.size[1] * scale))
    for index, picture in enumerate(read_frames(footage, first, min(first + len(motion), len(footage)))):
        small = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        pose, faded = kinematics.sample(motion, np.array([index])), small // 3 + 20
        if body.skin:
            vertices = kinematics.deform(body.skin, pose)[0]
            depths = vertices @ view.axes[2] * view.scales[first + index]
            points = np.column_stack([view.project(vertices, first + index), depths]) * scale
            faded = raster.over(raster.shaded(points, body.skin.triangles, size), faded)
        else:
            turns, heads = kinematics.to_world(pose)
            tails = kinematics.tails_of(body.skeleton, turns, heads)
            bones = view.project(np.stack([heads[0], tails[0]], axis=1), first + index) * scale
            cv2.polylines(faded, list(bones.round().astype(np.int32)), False, (230, 230, 230), 2, cv2.LINE_AA)
        yield np.hstack([small, faded])
