"""Rows of cells, cut into sections at their headers."""

from collections.abc import Iterator
from typing import NamedTuple

from bustrace.analysis.gamma_tables.across import records_across
from bustrace.analysis.gamma_tables.cells import is_comment, looks_like_value, split_unit
from bustrace.analysis.gamma_tables.columns import is_header
from bustrace.analysis.gamma_tables.down import records_down
from bustrace.analysis.gamma_tables.entry import Entry, are_volts
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.record import entry_of
from bustrace.common.table import Row


class _Section(NamedTuple):
    """A header and the rows under it."""

    titles: list[str]
    is_across: bool
    rows: list[Row]


class Grid:
    def __init__(self, rows: list[Row], leftovers: Leftovers) -> None:
        self._leftovers, self._names = leftovers, leftovers.names
        self._sections: list[_Section] = []
        self._preamble: list[Row] = []
        for number, cells in rows:
            titles = [cells[0].lstrip("# ") or cells[0], *cells[1:]]
            if is_header(titles):
                self._sections.append(_Section(titles, False, []))
            elif is_comment(cells):
                if any(map(looks_like_value, cells[1:])):
                    leftovers.note_row(number)
            elif self._is_row_of_channels(cells):
                self._sections.append(_Section(cells, True, []))
            elif self._sections:
                self._sections[-1].rows.append((number, cells))
            else:
                self._preamble.append((number, cells))
        if not self._sections and self._opens_with_a_pair():
            in_volts = are_volts(it for _, cells in self._preamble for it in cells[1:])
            titles = ["channel", "volts" if in_volts else "code"]
            self._sections, self._preamble = [_Section(titles, False, self._preamble)], []

    @property
    def has_header(self) -> bool:
        return bool(self._sections)

    def entries(self, defaults: Entry) -> Iterator[Entry]:
        leftovers = self._leftovers
        for number, cells in self._preamble:
            leftovers.refuse_loose_values(number, cells, "has no header above it")
        if not self._sections:
            leftovers.notes.add(f"{leftovers.name} has no header, and is not used")
        for titles, is_across, rows in self._sections:
            if is_across:
                records = records_across(titles, rows, leftovers, defaults)
            else:
                records = records_down(titles, rows, leftovers)
            yield from (entry_of(record, defaults) for record in records)

    def _opens_with_a_pair(self) -> bool:
        """A list of channels that have one value each needs no header."""
        first = self._preamble[0][1] if self._preamble else [""]
        return self._names.is_channel(first[0]) and len(list(filter(None, first))) == 2

    def _is_row_of_channels(self, cells: list[str]) -> bool:
        count = sum(self._names.is_channel(split_unit(it)[0]) for it in cells)
        if self._sections and not self._sections[-1].is_across and count < 3:
            return False  # A row can have two names for its channel, and no value.
        return count > 1 and not any(map(looks_like_value, cells))
