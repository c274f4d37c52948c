"""What the titles above and beside a value say: its bank, its curve and its bounds.

`/` separates rows.
"""

# The tables read best with one case a line.
# ruff: noqa: E501

import openpyxl
import pytest

from bustrace import BustraceError
from bustrace.analysis.gamma_tables import read_table
from bustrace.analysis.settings import Settings
from bustrace.buf.catalogue import BUF08821, BUF12840, BUF16821
from bustrace.buf.parts import Chip
from bustrace.bus import NoteKind, Notes
from tests.analysis.gamma_tables.test_entries import SUPPLIES, read
from tests.analysis.gamma_tables.test_layouts import as_csv, as_workbook, check, wrong
from tests.support import analysed, cli, synthesised

ONE, TWO = "channel,code / OUT1,1", "channel,code / OUT1,2"


def book(sheets, hidden=()):
    workbook = openpyxl.load_workbook(path := as_workbook(*sheets.values()))
    del workbook["Sheet"]
    for sheet, name in zip(workbook, sheets, strict=True):
        sheet.title, sheet.sheet_state = name, "hidden" if name in hidden else "visible"
    workbook.save(path)
    return path


def warnings(table, **options):
    path, notes = as_csv(table) if isinstance(table, str) else table, Notes()
    read_table(path, Settings().updated(options, "{}"), [Chip(BUF08821, 0x74, SUPPLIES)], notes)
    return [str(it) for it in notes if it.kind is NoteKind.WARNING]


@pytest.mark.parametrize("save", [as_csv, as_workbook])
@pytest.mark.parametrize(
    ("table", "entries"),
    [
        *(
            (f"{heading} / {ONE}", "OUT1 1 register:1")
            for heading in ("Bank 1", ",BANK1", "# bank 1", "Bank,1", "Night (bank 1)", "Bank 1 - 120 Hz", "Bank 1 / Author,QA")
        ),
        (f"Bank 0 / {ONE} /  / Bank 1 / {TWO}", "OUT1 1 register:0; OUT1 2 register:1"),
        (f"Bank,0 / {ONE} / Bank,1 / {TWO}", "OUT1 1 register:0; OUT1 2 register:1"),
        (f"Bank 0 / {ONE} / Bank 1 / OUT1,2", "OUT1 1 register:0; OUT1 2 register:1"),
        (f"Bank 1 / {ONE} / Common / channel,code / VCOM,2", "OUT1 1 register:1; VCOM 2 register:1"),
        ("Bank 1 / OUT1,OUT2 / 1,2", "OUT1 1 register:1; OUT2 2 register:1"),
        (",OUT1,OUT2 / Bank 0 / Code,1, / Bank 1 / Code,2,", "OUT1 1 register:0; OUT1 2 register:1"),
        (",Bank 0,,Bank 1 / ,OUT1,OUT2,OUT1,OUT2 / ,1,,2,", "OUT1 1 register:0; OUT1 2 register:1"),
        ("Bank 0,,,Bank 1 / channel,code,,channel,code / OUT1,1,,OUT1,2", "OUT1 1 register:0; OUT1 2 register:1"),
        (",Bank 0 (day),,Bank 1 (night) / channel,volts,tol,volts,tol / OUT1,9,1,8,0.5", "OUT1 9V +-1v register:0; OUT1 8V +-0.5v register:1"),
        ("channel,Bank 0,,Bank 1 / ,Voltage,Code,Voltage,Code / OUT1,9,512,4.5,256", "OUT1 512 9V register:0; OUT1 256 4.5V register:1"),
        ("channel,Code, / ,Dec,Hex / OUT1,16,10", "OUT1 16"),
        ("Bank 1,OUT1,OUT2 / Code,1,2", "OUT1 1 register:1; OUT2 2 register:1"),
        ("Mode,channel,code / Bank 1,OUT1,1 / ,OUT2,2", "OUT1 1 register:1; OUT2 2 register:1"),
        ("Model,OUT1,OUT2 / V2,1,2", "OUT1 1; OUT2 2"),
        ("channel,BKSEL=L,BKSEL = high / OUT1,1,2", "OUT1 1 register:0; OUT1 2 register:1"),
        ("channel,code,Error (mV) / OUT1,1,6", "OUT1 1"),
        ("All values in HEX / channel,code / OUT1,380", "OUT1 896"),
        ("Format:,Hex / OUT1,OUT2 / 380,2F0", "OUT1 896; OUT2 752"),
        ("Codes in hex / channel,code / OUT1,380 / Common / channel,code / VCOM,190", "OUT1 896; VCOM 400"),
        ("Codes in hex / channel,code / OUT1,380 / Decimal / channel,code / VCOM,190", "OUT1 896; VCOM 190"),
        ("Unit: mV / channel,voltage,hex / OUT1,4518,101", "OUT1 257 4.518V"),
        (",Voltage (mV) / Symbol,Min,Typ,Max / OUT1,890,900,910", "OUT1 0.9V"),
        (",Voltage (V) / Symbol,Min,Typ,Max / OUT1,13,14,15", "OUT1 14V"),
        # The cells outrank the heading.
        ("Codes in hex / channel,code,hex / OUT1,257,101", "OUT1 257"),
        ("Unit: V / channel,value,voltage / OUT1,512,9", "OUT1 512 9V"),
        ("Bank 1 / channel,bank,code / OUT1,0,1", "OUT1 1 register:0"),
        ("Bank 1 / store,channel,code / output,OUT1,1 / otp,OUT1,2", "OUT1 1; OUT1 2 otp:1"),
        ("address,kind,code / 0x00,Gamma,1 / 0x12,VCOM,2", "OUT1 1; VCOM 2"),
        # These headings say nothing about the values.
        ("Author,QA,Date,today / channel,volts,code / OUT1,9,512", "OUT1 512 9V"),
        ("Gamma,2.2 / Name,LM270 / channel,code / OUT1,1", "OUT1 1"),
    ],
)  # fmt: skip
def test_headings_and_rows_of_titles(table, entries, save):
    path = save(table)
    assert read(path)[0] == entries
    assert warnings(path) == []


