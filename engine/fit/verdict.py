"""Whether the rig does what the animal does: for each leg and the head, from the evidence and from sense."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, runs
from ..rig import kinematics
from ..rig.model import Motion
from ..vision.landmarks import LANDMARKS, LEG_LANDMARKS, LEGS
from ..vision.model import Silhouettes
from .discs import paint
from .found import FoundPoints
from .landmarks import leg_limbs
from .model import FIRST_LIMB, TRUNK_POINTS, Finding, Fit, Verdict, limb_pairs, part_names
from .proxy import Proxy


@dataclass(frozen=True)
class Limits:
    leg_error: float = 0.55  # of a still leg's distance from the found foot
    least_swing: float = 0.08  # heights: a still leg's distance is taken as at least this
    found: float = 0.45  # the least mean weight of a foot
    crossed_odds: float = 1.3  # log-odds of one picture against near and far as they were taken
    crossed: float = 0.2  # the share of such pictures
    head_found: float = 0.25
    head_angle: float = 0.45  # radians between the rig's line from withers to nose and the animal's
    uneven: float = 0.6  # the least reach of a leg against its twin's
    second_step: float = 0.4  # a foot that swings forward again by this share of its reach lands twice
    turned: float = 0.85  # radians from the side view
    turned_share: float = 0.3  # of the frames
    overlap: float = 0.4  # IoU of rig and mask; without found points it is all the evidence, and has to be higher
    overlap_alone: float = 0.72
    sides: float = 2.5  # log-odds for near and far
    uneven_gallop: float = 0.8  # factor on `uneven` where one leg leads


LIMITS = Limits()
_PIN = "Drag its point onto the foot there, and fit again."


def judged(
    fit: Fit, proxy: Proxy, silhouettes: Silhouettes, found: FoundPoints | None, pixels: Array, symmetric: bool = False
) -> Fit:
    """The fit with its verdict, the found points, and the overlap of the rig itself.

    `pixels` (T, P, 2) is where the footage would show the `rig_points`.
    """
    anatomy, names = proxy.figure.body.anatomy, part_names(proxy.figure.body.anatomy)
    turns = found.turns[fit.frames] if found else np.zeros(len(fit.frames))
    iou = np.full(len(silhouettes), np.nan)
    iou[fit.frames] = _overlaps(proxy, rig_points(proxy, fit.followed or fit.motion), pixels, silhouettes, fit.frames)
    findings = {limb: Finding(names[FIRST_LIMB + limb]) for limb in _legs(proxy)}
    findings |= _senseless_legs(proxy, fit, findings, symmetric)
    others, unsure = _whole(fit, iou, found, turns), ("Front", "Hind")[len(anatomy.legs) < 4 :]
    if found:
        marks = pixels[:, proxy.landmarks]
        for leg, limb in enumerate(leg_limbs(anatomy, found.faces_right)):
            if limb >= 0 and proxy.has_landmark[leg]:
                rated = _leg(findings[limb].part, leg, marks, found, fit.frames, turns)
                findings[limb] = replace(findings[limb], error=rated.error) if findings[limb].problem else rated
        if proxy.has_landmark[LANDMARKS.index("nose")]:
            others.insert(0, _head(marks, found, fit.frames, proxy.has_landmark))
        unsure = tuple(name for name in unsure if found.certainty[int(name == "Hind")] < LIMITS.sides)
        points = np.dstack([found.pixels, found.weights * proxy.has_landmark]).astype(np.float32)
        fit = replace(fit, points=points, point_names=_pin_names(proxy, found))
    verdict = Verdict((*findings.values(), *others), unsure if findings else ())
    return replace(fit, overlay=replace(fit.overlay, iou=iou), verdict=verdict)


def rig_points(proxy: Proxy, motion: Motion) -> Array:
    """(T, P, 3): the proxy's points in the world, carried by the rig itself."""
    rest = proxy.figure.world(proxy.points.rest)
    return kinematics.carry(motion.skeleton, *kinematics.to_world(motion), proxy.points.bones, rest)


