"""Work on further cores within one call. OpenCV, FFmpeg and large NumPy operations leave Python's lock while they run.

No thread outlives its call, as Blender requires.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import cv2

T = TypeVar("T")
U = TypeVar("U")

_MOST_CORES = 4  # the pieces of work are too small to share among more


def cores() -> int:
    """How many to use. OpenCV knows a container's quota, and the share that a batch gives to each clip."""
    return max(1, min(cv2.getNumThreads(), _MOST_CORES))


def on_all_cores(function: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """`function` of each item, in order."""
    items = list(items)
    count = min(cores(), len(items))
    if count < 2:
        return [function(item) for item in items]

    def share(number: int) -> list[U]:
        return [function(item) for item in items[number * len(items) // count : (number + 1) * len(items) // count]]

    with ThreadPoolExecutor(count - 1) as pool:
        others = pool.map(share, range(1, count))
        return share(0) + [result for results in others for result in results]


def ahead(items: Iterator[T], count: int = 3) -> Generator[T, None, None]:
    """`items`, of which another thread makes up to `count` before they are asked for. None of them may be None."""
    if cores() < 2:
        yield from items
        return
    pool = ThreadPoolExecutor(1)
    try:
        coming = deque(pool.submit(next, items, None) for _ in range(count))
        while (item := coming.popleft().result()) is not None:
            coming.append(pool.submit(next, items, None))
            yield item
    finally:
        pool.shutdown(cancel_futures=True)
        if isinstance(items, Generator):
            items.close()
