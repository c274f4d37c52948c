"""A table whose channels run across a row, turned into the records of one that runs down.

The label of a row, such as `Code` or `Volts`, takes the place of a column's title.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bustrace.analysis.gamma_tables.cells import (
    is_blank,
    is_like_a_channel,
    split_bracket,
    split_unit,
)
from bustrace.analysis.gamma_tables.columns import Block
from bustrace.analysis.gamma_tables.entry import Entry, are_volts
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.record import Cell, Record, entry_of, filled_cells
from bustrace.analysis.gamma_tables.section import Section, unmerged
from bustrace.analysis.gamma_tables.titles import VALUE_FIELDS, Title, parse_title, value_field
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row, cell


class _Header(NamedTuple):
    titles: list[str]
    #: Each channel's column has the name and the unit from its title here.
    channels: dict[int, tuple[str, str]]
    #: Columns such as `bank` and `at` hold for every channel in their row.
    settings: Block
    label_at: int


class _Turned(NamedTuple):
    """A record that later rows can add to."""

    #: These cells give the channel, and the settings in the record's first row.
    common: Record
    #: These cells come from the channel's own column.
    own: Record

    @property
    def record(self) -> Record:
        return self.common + self.own


def records_across(section: Section, leftovers: Leftovers, defaults: Entry) -> Iterator[Record]:
    header = _header(section.titles, section.rows, leftovers)
    kinds = {
        n: "channel" if n in header.channels else it for n, it in enumerate(header.titles) if it
    }
    rows = unmerged(section.rows, section.merges, kinds | {header.label_at: "label"})
    latest: dict[int, _Turned] = {}
    for row, label in _labelled_rows(header, rows, leftovers):
        leftovers.blanks.extend(_blanks(header, row, label, leftovers.place(row[0])))
        for column, below in _turned(header, row, label, leftovers.place(row[0])):
            if column not in latest:
                latest[column] = below
            elif _continues(latest[column], below, defaults):
                latest[column].own.extend(below.own)
            else:
                yield latest[column].record
                latest[column] = below
    yield from (it.record for it in latest.values())
    for column in header.channels:
        if column not in latest or not entry_of(latest[column].record, defaults).has_value:
            for number, cells in rows:
                if not parse_title(text := cell(cells, header.label_at)):
                    leftovers.refuse_demand(number, text, cell(cells, column))


def _header(titles: list[str], rows: list[Row], leftovers: Leftovers) -> _Header:
    split = dict(enumerate(map(split_unit, titles)))
    channels = {n: it for n, it in split.items() if leftovers.names.is_channel(it[0])}
    titled = {n: parse_title(text) for n, text in enumerate(titles) if n not in channels}
    settings = {
        n: it for n, it in titled.items() if it and it.field not in ("channel", *VALUE_FIELDS)
    }
    others = [n for n in titled if n not in settings]
    labelled = [n for n in others if all(parse_title(cell(cells, n)) for _, cells in rows)]
    label_at = next((n for n in others if n < min(channels) or n in labelled), len(titles))
    # A misspelt channel is kept, so that it is refused by name when it is looked up.
    channels |= {n: split[n] for n in others if is_like_a_channel(split[n][0])}
    unused = [titles[n] for n in others if n not in channels and n != label_at]
    leftovers.note_titles("columns", unused)
    for place, title in settings.items():
        leftovers.check_brackets(titles[place], title)
    for place, (_, unit) in channels.items():
        if not unit and (bracket := split_bracket(titles[place])[1]):
            raise BustraceError(
                f"{leftovers.name}: {quoted(bracket)} in the title {quoted(titles[place])} "
                "is no unit; use V, mV or hex"
            )
    return _Header(titles, channels, settings, label_at)


def _labelled_rows(
    header: _Header, rows: list[Row], leftovers: Leftovers
) -> Iterator[tuple[Row, Title]]:
    """The rows of values and of tolerances. All other rows are accounted for."""
    titles, channels, settings, label_at = header
    has_labels = any(parse_title(cell(cells, label_at)) for _, cells in rows)
    for number, cells in rows:
        label = parse_title(text := cell(cells, label_at))
        if all(is_blank(cell(cells, n)) for n in channels):
            if not (label or any(cell(cells, n) for n in settings)):
                rest = [it for n, it in enumerate(cells) if n == label_at or not cell(titles, n)]
                leftovers.pass_over(number, rest)
            continue
        leftovers.refuse_untitled(number, titles, cells)
        if label and label.field in (*VALUE_FIELDS, "tolerance"):
            leftovers.check_brackets(text, label)
            yield (number, cells), label
        elif has_labels and text:
            leftovers.note_titles("rows", [text])
        else:
            yield (number, cells), Title("value")


def _turned(header: _Header, row: Row, label: Title, place: str) -> Iterator[tuple[int, _Turned]]:
    """A record for each channel that has a cell in the row."""
    _, cells = row
    settings = filled_cells(place, header.settings, cells)
    given = {n: it for n, it in header.channels.items() if not is_blank(cell(cells, n))}
    in_volts = are_volts(cells[n] for n, (_, unit) in given.items() if not unit)
    for column, (name, unit) in given.items():
        title = label
        if title.field == "value":
            title = title._replace(field=value_field(unit, in_volts))
        # The column's unit is for the rows that it can apply to.
        if not title.unit and value_field(unit, False) == title.field:
            title = title._replace(unit=unit)
        channel = Cell(place, Title("channel"), name)
        yield column, _Turned([channel, *settings], [Cell(place, title, cells[column])])


def _blanks(header: _Header, row: Row, label: Title, place: str) -> Iterator[Record]:
    _, cells = row
    settings = filled_cells(place, header.settings, cells)
    for column, (name, _) in header.channels.items():
        if label.field in VALUE_FIELDS and is_blank(cell(cells, column)):
            title = label._replace(field="code")
            yield [Cell(place, Title("channel"), name), *settings, Cell(place, title, "")]


def _continues(above: _Turned, below: _Turned, defaults: Entry) -> bool:
    """Whether a row adds to the value above it, as volts or a tolerance add to a code."""
    (new,) = below.own
    if new.title.field == "tolerance":
        if _tolerances(above.own) not in ([], _tolerances(below.own)):
            raise BustraceError(
                f"{new.place}: is a second tolerance for the same values; "
                "keep one, or start a new block with the row of channels"
            )
        return True
    one, other = entry_of(above.record, defaults), entry_of(below.record, defaults)
    is_same_value = (one.target, one.at, one.address) == (other.target, other.at, other.address)
    if not one.has_value:
        # A tolerance that stands first also holds for a row that is labelled with a bank.
        return is_same_value or not (above.common[1:] or below.common[1:])
    if _tolerances(below.common) not in ([], _tolerances(above.common)):
        return False
    return is_same_value and getattr(one, new.title.field) is None


def _tolerances(cells: Record) -> list[tuple[str, str]]:
    return list({(it.text, it.title.unit) for it in cells if it.title.field == "tolerance"})
