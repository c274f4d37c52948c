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
from bustrace.edges import LOW, Levels, Times
from bustrace.readers.csv.columns import Column

_NAMES_A_LINE = re.compile(r"scl|sda", re.IGNORECASE)
_MOST_LINES = 32
#: A whole message that is rounded to one time leaves no broken frame, but it has more changes.
_MOST_CHANGES_AT_ONCE = 8
_MOST_ROWS_AT_ONCE = 10_000

Highs = NDArray[np.bool_]


class _Framing:
    """Whether one pair of lines has only whole bytes, and none outside a message."""

    def __init__(self) -> None:
        #: Since the last START or STOP.
        self._clocks = 0
        #: None before the first of them, when a capture can be anywhere.
        self._is_open: bool | None = None
        self._conditions = 0
        self.has_message = False

    @property
    def only_begins(self) -> bool:
        """Whether all that there is is a START and less than a byte."""
        return self._conditions == 1 and bool(self._is_open) and 0 < self._clocks < CLOCKS_PER_BYTE

    def holds_for(self, scl: Highs, sda: Highs) -> bool:
        """The first levels are the last ones of the call before."""
        clocks = np.append(0, np.cumsum(scl[1:] & ~scl[:-1]))
        conditions = np.flatnonzero(scl[1:] & scl[:-1] & (sda[1:] != sda[:-1])) + 1
        counted = -self._clocks
        for total, is_stop in zip(clocks[conditions].tolist(), sda[conditions], strict=True):
            count, counted = total - counted, total
            if count and self._is_open is not None:
                # One more clock leads to the START or STOP.
                if not self._is_open or count == 1 or count % CLOCKS_PER_BYTE != 1:
                    return False
                self.has_message = True
            self._is_open = not is_stop
        self._conditions += len(conditions)
        self._clocks = int(clocks[-1]) - counted
        return self._is_open is not False or not self._clocks


def likely_lines(columns: Sequence[Column]) -> list[int]:
    """A sampled voltage has no steps within an instant."""
    logic = [index for index, column in enumerate(columns) if not column.analog]
    named = [index for index in logic if _NAMES_A_LINE.search(columns[index].name)]
    return (named if len(named) > 1 else logic)[:_MOST_LINES]


def frames_as_i2c(blocks: Iterable[tuple[Times, list[Levels]]], lines: int) -> bool:
    """Whether some two of the lines do, with only the last row of each time."""
    pairs = {pair: _Framing() for pair in permutations(range(lines), 2)}
    # The last instant that is over, and the rows of the one that may go on in the next block.
    kept_times, kept = np.empty(0, np.int64), np.empty((lines, 0), bool)
    for block_times, levels in blocks:
        times = np.append(kept_times, block_times)
        highs = np.hstack([kept, np.array(levels) != LOW])
        lasts = np.flatnonzero(times[1:] != times[:-1])
        changes = np.cumsum(np.diff(highs, prepend=highs[:, :1]), axis=1)
        at_once = np.diff(changes[:, np.append(lasts, -1)], prepend=0).max(axis=1)
        settled = highs[:, lasts]
        pairs = {
            (scl, sda): framing
            for (scl, sda), framing in pairs.items()
            if at_once[scl] <= _MOST_CHANGES_AT_ONCE
            and framing.holds_for(settled[scl], settled[sda])
        }
        first_kept = lasts[-1] if len(lasts) else 0
        if not pairs or len(times) - first_kept > _MOST_ROWS_AT_ONCE:
            return False
        kept_times, kept = times[first_kept:], highs[:, first_kept:]
    ends = kept[:, [0, -1]]
    # Among many lines, some pair always has a START.
    return any(
        framing.holds_for(ends[scl], ends[sda])
        and (framing.has_message or (framing.only_begins and lines == 2))
        for (scl, sda), framing in pairs.items()
    )
