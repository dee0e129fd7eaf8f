"""Which legs are near and which are far: a silhouette hardly shows it, so the common gaits decide, or the user."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..rig.mirror import mirror_motion
from ..rig.model import Anatomy, Body, Motion
from ..vision.landmarks import LANDMARKS, LEG_LANDMARKS
from .figure import figure_of
from .model import FIRST_LIMB, Finding, Fit, is_fore, limb_pairs, part_names


@dataclass(frozen=True)
class SideTuning:
    alternating: float = 0.4  # strides between the left and the right foot
    rare_gait: float = 0.1  # the share by which the silhouettes must favour a rare gait
    fore_delay: float = 0.36  # strides from a hind foot to the fore foot of its side: between a walk and a trot


TUNING = SideTuning()


def implausibility(anatomy: Anatomy, middles: Array, shares: Array, symmetric: bool) -> float:
    """0 for a common gait, from the middle (L,) and the length (L,) of each limb's stance in strides.

    In a walk or a trot a fore foot lands up to half a stride after the hind foot of its side. A gallop leads with the
    same side in front and behind, unless the animal flies stretched out, as dogs and cats do: then it is rotary.
    """
    pairs = [pair for pair in limb_pairs(anatomy) if anatomy.limbs[pair[0]].kind == "leg"]
    if len(pairs) != 2 or np.isnan(middles[np.ravel(pairs)]).any():
        return 0.0
    fore, hind = (list(pair) for pair in pairs)
    turns = np.exp(2j * np.pi * middles)
    fore_lead, hind_lead = (np.angle(turns[left] / turns[right]) / (2 * np.pi) for left, right in (fore, hind))
    if symmetric or min(abs(fore_lead), abs(hind_lead)) > TUNING.alternating:
        return TUNING.rare_gait * (np.cos(2 * np.pi * (middles[fore] - middles[hind] - TUNING.fore_delay)).mean() < 0)
    between = np.angle(turns[fore].sum() / turns[hind].sum()) / (2 * np.pi) % 1
    stretched_flight = between - (abs(fore_lead) + abs(hind_lead) + shares[fore].mean() + shares[hind].mean()) / 2
    return TUNING.rare_gait * ((fore_lead * hind_lead < 0) != (stretched_flight > 0))


def swap_legs(fit: Fit, body: Body, fore: bool, hind: bool) -> Fit:
    """The fit with the near and far legs exchanged in front, behind, or both."""
    anatomy, parts = body.anatomy, figure_of(body).parts
    limbs = np.arange(len(anatomy.limbs))
    for left, right in limb_pairs(anatomy):
        if anatomy.limbs[left].kind == "leg" and (fore if is_fore(anatomy, anatomy.limbs[left]) else hind):
            limbs[[left, right]] = right, left
    new_parts = np.concatenate([np.arange(FIRST_LIMB), FIRST_LIMB + limbs])
    changed = (parts >= FIRST_LIMB) & (new_parts[parts] != parts)
    bones = np.where(changed, anatomy.mirror, np.arange(len(parts)))

    def exchanged(motion: Motion) -> Motion:
        return mirror_motion(body, motion, changed)

    names = part_names(anatomy)
    landmarks = np.arange(len(LANDMARKS))
    landmarks[:LEG_LANDMARKS] ^= np.resize([fore, fore, hind, hind], LEG_LANDMARKS)

    def renamed(finding: Finding) -> Finding:
        return replace(finding, part=names[new_parts[names.index(finding.part)]]) if finding.part in names else finding

    overlay = fit.overlay
    return replace(
        fit,
        motion=exchanged(fit.motion),
        stride=None if fit.stride is None else exchanged(fit.stride),
        followed=None if fit.followed is None else exchanged(fit.followed),
        points=None if fit.points is None else fit.points[:, landmarks],
        verdict=fit.verdict and replace(fit.verdict, findings=tuple(map(renamed, fit.verdict.findings))),
        footfalls=None if fit.footfalls is None else fit.footfalls[limbs],
        overlay=replace(
            overlay,
            joints=overlay.joints[:, bones],
            tips=overlay.tips[:, limbs],
            parts=new_parts[overlay.parts],
        ),
    )
