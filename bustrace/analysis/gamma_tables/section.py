"""A header and the rows under it."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from bustrace.common.table import Row


class Merge(NamedTuple):
    """Cells that a workbook shows as one. Only the first of them holds the text."""

    rows: range
    columns: range


class Section(NamedTuple):
    titles: list[str]
    is_across: bool
    rows: list[Row]
    merges: Sequence[Merge]


def unmerged(rows: list[Row], merges: Sequence[Merge], kinds: Mapping[int, str]) -> list[Row]:
    """A merged cell holds for each row that it covers, and for each column of its own kind."""
    width = max(kinds) + 1
    filled = {number: cells + [""] * (width - len(cells)) for number, cells in rows}
    end = max(filled, default=0) + 1
    for merge in merges:
        top, left = merge.rows.start, merge.columns.start
        if top in filled and left in kinds:
            alike = [it for it in kinds if it in merge.columns and kinds[it] == kinds[left]]
            for number, place in product(range(top, min(merge.rows.stop, end)), alike):
                if number in filled and not filled[number][place]:
                    filled[number][place] = filled[top][left]
    return list(filled.items())
