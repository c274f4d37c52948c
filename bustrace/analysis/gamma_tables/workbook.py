"""The sheets of an .xlsx workbook, as rows of the text that the user sees.

The XML is read directly. python-calamine gives no number formats and no errors. openpyxl cannot
open a Strict workbook or one with a slightly invalid style.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple
from xml.etree import ElementTree

from bustrace.analysis.gamma_tables.entry import UNSAVED_FORMULA
from bustrace.analysis.gamma_tables.stored import Stored
from bustrace.analysis.gamma_tables.titles import unit_of
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row
from bustrace.common.text import MAX_DOCUMENT_BYTES

#: Only so many cells of a sheet or a text file are read. Empty ones count up to a row's last.
MOST_CELLS = 50_000
_FAULTS = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ElementTree.ParseError, LookupError, ValueError),
)
_TRUE = ("1", "true")
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")
#: These built-in number formats show more than a plain number.
_BUILT_IN_FORMATS = {
    **{"2": "0.00", "4": "#,##0.00", "9": "0%", "10": "0.00%", "11": "0E+0", "48": "0E+0"},
    **{str(it): "dd" for it in (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59))},
}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].')


class Merge(NamedTuple):
    """Cells that a workbook shows as one. Only the first of them holds the text."""

    rows: range
    columns: range


class Sheet(NamedTuple):
    #: A text file is one sheet with no name.
    name: str
    rows: list[Row]
    merges: Sequence[Merge] = ()
    is_hidden: bool = False


def is_workbook(path: Path) -> bool:
    """A file that is cut short only begins like an archive."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"PK\x03\x04" or zipfile.is_zipfile(file)
    return False


def sheets(path: Path) -> list[Sheet]:
    problem = "the workbook is damaged or cut short; get a whole copy"
    with suppress(*_FAULTS), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 4 * MAX_DOCUMENT_BYTES:
            problem = "is too large for a table; is it the right file?"
        elif archive.testzip() is None:
            problem = "is no .xlsx workbook; save it as .xlsx or CSV"
            if found := list(_Workbook(path, archive).sheets()):
                return found
    raise BustraceError(f"{path}: {problem}")


