"""How badly the proxy in T states matches the evidence, with the Gauss-Newton terms of that cost.

The proxy's discs must lie inside the mask, and every point of the mask's outline must lie on the proxy's. Both
distances pass through a Cauchy loss, so that a rider, a shadow or a missing leg pulls little.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.threads import on_all_cores
from .evidence import OUTLINE_POINTS, Evidence
from .model import FIRST_LIMB
from .posing import Posed, jacobian, pose, project
from .proxy import Proxy

_SHARED_FROM, _TWO_BATCHES = 16, 48  # samples: fewer are not worth a thread, and more outgrow the processor's cache


@dataclass(frozen=True)
class CostTuning:
    """Lengths are in animal sizes and angles in radians. A point of the mask's outline has weight 1."""

    outside_weight: float = 6.0  # for each unit of the proxy's outline that lies outside the mask
    mark_loss_scale: float = 0.12  # wide, so that a mark draws a leg from afar
    assigned_weight: float = 12.0  # of an outline point that the user gave to a part
    assigned_loss_scale: float = 0.3  # wide, so that it draws that part from afar
    protruding_weight: float = 0.3  # of an outline point inside the proxy; the discs already pay for sticking out
    inner_depth: float = 0.02  # by which the proxy must cover the points inside the mask
    inner_weight: float = 3.0  # of those points, which keep two thin legs from passing for one
    limit_sigma: float = 0.03  # by which a joint may pass its limit
    widest_swing: float = 1.35  # of a whole leg from hanging down
    swing_sigma: float = 0.1  # by which it may pass that


TUNING = CostTuning()


@dataclass(frozen=True)
class Terms:
    """`cost` (T,), half its `gradient` (T, Z) and half its approximate `hessian` (T, Z, Z).

    `by_part` (T, parts) shares the silhouette's and the marks' cost among the parts, and `misfit` (T,) is the median
    distance between the two outlines.
    """

    cost: Array
    gradient: Array
    hessian: Array
    by_part: Array
    misfit: Array


def loss(distances: Array, loss_scale: Array | float) -> Array:
    return np.log1p((distances / loss_scale) ** 2)


def gaps(outline: Array, centres: Array, radii: Array) -> Array:
    """(T, C, P): the signed distance from each outline point (T, C, 2) to each disc."""
    # The squared distances as one product, since every pass over the (T, C, P) table is slow.
    rows = np.dstack([outline, (outline**2).sum(axis=-1), np.ones(outline.shape[:2])]).astype(np.float32)
    columns = np.dstack([-2 * centres, np.ones(centres.shape[:2]), (centres**2).sum(axis=-1)]).astype(np.float32)
    squares = rows @ columns.transpose(0, 2, 1)
    np.sqrt(np.abs(squares, out=squares), out=squares)
    squares -= radii[:, None].astype(np.float32)
    return squares


