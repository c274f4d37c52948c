"""Which entries a table gives, and what is said about its other cells. `/` separates rows."""

# The tables read best with one case a line.
# ruff: noqa: E501

import os
from pathlib import Path

import pytest

from bustrace import BustraceError
from bustrace.analysis.gamma_tables import read_table
from bustrace.analysis.settings import Settings
from bustrace.buf.catalogue import BUF08821, BUF12800, BUF12840, BUF16821, BUF20800
from bustrace.buf.parts import Chip, Supplies
from bustrace.bus import Notes
from tests.analysis.gamma_tables.test_layouts import as_csv
from tests.support import scratch_file

SUPPLIES = Supplies(vs=18, refh=17, refl=7)


def in_words(entry, chip, channel):
    """`OUT1 980 17.2V +-0.02v otp:1 at 0.001 @75`, without what has its default."""
    store, bank = entry.target
    words = [
        chip.part.channels[channel].name,
        entry.code is not None and str(entry.code),
        entry.volts is not None and f"{entry.volts:g}V",
        entry.tolerance and "+-{:g}{}".format(*entry.tolerance),
        store.value != "output" and store.value + f":{bank}" * (bank is not None),
        entry.at and f"at {float(entry.at):g}",
        chip.address != 0x74 and f"@{chip.address:X}",
    ]
    return " ".join(filter(None, words))


def read(table, parts=(BUF08821,), supplies=SUPPLIES, **options):
    """The entries, and the notes."""
    chips = [Chip(part, 0x74 + n, supplies) for n, part in enumerate(parts)]
    path, notes = as_csv(table) if isinstance(table, str) else table, Notes()
    entries = read_table(path, Settings().updated(options, "{}"), chips, notes)
    return "; ".join(in_words(*it) for it in entries), [
        note.text.removeprefix(str(path)).lstrip(": ") for note in notes
    ]


@pytest.mark.parametrize(
    "title",
    ["channel", "ch", "name", "output", "pin", "signal", "no", "#", "Channel name", "# channel"],
)
def test_titles_of_the_channels(title):
    assert read(f"{title},code / OUT1,100") == ("OUT1 100", [])


@pytest.mark.parametrize(
    ("titles", "meaning"),
    [
        ("code|codes|value|dec|decimal|dac|data|DAC value|Output code|Expected code", "100"),
        ("Code in decimal|DAC output|code (dec)|code (10 bit)|code (0-1023)|code (0 to 1023)", "100"),
        ("hex|code (hex)|data_hex|code (h)|code (hexadecimal)|code (0x)|code (0x000-0x3FF)", "256"),
        ("volts|volt|voltage|vout|DAC voltage|Target voltage|Value (V)|DAC output value (V)", "100V"),
        ("mV|Output (millivolts)|volts [millivolt]|volts (mVdc)|volts (mV typ)", "0.1V"),
        ("volts (uV)|volts (\N{MICRO SIGN}V)", "0.0001V"),
        ("bank 1|Bank 1 code|code (bank 1)", "100 register:1"),
        ("bank 1 (hex)|bank 1 hex", "256 register:1"),
        ("bank 1 volts|Volts (bank 1)", "100V register:1"),
    ],
)  # fmt: skip
def test_titles_of_the_values(titles, meaning):
    for title in titles.split("|"):
        assert read(f"channel,{title} / OUT1,100") == (f"OUT1 {meaning}", []), title


@pytest.mark.parametrize(
    ("titles", "cell", "meaning"),
    [
        ("tolerance|tol (V)|tol (Vdc)|tol (+/-)|tol (max)", "1", "+-1v"),
        ("tolerance", "-0.5", "+-0.5v"),
        ("tolerance", "+/-20 mV", "+-0.02v"),
        ("tol (LSB)|tol (LSBs)|tol (code)|tol (codes)|tol (counts)|tol (step)|tol (steps)|tol (bits)", "-2", "+-2lsb"),
        ("tol (%)|tol percent|tol_pct", "2", "+-2%"),
        ("at|at (s)", "2", "at 2"), ("at (ms)|at_msec", "2", "at 0.002"),
        ("at (us)", "2", "at 2e-06"), ("at (ns)", "2", "at 2e-09"),
        ("store", "otp", "otp"), ("bank", "Bank 1", "register:1"),
    ],
)  # fmt: skip
def test_titles_of_the_other_columns(titles, cell, meaning):
    for title in titles.split("|"):
        assert read(f"channel,volts,{title} / OUT1,9,{cell}") == (f"OUT1 9V {meaning}", []), title


