"""The header of a table of decoded traffic: which column is which, and the units of its times."""

import re
from typing import NamedTuple

from bustrace.common import table
from bustrace.readers.files.scalars import TIME_UNIT, unit_power
from bustrace.readers.files.text import TextFile, is_comment

_UNIT_AT_END = re.compile(rf"(?:[(\[]|[ _](?=[^(\[]*$))({TIME_UNIT})[)\]]?$")
_SPACING = re.compile(r"[\s_#]")
_MOST_ROWS = _MOST_COLUMNS = 100


class TableHeader(NamedTuple):
    #: The header ends with the titles, or with a row of units under them.
    last_line: int
    #: Each column is found by its label: the title in lower case without spaces or unit.
    places: dict[str, int]
    #: The unit of each column of times that is not in seconds.
    units: dict[str, str]
    #: The body is the rows under the header, as far as the file's beginning goes.
    body: list[table.Row]


def find_header(file: TextFile, *required: str) -> TableHeader | None:
    """The first row that has the required labels."""
    for index, (line, cells) in enumerate(file.first_rows[:_MOST_ROWS]):
        titles = [_label_and_unit(cell) for cell in cells[:_MOST_COLUMNS]]
        labels = [label for label, _ in titles]
        if not all(label in labels for label in required):
            continue
        units = [unit for _, unit in titles]
        body = [row for row in file.first_rows[index + 1 :] if not is_comment(row)]
        if body and _is_units(body[0][1]):
            line, below = body.pop(0)
            units = [unit or table.cell(below, at).strip("()[] ") for at, unit in enumerate(units)]
        places = {label: labels.index(label) for label in labels if label}
        scaled = {label: units[at] for label, at in places.items() if unit_power(units[at])}
        return TableHeader(line, places, scaled, body)
    return None


def _label_and_unit(title: str) -> tuple[str, str]:
    title, unit = title[:200].casefold(), ""
    if match := _UNIT_AT_END.search(title):
        title, unit = title[: match.start()], match[1]
    return _SPACING.sub("", title), unit


def _is_units(cells: list[str]) -> bool:
    """Every row of data has a time, and so a digit."""
    has_unit = any(cell == "-" or unit_power(cell) is not None for cell in cells)
    return has_unit and not any(map(str.isdigit, "".join(cells)))
