"""Rows of cells, cut into sections at their headers."""

from collections.abc import Iterator, Sequence

from bustrace.analysis.gamma_tables.across import records_across
from bustrace.analysis.gamma_tables.cells import is_comment, looks_like_value, split_unit
from bustrace.analysis.gamma_tables.columns import is_header, is_header_of_registers
from bustrace.analysis.gamma_tables.down import records_down
from bustrace.analysis.gamma_tables.entry import Entry, are_volts
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.record import entry_of
from bustrace.analysis.gamma_tables.section import Merge, Section
from bustrace.analysis.gamma_tables.titles import parse_title
from bustrace.common.table import Row


class Grid:
    def __init__(self, rows: list[Row], leftovers: Leftovers, merges: Sequence[Merge] = ()) -> None:
        self._leftovers, self._names = leftovers, leftovers.names
        self._sections: list[Section] = []
        self._preamble: list[Row] = []
        for number, cells in rows:
            titles = [cells[0].lstrip("# ") or cells[0], *cells[1:]]
            if is_header(titles):
                self._sections.append(Section(titles, False, [], merges))
            elif is_comment(cells):
                if any(map(looks_like_value, cells[1:])):
                    leftovers.note_row(number)
            elif self._is_row_of_channels(cells):
                self._sections.append(Section(cells, True, [], merges))
            elif is_header_of_registers(cells) and not self._is_under_a_store():
                self._sections.append(Section(cells, False, [], merges))
            elif self._sections:
                self._sections[-1].rows.append((number, cells))
            else:
                self._preamble.append((number, cells))
        if not self._sections and self._opens_with_a_pair():
            in_volts = are_volts(it for _, cells in self._preamble for it in cells[1:])
            titles = ["channel", "volts" if in_volts else "code"]
            self._sections, self._preamble = [Section(titles, False, self._preamble, merges)], []

    @property
    def has_header(self) -> bool:
        return bool(self._sections)

    def entries(self, defaults: Entry) -> Iterator[Entry]:
        leftovers = self._leftovers
        for number, cells in self._preamble:
            leftovers.refuse_loose_values(number, cells, "has no header above it")
        if not self._sections:
            leftovers.notes.add(f"{leftovers.name} has no header, and is not used")
        for section in self._sections:
            if section.is_across:
                records = records_across(section, leftovers, defaults)
            else:
                records = records_down(section, leftovers)
            yield from (entry_of(record, defaults) for record in records)

    def _opens_with_a_pair(self) -> bool:
        """A list of channels that have one value each needs no header."""
        first = self._preamble[0][1] if self._preamble else [""]
        return self._names.is_channel(first[0]) and len(list(filter(None, first))) == 2

    def _is_under_a_store(self) -> bool:
        """In a column of stores, `register` is a cell and not a title."""
        titles = self._sections[-1].titles if self._sections else []
        return any(it and it.field == "store" for it in map(parse_title, titles))

    def _is_row_of_channels(self, cells: list[str]) -> bool:
        count = sum(self._names.is_channel(split_unit(it)[0]) for it in cells)
        if self._sections and not self._sections[-1].is_across and count < 3:
            return False  # A row can have two names for its channel, and no value.
        return count > 1 and not any(map(looks_like_value, cells))
