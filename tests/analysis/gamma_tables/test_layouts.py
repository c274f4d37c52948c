"""Tables as panel engineers keep them. `/` separates rows."""

import openpyxl
import pytest

import bustrace
from bustrace import BustraceError
from tests.support import analysed, cli, scratch_file, synthesised

# OUT1 = 980 (17.227 V at 18 V), OUT2 = 840 (14.766 V), VCOM = 400 (7.031 V). The OTP is blank.
SCENARIO = "raw E8 00 03 D4 03 48; raw E8 12 81 90"
SCHEMATIC_NAMES = ("GMA1", "GAM1", "VGMA1", "CH1", "DAC_A", "1", "V1")
BOARD = {"vs": 18, "otp": "blank", "power_on": True}


def as_csv(table):
    return scratch_file(".csv", table.replace(" / ", "\n"))


def as_workbook(*tables):
    book = openpyxl.Workbook()
    for table in tables:
        sheet = book.create_sheet()
        for row in table.split(" / "):
            sheet.append(
                [
                    float(it) if it.replace(".", "").isdigit() else it or None
                    for it in row.split(",")
                ]
            )
    book.save(path := scratch_file(".xlsx"))
    return path


def check(path, part="BUF08821", scenario=SCENARIO, **options):
    return analysed(part, scenario, expect=path, **BOARD | options).check()


def wrong(path, **options):
    return [it.place[0] for it in check(path, **options).findings if it.rule == "expect-mismatch"]


@pytest.mark.parametrize("save", [as_csv, as_workbook])
@pytest.mark.parametrize(
    ("table", "right", "off"),
    [
        ("channel,volts (mV),tolerance / OUT1,{},20", 17246, 17248),
        ("channel,volts (mV),tolerance / OUT1,{},20", 17207, 7000),
        ("channel,volts,tol_mV / OUT1,{},20", 17.246, 17.248),
        ("channel,volts,tolerance / OUT1,{} mV,0.02", 17246, 17248),
        ("channel,volts,tolerance (LSB) / OUT1,{},2", 17.261, 17.263),
        ("channel,code,tolerance (LSB) / OUT1,{},2", 978, 977),
        ("channel,code,tolerance / OUT1,{},2 LSB", 982, 983),
        ("channel,volts,tolerance (%) / OUT1,{},1", 17.4, 17.41),
        ("channel,volts,± (mV) / OUT1,{},20", 17.246, 17.248),
        ("channel,volts_mv / OUT1,{}", 17227, 172.275),
        # Programs write whole numbers with a point.
        ("OUT1,OUT2 / {},840.0", "980.0", "981.0"),
        ("OUT1,{} / OUT2,840.0", "980.0", "981.0"),
        ("channel,bank1 / OUT1,{} / OUT2,512.0", "512.0", "12.0"),
        ("channel,bank1 / OUT1,{} / OUT2,9.001", 9, 10),
        ("OUT1,OUT2, / {},14.8,Volts / 20,50,Tolerance (mV)", 17.246, 17.248),
        ("channel,volts,tol / ,mV,mV / OUT1,{},20", 17246, 17248),
        ("channel,code,at (ms) / OUT1,512,{}", 0.05, 5),
        ("#,Channel,Code / 1,OUT1,{} / 2,OUT2,840", 980, 981),
        ("#,Code / 1,{} / 2,840", 980, 981),
        ("Pin,Output (V) / OUT1,{}", 17.227, 17.25),
        ("Pin,Channel,Data / 2,OUT1,{}", 980, 981),
        ("Name,Channel,Code / GMA7,OUT1,{}", 980, 981),
        ("channel,bank0,bank1 / OUT1,980,{}", 512, 513),
        ("channel,Bank 0 (V),Bank 1 (V) / OUT1,{},9.0", 17.227, 17.25),
        ("Address,Channel,Data (hex) / 0x00,OUT1,{} / 0x12,VCOM,190", "3D4", "3D5"),
        ("Address,Data / 0x00,{} / 0x12,400", 980, 981),
        ("register,value / 0x00,{} / 0x12,400", 980, 981),
        ("Reg. addr (hex),Data / 00,{} / 12,400", 980, 981),
        ("Register name,Volts / OUT1,{} / VCOM,7.031", 17.227, 17.25),
        ("channel,register,code / OUT1,GAMMA_A,{}", 980, 981),
        ("channel,code / OUT1,{} / OUT2,840 / Total,1820", 980, 981),
        ("channel,voltage (V),tolerance (mV) / OUT1,{},1", 17.227, 17.229),
        ("Channel,Code,Volts / OUT1,980,{}", 17.2, 17.4),
        ("Channel,Code,Hex / OUT1,{0},{0:X}h", 980, 981),
        ("channel,code,,channel,code / OUT2,840,,OUT1,{}", 980, 981),
        ("channel,code / OUT2,840 / code,channel / {},OUT1", 980, 981),
        ("channel,code,grey level,remark / OUT1,{},255,was 975", 980, 981),
        ("part,channel,code / BUF08821AIPWPR,OUT1,{}", 980, 981),
        (",OUT1,OUT2 / Code,980,840 / Volts,{},14.8", 17.2, 17.4),
        ("Channel,OUT1,OUT2 / Grey,255,192 / Code,{},840", 980, 981),
        (",OUT1,OUT2 / Volts,{},14.8 / Tolerance (mV),20,50", 17.246, 17.248),
        ("OUT1 (V),OUT2,V-COM (mV) / {},840,7031", 17.227, 17),
        ("store,bank,OUT1,OUT2 / register,0,980,840 / otp,1,{},512", 512, 980),
        ("Panel,address,OUT1,OUT2 / 42,0x74,{},840", 980, 981),
        *((f"channel,code / {it},{{}}", 980, 981) for it in SCHEMATIC_NAMES),
    ],
)  # fmt: skip
def test_a_layout_passes_when_right_and_fails_when_off(table, right, off, save):
    assert wrong(save(table.format(right))) == []
    assert wrong(save(table.format(off))) == ["OUT1"]


