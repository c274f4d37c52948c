"""Which rows are headers, and which rows above and below a header hold more of its titles."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from bustrace.analysis.gamma_tables.cells import (
    are_units,
    filled,
    is_blank,
    is_comment,
    is_wordy,
    looks_like_value,
    names_no_channel,
    split_bracket,
)
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.headings import bank_in
from bustrace.analysis.gamma_tables.titles import (
    MAY_NAME_CHANNELS,
    REGISTER,
    VALUE_FIELDS,
    is_header,
    title_of,
)
from bustrace.common.table import Row, cell

#: The first channel stands within so many rows of its header.
_ROWS_AHEAD = 12


def header_cells(cells: list[str]) -> list[str]:
    """A header can be written as a comment."""
    return [cells[0].lstrip("# ") or cells[0], *cells[1:]]


def find_headers(rows: list[Row], names: ChannelNames) -> Iterator[tuple[int, bool]]:
    """The index of each header, and whether its channels run across."""
    is_down = has_stores = False
    for index, (_, cells) in enumerate(rows):
        titles, is_across = list(map(title_of, header_cells(cells))), False
        if not is_header(titles):
            count = sum(names.is_channel(split_bracket(it)[0]) for it in cells)
            has_values = any(map(looks_like_value, cells))
            # A row of a table that runs down can have two names for its channel, and no value.
            is_across = count > (2 if is_down else 1) and not has_values
            # In a column of stores, `register` is a cell and not a title.
            as_addresses = (title_of(REGISTER.sub("address", it)) for it in cells)
            has_registers = not (has_values or has_stores) and is_header(as_addresses)
            # In a row of values, `Gamma` can be the kind of the channel.
            is_data = count or (has_values and is_down)
            has_names = not is_data and _has_channels_below(rows, index, names)
            if is_comment(cells) or not (is_across or has_registers or has_names):
                continue
        is_down, has_stores = not is_across, any(it.field == "store" for it in titles)
        yield index, is_across


def _has_channels_below(rows: list[Row], index: int, names: ChannelNames) -> bool:
    """Channels under a title such as `Gamma` show a header, even if no other title is known."""
    cells = rows[index][1]
    for place, text in enumerate(cells):
        if title_of(text).field == "channel" or MAY_NAME_CHANNELS.fullmatch(text):
            ahead = [it for _, it in rows[index + 1 : index + _ROWS_AHEAD] if cell(it, place)]
            ahead = [it for it in ahead if not (names_no_channel(it[place]) or bank_in(it[place]))]
            below = [it[place] for it in ahead[:2]]
            # Numbers under `No.` can count anything.
            counts_channels = text.lower() in ("channel", "ch", "gamma") or any(
                title_of(it).field in VALUE_FIELDS for it in cells
            )
            is_counted = counts_channels and below in (["0", "1"], ["1", "2"])
            if is_counted or any(map(names.is_channel, below)):
                return len(filled(cells)) > 1
    return False


def add_titles_below(titles: list[list[str]], cells: list[str], names: ChannelNames) -> bool:
    """A row under the header belongs to it if it has units, or words and no cell for a channel."""
    fields = [title_of(*it).field for it in titles]
    naming = [n for n, it in enumerate(fields) if it in ("channel", "address")] or [0]
    has_words = is_wordy(cells, names) and len(filled(cells)) > 1 and not is_comment(cells)
    if not (are_units(cells) or (has_words and not any(cell(cells, n) for n in naming))):
        return False
    titles += [[""] for _ in cells[len(titles) :]]
    upper: list[str] = []
    for place, text in enumerate(cells):
        # A merged title is only in its first column, and holds until the next title.
        if own := filled(titles[place]):
            upper = [] if place in naming else own
        if not is_blank(text):
            titles[place] = [*(own or upper), text]
    return True


def add_titles_above(titles: list[list[str]], cells: list[str]) -> bool:
    """A row above the header belongs to it if its cells tell repeated groups of titles apart."""
    places = [n for n, it in enumerate(titles) if any(it) and title_of(*it).field != "channel"]
    counts = Counter(tuple(titles[n]) for n in places)
    repeated = [n for n in places if counts[tuple(titles[n])] > 1]
    starts = sorted({0, *(n for n, it in enumerate(cells[: len(titles)]) if it)})
    groups = [range(*it) for it in pairwise([*starts, len(titles)])]
    firsts = filter(None, (next((titles[n] for n in it if n in repeated), []) for it in groups))
    if not (found := list(map(tuple, firsts)))[1:] or len(set(found)) > 1:
        return False
    for group in groups:
        for place in group:
            if cells[group.start] and place in places and place >= repeated[0]:
                titles[place].insert(0, cells[group.start])
    return True
