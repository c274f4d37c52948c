"""Saving memory where a long capture says the same thing again and again."""

from collections.abc import Hashable
from functools import lru_cache
from typing import TypeVar, cast

T = TypeVar("T", bound=Hashable)


@lru_cache(maxsize=4096)
def _first(value: Hashable) -> Hashable:
    return value


def interned(value: T) -> T:
    """One object for all that are equal, as `sys.intern` gives for text."""
    return cast(T, _first(value))
