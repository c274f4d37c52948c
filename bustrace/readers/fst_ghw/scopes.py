"""Declarations, gathered into nets as they are read, within the limits that a VCD has."""

from collections.abc import Hashable
from typing import Generic, TypeVar

from bustrace.readers.files.source import Source
from bustrace.readers.signals import nets
from bustrace.readers.signals.nets import Net

Key = TypeVar("Key", bound=Hashable)


class Scopes(Generic[Key]):
    def __init__(self, source: Source) -> None:
        self._source = source
        self.nets: dict[Key, Net[Key]] = {}
        self._prefixes = [""]
        self._count = self._names_size = 0

    def enter(self, name: str) -> None:
        self._prefixes.append(f"{self._prefixes[-1]}{name or '_'}.")
        self._account(len(self._prefixes[-1]))

    def leave(self) -> None:
        del self._prefixes[max(1, len(self._prefixes) - 1) :]

    def declare(self, key: Key, kind: str, width: int, name: str) -> None:
        """A key that is known already gets one more name."""
        path = self._prefixes[-1] + name
        self.nets.setdefault(key, Net(key, kind, width, [])).paths.append(path)
        # Each dot makes one more alias.
        self._account(len(path) * (1 + path.count(".")))

    def _account(self, size: int) -> None:
        self._count += 1
        self._names_size += size
        if (
            len(self._prefixes) > nets.MAX_SCOPE_DEPTH + 1
            or len(self.nets) > nets.MAX_SIGNALS
            or self._count > 3 * nets.MAX_SIGNALS
            or self._names_size > nets.MAX_NAMES_SIZE
        ):
            raise nets.too_large(self._source)
