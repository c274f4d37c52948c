"""Quick searches in a console's lines, most of which differ only in their digits."""

import re
from collections.abc import Callable
from functools import lru_cache

_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_LONGEST_CACHED = 1000


def cached_search(pattern: str) -> Callable[[str], re.Match[str] | None]:
    """A search in any letter case. Where the pattern takes any digit, it must take 0 too."""
    search = re.compile(pattern, re.IGNORECASE).search

    @lru_cache(maxsize=1024)
    def may_match(shape: bytes) -> bool:
        return bool(search(shape.decode()))

    def find(text: str) -> re.Match[str] | None:
        if len(text) > _LONGEST_CACHED or may_match(text.encode().translate(_ZEROS)):
            return search(text)
        return None

    return find
