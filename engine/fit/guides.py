"""The user's help as evidence, and the artist's poses kept in the result."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..geometry import rotations
from ..geometry.framing import Framing
from ..rig.model import Motion
from ..vision.landmarks import LEG_LANDMARKS
from .evidence import Evidence
from .keypoints import Anchors, observed
from .model import FIRST_LIMB, TRUNK_POINTS, Guides, Options, is_fore, part_names
from .posing import joint_angles
from .proxy import PITCH, Proxy


@dataclass(frozen=True)
class GuideTuning:
    pin_weight: float = 3000.0  # a pin on one frame has to outweigh the outlines of all frames at that phase
    pinned_outline: float = 5.0  # factor on its own frame's, or the pin would be met by shifting the whole body
    pose_sigma: float = 0.02  # radians by which the fit may leave the artist's pose


TUNING = GuideTuning()


def corrected_frames(guides: Guides) -> Array:
    """The frames with a pin, a stretch of outline or a pose."""
    marked = [*(pin.frame for pin in guides.pins), *(stretch.frame for stretch in guides.stretches)]
    return np.unique(np.array([*marked, *guides.posed_frames], int))


def guided(proxy: Proxy, evidence: Evidence, framing: Framing, guides: Guides, anchors: Anchors | None) -> Evidence:
    """The evidence of the masks, with all that the user has said about its frames."""
    figure, frames = proxy.figure, evidence.frames
    for pin in guides.pins:
        point = _named_point(proxy, pin.name)
        if pin.frame in frames:
            marks = framing.to_units(np.tile(pin.pixel, (len(frames), 1, 1)), frames)
            evidence = evidence.marking(np.array([point]), marks, TUNING.pin_weight * (frames == pin.frame)[:, None])
    owners, pixels = evidence.owners.copy(), framing.to_pixels(evidence.outline, frames)
    for stretch in guides.stretches:
        part = figure.parts[proxy.points.bones[_named_point(proxy, stretch.name)]]
        inside = ((pixels >= stretch.box[:2]) & (pixels <= stretch.box[2:])).all(axis=-1)
        owners[inside & (frames == stretch.frame)[:, None]] = part
    steadying = np.where(np.isin(frames, [pin.frame for pin in guides.pins]), TUNING.pinned_outline, 1.0)
    evidence = replace(evidence, owners=owners, outline_weights=evidence.outline_weights * steadying[:, None])
    if guides.poses is not None and guides.posed_frames:
        shown = frames[:, None] == np.array(guides.posed_frames)
        precision = np.zeros(evidence.precision.shape)
        precision[shown.any(axis=1), PITCH + 1 : proxy.angles.stop] = TUNING.pose_sigma**-2
        evidence = evidence.expecting(joint_angles(proxy, guides.poses)[shown.argmax(axis=1)], precision)
    if guides.keypoints is not None and anchors is not None:
        marks, confidence = observed(guides.keypoints, framing, evidence)
        evidence = evidence.marking(anchors.points, marks, confidence * anchors.weights)
    return evidence


def _named_point(proxy: Proxy, name: str) -> int:
    """The head of a bone, the tip of a limb, where the trunk or the tail begins, or a landmark such as the nose."""
    body = proxy.figure.body
    if name in body.skeleton.names:
        return int(proxy.heads[body.skeleton.names.index(name)])
    starts = proxy.heads[[body.anatomy.root, (*body.anatomy.tail, body.anatomy.root)[0]]]
    parts = dict(zip(part_names(body.anatomy), [*starts, *proxy.tips], strict=True))
    placed = slice(LEG_LANDMARKS, None)
    own = zip(TRUNK_POINTS, proxy.landmarks[placed], proxy.has_landmark[placed], strict=True)
    parts |= {title: point for title, point, is_placed in own if is_placed}
    if name.title() not in parts:
        raise FootfallError(
            f'A correction names "{name}", which is no deforming bone or part of this rig. '
            f"Remove it, or name a bone or one of: {', '.join(parts)}."
        )
    return int(parts[name.title()])


def wanted_swaps(proxy: Proxy, evidence: Evidence, options: Options) -> tuple[bool, bool]:
    """Whether to exchange the fore and the hind legs. Where the user's help says which leg is which, it decides."""
    anatomy = proxy.figure.body.anatomy
    marked = proxy.figure.parts[proxy.points.bones[evidence.marked[evidence.mark_weights > 0]]]
    told = {
        is_fore(anatomy, limb)
        for part, limb in enumerate(anatomy.limbs, FIRST_LIMB)
        if limb.kind == "leg" and (part in marked or part in evidence.owners or evidence.precision.any())
    }
    return options.swap_fore and True not in told, options.swap_hind and False not in told


def keeping_poses(motion: Motion, fitted: Motion, poses: Motion, shares: Array) -> Motion:
    """`motion` with `shares` (T, K) of what the artist's K `poses` add to the `fitted` poses of the same moments.

    This carries what the fit cannot see, such as a turned head or an open mouth, into the poses between the artist's.
    """
    turns = rotations.to_rotvec(rotations.multiply(rotations.inverse(fitted.rotations), poses.rotations))
    return replace(
        motion,
        rotations=rotations.multiply(motion.rotations, rotations.from_rotvec(np.tensordot(shares, turns, 1))),
        offsets=motion.offsets + np.tensordot(shares, poses.offsets - fitted.offsets, 1),
    )
