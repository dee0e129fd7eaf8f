"""The user's changes to a herd's order. They need no picture and are instant."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import FootfallError
from .model import Herd, Ordering
from .search import path_cost

_SHORTEST = 2  # snapshots in a cycle


def check_numbers(herd: Herd, indices: Sequence[int]) -> None:
    for index in indices:
        if not 0 <= index < len(herd.snapshots):
            raise FootfallError(f"{herd.path}: there is no animal {index + 1}. Choose from 1 to {len(herd.snapshots)}.")


def ordering_of(herd: Herd) -> Ordering:
    if herd.ordering is None:
        raise FootfallError(f"{herd.path}: the animals are not in order yet. Put them in order first.")
    return herd.ordering


def reorder(herd: Herd, order: Sequence[int]) -> Herd:
    """`herd` with those snapshots, in that order, as its cycle."""
    ordering = ordering_of(herd)
    check_numbers(herd, order)
    if len(set(order)) < max(len(order), _SHORTEST):
        raise FootfallError(f"{herd.path}: a cycle needs {_SHORTEST} or more animals, each once. Give another order.")
    cost = ordering_cost(ordering, order)
    return replace(herd, ordering=replace(ordering, order=tuple(order), cost=cost))


def ordering_cost(ordering: Ordering, order: Sequence[int]) -> float:
    """The cost of `order`, on the scale of the snapshots that are no outliers or are in it."""
    usable = np.union1d(np.setdiff1d(np.arange(len(ordering.distances)), ordering.outliers), order)
    return path_cost(ordering.distances[np.ix_(usable, usable)], np.searchsorted(usable, order), ordering.closed)


def reverse(herd: Herd) -> Herd:
    return reorder(herd, ordering_of(herd).order[::-1])


def move(herd: Herd, index: int, steps: int) -> Herd:
    """`herd` with a snapshot `steps` places later in the cycle; past an end it comes back at the other."""
    order = list(ordering_of(herd).order)
    if index not in order:
        raise FootfallError(f"{herd.path}: animal {index + 1} is not in the cycle. Use it in the cycle first.")
    place = order.index(index)
    order.insert((place + steps) % len(order), order.pop(place))
    return reorder(herd, order)


def toggle(herd: Herd, index: int) -> Herd:
    """`herd` with a snapshot left out of the cycle, or put in where it costs least."""
    ordering = ordering_of(herd)
    check_numbers(herd, [index])
    order = ordering.order
    if index in order:
        return reorder(herd, [other for other in order if other != index])
    choices = [(*order[:place], index, *order[place:]) for place in range(len(order), -1, -1)]
    return reorder(herd, min(choices, key=lambda choice: ordering_cost(ordering, choice)))


def remove_snapshots(herd: Herd, indices: Sequence[int]) -> Herd:
    """`herd` without those snapshots, and so without its order. The later ones get lower numbers."""
    check_numbers(herd, indices)
    kept = tuple(snapshot for index, snapshot in enumerate(herd.snapshots) if index not in indices)
    return replace(herd, snapshots=kept, ordering=None)
