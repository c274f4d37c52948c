"""The sign that a table's times have been rounded: separate changes at one time."""

from typing import NamedTuple

import numpy as np

from bustrace.edges import Times
from bustrace.readers.csv.clocks import NO_TIME
from bustrace.readers.files.digits import Positions


class Collision(NamedTuple):
    row: int
    same_channel: bool


class Collisions:
    def __init__(self) -> None:
        self._last_changes: dict[int, int] = {}

    def find(self, times: Times, rows: dict[int, Positions]) -> Collision | None:
        """`rows` says where in a block each channel changes."""
        before = dict(self._last_changes)
        self._last_changes.update({i: int(times[r[-1]]) for i, r in rows.items() if len(r)})
        if not rows or not (times[0] in before.values() or (times[1:] == times[:-1]).any()):
            return None
        suspects = [(found, before.get(index, NO_TIME), True) for index, found in rows.items()]
        all_rows = np.unique(np.concatenate(list(rows.values())))
        suspects.append((all_rows, max(before.values(), default=NO_TIME), False))
        for found, previous, same_channel in suspects:
            if (repeats := np.diff(times[found], prepend=previous) == 0).any():
                return Collision(int(found[repeats.argmax()]), same_channel)
        return None
