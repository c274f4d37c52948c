"""The one way from cells to an entry, whichever way the table runs."""

from dataclasses import replace
from typing import NamedTuple

from bustrace.analysis.gamma_tables.cells import is_blank
from bustrace.analysis.gamma_tables.entry import Entry
from bustrace.analysis.gamma_tables.titles import FIELDS, VALUE_FIELDS, Title
from bustrace.common.table import cell


class Cell(NamedTuple):
    place: str
    title: Title
    text: str


#: A record is the cells that describe one value: a row, if the channels run down a column.
Record = list[Cell]


def filled_cells(place: str, columns: dict[int, Title], cells: list[str]) -> Record:
    return [Cell(place, it, cells[n]) for n, it in columns.items() if not is_blank(cell(cells, n))]


def entry_of(record: Record, defaults: Entry) -> Entry:
    entry = defaults
    for place, title, text in sorted(record, key=lambda it: list(FIELDS).index(it.title.field)):
        if text:
            entry = replace(entry, place=place).with_field(title.field, text, title.unit)
    title = next((it.title for it in record if it.title.field in VALUE_FIELDS), record[-1].title)
    if title.store:
        bank = entry.target.bank
        entry = entry.with_field("store", title.store if bank is None else f"{title.store}:{bank}")
    if title.bank:
        entry = entry.with_field("bank", title.bank)
    return replace(entry, place=record[-1].place)
