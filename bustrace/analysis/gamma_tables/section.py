"""A header and the rows under it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from bustrace.analysis.gamma_tables.workbook import Merge
from bustrace.common.table import Row, cell


class Section(NamedTuple):
    #: The header is in the row of this number.
    number: int
    #: Each column has its titles here, from the top down.
    titles: list[list[str]]
    is_across: bool
    merges: Sequence[Merge]
    rows: list[Row]
    #: The sheet's name and the headings above each row are here, by the row's number.
    paths: dict[int, tuple[str, ...]]

    def unmerged(self, rows: list[Row], kinds: Mapping[int, str]) -> list[Row]:
        """A merged cell holds for each row that it covers, and for each column of its own kind."""
        width = max(*kinds, len(self.titles)) + 1
        filled = {number: cells + [""] * (width - len(cells)) for number, cells in rows}
        end = max(filled, default=0) + 1
        for merge in self.merges:
            top, left = merge.rows.start, merge.columns.start
            if top in filled and left in kinds:
                alike = [it for it in kinds if it in merge.columns and kinds[it] == kinds[left]]
                for number, place in product(range(top, min(merge.rows.stop, end)), alike):
                    if number in filled and not filled[number][place]:
                        filled[number][place] = filled[top][left]
        return list(filled.items())


def filled_down(rows: list[Row], places: list[int]) -> Iterator[tuple[str, ...]]:
    """The names that these columns give each row. A name holds until the next one."""
    names = [""] * len(places)
    for _, cells in rows:
        names = [cell(cells, n) or name for n, name in zip(places, names, strict=True)]
        yield tuple(filter(None, names))
