"""The landmarks that the part network found, as one point each on every frame, and as marks for the solver."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..gait import legs
from ..gait.feet import LegModes, leg_modes, steady_guess
from ..gait.legs import LegTracks
from ..gait.rhythm import MODEL, GenericStep, best_labels
from ..geometry.framing import Framing
from ..rig.model import Anatomy
from ..vision.landmarks import LANDMARKS, LEG_LANDMARKS, LEGS
from ..vision.model import Parts, Silhouettes
from ..vision.parts import FOLLOWING
from .evidence import Evidence
from .landmarks import leg_limbs, with_landmarks
from .model import FIRST_LIMB, Options
from .posing import pose
from .proxy import Proxy


@dataclass(frozen=True)
class Marking:
    # Of a sure point against one point of the mask's outline: three levels of the legs, then the rest of LANDMARKS.
    weights: tuple[float, ...] = (*[50.0] * 4, *[6.0] * 4, *[1.0] * 4, 6.0, 6.0, 25.0, 40.0, 4.0, 8.0)
    side_power: float = 4.0  # of the cosine of the turn, by which a frame counts for the mean stride
    hump: float = 0.06  # animal sizes above the line of the back, from which the outline is not the rig's to cover
    least_found: float = 0.4  # the feet's mean weight below which the silhouettes are on their own
    beside_user: float = 0.1  # what is left of a leg's weight near the user's correction of it
    reach_of_user: float = 0.12  # strides, or seconds outside a gait
    legs_apart: float = 0.07  # animal sizes; a correction between legs that are closer does not say which is which
    lead_change: float = 12.0  # log-odds that the pictures must gather against the gait's main lead
    crossing: float = 60.0  # log-odds for a change of identity, for each height between the two feet
    stretch_odds: float = 20.0  # log-odds for near and far from each point of a stretch of outline that the user gave
    pose_odds: int = 300  # and from an artist's pose, which is to overrule all the pictures
    # Animal sizes squared: how far apart the feet must be, in pose and picture, for all of that.
    pose_apart: float = 0.05
    main_lead: float = 0.1  # log-odds a frame for the gait's main lead, to break ties
    as_found: float = 0.02  # the same for the legs as they were found


MARKING = Marking()
_WITHERS, _CROUP = LANDMARKS.index("withers"), LANDMARKS.index("croup")


@dataclass(frozen=True)
class FoundPoints:
    """`pixels` (N, K, 2) and `weights` (N, K), from 0 to 1, of the `LANDMARKS` on all N frames of the footage.

    `odds` (N, 2) is each picture's log-odds that near and far are this way round, fore and hind, and `certainty` (2,)
    the whole clip's. `turns` (N,) is what the animal's turning adds to the proxy's heading,
    `pitch` (N,) the slope of its back, and `heights` (N,) its back's in pixels. `credit` scales their weight
    against the outline.
    """

    pixels: Array
    weights: Array
    odds: Array
    certainty: Array
    turns: Array
    pitch: Array
    heights: Array
    faces_right: bool
    credit: float = 1.0

    def exchanged(self, flips: Array) -> "FoundPoints":
        """Near and far exchanged in the pairs `flips` (2,), or on single frames (N, 2)."""
        flips = np.broadcast_to(flips, self.odds.shape)
        order = np.tile(np.arange(len(LANDMARKS)), (len(flips), 1))
        order[:, :LEG_LANDMARKS] ^= np.tile(np.repeat(flips, 2, axis=1), LEG_LANDMARKS // len(LEGS))
        frames = np.arange(len(order))[:, None]
        pixels, weights = self.pixels[frames, order], self.weights[frames, order]
        return replace(self, pixels=pixels, weights=weights, odds=np.where(flips, -self.odds, self.odds))

    def overlaid(self, other: "FoundPoints", frames: Array) -> "FoundPoints":
        """With the legs of `other` on some frames."""
        pixels, weights, odds = self.pixels.copy(), self.weights.copy(), self.odds.copy()
        pixels[frames], weights[frames], odds[frames] = other.pixels[frames], other.weights[frames], other.odds[frames]
        return replace(self, pixels=pixels, weights=weights, odds=odds, certainty=other.certainty)

    def legs(self) -> Array:
        """(N, 3, 4, 2): the pixels by level and by leg."""
        return self.pixels[:, :LEG_LANDMARKS].reshape(len(self.pixels), -1, len(LEGS), 2)

    def sure_legs(self) -> Array:
        """(N, 4, 3, 2): each leg's line from the foot up, NaN where its foot was not found."""
        return np.where(self.weights[:, : len(LEGS), None, None] > 0.5, self.legs().swapaxes(1, 2), np.nan)

    def placed_on(self, proxy: Proxy) -> Proxy:
        in_heights = self.legs() / self.heights[:, None, None, None]
        seen = self.weights[:, None, : len(LEGS), None] > 0
        return with_landmarks(proxy, self.faces_right, np.where(seen, in_heights, np.nan))


