"""Entries out of rows of cells, with the channels down a column or across a row."""

import re
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

from bustrace.analysis.tables.channel_names import ChannelNames, spelling
from bustrace.analysis.tables.entry import Entry, are_volts
from bustrace.analysis.tables.titles import FIELDS, Title, parse_title, unit_of
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row, cell

_NO_VALUE = ("", "-", "?", "n/a", "null", "unknown")
_VALUE_FIELDS = ("code", "volts", "value")
_NUMBER = r"(?:0x[0-9a-f]+|[-+]?\d[\d.,]*\s*(?:m?v|h)?)"
_SHEET_ERROR = r"#[A-Z/0]+[!?]|#N/A|#{3,}"
_LOOKS_LIKE_VALUE = re.compile(rf"{_NUMBER}|{_SHEET_ERROR}", re.IGNORECASE)
_NAME_AND_VALUE = re.compile(
    rf"(.{{1,30}}?)[\s;,:=|]+{_NUMBER}(?:[\s;,|]+{_NUMBER})*", re.IGNORECASE
)
_UNIT_IN_TITLE = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|[ _](m?v|hex|code))?", re.IGNORECASE)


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
            if _is_header(titles):
                self._sections.append(_Section(titles, False, []))
            elif _is_comment(cells):
                continue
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
        count = sum(self._names.is_channel(_split_unit(it)[0]) for it in cells)
        if self._sections and not self._sections[-1].is_across and count < 3:
            return False  # A row can have two names for its channel, and no value.
        return count > 1 and not any(map(_LOOKS_LIKE_VALUE.fullmatch, cells))

    def _place(self, number: int) -> str:
        return f"{self._name}: {self._row_word} {number}"

    def _note_unused(self, kind: str, titles: list[str]) -> None:
        if titles := list(filter(None, titles)):
            self._notes.add(f"{self._name}: these {kind} are not used: {', '.join(titles)}")

    def _refuse_loose_values(self, number: int, cells: list[str], problem: str) -> None:
        """A channel's name with a number after it is an entry, wherever it stands."""
        filled = list(filter(None, cells))
        for text, after in zip(filled, [*filled[1:], ""], strict=False):
            joined = _NAME_AND_VALUE.fullmatch(text)
            name = joined[1] if joined else text if _LOOKS_LIKE_VALUE.fullmatch(after) else ""
            if self._names.is_channel(_split_unit(name)[0]):
                raise BustraceError(
                    f"{self._place(number)}: {quoted(text)} {problem}; "
                    "put its channel and its value under their titles"
                )

    def _refuse_untitled(self, number: int, titles: list[str], cells: list[str]) -> None:
        # Columns before the first title are row numbers.
        first = next(place for place, title in enumerate(titles) if title)
        for place, text in enumerate(cells[first:], first):
            if not cell(titles, place) and _LOOKS_LIKE_VALUE.fullmatch(text):
                remedy = "quote decimal commas" if place == len(titles) else "give it one"
                raise BustraceError(
                    f"{self._place(number)}: {quoted(text)} in column {place + 1} "
                    f"has no title; {remedy}"
                )

    # Channels down a column.

    def _down(self, titles: list[str], rows: list[Row], defaults: Entry) -> Iterator[Entry]:
        if rows and all(unit_of(it) or it in _NO_VALUE for it in rows[0][1]):
            units, rows = rows[0][1], rows[1:]
            titles = [
                f"{it} ({unit})" if (unit := unit_of(cell(units, n))) else it
                for n, it in enumerate(titles)
            ]
        blocks = [self._columns(block, titles, rows) for block in _blocks(titles)]
        used = {place for block in blocks for place in block}
        self._note_unused("columns", [it for place, it in enumerate(titles) if place not in used])
        for number, cells in rows:
            entry = replace(defaults, place=self._place(number))
            found = [it for block in blocks for it in _row_entries(entry, block, cells)]
            if found:
                self._refuse_untitled(number, titles, cells)
            rest = cells[max(used) + 1 :] if found else cells
            if found or not _is_blank_entry(cells, blocks, titles):
                self._refuse_loose_values(number, rest, "is not read")
            yield from found

    def _columns(self, places: range, titles: list[str], rows: list[Row]) -> dict[int, Title]:
        """The columns of one block that are used."""
        columns = {place: title for place in places if (title := parse_title(titles[place]))}
        has_values = any(it.field in _VALUE_FIELDS and not it.is_weak for it in columns.values())

        def claim(place: int) -> tuple[int, int, bool]:
            texts = [cell(cells, place) for _, cells in rows]
            own, named = (
                sum(map(it, texts)) for it in (self._names.is_own, self._names.is_channel)
            )
            return own, named, not columns[place].is_weak

        naming = max(
            (n for n, it in columns.items() if it.field == "channel"), key=claim, default=None
        )
        if naming is not None and "pin" in titles[naming].lower() and not claim(naming)[1]:
            raise BustraceError(f"{self._name}: pin numbers do not name channels; add their names")
        chosen: dict[int, Title] = {}
        for place, title in columns.items():
            if title.field == "channel" and place != naming:
                continue
            if title.is_weak and title.field != "channel" and has_values:
                continue
            if title.field == "value":
                in_volts = are_volts(cell(cells, place) for _, cells in rows)
                title = _value_title("", in_volts)._replace(bank=title.bank)
            if any(
                title[:3] == it[:3] or (title.field == it.field != "code" and title.bank == it.bank)
                for it in chosen.values()
            ):
                raise BustraceError(f"{self._name}: two columns give the {title.field}; keep one")
            chosen[place] = title
        return chosen

    # Channels across a row.

    def _across(self, titles: list[str], rows: list[Row], defaults: Entry) -> Iterator[Entry]:
        split = dict(enumerate(map(_split_unit, titles)))
        channels = {n: it for n, it in split.items() if self._names.is_channel(it[0])}
        fields = {
            n: it
            for n, text in enumerate(titles)
            if (it := parse_title(text)) and n not in channels
        }
        fields = {n: it for n, it in fields.items() if it.field not in ("channel", *_VALUE_FIELDS)}
        others = [n for n in range(len(titles)) if n not in channels and n not in fields]
        labelled = [n for n in others if all(parse_title(cell(cells, n)) for _, cells in rows)]
        label_at = next((n for n in others if n < min(channels) or n in labelled), len(titles))
        for place in others:
            if _is_like_a_channel(split[place][0]):
                channels[place] = split[place]  # It is refused by name, when it is looked up.
        self._note_unused(
            "columns", [titles[n] for n in others if n not in channels and n != label_at]
        )
        labels = [parse_title(cell(cells, label_at)) for _, cells in rows]
        group: dict[int, Entry] = {}
        for (number, cells), label in zip(rows, labels, strict=True):
            values = {
                n: cell(cells, n) for n in channels if cell(cells, n).lower() not in _NO_VALUE
            }
            if not values:
                self._refuse_loose_values(number, cells, "is not read")
                continue
            self._refuse_untitled(number, titles, cells)
            if label is None or label.field not in (*_VALUE_FIELDS, "tolerance"):
                if any(labels) and cell(cells, label_at):
                    self._note_unused("rows", [cell(cells, label_at)])
                    continue
                label = Title("value")
            in_volts = are_volts(it for n, it in values.items() if not channels[n][1])
            base = _with_bank(
                _with_fields(replace(defaults, place=self._place(number)), fields, cells), label
            )
            for place, text in values.items():
                name, unit = channels[place]
                title = label if label.field != "value" else _value_title(unit, in_volts)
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
                unit = title.unit or (
                    unit if _value_title(unit, False).field == title.field else ""
                )
                entry = replace(entry, place=base.place, channel=name)
                group[place] = entry.with_field(title.field, text, unit)
        yield from group.values()


