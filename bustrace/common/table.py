"""Delimited text as spreadsheets and people write it: comma, semicolon, tab, pipe or spaces."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

#: This delimiter stands for any run of white space.
SPACES = " "

# The comma is last because it also turns up in decimals and prose.
_DELIMITERS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_RULE = re.compile(r"[\s:+]*\|[\s|:+]*--[-\s|:+]*")

Row = tuple[int, list[str]]


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter of a table, from its first lines."""
    if lines and (declared := _DECLARATION.fullmatch(lines[0].strip(" \r\n"))):
        return declared[1]
    filled = [_QUOTED.sub("q", line).strip(" \r\n") for line in lines if line.strip()]
    body = [line for line in filled if not line.startswith(("#", "; "))] or filled
    counts = {mark: sum(mark in line for line in body) for mark in _DELIMITERS}
    # Tabs that only pad the cells of another delimiter do not count.
    counts["\t"] = sum("\t" in re.sub(r"[,;|]\s+", ",", line).strip() for line in body)
    most = max(counts.values())
    if 5 * most < sum(SPACES in line for line in body):
        return SPACES
    return next(mark for mark in _DELIMITERS if counts[mark] >= 0.6 * most) if most else ","


def split(lines: Iterable[str], delimiter: str, first_number: int = 1) -> Iterator[Row]:
    """Line number and trimmed cells of each row that is not blank. A row is one line."""
    for number, line in enumerate(lines, first_number):
        if '"' in line and line.count('"') % 2 == 0:
            cells = _split_quoted(line.strip() if delimiter == SPACES else line, delimiter)
        else:
            cells = line.split(None if delimiter == SPACES else delimiter)
        cells = [cell.strip() for cell in cells]
        if any(cells) and not (number == 1 and _DECLARATION.fullmatch(line.strip(" \r\n"))):
            yield number, cells


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        return line.split(delimiter)


def rows(text: str, delimiter: str = "") -> list[Row]:
    """Line number and trimmed cells of each non-blank row of a small table, titles included."""
    lines = re.split(r"\r\n|\r|\n", text)
    delimiter = delimiter or find_delimiter(lines[:200])
    lines = ["" if _RULE.fullmatch(line) else line for line in lines]
    return list(split(_join_quoted_breaks(lines, delimiter), delimiter))


def _join_quoted_breaks(lines: list[str], delimiter: str) -> list[str]:
    """Put a cell that holds line breaks on its row's first line, and leave the others blank."""
    opens_cell = re.compile(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*$')
    joined: list[str] = []
    unclosed = None
    for line in lines:
        odd = line.count('"') % 2
        if unclosed is None:
            unclosed = len(joined) if odd and opens_cell.search(line) else None
            joined.append(line)
        else:
            joined[unclosed] += f" {line}"
            joined.append("")
            unclosed = None if odd else unclosed
    return joined if unclosed is None else lines


def cell(cells: list[str], place: int) -> str:
    """The cell at that place, or an empty text if the row is too short."""
    return cells[place] if place < len(cells) else ""