@pytest.mark.parametrize(
    ("volts", "tolerance", "meaning"),
    [
        ("(V),9", "(mV),1", "9V +-0.001v"),
        ("(mV),9000", "(V),1", "9V +-1v"),
        ("(mV),9000", "(LSB),1", "9V +-1lsb"),
        ("(mV),9000", ",1", "9V +-0.001v"),
        ("(V),9", "(V),1 mV", "9V +-0.001v"),
        ("(V),9000 mV", "(%),1 LSB", "9V +-1lsb"),
        ("(mV),9 V", ",1 V", "9V +-1v"),
    ],
)
def test_a_unit_in_the_cell_outranks_its_title_and_that_outranks_the_volts(
    volts, tolerance, meaning
):
    (unit, value), (tolerance_unit, amount) = volts.split(","), tolerance.split(",")
    down = f"channel,voltage {unit},tolerance {tolerance_unit} / OUT1,{value},{amount}"
    across = f",OUT1,OUT2 / tolerance {tolerance} / voltage {volts}"
    assert read(down) == read(across) == (f"OUT1 {meaning}", [])


def test_the_unit_of_a_time_and_the_base_of_a_code_in_the_cell_outrank_the_title():
    assert read("channel,code (hex),at (s) / OUT1,0x10,2 ms") == ("OUT1 16 at 0.002", [])