def in_gait(
    silhouettes: Silhouettes, anatomy: Anatomy, options: Options, frames: Array, phase: Array, symmetric: bool
) -> FoundPoints | None:
    """The points on the rising `frames` of a gait, whose `phase` (N,) counts strides. None where they are no help."""
    frames = frames[~silhouettes.repeated[frames] | (frames == frames[0])]
    modes = _modes(silhouettes, anatomy, options, frames, len(frames) / max(np.ptp(phase[frames]), 0.5))
    if modes is None or GenericStep.of(modes).reach.max() < MODEL.least_reach:
        return None
    return _on_all_frames(silhouettes, frames, modes, legs.through_stride(modes, phase[frames], symmetric))


def in_any_motion(
    silhouettes: Silhouettes, anatomy: Anatomy, options: Options, frames: Array, fps: float
) -> FoundPoints | None:
    """The points on the rising `frames`, each a new picture."""
    modes = _modes(silhouettes, anatomy, options, frames)
    return _on_all_frames(silhouettes, frames, modes, legs.frame_by_frame(modes, frames / fps)) if modes else None


def _modes(
    silhouettes: Silhouettes, anatomy: Anatomy, options: Options, frames: Array, stride: float = 0.0
) -> LegModes | None:
    if silhouettes.parts is None or options.axes is not None or len(anatomy.legs) not in (2, 4):
        return None
    return leg_modes(silhouettes.parts.take(frames), {"left": False, "right": True}.get(options.facing), stride)


def _on_all_frames(silhouettes: Silhouettes, frames: Array, modes: LegModes, tracks: LegTracks) -> FoundPoints | None:
    assert silhouettes.parts is not None
    if tracks.weights[:, :, 0].mean() < MARKING.least_found:
        return None
    pixels, weights = _trunk(silhouettes.parts.take(frames), modes.faces_right)
    columns = (np.arange(3)[:, None] * len(LEGS) + 2 * modes.pairs[:, None, None] + np.arange(2)).ravel()
    pixels[:, columns] = modes.to_pixels(tracks.places).reshape(len(frames), -1, 2)
    weights[:, columns] = tracks.weights.reshape(len(frames), -1) * weights.any(axis=1, keepdims=True)
    odds, certainty = np.zeros((len(frames), 2)), np.zeros(2)
    odds[:, modes.pairs], certainty[modes.pairs] = tracks.odds, tracks.certainty
    everywhere = np.arange(len(silhouettes))
    rows = np.maximum(np.searchsorted(frames, everywhere, "right") - 1, 0)
    shown = np.maximum.accumulate(everywhere * ~silhouettes.repeated) <= frames[rows]
    inside = (shown & (everywhere >= frames[0]))[:, None]
    turns, pitch, heights = (
        modes.turns[rows] * (-1 if modes.faces_right else 1),
        modes.pitch[rows].mean(axis=1),
        modes.scales[rows, 1],
    )
    return FoundPoints(
        pixels[rows], weights[rows] * inside, odds[rows] * inside, certainty, turns, pitch, heights, modes.faces_right
    )


def _trunk(parts: Parts, faces_right: bool) -> tuple[Array, Array]:
    """Pixels (T, K, 2) and weights (T, K) of all landmarks, the legs' still empty."""
    pixels, weights = np.zeros((len(parts.mass), len(LANDMARKS), 2)), np.zeros((len(parts.mass), len(LANDMARKS)))
    for landmark in range(LEG_LANDMARKS, len(LANDMARKS)):
        pixels[:, landmark], weights[:, landmark] = steady_guess(parts, LANDMARKS[landmark])
    return pixels, weights**2 * ((parts.confidence > FOLLOWING.known) & (parts.faces_right == faces_right))[:, None]