def measure(proxy: Proxy, states: Array, evidence: Evidence, loss_scale: float) -> Terms:
    """`loss_scale` is the distance beyond which a mismatch starts to count as an outlier."""
    if len(states) < _SHARED_FROM:
        return _measure(proxy, states, evidence, loss_scale)
    # The batches do not depend on the number of cores, so neither does the result.
    ends = np.linspace(0, len(states), 2 * -(-len(states) // _TWO_BATCHES) + 1).astype(int)
    batches = on_all_cores(
        lambda own: _measure(proxy, states[own], evidence.take(own), loss_scale), map(slice, ends[:-1], ends[1:])
    )
    return Terms(*(np.concatenate([vars(batch)[name] for batch in batches]) for name in vars(batches[0])))


def _measure(proxy: Proxy, states: Array, evidence: Evidence, loss_scale: float) -> Terms:
    posed = pose(proxy, states)
    seen, zoom = project(evidence.cameras, posed.points)
    inside, on_outline = _silhouette_rows(proxy, seen, posed.radii * zoom, evidence, loss_scale)
    rows = _joined([inside, on_outline, *_mark_rows(seen, evidence)])
    pulling = _pulling(rows)
    derivatives = _picture_jacobian(proxy, posed, evidence.cameras, seen, zoom, pulling)
    weighted = (derivatives * pulling.weights[..., None].astype(np.float32)).transpose(0, 2, 1)
    cost, gradient, hessian = priors(proxy, states, evidence.wanted, evidence.precision)
    hessian += weighted @ derivatives
    gradient += (weighted @ pulling.residuals[..., None].astype(np.float32))[..., 0]

    count = FIRST_LIMB + len(proxy.figure.tips)
    slots = np.arange(len(states))[:, None] * count + np.maximum(proxy.figure.parts[proxy.points.bones[rows.points]], 0)
    by_part = np.bincount(slots.ravel(), rows.costs.ravel(), len(states) * count).reshape(-1, count)
    misfit = np.median(np.abs(on_outline.residuals[:, :OUTLINE_POINTS]), axis=1)
    return Terms(cost + rows.costs.sum(axis=1), gradient, hessian, by_part, misfit)


def priors(proxy: Proxy, states: Array, wanted: Array, precision: Array) -> tuple[Array, Array, Array]:
    """The cost (T,) of the prior, the wanted states and the joint limits, with its gradient and Hessian."""
    excess = states - np.clip(states, proxy.low, proxy.high)
    pulls = (
        (states - proxy.prior_mean, proxy.sigma**-2.0),
        (states - wanted, precision),
        (excess, (excess != 0) / TUNING.limit_sigma**2),
    )
    # Each joint may be within its limits while the leg as a whole points at the sky.
    swung = states @ proxy.swings.T
    beyond = (swung - np.clip(swung, -TUNING.widest_swing, TUNING.widest_swing)) / TUNING.swing_sigma
    rows = (beyond != 0)[..., None] * proxy.swings / TUNING.swing_sigma
    hessian = rows.transpose(0, 2, 1) @ rows
    np.einsum("tii->ti", hessian)[:] += sum(weight for _, weight in pulls)
    cost = np.sum([(weight * error**2).sum(axis=1) for error, weight in pulls], axis=0) + (beyond**2).sum(axis=1)
    gradient = np.sum([weight * error for error, weight in pulls], axis=0) + beyond @ proxy.swings / TUNING.swing_sigma
    return cost, gradient, hessian


@dataclass(frozen=True)
class _Rows:
    """R residuals on each sample. All but `directions` (T, R, 2), along which they are measured in the picture,
    broadcast to (T, R): the proxy's `points`, and `swelling`, the residual's change with that point's radius."""

    points: Array
    residuals: Array
    directions: Array
    swelling: Array | float
    costs: Array
    weights: Array


def _joined(groups: list[_Rows]) -> _Rows:
    def join(name: str) -> Array:
        return np.concatenate([np.broadcast_to(getattr(rows, name), rows.residuals.shape) for rows in groups], axis=1)

    directions = np.concatenate([rows.directions for rows in groups], axis=1)
    return _Rows(join("points"), join("residuals"), directions, join("swelling"), join("costs"), join("weights"))


def _pulling(rows: _Rows) -> _Rows:
    """Joined `rows` without most of those that have no weight: the discs that lie inside the mask."""
    idle = rows.weights == 0
    order = np.argsort(idle, axis=1, kind="stable")[:, : (~idle).sum(axis=1).max(initial=1)]
    flat = order + np.arange(len(idle))[:, None] * idle.shape[1]
    return _Rows(*(values.reshape(-1, *values.shape[2:]).take(flat, axis=0) for values in vars(rows).values()))


def _silhouette_rows(proxy: Proxy, seen: Array, radii: Array, evidence: Evidence, loss_scale: float) -> list[_Rows]:
    centres, radii = seen[:, : proxy.discs], radii[:, : proxy.discs]
    distance, slope = evidence.distance(centres)
    outside, shares = np.maximum(distance + radii, 0.0), TUNING.outside_weight * proxy.shares
    outside_weights = shares * (outside > 0) / (loss_scale**2 + outside**2)

    all_gaps = gaps(evidence.outline, centres, radii)
    assigned = evidence.owners >= 0
    if assigned.any():
        all_gaps[assigned] += 1e3 * (evidence.owners[assigned][:, None] != proxy.disc_parts)
    nearest, samples = all_gaps.argmin(axis=-1), np.arange(len(seen))[:, None]
    toward = centres[samples, nearest] - evidence.outline
    length = np.maximum(np.linalg.norm(toward, axis=-1), 1e-9)
    gap = length - radii[samples, nearest]
    gap[:, OUTLINE_POINTS:] = np.maximum(gap[:, OUTLINE_POINTS:] + TUNING.inner_depth, 0)
    weight = evidence.outline_weights * np.where(
        assigned, TUNING.assigned_weight, np.where(gap > 0, 1.0, TUNING.protruding_weight)
    )
    weight[:, OUTLINE_POINTS:] *= TUNING.inner_weight * (gap[:, OUTLINE_POINTS:] > 0)
    scales = np.where(assigned, TUNING.assigned_loss_scale, loss_scale)
    return [
        _Rows(np.arange(proxy.discs), outside, slope, 1.0, shares * loss(outside, loss_scale), outside_weights),
        _Rows(
            nearest, gap, toward / length[..., None], -1.0, weight * loss(gap, scales), weight / (scales**2 + gap**2)
        ),
    ]


def _mark_rows(seen: Array, evidence: Evidence) -> list[_Rows]:
    errors = seen[np.arange(len(seen))[:, None], evidence.marked] - evidence.marks
    distance = np.linalg.norm(errors, axis=-1)
    costs = evidence.mark_weights * loss(distance, TUNING.mark_loss_scale) / 2
    weights = evidence.mark_weights / (TUNING.mark_loss_scale**2 + distance**2)
    return [
        _Rows(evidence.marked, errors[..., axis], np.broadcast_to(direction, errors.shape), 0.0, costs, weights)
        for axis, direction in enumerate(np.eye(2))
    ]


def _picture_jacobian(proxy: Proxy, posed: Posed, cameras: Array, seen: Array, zoom: Array, rows: _Rows) -> Array:
    """The derivatives (T, R, Z) of the residuals."""
    points, directions, swelling = rows.points, rows.directions, rows.swelling
    samples = np.arange(len(seen))[:, None]
    in_space, zoom = directions @ cameras[:, :2, :3], zoom[samples, points]
    if cameras[:, 2, :3].any():
        depth = posed.points[samples, points] @ cameras[:, 2, :3, None] + cameras[:, None, 2, 3:]
        shrinking = (directions * seen[samples, points]).sum(axis=-1) + swelling * zoom * posed.radii[samples, points]
        in_space = (in_space - shrinking[..., None] * cameras[:, None, 2, :3]) / np.maximum(depth, 1e-3)
    return jacobian(proxy, posed, points, in_space, swelling * zoom)
