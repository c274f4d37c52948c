"""The sheets of an .xlsx workbook, as rows of text."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row
from bustrace.common.text import MAX_DOCUMENT_BYTES

#: The reader fills in every cell up to a sheet's last one.
_MOST_CELLS = 2_000_000
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")


def is_workbook(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file() and zipfile.is_zipfile(path)
    return False


def sheets(path: Path) -> list[tuple[str, list[Row]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as file:
            if sum(member.file_size for member in archive.infolist()) > 4 * MAX_DOCUMENT_BYTES:
                raise BustraceError(f"{path}: is too large for a table; is it the right file?")
            broken = {name: dict(_broken_cells(it, path)) for name, it in _sheet_trees(archive)}
            workbook = CalamineWorkbook.from_filelike(file)
            grids = {it: workbook.get_sheet_by_name(it).to_python(False) for it in broken}
    except (CalamineError, zipfile.BadZipFile, zlib.error, KeyError, ElementTree.ParseError,
            OSError, RuntimeError, NotImplementedError):  # fmt: skip
        raise BustraceError(f"{path}: is no .xlsx workbook; save it as .xlsx or CSV") from None
    return [(quoted(name), list(_rows(grid, broken[name]))) for name, grid in grids.items()]


def _sheet_trees(archive: zipfile.ZipFile) -> Iterator[tuple[str, ElementTree.Element]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        member = str(PurePosixPath("/xl", targets[link])).lstrip("/")
        if "chartsheet" not in member:
            yield sheet.get("name", ""), ElementTree.fromstring(archive.read(member))


def _broken_cells(sheet: ElementTree.Element, path: Path) -> Iterator[tuple[tuple[int, int], str]]:
    """The reader gives an error, or a formula that was never worked out, as an empty cell."""
    rows = columns = 0
    for cell in sheet.iterfind(".//{*}c"):
        if len(cell) and (reference := _REFERENCE.fullmatch(cell.get("r", ""))):
            letters = reversed(reference[1])
            column = sum((ord(it) - ord("A") + 1) * 26**n for n, it in enumerate(letters))
            rows, columns = max(rows, int(reference[2])), max(columns, column)
            if rows * columns > _MOST_CELLS:
                raise BustraceError(f"{path}: cell {reference[0]} is too far out; delete it")
            value = cell.findtext("{*}v") or ""
            is_pending = cell.find("{*}f") is not None and not value and cell.get("t") != "str"
            if cell.get("t") == "e" or is_pending:
                yield (int(reference[2]), column - 1), value or "#FORMULA!"


def _rows(grid: Sequence[Sequence[object]], broken: dict[tuple[int, int], str]) -> Iterator[Row]:
    rows = {
        number: [f"{it:.12g}" if isinstance(it, float) else str(it).strip() for it in cells]
        for number, cells in enumerate(grid, 1)
    }
    for (number, column), text in broken.items():
        cells = rows.setdefault(number, [])
        cells += [""] * (column + 1 - len(cells))
        cells[column] = text
    return ((number, cells) for number, cells in sorted(rows.items()) if any(cells))
