"""A captured BKSEL that had a level and goes to x: nothing that depends on the bank is known."""

# The tables read best with one case a line.
# ruff: noqa: E501

import pytest

from tests.support import Wires, codes, scratch_file

NEW = {"power_on": True, "otp": "blank", "ignore": "otp-write"}
#: OUT1 of bank 0 becomes 256, and is put out. All else is 512, or 0 on the BUF12840.
WRITE = "S E8 00 81 00 P"


def lost(part, traffic="", back=None, later="", pins=(), **options):
    """`traffic` comes while BKSEL is x, and `later` once it is `back`."""
    wires = Wires().set("BKSEL", 0).send(WRITE).set("BKSEL", "x").wait(2_000_000)
    wires.send(traffic).wait(2_000_000)
    if back is not None:
        wires.set("BKSEL", back).wait(2_000_000).send(later).wait(2_000_000)
    return wires.analysed(part=part, pin=["EN=low", *pins] * (part == "BUF12840"), **NEW | options)


@pytest.mark.parametrize(
    ("part", "case", "outputs"),
    [
        # An output stays known where both banks agree.
        ("BUF08821", {}, [None, 512]),
        ("BUF08821", {"traffic": "S E8 01 80 07 P"}, [None, None, 512]),
        ("BUF08821", {"back": 0}, [None, 512]),
        ("BUF08821", {"back": 0, "later": "S E8 01 80 07 P"}, [256, 7]),
        ("BUF08821", {"traffic": "S E8 41 P", "back": 1}, [None, None, 512]),
        ("BUF16821", {}, [None, None]),
        ("BUF16821", {"traffic": "S E8 01 80 07 P"}, [None, None]),
        ("BUF16821", {"back": 1}, [None, None]),
        ("BUF16821", {"back": 1, "later": "S E8 80 P"}, [512, 512]),
        ("BUF12840", {"pins": ["LD=high"]}, [256, 0]),
        ("BUF12840", {"pins": ["LD=high"], "traffic": "S E8 01 00 07 P S E8 11 80 07 P"}, [None, 7, 0]),
        ("BUF12840", {"pins": ["LD=low"]}, [None, 0]),
        ("BUF12840", {"pins": ["LD=low"], "traffic": "S E8 11 00 07 P"}, [None, None, 0]),
        ("BUF12840", {"pins": ["LD=low"], "back": 0}, [256, 0]),
    ],
)  # fmt: skip
def test_the_outputs(part, case, outputs):
    assert codes(lost(part, **case).state().devices[0].outputs)[: len(outputs)] == outputs


def test_a_write_may_reach_either_bank_and_a_read_may_come_from_either():
    analysis = lost("BUF08821", "S E8 00 S E9 00 07- P S E8 01 00 07 P S E8 02 40 07 P")
    state, report = analysis.state().devices[0], analysis.check()
    assert [codes(row)[:3] for row in state.registers] == [[256, None, None], [512, None, None]]
    assert [(row["OUT3"].code, row["OUT3"].most_writes) for row in state.otp] == [(None, 1)] * 2
    assert report.findings == []
    assert {"readback-mismatch", "bksel-unstable", "never-latched"} <= set(report.not_checked)
    assert any("BKSEL loses its level" in note for note in report.notes)


@pytest.mark.parametrize(
    ("store", "passes"), [("outputs", False), ("registers", False), ("registers:0", True)]
)
def test_only_a_table_that_names_its_bank_can_match(store, passes):
    table = scratch_file(".csv", "OUT1,256")
    assert lost("BUF08821", expect=table, expect_in=store).check().passed == passes


def test_a_reset_loads_both_banks_whatever_bksel_is():
    assert codes(lost("BUF08821", "S 00 06 P").state().devices[0].outputs)[:2] == [512, 512]


def test_an_output_on_which_both_banks_agree_still_matches():
    assert lost("BUF08821", expect=scratch_file(".csv", "OUT2,512")).check().passed
