"""A long list of objects that are rarely read, kept compressed in a temporary file."""

import pickle
import zlib
from functools import lru_cache
from typing import Generic, TypeVar

from bustrace.common.spool import Spool

T = TypeVar("T")

_PAGE = 64


class PagedList(Generic[T]):
    """One thread may append while another reads."""

    def __init__(self) -> None:
        self._full: Spool[bytes] = Spool()
        #: The number of the page that is being filled, with its items.
        self._open: tuple[int, list[T]] = 0, []
        self._page = lru_cache(16)(self._read)

    def append(self, item: T) -> None:
        number, items = self._open
        items.append(item)
        if len(items) == _PAGE:
            self._full.append(zlib.compress(pickle.dumps(items), 1))
            self._open = number + 1, []

    def __getitem__(self, index: int) -> T:
        page, place = divmod(index, _PAGE)
        number, items = self._open
        return (items if page == number else self._page(page))[place]

    def _read(self, page: int) -> list[T]:
        items: list[T] = pickle.loads(zlib.decompress(self._full[page]))
        return items
