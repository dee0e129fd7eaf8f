"""Where in a shot the silhouette repeats, and after how many pictures."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.arrays import Array


@dataclass(frozen=True)
class RecurrenceTuning:
    """Costs are in mismatch: 0 for alike pictures and 1 for unrelated ones."""

    lags_per_octave: int = 32  # which resolves a period to 2 %
    no_gait: float = 0.72  # a mismatch above this is better explained by no repetition at all
    octave_cost: float = 0.07  # every multiple of the period fits too; prefer the shortest
    same_pace_bonus: float = 0.08  # a period that is clear elsewhere in the shot needs less proof
    bend_cost: float = 25.0  # of a change of period, for each squared octave, since a pace changes gradually
    switch_cost: float = 0.25  # of a gait's start or end, for each picture of a period
    noise_share: float = 0.04  # of the typical distance, added to both sides of the ratio so that stillness is no match
    longest_share: float = 0.7  # of the shot: a longer period leaves too little to compare
    reach: float = 0.35  # periods by which a gait outlasts its matches, which lie midway between two pictures
    shortest_lag: float = 3.5  # pictures; a faster cycle cannot be told from flicker
    longest_lag: float = 400.0  # pictures, which covers slow motion and bounds the time
    least_blur: float = 1.5  # pictures over which a distance is averaged, so that one bad mask is no mismatch
    most_mismatch: float = 1.2  # worse than unrelated says nothing more
    same_pace: float = 0.2  # octaves about the shot's clearest period, within which `same_pace_bonus` applies
    least_switch: int = 10  # pictures that `switch_cost` is counted for, so that a short period does not flicker
    jump_cost: float = 1.5  # switches that any change of period costs at most: less than to stop and start again


TUNING = RecurrenceTuning()


@dataclass(frozen=True)
class Recurrence:
    """Pictures `start` to before `stop`. Those `lags` apart differ by `mismatch`: 0 alike, 1 unrelated."""

    start: int
    stop: int
    lags: Array
    mismatch: Array


def find_stretches(scores: Array, least_motion: float) -> list[Recurrence]:
    """Follow the period through `scores` (K, C). Squared distances below `least_motion` count as standing still."""
    longest = min(TUNING.longest_lag, TUNING.longest_share * len(scores))
    if longest <= TUNING.shortest_lag:
        return []
    lags = TUNING.shortest_lag * 2 ** np.arange(0, np.log2(longest / TUNING.shortest_lag), 1 / TUNING.lags_per_octave)
    octaves = [lags[first : first + TUNING.lags_per_octave] for first in range(0, len(lags), TUNING.lags_per_octave)]
    mismatch = np.hstack([_mismatch(scores, octave, least_motion) for octave in octaves])
    mismatch = _with_multiples(mismatch)
    path = _cheapest_path(mismatch, lags)
    # A match is placed midway between its two pictures, so a gait reaches further than its path.
    if (path >= 0).any():
        distances, (nearest,) = ndimage.distance_transform_edt(path < 0, return_indices=True)
        mismatch, path = mismatch[nearest], np.where(distances <= TUNING.reach * lags[path[nearest]], path[nearest], -1)
    jumps = np.flatnonzero((np.abs(np.diff(path)) > TUNING.lags_per_octave / 4) | (np.diff(path < 0) != 0)) + 1
    stretches = []
    for start, stop in zip([0, *jumps], [*jumps, len(path)], strict=True):
        chosen = path[start:stop]
        if chosen[0] >= 0:
            stretches.append(Recurrence(start, stop, lags[chosen], mismatch[np.arange(start, stop), chosen]))
    return stretches


def _mismatch(scores: Array, lags: Array, least_motion: float) -> Array:
    """(K, lags): the distance across each lag over the mean distance across all shorter ones, as in YIN."""
    count = len(scores)
    moving = scores - ndimage.gaussian_filter1d(scores, lags[-1], axis=0, mode="reflect")
    reach = min(int(lags[-1]) + 2, count)
    distances = np.zeros((count, reach))
    for lag in range(1, reach):
        squared = np.sum((moving[lag:] - moving[:-lag]) ** 2, axis=1)
        distances[:, lag] = np.interp(np.arange(count), np.arange(count - lag) + lag / 2, squared, np.nan, np.nan)
    known = np.isfinite(distances)
    totals, shares = (
        ndimage.gaussian_filter1d(table, max(TUNING.least_blur, lags[0] / 3), axis=0, mode="constant")
        for table in (np.where(known, distances, 0), known.astype(float))
    )
    for lag in range(reach):  # the ends, which no pair is centred on, take after the nearest pair
        inner = np.flatnonzero(known[:, lag])
        distances[:, lag] = np.interp(np.arange(count), inner, totals[inner, lag] / shares[inner, lag])
    typical = np.cumsum(distances, axis=1) / np.maximum(np.arange(reach), 1)
    whole = np.minimum(lags.astype(int), reach - 2)
    part = lags - whole
    # The distance to a point between two pictures; without it a period of 5.5 would lose to one of 11.
    shortcut = part * (1 - part) * distances[:, 1:2]
    between = (1 - part) * distances[:, whole] + part * distances[:, whole + 1] - shortcut
    floor = least_motion + TUNING.noise_share * np.percentile(typical[:, -1], 90)
    ratio = (np.maximum(between, 0) + floor) / (np.maximum(typical[:, whole] - shortcut, 0) + floor)
    return np.minimum(ratio, TUNING.most_mismatch)


def _with_multiples(mismatch: Array) -> Array:
    """A rough match counts for more if twice and three times the lag match too, as they do for a true period."""
    total, best = mismatch, mismatch.copy()
    for multiple in (2, 3):
        longer = mismatch[:, round(TUNING.lags_per_octave * np.log2(multiple)) :]
        total = total[:, : longer.shape[1]] + longer
        best[:, : longer.shape[1]] = np.minimum(best[:, : longer.shape[1]], total / multiple)
    return best


def _cheapest_path(mismatch: Array, lags: Array) -> Array:
    """An index into `lags` for each picture, or -1 for no gait."""
    octaves = np.log2(lags)
    best_lag = lags[np.argmin(np.percentile(mismatch, 25, axis=0) + TUNING.octave_cost * octaves)]
    apart = np.log2(lags / best_lag)
    prior = TUNING.octave_cost * apart - TUNING.same_pace_bonus * np.exp(-0.5 * (apart / TUNING.same_pace) ** 2)
    costs = np.column_stack([mismatch + prior, np.full(len(mismatch), TUNING.no_gait)])
    switch = TUNING.switch_cost * max(best_lag, TUNING.least_switch)
    moves = np.full((len(lags) + 1, len(lags) + 1), switch)
    moves[:-1, :-1] = np.minimum(
        TUNING.bend_cost * np.subtract.outer(octaves, octaves) ** 2 * best_lag / 4, TUNING.jump_cost * switch
    )
    moves[-1, -1] = 0
    total, came_from = costs[0], np.zeros(costs.shape, np.int16)
    for picture in range(1, len(costs)):
        options = total + moves
        came_from[picture] = options.argmin(axis=1)
        total = costs[picture] + options.min(axis=1)
    path = [int(total.argmin())]
    for choices in came_from[:0:-1]:
        path.append(int(choices[path[-1]]))
    found = np.array(path[::-1])
    return np.where(found == len(lags), -1, found)
