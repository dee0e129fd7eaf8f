"""From snapshots to a cycle (Romain 2018, section 2)."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.sparse import csgraph

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.progress import Progress, silent
from . import alignment, heading, search, shapes
from .blobs import Blob, parted
from .model import FEWEST, Closure, Facing, Herd, Ordering


@dataclass(frozen=True)
class OrderingTuning:
    """An opening is how far the way back of a closed path lies from its way out, in steps between neighbours."""

    outlier_sigmas: float = 2.0  # the paper's c
    least_outlier: float = 1.45  # times the mean link between neighbouring poses
    least_flatness: float = 0.5  # an outlier's nearest distance over its median one; a rare pose has a lower ratio
    least_kept: float = 0.75  # of the snapshots; with more outliers there is no herd to differ from
    least_change: float = 0.04  # shape distance; one pose at two sizes differs by less
    wing_opening: float = 1.5  # for a wingbeat to be closed; its two strokes are much alike
    leg_opening: float = 0.7  # the same for legs, which do not retrace their way
    least_for_open: int = 8  # snapshots; fewer cannot show that a gait on legs is open
    fold_middle: float = 0.17  # cycles from the middle of each way; near the folds both ways meet anyhow
    touching_share: float = 0.2  # of a cut-out: a part this large beyond a waist may be another animal
    touching_waist: float = 0.7  # of its thickest place; generous, since it only chooses the advice


TUNING = OrderingTuning()


@dataclass(frozen=True)
class OrderOptions:
    """`facing` is the way that most animals go in the picture; `seed` fixes the search among many animals."""

    closure: Closure = "auto"
    facing: Facing = "auto"
    seed: int = 0


@dataclass(frozen=True)
class _Aligned:
    """Complex `outlines` (N, P), their shape `contexts`, the `tilts` (N,) applied and complex `placements` (N, 3)."""

    outlines: Array
    contexts: Array
    tilts: Array
    placements: Array
    wings: bool


def order_herd(herd: Herd, options: OrderOptions = OrderOptions(), progress: Progress = silent) -> Herd:  # noqa: B008
    """`herd` with its `ordering`."""
    if len(herd.snapshots) < FEWEST:
        raise FootfallError(too_few(herd))
    progress(0.0, "Comparing the animals")
    aligned = _align(herd, {"up": 1j, "down": -1j}.get(options.facing, 1))
    progress(0.7, "Putting them in order")
    distances = _distances(aligned.contexts)
    outliers = find_outliers(distances)
    usable = np.setdiff1d(np.arange(len(distances)), outliers)
    among = distances[np.ix_(usable, usable)]
    if among.max() < TUNING.least_change:
        raise FootfallError(f"{herd.path}: all the animals have the same pose. Choose a picture of animals that move.")
    wings = aligned.wings
    path, closed, extremes = find_path(among, options.closure, wings, options.seed)
    order = usable[list(path)]
    right = (
        heading.faces_right(aligned.contexts[order], wings) if options.facing == "auto" else options.facing != "left"
    )
    if herd.method == "grid":
        backwards = np.sign(np.diff(order)).sum() < 0
    else:
        backwards = closed and not wings and (heading.feet_drift(aligned.outlines[order]) > 0) == right
    order = order[::-1] if backwards else order
    if not wings:  # a galloping body really does stretch and rock
        zooms = np.log(np.abs(aligned.placements[order, 0]))
        undone = alignment.own_wave(zooms, closed) + 1j * alignment.own_wave(aligned.tilts[order], closed)
        aligned.placements[order] *= np.exp(-undone)[:, None]
    ordering = Ordering(
        order=tuple(np.roll(order, -order.argmin() * closed).tolist()),
        closed=closed,
        cost=search.path_cost(among, path, closed),
        distances=distances,
        placements=np.stack([aligned.placements.real, aligned.placements.imag], axis=1),
        outliers=outliers,
        extremes=(int(usable[extremes[0]]), int(usable[extremes[1]])),
        faces_right=right,
        wings=wings,
    )
    return replace(herd, ordering=ordering)


def too_few(herd: Herd) -> str:
    """Why a herd of fewer than `FEWEST` makes no cycle."""
    found = f"{len(herd.snapshots)} found, and a cycle needs at least {FEWEST}"
    patches = (Blob(0, 0, snapshot.pixels[..., 3] / 255) for snapshot in herd.snapshots)
    if any(len(parted(blob, TUNING.touching_share * blob.area, TUNING.touching_waist)) > 1 for blob in patches):
        return (
            f"{herd.path}: the animals overlap and cannot be separated, which leaves too few: {found}. "
            "Split or add them by hand, or choose a picture in which they stand apart."
        )
    return (
        f"{herd.path}: too few animals: {found}. If there are more that cannot be separated from each other or "
        "from the background, add or split them by hand; else choose another picture."
    )


def find_outliers(distances: Array) -> tuple[int, ...]:
    """Snapshots whose nearest neighbour is over two deviations further away than is typical.

    The paper takes as typical the distances between all poses, which most other species stay within. So the links
    between neighbouring poses, the minimum spanning tree of the rest, are a second measure.
    """
    left, outliers = np.arange(len(distances)), []
    while len(left) > max(FEWEST, TUNING.least_kept * len(distances)):
        among = distances[np.ix_(left, left)]
        nearest = np.partition(among, 1, axis=1)[:, 1]
        # A rare pose is far from its neighbour too, but much further still from most others.
        nearest = nearest * (nearest > TUNING.least_flatness * np.median(among, axis=1))
        rest = np.delete(np.delete(among, nearest.argmax(), axis=0), nearest.argmax(), axis=1)
        pairs, links = among[np.triu_indices(len(left), 1)], csgraph.minimum_spanning_tree(rest + 1e-6).data
        by_links = max(links.mean() + TUNING.outlier_sigmas * links.std(), TUNING.least_outlier * links.mean())
        if nearest.max() <= min(pairs.mean() + TUNING.outlier_sigmas * pairs.std(), by_links):
            break
        outliers.append(int(left[nearest.argmax()]))
        left = np.delete(left, nearest.argmax())
    return tuple(sorted(outliers))


def find_extremes(distances: Array, closed: bool) -> tuple[int, int]:
    """The two poses furthest apart; for a half cycle, measured through the poses between them.

    Shape distance levels off: raised wings are no further from lowered wings than from level ones.
    """
    apart = distances if closed else csgraph.shortest_path(distances**2 + 1e-6, directed=False)
    first, second = np.unravel_index(apart.argmax(), apart.shape)
    return int(first), int(second)


def find_path(
    distances: Array, closure: Closure = "auto", wings: bool = True, seed: int = 0
) -> tuple[tuple[int, ...], bool, tuple[int, int]]:
    """The cheapest path through snapshots with these `distances` (N, N), whether it is closed, and its extremes."""
    if closure != "open":
        extremes = find_extremes(distances, True)
        path = search.best_path(distances, extremes, True, seed)
        if closure == "closed" or _opening(distances, np.array(path)) > _least_opening(len(path), wings):
            return path, True, extremes
    extremes = find_extremes(distances, False)
    return search.best_path(distances, extremes, False, seed), False, extremes


def _least_opening(length: int, wings: bool) -> float:
    """Legs do not retrace their way, so a gait is open only if many snapshots clearly say so."""
    return TUNING.wing_opening if wings else TUNING.leg_opening * (length >= TUNING.least_for_open)


def _opening(distances: Array, path: Array) -> float:
    """How far, in steps, the way back of a closed path lies from its way out, where it folds best.

    A half cycle that is forced to close comes back through the poses that it went out by.
    """
    count, among = len(path), distances[np.ix_(path, path)]
    steps = np.diagonal(np.roll(among, -1, axis=1))
    places = np.concatenate([[0], np.cumsum(steps)[:-1]]) / max(steps.sum(), 1e-9)
    gaps = []
    for fold in np.linspace(0, 0.5, 2 * count, endpoint=False):
        turned = (places - fold) % 1
        out, middle = turned < 0.5, np.abs(turned % 0.5 - 0.25) < TUNING.fold_middle
        if out.any() and not out.all() and middle.any():
            across = np.where(out[:, None] != out, among, np.inf).min(axis=1)
            gaps.append(across[middle].sum() / max((steps + np.roll(steps, 1))[middle].sum() / 2, 1e-9))
    return float(min(gaps, default=0.0))


def _align(herd: Herd, turn: complex) -> _Aligned:
    points, normals, centres, sizes = [], [], [], []
    for snapshot in herd.snapshots:
        alpha = snapshot.pixels[..., 3].astype(np.float32) / 255
        moments = cv2.moments(alpha)
        centres.append(complex(moments["m10"], moments["m01"]) / moments["m00"] + 0.5 + 0.5j)
        sizes.append(np.sqrt(moments["m00"]))
        outline, outward = (part @ (1, 1j) for part in shapes.contour(alpha))
        points.append(turn * (outline - centres[-1]) / sizes[-1])
        normals.append(turn * outward)
    contexts = _contexts(np.array(points))
    # A tilt can pass for the other facing, so each pair is also compared with both laid level.
    level = _contexts(np.array([line * np.exp(-0.5j * np.angle(np.sum(line**2))) for line in points]))
    straight = np.minimum(_distances(contexts), _distances(level))
    crossed = np.minimum(*(shapes.distances(part, shapes.mirrored(part), symmetric=True) for part in (contexts, level)))
    end_on = herd.viewpoint in ("front", "behind")
    flips = np.zeros(len(points), bool) if end_on else alignment.facing_flips(straight, crossed)
    outlines, outwards = (np.where(flips[:, None], -np.conj(part), part) for part in (points, normals))
    contexts[flips] = shapes.mirrored(contexts[flips])
    distances = np.where(flips[:, None] == flips, straight, crossed)
    inliers = ~np.isin(np.arange(len(flips)), find_outliers(distances))
    factors, shifts = alignment.register(outlines, outwards, contexts, distances, inliers, tilt=herd.method != "grid")
    wings = heading.has_wings((outlines * factors[:, None] + shifts[:, None])[inliers])
    if wings and not end_on:
        factors, shifts = alignment.beak_to_tail(outlines, inliers) or (factors, shifts)
    # Where one pixel to the right, one down and the corner of each snapshot end up.
    steps = turn * np.column_stack([np.ones(len(flips)), np.full(len(flips), 1j), np.negative(centres)])
    steps = np.where(flips[:, None], -steps.conj(), steps) * (factors / sizes)[:, None] + np.outer(shifts, (0, 0, 1))
    outlines = outlines * factors[:, None] + shifts[:, None]
    return _Aligned(outlines, _contexts(outlines), np.angle(factors), steps, wings)


def _distances(contexts: Array) -> Array:
    return shapes.distances(contexts, contexts, symmetric=True) * ~np.eye(len(contexts), dtype=bool)


def _contexts(outlines: Array) -> Array:
    return np.stack([shapes.shape_context(np.column_stack([line.real, line.imag])) for line in outlines])