@pytest.mark.parametrize(
    ("table", "entries"),
    [
        # With no header.
        ("OUT1,9 / OUT2,4.5", "OUT1 9V; OUT2 4.5V"),
        ("OUT1,20.0 / OUT2,1.0", "OUT1 20V; OUT2 1V"),
        ("OUT1,21.0 / OUT2,1.0", "OUT1 21; OUT2 1"),
        ("OUT1,21.0 / OUT2,1.5", "OUT1 21V; OUT2 1.5V"),
        ("channel (pin),bank0 (10 bit),part (IC) / OUT1,1,", "OUT1 1 register:0"),
        ("at,,OUT1,OUT2 / 5,,, / ,Volts,, / ,Code,1,2", "OUT1 1; OUT2 2"),
        ("OUT1,900 mV / OUT2,21.5", "OUT1 0.9V; OUT2 21.5V"),
        # Down a column.
        ("tolerance,volts (mV),channel / 20,9000,OUT1", "OUT1 9V +-0.02v"),
        ("channel,code / #OUT3 was 7 / #4 / OUT2,2 / OUT3, / 4,-", "OUT2 2"),
        ("channel,code (otp),code / OUT1,1,2", "OUT1 1 otp; OUT1 2"),
        ("channel,bank,volts (OTP),tol / OUT1,1,9,1", "OUT1 9V +-1v otp:1"),
        ("# code,channel / 1,OUT1", "OUT1 1"),
        ("channel,hex / OUT1,100.0", "OUT1 256"),
        ("channel,volts,tolerance / OUT1,9000 mV,0.05", "OUT1 9V +-0.05v"),
        ("part,channel,code / 08821,OUT1,1", "OUT1 1"),
        ("#,channel,code / #1,OUT1,1, / #2,OUT2,2", "OUT1 1; OUT2 2"),
        (",channel,code / 1,OUT1,5 / 2,OUT2,6", "OUT1 5; OUT2 6"),
        ("channel,code / OUT1,- / OUT2,? / OUT3,N/A / OUT4,null / OUT5,unknown / OUT6,6", "OUT6 6"),
        ("channel,code,hex / OUT1,256,100", "OUT1 256"),
        ("channel,bank0,bank1,tol (LSB) / OUT1,1,2,3", "OUT1 1 +-3lsb register:0; OUT1 2 +-3lsb register:1"),
        ("channel,code,bank1 / OUT1,1,2", "OUT1 1; OUT1 2 register:1"),
        ("channel,bank0,bank1,tol (LSB; bank 1) / OUT1,1,2,3", "OUT1 1 register:0; OUT1 2 +-3lsb register:1"),
        ("channel,code,vout (mV) / OUT1,512,9000", "OUT1 512 9V"),
        ("channel,code,channel,code / OUT1,1,OUT3,3 / OUT2,2,, / OUT4,,,", "OUT1 1; OUT3 3; OUT2 2"),
        ("address,code / 0x12,0x100 / 0x00,1", "VCOM 256; OUT1 1"),
        ("channel,value,unit / OUT1,9,V / OUT2,8000,mV / OUT3,10,hex / OUT4,7,", "OUT1 9V; OUT2 8V; OUT3 16; OUT4 7"),
        ("Gamma,Voltage / OUT1,9", "OUT1 9V"),
        # Across a row.
        ("OUT1,OUT2 / 9,4.5", "OUT1 9V; OUT2 4.5V"),
        ("OUT1,OUT2 / 1,- / ,2", "OUT1 1; OUT2 2"),
        ("OUT1,OUT2 / 1,2 / OUT3,OUT4 / 3,4", "OUT1 1; OUT2 2; OUT3 3; OUT4 4"),
        ("channel,code / OUT4,4 / OUT1,OUT2,OUT3 / 1,2,3", "OUT4 4; OUT1 1; OUT2 2; OUT3 3"),
        ("OUT1 (hex),OUT2_mV,OUT3 / 100,500,4.5", "OUT1 256; OUT2 0.5V; OUT3 4.5V"),
        (",OUT1 (hex),OUT2 (mV) / Code,100,256 / Volts,4.5,4500", "OUT1 256 4.5V; OUT2 256 4.5V"),
        (",OUT1,OUT2 / Volts,9,8 / ,3,4", "OUT1 3 9V; OUT2 4 8V"),
        (",OUT1,OUT2 / ,mV,hex / ,9000,10", "OUT1 9V; OUT2 16"),
        (",OUT1,OUT2 / hex,0x10,0x11 / DAC,16,17 / tol,1%,", "OUT1 16 +-1%; OUT2 17"),
        (",OUT1,OUT2 / bank 0 (V),9, / tol,1, / bank 1 (V),8,", "OUT1 9V +-1v register:0; OUT1 8V register:1"),
        (",OUT1,OUT2 / Tolerance,1, / Volts,9,", "OUT1 9V +-1v"),
        (",OUT1,OUT2 / Tolerance,,1 / Volts,9,", "OUT1 9V"),
        (",OUT1,OUT2 / bank 0,1, / bank 1 (V),9,", "OUT1 1 register:0; OUT1 9V register:1"),
        (",OUT1,OUT2 / bank 1 (V),9, / Tolerance,1,", "OUT1 9V +-1v register:1"),
        ("bank,,OUT1,OUT2 / 1,Hex,100, / -,Volts,9,", "OUT1 256 register:1; OUT1 9V"),
        ("Value,OUT1,OUT2 / Hex,100,200", "OUT1 256; OUT2 512"),
        ("tol,OUT1 (mV),OUT2 (V) / 1,9000,9", "OUT1 9V +-0.001v; OUT2 9V +-1v"),
        (",OUT1,OUT2 / Tolerance,1, / Volts (mV),9000,", "OUT1 9V +-0.001v"),
        ("OUT1,OUT2,tol / 512,,2 LSB / 9.0,,0.1", "OUT1 512 +-2lsb; OUT1 9V +-0.1v"),
        ("OUT1,OUT2,tol / 512,,2 LSB / 9.0,,", "OUT1 512 9V +-2lsb"),
        ("tol,,OUT1,OUT2 / ,tol (mV),1, / 1,Volts,9,9", "OUT1 9V +-0.001v; OUT2 9V +-1v"),
        (",OUT1,OUT2 / Code,512, / tol,1%, / Volts,9, / tol,1%,", "OUT1 512 9V +-1%"),
        ("store,,OUT1,OUT2 / register,Code,-,- / register,Code,1,2", "OUT1 1 register; OUT2 2 register"),
        (",OUT1,OUT2 / tol,1, / bank 1 (V),9,", "OUT1 9V +-1v register:1"),
        ("at,,OUT1,OUT2 / 1,bank 0 (V),9, / 1,bank 1 (V),8, / 1,tol,1,", "OUT1 9V register:0 at 1; OUT1 8V +-1v register:1 at 1"),
        ("bank,,OUT1,OUT2 / 0,tol,1, / 1,Volts,9,", "OUT1 9V register:1"),
        # TOML.
        ("# A panel /  / OUT1 = 1", "OUT1 1"),
        ("OUT1 = { volts = '9000 mV', tolerance = 0.02 }", "OUT1 9V +-0.02v"),
        ("at = 2 / address = '0x74' / [otp] / OUT1 = { code = 1 } / [registers]", "OUT1 1 otp at 2"),
    ],
)  # fmt: skip
def test_a_table_that_is_read_whole(table, entries):
    assert read(table)[0] == entries
    assert read(table)[1] == ["these columns are not used: #"] * table.startswith("#,")