def test_a_sheet_names_its_bank_for_every_store():
    path = book({"Bank 0": ONE, "Bank 1": TWO})
    assert read(path) == ("OUT1 1 register:0; OUT1 2 register:1", [])
    assert read(path, expect_in="otp")[0] == "OUT1 1 otp:0; OUT1 2 otp:1"


def test_the_outputs_must_show_the_heading_of_the_selected_bank():
    both = book({"Bank 0": "channel,code / OUT1,980", "Bank 1": "channel,code / OUT1,840"})
    board = {"part": "BUF12840", "otp": None, "power_on": None, "pin": ["BKSEL=low", "LD=high"]}
    assert wrong(both, scenario="raw E8 11 03 48; raw E8 01 83 D4", **board) == []
    assert wrong(both, scenario="raw E8 11 03 48; raw E8 01 03 D4", **board) == ["OUT1"]
    one = as_csv("Bank 0 / channel,code / OUT1,980")
    assert wrong(one, scenario="raw E8 00 03 D4") == ["OUT1"]
    assert wrong(one, scenario="raw E8 00 03 D4", expect_in="registers") == []


def test_a_part_with_one_bank_of_registers_takes_the_bank_that_is_selected():
    path = book({"Bank 0": ONE, "Bank 1": TWO})
    with pytest.raises(BustraceError, match="no bank 1 of registers; --select 'Bank 1'"):
        read(path, [BUF16821])
    assert read(path, [BUF16821], select="bank 1")[0] == "OUT1 2"


@pytest.mark.parametrize(
    "words",
    ["Bank 1 is not used", "Bank B", "Banks 0 and 1", "bank 0/1", "BKSEL high", "OTP", "Hex", "Unit: mV", "At 0x75", "BUF12840", "OLD", "gamma_old", "Do not use", "Relative to VCOM", "8-bit codes"],
)  # fmt: skip
def test_words_that_could_change_the_meaning_are_named(words):
    assert read(f"{words} / {ONE}")[0] == "OUT1 1"
    (warning,) = warnings(f"{words} / {ONE}")
    assert f"'{words}'" in warning


