"""A table whose channels run across a row. The label of a row takes the place of a column title."""

from collections.abc import Iterator

from bustrace.analysis.gamma_tables.cells import (
    are_units,
    filled,
    is_blank,
    is_like_a_channel,
    split_bracket,
)
from bustrace.analysis.gamma_tables.leftovers import Leftovers
from bustrace.analysis.gamma_tables.record import Cell, Record, records_of
from bustrace.analysis.gamma_tables.section import Section, filled_down
from bustrace.analysis.gamma_tables.selection import Selection
from bustrace.analysis.gamma_tables.series import Series, used_titles
from bustrace.analysis.gamma_tables.titles import (
    BOUNDS,
    VALUE_FIELDS,
    Title,
    is_a_remark,
    title_of,
    unit_of,
)
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import cell

_LABELS = (*VALUE_FIELDS, *BOUNDS, "tolerance", "unit")


class Across:
    def __init__(self, section: Section, leftovers: Leftovers, selection: Selection) -> None:
        self._section, self._leftovers, self._selection = section, leftovers, selection
        self._texts = texts = [it[-1] for it in section.titles]
        split = dict(enumerate(map(split_bracket, texts)))
        channels = [n for n, (name, _) in split.items() if leftovers.names.is_channel(name)]
        titled = {n: title_of(it) for n, it in enumerate(texts) if n not in channels}
        unused = ("", "channel", "unit", *BOUNDS, *VALUE_FIELDS)
        #: Columns such as `bank` and `at` hold for every channel in their row.
        self._settings = {n: it for n, it in titled.items() if it.field not in unused}
        others = [n for n in titled if n not in self._settings]
        # A misspelt channel is kept, so that it is refused by name when it is looked up.
        misspelt = [n for n in others if is_like_a_channel(split[n][0])]
        self._channels = {n: split[n] for n in (*channels, *misspelt)}
        left = [n for n in others if n < channels[0] and n not in misspelt]
        labelled = [n for n in left if any(self._labels(n))]
        labelled += [n for n in others if all(self._labels(n))]
        self._label_at = next(iter([*labelled, *reversed(left)]), len(texts))
        #: Columns such as `Model` give each row a name.
        naming = (n for n in left or others if n != self._label_at and n not in misspelt)
        self._naming = [n for n in naming if not is_a_remark(texts[n])]
        rest = [texts[n] for n in others if n not in self._channels and n != self._label_at]
        leftovers.note_titles("columns", rest, False)
        for title in self._settings.values():
            leftovers.check_brackets(title)

    def _labels(self, place: int) -> Iterator[bool]:
        return (title_of(cell(it, place)).field in _LABELS for _, it in self._section.rows)

    def records(self) -> Iterator[Record]:
        rows = self._titled_rows()
        for column, (name, bracket) in self._channels.items():
            if bracket and not unit_of(bracket):
                raise BustraceError(
                    f"{self._leftovers.name}: {quoted(bracket)} in the title "
                    f"{quoted(self._texts[column])} is no unit; use V, mV or hex"
                )
            line = [it._replace(text=cells[column]) for it, cells in rows]
            line += [Cell(self._leftovers.place(self._section.number), Title("channel"), name)]
            if bracket:
                line.insert(0, Cell("", Title("unit"), bracket))
            corner = filled([cell(self._texts, self._label_at)])
            path = (*self._section.titles[column][:-1], *corner)
            yield from records_of(line, path, self._selection.has_any)

    def _titled_rows(self) -> list[tuple[Cell, list[str]]]:
        """Each row as a cell that still lacks its text, and the row's texts."""
        section, leftovers = self._section, self._leftovers
        kinds = {n: "channel" if n in self._channels else it for n, it in enumerate(self._texts)}
        kinds = {n: it for n, it in kinds.items() if it} | {self._label_at: "label"}
        rows = [it for it in section.unmerged(section.rows, kinds) if self._is_series(*it)]
        labels = [title_of(cells[self._label_at]) for _, cells in rows]
        has_labels = any(it.field not in ("", "unit") for it in labels)
        plain = [n for n, (_, bracket) in self._channels.items() if not bracket]
        series = []
        for (number, cells), title, names in zip(
            rows, labels, filled_down(rows, self._naming), strict=True
        ):
            given = [cells[n] for n in self._channels if not is_blank(cells[n])]
            if given and are_units(given):
                title = Title("unit")
            elif not (has_labels and title.text):
                title = title.as_values()
            elif title.field not in _LABELS:
                title = title._replace(field="")
            if not (names or title.text):
                names = (f"{leftovers.row_word} {number}",)
            names = (*section.paths[number], *names, *title.names)
            title = title._replace(names=names, is_weak=title.is_weak and title.is_typical)
            series.append(Series(title, [cells[n] for n in plain]))
        titles = used_titles(series, "rows", leftovers, self._selection)
        found = [self._cell(title, *row) for title, row in zip(titles, rows, strict=True)]
        return list(zip(_tied_tolerances(found), (it for _, it in rows), strict=True))

    def _is_series(self, number: int, cells: list[str]) -> bool:
        """A row with no value and no label is only accounted for."""
        if not all(is_blank(cells[n]) for n in self._channels):
            self._leftovers.refuse_untitled(number, self._texts, cells)
            return True
        if title_of(cells[self._label_at]).field or any(cells[n] for n in self._settings):
            return True
        rest = [it for n, it in enumerate(cells) if n == self._label_at or not cell(self._texts, n)]
        self._leftovers.pass_over(number, rest)
        return not cells[self._label_at] and any(cells[n] for n in self._channels)

    def _cell(self, title: Title, number: int, cells: list[str]) -> Cell:
        place = self._leftovers.place(number)
        beside = (Cell(place, it, cells[n]) for n, it in self._settings.items())
        return Cell(place, title, "", tuple(it for it in beside if not is_blank(it.text)))


def _tied_tolerances(rows: list[Cell]) -> Iterator[Cell]:
    """A tolerance is for the bank of the values above it, or else of the first values below."""
    values = next((it for it in rows if it.title.field in VALUE_FIELDS), None)
    for row in rows:
        if row.title.field in VALUE_FIELDS:
            values = row
        elif row.title.field == "tolerance" and values and not (row.title.bank or row.title.store):
            title = row.title._replace(store=values.title.store, bank=values.title.bank)
            row = row._replace(title=title, beside=row.beside or values.beside)
        yield row
