"""Long lists that are kept in a temporary file, so that memory does not grow with them."""

import pickle
import weakref
from array import array
from collections.abc import Callable, Iterator
from heapq import merge
from itertools import chain
from tempfile import SpooledTemporaryFile
from threading import Lock
from typing import Generic, TypeVar

T = TypeVar("T")

#: A shorter spool never touches the disk.
_BYTES_IN_MEMORY = 1 << 20
#: Items are sorted in runs of _RUN, and each run is read back in pages of _PAGE.
_RUN, _PAGE = 10_000, 50


class Spool(Generic[T]):
    """Each item costs a read or a write, so make the items large. Threads may share a spool."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY, prefix="bustrace-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._offsets = array("q", [0])
        self._lock = Lock()

    def append(self, item: T) -> int:
        """Return the index of the new item."""
        data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            self._file.seek(self._offsets[-1])
            self._file.write(data)
            self._offsets.append(self._file.tell())
            return len(self) - 1

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, index: int) -> T:
        with self._lock:
            start, end = self._offsets[index], self._offsets[index + 1]
            self._file.seek(start)
            data = self._file.read(end - start)
        item: T = pickle.loads(data)
        return item

    def __iter__(self) -> Iterator[T]:
        return map(self.__getitem__, range(len(self)))


class SortedSpool(Generic[T]):
    """Takes items in any order, and gives them back as `sorted` would."""

    def __init__(self, key: Callable[[T], float]) -> None:
        self._key = key
        self._pages: Spool[list[T]] = Spool()
        self._runs: list[range] = []
        self._latest: list[T] = []

    def add(self, item: T) -> None:
        self._latest.append(item)
        if len(self._latest) == _RUN:
            run, first = sorted(self._latest, key=self._key), len(self._pages)
            for start in range(0, _RUN, _PAGE):
                self._pages.append(run[start : start + _PAGE])
            self._runs.append(range(first, len(self._pages)))
            self._latest = []

    def __iter__(self) -> Iterator[T]:
        runs = (chain.from_iterable(map(self._pages.__getitem__, run)) for run in self._runs)
        return merge(*runs, sorted(self._latest, key=self._key), key=self._key)
