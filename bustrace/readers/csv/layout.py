"""Where a plain table has its header, its units, its times and its data."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from bustrace.common import table
from bustrace.readers.csv.cells import LEVEL_WORDS
from bustrace.readers.csv.packed import RADIX, bits_of, is_bus
from bustrace.readers.files.scalars import TIME_UNIT, date_seconds, number, unit_power, unit_seconds
from bustrace.readers.files.text import is_comment

_TIME = re.compile(
    rf"(?:time(?: ?stamp)?|zeit|temps|x-axis|[xt](?![a-z]))[\W_]*(?:in )?{TIME_UNIT}?\W*"
)
_UNIT_AT_END = re.compile(rf"[(\[]{TIME_UNIT}[)\]]$")
_VOLTS = re.compile(r"(?:\W*|.*[(\[])(m?)v(?:olts?)?\W*")
_COUNTER = re.compile(
    r"samples?(?:[ _]?(?:number|no\.?|index|#|in buffer|in window))?|index|idx|no\.?|n|row|id|#"
)
_NAMES_A_LINE = re.compile(r"scl|sda", re.IGNORECASE)
_LONGEST_LABEL = 200
_SAME_TIME = Decimal("1e-12")
#: With no telling name in its header, a table needs this many rows to pass for a capture.
_FEWEST_ROWS = 20


class Layout(NamedTuple):
    header: list[str]
    #: Some tools fill the row under the header with units or radixes. Otherwise these are empty.
    units: list[str]
    body: list[table.Row]
    time_column: int | None

    def time_power(self, place: int) -> int | None:
        """The power of ten by which a column's unit is under a second."""
        if self.has_unit_cells(place):
            return 0
        power = _time_power(self.header[place])
        return _time_power(self.units[place]) if power is None else power

    def has_unit_cells(self, place: int) -> bool:
        """Whether each time in a column has its own unit. A zero needs none."""
        return any(unit_seconds(table.cell(cells, place)) for _, cells in self.body[:3])

    def is_timed(self, place: int) -> bool:
        """Whether a column's name or unit is that of a time."""
        label = self.header[place]
        has_unit = self.time_power(place) is not None and len(label + self.units[place]) > 1
        # A channel can be called X or T too.
        is_level = len(label) == 1 and all(
            table.cell(row, place) in ("0", "1") for _, row in self.body
        )
        return (has_unit or names_time(label)) and not is_level

    def other_times(self) -> list[int]:
        """Further columns of times, as against durations, which do not keep rising."""
        others = (at for at in range(len(self.header)) if at != self.time_column)
        return [at for at in others if self.is_timed(at) and _rises(self._seconds(at))]

    def same_times(self, one: int, other: int) -> bool:
        pairs = zip(self._seconds(one), self._seconds(other), strict=True)
        return all(
            a == b or (a is not None and b is not None and abs(a - b) < _SAME_TIME)
            for a, b in pairs
        )

    def _seconds(self, place: int) -> list[Decimal | None]:
        power = self.time_power(place) or 0
        values = (seconds(table.cell(cells, place)) for _, cells in self.body[:-1])
        return [None if value is None else value.scaleb(-power) for value in values]

    def volts(self, place: int) -> float | None:
        """The volts in a column's unit, if it says that it holds any."""
        for label in (self.units[place], self.header[place]):
            if match := _VOLTS.fullmatch(label.casefold()):
                return 1e-3 if match[1] else 1
        return None


def names_time(label: str) -> bool:
    return bool(_TIME.fullmatch(label[:_LONGEST_LABEL].casefold()))


def is_counter(label: str) -> bool:
    return bool(_COUNTER.fullmatch(label.lower()))


def seconds(cell: str) -> Decimal | None:
    for parse in (number, unit_seconds, date_seconds):
        if (value := parse(cell)) is not None:
            return value
    return None


def find_layout(rows: list[table.Row]) -> Layout | None:
    """The header is the first row that has data right under it, and best names a time."""
    data = [row for row in rows if not is_comment(row)]
    if data and all(_is_data(cells) for _, cells in data[:5]):
        # This empty header is used only if no comment holds a real one.
        nameless = [f"column {place + 1}" for place in range(len(data[0][1]))]
        rows = [*rows[: rows.index(data[0])], (0, nameless), *data]
    fallback = None
    for index, (_, cells) in enumerate(rows[:200]):
        header = [cell[:_LONGEST_LABEL] for cell in (cells[0].lstrip("#;/ "), *cells[1:])]
        if sum(map(bool, header)) < 2 or all(seconds(cell) is not None for cell in header if cell):
            continue
        if not (layout := _layout_under(header, rows[index + 1 :])):
            continue
        if layout.time_column is not None:
            return layout
        names_a_line = any(map(_NAMES_A_LINE.search, header))
        if names_a_line or (fallback is None and _looks_sampled(layout)):
            fallback = layout._replace(time_column=0 if _starts_with_times(layout) else None)
    return fallback