@pytest.mark.parametrize(
    "table",
    [
        "All in hex / channel,hex / OUT1,1",
        f"BUF08821 gamma / {ONE}",
        f"LM270, rev C / {ONE}",
        f"10-bit codes, 8-bit gold panel / {ONE}",
    ],
)
def test_words_that_the_table_bears_out_are_not(table):
    assert warnings(table) == []


@pytest.mark.parametrize(
    "table",
    ["Note,channel,code / copy to bank 1,OUT1,1", "channel,code,Mode / OUT1,1,Bank 1", "channel,code,BKSEL / OUT1,1,high"],
)  # fmt: skip
def test_an_unused_column_about_a_bank_is_named(table):
    assert read(table)[0] == "OUT1 1"
    assert "are not used" in warnings(table)[0]


@pytest.mark.parametrize("sheets", [{"Bank 1": f"Bank 0 / {ONE}"}, {"Bank 2": ONE}])
def test_an_unclear_bank_is_refused(sheets):
    with pytest.raises(BustraceError, match="title it with one bank, 0 or 1"):
        read(book(sheets))


@pytest.mark.parametrize("save", [as_csv, as_workbook])
@pytest.mark.parametrize(
    "table",
    [
        "channel,60 Hz,120 Hz / OUT1,1,2",
        "channel,Gray,60 Hz,120 Hz / OUT1,255,1,2",
        "channel,Code (60 Hz),Code (120 Hz) / OUT1,1,2",
        "channel,60 Hz code,120 Hz code / OUT1,1,2",
        "channel,60 Hz,,120 Hz / ,Code,Hex,Code,Hex / OUT1,1,1,2,2",
        "channel,Code, / ,60 Hz,120 Hz / OUT1,1,2",
        "Author,QA / ,60 Hz,120 Hz / channel,code,code / OUT1,1,2",
        "60 Hz,,120 Hz / channel,code,channel,code / OUT1,1,OUT1,2",
        f"LM270 / 60 Hz / {ONE} /  / 120 Hz / {TWO}",
        "channel,code / 60 Hz / OUT1,1 / 120 Hz / OUT1,2",
        "Rate,channel,code / 60 Hz,OUT2, / ,OUT1,1 / 120 Hz,OUT2, / ,OUT1,2",
        "Rate,channel,code / 60 Hz,OUT1,1 / 120 Hz,OUT1,2",
        "60 Hz,OUT1,OUT2 / Code,1, / 120 Hz,OUT1,OUT2 / Code,2,",
        "Rate,OUT1,OUT2 / 60 Hz,1, / 120 Hz,2,",
        "OUT1,OUT2,Rate / 1,,60 Hz / 2,,120 Hz",
        "Rate,,OUT1,OUT2 / 60 Hz,Code,1, / ,Hex,1, / 120 Hz,Code,2, / ,Hex,2,",
    ],
)
def test_several_curves_are_listed_and_one_is_selected(table, save):
    path = save(table)
    with pytest.raises(BustraceError, match=r"with --select: '60 Hz', '120 Hz'$"):
        read(path)
    assert read(path, select="60hz")[0] == "OUT1 1"
    assert read(path, select="120 Hz")[0] == "OUT1 2"
    assert warnings(path, select="120 Hz") == []
    with pytest.raises(BustraceError, match=r"titled '90Hz'; --select can pick '60 Hz', '120 Hz'$"):
        read(path, select="90Hz")


def test_names_narrow_the_choice_in_turn():
    rates = "channel,60Hz,120Hz / OUT1,{},{}"
    path = book({"A": rates.format(1, 2), "B": rates.format(3, 4), "Broken": "channel,code / x,y"})
    assert read(path, select=["B", "120Hz"]) == ("OUT1 4", [])
    table = "Model,Rate,OUT1,OUT2 / A,60Hz,1, / ,120Hz,2, / B,60Hz,3, / ,120Hz,4,"
    with pytest.raises(BustraceError, match=r"'60Hz', '120Hz'$"):
        read(table, select="B")
    assert read(table, select=["60Hz", "B"])[0] == "OUT1 3"


