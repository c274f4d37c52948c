"""How close a value must be to its table, and which value that is. `/` separates rows."""

import pytest

from tests.analysis.test_table_layouts import as_csv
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
        ("channel,volts / OUT1,{}", [13.5], 2, 17),
        # Half a code, and half a millivolt for the table's rounding.
        ("channel,volts / OUT1,{}", [13.4908, 13.5092], 13.4906, 13.5094),
        ("channel,volts,tol / OUT1,{},0.1", [13.4, 13.6], 13.3999, 13.6001),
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
