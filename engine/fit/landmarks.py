"""Where on the proxy the part network's landmarks lie."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..rig.model import Anatomy
from ..vision.landmarks import LANDMARKS, LEG_LANDMARKS, LEGS
from .figure import UP
from .model import FIRST_LIMB, TRUNK, is_fore
from .proxy import Proxy


@dataclass(frozen=True)
class LandmarkTuning:
    sole: float = 0.05  # of the leg's length: discs that reach this near its lowest point are the foot
    snap: float = 0.3  # a rig's joint within this share of the animal's, up the leg, is the same joint
    above_leg: float = 0.08  # animal sizes before and behind a leg, in which the back's highest point is taken


TUNING = LandmarkTuning()


def leg_limbs(anatomy: Anatomy, faces_right: bool) -> Array:
    """(4,): the index of the limb that is each of `LEGS`, or -1."""
    limbs = np.full(len(LEGS), -1)
    for index, limb in enumerate(anatomy.limbs):
        if limb.kind == "leg":
            limbs[2 * (not is_fore(anatomy, limb)) + ((limb.side == "right") != faces_right)] = index
    return limbs


def with_landmarks(proxy: Proxy, faces_right: bool = True, legs: Array | None = None) -> Proxy:
    """The proxy with its landmarks in place. `legs` (N, 3, 4, 2) are the animal's joints, in heights of its back, or
    NaN; they tell how far up the leg each joint is. Without them only the trunk's are placed.
    """
    figure, anatomy = proxy.figure, proxy.figure.body.anatomy
    centres, radii, bones = (getattr(proxy.points, name)[: proxy.discs] for name in ("rest", "radii", "bones"))
    limbs, placed = leg_limbs(anatomy, faces_right), {}

    def extreme(own: Array, direction: Array) -> tuple[Array, int]:
        disc = np.flatnonzero(own)[np.argmax(centres[own] @ direction + radii[own])]
        return (centres[disc] + radii[disc] * direction) * (1, 0, 1), bones[disc]

    trunk, torso = proxy.disc_parts == TRUNK, list(anatomy.torso or (anatomy.root,))
    back = trunk & np.isin(bones, torso) if np.isin(bones, torso).any() else trunk
    for name, limb in (("withers", limbs[0]), ("croup", limbs[2])):
        if limb >= 0 and back.any():
            chain = anatomy.limbs[limb]
            x = figure.tips[limb, 0] if name == "withers" else figure.heads[chain.bones[chain.swing], 0]
            gaps = np.where(back, np.abs(centres[:, 0] - x), np.inf)
            placed[name] = extreme(gaps <= gaps.min() + TUNING.above_leg, UP)
    height = np.mean([point[2] for point, _ in placed.values()] or [0.0]) - figure.ground
    if anatomy.head >= 0 and (skull := trunk & _carried_by(proxy, anatomy.head)[bones]).any():
        base = figure.heads[anatomy.head]
        far = centres[skull][np.argmax(np.linalg.norm(centres[skull] - base, axis=1) + 2 * centres[skull, 0])]
        ahead = (far - base) * (1, 0, 1) / max(np.linalg.norm((far - base)[::2]), 1e-9)
        placed["nose"] = extreme(skull, ahead)[0], anatomy.head
        thickness = radii[skull].max()
        placed["poll"] = (base + 0.5 * thickness * np.array([-ahead[2], 0, ahead[0]])) * (1, 0, 1), anatomy.head
    if anatomy.tail:
        placed["tail_base"] = figure.heads[anatomy.tail[0]], anatomy.tail[0]
        placed["tail_tip"] = figure.ends[anatomy.tail[-1]], anatomy.tail[-1]
    for leg in np.flatnonzero(limbs >= 0):
        lengths = (
            np.empty((0, 2)) if legs is None else np.linalg.norm(np.diff(legs[:, :, [leg, leg ^ 1]], axis=1), axis=-1)
        )
        if np.isnan(lengths).all():
            continue
        reaches = np.cumsum(np.nanmedian(lengths, axis=(0, 2))) * height
        names = LANDMARKS[leg : LEG_LANDMARKS : len(LEGS)]
        placed |= dict(zip(names, _up_the_leg(proxy, limbs[leg], reaches), strict=False))
    return proxy.with_landmarks(placed) if placed else proxy


def _up_the_leg(proxy: Proxy, limb: int, reaches: Array) -> list[tuple[Array, int]]:
    """The middle of the foot, then the points so far along the bones from it, each with its bone."""
    figure, own = proxy.figure, np.flatnonzero(proxy.disc_parts == FIRST_LIMB + limb)
    if not len(own):
        return []
    centres, radii = proxy.points.rest[own], proxy.points.radii[own]
    low = centres[:, 2] - radii < (centres[:, 2] - radii).min() + TUNING.sole * figure.leg_length(limb)
    foot = np.average(centres[low], axis=0, weights=radii[low] ** 2 + 1e-12)
    points = [(foot, int(proxy.points.bones[own[np.linalg.norm(centres - foot, axis=1).argmin()]]))]
    bones = [bone for bone in figure.body.anatomy.limbs[limb].bones[::-1] if figure.heads[bone, 2] > foot[2]]
    joints = np.vstack([foot, figure.heads[bones]])
    along = np.cumsum(np.r_[0, np.linalg.norm(np.diff(joints, axis=0), axis=1)])
    for reach in reaches if bones else ():
        nearest = along[np.abs(along - reach).argmin()]
        reach = nearest if abs(nearest - reach) < TUNING.snap * reach else reach
        bone = bones[int(np.clip(np.searchsorted(along, reach) - 1, 0, len(bones) - 1))]
        points.append((np.array([np.interp(reach, along, axis) for axis in joints.T]), bone))
    return points


def _carried_by(proxy: Proxy, ancestor: int) -> Array:
    """(B,): a bone and all below it."""
    parents = proxy.figure.body.skeleton.parents
    carried = np.arange(len(parents)) == ancestor
    for bone, parent in enumerate(parents):
        carried[bone] |= parent >= 0 and carried[parent]
    return carried