@pytest.mark.parametrize("save", [as_csv, as_workbook])
@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("channel,volts,tolerance / OUT1,7,20", "2: a tolerance of 20 V is over a tenth"),
        ("channel,volts,tolerance / OUT1,17.2,1.81", "over a tenth"),
        ("channel,code,tol (LSB) / OUT1,980,103", "over a tenth"),
        ("channel,volts,tol (%) / OUT1,17,11", "over a tenth"),
        ("OUT1,OUT2,0UT3,V-COM / 980,840,111,111", "'0UT3' is no channel; did you mean 'OUT3'"),
        ("OUT1,OUT2 / 980,840,111", "2: '111' in column 3 has no title"),
        ("channel,code / OUT1,980 / OUT3 111", "3: 'OUT3 111' is not read"),
        ("channel,code / OUT1,980 / OUT2,840 / OUT3;111", "4: 'OUT3;111' is not read"),
        ("channel,code / OUT1,980 / #REF!,111", "3: '#REF!' is no channel"),
        ("channel,code / OUT1,980 / OUT2,#DIV/0!", "3: '#DIV/0!' is not a whole number"),
        ("channel,code / OUT1,980,,OUT3,111", "2: '111' in column 5 has no title"),
        ("channel,code,,name,volts / OUT1,980,,OUT3,17.227", "two columns name channels"),
        ("code,name,volts,pin / 980,GMA1,17.227,OUT3", "two columns name channels"),
        ("channel,code / OUT1,980 / OUT2,840 / OUT3;3FF", "4: 'OUT3;3FF' is not read"),
        ("channel,code / OUT1,980 / OUT2,840 / OUT3;111;top", "4: 'OUT3;111;top' is not read"),
        ("channel,code / OUT1,980 / OUT3 7.0 volts", "3: 'OUT3 7.0 volts' is not read"),
        ("channel,code / OUT1,980 / 0UT3 111", "3: '0UT3 111' is not read"),
        ("channel,code / OUT1,980 / VCOM (V) / 3.0", r"3: 'VCOM \(V\)' is not read"),
        ("channel,code / OUT1,980 / VCOM / 436", "4: '436' is not read"),
        ("channel,code / OUT1,980 / #NV,111", "3: '#NV' is no channel"),
        ("channel,code / OUT1,980 / #BEZUG!,111", "3: '#BEZUG!' is no channel"),
        ("part,channel,code / MAX9669,OUT1,980", "2: is for a 'MAX9669'"),
        ("part,channel,code / 12840,OUT1,980", "2: is for a '12840'"),
        ("channel,code / OUT1,980 / OUT3,,111", "3: 'OUT3' is not read"),
        ("VCOM,111 / channel,code / OUT1,980", "1: 'VCOM' has no header"),
        ("part,channel,code / BUF12840,OUT1,980", "2: is for a 'BUF12840', not a BUF08821"),
        ("address,channel,code / 0x01,OUT1,980", "2: .*not OUT1's register"),
        ("channel,code,min (V),max (V) / OUT1,980,, / VCOM,,3,3.5", "3: '3' is not compared"),
        ("Pin,code / 2,980", "pin numbers do not name channels"),
        ("channel,code / CH0,980", "has OUT1, .*, OUT8, VCOM, so"),
        ("channel,code / GMA9,400", "not clear which channel 'GMA9'"),
    ],
)  # fmt: skip
def test_what_is_not_compared_is_refused_by_place(table, complaint, save):
    with pytest.raises(BustraceError, match=complaint):
        check(save(table))