def _is_header(cells: list[str]) -> bool:
    fields = {title.field for title in map(parse_title, cells) if title}
    return bool(fields & {"channel", "address"} and fields.intersection(_VALUE_FIELDS))


def _is_comment(cells: list[str]) -> bool:
    """`#REF!` is what a spreadsheet has made of a name, and `#3` is a row's number."""
    is_cell = re.fullmatch(rf"#\d+|{_SHEET_ERROR}", cells[0]) and any(cells[1:])
    return cells[0].startswith("#") and not is_cell


def _blocks(titles: list[str]) -> list[range]:
    """A table can go on to the right, under the same titles again."""
    first = next(it for it in titles if parse_title(it))
    starts = [place for place, title in enumerate(titles) if title.lower() == first.lower()]
    blocks = [range(a, b) for a, b in zip(starts, [*starts[1:], len(titles)], strict=True)]
    is_repeated = all(_is_header(titles[it.start : it.stop]) for it in blocks)
    return blocks if is_repeated else [range(len(titles))]


def _is_blank_entry(cells: list[str], blocks: list[dict[int, Title]], titles: list[str]) -> bool:
    """A channel with no value, whose other cells all stand under titles."""
    names = [cell(cells, n) for block in blocks for n, it in block.items() if it.field == "channel"]
    is_titled = all(cell(titles, place) for place, text in enumerate(cells) if text)
    return is_titled and any(names) and not any(map(_NAME_AND_VALUE.fullmatch, names))


def _row_entries(entry: Entry, columns: dict[int, Title], cells: list[str]) -> Iterator[Entry]:
    given = {n: it for n, it in columns.items() if cell(cells, n).lower() not in _NO_VALUE}
    for bank in dict.fromkeys(it.bank for it in given.values() if it.field in _VALUE_FIELDS):
        ours = {
            n: it
            for n, it in given.items()
            if it.bank == bank or not (it.bank or it.field in _VALUE_FIELDS)
        }
        yield _with_bank(_with_fields(entry, ours, cells), Title("", bank=bank))


def _with_fields(entry: Entry, columns: dict[int, Title], cells: list[str]) -> Entry:
    for place, title in sorted(columns.items(), key=lambda it: list(FIELDS).index(it[1].field)):
        if cell(cells, place).lower() not in _NO_VALUE:
            entry = entry.with_field(title.field, cells[place], title.unit)
    return entry


def _with_bank(entry: Entry, title: Title) -> Entry:
    return entry.with_field("bank", title.bank) if title.bank else entry


def _value_title(unit: str, in_volts: bool) -> Title:
    if unit.endswith("v") or (in_volts and not unit):
        return Title("volts", unit)
    return Title("code", "hex" if unit == "hex" else "")


def _split_unit(title: str) -> tuple[str, str]:
    """`VCOM (V)` as the name and its unit."""
    match = _UNIT_IN_TITLE.fullmatch(title[:200])
    return (match[1], unit_of(match[2] or match[3] or "")) if match else (title, "")


def _is_like_a_channel(title: str) -> bool:
    name = re.sub(r"\d+$", "", spelling(title))
    return bool(get_close_matches(name, ("OUT", "VCOM", "GMA", "GAMMA", "DAC"), cutoff=0.65))
