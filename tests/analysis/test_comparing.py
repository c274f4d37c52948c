"""How close a value must be to its table, and which value that is. `/` separates rows."""

from dataclasses import replace

import pytest

from bustrace.analysis.check.expectations import Expectation
from bustrace.analysis.gamma_tables.entry import Entry
from bustrace.buf.catalogue import BUF20800
from bustrace.buf.parts import Chip, Supplies
from tests.analysis.gamma_tables.test_layouts import as_csv
from tests.support import analysed

# At 18 V a code is 17.578 mV, and code 768 is 13.5 V.
OUT1_AT_768 = "raw E8 00 83 00"


def mismatches(table, scenario=OUT1_AT_768, part="BUF08821", **options):
    report = analysed(part, scenario, expect=as_csv(table), **{"vs": 18} | options).check()
    return [it for it in report.findings if it.rule == "expect-mismatch"]


@pytest.mark.parametrize(
    ("table", "matching", "too_low", "too_high"),
    [
        ("channel,code / OUT1,{}", [768], 767, 769),
        ("channel,code,tol / OUT1,{},2 LSB", [766, 770], 765, 771),
        ("channel,code,tol / OUT1,{},1 V", [768], 767, 769),
        ("channel,volts / OUT1,{}", [13.5], 2, 17),
        # Half a code, and half a millivolt for the table's rounding.
        ("channel,volts / OUT1,{}", [13.4908, 13.5092], 13.4906, 13.5094),
        ("channel,volts,tol / OUT1,{},0.1", [13.4, 13.6], 13.3999, 13.6001),
        ("channel,code,tol / OUT1,{},1%", [761, 775], 760, 776),
        # Volts beside a code are held to their last digit, and to the code's own tolerance.
        ("channel,code,volts / OUT1,768,{}", ["13", "14", "13.50"], "13.49", "13.51"),
        ("channel,code,volts / OUT1,768,{}", ["1.3505e1"], "13e0", "14e0"),
        ("channel,code,volts,tol / OUT1,768,{},2 LSB", ["13.46", "13.54"], "13.45", "13.55"),
    ],
)
def test_a_value_can_be_off_either_way(table, matching, too_low, too_high):
    counts = [len(mismatches(table.format(it))) for it in (*matching, too_low, too_high)]
    assert counts == [0] * len(matching) + [1, 1]


@pytest.mark.parametrize("table", ["channel,code / OUT2,0", "channel,volts / OUT2,0.0"])
def test_an_unknown_output_matches_nothing(table):
    (finding,) = mismatches(table)
    assert "is unknown" in finding.message


@pytest.mark.parametrize(("store", "place"), [("registers", "register"), ("otp", "otp")])
@pytest.mark.parametrize(("bksel", "bank", "code"), [("low", 0, 1), ("high", 1, 2)])
def test_with_no_bank_a_table_means_the_selected_one(store, place, bksel, bank, code):
    scenario = f"""pin BKSEL low; raw E8 00 40 01; wait 1ms
        pin BKSEL high; raw E8 00 40 02; wait 1ms; pin BKSEL {bksel}; wait 1ms"""
    assert mismatches(f"channel,code / OUT1,{code}", scenario, expect_in=store) == []
    (finding,) = mismatches(f"channel,code / OUT1,{3 - code}", scenario, expect_in=store)
    assert finding.place == ["OUT1", place, f"bank {bank}"]
    assert f"of bank {bank} is {code} " in finding.message


@pytest.mark.parametrize(
    ("code", "matching", "wrong"),
    [
        (980, ["17", "17.2", "17.22", "17.23"], ["18", "17.3", "17.1"]),  # 17.227 V
        (840, ["14", "15", "14.7", "14.8"], ["13", "14.6", "14.9"]),  # 14.766 V
    ],
)
def test_volts_beside_a_code_can_be_rounded_or_cut_off(code, matching, wrong):
    rows = " / ".join(f"OUT1,{code},{volts}" for volts in matching + wrong)
    found = mismatches(f"channel,code,volts / {rows}", f"part BUF08821; write OUT1 {code} latch")
    assert [float(it.message.split(";")[1].split()[-4]) for it in found] == list(map(float, wrong))


def test_half_a_code_is_a_share_of_the_span_between_the_references():
    # Code 768 is 12 V, and half a code 2 mV.
    board = {"part": "BUF20800", "refh": 13, "refl": 9}
    counts = [len(mismatches(f"OUT1,{volts}", **board)) for volts in (12.002, 12.003)]
    assert counts == [0, 1]


def test_without_supplies_the_code_beside_the_volts_is_still_compared():
    table = "channel,code,volts / OUT1,{},13.5"
    assert [len(mismatches(table.format(code), vs=None)) for code in (768, 769)] == [0, 1]


@pytest.mark.parametrize(
    ("part", "store", "name"),
    [
        ("BUF08821", "outputs", "output is"),
        ("BUF08821", "registers", "register of bank 0 is"),
        ("BUF20800", "registers", "register is"),
        ("BUF16821", "otp", "OTP word of bank 0 is"),
    ],
)
def test_a_mismatch_names_a_bank_only_where_there_are_two(part, store, name):
    (finding,) = mismatches("OUT1,1", part=part, expect_in=store)
    assert finding.message.startswith(f"the OUT1 {name}")


def test_a_chart_shows_an_entry_at_its_code_or_else_at_its_volts():
    chip, blank = Chip(BUF20800, 0x74, Supplies(18, 13, 9)), Entry("", None, None, None)
    values = [{"code": 100}, {"volts": 12}, {"code": 100, "volts": 12}, {"code": 0}]
    shown = [Expectation(replace(blank, **it), chip, 0, None).code for it in values]
    assert shown == [100, 768, 100, 0]


def test_the_notes_name_the_table_or_say_that_there_is_none():
    table = as_csv("OUT1,768 / OUT2,1")
    notes = analysed("BUF08821", OUT1_AT_768, expect=table, tolerance=1, vs=18).check().notes
    assert f"the expected table is {table}, with 2 entries" in notes
    assert not any("there is none" in note for note in notes)
    notes = analysed("BUF08821", OUT1_AT_768, tolerance=1).check().notes
    assert any(note.startswith("--tolerance is about an expected table") for note in notes)


def test_with_no_chip_a_table_does_not_hide_that_nothing_was_addressed():
    report = analysed(None, "raw A0 00", expect=as_csv("OUT1,1")).check()
    assert [finding.rule for finding in report.failures] == ["no-traffic"]