def _legs(proxy: Proxy) -> list[int]:
    return [index for index, limb in enumerate(proxy.figure.body.anatomy.limbs) if limb.kind == "leg"]


def _overlaps(proxy: Proxy, world: Array, pixels: Array, silhouettes: Silhouettes, frames: Array) -> Array:
    """(T,): intersection over union of the rig's flesh and the mask, within the picture; NaN without a mask."""
    spans = [np.linalg.norm(points - points.mean(axis=1, keepdims=True), axis=-1) for points in (world, pixels)]
    scales = np.percentile(spans[1] / np.maximum(spans[0], 1e-9), 90, axis=1) * proxy.figure.unit
    iou = np.full(len(frames), np.nan)
    for index, frame in enumerate(frames):
        box, mask = silhouettes.boxes[frame], silhouettes.crop(frame)
        if mask.size:
            centres, radii = pixels[index, : proxy.discs], scales[index] * proxy.points.radii[: proxy.discs]
            low = np.clip(np.floor((centres - radii[:, None]).min(axis=0)), 0, box[:2]).astype(int)
            high = np.clip(np.ceil((centres + radii[:, None]).max(axis=0)), box[2:], silhouettes.size).astype(int)
            drawn = paint(centres - low, radii, tuple(high - low)).view(bool)
            x0, y0, x1, y1 = box - np.tile(low, 2)
            shared = np.count_nonzero(drawn[y0:y1, x0:x1] & mask)
            iou[index] = shared / (np.count_nonzero(drawn) + np.count_nonzero(mask) - shared)
    return iou


def _whole(fit: Fit, iou: Array, found: FoundPoints | None, turns: Array) -> list[Finding]:
    findings = []
    if np.nanmean(iou) < (LIMITS.overlap if found else LIMITS.overlap_alone):
        problem = f"covers the animal poorly ({np.nanmean(iou):.0%} overlap)"
        problem += "" if found else ", and no feet were found to check it by"
        remedy = "Check the silhouettes and the facing, or use a rig that is built more like the animal."
        findings.append(Finding("Rig", problem, int(np.nanargmin(iou)), remedy))
    if np.mean(np.abs(turns) > LIMITS.turned) > LIMITS.turned_share:
        frame = int(fit.frames[np.abs(turns).argmax()])
        remedy = "Trim the clip to the frames that show its side."
        findings.append(Finding("Animal", "turns so far that its steps hardly show", frame, remedy))
    return findings


def _senseless_legs(proxy: Proxy, fit: Fit, findings: dict[int, Finding], symmetric: bool) -> dict[int, Finding]:
    """What no gait does, whatever the pictures say."""
    if fit.stride is None or fit.footfalls is None or np.isnan(fit.footfalls[list(findings)]).any():
        return {}
    anatomy, wrong = proxy.figure.body.anatomy, {}
    ahead, shown = (rig_points(proxy, own)[:, proxy.tips] @ anatomy.forward for own in (fit.stride, fit.motion))
    reach = np.ptp(ahead, axis=0)
    for limb in findings:
        steps = np.diff(np.roll(ahead[:, limb], -ahead[:, limb].argmin()), append=ahead[:, limb].min())
        swings = sorted(steps[start:stop].sum() for start, stop in runs(steps > 0))
        if len(swings) > 1 and swings[-2] > LIMITS.second_step * reach[limb]:
            frame = int(fit.frames[shown[:, limb].argmax()])
            remedy = "Check Symmetric in the Key Poses panel, or pin the foot."
            wrong[limb] = Finding(findings[limb].part, "steps twice a stride", frame, remedy)
    for pair in limb_pairs(anatomy):
        short, long = sorted(pair, key=lambda limb: reach[limb])
        if short in findings and reach[short] < LIMITS.uneven * reach[long] * (
            1 if symmetric else LIMITS.uneven_gallop
        ):
            frame = int(fit.frames[shown[:, short].argmax()])
            wrong[short] = Finding(findings[short].part, "takes much shorter steps than its twin", frame, _PIN)
    return wrong


