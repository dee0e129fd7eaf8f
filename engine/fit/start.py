"""The initial fit: facing, view angle, size, proportions and the trunk's posture, from single frames."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from .evidence import Evidence
from .model import TAIL, Options
from .posing import pose, project
from .proxy import ELEVATION, FIRST_JOINT, HEADING, PITCH, Proxy, X, Z
from .solver import fit_frames


@dataclass(frozen=True)
class StartTuning:
    """Loss scales and lengths are in animal sizes, and angles in degrees."""

    marks_only: float = 0.6  # the loss scale at which the outline hardly counts beside the marks
    rough: float = 0.15  # the one while the trunk is still being found
    loose: float = 0.1  # that of a fit's first steps
    tight: float = 0.05  # and of its later ones
    tried_frames: int = 3  # on which every posture is tried
    wing_beats: tuple[float, ...] = (0.0, 65.0, -60.0)  # level, up and down
    tail_slopes: tuple[float, ...] = (-70.0, -10.0, -40.0, 45.0)  # above the level, the commonest first
    lowered_neck: float = 0.6  # of its joint's range, for an animal that grazes or sniffs
    bushy: float = 0.05  # the radius from which a tail is also tried slighter
    slight_length: float = -0.45  # the change of such a tail's length, as a share
    slight_girth: float = -0.6  # and of its girth


TUNING = StartTuning()
LOOSE, TIGHT = TUNING.loose, TUNING.tight


def headings(options: Options) -> list[float]:
    """The headings of a side view that the options allow."""
    angle = options.angle or 0.0
    both = {"right": -angle, "left": np.pi + angle}
    return [heading for facing, heading in both.items() if options.facing in ("auto", facing)]


def view_angle(heading: float) -> tuple[bool, float]:
    """Whether the animal faces right, and how far its head is turned toward the camera."""
    return bool(np.cos(heading) >= 0), float(np.arcsin(-np.sin(heading)))


def looking(proxy: Proxy, heading: float, sigma: float, elevation: float | None = None) -> Proxy:
    """The proxy expected at a heading, give or take `sigma` radians."""
    prior_mean, sigmas, low, high = (values.copy() for values in (proxy.prior_mean, proxy.sigma, proxy.low, proxy.high))
    prior_mean[HEADING], sigmas[HEADING] = heading, sigma
    if elevation is not None:
        prior_mean[ELEVATION], low[ELEVATION], high[ELEVATION] = elevation, -np.inf, np.inf
    return replace(proxy, prior_mean=prior_mean, sigma=sigmas, low=low, high=high)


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


def tails(proxy: Proxy, states: Array) -> Array:
    """(ways, T, Z): `states` (T, Z) with the tail at rest, and held straight in each of a few directions."""
    ways = np.tile(states, (len(TUNING.tail_slopes) + 1, 1, 1))
    turned = np.zeros(len(TUNING.tail_slopes))
    for column in proxy.columns("tail"):
        bones = proxy.joints[column - FIRST_JOINT].bones
        along = proxy.figure.ends[bones[-1]] - proxy.figure.heads[bones[0]]
        # The bones of a joint turn one after another, so their chord turns by a little over half of the sum.
        missing = np.radians(TUNING.tail_slopes) - np.arctan2(along[2], -along[0]) - turned
        angles = np.clip(missing / (len(bones) + 1) * 2, proxy.low[column], proxy.high[column])
        ways[0, :, column], ways[1:, :, column] = 0.0, angles[:, None]
        turned += angles * len(bones)
    return ways


def _wings(proxy: Proxy, states: Array) -> Array:
    """(ways, T, Z): `states` (T, Z) with the wings level, up and down; just `states` for an animal without wings."""
    flaps = proxy.columns("flap")
    shoulders = [
        column for limb in range(len(proxy.tips)) for column in np.intersect1d(flaps, proxy.limb_columns(limb))[:1]
    ]
    ways = np.tile(states, (len(TUNING.wing_beats) if shoulders else 1, 1, 1))
    ways[..., shoulders] = np.radians(TUNING.wing_beats)[: len(ways), None, None]
    return ways


def builds(proxy: Proxy) -> list[Array]:
    """States to start from: the rig's own build, and one with a slight tail, which masks often lose altogether."""
    slight, names = proxy.prior_mean.copy(), proxy.proportions.names
    for name, change in (("tail length", TUNING.slight_length), ("tail girth", TUNING.slight_girth)):
        if name in names and proxy.free[column := proxy.shape.start + names.index(name)]:
            slight[column] = change
    is_bushy = (proxy.points.radii[: proxy.discs][proxy.disc_parts == TAIL] > TUNING.bushy).any()
    return [proxy.prior_mean, slight] if is_bushy and (slight != proxy.prior_mean).any() else [proxy.prior_mean]


