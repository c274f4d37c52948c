"""A table whose channels run down a column."""

import re
from collections.abc import Iterator
from itertools import pairwise

from bustrace.analysis.gamma_tables.cells import filled, names_no_channel
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.headings import bank_in
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.record import Cell, Record, records_of
from bustrace.analysis.gamma_tables.section import Section, filled_down
from bustrace.analysis.gamma_tables.selection import Selection
from bustrace.analysis.gamma_tables.series import Series, used_titles
from bustrace.analysis.gamma_tables.titles import (
    MAY_NAME_CHANNELS,
    REGISTER,
    VALUE_FIELDS,
    Title,
    is_header,
    title_of,
)
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row, cell


def records_down(section: Section, leftovers: Leftovers, selection: Selection) -> Iterator[Record]:
    columns = _columns(section, leftovers.names)
    rows = list(_rows_of_channels(section.rows, columns, leftovers))
    titles: list[Title] = []
    blocks = _blocks([it.title for it in columns])
    for block in blocks:
        series = [Series(columns[n].title, [cell(it, n) for _, it in rows]) for n in block]
        titles += used_titles(_with_one_naming(series, leftovers), "columns", leftovers, selection)
    first = next((n for n, it in enumerate(titles) if it.field in VALUE_FIELDS), None)
    if first is None and rows:
        text = "has no title 'code' or 'volts', so its table is not used"
        leftovers.notes.add_warning(f"{leftovers.place(section.number)} {text}")
    rows = section.unmerged(
        rows, {n: it.field or it.text for n, it in enumerate(titles) if it.text}
    )
    naming = [n for n in range(first or 0) if not titles[n].field and columns[n].may_be_names]
    for n in (n for n, it in enumerate(titles) if not it.field and n not in naming):
        if any(map(bank_in, columns[n].texts)):
            text = f"the banks in the column {quoted(titles[n].text)} are not used"
            leftovers.notes.add_warning(f"{leftovers.name}: {text}", "title it 'bank' to use them")
    for (number, cells), names in zip(rows, filled_down(rows, naming), strict=True):
        place, path = leftovers.place(number), (*section.paths[number], *names)
        places = [leftovers.place(section.number) if it.is_untitled else place for it in titles]
        lines = ([Cell(places[n], titles[n], cell(cells, n)) for n in block] for block in blocks)
        records = [record for line in lines for record in records_of(line, path, selection.has_any)]
        yield from records
        _check_the_rest((number, cells), titles, any(it.has_value for it in records), leftovers)


def _columns(section: Section, names: ChannelNames) -> list[Series]:
    """`Register`, `Gamma` and `Symbol` have other meanings too, so the cells below decide."""
    titles = [title_of(*it) for it in section.titles]
    has_naming = any(it.field in ("channel", "address") for it in titles)
    columns = []
    for place, title in enumerate(titles):
        texts = [cell(cells, place) for _, cells in section.rows]
        has_names = any(map(names.is_channel, texts))
        if MAY_NAME_CHANNELS.fullmatch(title.text) and (has_names or not has_naming):
            title = title._replace(field="channel", is_weak=True)
        elif REGISTER.match(title.text) and not has_naming:
            title = title_of(REGISTER.sub("channel" if has_names else "address", title.text))
        columns.append(Series(title, texts))
    return columns


def _rows_of_channels(
    rows: list[Row], columns: list[Series], leftovers: Leftovers
) -> Iterator[Row]:
    """A word like `Total` stands in the place of a channel, or first in a row that has none."""
    addresses = [n for n, it in enumerate(columns) if it.title.field == "address"]
    channels = [n for n, it in enumerate(columns) if it.title.field == "channel"]
    for number, cells in rows:
        # A sum can stand in the column of the channels, but is none of their numbers.
        labels = [cell(cells, n) for n in channels if not re.fullmatch(r"\d{3,}", cell(cells, n))]
        labels = filled([*labels, *(cell(cells, n) for n in addresses)]) or filled(cells)[:1]
        is_other = any(map(names_no_channel, labels))
        if is_other and not any(map(leftovers.names.is_channel, cells)):
            leftovers.notes.add_fact(f"{leftovers.place(number)} is not used")
        else:
            yield number, cells


def _blocks(titles: list[Title]) -> list[range]:
    """A table can go on to the right, under the same titles again."""
    first = next((it.text.lower() for it in titles if it.field), "")
    starts = [n for n, it in enumerate(titles) if it.text.lower() == first]
    blocks = [range(*it) for it in pairwise([0, *starts[1:], len(titles)])]
    return (
        blocks if all(is_header(titles[n] for n in it) for it in blocks) else [range(len(titles))]
    )


def _with_one_naming(series: list[Series], leftovers: Leftovers) -> list[Series]:
    """Of the columns that are titled like channels, the one with most of their names is used."""
    names, titles = leftovers.names, [it.title for it in series]
    places = [n for n, it in enumerate(titles) if it.field == "channel"]
    own = {n: sum(map(names.is_own, series[n].texts)) for n in places}
    named = {n: sum(map(names.is_channel, series[n].texts)) for n in places}
    best = max(places, key=lambda n: (own[n], named[n], not titles[n].is_weak), default=None)
    if best is not None and "pin" in titles[best].text.lower() and not named[best]:
        raise BustraceError(f"{leftovers.name}: pin numbers do not name channels; add their names")
    rivals = [n for n in places if (own if titles[n].is_weak else named)[n]]
    values = [n for n, it in enumerate(titles) if it.field in VALUE_FIELDS]
    if rivals and values and max(rivals[0], values[0]) < min(rivals[-1], values[-1]):
        raise BustraceError(
            f"{leftovers.name}: two columns name channels, each with its values; "
            "give both blocks the same titles"
        )
    return [
        Series(Title("", text=it.title.text), []) if n in places and n != best else it
        for n, it in enumerate(series)
    ]


def _check_the_rest(row: Row, titles: list[Title], has_value: bool, leftovers: Leftovers) -> None:
    number, cells = row
    texts = [it.text for it in titles]
    naming = [n for n, it in enumerate(titles) if it.field == "channel"]
    # What stands under the title of a comment is a comment, whatever it looks like.
    untitled = ["" if cell(texts, n) else it for n, it in enumerate(cells)]
    if has_value:
        leftovers.refuse_untitled(number, texts, cells)
        last = max(n for n, it in enumerate(titles) if it.field)
        for rest in (untitled[last:], *([cell(cells, n)] for n in naming)):
            leftovers.refuse_loose_values(number, rest)
    else:
        rest = [it if n in naming else untitled[n] for n, it in enumerate(cells)]
        leftovers.pass_over(number, rest)
