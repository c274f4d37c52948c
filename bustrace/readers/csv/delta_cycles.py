"""Telling a simulator's rows at one time from times that have been rounded.

In both, only the last row of each time can count. Rounding then loses clock pulses or the order
of edges, so that what is left no longer frames as I2C.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from bustrace.bus import CLOCKS_PER_BYTE
from bustrace.edges import LOW, Edges, Levels, Times
from bustrace.i2c.framing import START, Framing
from bustrace.readers.csv.columns import Column

_NAMES_A_LINE = re.compile(r"scl|sda", re.IGNORECASE)
_MOST_LINES = 32
#: A whole message that is rounded to one time leaves no broken frame, but it has more changes.
_MOST_CHANGES_AT_ONCE = 8
_MOST_ROWS_AT_ONCE = 10_000


class _ClockCount:
    """Whether the clocks that the I2C framer finds on two lines all make whole bytes."""

    def __init__(self) -> None:
        #: So many clocks have come since the last START or STOP.
        self._clocks = 0
        #: Whether a message is open. Before the first START or STOP, that is unknown.
        self._is_open: bool | None = None
        self._conditions = 0
        self.has_message = False

    @property
    def only_begins(self) -> bool:
        """Whether there is nothing but a START and less than a byte."""
        return self._conditions == 1 and bool(self._is_open) and 0 < self._clocks < CLOCKS_PER_BYTE

    def holds_for(self, framing: Framing) -> bool:
        times, kinds = framing.conditions
        counted = -self._clocks
        for total, kind in zip(np.searchsorted(framing.clocks, times).tolist(), kinds, strict=True):
            count, counted = total - counted, total
            if count and self._is_open is not None:
                # One more clock leads to the START or STOP.
                if not self._is_open or count == 1 or count % CLOCKS_PER_BYTE != 1:
                    return False
                self.has_message = True
            self._is_open = bool(kind == START)
        self._conditions += len(times)
        self._clocks = len(framing.clocks) - counted
        return self._is_open is not False or not self._clocks


def likely_lines(columns: Sequence[Column]) -> list[int]:
    """The columns that may be SCL and SDA in a simulation, which has no analog ones."""
    logic = [index for index, column in enumerate(columns) if not column.analog]
    named = [index for index in logic if _NAMES_A_LINE.search(columns[index].name)]
    return (named if len(named) > 1 else logic)[:_MOST_LINES]


def frames_as_i2c(blocks: Iterable[tuple[Times, list[Levels]]], lines: int) -> bool:
    """Whether some two of the lines frame as I2C, with only the last row of each time."""
    pairs = {pair: _ClockCount() for pair in permutations(range(lines), 2)}
    # Each block leaves its last whole instant, and the rows of one that may go on, to the next.
    kept_times, kept = np.empty(0, np.int64), np.empty((lines, 0), bool)
    for block_times, levels in blocks:
        times = np.append(kept_times, block_times)
        highs = np.hstack([kept, np.array(levels) != LOW])
        lasts = np.flatnonzero(times[1:] != times[:-1])
        changes = np.cumsum(np.diff(highs, prepend=highs[:, :1]), axis=1)
        at_once = np.diff(changes[:, np.append(lasts, -1)], prepend=0).max(axis=1)
        first_kept = 0
        pairs = {key: it for key, it in pairs.items() if at_once[key[0]] <= _MOST_CHANGES_AT_ONCE}
        if len(lasts):
            first_kept = lasts[-1]
            edges = _edges(highs[:, lasts])
            pairs = {
                (scl, sda): count
                for (scl, sda), count in pairs.items()
                if count.holds_for(Framing(edges[scl], edges[sda]))
            }
        if not pairs or len(times) - first_kept > _MOST_ROWS_AT_ONCE:
            return False
        kept_times, kept = times[first_kept:], highs[:, first_kept:]
    edges = _edges(kept[:, [0, -1]])
    # Among many lines, some pair always has a START.
    return any(
        count.holds_for(Framing(edges[scl], edges[sda]))
        and (count.has_message or (count.only_begins and lines == 2))
        for (scl, sda), count in pairs.items()
    )


def _edges(highs: NDArray[np.bool_]) -> list[Edges]:
    """Only the order of the instants matters, so their numbers serve as times."""
    return [Edges(np.arange(len(line)), line.astype(np.uint8)).tidy() for line in highs]
