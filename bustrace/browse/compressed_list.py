"""A long list of objects that are rarely read, kept where the garbage collector does not look."""

import pickle
import zlib
from functools import lru_cache
from typing import Any, Generic, TypeVar

T = TypeVar("T")

_PAGE = 32


class CompressedList(Generic[T]):
    """One thread may append while another reads."""

    def __init__(self) -> None:
        self._pages: list[bytes | list[T]] = [[]]

    def append(self, item: T) -> None:
        page = self._pages[-1]
        assert isinstance(page, list)
        page.append(item)
        if len(page) == _PAGE:
            self._pages[-1:] = zlib.compress(pickle.dumps(page), 1), []

    def __getitem__(self, index: int) -> T:
        page = self._pages[index // _PAGE]
        items: list[T] = page if isinstance(page, list) else _unpacked(page)
        return items[index % _PAGE]


@lru_cache(32)
def _unpacked(page: bytes) -> Any:
    return pickle.loads(zlib.decompress(page))
