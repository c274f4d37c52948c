"""A table whose channels run down a column. Each row is a record, or one for each bank."""

import re
from collections.abc import Iterator
from itertools import pairwise

from bustrace.analysis.gamma_tables.cells import NO_VALUE
from bustrace.analysis.gamma_tables.columns import Block, find_blocks
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.record import Cell, Record, filled_cells
from bustrace.analysis.gamma_tables.section import Section, unmerged
from bustrace.analysis.gamma_tables.titles import VALUE_FIELDS, parse_title, unit_of
from bustrace.common.errors import BustraceError
from bustrace.common.table import Row, cell

_SUMMARY = re.compile(r"((grand |sub-?)?totals?|(check ?)?sum|crc|count|average|mean)\W*", re.I)


def records_down(section: Section, leftovers: Leftovers) -> Iterator[Record]:
    titles, rows = _with_row_of_units(section.titles, section.rows)
    rows = list(_without_summaries(titles, rows, leftovers))
    try:
        blocks = find_blocks(titles, rows, leftovers.names)
    except BustraceError as error:
        raise BustraceError(f"{leftovers.name}: {error}") from None
    used = {place: title for block in blocks for place, title in block.items()}
    for place, title in used.items():
        leftovers.check_brackets(titles[place], title)
    leftovers.note_titles("columns", [it for place, it in enumerate(titles) if place not in used])
    kinds = {n: used[n].field if n in used else it for n, it in enumerate(titles) if it}
    starts = [0, *map(min, blocks[1:]), len(titles)]
    for number, cells in unmerged(rows, section.merges, kinds):
        records: list[Record] = []
        for block, span in zip(blocks, pairwise(starts), strict=True):
            given = filled_cells(leftovers.place(number), block, cells)
            fields = {it.title.field for it in given}
            if fields & {"channel", "address"} and fields.isdisjoint(VALUE_FIELDS):
                for place in sorted(set(range(*span)) - set(block)):
                    leftovers.refuse_demand(number, titles[place], cell(cells, place))
            records += _by_target(given)
            leftovers.blanks.extend(_blanks(leftovers.place(number), block, given))
        yield from records
        _check_the_rest((number, cells), titles, used, bool(records), leftovers)


def _without_summaries(titles: list[str], rows: list[Row], leftovers: Leftovers) -> Iterator[Row]:
    """A word like `Total` stands in the place of a channel, or first in a row that has none."""
    parsed = enumerate(map(parse_title, titles))
    naming = [place for place, it in parsed if it and it.field in ("channel", "address")]
    for number, cells in rows:
        labels = [it for n in naming if (it := cell(cells, n))] or [next(filter(None, cells))]
        if any(map(_SUMMARY.fullmatch, labels)) and not any(map(leftovers.names.is_channel, cells)):
            leftovers.note_row(number)
        else:
            yield number, cells


def _with_row_of_units(titles: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    if not rows or not all(unit_of(it) or it in NO_VALUE for it in rows[0][1]):
        return titles, rows
    units = [unit_of(cell(rows[0][1], place)) for place in range(len(titles))]
    titles = [f"{it} ({unit})" if unit else it for it, unit in zip(titles, units, strict=True)]
    return titles, rows[1:]


def _by_target(row: Record) -> Iterator[Record]:
    """Columns such as `bank0` and `bank1` share the cells that name no bank or store."""
    for target in dict.fromkeys(it.title.target for it in row if it.title.field in VALUE_FIELDS):
        yield [
            it
            for it in row
            if it.title.target == target
            or not (any(it.title.target) or it.title.field in VALUE_FIELDS)
        ]


def _blanks(place: str, block: Block, given: Record) -> Iterator[Record]:
    filled = {it.title.target for it in given if it.title.field in VALUE_FIELDS}
    common = [it for it in given if it.title.field not in (*VALUE_FIELDS, "tolerance")]
    for title in block.values():
        if title.field in VALUE_FIELDS and title.target not in filled:
            yield [*common, Cell(place, title, "")]


def _check_the_rest(
    row: Row, titles: list[str], used: Block, has_value: bool, leftovers: Leftovers
) -> None:
    number, cells = row
    naming = [place for place, title in used.items() if title.field == "channel"]
    # What stands under the title of a comment is a comment, whatever it looks like.
    untitled = ["" if cell(titles, n) else it for n, it in enumerate(cells)]
    if has_value:
        leftovers.refuse_untitled(number, titles, cells)
        leftovers.refuse_loose_values(number, untitled[max(used) :])
        for place in naming:
            leftovers.refuse_loose_values(number, [cell(cells, place)])
    else:
        leftovers.pass_over(
            number, [it if n in naming else untitled[n] for n, it in enumerate(cells)]
        )