@pytest.mark.parametrize(
    ("table", "entries", "note"),
    [
        *(
            (f"channel,code,{title} / OUT1,1,7", "OUT1 1", f"these columns are not used: {title}")
            for title in ("data", "vout", "Measured voltage", "old code", "ms", "Output bank")
        ),
        ("pin,signal,no,channel,code / 2,OUT2,OUT3,OUT1,1", "OUT1 1", "not used: pin, signal, no"),
        ("signal,channel,data,tol (LSB) / OUT2,OUT1,1,1", "OUT1 1 +-1lsb", "not used: signal"),
        ("channel,name,code / top,OUT1,1 / OUT2,OUT2, / x,OUT3,3", "OUT1 1; OUT3 3", "not used: channel"),
        ("channel,code,schematic,measured / OUT1,1,GMA1,17.21", "OUT1 1", "not used: schematic, measured"),
        ("channel,code,notes / OUT1,1,GMA1 17.2V / ,,OUT2=2", "OUT1 1", "not used: notes"),
        ("channel,code,signal,volts / OUT1,512,GMA1,9", "OUT1 512 9V", "not used: signal"),
        ("gamma,OUT1,OUT2,count / 2.2,1,2,3", "OUT1 1; OUT2 2", "not used: count"),
        ("channel,code / # OUT1,1 / OUT2,2 / end of table", "OUT2 2", "line 2 is not used|line 4 is not used"),
        ("channel,volts,tol (mV each) / OUT1,9,1", "OUT1 9V +-0.001v", "'tol (mV each)' are not used"),
        ("channel,code / OUT1,1 / VCOM (spare) / ripple (mV)", "OUT1 1", "'ripple (mV)' is not used|line 3 is not used"),
        ("OUT1,OUT2,note / 1,2, / ,,OUT3 3", "OUT1 1; OUT2 2", "not used: note"),
        ("OUT1,OUT2 / 1,2 / ,,end of table", "OUT1 1; OUT2 2", "line 3 is not used"),
        ("channel,code (panel A) / OUT1,1", "OUT1 1", "title 'code (panel A)' are not used"),
        ("part,channel,code / U12,OUT1,1", "OUT1 1", "'U12' is no part number, and is not compared"),
        ("pin,#,name,code / OUT2,OUT3,OUT1,1", "OUT1 1", "not used: pin, #"),
        ("row,channel,code,channel,code / a,OUT1,1,OUT2,2", "OUT1 1; OUT2 2", "not used: row"),
        ("OUT1,OUT2,VCOM,note / 1,2,3,new", "OUT1 1; OUT2 2; VCOM 3", "not used: note"),
        ("channel,code,channel / OUT1,1,top", "OUT1 1", "columns are not used: channel"),
        ("note,channel,code,note / a,OUT1,1,OUT2 is next", "OUT1 1", "not used: note, note"),
        ("channel,code,grey / OUT1,,255 / OUT2,2,192", "OUT2 2", "columns are not used: grey"),
        ("channel,code,see / OUT1,1,OUT2 /  ,,OUT3", "OUT1 1", "columns are not used: see"),
        ("OUT1,note,OUT2 / 21,hex,22 / 3.5,old,4.5", "OUT1 21 3.5V; OUT2 22 4.5V", "not used: note"),
        (",OUT1,OUT2 / Grey,255,0 / Pin,7,8 / Code,1,2", "OUT1 1; OUT2 2", "rows are not used: Grey, Pin"),
        ("channel,code,tolerance / OUT1,1,5", "OUT1 1 +-5v", "a tolerance in volts is not used for a code, which must be exact"),
        ("G1,G2 / channel,code / GMA1,1 / OUT2,2 / C,3", "OUT1 1; OUT2 2; OUT3 3", "by number: GMA1 as OUT1, C as OUT3"),
        ("code,channel / 1,OUT1 / 1,Total", "OUT1 1", "line 3 is not used"),
        ("note,address,code / mean,0x12,1", "VCOM 1", "not used: note"),
        ("channel,code / OUT1,1 / Checksum:,0x3A", "OUT1 1", "line 3 is not used"),
        ("channel,bank0 / OUT1,9.0 / OUT2,18.0 / SUM,27.0", "OUT1 9V register:0; OUT2 18V register:0", "line 4 is not used"),
        ("note,channel,code / total,OUT1,1 / Average,,1", "OUT1 1", "line 3 is not used|not used: note"),
        ("channel,code,Measured (V),min / OUT1,1,9,8 / OUT2,,9,tbd", "OUT1 1", "not used: Measured (V), min"),
        ("channel,code,max (V) / OUT1,1,9 / ,,9", "OUT1 1", "not used: max (V)"),
        ("channel,code,min,channel,code,min / OUT1,1,0,OUT2,,", "OUT1 1", "not used: min"),
        (",OUT1,OUT2 / Code,1, / min (V),7,", "OUT1 1", "rows are not used: min (V)"),
        ("GMA1,GMA2,GMA3,GMA5 / 1,2,3,5", "OUT1 1; OUT2 2; OUT3 3; OUT5 5", "by number: GMA1..GMA3 as OUT1..OUT3, GMA5 as OUT5"),
        ("store,Register,code / otp,OUT1,1 / Total,1234", "OUT1 1 otp", "line 3 is not used"),
        ("Symbol,Typ,Unit / AVDD,18000,mV / OUT1,9000,mV", "OUT1 9V", "line 2 is not used"),
    ],
)  # fmt: skip
def test_what_is_left_out_or_guessed_gets_a_note(table, entries, note):
    found, notes = read(table)
    assert found == entries
    for text, ending in zip(notes, note.split("|"), strict=True):
        assert text.endswith(ending)


