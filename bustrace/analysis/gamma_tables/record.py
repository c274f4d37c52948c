"""From the cells of one channel to its values, whichever way the table runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from bustrace.analysis.gamma_tables.cells import is_blank
from bustrace.analysis.gamma_tables.entry import Entry
from bustrace.analysis.gamma_tables.headings import bank_in, names_a_base, subjects_of, unit_in
from bustrace.analysis.gamma_tables.stored import check_value
from bustrace.analysis.gamma_tables.titles import (
    BOUNDS,
    FIELDS,
    VALUE_FIELDS,
    Title,
    is_a_demand,
    unit_of,
    words_of,
)
from bustrace.buf.state import Store
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted

_ORDER = list(FIELDS)


class Cell(NamedTuple):
    place: str
    title: Title
    text: str
    #: Where the channels run across, the cells such as `bank` and `at` of this cell's row.
    beside: tuple["Cell", ...] = ()

    @property
    def target(self) -> set[tuple[str, str]]:
        """What the cell's title and row say about the store, bank, chip and time."""
        pairs = [("store", self.title.store), ("bank", self.title.bank)]
        pairs += [(it.title.field, it.text) for it in self.beside if it.title.field != "tolerance"]
        return {it for it in pairs if it[1]}


class Record(NamedTuple):
    """The cells that describe one value. Only the cells of the value itself can be blank."""

    cells: list[Cell]
    path: tuple[str, ...]

    @property
    def values(self) -> list[Cell]:
        return [it for it in self.cells if it.title.field in VALUE_FIELDS]

    @property
    def has_value(self) -> bool:
        return not all(is_blank(it.text) for it in self.values)

    @property
    def channel(self) -> str:
        return next((it.text for it in self.cells if it.title.field == "channel"), "")

    def entry(self, defaults: Entry, notes: Notes) -> Entry:
        entry, first = replace(defaults, path=self.path), self.values[0]
        given = [it for it in self.cells if not is_blank(it.text)]
        codes = [it for it in given if it.title.field == "code"]
        for place, title, text, _ in sorted(given, key=lambda it: _ORDER.index(it.title.field)):
            if title.field in VALUE_FIELDS:
                # A code in decimal beside the one in hex shows any damage.
                check_value(text, place, title.unit == "hex" and len(codes) == 1, notes)
            entry = replace(entry, place=place).with_field(title.field, text, title.unit)
        entry = replace(
            entry, place=([it for it in self.values if it in given] or [first])[-1].place
        )
        if store := first.title.store:
            bank = entry.target.bank
            entry = entry.with_field("store", store if bank is None else f"{store}:{bank}")
        if first.title.bank:
            entry = entry.with_field("bank", first.title.bank)
        return self._under_headings(entry, notes)

    def _under_headings(self, entry: Entry, notes: Notes) -> Entry:
        """A bank or a store that the cells give outranks the headings."""
        said = {it for cell in self.cells for it in (cell.title.field, cell.title.unit)}
        file, (store, own_bank) = entry.place.rpartition(": ")[0], entry.target
        is_whole_store = "store" in said and (store is Store.OUTPUT or own_bank is not None)
        banks = {bank_in(it): it for it in self.path if bank_in(it)}
        if is_whole_store or self.values[0].title.bank:
            said.add("bank")
        if banks and "bank" not in said:
            (bank, heading), *others = banks.items()
            if others or bank not in ("0", "1"):
                raise BustraceError(
                    f"{entry.place}: stands under {' and '.join(map(quoted, banks.values()))}; "
                    "title it with one bank, 0 or 1"
                )
            if len(words_of(heading)) > 2:
                text = f"{file}: the values under {quoted(heading)} are taken as bank {bank}"
                notes.add(text, "a column 'bank' outranks that")
            entry = replace(entry.with_field("bank", bank), is_also_output=store is Store.OUTPUT)
            said.add("bank")
        for heading in self.path:
            if subjects_of(heading) - {*said, entry.target.store.value}:
                text = f"{file}: the values under {quoted(heading)} are read as they stand"
                notes.add_warning(text, "check that those words do not change their meaning")
        return entry


