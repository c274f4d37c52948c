"""A panel's gamma table, from CSV, a workbook or TOML.

Every cell that looks like a value is compared, named as unused in a note, or refused by its place.

`grid` finds the headers in rows of cells. `down` and `across` make records of the rows under them,
and hand every other cell to `leftovers`. A record gives an entry, and `binding` finds its channel.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from bustrace.analysis.gamma_tables.binding import BoundEntry, bind, chip_addresses
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.entry import Entry, Tolerance
from bustrace.analysis.gamma_tables.grid import Grid
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.record import Record, entry_of
from bustrace.analysis.gamma_tables.toml import toml_entries
from bustrace.analysis.gamma_tables.workbook import is_workbook, sheets
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.values import Target
from bustrace.buf.parts import Chip, Part
from bustrace.buf.state import Store
from bustrace.bus import Notes
from bustrace.common import table
from bustrace.common.errors import BustraceError
from bustrace.common.text import read_document

_OPENS_LIKE_TOML = re.compile(r"\s*(\[[^,;]*\]\s*(#|$)|(?!sep=)\w+\s*=)")


def read_table(
    path: Path, settings: Settings, chips: Sequence[Chip], notes: Notes
) -> list[BoundEntry]:
    table = Table(path, settings, notes)
    return table.bound(chips) if chips else []


class Table:
    """What the table does not say about an entry comes from the settings."""

    def __init__(self, path: Path, settings: Settings, notes: Notes) -> None:
        self.path, self._notes = path, notes
        tolerance = None if settings.tolerance is None else Tolerance(settings.tolerance, "v")
        self._defaults = Entry(
            str(path), settings.expect_in or Target(Store.OUTPUT), settings.expect_at, tolerance
        )
        self._names = ChannelNames(dict(settings.channels))
        self._blanks: list[Record] = []
        entries = _entries(path, self._defaults, self._names, notes, self._blanks)
        self.entries = [it for it in entries if it.has_value]
        if not self.entries:
            raise BustraceError(
                f"{path}: holds no expected values; give each channel a code or volts"
            )

    def bound(self, chips: Sequence[Chip]) -> list[BoundEntry]:
        return bind(self.entries, chips, self._names, self._notes)

    def blanks(self, chips: Sequence[Chip]) -> Iterator[BoundEntry]:
        """The channels that are listed with no value. A row of no channel is not among them."""
        # Which channel a name such as GMA3 means depends on the table's other names.
        others = {it.channel: it for it in self.entries}.values()
        for blank in self._blank_entries():
            with suppress(BustraceError):
                yield bind([blank, *others], chips, self._names, Notes())[0]

    def addresses_of(self, part: Part) -> list[int]:
        return chip_addresses([*self.entries, *self._blank_entries()], part)

    def _blank_entries(self) -> Iterator[Entry]:
        for record in self._blanks:
            with suppress(BustraceError):
                yield entry_of(record, self._defaults)


def _entries(
    path: Path, defaults: Entry, names: ChannelNames, notes: Notes, blanks: list[Record]
) -> Iterable[Entry]:
    if is_workbook(path):
        grids = [
            Grid(rows, Leftovers(f"{path}: sheet {name}", "row", names, notes, blanks), merges)
            for name, rows, merges in sheets(path)
        ]
    else:
        text = read_document(path)
        first = next((it for it in text.split("\n") if it.strip()[:1] not in ("", "#")), "")
        if path.suffix.lower() == ".toml" or _OPENS_LIKE_TOML.match(first):
            return toml_entries(path, defaults, names)
        grids = [Grid(table.rows(text), Leftovers(str(path), "line", names, notes, blanks))]
    if not any(grid.has_header for grid in grids):
        raise BustraceError(
            f"{path}: has no header; title the columns 'channel', and 'code' or 'volts'"
        )
    return [entry for grid in grids for entry in grid.entries(defaults)]
