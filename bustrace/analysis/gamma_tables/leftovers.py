"""The cells that give no entry. Each is refused if it looks like a value, or else gets a note."""

from dataclasses import dataclass

from bustrace.analysis.gamma_tables.cells import (
    is_blank,
    looks_like_value,
    loose_entry,
    split_bracket,
)
from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.headings import subjects_of
from bustrace.analysis.gamma_tables.titles import Title, unit_of
from bustrace.bus import NoteKind, Notes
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

    def place(self, number: int) -> str:
        return f"{self.name}: {self.row_word} {number}"

    def note_titles(self, kind: str, titles: list[str], has_values: bool) -> None:
        if titles := list(filter(None, titles)):
            text = f"{self.name}: these {kind} are not used: {', '.join(titles)}"
            matters = has_values or any("bank" in subjects_of(it) for it in titles)
            self.notes.add(text, kind=NoteKind.WARNING if matters else NoteKind.FACT)

    def note_row(self, number: int, cells: list[str]) -> None:
        if subjects_of(text := " ".join(filter(None, cells))):
            self.notes.add_warning(f"{self.place(number)}: {quoted(text)} is not used")
        else:
            self.notes.add_fact(f"{self.place(number)} is not used")

    def refuse_loose_values(self, number: int, cells: list[str]) -> None:
        if text := loose_entry(cells, self.names):
            raise self.misplaced(number, text)

    def pass_over(self, number: int, cells: list[str]) -> None:
        """Account for a row that gives no entry. Only a channel with no value gets no note."""
        self.refuse_loose_values(number, cells)
        for text in cells:
            name, bracket = split_bracket(text)
            if is_blank(text) or self.names.is_channel(text) or self.names.position(text):
                continue
            if looks_like_value(text) or (unit_of(bracket) and self.names.is_channel(name)):
                raise self.misplaced(number, text)
            self.note_row(number, cells)

    def check_brackets(self, title: Title) -> None:
        if title.is_unreadable:
            raise BustraceError(
                f"{self.name}: the unit in the title {quoted(title.text)} is not known; "
                "use one like hex, V, mV, LSB, % or ms"
            )
        if title.unknown:
            text = f"the brackets of the title {quoted(title.text)} are not used"
            self.notes.add_fact(f"{self.name}: {text}")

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

    def misplaced(self, number: int, text: str, problem: str = "is not read") -> BustraceError:
        return BustraceError(
            f"{self.place(number)}: {quoted(text)} {problem}; "
            "put its channel and its value under their titles"
        )
