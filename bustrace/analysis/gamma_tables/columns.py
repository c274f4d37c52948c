"""Which columns of a header are used, where the channels run down one of them."""

import re

from bustrace.analysis.gamma_tables.cells import looks_like_value
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.entry import are_volts
from bustrace.analysis.gamma_tables.titles import VALUE_FIELDS, Title, parse_title, value_field
from bustrace.common.errors import BustraceError
from bustrace.common.table import Row, cell

#: A block holds the titles of its columns, by their places in the row.
Block = dict[int, Title]

#: This title names the channels only where no other title does.
_REGISTER = re.compile(
    r"^reg(ister)?\.?([ _]*(addr(ess)?|name|number|no\.?))?(?=\s*([(\[]|$))", re.I
)


def is_header(cells: list[str]) -> bool:
    fields = {title.field for title in map(parse_title, cells) if title}
    return bool(fields & {"channel", "address"} and fields.intersection(VALUE_FIELDS))


def is_header_of_registers(cells: list[str]) -> bool:
    return not any(map(looks_like_value, cells)) and is_header(
        [_REGISTER.sub("address", it) for it in cells]
    )


def find_blocks(titles: list[str], rows: list[Row], names: ChannelNames) -> list[Block]:
    """A table can go on to the right, under the same titles again."""
    texts = [[cell(cells, place) for _, cells in rows] for place in range(len(titles))]
    if not is_header(titles):
        titles = [
            _REGISTER.sub("channel" if any(map(names.is_channel, column)) else "address", title)
            for title, column in zip(titles, texts, strict=True)
        ]
    first = next(it for it in titles if parse_title(it))
    starts = [place for place, title in enumerate(titles) if title.lower() == first.lower()]
    spans = [range(a, b) for a, b in zip(starts, [*starts[1:], len(titles)], strict=True)]
    if not all(is_header(titles[it.start : it.stop]) for it in spans):
        spans = [range(len(titles))]
    return [_used_columns(places, titles, texts, names) for places in spans]


def _used_columns(
    places: range, titles: list[str], texts: list[list[str]], names: ChannelNames
) -> Block:
    columns = {place: title for place in places if (title := parse_title(titles[place]))}
    has_values = any(it.field in VALUE_FIELDS and not it.is_weak for it in columns.values())
    naming = _naming_column(columns, titles, texts, names)
    chosen: Block = {}
    for place, title in columns.items():
        is_comment = place != naming if title.field == "channel" else title.is_weak and has_values
        if is_comment:
            continue
        if title.field == "value":
            title = title._replace(field=value_field("", are_volts(texts[place])))
        if any(_say_the_same(title, it) for it in chosen.values()):
            raise BustraceError(f"two columns give the {title.field}; keep one")
        chosen[place] = title
    return chosen


def _say_the_same(one: Title, other: Title) -> bool:
    """A code can stand twice, in decimal and in hex."""
    is_twin = (one.field, one.target) == (other.field, other.target)
    return is_twin and (one.field != "code" or one.unit == other.unit)


def _naming_column(
    columns: Block, titles: list[str], texts: list[list[str]], names: ChannelNames
) -> int | None:
    """Of the columns that are titled like channels, the one that has most of their names."""
    places = [place for place, title in columns.items() if title.field == "channel"]
    own = {place: sum(map(names.is_own, texts[place])) for place in places}
    named = {place: sum(map(names.is_channel, texts[place])) for place in places}
    best = max(places, key=lambda n: (own[n], named[n], not columns[n].is_weak), default=None)
    if best is not None and "pin" in titles[best].lower() and not named[best]:
        raise BustraceError("pin numbers do not name channels; add their names")
    rivals = [n for n in places if (own if columns[n].is_weak else named)[n]]
    values = [place for place, title in columns.items() if title.field in VALUE_FIELDS]
    if rivals and max(rivals[0], values[0]) < min(rivals[-1], values[-1]):
        raise BustraceError(
            "two columns name channels, each with its values; give both blocks the same titles"
        )
    return best
