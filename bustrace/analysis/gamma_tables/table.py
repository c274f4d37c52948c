"""From a file to the entries of one curve."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bustrace.analysis.gamma_tables.binding import BoundEntry, bind
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.entry import Entry, Tolerance
from bustrace.analysis.gamma_tables.grid import Grid
from bustrace.analysis.gamma_tables.headings import bank_in
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.selection import Selection, rivals
from bustrace.analysis.gamma_tables.supply import check_supply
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
_HISTORY = re.compile(
    r".*(history|revisions|change ?log|of revision|revision (record|list|log)).*"
    r"|rev\.?|revs|revision|changes",
    re.IGNORECASE,
)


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
        self.path, self._notes, self._vs = path, notes, settings.vs
        tolerance = None if settings.tolerance is None else Tolerance(settings.tolerance, "v")
        self._defaults = Entry(
            str(path), settings.expect_in or Target(Store.OUTPUT), settings.expect_at, tolerance
        )
        self._names = ChannelNames(dict(settings.channels))
        self._selection = Selection(path, settings.select)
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
            return replace(entry, target=self._defaults.target, is_also_output=False)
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
        # The most frequent mark can be one in the remarks, so the header decides.
        beginning, suffix = "\n".join(text.split("\n", 200)[:200]), self.path.suffix.lower()
        marks = (
            it
            for it in ("", *",;\t|")
            if self._grid(_text_sheet(beginning, it), Notes()).has_header
        )
        first = next((it for it in text.split("\n") if it.strip()[:1] not in ("", "#")), "")
        mark = None if suffix == ".toml" else next(marks, None)
        # A CSV can open with a heading such as `AVDD = 15.6 V`.
        is_csv = suffix in (".csv", ".tsv") and mark is not None
        if suffix == ".toml" or (_OPENS_LIKE_TOML.match(first) and not is_csv):
            return list(toml_entries(text, self.path, self._defaults, self._names))
        return self._entries([self._grid(_text_sheet(text, mark or ""), self._notes)])

    def _read_workbook(self) -> list[Entry]:
        """A history is no curve. A hidden sheet only adds to the others, and never blocks them."""
        grids = [self._grid(it, self._notes) for it in sheets(self.path)]
        histories = [it for it in grids if _HISTORY.fullmatch(it.sheet.name)]
        if chosen := [it for it in grids if self._selection.has_any([it.sheet.name])]:
            # The other sheets are not read, so that a fault in one of them does not matter.
            given = [name for it in chosen for name in it.channels()]
            for grid in (it for it in grids if it not in histories):
                self._selection.note_lost(grid.channels(), given, grid.sheet.name, self._notes)
            return self._entries(chosen)
        hidden = [it for it in grids if it.sheet.is_hidden and it not in histories]
        shown = [it for it in grids if it not in hidden + histories]
        if not any(it.has_header for it in shown):
            return self._entries(grids)
        entries = self._entries(shown)
        for grid in hidden + histories:
            if grid in hidden and self._adds_to(entries, grid.sheet):
                shown.append(grid)
                continue
            kind = "hidden sheet" if grid in hidden else "sheet"
            text = f"{self.path}: the {kind} {quoted(grid.sheet.name)} is left out"
            if grid.has_header:
                self._notes.add_warning(text, "--select with its name reads it")
            else:
                self._notes.add_fact(text)
        return self._entries(shown) if hidden else entries

    def _adds_to(self, entries: list[Entry], sheet: Sheet) -> bool:
        with suppress(BustraceError):
            more = self._entries([self._grid(sheet, Notes())])
            is_selected = not self._selection.missing(more)
            return bool(more) and is_selected and not rivals([*entries, *more], self._names)
        return False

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
        entries, notes = [], grids[0].leftovers.notes
        for grid in grids:
            check_supply(grid.sheet.rows, self._vs, grid.leftovers)
        for record in self._selection.among_records(records, notes):
            try:
                entries.append(record.entry(self._defaults, notes))
            except BustraceError:
                if record.has_value:
                    raise
        if titles := rivals(entries, self._names):
            raise self._selection.choose(f"{self.path}: holds several curves; pick one", titles)
        return entries
