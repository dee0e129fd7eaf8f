"""The array type of annotations, whose shapes and units docstrings give, and small tools that need only numpy."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]


def runs(flags: Array) -> list[tuple[int, int]]:
    """The (start, stop) of every stretch of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.asarray(flags, dtype=np.int8), [0]])))
    return [(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def values_at(values: Array, at: Array) -> Array:
    """Linear interpolation along the first axis at fractional frames, held at both ends."""
    at = np.clip(at, 0, len(values) - 1)
    before = np.floor(at).astype(int)
    amount = (at - before).reshape(at.shape + (1,) * (values.ndim - 1))
    return values[before] * (1 - amount) + values[np.minimum(before + 1, len(values) - 1)] * amount


def interpolated(at: Array, known: Array, rows: Array, period: float | None = None) -> Array:
    """`np.interp` for each column of `rows` (K, C), which lie at the rising places `known` (K,)."""
    return np.column_stack([np.interp(at, known, column, period=period) for column in rows.T])


def smoothstep(amount: Array) -> Array:
    amount = np.clip(amount, 0.0, 1.0)
    return amount * amount * (3 - 2 * amount)