def test_a_selected_column_replaces_the_titled_one():
    table = "channel,code,tuned / OUT1,1,4.5"
    assert read(table, select="tuned")[0] == "OUT1 4.5V"
    assert read(table)[0] == "OUT1 1"
    assert "not used: tuned" in warnings(table)[0]


@pytest.mark.parametrize(
    "table",
    ["channel,Code (60Hz),Volts (120Hz) / OUT1,512,9.01", ",OUT1,OUT2 / Code (60Hz),512, / Volts (120Hz),9.01,"],
)  # fmt: skip
def test_selected_volts_do_not_take_the_code_of_another_curve(table):
    assert read(table, select="120Hz")[0] == "OUT1 9.01V"
    assert read(table, select="60Hz")[0] == "OUT1 512"


def test_curves_without_headings_are_named_by_their_rows():
    with pytest.raises(BustraceError, match=r"'line 1', 'line 3'$"):
        read(f"{ONE} / {TWO}")
    assert read("OUT1,OUT2 / 1,2 / 3,4", select="line 3")[0] == "OUT1 3; OUT2 4"


def test_sheets_that_agree_only_within_their_tolerance_are_two_curves():
    close = "channel,volts,tol / OUT1,{},0.1"
    with pytest.raises(BustraceError, match=r"'A', 'B'$"):
        read(book({"A": close.format(9), "B": close.format(9.05)}))
    assert read(book({"A": close.format(9), "B": close.format(9)}))[1] == []


@pytest.mark.parametrize(
    "sheets",
    [
        {"A": ONE, "B": TWO, "VCOM": "channel,code / VCOM,3"},
        {"Gamma": f"A: / {ONE} / B: / {TWO} /  / VCOM / channel,code / VCOM,3"},
    ],
)
def test_channels_that_the_choice_leaves_out_are_named(sheets):
    path, first = book(sheets), "A" if "A" in sheets else "A:"
    (warning,) = warnings(path, select=first)
    assert "leaves out 'VCOM', and with it VCOM" in warning
    assert read(path, select=[first, "VCOM"]) == ("OUT1 1; VCOM 3", [])


def test_a_name_must_be_in_one_of_the_tables():
    master, vcom = as_csv("channel,60Hz,120Hz / OUT1,980,1"), as_csv("channel,code / VCOM,400")
    assert wrong([master, vcom], select="60Hz") == []
    assert wrong([vcom, master], select="120Hz") == ["OUT1"]
    with pytest.raises(BustraceError, match="is titled '60Hz'"):
        check(vcom, select="60Hz")
    with pytest.raises(BustraceError, match="give --expect"):
        analysed("BUF08821", "raw E8", select="60Hz").check()


def test_a_table_of_otp_words_is_selected_from_too():
    otp = book({"A": f"Bank 1 / {ONE}", "B": f"Bank 1 / {TWO}"})
    expected = as_csv("channel,store,bank,code / OUT1,otp,1,2")
    assert wrong(expected, otp=otp, select="B") == []
    assert wrong(expected, otp=otp, select="A") == ["OUT1"]
    board = "--part=BUF08821", "--otp", otp, "--select=B", "--format=csv"
    assert ",otp,1,OUT1,2," in cli("state", synthesised("raw E8 00 81 00"), *board).stdout


@pytest.mark.parametrize("old", [TWO, "channel,code / OUT1,#REF!"])
def test_a_hidden_sheet_that_contradicts_or_is_broken_is_left_out(old):
    path = book({"Gamma": ONE, "old": old}, hidden=["old"])
    assert read(path) == ("OUT1 1", ["the hidden sheet 'old' is left out"])


