"""What only a workbook can hold."""

# The tables read best with one case a line.
# ruff: noqa: E501

import zipfile
from datetime import date

import openpyxl
import pytest
from openpyxl.chart import BarChart
from openpyxl.styles import Font

from bustrace import BustraceError
from tests.analysis.gamma_tables.test_entries import read
from tests.analysis.gamma_tables.test_layouts import as_workbook, wrong
from tests.support import scratch_file

SHEET = "xl/worksheets/sheet1.xml"


def workbook(**cells):
    book = openpyxl.Workbook()
    for reference, value in cells.items():
        book.active[reference] = value
    book.save(path := scratch_file(".xlsx"))
    return path


def rewritten(path, old, new):
    """openpyxl works out no formula, so their results are put into the XML."""
    with zipfile.ZipFile(path) as source:
        members = {name: source.read(name) for name in source.namelist()}
    assert old in members[SHEET]
    members[SHEET] = members[SHEET].replace(old, new)
    with zipfile.ZipFile(
        copy := scratch_file(".xlsx"), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as target:
        for name, data in members.items():
            target.writestr(name, data)
    return copy


@pytest.mark.parametrize(
    ("cell", "entries"),
    [
        (b'<c r="B3"><f>B2+1</f><v>2</v></c>', "OUT1 1; OUT2 2"),
        (b'<c r="B3" t="str"><f>""</f><v></v></c>', "OUT1 1"),
        (b'<c r="B3"/><c r="XFD3"/></row><row r="9000"><c r="A9000"/>', "OUT1 1"),
    ],
)
def test_a_formula_counts_by_its_result_and_a_cell_with_none_is_empty(cell, entries):
    path = workbook(A1="channel", B1="code", A2="OUT1", B2=1, A3="OUT2", B3=7)
    assert read(rewritten(path, b'<c r="B3" t="n"><v>7</v></c>', cell)) == (entries, [])


@pytest.mark.parametrize(
    ("cells", "complaint"),
    [
        ({"AA5": "channel", "AB5": "code", "AA6": "OUT1", "AB6": "#N/A"}, "row 6: '#N/A' is not a"),
        ({"A1": "OUT1", "B1": "OUT2", "A2": 1, "AB2": "=A2"}, "row 2: '#FORMULA!' in column 28 "),
        ({"A1": "OUT1", "B1": "OUT2", **{f"XFD{n}": "end" for n in range(1, 5)}}, "has over 50,000 cells"),
        ({"A1": "channel", "B1": "volts", "A2": "OUT1", "B2": date(2024, 5, 7)}, "row 2: 'a date' is not a"),
    ],
)  # fmt: skip
def test_a_cell_is_refused_by_its_place(cells, complaint):
    with pytest.raises(BustraceError, match=complaint):
        read(workbook(**cells))


@pytest.mark.parametrize(
    ("number_format", "tolerance"),
    [
        ("General", "0.01v"),
        ('0 "V"', "0.01v"),
        ("0%", "1%"),
        ("0.0%", "1%"),
        ('0.00 "mV"', "1e-05v"),
        (r"0.0\%", "0.01%"),
    ],
)
def test_a_unit_in_a_cells_format_counts(number_format, tolerance):
    book = openpyxl.load_workbook(path := as_workbook("channel,volts,tol / OUT1,9,0.01"))
    book["Sheet1"]["A2"].number_format = book["Sheet1"]["C2"].number_format = number_format
    book.save(path)
    assert read(path)[0] == f"OUT1 9V +-{tolerance}"


@pytest.mark.parametrize(
    ("number_format", "names"), [("0", []), ("0.0", ["OUT1"]), ("0.000", ["OUT1"])]
)
def test_volts_beside_a_code_are_held_to_the_zeros_that_are_shown(number_format, names):
    # Code 980 is 17.227 V.
    book = openpyxl.load_workbook(path := as_workbook("channel,code,volts / OUT1,980,17"))
    book["Sheet1"]["B2"].number_format = book["Sheet1"]["C2"].number_format = number_format
    book.save(path)
    assert wrong(path) == names


def test_a_blank_row_before_the_units_and_a_title_of_two_lines():
    path = workbook(A1="channel", B1="volts", C1="set\nby", B3="mV", A4="OUT1", B4=9000)
    assert read(path)[0] == "OUT1 9V"
    assert read(workbook(A1="OUT1", B1="OUT2", C1="set\nby", A2=1))[0] == "OUT1 1"


def test_a_sheet_with_no_header_is_named_and_a_chart_is_not():
    book = openpyxl.load_workbook(path := as_workbook("channel,code / OUT1,1"))
    book["Sheet"]["A1"] = "Cover"
    book.create_chartsheet("Curve").add_chart(BarChart())
    book.save(path)
    assert read(path) == ("OUT1 1", ["sheet 'Sheet' holds no gamma table, and is left out"])


def test_an_archive_that_is_no_workbook():
    with zipfile.ZipFile(path := scratch_file(".xlsx"), "w") as archive:
        archive.writestr("table.csv", "OUT1,1")
    with pytest.raises(BustraceError, match=r"is no \.xlsx workbook"):
        read(path)


def test_a_workbook_that_unpacks_to_far_more_than_a_table(monkeypatch):
    monkeypatch.setattr("bustrace.analysis.gamma_tables.workbook.MAX_DOCUMENT_BYTES", 1000)
    with pytest.raises(BustraceError, match="too large for a table"):
        read(as_workbook("channel,code / OUT1,1"))


def test_a_workbook_needs_no_styles():
    path = scratch_file(".xlsx")
    with zipfile.ZipFile(workbook(A1="OUT1", B1=1)) as source, zipfile.ZipFile(path, "w") as target:
        for name in set(source.namelist()) - {"xl/styles.xml"}:
            target.writestr(name, source.read(name))
    assert read(path) == ("OUT1 1", [])


@pytest.mark.parametrize(
    ("table", "merged", "entries"),
    [
        ("channel,code / OUT1,1 / OUT2, / OUT3,", "B2:B3", "OUT1 1; OUT2 1"),
        ("channel,code / OUT1,1 / OUT2, /  / OUT3,", "B2:B9", "OUT1 1; OUT2 1; OUT3 1"),
        ("OUT1,OUT2,OUT3,OUT4 / 1,2,,", "B2:C2", "OUT1 1; OUT2 2; OUT3 2"),
        ("channel,bank0,bank1 / OUT1,1,", "B2:C2", "OUT1 1 register:0; OUT1 1 register:1"),
        ("store,channel,code / otp,OUT1,1 / ,OUT2,2", "A2:A3", "OUT1 1 otp; OUT2 2 otp"),
        ("channel,bank,code / OUT1,0,1 / ,1,2", "A2:A3", "OUT1 1 register:0; OUT1 2 register:1"),
        (",OUT1,OUT2 / Volts,9,8 / tol,1,", "B3:C3", "OUT1 9V +-1v; OUT2 8V +-1v"),
        (",OUT1,OUT2 / Hex,10, / ,,20", "A2:A3", "OUT1 16; OUT2 32"),
        # These are merged only for their looks.
        ("channel,volts,tol / OUT1,1,", "B2:C2", "OUT1 1V"),
        ("channel,code, / OUT1,1,", "B2:C2", "OUT1 1"),
        ("channel,volts / ,mV / OUT1,9000", "A1:A2", "OUT1 9V"),
        ("channel,code / Upper half, / OUT1,1", "A2:B2", "OUT1 1"),
    ],
)
def test_a_merged_cell_holds_for_all_that_it_covers(table, merged, entries):
    book = openpyxl.load_workbook(path := as_workbook(table))
    book["Sheet1"].merge_cells(merged)
    book.save(path)
    assert read(path)[0] == entries


def test_an_error_is_seen_in_a_cell_that_gives_no_place():
    path = workbook(A1="channel", B1="code", A2="OUT1", B2=1, A3="OUT2", B3="#REF!")
    for place in (b' r="3"', b' r="A3"', b' r="B3"'):
        path = rewritten(path, place, b"")
    with pytest.raises(BustraceError, match="row 3: '#REF!' is not a"):
        read(path)


def test_values_that_are_hidden_or_struck_out_are_named():
    table = "channel,code,volts,note / OUT1,1 / OUT2,2 / OUT3,,3 / OUT4,4,,new / OUT5"
    sheet = (book := openpyxl.load_workbook(path := as_workbook(table)))["Sheet1"]
    sheet.row_dimensions[2].hidden = sheet.row_dimensions[6].hidden = True
    sheet.column_dimensions["C"].hidden = sheet.column_dimensions["D"].hidden = True
    sheet["B3"].font, sheet["B5"].font = Font(strike=True), Font(strike=False)
    book.save(path)
    entries, notes = read(path)
    assert entries == "OUT1 1; OUT2 2; OUT3 3V; OUT4 4"
    assert notes[1:] == [
        f"sheet 'Sheet1': {it}, but its values are used"
        for it in ("row 2 is hidden", "row 3 is struck out", "column 3 is hidden")
    ]


def handmade(target="worksheets/s.xml", separator="/", index=1):
    """A workbook with prefixes, runs of rich text, phonetic runs and cells with no place."""
    main = 'xmlns:x="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    links = 'xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"'
    parts = {
        "xl/workbook.xml": f'<x:workbook {main} {links}><x:sheets><x:sheet name="A" r:id="a"/></x:sheets></x:workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships><Relationship Id="a" Target="{target}"/></Relationships>',
        "xl/SharedStrings.xml": f'<x:sst {main}><x:si><x:t>OUT1</x:t><x:rPh><x:t>auto</x:t></x:rPh></x:si><x:si><x:r><x:t>V</x:t></x:r><x:r><x:t>COM</x:t></x:r></x:si></x:sst>',
        "xl/worksheets/s.xml": f'<x:worksheet {main}><x:sheetData><x:row><x:c t="s"><x:v>0</x:v></x:c><x:c t="s"><x:v>{index}</x:v></x:c></x:row>'
        '<x:row><x:c><x:v>7</x:v></x:c><x:c t="inlineStr"><x:is><x:r><x:t>0x</x:t></x:r><x:r><x:t>10</x:t></x:r></x:is></x:c></x:row></x:sheetData></x:worksheet>',
    }  # fmt: skip
    with zipfile.ZipFile(path := scratch_file(".xlsx"), "w") as archive:
        for name, text in parts.items():
            archive.writestr(name.replace("/", separator), text)
    return path


@pytest.mark.parametrize("separator", ["/", "\\"])
@pytest.mark.parametrize("target", ["worksheets/s.xml", "/xl/worksheets/S.xml", "../xl/worksheets/s.xml"])  # fmt: skip
def test_the_parts_are_found_however_they_are_spelt(target, separator):
    assert read(handmade(target, separator)) == ("OUT1 7; VCOM 16", [])


@pytest.mark.parametrize("fault", [{"index": 2}, {"index": -1}, {"target": "lost.xml"}])
def test_a_link_that_leads_nowhere_is_refused(fault):
    with pytest.raises(BustraceError, match=r"is no \.xlsx workbook"):
        read(handmade(**fault))


def test_a_strict_workbook_opens():
    usual = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    strict = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
    assert read(rewritten(workbook(A1="OUT1", B1=1), usual, strict)) == ("OUT1 1", [])


def test_a_workbook_that_is_cut_or_changed_is_called_damaged():
    path = workbook(A1="OUT1", B1=1)
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        middles = [it.header_offset + 30 + len(it.filename) + 20 for it in archive.infolist()]
    cuts = [whole[:end] for end in (4, len(whole) // 2, len(whole) - 1)]
    flips = [whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :] for at in middles]
    for data in cuts + flips:
        with pytest.raises(BustraceError, match="the workbook is damaged"):
            read(scratch_file(".xlsx", data))
