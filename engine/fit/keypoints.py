"""Which point of the proxy each 2D keypoint follows: guessed from its name, then measured on a first fit."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..geometry.framing import Framing
from ..io.tracks import Tracks
from ..rig import keypoint_names
from .evidence import Evidence
from .model import FIRST_LIMB, TAIL, TRUNK, is_fore
from .posing import pose, project, toward_camera
from .proxy import SIZE, Proxy


@dataclass(frozen=True)
class KeypointTuning:
    """Lengths are in animal sizes, the square root of the silhouette's area."""

    weight: float = 16.0  # of a sure keypoint; a point of the outline has 1
    least_confidence: float = 0.3  # below which a point is a gap
    off_the_animal: float = 0.15  # a keypoint that no bone carries this closely is not on the animal
    distance_weight: float = 0.3  # of a keypoint's distance from a disc, against its scatter about it
    nearness_weight: float = 0.05  # of the disc's nearness to the camera, which only breaks ties


TUNING = KeypointTuning()


@dataclass(frozen=True)
class Anchors:
    """Keypoint k follows the proxy's point `points[k]` with `weights[k]`; it may lie on the parts `allowed[k]`."""

    points: Array
    weights: Array
    allowed: Array


def guess_anchors(proxy: Proxy, names: tuple[str, ...]) -> Anchors:
    """A name that says nothing gets no weight."""
    points, weights = np.zeros(len(names), int), np.zeros(len(names))
    allowed = np.ones((len(names), FIRST_LIMB + len(proxy.tips)), bool)
    anatomy, bones = proxy.figure.body.anatomy, proxy.figure.body.skeleton.names
    for index, (name, meant) in enumerate(zip(names, keypoint_names.parse(names), strict=True)):
        legs, height = _legs_named(proxy, meant), meant.height
        if name in bones:
            points[index], weights[index] = proxy.heads[bones.index(name)], TUNING.weight
            allowed[index] = False
        elif legs:
            allowed[index] = np.isin(np.arange(allowed.shape[1]), FIRST_LIMB + np.array(legs))
            if len(legs) == 1:
                points[index], weights[index] = _on_leg(proxy, legs[0], height), TUNING.weight / (1 + 8 * height)
        elif meant.part == "muzzle":
            on_head = np.flatnonzero(proxy.disc_parts == TRUNK)
            points[index], weights[index] = on_head[proxy.points.rest[on_head, 0].argmax()], TUNING.weight / 2
            allowed[index, TAIL:] = False
        elif meant.part == "tail base" and anatomy.tail:
            points[index], weights[index] = proxy.heads[anatomy.tail[0]], TUNING.weight / 4
            allowed[index, TAIL:] = False
        elif meant.part in ("trunk", "tail", "tail base"):
            allowed[index, TAIL if meant.part == "trunk" else FIRST_LIMB :] = False
    return Anchors(points, weights, allowed)


def observed(tracks: Tracks, framing: Framing, evidence: Evidence) -> tuple[Array, Array]:
    """The keypoints (T, K, 2) in the evidence's units, and their confidence (T, K): 0 in gaps and off the animal."""
    rows = np.minimum(evidence.frames, len(tracks.points) - 1)
    marks = framing.to_units(tracks.points[rows], evidence.frames)
    confidence = np.clip(np.nan_to_num(tracks.confidence[rows]), 0, 1)
    usable = (
        np.isfinite(marks).all(axis=-1) & (rows == evidence.frames)[:, None] & (confidence >= TUNING.least_confidence)
    )
    marks = np.where(usable[..., None], marks, 0.0)
    return marks, confidence**2 * (usable & (evidence.distance(marks)[0] < 2 * TUNING.off_the_animal))


def attach(
    proxy: Proxy, anchors: Anchors, states: Array, evidence: Evidence, marks: Array, confidence: Array
) -> tuple[Proxy, Anchors]:
    """Fix each keypoint to the bone that carries it best in `states`. One that no bone carries gets no weight."""
    posed = pose(proxy, states)
    seen, zoom = project(evidence.cameras, posed.points[:, : proxy.discs])
    radii = posed.radii[:, : proxy.discs] * zoom
    nearness = np.einsum(
        "tpx,tx->tp", posed.points[:, : proxy.discs] - states[:, None, :3], toward_camera(evidence.cameras)
    )
    across = evidence.cameras[:, :2, :3] / np.linalg.norm(evidence.cameras[:, :2, :3], axis=-1, keepdims=True)
    rest, bones, weights = proxy.points.rest[anchors.points], proxy.points.bones[anchors.points], anchors.weights.copy()
    for index in np.flatnonzero(confidence.any(axis=0) & anchors.allowed.any(axis=1)):
        known = confidence[:, index] > 0
        errors = marks[known, index, None] - seen[known]
        turns = posed.turns[known][:, proxy.hinges.of_bones[proxy.points.bones[: proxy.discs]]]
        lifted = (errors / zoom[known, :, None]) @ across[known] / np.exp(states[known, SIZE, None, None])
        offsets = np.einsum("tpji,tpj->tpi", turns, lifted)
        offset = np.median(offsets, axis=0)
        scatter = np.median(np.linalg.norm(offsets - offset, axis=-1), axis=0)
        distance = np.linalg.norm(offset, axis=-1)
        beyond = np.maximum(distance - radii[known].mean(axis=0), 0)
        # Of two legs that fit equally, the one that the camera sees has the keypoint.
        scores = (
            scatter + beyond + TUNING.distance_weight * distance - TUNING.nearness_weight * nearness[known].mean(axis=0)
        )
        disc = int(np.argmin(np.where(anchors.allowed[index, proxy.disc_parts], scores, np.inf)))
        if scatter[disc] + beyond[disc] < TUNING.off_the_animal:
            bones[index], weights[index] = proxy.points.bones[disc], TUNING.weight
            shape = states[0, proxy.shape]
            bony = proxy.proportions.moves(
                proxy.figure, proxy.points.rest[disc, None] + offset[disc], bones[index, None], False
            )
            rest[index] = proxy.points.rest[disc] + offset[disc] + (proxy.points.moves[disc] - bony[0]) @ shape
    proxy = proxy.with_anchors(rest, bones)
    return proxy, Anchors(proxy.anchors, weights, anchors.allowed)


def _legs_named(proxy: Proxy, meant: keypoint_names.Keypoint) -> list[int]:
    """The legs that a keypoint may be on. Which is near and which far is known only after a first fit."""
    anatomy = proxy.figure.body.anatomy
    return [
        index
        for index, limb in enumerate(anatomy.limbs)
        if meant.part == limb.kind == "leg"
        and meant.side in (limb.side, "", "near", "far")
        and meant.end in ("front" if is_fore(anatomy, limb) else "hind", "")
    ]


def _on_leg(proxy: Proxy, leg: int, height: float) -> int:
    discs = np.flatnonzero(proxy.disc_parts == FIRST_LIMB + leg)
    if height == 0:
        return int(proxy.tips[leg])
    above = proxy.points.rest[discs, 2] - proxy.figure.tips[leg, 2]
    return int(discs[np.abs(above - height * proxy.figure.leg_length(leg)).argmin()])