def test_any_other_hidden_sheet_is_read():
    path = book({"A": ONE, "B": "channel,code / VCOM,3"}, ["B"])
    assert read(path) == ("OUT1 1; VCOM 3", ["sheet 'B' is hidden, but its values are used"])
    assert read(book({"A": ONE, "B": TWO}, ["B"]), select="B")[0] == "OUT1 2"
    with pytest.raises(BustraceError, match=r"'B', 'C'$"):
        read(book({"A": "channel,code / VCOM,3", "B": ONE, "C": TWO}, ["B", "C"]))


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Notes", "Rev,Change / B,OUT3 12.80 to 12.84"),
        ("Record of revision", "Rev,Channel,Code / B,VCOM,3"),
        ("Revision history", "Rev,Channel,From,To / B,OUT1,12.80,12.84"),
        ("VT", "Gray,Voltage (V),Gamma / 0,1.0,2.2 / 1,1.1,2.2"),
    ],
)
def test_a_sheet_with_no_table_is_left_out(name, rows):
    path = book({name: rows, "Gamma": ONE})
    assert read(path)[0] == "OUT1 1"
    (warning,) = warnings(path)
    assert f"'{name}'" in warning


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("Rev C / Node,Voltage / OUT1,9", "line 2: the header 'Node, Voltage' has no title 'channel';"),
        ("Node,Level / OUT1,9", "line 1: .* has no title 'channel', and no 'code' or 'volts';"),
        ("Channel,Measured / OUT1,9", "line 1: the header 'Channel, Measured' has no title 'code' or 'volts';"),
        ("Channel,Soll / OUT1,9", "line 1: has 'Soll', but no title 'code' or 'volts'; .* --select: 'Soll'"),
        ("Symbol,Typ / TOP,9.0 / OUT2,8.0", "line 2: 'TOP' is no channel"),
        ("Symbol,Min,Max / VCOM,3,4", "line 2: '3' is not compared"),
        ("Symbol,Min,Typ,Max / VCOM,3.1,3.0,4", "line 2: the min '3.1' leaves out the typical value"),
        ("Symbol,Min,Typ,Max / VCOM,3,4.1,4", "line 2: the max '4' leaves out the typical value"),
    ],
)  # fmt: skip
def test_a_missing_title_is_named(table, complaint):
    with pytest.raises(BustraceError, match=complaint):
        read(table)


@pytest.mark.parametrize("name", ["Revision history", "Rev", "Changes"])
def test_a_history_is_not_offered_as_a_curve(name):
    path = book({"A": ONE, "B": TWO, name: "Rev,Item,Old,New / C,VCOM,3,4", "Cover": "LM270"})
    assert warnings(path, select="A") == []
    with pytest.raises(BustraceError, match=r"--select can pick 'A', 'B'$"):
        read(path, select="C")
    assert warnings(book({"A": ONE, name: "Rev,Item,Old,New / C,OUT1,3,1", "Cover": "LM270"})) == []
    assert read(book({"Cover": "LM270", name: ONE}))[0] == "OUT1 1"


@pytest.mark.parametrize(
    ("table", "vs"),
    [
        (f"AVDD = 15.6 V / {ONE}", 15.6),
        (f"Panel,LM270,VS,15.6V / {ONE}", 15.6),
        (f"{ONE} / AVDD,15.6", 15.6),
        ("Symbol,Min,Typ,Max,Unit / AVDD,15400,15600,15800,mV / OUT1,,9000,,mV", 15.8),
        (f"AVDD 12 / {ONE} /  / AVDD 15.6 / channel,code / OUT2,2", 15.6),
    ],
)
def test_a_supply_that_differs_from_the_given_one_is_named(table, vs):
    assert warnings(table, vs=vs) == warnings(table) == []
    (warning,) = warnings(table, vs=15.9)
    assert "but --vs is 15.9" in warning


def test_other_words_about_a_supply_are_not():
    table = (
        "HAVDD,7.8 / Gamma vs 12 greys / VCOM is near AVDD/2. / note,channel,volts / AVDD,OUT1,9"
    )
    assert warnings(table, vs=18) == []


