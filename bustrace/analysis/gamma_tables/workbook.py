"""The sheets of an .xlsx workbook, as rows of text."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from bustrace.analysis.gamma_tables.titles import unit_of
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row
from bustrace.common.text import MAX_DOCUMENT_BYTES

#: The reader fills in every cell up to a sheet's last one.
_MOST_CELLS = 2_000_000
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")
#: Those of the built-in number formats that show decimals or a percentage.
_BUILT_IN_FORMATS = {"2": "0.00", "4": "#,##0.00", "9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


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
            formats = _number_formats(archive)
            shown = {
                name: dict(_shown_cells(it, formats, path)) for name, it in _sheet_trees(archive)
            }
            workbook = CalamineWorkbook.from_filelike(file)
            grids = {it: workbook.get_sheet_by_name(it).to_python(False) for it in shown}
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError,
            KeyError, ValueError, OSError, RuntimeError):  # fmt: skip
        raise BustraceError(f"{path}: is no .xlsx workbook; save it as .xlsx or CSV") from None
    return [(quoted(name), list(_rows(grid, shown[name]))) for name, grid in grids.items()]


def _sheet_trees(archive: zipfile.ZipFile) -> Iterator[tuple[str, ElementTree.Element]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        member = str(PurePosixPath("/xl", targets[link])).lstrip("/")
        if "chartsheet" not in member:
            yield sheet.get("name", ""), ElementTree.fromstring(archive.read(member))


def _number_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """By the number of a cell's style."""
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
    """With the unit and the zeros that its format adds, but with no digit lost."""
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
            elif value and cell.get("t", "n") == "n" and cell.get("s") in formats:
                yield (
                    (int(reference[2]), column - 1),
                    _as_shown(float(value), formats[cell.attrib["s"]]),
                )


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
