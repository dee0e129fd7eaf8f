"""The initial fit: facing, view angle, size, proportions and the trunk's posture, from single frames."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from .evidence import Evidence
from .model import Options
from .posing import pose, project
from .proxy import ELEVATION, HEADING, Proxy, X, Z
from .solver import settle

LOOSE, TIGHT = 0.1, 0.05
"""The softness of the first steps and of the later ones."""
_TRIED_FRAMES = 3
# The sum of the neck's and the tail's angles: real animals often carry both lower than a rig at rest.
_POSTURES = ((0.0, 0.0), (0.7, -1.0), (0.0, -1.0), (0.7, 0.0))


def headings(options: Options) -> list[float]:
    """The headings of a side view that the options allow."""
    angle = options.angle or 0.0
    both = {"right": -angle, "left": np.pi + angle}
    return [heading for facing, heading in both.items() if options.facing in ("auto", facing)]


def view_angle(heading: float) -> tuple[bool, float]:
    """Whether the animal faces right, and how far its head is turned toward the camera."""
    return bool(np.cos(heading) >= 0), float(np.arcsin(-np.sin(heading)))


def looking(proxy: Proxy, heading: float, spread: float, elevation: float | None = None) -> Proxy:
    """The proxy expected at a heading, give or take `spread` radians."""
    usual, spreads, low, high = (values.copy() for values in (proxy.usual, proxy.spread, proxy.low, proxy.high))
    usual[HEADING], spreads[HEADING] = heading, spread
    if elevation is not None:
        usual[ELEVATION], low[ELEVATION], high[ELEVATION] = elevation, -np.inf, np.inf
    return replace(proxy, usual=usual, spread=spreads, low=low, high=high)


def centred(proxy: Proxy, states: Array, evidence: Evidence) -> Array:
    """The states moved until the discs' centre is at the masks' centre, and in perspective until the sizes match."""
    posed = pose(proxy, states)
    areas = posed.radii[..., None] ** 2
    middle = (posed.points * areas).sum(axis=1, keepdims=True) / areas.sum(axis=1, keepdims=True)
    seen = project(evidence.cameras, middle)[0]
    moved, cameras = states.copy(), evidence.cameras
    if cameras[:, 2, :3].any():
        focal = np.linalg.norm(np.cross(cameras[:, 0, :3], cameras[:, 2, :3]), axis=-1)
        target = np.linalg.solve(cameras[..., :3], (focal[:, None] * (0, 0, 1) - cameras[..., 3])[..., None])
        moved[:, X : Z + 1] += target[..., 0] - middle[:, 0]
    else:
        moved[:, X : Z + 1] -= (seen @ np.linalg.pinv(cameras[:, :2, :3]).transpose(0, 2, 1))[:, 0]
    return moved


def postures(proxy: Proxy, state: Array) -> Array:
    """A state (Z,) with a few ways to carry the neck and the tail."""
    states = np.tile(state, (len(_POSTURES), 1))
    for role, angles in zip(("neck", "tail"), np.transpose(_POSTURES), strict=True):
        for column in proxy.columns(role)[:1]:
            states[:, column] = np.clip(
                angles / np.sum(proxy.hinges.columns == column), proxy.low[column], proxy.high[column]
            )
    return states


def first_fit(proxy: Proxy, evidence: Evidence) -> tuple[Array, float]:
    """States (T, Z) that share their proportions and view, with the legs anywhere that fits; and their mean cost."""
    proxy = proxy.holding(HEADING, ELEVATION)
    tried = np.unique(np.linspace(0, len(evidence), _TRIED_FRAMES, endpoint=False).astype(int))
    starts = postures(proxy, proxy.usual)
    trials = evidence.take(np.tile(tried, len(starts)))
    states, costs = settle(proxy, centred(proxy, np.repeat(starts, len(tried), axis=0), trials), trials, LOOSE, 9)
    best = states.reshape(len(starts), len(tried), -1)[costs.reshape(len(starts), -1).argmin(axis=0), range(len(tried))]
    typical = np.median(best, axis=0)
    limbs = proxy.columns("girdle", "swing", "bend", "foot", "flap", "sweep")
    typical[limbs] = proxy.usual[limbs]
    states, costs = settle(proxy, centred(proxy, np.tile(typical, (len(evidence), 1)), evidence), evidence, LOOSE, 6)
    states[:, proxy.shape] = np.median(states[:, proxy.shape], axis=0)
    return states, float(costs.mean())