def records_of(
    line: list[Cell], path: Sequence[str], selected: Callable[[Sequence[str]], frozenset[str]]
) -> Iterator[Record]:
    """`line` is the row or the column of one channel, and `path` has the titles above it."""
    unit = next((unit_of(it.text) for it in line if it.title.field == "unit"), "")
    titles = [it.title for it in line]
    line = [
        it._replace(title=it.title.in_unit(unit or _unit_above(titles, (*path, *it.title.names))))
        for it in line
    ]
    values = [it for it in line if it.title.field in VALUE_FIELDS]
    if all(is_blank(it.text) for it in values):
        _refuse_demands(line)
    for target in dict.fromkeys(frozenset(it.target) for it in values):
        group = [it for it in values if it.target == target]
        curves = [group]
        # Names count where two cells give the same field, or where --select tells them apart.
        choices = {selected(it.title.names) for it in group if it.title.names}
        if len(choices) > 1 or _twins(_cells_for(group, line, values)):
            names = dict.fromkeys(it.title.names for it in group)
            curves = [[it for it in group if it.title.names == name] for name in names]
        for own in curves:
            cells = _cells_for(own, line, values)
            for one, other in _twins(cells):
                if one.text != other.text and not (is_blank(one.text) or is_blank(other.text)):
                    raise BustraceError(
                        f"{other.place}: two columns or rows give the {one.title.field}; "
                        "keep one, or give each curve a title of its own"
                    )
            inner = [text for it in own for text in (*it.title.names, it.title.text) if text]
            yield Record(cells, (*path, *inner))


def _unit_above(titles: list[Title], path: Sequence[str]) -> str:
    """The unit of a heading, unless the titles show that it is meant for only some columns."""
    unit = next(filter(None, map(unit_in, reversed(path))), "")
    if unit == "hex":
        return "" if any(names_a_base(it.text) for it in titles) else unit
    return "" if {"value", "volts"} <= {it.field for it in titles} else unit


def _cells_for(own: list[Cell], line: list[Cell], values: list[Cell]) -> list[Cell]:
    """Any other cell holds for each value, unless its title names another target or curve."""
    names = {name for it in values for name in it.title.names}
    foreign = names - {name for it in own for name in it.title.names}
    shared = [
        it
        for it in line
        if it.title.field not in ("", "unit", *VALUE_FIELDS)
        and not is_blank(it.text)
        and it.target <= own[0].target
        and foreign.isdisjoint(it.title.names)
    ]
    return [*(it for cell in own for it in cell.beside), *shared, *own]


def _twins(cells: list[Cell]) -> list[tuple[Cell, Cell]]:
    """The pairs that give the same field. A code can stand twice, in decimal and in hex."""
    firsts: dict[tuple[str, bool], Cell] = {}
    pairs = []
    for it in cells:
        key = it.title.field, it.title.field == "code" and it.title.unit == "hex"
        if key not in firsts:
            firsts[key] = it
        elif it.title.field in VALUE_FIELDS or it.text != firsts[key].text:
            pairs.append((firsts[key], it))
            if is_blank(firsts[key].text):
                firsts[key] = it
    return pairs


def _refuse_demands(line: list[Cell]) -> None:
    """A channel whose only numbers are limits would pass unchecked, so it is refused."""
    if all(is_blank(it.text) for it in line if it.title.field in ("channel", "address")):
        return
    for place, title, text, _ in line:
        if title.field in ("", *BOUNDS) and is_a_demand(title.text) and any(map(str.isdigit, text)):
            raise BustraceError(
                f"{place}: {quoted(text)} is not compared, as {quoted(title.text)} is no title "
                "of values; give the channel volts and a tolerance, or move this to --limit"
            )