def user_odds(proxy: Proxy, evidence: Evidence, framing: Framing, found: FoundPoints) -> Array:
    """(N, 2): the log-odds, fore and hind, that the user's guides in `evidence` have near and far as found."""
    frames, limbs = evidence.frames, leg_limbs(proxy.figure.body.anatomy, found.faces_right)
    joints = framing.to_units(found.pixels[frames, :LEG_LANDMARKS], frames).reshape(len(frames), -1, len(LEGS), 2)
    lines = np.concatenate([joints, (joints[:, 1:] + joints[:, :-1]) / 2], axis=1)
    places = np.hstack([evidence.marks, evidence.outline])
    parts = np.hstack([proxy.figure.parts[proxy.points.bones[evidence.marked]], evidence.owners])
    weights = np.hstack([evidence.mark_weights, np.full(evidence.owners.shape, MARKING.stretch_odds)])
    odds = np.zeros(found.odds.shape)
    for leg in np.flatnonzero(limbs >= 0):
        sample, mark = np.nonzero((parts == FIRST_LIMB + limbs[leg]) & (weights > 0))
        gaps = np.linalg.norm(lines[sample][:, :, [leg, leg ^ 1]] - places[sample, mark, None, None], axis=-1).min(1)
        nearer = (gaps[:, 1] - gaps[:, 0]) / MARKING.legs_apart
        votes = weights[sample, mark] * np.sign(nearer) * np.clip(np.abs(nearer) - 1, 0, 1)
        np.add.at(odds[:, leg // 2], frames[sample], votes)
    if len(posed := np.flatnonzero(evidence.precision.any(axis=1))):
        ahead = pose(proxy, evidence.wanted[posed]).points[:, proxy.tips[limbs], 0] * (limbs >= 0)
        seen = joints[posed, 0, :, 0] * (1 if found.faces_right else -1)
        agreement = (ahead[:, ::2] - ahead[:, 1::2]) * (seen[:, ::2] - seen[:, 1::2])
        odds[frames[posed]] += MARKING.pose_odds * np.clip(agreement / MARKING.pose_apart, -1, 1)
    return odds


def changes_of_lead(found: FoundPoints, frames: Array) -> Array:
    """(N, 2): those of `frames` on which the pictures insist that the other fore leg, or hind leg, leads."""
    return _switched(found, frames, found.odds + MARKING.main_lead, MARKING.lead_change)


def as_the_user_says(found: FoundPoints, frames: Array, odds: Array) -> FoundPoints:
    """The legs exchanged about the frames where `odds` (N, 2) ask for it, as far as to where the feet meet."""
    return found.exchanged(_switched(found, frames, odds + MARKING.as_found, 0.0))


def _switched(found: FoundPoints, frames: Array, odds: Array, cost: float) -> Array:
    feet, flips = found.legs()[frames, 0], np.zeros(found.odds.shape, bool)
    apart = np.linalg.norm(feet[:, ::2] - feet[:, 1::2], axis=-1) / found.heights[frames, None]
    for pair in range(2):
        scores = np.outer(odds[frames, pair], (0.5, -0.5))
        flips[frames, pair] = best_labels(scores, cost + MARKING.crossing * apart[:, pair])
    return flips


def marked(
    proxy: Proxy, evidence: Evidence, framing: Framing, found: FoundPoints, clock: Array, cyclic: bool
) -> Evidence:
    """The evidence with the found points, which give way near the user's marks on the same limb.

    `clock` (N,) is in strides if `cyclic`, else in seconds.
    """
    frames, bones = evidence.frames, proxy.points.bones
    weights = found.weights[frames] * MARKING.weights * found.credit * proxy.has_landmark
    parts = proxy.figure.parts[bones[proxy.landmarks]]
    stiff = [FIRST_LIMB + limb for limb in range(len(proxy.tips)) if not len(proxy.limb_columns(limb))]
    weights[:, np.isin(parts, stiff)] = 0.0  # or the spine would bend to swing a locked leg
    told = np.hstack(
        [np.where(evidence.mark_weights > 0, proxy.figure.parts[bones[evidence.marked]], -1), evidence.owners]
    )
    for part in np.unique(told[told >= 0]):
        gaps = clock[frames, None] - clock[frames[(told == part).any(axis=1)]]
        near = (np.abs((gaps + 0.5) % 1 - 0.5 if cyclic else gaps) < MARKING.reach_of_user).any(axis=1)
        weights[np.ix_(near, parts == part)] *= MARKING.beside_user
    marks = framing.to_units(found.pixels[frames], frames)
    if cyclic:  # foreshortening magnifies every error, and a head that looks aside seems tucked in
        side_on = np.cos(found.turns[frames, None]) ** MARKING.side_power
        weights *= side_on
        evidence = replace(evidence, outline_weights=evidence.outline_weights * side_on)
    if proxy.has_landmark[_WITHERS] and found.weights[:, 0].any():
        carried = _above_the_back(evidence.outline, marks) & (weights[:, [_WITHERS]] * weights[:, [_CROUP]] > 0)
        evidence = replace(evidence, outline_weights=evidence.outline_weights * (~carried | (evidence.owners >= 0)))
    return evidence.marking(proxy.landmarks, marks, weights)


def _above_the_back(outline: Array, marks: Array) -> Array:
    """(T, C): the points of a hump, a pack or a rider, which the rig would try to cover with its neck or its tail."""
    withers, croup, points = (
        values @ (1, 1j) for values in (marks[:, _WITHERS, None], marks[:, _CROUP, None], outline)
    )
    back = withers - croup + 1e-9
    along = (points - croup) / back
    return (along.real > 0) & (along.real < 1) & (-along.imag * np.sign(back.real) * np.abs(back) > MARKING.hump)
