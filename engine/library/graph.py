"""The lazy neighbourhood graph: neighbours of successive query frames, joined where they succeed each other too."""

import numpy as np

from ..core.arrays import Array

# (query frames, library frames) of one step. Mixed, they follow a motion at half to twice its pace.
_STEPS = ((1, 1), (1, 2), (2, 1))


class Graph:
    """Nodes are the library `rows` (T, K) that neighbour each query frame, at `costs` (T, K).

    `clips` (N,) is each library row's clip; no path leaves its clip.
    """

    def __init__(self, rows: Array, costs: Array, clips: Array) -> None:
        order = np.argsort(rows, axis=1)
        self.rows, self.costs = np.take_along_axis(rows, order, 1), np.take_along_axis(costs, order, 1)
        stride = len(clips) + 3 * int(clips[-1]) + 3
        keys = (self.rows + 3 * clips[self.rows] + stride * np.arange(len(rows))[:, None]).ravel()
        self._before = []  # for each step, every node's predecessor as a flat index; one past the end if it has none
        for frames, advance in _STEPS:
            wanted = keys - frames * stride - advance
            found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            self._before.append(np.where(keys[found] == wanted, found, len(keys)).reshape(rows.shape))

    def windows(self, length: int) -> Array:
        """(T, K): the mean cost of the best path over the last `length` frames into each node; inf without one.

        On the first frames the paths are as long as they can be.
        """
        totals, means = [np.append(self.costs, np.inf)], np.full(self.costs.shape, np.inf)
        means[0] = self.costs[0]
        length = min(length, len(self.costs))
        for reached in range(1, length):
            best = np.full(self.costs.shape, np.inf)
            for (frames, _), before in zip(_STEPS, self._before, strict=True):
                if frames <= reached:
                    best = np.minimum(best, totals[-frames][before] + frames * self.costs)
            totals = [totals[-1], np.append(best, np.inf)]
            means[reached:] = best[reached:] / (reached + 1)
        return means

    def whole_paths(self) -> tuple[Array, Array, Array]:
        """The first rows, last rows and mean costs of the paths that span the query, best first."""
        count, width = self.costs.shape
        totals, origins = np.full(count * width + 1, np.inf), np.zeros(count * width + 1, int)
        totals[:width], origins[:width] = self.costs[0], self.rows[0]
        lengths, nodes = np.array([[frames] for frames, _ in _STEPS]), np.arange(width)
        for frame in range(1, count):
            before = np.array([step[frame] for step in self._before])
            options = totals[before] + lengths * self.costs[frame]
            chosen = options.argmin(axis=0)
            totals[frame * width + nodes] = options[chosen, nodes]
            origins[frame * width + nodes] = origins[before[chosen, nodes]]
        last = totals[-width - 1 : -1]
        order = np.argsort(last)[: np.isfinite(last).sum()]
        return origins[-width - 1 : -1][order], self.rows[-1][order], last[order] / count
