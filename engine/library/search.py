"""Stretches of the library that are like a query: numerically, or logically, where every hit is a query too."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.progress import Progress, silent
from .graph import Graph
from .poses import NEIGHBOURS, Index
from .recognition import ALIKE

_MOST_NEIGHBOURS = 16 * NEIGHBOURS


@dataclass(frozen=True)
class HitTuning:
    overlap: float = 0.35  # hits that share more of their length are the same hit
    widening: int = 4  # factor on the neighbours while there are too few hits, and when hits are followed
    most_queries: int = 150  # hits that a logical search follows, which bounds its time


TUNING = HitTuning()


@dataclass(frozen=True)
class Hit:
    """Frames `start` to before `stop` of the library's clip number `clip`, counted from 0.

    `distance` is 0 for the same motion and about 1 for an unrelated one; `steps` counts the hits that led to it.
    """

    clip: int
    start: int
    stop: int
    distance: float
    steps: int = 0


@dataclass(frozen=True)
class _Span:
    first: int
    last: int
    cost: float
    steps: int


def _spans(index: Index, query: Array, neighbours: int, taken: Array, steps: int, worst: float) -> list[_Span]:
    """The best path for each stretch of library rows that is not yet `taken` (N,), which it updates."""
    rows, distances = index.tree.nearest(query, neighbours)
    costs = distances / index.variances[index.poses.clip[rows]]
    found = []
    for first, last, cost in zip(*Graph(rows, costs, index.poses.clip).whole_paths(), strict=True):
        if cost <= worst and taken[first : last + 1].mean() <= TUNING.overlap:
            taken[first : last + 1] = True
            found.append(_Span(int(first), int(last), float(cost), steps))
    return found


def _hit(index: Index, span: _Span) -> Hit:
    start, last = np.rint(index.poses.frames(np.array([span.first, span.last]))).astype(int)
    return Hit(int(index.poses.clip[span.first]), int(start), int(last) + 1, float(np.sqrt(span.cost)), span.steps)


def numerical(index: Index, query: Array, neighbours: int | None = None, wanted: int = 10) -> list[Hit]:
    """Hits for the features `query` (T, D), best first. Unless `neighbours` is given, the neighbourhood widens until
    there are `wanted` hits.
    """
    count = neighbours or NEIGHBOURS
    while True:
        spans = _spans(index, query, count, np.zeros(index.tree.size, bool), 0, np.inf)
        if neighbours or len(spans) >= wanted or count >= min(_MOST_NEIGHBOURS, index.tree.size):
            return [_hit(index, span) for span in spans]
        count *= TUNING.widening


def logical(index: Index, query: Array, progress: Progress = silent) -> list[Hit]:
    """Hits, hits of those hits and so on, in the order found. Only close matches are followed."""
    taken = np.zeros(index.tree.size, bool)
    found = _spans(index, query, NEIGHBOURS, taken, 0, ALIKE)
    found = found or _spans(index, query, _MOST_NEIGHBOURS, taken, 0, ALIKE)
    waiting = deque(found)
    asked: set[int] = set()
    while waiting and len(asked) < TUNING.most_queries:
        span = waiting.pop()  # the farthest hit is the likeliest to lead somewhere new
        clip = int(index.poses.clip[span.first])
        if clip in asked:
            continue
        asked.add(clip)
        progress(len(asked) / min(TUNING.most_queries, len(index.variances)), "Following the hits")
        # Keeping the query's length stops the hits from shrinking or growing from step to step.
        stretch = index.features[span.first : min(span.first + len(query), index.poses.starts[clip + 1])]
        more = _spans(index, stretch, TUNING.widening * NEIGHBOURS, taken, span.steps + 1, ALIKE / 2)
        found += more
        waiting += more
    return [_hit(index, span) for span in sorted(found, key=lambda span: (span.steps, span.cost))]
