"""Entries out of rows of cells, with the channels down a column or across a row."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bustrace.analysis.gamma_tables.cells import (
    NO_VALUE,
    is_comment,
    is_like_a_channel,
    looks_like_value,
    loose_entry,
    split_bracket,
    split_unit,
)
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.columns import find_blocks, is_header
from bustrace.analysis.gamma_tables.entry import Entry, are_volts
from bustrace.analysis.gamma_tables.titles import (
    FIELDS,
    VALUE_FIELDS,
    Title,
    parse_title,
    unit_of,
    value_field,
)
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row, cell


class _Section(NamedTuple):
    """A header and the rows under it."""

    titles: list[str]
    is_across: bool
    rows: list[Row]


class Grid:
    def __init__(
        self, name: str, row_word: str, rows: list[Row], names: ChannelNames, notes: Notes
    ) -> None:
        self._name, self._row_word, self._names, self._notes = name, row_word, names, notes
        self._sections: list[_Section] = []
        self._preamble: list[Row] = []
        for number, cells in rows:
            titles = [cells[0].lstrip("# ") or cells[0], *cells[1:]]
            if is_header(titles):
                self._sections.append(_Section(titles, False, []))
            elif is_comment(cells):
                if any(map(looks_like_value, cells[1:])):
                    self._note_unused_row(number)
            elif self._is_row_of_channels(cells):
                self._sections.append(_Section(cells, True, []))
            else:
                (self._sections[-1].rows if self._sections else self._preamble).append(
                    (number, cells)
                )
        first = self._preamble[0][1] if self._preamble else [""]
        if (
            not self._sections
            and names.is_channel(first[0])
            and len(list(filter(None, first))) == 2
        ):
            in_volts = are_volts(it for _, cells in self._preamble for it in cells[1:])
            titles = ["channel", "volts" if in_volts else "code"]
            self._sections, self._preamble = [_Section(titles, False, self._preamble)], []

    @property
    def has_header(self) -> bool:
        return bool(self._sections)

    def entries(self, defaults: Entry) -> Iterator[Entry]:
        for number, cells in self._preamble:
            self._refuse_loose_values(number, cells, "has no header above it")
        if not self._sections:
            self._notes.add(f"{self._name} has no header, and is not used")
        for titles, is_across, rows in self._sections:
            yield from (self._across if is_across else self._down)(titles, rows, defaults)

    def _is_row_of_channels(self, cells: list[str]) -> bool:
        count = sum(self._names.is_channel(split_unit(it)[0]) for it in cells)
        if self._sections and not self._sections[-1].is_across and count < 3:
            return False  # A row can have two names for its channel, and no value.
        return count > 1 and not any(map(looks_like_value, cells))

    def _place(self, number: int) -> str:
        return f"{self._name}: {self._row_word} {number}"

    def _note_unused(self, kind: str, titles: list[str]) -> None:
        if titles := list(filter(None, titles)):
            self._notes.add(f"{self._name}: these {kind} are not used: {', '.join(titles)}")

    def _note_unused_row(self, number: int) -> None:
        self._notes.add(f"{self._place(number)} is not used")

    def _refuse_loose_values(self, number: int, cells: list[str], problem: str) -> None:
        if text := loose_entry(cells, self._names):
            self._refuse(number, text, problem)

    def _refuse(self, number: int, text: str, problem: str) -> None:
        raise BustraceError(
            f"{self._place(number)}: {quoted(text)} {problem}; "
            "put its channel and its value under their titles"
        )

    def _pass_over(self, number: int, cells: list[str]) -> None:
        """A row that gives no entry. Only a channel with no value goes without a word."""
        self._refuse_loose_values(number, cells, "is not read")
        for text in cells:
            name, unit = split_unit(text)
            if (
                text.lower() in NO_VALUE
                or self._names.is_channel(text)
                or self._names.position(text)
            ):
                continue
            if looks_like_value(text) or (unit and self._names.is_channel(name)):
                self._refuse(number, text, "is not read")
            self._note_unused_row(number)

    def _check_brackets(self, text: str, title: Title) -> None:
        if title.is_unreadable:
            raise BustraceError(
                f"{self._name}: the unit in the title {quoted(text)} is not known; "
                "use one like hex, V, mV, LSB, % or ms"
            )
        if title.unknown:
            self._notes.add(f"{self._name}: the brackets of the title {quoted(text)} are not used")

    def _refuse_untitled(self, number: int, titles: list[str], cells: list[str]) -> None:
        # Columns before the first title are row numbers.
        first = next(place for place, title in enumerate(titles) if title)
        for place, text in enumerate(cells[first:], first):
            if not cell(titles, place) and looks_like_value(text):
                remedy = "quote decimal commas" if place == len(titles) else "give it one"
                raise BustraceError(
                    f"{self._place(number)}: {quoted(text)} in column {place + 1} "
                    f"has no title; {remedy}"
                )

    # Channels down a column.

    def _down(self, titles: list[str], rows: list[Row], defaults: Entry) -> Iterator[Entry]:
        if rows and all(unit_of(it) or it in NO_VALUE for it in rows[0][1]):
            units, rows = rows[0][1], rows[1:]
            titles = [
                f"{it} ({unit})" if (unit := unit_of(cell(units, n))) else it
                for n, it in enumerate(titles)
            ]
        try:
            blocks = find_blocks(titles, rows, self._names)
        except BustraceError as error:
            raise BustraceError(f"{self._name}: {error}") from None
        used = {place: title for block in blocks for place, title in block.items()}
        for place, title in used.items():
            self._check_brackets(titles[place], title)
        self._note_unused("columns", [it for place, it in enumerate(titles) if place not in used])
        naming = [place for place, title in used.items() if title.field == "channel"]
        for number, cells in rows:
            entry = replace(defaults, place=self._place(number))
            found = [it for block in blocks for it in _row_entries(entry, block, cells)]
            # What stands under the title of a comment is a comment, whatever it looks like.
            untitled = ["" if cell(titles, n) else it for n, it in enumerate(cells)]
            if found:
                self._refuse_untitled(number, titles, cells)
                self._refuse_loose_values(number, untitled[max(used) :], "is not read")
                for place in naming:
                    self._refuse_loose_values(number, [cell(cells, place)], "is not read")
            else:
                self._pass_over(
                    number, [it if n in naming else untitled[n] for n, it in enumerate(cells)]
                )
            yield from found

    # Channels across a row.

    def _across(self, titles: list[str], rows: list[Row], defaults: Entry) -> Iterator[Entry]:
        split = dict(enumerate(map(split_unit, titles)))
        channels = {n: it for n, it in split.items() if self._names.is_channel(it[0])}
        fields = {
            n: it
            for n, text in enumerate(titles)
            if (it := parse_title(text)) and n not in channels
        }
        fields = {n: it for n, it in fields.items() if it.field not in ("channel", *VALUE_FIELDS)}
        others = [n for n in range(len(titles)) if n not in channels and n not in fields]
        labelled = [n for n in others if all(parse_title(cell(cells, n)) for _, cells in rows)]
        label_at = next((n for n in others if n < min(channels) or n in labelled), len(titles))
        for place in others:
            if is_like_a_channel(split[place][0]):
                channels[place] = split[place]  # It is refused by name, when it is looked up.
        self._note_unused(
            "columns", [titles[n] for n in others if n not in channels and n != label_at]
        )
        for place, title in fields.items():
            self._check_brackets(titles[place], title)
        for place, (_, unit) in channels.items():
            if not unit and (bracket := split_bracket(titles[place])[1]):
                raise BustraceError(
                    f"{self._name}: {quoted(bracket)} in the title {quoted(titles[place])} "
                    "is no unit; use V, mV or hex"
                )
        labels = [parse_title(cell(cells, label_at)) for _, cells in rows]
        group: dict[int, Entry] = {}
        for (number, cells), label in zip(rows, labels, strict=True):
            values = {n: cell(cells, n) for n in channels if cell(cells, n).lower() not in NO_VALUE}
            if not values:
                if not (label or any(cell(cells, n) for n in fields)):
                    self._pass_over(
                        number,
                        [it for n, it in enumerate(cells) if n == label_at or not cell(titles, n)],
                    )
                continue
            self._refuse_untitled(number, titles, cells)
            if label is None or label.field not in (*VALUE_FIELDS, "tolerance"):
                if any(labels) and cell(cells, label_at):
                    self._note_unused("rows", [cell(cells, label_at)])
                    continue
                label = Title("value")
            self._check_brackets(cell(cells, label_at), label)
            in_volts = are_volts(it for n, it in values.items() if not channels[n][1])
            base = _with_target(
                _with_fields(replace(defaults, place=self._place(number)), fields, cells), label
            )
            for place, text in values.items():
                name, unit = channels[place]
                title = label if label.field != "value" else Title(value_field(unit, in_volts))
                entry = group.get(place, base)
                is_new = (entry.target, entry.at, entry.address) != (
                    base.target,
                    base.at,
                    base.address,
                )
                if title.field != "tolerance" and (
                    is_new or getattr(entry, title.field) is not None
                ):
                    yield from [entry] * (place in group)
                    entry = base
                # The column's unit is for the rows that it can apply to.
                unit = title.unit or (unit if value_field(unit, False) == title.field else "")
                entry = replace(entry, place=base.place, channel=name)
                group[place] = entry.with_field(title.field, text, unit)
        yield from group.values()


def _row_entries(entry: Entry, columns: dict[int, Title], cells: list[str]) -> Iterator[Entry]:
    given = {n: it for n, it in columns.items() if cell(cells, n).lower() not in NO_VALUE}
    values = {it.target: it for it in given.values() if it.field in VALUE_FIELDS}
    for target, title in values.items():
        ours = {
            n: it
            for n, it in given.items()
            if it.target == target or not (any(it.target) or it.field in VALUE_FIELDS)
        }
        yield _with_target(_with_fields(entry, ours, cells), title)


def _with_fields(entry: Entry, columns: dict[int, Title], cells: list[str]) -> Entry:
    for place, title in sorted(columns.items(), key=lambda it: list(FIELDS).index(it[1].field)):
        if cell(cells, place).lower() not in NO_VALUE:
            entry = entry.with_field(title.field, cells[place], title.unit)
    return entry


def _with_target(entry: Entry, title: Title) -> Entry:
    if title.store:
        bank = entry.target.bank
        entry = entry.with_field("store", title.store + f":{bank}" * (bank is not None))
    return entry.with_field("bank", title.bank) if title.bank else entry
