"""What a table's columns hold, judged from their first rows."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from bustrace.common import table
from bustrace.readers.capture import ReadOptions
from bustrace.readers.csv.cells import LEVEL_WORDS
from bustrace.readers.files.scalars import number


class Bit(NamedTuple):
    number: int
    #: The radix of the cells that have no 0x or 0b.
    radix: int


class Column(NamedTuple):
    position: int
    name: str
    analog: bool = False
    #: One unit of an analog column is so many volts.
    scale: float = 1
    #: The bit of the number in each cell, if the column packs several lines.
    bit: Bit | None = None
    #: Only changes are written, so an empty cell repeats the level above.
    sparse: bool = False


def cells_of(position: int, body: Sequence[table.Row]) -> list[str]:
    """A column's cells that are not empty, in lower case."""
    return [cell.lower() for _, row in body if (cell := table.cell(row, position))]


def find_columns(
    names: dict[int, str], body: Sequence[table.Row], options: ReadOptions
) -> list[Column]:
    """The named columns whose first rows hold levels or numbers."""
    columns = []
    for position, name in names.items():
        cells = cells_of(position, body)
        counts = Counter(cells)
        levels = sum(n for cell, n in counts.items() if cell in LEVEL_WORDS)
        others = sum(
            n for cell, n in counts.items() if cell not in LEVEL_WORDS and number(cell) is not None
        )
        if 2 * (levels + others) > len(cells):
            # One stray number does not make a column analog. One that opens with zeros may be.
            is_analog = others > 1 or (options.threshold is not None and counts["0"] == len(cells))
            columns.append(Column(position, name, is_analog))
    return _marked_sparse(columns, body)


def _marked_sparse(columns: list[Column], body: Sequence[table.Row]) -> list[Column]:
    """A few empty cells are data that is missing. Many are a way of writing the table."""
    logic = [column for column in columns if not column.analog]
    filled = sum(len(cells_of(column.position, body)) for column in logic)
    if 4 * filled > 3 * len(logic) * len(body):
        return columns
    return [c._replace(sparse=not c.analog and _omits_repeats(c.position, body)) for c in columns]


def _omits_repeats(position: int, body: Sequence[table.Row]) -> bool:
    """A column that spells out its unchanged levels means something else by an empty cell."""
    cells = cells_of(position, body)
    return sum(above == cell for above, cell in pairwise(cells)) <= len(body) - len(cells)
