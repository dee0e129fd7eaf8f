"""The cost of a motion path, and the search for the cheapest (Romain 2018, section 2.2).

A path is held as a walk with fixed ends: from one extreme pose to the other, or, when closed, back to the first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array


@dataclass(frozen=True)
class SearchTuning:
    uniformity: float = 2.5  # the paper's first lambda: the weight of the steps' variance
    distinction: float = 0.5  # its second: the reward for poses that differ
    exact_up_to: int = 13  # snapshots; the exact search doubles in time with each one more
    kicks: int = 30  # descents of the local search
    restart_every: int = 10  # kicks, after which it starts afresh rather than from the best path
    most_added: int = 8  # snapshots that a kick puts back, exclusive
    longest_moved: int = 3  # snapshots that one move of the local search relocates


TUNING = SearchTuning()


def path_cost(distances: Array, order: Sequence[int] | Array, closed: bool) -> float:
    """Eq. 5, with `distances` (N, N) as shares of the largest."""
    scaled, path = _scaled(distances), np.asarray(order)
    steps = scaled[path, np.roll(path, -1)][: None if closed else -1]
    pairs = scaled[np.ix_(path, path)].sum()
    return float(_cost(np.sum(steps + 1j * steps**2), pairs, len(path), closed))


def best_path(distances: Array, extremes: tuple[int, int], closed: bool, seed: int = 0) -> tuple[int, ...]:
    """The cheapest path through both `extremes`: for certain up to `TUNING.exact_up_to` snapshots."""
    if len(distances) <= TUNING.exact_up_to:
        return exact_path(distances, extremes, closed)
    return local_path(distances, extremes, closed, seed)


def _scaled(distances: Array) -> Array:
    return distances / max(float(distances.max()), 1e-12)


def _cost(sums: Array, pairs: Array | float, length: Array | int, closed: bool) -> Array:
    """`sums` is the sum of the steps plus i times that of their squares; `pairs` sums all distances in the path."""
    mean = sums / (length - (not closed))
    distinction = pairs / (length * (length - 1))
    return mean.real + TUNING.uniformity * (mean.imag - mean.real**2) + TUNING.distinction * (1 - distinction)


def exact_path(distances: Array, extremes: tuple[int, int], closed: bool) -> tuple[int, ...]:
    """The cheapest path of all.

    The variance of the steps is the least mean of (step - t)^2 over t. For a fixed t the cost is therefore a sum over
    steps, which Held and Karp's recursion minimises, and t is found by branch and bound: without its t^2 term a
    path's cost is a line in t, so the best of all paths is concave and lies above its chords.
    """
    scaled = _scaled(distances)
    solve = _held_karp(scaled, extremes, closed)
    found = {}

    def line(t: float) -> tuple[float, float, float]:
        path, value = solve(scaled + TUNING.uniformity * (scaled**2 - 2 * t * scaled))
        found[path] = path_cost(scaled, path, closed)
        return t, value, -2 * TUNING.uniformity * scaled[path, np.roll(path, -1)][: None if closed else -1].mean()

    intervals = [(line(0.0), line(1.0))]
    while intervals:
        low, high = intervals.pop()
        (t0, value0, slope0), (t1, value1, slope1) = low, high
        if slope0 - slope1 < 1e-12 or t1 - t0 < 1e-12:
            continue
        chord = (value1 - value0) / (t1 - t0)
        lowest = np.clip(-chord / (2 * TUNING.uniformity), t0, t1)
        if value0 + chord * (lowest - t0) + TUNING.uniformity * lowest**2 > min(found.values()) - 1e-12:
            continue
        middle = line((value1 - value0 + slope0 * t0 - slope1 * t1) / (slope0 - slope1))
        if middle[1] < value0 + slope0 * (middle[0] - t0) - 1e-12:
            intervals += [(low, middle), (middle, high)]
    return min(found, key=found.__getitem__)


def _held_karp(
    scaled: Array, extremes: tuple[int, int], closed: bool
) -> Callable[[Array], tuple[tuple[int, ...], float]]:
    """A function from step weights (N, N) to the path with the least mean weight plus distinction term, and that."""
    start, end = extremes[0], extremes[not closed]
    free = np.setdiff1d(np.arange(len(scaled)), (start, end))
    bits = 1 << np.arange(len(free))
    inside = (np.arange(1 << len(free))[:, None] & bits) > 0
    members = np.zeros((len(inside), len(scaled)))
    members[:, free], members[:, [start, end]] = inside, 1
    lengths = members.sum(axis=1)
    allowed = (members[:, extremes[1]] > 0) & (lengths >= 2 + closed)
    lengths = np.maximum(lengths, 2)
    sameness = TUNING.distinction * (1 - np.sum(members @ scaled * members, axis=1) / (lengths * (lengths - 1)))
    layers = [np.nonzero(inside & (inside.sum(axis=1) == size)[:, None]) for size in range(2, len(free) + 1)]

    def solve(weights: Array) -> tuple[tuple[int, ...], float]:
        among = weights[np.ix_(free, free)]
        best = np.full(inside.shape, np.inf)  # by the free snapshots visited, and the last of them
        best[bits, np.arange(len(free))] = weights[start, free]
        for subsets, last in layers:
            best[subsets, last] = (best[subsets ^ bits[last]] + among[last]).min(axis=1)
        totals = (best + weights[free, end]).min(axis=1, initial=np.inf)
        totals[0] = weights[start, end]
        values = np.where(allowed, totals / (lengths - (not closed)) + sameness, np.inf)
        subset, backwards = int(values.argmin()), [end]
        while subset:
            before = int(np.argmin(best[subset] + weights[free, backwards[-1]]))
            backwards.append(int(free[before]))
            subset ^= 1 << before
        return (start, *backwards[::-1][: -1 if closed else None]), float(values.min())

    return solve


def local_path(distances: Array, extremes: tuple[int, int], closed: bool, seed: int = 0) -> tuple[int, ...]:
    """A cheap path by iterated local search: descend, shake the best so far, descend again."""
    scaled, random = _scaled(distances), np.random.default_rng(seed)
    best, lowest = np.array([]), np.inf
    for kick in range(TUNING.kicks):
        if kick % TUNING.restart_every == 0:
            start, missing = np.array([*extremes, extremes[0]][: 2 + closed]), len(scaled)
        else:
            start, missing = _shaken(best, extremes[1], random), int(random.integers(0, TUNING.most_added))
        outside = random.permutation(np.setdiff1d(np.arange(len(scaled)), start))
        walk = _inserted(scaled, start, outside[: max(missing, 4 - len(start))])
        walk, cost = _descend(scaled, walk, extremes[1], closed)
        if cost < lowest:
            best, lowest = walk, cost
    return tuple(best[: -1 if closed else None].tolist())


def _inserted(scaled: Array, walk: Array, snapshots: Array) -> Array:
    for snapshot in snapshots:
        detours = scaled[snapshot, walk[:-1]] + scaled[snapshot, walk[1:]] - scaled[walk[:-1], walk[1:]]
        walk = np.insert(walk, detours.argmin() + 1, snapshot)
    return walk


def _shaken(walk: Array, kept: int, random: np.random.Generator) -> Array:
    """`walk` with two neighbouring stretches swapped, or with one left out."""
    a, b, c = np.sort(random.integers(1, len(walk), 3))
    if random.random() < 0.5:
        return np.concatenate([walk[:a], walk[b:c], walk[a:b], walk[c:]])
    return np.concatenate([walk[:a], walk[a:b][walk[a:b] == kept], walk[b:]])


def _descend(scaled: Array, walk: Array, kept: int, closed: bool) -> tuple[Array, float]:
    weights = scaled + 1j * scaled**2
    cost = path_cost(scaled, walk[: -1 if closed else None], closed)
    while True:
        for costs, apply in _moves(weights, walk, kept, closed):
            if costs.size and costs.min() < cost - 1e-12:
                cost, walk = float(costs.min()), apply(*np.unravel_index(costs.argmin(), costs.shape))
                break
        else:
            return walk, cost


def _moves(weights: Array, walk: Array, kept: int, closed: bool) -> Iterator[tuple[Array, Callable[..., Array]]]:
    """For each kind of move, the cost after every such move and a function from its indices to the new walk."""
    among = weights[walk][:, walk]
    steps, length, places = np.diagonal(among, 1), len(walk) - closed, np.arange(len(walk) - 1)
    to_path = weights.real[:, walk[:length]].sum(axis=1)
    total, pairs = steps.sum(), to_path[walk[:length]].sum()

    turned = _cost(total + among[:-1, :-1] + among[1:, 1:] - steps[:, None] - steps, pairs, length, closed)
    yield (
        np.where(places[:, None] + 1 < places, turned, np.inf),
        lambda i, j: np.concatenate([walk[: i + 1], walk[j:i:-1], walk[j + 1 :]]),
    )

    inner, outside = walk[1:-1], np.flatnonzero(np.bincount(walk, minlength=len(weights)) == 0)
    reach, opened = weights[outside][:, walk], total - steps[:-1] - steps[1:]
    barred = np.where(inner == kept, np.inf, 0.0)
    if length > 2 + closed:
        removed = _cost(opened + np.diagonal(among, 2), pairs - 2 * to_path[inner], length - 1, closed)
        yield removed + barred, lambda i: np.delete(walk, i + 1)
    more = pairs + 2 * to_path[outside, None]
    yield (
        _cost(total - steps + reach[:, :-1] + reach[:, 1:], more, length + 1, closed),
        lambda new, i: np.insert(walk, i + 1, outside[new]),
    )
    exchanged = more - 2 * (to_path[inner] + reach[:, 1:-1].real)
    yield (
        _cost(opened + reach[:, :-2] + reach[:, 2:], exchanged, length, closed) + barred,
        lambda new, i: np.concatenate([walk[: i + 1], [outside[new]], walk[i + 2 :]]),
    )

    for count in range(1, TUNING.longest_moved + 1):
        first = np.arange(1, len(walk) - count)
        last = first + count - 1
        lifted = (total - steps[first - 1] - steps[last] + among[first - 1, last + 1])[:, None] - steps
        joins = np.stack([among[first, :-1] + among[last, 1:], among[last, :-1] + among[first, 1:]])
        elsewhere = (places < first[:, None] - 1) | (places > last[:, None])

        def relocate(backwards: int, i: int, j: int, count: int = count) -> Array:
            stretch = np.s_[i + 1 : i + 1 + count]
            return np.insert(np.delete(walk, stretch), j + 1 - count * (j > i), walk[stretch][:: 1 - 2 * backwards])

        yield np.where(elsewhere, _cost(lifted + joins, pairs, length, closed), np.inf), relocate