def test_without_supplies_only_codes_are_checked():
    table = "channel,code,volts,tolerance / OUT1,512,9,0.1"
    assert read(table, supplies=Supplies())[1] == [
        "only the table's codes are checked without --vs",
        "a tolerance in volts is not used for a code, which must be exact",
    ]
    assert read("channel,code,tol / OUT1,512,1%", supplies=Supplies()) == ("OUT1 512 +-1%", [])


def test_a_mapped_name_counts_as_a_channel_even_if_its_target_is_wrong():
    with pytest.raises(BustraceError, match="'REF' is no channel"):
        read("REF,OUT2,OUT3 / 1,2,3", channels={"REF": "VCMO"})


@pytest.mark.parametrize(
    ("parts", "table", "entries"),
    [
        ((BUF08821, BUF08821), "address,channel,code / 0x75,OUT1,1", "OUT1 1 @75"),
        ((BUF08821, BUF08821), "addr (hex),channel,code / 75,OUT1,1", "OUT1 1 @75"),
        ((BUF08821, BUF12800), "channel,code / OUTA,1 / VCOM,2", "OUTA 1 @75; VCOM 2"),
        ((BUF08821, BUF12800), "address,code / 0x12,1 / 0x0B,2", "VCOM 1; OUTL 2 @75"),
        ((BUF20800,), "address,channel,code / 12,VCOM1,1 / 12,OUT13,2", "VCOM1 1; OUT13 2"),
        ((BUF20800,), "address (hex),code / 12,1", "VCOM1 1"),
        ((BUF12840,), "address,code / 0x01,1 / 0x11,2", "OUT1 1; OUT1 2 register:1"),
        ((BUF12840,), "address,store,code / 0x01,register,1", "OUT1 1 register:0"),
        ((BUF12840,), "address,bank,code / 0x11,0,1", "OUT1 1 register:0"),
        ((BUF12840,), "address,bank,code / 0x11,1,1", "OUT1 1 register:1"),
        ((BUF08821,), "address,store,code / 0x01,otp,1", "OUT2 1 otp"),
        ((BUF16821,), "channel,store,bank,code / OUT1,otp,1,1", "OUT1 1 otp:1"),
        ((BUF12800,), "channel,store,code / OUTA,register,1", "OUTA 1 register"),
        ((BUF12800,), "channel,volts,tol / OUTA,9,1", "OUTA 9V +-1v"),
        ((BUF08821,), "channel,volts,tol / OUT1,9,10%", "OUT1 9V +-10%"),
    ],
)  # fmt: skip
def test_an_entry_finds_its_chip_and_register(parts, table, entries):
    assert read(table, parts) == (entries, [])


