"""The sheets of an .xlsx workbook, as rows of text.

python-calamine gives the values, but no number formats and no errors, so those come from the XML.
openpyxl gives both. But it cannot open a Strict workbook or one with a slightly invalid style, and
it either leaves out merged cells or builds every cell that they cover.
"""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

from bustrace.analysis.gamma_tables.section import Merge
from bustrace.analysis.gamma_tables.titles import unit_of
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row
from bustrace.common.text import MAX_DOCUMENT_BYTES

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

#: The reader fills in every cell up to a sheet's last one.
_MOST_CELLS = 2_000_000
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")
#: These built-in number formats show decimals or a percentage.
_BUILT_IN_FORMATS = {"2": "0.00", "4": "#,##0.00", "9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


class Sheet(NamedTuple):
    name: str
    rows: list[Row]
    merges: list[Merge]


def is_workbook(path: Path) -> bool:
    """A file that is cut short only begins like an archive."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"PK\x03\x04" or zipfile.is_zipfile(file)
    return False


def sheets(path: Path) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    _check_archive(path)
    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as file:
            formats = _number_formats(archive)
            shown = {
                name: dict(_shown_cells(it, formats, path)) for name, it in _sheet_trees(archive)
            }
            workbook = CalamineWorkbook.from_filelike(file)
            return [_sheet(workbook.get_sheet_by_name(it), shown[it]) for it in shown]
    except (CalamineError, ElementTree.ParseError, KeyError, ValueError, OSError):
        raise BustraceError(f"{path}: is no .xlsx workbook; save it as .xlsx or CSV") from None


def _check_archive(path: Path) -> None:
    with (
        suppress(zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError, RuntimeError),
        zipfile.ZipFile(path) as archive,
    ):
        if sum(member.file_size for member in archive.infolist()) > 4 * MAX_DOCUMENT_BYTES:
            raise BustraceError(f"{path}: is too large for a table; is it the right file?")
        if archive.testzip() is None:
            return
    raise BustraceError(f"{path}: the workbook is damaged or cut short; get a whole copy")


def _sheet(sheet: "CalamineSheet", shown: dict[tuple[int, int], str]) -> Sheet:
    merges = [
        Merge(range(top + 1, bottom + 2), range(left, right + 1))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
    ]
    return Sheet(quoted(sheet.name), list(_rows(sheet.to_python(False), shown)), merges)


def _sheet_trees(archive: zipfile.ZipFile) -> Iterator[tuple[str, ElementTree.Element]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        member = str(PurePosixPath("/xl", targets[link])).lstrip("/")
        if "chartsheet" not in member:
            yield sheet.get("name", ""), ElementTree.fromstring(archive.read(member))


def _number_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """The number format of each cell style, by the style's number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN_FORMATS | {
        it.get("numFmtId", ""): it.get("formatCode", "")
        for it in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(n): codes[key] for n, it in used if (key := it.get("numFmtId", "")) in codes}


def _as_shown(number: float, number_format: str) -> str:
    """A number with the unit and the zeros that its format adds, but with no digit lost."""
    first = number_format.split(";")[0]
    pattern, literal = _LITERAL.sub("", first), "".join(map("".join, _LITERAL.findall(first)))
    if "%" in pattern:
        return f"{number * 100:.12g}%"
    text, zeros = f"{number:.12g}", re.search(r"\.(0{1,2})", pattern)
    if zeros and float(padded := f"{number:.{len(zeros[1])}f}") == float(text):
        text = padded
    return text + unit_of(literal).replace("hex", "h")


def _shown_cells(
    sheet: ElementTree.Element, formats: dict[str, str], path: Path
) -> Iterator[tuple[tuple[int, int], str]]:
    """The cells that the reader does not give as the user sees them.

    It drops a number's format, and leaves an error or a formula with no result empty.
    """
    rows = columns = 0
    for row, column, cell in _filled_cells(sheet):
        rows, columns = max(rows, row), max(columns, column + 1)
        if rows * columns > _MOST_CELLS:
            name = cell.get("r", f"{column + 1} of row {row}")
            raise BustraceError(f"{path}: cell {name} is too far out; delete it")
        value = cell.findtext("{*}v") or ""
        is_pending = cell.find("{*}f") is not None and not value and cell.get("t") != "str"
        if cell.get("t") == "e" or is_pending:
            yield (row, column), value or "#FORMULA!"
        elif value and cell.get("t", "n") == "n" and cell.get("s") in formats:
            yield (row, column), _as_shown(float(value), formats[cell.attrib["s"]])


def _filled_cells(sheet: ElementTree.Element) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Rows count from 1 and columns from 0. One that gives no place follows the one before it."""
    number = 0
    for row in sheet.iterfind("{*}sheetData/{*}row"):
        number, column = int(row.get("r", number + 1)), -1
        for cell in row.iterfind("{*}c"):
            column += 1
            if reference := _REFERENCE.fullmatch(cell.get("r", "").upper()):
                letters = enumerate(reversed(reference[1]))
                column = sum((ord(it) - ord("A") + 1) * 26**n for n, it in letters) - 1
                number = int(reference[2])
            if len(cell):
                yield number, column, cell


def _rows(grid: Sequence[Sequence[object]], shown: dict[tuple[int, int], str]) -> Iterator[Row]:
    rows = {
        number: [f"{it:.12g}" if isinstance(it, float) else str(it).strip() for it in cells]
        for number, cells in enumerate(grid, 1)
    }
    for (number, column), text in shown.items():
        cells = rows.setdefault(number, [])
        cells += [""] * (column + 1 - len(cells))
        cells[column] = text
    return ((number, cells) for number, cells in sorted(rows.items()) if any(cells))
