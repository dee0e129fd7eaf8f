"""What a skin's weights say about its bones."""

import numpy as np

from ..core.arrays import Array
from .model import Skin


def bone_weights(skin: Skin, count: int) -> Array:
    """How many vertices each bone moves, (B,)."""
    return np.bincount(skin.bones.ravel(), skin.weights.ravel(), count)


def owners(skin: Skin) -> Array:
    """(V,) the bone that moves each vertex most."""
    return np.take_along_axis(skin.bones, skin.weights.argmax(axis=1)[:, None], axis=1)[:, 0]


def shared_edges(skin: Skin, count: int) -> Array:
    """(B, B): how many triangle edges run from the vertices of one bone to those of another."""
    corners = owners(skin)[skin.triangles]
    edges = np.bincount((corners * count + np.roll(corners, 1, axis=1)).ravel(), minlength=count * count)
    return edges.reshape(count, count) + edges.reshape(count, count).T