@pytest.mark.parametrize(
    ("parts", "table", "complaint"),
    [
        ((BUF08821, BUF08821), "channel,code / OUT1,1", "two chips have OUT1"),
        ((BUF20800,), "address,code / 12,1", "can be hex or decimal"),
        ((BUF16821,), "address,code / 0x10,1", "it is not a register"),
        ((BUF08821,), "address,code / 0x3F,1", "it is not a register"),
        ((BUF08821,), "address,code / 63,1", "it is not a register"),
        ((BUF08821,), "address,channel,code / 0x40,OUT1,1", "at that address; correct it or give"),
        ((BUF08821,), "address,channel,code / 0x00,VCOMM,1", "'VCOMM' is no channel"),
        ((BUF20800,), "channel,code / VCOM,1", "has no VCOM; did you mean 'VCOM1' or 'VCOM2'"),
        ((BUF12840,), "channel,store,code / OUT1,otp,1", "has no OTP"),
        ((BUF12800,), "channel,bank1 / OUTA,1", "has no bank 1 of registers"),
        # The span is REFH - REFL, 10 V.
        ((BUF12800,), "channel,volts,tol / OUTA,9,1.01", "over a tenth"),
        ((BUF08821,), "channel,volts,tol / OUT1,9,10.05%", "over a tenth"),
    ],
)  # fmt: skip
def test_an_entry_that_fits_no_chip_or_two(parts, table, complaint):
    with pytest.raises(BustraceError, match=f"line 2: .*{complaint}"):
        read(table, parts)


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("top,1 / OUT2,2", "has no header"),
        ("OUT1,512,9.0", "has no header"),
        ("OUT1,OUT2 / 1,2 / OUT3,3,OUT4,4", "line 3: '4' in column 4 has no title"),
        ("OUT1,OUT2 / 1,2 / ,,OUT3 7", "line 3: 'OUT3 7' is not read"),
        ("channel,code / OUT1,1,,7", "column 4 has no title; give it one"),
        ("channel,code / OUT1,1,OUT2=2", "line 2: 'OUT2=2' is not read"),
        ("channel,code / OUT1,1, / ,,OUT2=2", "line 3: 'OUT2=2' is not read"),
        ("channel,volts,tolerance (mVpp) / OUT1,9,1", "the unit in the title .* is not known"),
        ("channel,volts,tolerance (mV pp) / OUT1,9,1", "the unit in the title .* is not known"),
        ("channel,code,at (steps) / OUT1,9,1", "the unit in the title .* is not known"),
        *(
            (f"channel,code ({it}) / OUT1,101", "the unit in the title .* is not known")
            for it in ("bin", "binary", "oct", "octal", "base 2", "kV", "offset", "delta")
        ),
        ("channel,code,,name,volts / OUT1,1,,GMA3,9", "two columns name channels"),
        ("channel,code,channel,code / OUT1,1,OUT2 2,", "line 2: 'OUT2 2' is not read"),
        ("channel,code / OUT1,1 / OUT2,2 / CH3 3", "line 4: 'CH3 3' is not read"),
        ("row,OUT1,OUT2 / a,1,2 / OUT3 3,,", "line 3: 'OUT3 3' is not read"),
        ("at (frames),OUT1,OUT2 / 1,1,2", "the unit in the title .* is not known"),
        (",OUT1,OUT2 / Code (%),1,2", "the unit in the title .* is not known"),
        ("OUT1,OUT2 (otp) / 1,2", "'otp' in the title .* is no unit"),
        ("OUT1,OUT2,VCMO / 1,2,3", "'VCMO' is no channel"),
        ("OUT1,OUT2,0UTC / 1,2,3", "'0UTC' is no channel"),
        ("channel,code,channel,code / OUT1,1 / OUT2 2,,OUT3,", "line 3: 'OUT2 2' is not read"),
        ("channel,code,hex / OUT1,256,101", "the codes 256 and 257 disagree"),
        ("channel,volts,mV / OUT1,9,9000", "two columns or rows give the volts"),
        ("channel,bank0,bank 0 (V) / OUT1,9.0,9.1", "holds several curves"),
        ("channel,volts (mV) / OUT1,high", "'high' is not a voltage"),
        ("channel,code,Vmax / OUT1,1, / VCOM,,7.5", "line 3: '7.5' is not compared, as 'Vmax'"),
        ("range,channel,code / 7.0..7.5,VCOM,-", "line 2: '7.0..7.5' is not compared"),
        ("address,code,Soll (mV) / 0x12,,7200", "line 2: '7200' is not compared"),
        ("channel,code,min,channel,code,min / OUT1,1,,OUT2,,5", "line 2: '5' is not compared"),
        ("channel,code,min,channel,code,min / OUT1,,5,OUT2,2,", "line 2: '5' is not compared"),
        (",OUT1,VCOM / Code,1, / min (V),,7", "line 3: '7' is not compared"),
        (",OUT1,VCOM / Code,1, / tol,,1 / max (V),,7", "line 4: '7' is not compared"),
        (",OUT1,OUT2 / tol,0.1, / bank 0 (V),9, / tol,1, / bank 1 (V),9,", "line 4: two columns or rows give the tolerance"),
        ("channel,code / OUT1,1 / Total OUT,2", "'Total OUT' is no channel"),
        ("channel,volts / OUT1,2 LSB", "'2 LSB' is not a voltage"),
        ("code = 1", "code: there is no such key"),
        ("outputs = 1", "outputs: must be a table of channels"),
        ("OUT1 = { cod = 1 }", "OUT1.cod: there is no such key; did you mean 'code'"),
        ("OUT1 = { code = 1, OUT2 = 2 }", "OUT1.OUT2: there is no such key"),
    ],
)  # fmt: skip
def test_a_cell_that_cannot_be_placed_is_refused(table, complaint):
    with pytest.raises(BustraceError, match=complaint):
        read(table)


def test_a_file_named_toml_is_toml_however_it_opens():
    assert read(scratch_file(".toml", "outputs.OUT1 = 1")) == ("OUT1 1", [])


def test_a_table_whose_name_is_too_long_cannot_be_read():
    with pytest.raises(BustraceError, match="cannot be read"):
        read(scratch_file(".csv").with_name("x" * 300))


def test_a_table_from_a_pipe_loses_no_byte_to_the_look_for_a_workbook():
    reading, writing = os.pipe()
    os.write(writing, b"OUT1,1\nOUT2,2\n")
    os.close(writing)
    with open(reading):
        assert read(Path(f"/dev/fd/{reading}")) == ("OUT1 1; OUT2 2", [])
