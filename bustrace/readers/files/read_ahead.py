"""Work done on a second core while the first uses the results."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

_DEPTH = 2
#: A short file, or a look at the beginning of a long one, is over before a thread would pay.
_FIRST = 8


def read_ahead(pieces: Iterator[T]) -> Iterator[T]:
    """The same pieces and errors, in order. The thread pays if making them frees the GIL."""
    yield from islice(pieces, _FIRST)
    if (piece := next(pieces, None)) is None:
        return
    from concurrent.futures import ThreadPoolExecutor

    worker = ThreadPoolExecutor(1, "read-ahead")
    try:
        coming = deque(worker.submit(next, pieces, None) for _ in range(_DEPTH))
        while piece is not None:
            yield piece
            piece = coming.popleft().result()
            coming.append(worker.submit(next, pieces, None))
    finally:
        worker.shutdown(wait=False, cancel_futures=True)