def _layout_under(header: list[str], rows: list[table.Row]) -> Layout | None:
    body = [row for row in rows if not is_comment(row)]
    units = [""] * len(header)
    if body and not _is_data(body[0][1], header) and _is_units(body[0][1], header):
        units = [cell[:_LONGEST_LABEL] for cell in body.pop(0)[1] + units][: len(header)]
    # The last row may be cut short.
    if not body or not all(_is_data(cells, header) for _, cells in body[:-1][:3] or body):
        return None
    layout = Layout(header, units, body, None)
    times = [place for place in range(len(header)) if layout.is_timed(place)]
    # Of two columns of times, one can be the time of day.
    usable = [place for place in times if seconds(table.cell(body[0][1], place)) is not None]
    return layout._replace(time_column=next(iter(usable + times), None))


def _is_data(cells: list[str], header: Sequence[str] = ()) -> bool:
    """Numbers in hex look like words, so only their label can vouch for them."""
    packed = [place for place, label in enumerate(header) if is_bus(label)]
    values = ["0" if place in packed else cell for place, cell in enumerate(cells) if cell]
    plain = sum(cell.lower() in LEVEL_WORDS or seconds(cell) is not None for cell in values)
    return plain >= 2 or plain == len(values)


def _is_units(cells: list[str], header: list[str]) -> bool:
    labels = [cell[:_LONGEST_LABEL].casefold() for cell in cells if cell]
    if any(map(names_time, labels)) or any(map(_NAMES_A_LINE.search, labels)):
        return False
    units = [label for label in labels if _is_unit(label)]
    is_under_time = names_time(header[0]) and len(cells) == len(header) > 2
    # A channel has a name of its own, whereas its unit, type or radix is often the next one's too.
    titles = [title for title in header if title]
    is_less_telling = len(set(labels)) < len(labels) and len(set(titles)) == len(titles)
    names_more = is_less_telling or any(map(_NAMES_A_LINE.search, header))
    is_aligned = len(cells) == len(header) and len(titles) >= len(labels)
    return is_under_time or (is_aligned and names_more) or 2 * len(units) >= len(labels)


def _is_unit(label: str) -> bool:
    return unit_power(label) is not None or any(it.fullmatch(label) for it in (_VOLTS, RADIX))


def _looks_sampled(layout: Layout) -> bool:
    """Whether an unlabelled table has at least two channels' levels, or times and two channels."""
    rows = [cells for _, cells in layout.body[:-1]]
    if any(map(RADIX.fullmatch, layout.units)) and any(map(is_counter, layout.header)):
        return True
    if len(rows) < _FEWEST_ROWS or len(rows[0]) != len(layout.header):
        return False
    if _first_column_rises(layout) and layout.header[0]:
        if not is_counter(layout.header[0]):
            return len(layout.header) > 2
        if any(bits_of(at, name, layout.body) for at, name in enumerate(layout.header)):
            return True
        rows = [cells[1:] for cells in rows]
    return len(rows[0]) > 1 and all(cell in ("0", "1") for cells in rows for cell in cells)


def _starts_with_times(layout: Layout) -> bool:
    """Whether the first column rises like a time, under a name that is not known for one."""
    label = layout.header[0]
    return _first_column_rises(layout) and bool(label) and not is_counter(label)


def _first_column_rises(layout: Layout) -> bool:
    values = [seconds(cells[0]) for _, cells in layout.body[:-1]]
    return None not in values and len(set(values)) > 2 and _rises(values)


def _rises(values: list[Decimal | None]) -> bool:
    known = [value for value in values if value is not None]
    return len(set(known)) > 1 and known == sorted(known)


def _time_power(label: str) -> int | None:
    label = label.casefold()
    match = _TIME.fullmatch(label) or _UNIT_AT_END.search(label)
    return unit_power("".join(match.groups("")) if match else label)