def _leg(name: str, leg: int, marks: Array, found: FoundPoints, frames: Array, turns: Array) -> Finding:
    """The foot's swing about the back, on the rig (`marks`, (T, K, 2)) and in the footage."""
    weights, seen = found.weights[frames, leg], found.pixels[frames]
    if weights.mean() < LIMITS.found:
        remedy = "Pin the foot on a few frames where you can see it, or use a sharper clip."
        return Finding(name, "is seldom to be seen", int(frames[weights.argmin()]), remedy)
    if np.mean(found.odds[frames, leg // 2] < -LIMITS.crossed_odds) > LIMITS.crossed and leg % 2 == 0:
        frame = int(frames[found.odds[frames, leg // 2].argmin()])
        return Finding(name, "seems to change places with its twin", frame, _PIN)
    croup = LANDMARKS.index("croup")
    own, true = (points[:, leg] - points[:, croup] for points in (marks, seen))
    size = np.median(
        (marks[:, 2:4, 1].max(axis=1) - marks[:, croup, 1]) / (seen[:, 2:4, 1].max(axis=1) - seen[:, croup, 1]).clip(1)
    )
    own, true = own / (size * found.heights[frames, None]), true / found.heights[frames, None]
    # Less the mean, and less what goes with the turn: that moves the fore legs toward the croup, and is no swing.
    slow, root = np.column_stack([np.ones(len(turns)), np.cos(turns)]), np.sqrt(weights)[:, None]
    own, true = (path - slow @ np.linalg.lstsq(slow * root, path * root, rcond=1e-2)[0] for path in (own, true))
    gaps = np.linalg.norm(own - true, axis=1)
    error = float(np.average(gaps, weights=weights))
    error /= max(float(np.average(np.linalg.norm(true, axis=1), weights=weights)), LIMITS.least_swing)
    if error > LIMITS.leg_error:
        return Finding(name, "does not follow the foot", int(frames[(gaps * weights).argmax()]), _PIN, error)
    return Finding(name, error=error)


def _head(marks: Array, found: FoundPoints, frames: Array, placed: Array) -> Finding:
    nose, withers, croup = (LANDMARKS.index(name) for name in ("nose", "withers", "croup"))
    base, weights = withers if placed[withers] else croup, found.weights[frames, nose]
    remedy = "Drag the nose's point into place there, or pose the neck on a key image."
    if weights.mean() < LIMITS.head_found:
        return Finding("Head", "is seldom to be seen", int(frames[weights.argmin()]), remedy)
    own, true = ((points[:, nose] - points[:, base]) @ (1, 1j) for points in (marks, found.pixels[frames]))
    angles = np.abs(np.angle(own * true.conj()))
    if np.average(angles, weights=weights) > LIMITS.head_angle:
        return Finding("Head", "is not carried as the animal's", int(frames[(angles * weights).argmax()]), remedy)
    return Finding("Head")


def _pin_names(proxy: Proxy, found: FoundPoints) -> tuple[str, ...]:
    """For each landmark: a foot's limb, the bone whose head is nearest to a joint above it, or its own name."""
    figure, legs = proxy.figure, proxy.landmarks[len(LEGS) : LEG_LANDMARKS]
    gaps = np.linalg.norm(proxy.points.rest[legs, None] - figure.heads, axis=-1)
    bones = np.argmin(gaps + 1e3 * (figure.parts[proxy.points.bones[legs], None] != figure.parts), axis=1)
    parts = part_names(figure.body.anatomy)
    feet = (parts[FIRST_LIMB + limb] for limb in leg_limbs(figure.body.anatomy, found.faces_right))
    return (*feet, *(figure.body.skeleton.names[bone] for bone in bones), *TRUNK_POINTS)
