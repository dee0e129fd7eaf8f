"""Aligning facing, size and tilt, so that many animals pass for one. Points are complex numbers x + iy."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from ..core import fourier
from ..core.arrays import Array


@dataclass(frozen=True)
class AlignmentTuning:
    """Lengths are in animal sizes, the square root of the area."""

    neighbours: int = 3  # most similar poses that tell an animal's facing
    overall_weight: float = 0.5  # of the distance to all the others, which keeps a group from flipping as one
    flip_margin: float = 0.25  # of the distance to a neighbour: what a flip must gain
    pool: int = 900  # contour points that stand for the herd
    search_radii: tuple[float, float] = (0.6, 0.05)  # how far a point looks for its like, at first and at last
    rounds: int = 16  # over which that radius shrinks
    context_percentile: int = 8  # of the distances between shape contexts: the scale at which two points are alike
    normal_weight: int = 4  # log odds against a point whose normal is at right angles
    contrast: float = 2.0  # the power of the shape distance by which another animal's points count
    ridge: float = 0.003  # squared sizes: draws scale and tilt to no change when few points have a say
    least_for_wave: int = 8  # snapshots; one wave would explain fewer by chance
    wave_share: float = 0.5  # of the corrections' variance, for them to be the gait's and not noise
    end_depth: float = 0.06  # how far from a bird's very end points still belong to beak or tail
    tail_sigma: float = 0.25  # how far the tail may lie beside the line of flight
    length_sigma: float = 0.2  # of the log of the birds' lengths; more than a wingbeat explains
    zoom_limits: tuple[float, float] = (0.75, 1.3)  # by which one bird is scaled at most


TUNING = AlignmentTuning()


def facing_flips(straight: Array, crossed: Array) -> Array:
    """Which animals (N,) face against the majority, from the distances (N, N) to the others and their mirror images.

    A similar pose tells best which way an animal faces, so the distances to its nearest few count most.
    """
    count = len(straight)
    apart = np.where(np.eye(count, dtype=bool), np.inf, [straight, crossed])

    def cost(flips: Array) -> float:
        chosen = np.where(flips[:, None] == flips, *apart)
        nearest = np.partition(chosen, TUNING.neighbours - 1, axis=1)[:, : TUNING.neighbours].mean(axis=1)
        overall = np.where(flips[:, None] == flips, straight, crossed).mean(axis=1)
        return float(
            np.sum(nearest + TUNING.overall_weight * overall)
            + TUNING.flip_margin * nearest.mean() * min(flips.sum(), count - flips.sum())
        )

    def improved(flips: Array) -> Array:
        lowest = cost(flips)
        for animal in np.tile(np.arange(count), 2):
            if (tried := cost(changed := flips ^ (np.arange(count) == animal))) < lowest:
                flips, lowest = changed, tried
        return flips

    # One start passes the facing from neighbour to neighbour; the other assumes that all go one way.
    tree = csgraph.minimum_spanning_tree(np.minimum(straight, crossed) + 1e-6)
    visits, parents = csgraph.breadth_first_order(tree, 0, directed=False)
    passed = np.zeros(count, bool)
    for animal in visits[1:]:
        passed[animal] = passed[parents[animal]] ^ (
            crossed[animal, parents[animal]] < straight[animal, parents[animal]]
        )
    best = min(improved(np.zeros(count, bool)), improved(passed), key=cost)
    return best ^ (2 * best.sum() > count)


def register(
    points: Array, normals: Array, contexts: Array, distances: Array, inliers: Array, tilt: bool
) -> tuple[Array, Array]:
    """The complex factor (N,) and shift (N,) that lay each contour of `points` (N, P) over those of the others.

    Each point climbs towards where the `inliers` (N,) animals have points with a like normal and shape context.
    They crowd along head, neck and back and scatter along limbs and wings, so the trunk decides.
    Without `tilt` the contours are not turned.
    """
    count, each = points.shape
    candidates = np.flatnonzero(np.repeat(inliers, each))
    pool = np.random.default_rng(0).permutation(candidates)[: TUNING.pool]
    features = contexts.reshape(count * each, -1)
    norms = np.sum(features**2, axis=1)
    unlike = np.maximum(norms[:, None] + norms[pool] - 2 * features @ features[pool].T, 0)
    unlike /= max(float(np.percentile(unlike[:: count + 1], TUNING.context_percentile)), 1e-9)
    directions = np.column_stack([normals.real.ravel(), normals.imag.ravel()]).astype(np.float32)
    prior = (TUNING.normal_weight * (directions @ directions[pool].T - 1) - unlike).reshape(count, each, -1)
    # Similar poses would align by their wings too, so dissimilar ones, which share only the trunk, count more.
    prior += (TUNING.contrast * np.log(distances / max(distances.max(), 1e-9) + 1e-3))[:, None, pool // each]
    factors, shifts = np.ones(count, complex), np.zeros(count, complex)
    for reach in np.geomspace(*TUNING.search_radii, TUNING.rounds):
        placed = points * factors[:, None] + shifts[:, None]
        others = placed.ravel()[pool]
        sums = np.column_stack([others.real, others.imag, np.ones(len(pool))]).astype(np.float32)
        theirs = (np.vstack([sums.T, np.abs(others) ** 2]) / reach**2).astype(np.float32)
        for animal, own in enumerate(placed):
            ours = np.column_stack([own.real, own.imag, -0.5 * np.abs(own) ** 2, np.full(each, -0.5)])
            x, y, crowd = (np.exp(np.maximum(ours.astype(np.float32) @ theirs + prior[animal], -40)) @ sums).T
            factors[animal], shifts[animal] = _similarity(points[animal], (x + 1j * y) / crowd, crowd, tilt)
        drift = np.exp(np.log(factors[inliers]).mean())
        factors, shifts = factors / drift, (shifts - shifts[inliers].mean()) / drift
    return factors, shifts


def _similarity(source: Array, target: Array, weights: Array, tilt: bool) -> tuple[complex, complex]:
    """The weighted least-squares factor and shift, drawn slightly to no change for when few points have a say."""
    weights = weights / weights.sum(dtype=float)
    from_centre, to_centre = weights @ source, weights @ target
    source, target = source - from_centre, target - to_centre
    factor = (weights @ (target * source.conj()) + TUNING.ridge) / (weights @ np.abs(source) ** 2 + TUNING.ridge)
    factor = factor if tilt else factor.real
    return factor, to_centre - factor * from_centre


def own_wave(values: Array, closed: bool) -> Array:
    """The part of corrections (L,) along a path that undoes the gait: one wave a cycle, if it explains most."""
    phases = np.linspace(0, 1 if closed else 0.5, len(values), endpoint=not closed)
    smooth = fourier.evaluate(fourier.fit(values, phases, 1), phases)
    return (
        smooth - smooth.mean()
        if len(values) >= TUNING.least_for_wave and np.var(smooth) > TUNING.wave_share * np.var(values)
        else 0 * values
    )


def beak_to_tail(points: Array, inliers: Array) -> tuple[Array, Array] | None:
    """The factors (N,) and shifts (N,) that give birds one length, and one point half way from beak to tail.

    Wings can be most of a bird's outline, and would be laid over each other whether they are up or down.
    None if the lengths differ more than a wingbeat explains, for then the ends are not beaks and tails.
    """

    def end(sign: int, penalty: Array | float = 0.0) -> tuple[Array, float]:
        """The rightmost or leftmost place of each bird, and how far the points there scatter."""
        scores = sign * points.real / TUNING.end_depth - penalty
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        place = np.sum(weights * points, axis=1)
        return place, float(np.sum(weights * np.abs(points - place[:, None]), axis=1)[inliers].mean())

    sign = 1 if end(1)[1] < end(-1)[1] else -1
    beaks, roughly = end(sign)[0], end(-sign)[0]
    # The tail lies behind the beak along the median line; a swept wing does not.
    line = np.exp(1j * np.median(np.angle(sign * (beaks - roughly))[inliers]))
    tails = end(-sign, (((points - beaks[:, None]) / line).imag / TUNING.tail_sigma) ** 2)[0]
    spans = sign * (beaks - tails)
    factors = np.exp(np.log(spans[inliers]).mean()) / spans
    if np.log(np.abs(factors[inliers])).std() > TUNING.length_sigma:
        return None
    factors *= np.clip(np.abs(factors), *TUNING.zoom_limits) / np.abs(factors)
    return factors, -factors * (beaks + tails) / 2
