"""The rows of a sheet, cut into sections at their headers."""

from collections.abc import Iterator
from itertools import pairwise

from bustrace.analysis.gamma_tables import headers
from bustrace.analysis.gamma_tables.across import Across
from bustrace.analysis.gamma_tables.cells import (
    filled,
    is_comment,
    is_wordy,
    looks_like_value,
    loose_entry,
)
from bustrace.analysis.gamma_tables.down import records_down
from bustrace.analysis.gamma_tables.entry import are_volts
from bustrace.analysis.gamma_tables.headings import bank_in, path_under
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.record import Record
from bustrace.analysis.gamma_tables.section import Section
from bustrace.analysis.gamma_tables.selection import Selection
from bustrace.analysis.gamma_tables.titles import VALUE_FIELDS, title_of
from bustrace.analysis.gamma_tables.workbook import MOST_CELLS, Sheet
from bustrace.bus import NoteKind
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row

_MOST_COLUMNS = 1000
_TOP = 100


class Grid:
    def __init__(self, sheet: Sheet, leftovers: Leftovers, selection: Selection) -> None:
        self.sheet, self.leftovers, self._selection = sheet, leftovers, selection
        self._names = leftovers.names
        self._is_too_large = sum(len(cells) for _, cells in sheet.rows) > MOST_CELLS or any(
            len(filled(cells)) > _MOST_COLUMNS for _, cells in sheet.rows
        )
        self._rows = list(sheet.rows)
        if self._is_too_large:
            # The top of such a sheet shows whether it is a table, or can be left out.
            self._rows = [(number, cells[:_TOP]) for number, cells in sheet.rows[:_TOP]]
        #: The index of each header is here, with whether its channels run across.
        self._headers = dict(headers.find_headers(self._rows, self._names))
        if not self._headers:
            self._add_header_to_pairs()

    @property
    def has_header(self) -> bool:
        return bool(self._headers)

    def channels(self) -> list[str]:
        """The names of channels in any cell."""
        texts = dict.fromkeys(text for _, cells in self._rows for text in cells)
        return list(filter(self._names.is_channel, texts))

    def _add_header_to_pairs(self) -> None:
        """A list of channels that have one value each needs no header."""
        rows = [(n, *row) for n, row in enumerate(self._rows) if not is_comment(row[1])]
        if rows and self._names.is_channel(rows[0][2][0]) and len(filled(rows[0][2])) == 2:
            index, number, _ = rows[0]
            in_volts = are_volts(it for _, _, cells in rows for it in cells[1:])
            self._rows.insert(index, (number, ["channel", "volts" if in_volts else "code"]))
            self._headers = {index: False}

    def records(self) -> Iterator[Record]:
        leftovers = self.leftovers
        if self._is_too_large and (self.has_header or not self.sheet.name):
            raise BustraceError(
                f"{leftovers.name}: has over {MOST_CELLS:,} cells or {_MOST_COLUMNS:,} columns; "
                "give the gamma table alone"
            )
        for number, cells in self._rows[: min(self._headers, default=len(self._rows))]:
            text = not is_comment(cells) and loose_entry(cells, self._names)
            # A sheet of revisions names channels and values in its sentences.
            if text and (self.has_header or text == filled(cells)[0] or " " not in text):
                error = leftovers.misplaced(number, text, "has no header above it")
                raise self.missing_title() or error
        if self._rows and not self.has_header:
            has_values = not all(is_wordy(cells, self._names) for _, cells in self._rows)
            text = f"{leftovers.name} holds no gamma table, and is left out"
            leftovers.notes.add(text, kind=NoteKind.WARNING if has_values else NoteKind.FACT)
        for section in self._sections():
            if section.is_across:
                yield from Across(section, leftovers, self._selection).records()
            else:
                yield from records_down(section, leftovers, self._selection)

    def missing_title(self) -> BustraceError | None:
        """The error for the row that comes nearest to a header, if one does."""
        number, header, fields = 0, "", set[str]()
        for at, cells in self._rows:
            if any(map(self._names.is_channel, cells)):
                break
            own = {title_of(it).field for it in cells} - {""}
            if len(filled(cells)) > 1 and is_wordy(cells, self._names) and (own or not fields):
                number, header, fields = at, ", ".join(filled(cells)), own
        missing = [] if fields & {"channel", "address"} else ["'channel'"]
        missing += [] if fields.intersection(VALUE_FIELDS) else ["'code' or 'volts'"]
        if not (header and missing):
            return None
        return BustraceError(
            f"{self.leftovers.place(number)}: the header {quoted(header)} has no title "
            f"{', and no '.join(missing)}; rename a column"
        )

    def _sections(self) -> Iterator[Section]:
        rows, path = self._rows, tuple[str, ...]()
        above = rows[: min(self._headers, default=0)]
        for index, end in pairwise([*self._headers, len(rows)]):
            (number, cells), body = rows[index], rows[index + 1 : end]
            titles, is_across = [[it] for it in headers.header_cells(cells)], self._headers[index]
            while body and not is_across:
                if not headers.add_titles_below(titles, body[0][1], self._names):
                    break
                del body[0]
            while above and headers.add_titles_above(titles, above[-1][1]):
                del above[-1]
            # The header's number is the title of a block that has no heading of its own.
            path = path_under(path, [*map(_text, above), f"{self.leftovers.row_word} {number}"])
            above = self._take_headings(body) if end < len(rows) else []
            section = Section(number, titles, is_across, self.sheet.merges, [], {})
            path = self._fill(section, body, path)
            yield section

    def _take_headings(self, body: list[Row]) -> list[Row]:
        """The rows at the end of a section that are the headings of the next one."""
        taken: list[Row] = []
        while body:
            number, cells = body[-1]
            stands_apart = len(filled(cells)) == 1 and body[1:] and body[-2][0] < number - 1
            is_bank = title_of(filled(cells)[0]).field == "bank" and bank_in(_text(body[-1]))
            if not (stands_apart or is_bank or is_comment(cells) or is_wordy(cells, self._names)):
                break
            taken.insert(0, body.pop())
        return taken

    def _fill(self, section: Section, body: list[Row], path: tuple[str, ...]) -> tuple[str, ...]:
        """Give the section its rows, each with its path. Returns the last path."""
        waiting: list[Row] = []
        for number, cells in body:
            if is_comment(cells) and any(map(looks_like_value, cells[1:])):
                self.leftovers.note_row(number, cells)
            elif is_comment(cells) or self._is_subheading(cells, section):
                waiting.append((number, cells))
            else:
                path, waiting = path_under(path, list(map(_text, waiting))), []
                section.rows.append((number, cells))
                section.paths[number] = (*filled([self.sheet.name]), *path)
        for row in waiting:
            self.leftovers.note_row(*row)
        return path

    def _is_subheading(self, cells: list[str], section: Section) -> bool:
        """A lone text to the left of all values heads the rows below it."""
        text, *others = filled(cells)
        if others or not is_wordy(cells, self._names) or self._names.position(text):
            return False
        titles = section.titles[: cells.index(text) + 1]
        if section.is_across:
            return is_wordy([it[-1] for it in titles], self._names)
        fields = [title_of(*it).field for it in titles]
        return "channel" not in fields[:-1] and set(fields).isdisjoint(VALUE_FIELDS)


def _text(row: Row) -> str:
    return " ".join(filled(row[1])).lstrip("# ") or "#"
