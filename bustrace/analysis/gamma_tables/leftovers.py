"""The cells that give no entry. Each is refused if it looks like a value, or else gets a note."""

from dataclasses import dataclass

from bustrace.analysis.gamma_tables.cells import (
    is_blank,
    looks_like_value,
    loose_entry,
    split_unit,
)
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.record import Record
from bustrace.analysis.gamma_tables.titles import Title, is_a_demand
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import cell


@dataclass(frozen=True)
class Leftovers:
    #: The name is that of the file, and of the sheet if the file is a workbook.
    name: str
    #: Messages say `line` for a text file, and `row` for a workbook.
    row_word: str
    names: ChannelNames
    notes: Notes
    #: It collects a record for each cell that could hold a value and is empty.
    blanks: list[Record]

    def place(self, number: int) -> str:
        return f"{self.name}: {self.row_word} {number}"

    def note_titles(self, kind: str, titles: list[str]) -> None:
        if titles := list(filter(None, titles)):
            self.notes.add(f"{self.name}: these {kind} are not used: {', '.join(titles)}")

    def note_row(self, number: int) -> None:
        self.notes.add(f"{self.place(number)} is not used")

    def refuse_loose_values(
        self, number: int, cells: list[str], problem: str = "is not read"
    ) -> None:
        if text := loose_entry(cells, self.names):
            raise self._misplaced(number, text, problem)

    def pass_over(self, number: int, cells: list[str]) -> None:
        """Account for a row that gives no entry. Only a channel with no value gets no note."""
        self.refuse_loose_values(number, cells)
        for text in cells:
            name, unit = split_unit(text)
            if is_blank(text) or self.names.is_channel(text) or self.names.position(text):
                continue
            if looks_like_value(text) or (unit and self.names.is_channel(name)):
                raise self._misplaced(number, text, "is not read")
            self.note_row(number)

    def refuse_demand(self, number: int, title: str, text: str) -> None:
        """A channel whose only numbers are limits would pass unchecked, so it is refused."""
        if is_a_demand(title) and any(map(str.isdigit, text)):
            raise BustraceError(
                f"{self.place(number)}: {quoted(text)} is not compared, as {quoted(title)} is no "
                "title of values; give the channel volts and a tolerance, or move this to --limit"
            )

    def check_brackets(self, text: str, title: Title) -> None:
        if title.is_unreadable:
            raise BustraceError(
                f"{self.name}: the unit in the title {quoted(text)} is not known; "
                "use one like hex, V, mV, LSB, % or ms"
            )
        if title.unknown:
            self.notes.add(f"{self.name}: the brackets of the title {quoted(text)} are not used")

    def refuse_untitled(self, number: int, titles: list[str], cells: list[str]) -> None:
        # Columns before the first title are row numbers.
        first = next(place for place, title in enumerate(titles) if title)
        for place, text in enumerate(cells[first:], first):
            if not cell(titles, place) and looks_like_value(text):
                remedy = "quote decimal commas" if place == len(titles) else "give it one"
                raise BustraceError(
                    f"{self.place(number)}: {quoted(text)} in column {place + 1} "
                    f"has no title; {remedy}"
                )

    def _misplaced(self, number: int, text: str, problem: str) -> BustraceError:
        return BustraceError(
            f"{self.place(number)}: {quoted(text)} {problem}; "
            "put its channel and its value under their titles"
        )
