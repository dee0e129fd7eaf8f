"""Reading arrays from an HDF5 file with limits."""

from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.files import PathLike
from ...core.text import check_cells

SIGNATURE = b"\x89HDF"


def read(path: PathLike, group: Any, name: str) -> Array:
    """A dataset, whose stated size is checked first: compressed, a small file may unfold to any size."""
    dataset = group[name]
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"{name} lies in another file")
    check_cells(path, dataset.nbytes // 8)
    return np.asarray(dataset[()])


def texts(values: Array) -> list[str]:
    return [value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value) for value in values.tolist()]
