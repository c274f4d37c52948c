"""The sheets of an .xlsx workbook, as rows of the text that the user sees.

The XML is read directly. python-calamine gives no number formats and no errors. openpyxl cannot
open a Strict workbook or one with a slightly invalid style.
"""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple
from xml.etree import ElementTree

from bustrace.analysis.gamma_tables.entry import UNSAVED_FORMULA
from bustrace.analysis.gamma_tables.titles import unit_of
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.table import Row
from bustrace.common.text import MAX_DOCUMENT_BYTES

#: Only so many cells of a sheet or a text file are read. Empty ones count up to a row's last.
MOST_CELLS = 50_000
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")
#: These built-in number formats show more than a plain number.
_BUILT_IN_FORMATS = {
    **{"2": "0.00", "4": "#,##0.00", "9": "0%", "10": "0.00%", "11": "0E+0", "48": "0E+0"},
    **{str(it): "dd" for it in (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59))},
}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].')
#: A spreadsheet reads the hex codes 0E0 to 3E9 as powers of ten.
_POWER_OF_TEN = re.compile(r"([0-3])(0*)(?:\.0+)?")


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


class StoredNumber(str):
    """The text of a cell that the workbook holds as a number."""

    place: str
    is_scientific: bool


def check_hex_number(text: str, notes: Notes) -> None:
    if not isinstance(text, StoredNumber):
        return
    remedy = "format the column as text, and type the codes again"
    power = _POWER_OF_TEN.fullmatch(text)
    if text.is_scientific or (power and len(power[2]) > 2):
        raise BustraceError(f"{text.place}: a hex code has become the number {text}; {remedy}")
    if power:
        code = f"{power[1]}E{len(power[2])}"
        notes.add_warning(f"{text.place} is read as hex {text}, but may have been {code}", remedy)


def is_workbook(path: Path) -> bool:
    """A file that is cut short only begins like an archive."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"PK\x03\x04" or zipfile.is_zipfile(file)
    return False


def sheets(path: Path) -> list[Sheet]:
    _check_archive(path)
    try:
        with zipfile.ZipFile(path) as archive:
            return list(_Workbook(path, archive).sheets())
    except (ElementTree.ParseError, LookupError, ValueError, OSError):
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


class _Workbook:
    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._path, self._archive = path, archive
        self._strings = [_string(it) for it in self._part("xl/sharedstrings.xml")]
        styles = self._part("xl/styles.xml")
        codes = _BUILT_IN_FORMATS | {
            it.get("numFmtId", ""): it.get("formatCode", "")
            for it in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        #: The number format of each cell style is here, by the style's number.
        self._formats = {str(n): codes.get(it.get("numFmtId", ""), "") for n, it in used}

    def _part(self, name: str) -> ElementTree.Element:
        """Empty if the workbook has no such part."""
        found = [it for it in self._archive.namelist() if it.lower() == name]
        return ElementTree.fromstring(self._archive.read(found[0]) if found else "<none/>")

    def sheets(self) -> Iterator[Sheet]:
        links = self._part("xl/_rels/workbook.xml.rels")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        for sheet in book.iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            member, name = (
                str(PurePosixPath("/xl", targets[link])).lstrip("/"),
                sheet.attrib["name"],
            )
            if "chartsheet" not in member:
                with self._archive.open(member) as file:
                    rows, merges = self._contents(file, f"{self._path}: sheet {quoted(name)}")
                yield Sheet(name, rows, merges, sheet.get("state", "visible") != "visible")

    def _contents(self, file: IO[bytes], place: str) -> tuple[list[Row], list[Merge]]:
        """A row or a cell that gives no place follows the one before it."""
        rows, merges, number, size = [], [], 0, 0
        for _, element in ElementTree.iterparse(file):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                corners = [_position(*it) for it in _REFERENCE.findall(element.attrib["ref"])]
                (top, left), (bottom, right) = corners[0], corners[-1]
                merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
            elif tag == "row":
                number, column, texts = int(element.get("r", number + 1)), -1, {}
                for cell in element.iterfind("{*}c"):
                    column += 1
                    if reference := _REFERENCE.fullmatch(cell.get("r", "").upper()):
                        number, column = _position(*reference.groups())
                    name = f"{place}: cell {cell.get('r', f'{column + 1} of row {number}')}"
                    if len(cell) and (text := self._text(cell, name)):
                        texts[column] = text
                element.clear()
                if texts:
                    rows.append((number, [texts.get(n, "") for n in range(max(texts) + 1)]))
                    if (size := size + len(rows[-1][1])) > MOST_CELLS:
                        break
        return rows, merges

    def _text(self, cell: ElementTree.Element, place: str) -> str:
        kind, value = cell.get("t", "n"), (cell.findtext("{*}v") or "").strip()
        if kind == "inlineStr":
            return "".join(map(_string, cell.iterfind("{*}is")))
        if not value:
            return UNSAVED_FORMULA if cell.find("{*}f") is not None and kind != "str" else ""
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return "True" if value == "1" else "False"
        if kind != "n":
            return value
        number_format = self._formats.get(cell.get("s", "0"), "").split(";")[0]
        text = StoredNumber(_as_shown(float(value), number_format))
        text.place = place
        text.is_scientific = bool(re.search(r"E[-+]", _LITERAL.sub("", number_format).upper()))
        return text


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
