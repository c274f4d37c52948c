"""Work done on a second core while the first uses the results."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

_DEPTH = 4


def read_ahead(pieces: Iterator[T]) -> Iterator[T]:
    """The same pieces, and any error in its place. It pays where they are made without the GIL."""
    worker = ThreadPoolExecutor(1, "read-ahead")
    try:
        coming = deque(worker.submit(next, pieces, None) for _ in range(_DEPTH))
        while (piece := coming.popleft().result()) is not None:
            coming.append(worker.submit(next, pieces, None))
            yield piece
    finally:
        worker.shutdown(wait=False, cancel_futures=True)
