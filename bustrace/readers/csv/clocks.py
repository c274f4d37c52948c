"""How the rows of a table get their times."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import numpy as np

from bustrace.edges import Times
from bustrace.readers.csv.cells import Cells
from bustrace.readers.files.scalars import date_seconds, number, unit_seconds

#: This value stands for a cell that holds no time.
NO_TIME = np.iinfo(np.int64).min

_LARGEST = 4 * 10**18
# Up to here a float is within a small fraction of a tick.
_LARGEST_FLOAT = 2.0**48


class Clock(ABC):
    #: If there is such a column, it must hold a time for a row to count.
    column: int | None = None

    @abstractmethod
    def times(self, cells: Cells, rows_before: int) -> Times:
        """The ticks of a block's rows."""


class RowCount(Clock):
    """A row per sample."""

    def times(self, cells: Cells, rows_before: int) -> Times:
        return np.arange(rows_before, rows_before + len(cells), dtype=np.int64)


class TimeColumn(Clock):
    """A tick is the worth of a cell's digit at `decimals` places."""

    column: int

    def __init__(self, column: int, decimals: int) -> None:
        self.column = column
        self._decimals = decimals

    def times(self, cells: Cells, rows_before: int) -> Times:
        if (ticks := cells.fixed_point(self.column, self._decimals)) is not None:
            return ticks
        values = cells.floats(self.column)
        if (np.abs(values) < _LARGEST_FLOAT / 10**self._decimals).all():
            return np.asarray(np.rint(values * 10**self._decimals), np.int64)
        texts = (cells.text(row, self.column) for row in range(len(cells)))
        return np.array([_ticks(number(text), self._decimals) for text in texts], np.int64)


class UnitColumn(TimeColumn):
    """Times like `12.5 us`. A tick is a second's digit at `decimals` places."""

    def times(self, cells: Cells, rows_before: int) -> Times:
        texts = (cells.text(row, self.column) for row in range(len(cells)))
        values = (Decimal(0) if number(text) == 0 else unit_seconds(text) for text in texts)
        return np.array([_ticks(value, self._decimals) for value in values], np.int64)


class DateColumn(Clock):
    """ISO 8601 times, as picoseconds since `origin`."""

    column: int

    def __init__(self, column: int, origin: Decimal) -> None:
        self.column = column
        self._origin = origin

    def times(self, cells: Cells, rows_before: int) -> Times:
        if not (split := cells.split_decimals(self.column, 12)):
            return self._parsed(cells, range(len(cells)))
        # Only the first row of each second needs the calendar.
        seconds, fractions = split
        is_first = np.append(True, seconds[1:] != seconds[:-1])
        firsts = is_first.nonzero()[0]
        parsed = self._parsed(cells, firsts.tolist())
        if (parsed == NO_TIME).any():
            return self._parsed(cells, range(len(cells)))
        return np.asarray((parsed - fractions[firsts])[is_first.cumsum() - 1] + fractions)

    def _parsed(self, cells: Cells, rows: Iterable[int]) -> Times:
        dates = (date_seconds(cells.text(row, self.column)) for row in rows)
        since = (None if date is None else date - self._origin for date in dates)
        return np.array([_ticks(seconds, 12) for seconds in since], np.int64)


class Scaled(Clock):
    """A tick is `offset` plus `step` times another clock's."""

    def __init__(self, counter: Clock, step: Fraction, offset: int = 0) -> None:
        self.column = counter.column
        self._counter = counter
        self._step = float(step)
        self._offset = offset

    def times(self, cells: Cells, rows_before: int) -> Times:
        counts = self._counter.times(cells, rows_before)
        ticks = np.rint(counts * self._step) + self._offset
        usable = (counts != NO_TIME) & (np.abs(ticks) < _LARGEST)
        return np.where(usable, ticks, NO_TIME).astype(np.int64)


def _ticks(value: Decimal | None, decimals: int) -> int:
    if value is None or abs(ticks := value.scaleb(decimals)) >= _LARGEST:
        return NO_TIME
    return int(ticks.to_integral_value(ROUND_HALF_UP))