def postures(proxy: Proxy, build: Array) -> Array:
    """States with a few ways to carry the wings, or the neck and the tail, which are often lower than at rest."""
    if len(proxy.columns("flap")):
        return np.concatenate(_wings(proxy, build[None]))
    necks = np.tile(build, (2, 1))
    for column in proxy.columns("neck")[:1]:
        necks[1, column] = TUNING.lowered_neck * proxy.high[column]
    return np.unique(tails(proxy, necks)[[0, 1, 1, 2, 2], [0, 0, 1, 0, 1]], axis=0)


def from_landmarks(
    proxy: Proxy, evidence: Evidence, headings: Array | float, pitch: Array | float, typical: Array | None = None
) -> Array:
    """States (T, Z) with shared proportions, drawn to the evidence's marks from the rest pose or from a
    `typical` one.
    """
    states = np.tile(proxy.prior_mean if typical is None else typical, (len(evidence), 1))
    states[:, HEADING], states[:, PITCH] = headings, np.negative(pitch)
    rigid = proxy.holding(proxy.shape)
    states = fit_frames(rigid, centred(proxy, states, evidence), evidence, TUNING.marks_only, 4)[0]
    states = fit_frames(proxy, states, evidence, TUNING.rough, 4)[0]
    states[:, proxy.shape] = np.median(states[:, proxy.shape], axis=0)
    return states


def first_fit(proxy: Proxy, evidence: Evidence, build: Array) -> tuple[Array, float]:
    """States (T, Z) that share their proportions and view, with the legs anywhere that fits; and their mean cost."""
    proxy = proxy.holding(HEADING, ELEVATION)
    if len(proxy.columns("flap")):  # a bending back would slip into a lowered wing
        proxy = proxy.holding(proxy.columns("spine"))
    tried = np.unique(np.linspace(0, len(evidence), TUNING.tried_frames, endpoint=False).astype(int))
    starts = postures(proxy, build)
    trials = evidence.take(np.tile(tried, len(starts)))
    # While the trunk is still far off, free proportions would stretch it over the tail.
    rigid = proxy.holding(proxy.shape)
    states = fit_frames(rigid, centred(proxy, np.repeat(starts, len(tried), axis=0), trials), trials, TUNING.rough, 5)[
        0
    ]
    states, costs = fit_frames(proxy, states, trials, LOOSE, 6)
    best = states.reshape(len(starts), len(tried), -1)[costs.reshape(len(starts), -1).argmin(axis=0), range(len(tried))]
    typical = np.median(best, axis=0)
    limbs = proxy.columns("girdle", "swing", "bend", "foot", "flap", "sweep")
    typical[limbs] = proxy.prior_mean[limbs]
    ways = _wings(proxy, np.tile(typical, (len(evidence), 1)))
    trials = evidence.take(np.tile(np.arange(len(evidence)), len(ways)))
    states, costs = fit_frames(rigid, centred(proxy, np.concatenate(ways), trials), trials, TUNING.rough, 4)
    states = states.reshape(ways.shape)[costs.reshape(ways.shape[:2]).argmin(axis=0), range(len(evidence))]
    states, costs = fit_frames(proxy, states, evidence, LOOSE, 4)
    states[:, proxy.shape] = np.median(states[:, proxy.shape], axis=0)
    return states, float(costs.mean())