class _Workbook:
    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._path, self._archive = path, archive
        # Some programs write the names of the parts with backslashes, or in another letter case.
        self._members = {_part_name("/" + it): it for it in archive.namelist()}
        self._strings = {
            str(n): _string(it) for n, it in enumerate(self._part("sharedStrings.xml"))
        }
        styles = self._part("styles.xml")
        codes = _BUILT_IN_FORMATS | {
            it.get("numFmtId", ""): it.get("formatCode", "")
            for it in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        struck_fonts = {
            str(n)
            for n, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
            if any(it.get("val", "1") in _TRUE for it in font.iterfind("{*}strike"))
        }
        used = {str(n): it for n, it in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))}
        #: The number format of each cell style is here, by the style's number.
        self._formats = {n: codes.get(it.get("numFmtId", ""), "") for n, it in used.items()}
        self._struck = {n for n, it in used.items() if it.get("fontId") in struck_fonts}

    def _part(self, name: str) -> ElementTree.Element:
        """Empty if the workbook has no such part."""
        member = self._members.get(_part_name(name))
        return ElementTree.fromstring(self._archive.read(member) if member else "<none/>")

    def sheets(self) -> Iterator[Sheet]:
        targets = {
            it.get("Id"): it.get("Target", "") for it in self._part("_rels/workbook.xml.rels")
        }
        for sheet in self._part("workbook.xml").iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            name, is_hidden = sheet.attrib["name"], sheet.get("state", "visible") != "visible"
            with self._archive.open(self._members[_part_name(targets[link])]) as file:
                yield self._filled(Sheet(name, [], [], is_hidden), file)

    def _filled(self, sheet: Sheet, file: IO[bytes]) -> Sheet:
        merges, hidden_columns, number, size = [], [], 0, 0
        for _, element in ElementTree.iterparse(file):
            tag, keys = element.tag.rpartition("}")[2], element.attrib
            if tag == "mergeCell":
                corners = [_position(*it) for it in _REFERENCE.findall(keys["ref"])]
                (top, left), (bottom, right) = corners[0], corners[-1]
                merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
            elif tag == "col" and keys.get("hidden") in _TRUE:
                hidden_columns.append(range(int(keys["min"]) - 1, int(keys["max"])))
            elif tag == "row":
                number, cells = self._row(sheet, element, number + 1, hidden_columns)
                element.clear()
                if cells:
                    sheet.rows.append((number, cells))
                if (size := size + len(cells)) > MOST_CELLS:
                    break
        return sheet._replace(merges=merges)

    def _row(
        self, sheet: Sheet, row: ElementTree.Element, number: int, hidden_columns: list[range]
    ) -> Row:
        """A row or a cell that gives no place follows the one before it."""
        place = f"{self._path}: sheet {quoted(sheet.name)}"
        number, column, texts = int(row.get("r", number)), -1, dict[int, str]()
        for cell in islice(row.iterfind("{*}c"), MOST_CELLS + 1):
            column += 1
            if reference := _REFERENCE.fullmatch(cell.get("r", "").upper()):
                number, column = _position(*reference.groups())
            if len(cell) and (text := self._text(cell)):
                texts[column] = text
                text.place = f"{place}: cell {cell.get('r', f'{column + 1} of row {number}')}"
                if sheet.is_hidden:
                    text.doubt = f"{place} is hidden"
                elif row.get("hidden") in _TRUE:
                    text.doubt = f"{place}: row {number} is hidden"
                elif any(column in it for it in hidden_columns):
                    text.doubt = f"{place}: column {column + 1} is hidden"
                elif cell.get("s") in self._struck:
                    text.doubt = f"{place}: row {number} is struck out"
        return number, [texts.get(n, "") for n in range(max(texts, default=-1) + 1)]

    def _text(self, cell: ElementTree.Element) -> Stored:
        kind, value = cell.get("t", "n"), (cell.findtext("{*}v") or "").strip()
        if kind == "inlineStr":
            value = "".join(map(_string, cell.iterfind("{*}is")))
        elif not value and cell.find("{*}f") is not None and kind != "str":
            value = UNSAVED_FORMULA
        elif value and kind == "s":
            value = self._strings[value]
        elif value and kind == "b":
            value = str(value in _TRUE)
        elif value and kind == "n":
            number_format = self._formats.get(cell.get("s", "0"), "").split(";")[0]
            text = Stored(_as_shown(float(value), number_format))
            text.is_number = True
            text.is_scientific = bool(re.search(r"E[-+]", _LITERAL.sub("", number_format).upper()))
            return text
        return Stored(value)


def _part_name(target: str) -> str:
    """A link gives the path from the folder `xl`, or from the root if it begins with a slash."""
    return posixpath.normpath(posixpath.join("/xl", target.replace("\\", "/"))).lower().strip("/")


def _position(letters: str, digits: str) -> tuple[int, int]:
    """Rows count from 1, and columns from 0."""
    column = sum((ord(it) - ord("A") + 1) * 26**n for n, it in enumerate(reversed(letters)))
    return int(digits), column - 1


def _string(element: ElementTree.Element) -> str:
    """A string can have runs in several fonts. `_x000D_` stands for a control character."""
    runs = [*element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t")]
    return re.sub(r"_x00[01][0-9A-F]_", " ", "".join(it.text or "" for it in runs)).strip()


def _as_shown(number: float, number_format: str) -> str:
    """A number with the unit and the zeros that its format adds, but with no digit lost."""
    pattern = _LITERAL.sub("", number_format)
    literal = "".join(map("".join, _LITERAL.findall(number_format)))
    if "0" not in pattern and re.search(r"[dmyhs]", pattern, re.IGNORECASE):
        return "a date"
    if "%" in pattern:
        return f"{number * 100:.12g}%"
    text, zeros = f"{number:.12g}", re.search(r"\.(0{1,2})", pattern)
    if zeros and float(padded := f"{number:.{len(zeros[1])}f}") == float(text):
        text = padded
    return text + unit_of(literal).replace("hex", "h")