def test_a_sheet_with_values_and_a_missing_title_is_not_left_out():
    with pytest.raises(BustraceError, match=r"sheet 'B': row 1: .* has no title 'channel'"):
        read(book({"A": ONE, "B": "Node,Voltage / VCOM,7.1"}))


@pytest.mark.parametrize(
    ("table", "right", "off"),
    [
        # OUT1 is 980, which is 17.2266 V.
        ("Symbol,Min.,Typ.,Max.,Unit / AVDD,17,18,19,V / VGMA1,16,17,{},V", 17.227, 17.226),
        ("Symbol,Min,Typ,Max,Unit / VGMA1,{},17500,17600,mV", 17226, 17227),
        ("Symbol,Voltage (mV),, / ,Min,Typ,Max / OUT1,{},17500,17600", 17226, 17227),
        ("channel,code (min),code (typ),code (max) / OUT1,900,950,{}", 980, 979),
        (",OUT1,OUT2 / Min,17.0, / Typ,17.1, / Max,{},", 17.227, 17.226),
        # A side with no bound keeps the tolerance.
        ("Symbol,Min,Typ,Max / OUT1,17.0,{},-", 17.22, 17.21),
    ],
)
def test_min_and_max_are_the_bounds_of_a_typical_value(table, right, off):
    assert wrong(as_csv(table.format(right))) == []
    assert wrong(as_csv(table.format(off))) == ["OUT1"]


def hex_book(number, number_format="General", title="Code (hex)"):
    workbook = openpyxl.load_workbook(path := as_workbook(f"channel,{title} / OUT1,{number}"))
    workbook["Sheet1"]["B2"].number_format = number_format
    workbook.save(path)
    return path


@pytest.mark.parametrize(("number", "typed"), [(3, "3E0"), (20, "2E1"), (100, "1E2"), (0, "0E0")])
def test_a_number_that_a_hex_code_could_have_become_is_named(number, typed):
    (warning,) = warnings(hex_book(number))
    assert f"cell B2 is read as hex {number}, but may have been {typed}; format the col" in warning


def test_other_numbers_are_not():
    for path in (hex_book(40), hex_book(110), hex_book("100h"), hex_book(100, "0.00E+00", "Code")):
        assert warnings(path) == []
    assert warnings(as_workbook("channel,code,hex / OUT1,256,100")) == []


@pytest.mark.parametrize(("number", "form"), [(200, "0.00E+00"), (200, "0E+0"), (2000, "General")])
def test_a_number_that_was_a_hex_code_is_refused(number, form):
    with pytest.raises(BustraceError, match=r"cell B2: a hex code has become .* as text"):
        read(hex_book(number, form))


def test_a_text_file_can_show_such_a_number_too():
    with pytest.raises(BustraceError, match=r"line 2: a hex code has become .* as text"):
        read("channel,hex / OUT1,1.00E+02")
    assert read("channel,hex / OUT1,1E2 / OUT2,100") == ("OUT1 482; OUT2 256", [])


def test_the_header_decides_the_delimiter():
    assert read("channel,code,notes / OUT1,1,new; was 7 / OUT2,2,a; b")[0] == "OUT1 1; OUT2 2"


def test_a_part_that_counts_from_0_says_so():
    with pytest.raises(BustraceError, match="BUF12840 counts from 0, so it has OUT0 to OUT11"):
        read("channel,code / OUT1,1 / OUT12,2", [BUF12840])


def test_the_limit_on_cells(monkeypatch):
    for module in ("grid", "workbook"):
        monkeypatch.setattr(f"bustrace.analysis.gamma_tables.{module}.MOST_CELLS", 6)
    assert read(f"{ONE} / OUT2,2")[0] == "OUT1 1; OUT2 2"
    for save in (as_csv, as_workbook):
        with pytest.raises(BustraceError, match="has over 6 cells"):
            read(save(f"{ONE} / OUT2,2 / OUT3"))
    assert read(book({"Gamma": ONE, "Log": "t,lux" + " / 1,2" * 9}))[0] == "OUT1 1"
