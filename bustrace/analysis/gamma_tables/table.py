"""From a file to the entries of one curve."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bustrace.analysis.gamma_tables import selection
from bustrace.analysis.gamma_tables.binding import BoundEntry, bind
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.entry import Entry, Tolerance
from bustrace.analysis.gamma_tables.grid import Grid
from bustrace.analysis.gamma_tables.headings import bank_in
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.toml import toml_entries
from bustrace.analysis.gamma_tables.workbook import Sheet, is_workbook, sheets
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import Target
from bustrace.buf.parts import Chip
from bustrace.buf.state import Store
from bustrace.bus import Notes
from bustrace.common import table
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.text import read_document

_OPENS_LIKE_TOML = re.compile(r"\s*(\[[^,;]*\]\s*(#|$)|(?!sep=)\w+\s*=)")
_HISTORY = re.compile(r"history|revisions|change ?log", re.IGNORECASE)


def read_table(
    path: Path, settings: Settings, chips: Sequence[Chip], notes: Notes
) -> list[BoundEntry]:
    """The tables of one job share --select, so a name need not be a title in each of them."""
    found = Table(path, settings, notes)
    others = (it for it in (*settings.expect, settings.otp) if isinstance(it, Path) and it != path)
    found.require_selected(Table(it, settings, Notes()) for it in others if it.is_file())
    return found.bound(chips) if chips else []


def _text_sheet(text: str, delimiter: str) -> Sheet:
    """A spreadsheet can pad each line with thousands of empty cells."""
    rows = table.rows(text, delimiter)
    for _, cells in rows:
        while not cells[-1]:
            cells.pop()
    return Sheet("", rows)


class Table:
    """What the table does not say about an entry comes from the settings."""

    def __init__(self, path: Path, settings: Settings, notes: Notes) -> None:
        self.path, self._notes = path, notes
        tolerance = None if settings.tolerance is None else Tolerance(settings.tolerance, "v")
        self._defaults = Entry(
            str(path), settings.expect_in or Target(Store.OUTPUT), settings.expect_at, tolerance
        )
        self._names = ChannelNames(dict(settings.channels))
        self._selection = selection.Selection(path, settings.select)
        #: A channel that is listed with no value has an entry here too.
        self.listed = self._read_workbook() if is_workbook(path) else self._read_text()
        self.entries = [it for it in self.listed if it.has_value]
        if not self.entries:
            raise BustraceError(
                f"{path}: holds no expected values; give each channel a code or volts"
            )

    def require_selected(self, others: Iterator["Table"] | None = None) -> None:
        missing = self._selection.missing(self.listed)
        while missing and others and (other := next(others, None)):
            missing = [it for it in missing if it in other._selection.missing(other.listed)]
        if missing:
            raise self._selection.no_such_title(missing[0])

    def bound(self, chips: Sequence[Chip]) -> list[BoundEntry]:
        entries = [self._suited(it, chips) for it in self.entries]
        return bind(entries, chips, self._names, self._notes)

    def _suited(self, entry: Entry, chips: Sequence[Chip]) -> Entry:
        """A part with one bank of registers can hold the curve of either bank, if the user asks."""
        is_selected = self._selection.has_any(filter(bank_in, entry.path))
        has_one_bank = all(chip.part.banks == 1 for chip in chips)
        if is_selected and has_one_bank and entry.target.store is Store.REGISTER:
            return replace(entry, target=self._defaults.target)
        return entry

    def blanks(self, chips: Sequence[Chip]) -> Iterator[BoundEntry]:
        """The channels that are listed with no value. A row of no channel is not among them."""
        # Which channel a name such as GMA3 means depends on the table's other names.
        others = {it.channel: self._suited(it, chips) for it in self.entries}.values()
        for blank in (self._suited(it, chips) for it in self.listed if not it.has_value):
            with suppress(BustraceError):
                yield bind([blank, *others], chips, self._names, Notes())[0]

    def _read_text(self) -> list[Entry]:
        text = read_document(self.path)
        first = next((it for it in text.split("\n") if it.strip()[:1] not in ("", "#")), "")
        if self.path.suffix.lower() == ".toml" or _OPENS_LIKE_TOML.match(first):
            return list(toml_entries(self.path, self._defaults, self._names))
        # The most frequent mark can be one in the remarks, so the header decides.
        head = "\n".join(text.split("\n", 200)[:200])
        for delimiter in ("", *",;\t|"):
            if self._grid(_text_sheet(head, delimiter), Notes()).has_header:
                break
        else:
            delimiter = ""
        return self._entries([self._grid(_text_sheet(text, delimiter), self._notes)])

    def _read_workbook(self) -> list[Entry]:
        """A hidden sheet or a history only adds to the other sheets, and never blocks them."""
        chosen = self._selection.among_sheets(sheets(self.path), self._names, self._notes)
        grids = [self._grid(it, self._notes) for it in chosen]
        asides = [it for it in grids if it.sheet.is_hidden or _HISTORY.search(it.sheet.name)]
        main = [it for it in grids if it not in asides]
        if self._selection.has_any([it.name for it in chosen]) or not any(
            it.has_header for it in main
        ):
            return self._entries(grids)
        entries, added = self._entries(main), []
        for aside in asides:
            more = []
            with suppress(BustraceError):
                more = self._entries([self._grid(aside.sheet, Notes())])
            if not more or self._selection.missing(more) or self._rivals([*entries, *more]):
                kind = "hidden sheet" if aside.sheet.is_hidden else "sheet"
                text = f"{self.path}: the {kind} {quoted(aside.sheet.name)} is left out"
                self._notes.add_warning(text, "--select with its name reads it")
            else:
                added.append(aside)
        return self._entries([*main, *added]) if added else entries

    def _grid(self, sheet: Sheet, notes: Notes) -> Grid:
        name = f"{self.path}: sheet {quoted(sheet.name)}" if sheet.name else str(self.path)
        row_word = "row" if sheet.name else "line"
        return Grid(sheet, Leftovers(name, row_word, self._names, notes), self._selection)

    def _entries(self, grids: list[Grid]) -> list[Entry]:
        records = [record for grid in grids for record in grid.records()]
        if not records:
            errors = filter(None, (grid.missing_title() for grid in grids))
            if error := next(errors, None):
                raise error
        if not any(grid.has_header for grid in grids):
            raise BustraceError(
                f"{self.path}: has no header; title the columns 'channel', and 'code' or 'volts'"
            )
        entries = []
        for record in self._selection.among_records(records, notes := grids[0].leftovers.notes):
            try:
                entries.append(record.entry(self._defaults, notes))
            except BustraceError:
                if record.has_value:
                    raise
        if rivals := self._rivals(entries):
            raise self._selection.several_curves(rivals)
        return entries

    def _rivals(self, entries: list[Entry]) -> list[str]:
        return selection.rivals(entries, self._names)