@pytest.mark.parametrize("row", ['OUT1,"7,500"', "OUT1,17.227", "OUT1,7.500 mV"])
def test_millivolts_that_may_have_a_thousands_separator_are_refused(row):
    with pytest.raises(BustraceError, match=r"line 2: .* mV can be read in two ways"):
        check(as_csv(f"channel,volts (mV) / {row}"))


def test_a_tolerance_of_a_tenth_of_the_span_is_the_widest():
    assert wrong(as_csv("channel,volts,tolerance / OUT1,15.5,1.8")) == []


def test_comment_columns_and_numbered_names_get_a_note():
    notes = "\n".join(check(as_csv("channel,code,Measured / GMA1,980,17.19")).notes)
    assert "not used: Measured" in notes
    assert "GMA1 as OUT1" in notes


@pytest.mark.parametrize(
    ("part", "names", "channel"),
    [
        ("BUF12840", ["CH0", "CH1"], "OUT1"),
        ("BUF12840", ["GMA12", "GMA1"], "OUT0"),
        ("BUF12840", ["GMA2", "GMA1"], None),
        ("BUF12800", ["GMA12", "GMA2"], "OUTB"),
        ("BUF08821", [f"CH{n}" for n in range(8)], "OUT8"),
        ("BUF20800", ["GMA1", "GMA18"], "OUT18"),
    ],
)
def test_numbers_are_read_only_where_their_start_is_clear(part, names, channel):
    table = as_csv(" / ".join(["channel,code", *(f"{name},1" for name in names)]))
    if channel:
        assert wrong(table, part=part, scenario="raw E8")[-1] == channel
    else:
        with pytest.raises(BustraceError, match="has OUT0, OUT1"):
            check(table, part=part)


@pytest.mark.parametrize(
    "table", ["net,code / VGH_REF,840", "VGH_REF,GMA1 / 840,400", "GMA1 = 400"]
)
def test_bustrace_toml_maps_the_schematics_names(table):
    config = scratch_file(".toml", "[channels]\nVGH_REF = 'OUT2'\nGMA1 = 'VCOM'")
    options = {"part": "BUF08821", "expect": as_csv(table.replace("net", "name"))}
    assert bustrace.analyse(synthesised(SCENARIO), config=config, **options).check().passed


def test_every_sheet_and_every_table_counts():
    good, bad = "channel,code / OUT1,980", "channel,code / OUT2,1"
    assert wrong(as_workbook("Revision,3", bad, good)) == ["OUT2"]
    tables = "--expect", as_csv(bad), "--expect", as_csv(good)
    result = cli("check", synthesised(SCENARIO), "--part", "BUF08821", *tables)
    assert (result.returncode, "2 of 9 outputs compared" in result.stdout) == (1, True)


def test_a_formula_that_was_never_worked_out_is_no_empty_cell():
    with pytest.raises(BustraceError, match="row 3: a formula has no saved result; open the file"):
        check(as_workbook("channel,code / OUT1,980 / OUT2,=B2-1"))


@pytest.mark.parametrize("option", [{"expect_in": "otp"}, {"expect_at": "1ms"}])
def test_an_option_about_a_table_needs_one(option):
    with pytest.raises(BustraceError, match="give --expect"):
        analysed("BUF08821", SCENARIO, **option).check()
    # A bustrace.toml can hold it for the runs that do give a table.
    config = scratch_file(".toml", "".join(f"{key} = '{it}'" for key, it in option.items()))
    assert bustrace.analyse(synthesised(SCENARIO), config=config, part="BUF08821").check()
