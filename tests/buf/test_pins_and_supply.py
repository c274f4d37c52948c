"""What the pins and the digital supply do at the start of a capture, and while they are unknown."""

import math

import pytest

from bustrace.buf.board import Board
from bustrace.buf.catalogue import BUF08821
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.bus import US, Evidence, Message, Timebase
from tests.support import Wires, analysed, chip, codes, rules_broken

SUPPLY = {"pin": "power=VSD"}


@pytest.mark.parametrize("write", ["E8 00 81 00", "E8- 00- 81- 00-"])
def test_a_chip_without_its_supply_takes_nothing(write):
    analysis = analysed("BUF08821", f"pin VSD low; raw {write}", **SUPPLY)
    assert rules_broken(analysis) == ["reset-busy"]
    assert analysis.state().devices[0].outputs["OUT1"].code is None


@pytest.mark.parametrize(("part", "code"), [("BUF12800", 992), ("BUF08821", 512), ("BUF12840", 0)])
@pytest.mark.parametrize("level", ["low", "high"])
def test_a_supply_that_opens_low_outranks_power_on(part, code, level):
    scenario = f"pin VSD {level}; pin EN low; pin BKSEL high; wait 1ms; raw 90"
    state = chip(part, scenario, power_on=True, otp="blank", **SUPPLY)
    assert codes(state.outputs)[0] == (code if level == "high" else None)


@pytest.mark.parametrize(
    ("part", "under_way"),
    [
        ("BUF12840", "raw 00 06"),
        ("BUF08821", "raw E8 80"),
        ("BUF16821", "pin BKSEL high after 1ms"),
    ],
)
def test_nothing_is_loaded_once_the_supply_is_off(part, under_way):
    scenario = (
        f"pin VSD high; pin BKSEL low; pin EN high; raw E8; {under_way}; pin VSD low; wait 30ms"
    )
    analysis = analysed(part, scenario, otp="blank", ignore="no-traffic", **SUPPLY)
    assert set(codes(analysis.state().devices[0].outputs)) == {None}
    report = analysis.check()
    assert (report.findings, "eeprom-no-answer" in report.not_checked) == ([], False)
    assert not any("capture ends" in note for note in report.notes)


@pytest.mark.parametrize(("before", "code"), [(0, 992), ("x", None)])
def test_a_supply_that_was_unknown_may_have_been_on_all_along(before, code):
    wires = Wires().set("VSD", 1).send("S E8 P").set("VSD", before).wait(5000).set("VSD", 1)
    assert wires.analysed(part="BUF12800", **SUPPLY).state().devices[0].outputs["OUTA"].code == code


@pytest.mark.parametrize(
    ("part", "pins", "options", "is_put_out"),
    [
        ("BUF12800", "", {"pin": "LD=low"}, True),
        ("BUF12800", "", {"pin": "LD=high"}, False),
        ("BUF12800", "", {}, False),
        ("BUF12800", "pin LD low;", {}, True),
        ("BUF12800", "pin LD high;", {}, False),
        ("BUF12840", "pin LD low;", {}, True),
        ("BUF12840", "", {"pin": "LD=low", "power_on": True}, True),
        ("BUF12840", "pin LD high;", {"power_on": True}, False),
        ("BUF12840", "pin BKSEL low;", {"power_on": True}, True),
        ("BUF08821", "pin BKSEL high;", {"power_on": True}, True),
        ("BUF08821", "pin BKSEL high;", {}, False),
    ],
)
def test_a_read_reveals_an_output_that_has_followed_its_register(part, pins, options, is_put_out):
    state = chip(part, f"{pins} raw E8 00 Sr E9 01 00-", **options)
    assert codes(state.outputs)[0] == (256 if is_put_out else None)


@pytest.mark.parametrize(
    ("part", "scenario", "pins", "assumed"),
    [
        ("BUF12800", "raw E8 00 01 00", [], ["LD"]),
        ("BUF12800", "raw E8 00 81 00", [], []),
        ("BUF12800", "raw E8 00 01 00", ["LD=high"], []),
        ("BUF12840", "raw E8 10 01 00", [], ["BKSEL"]),
        ("BUF12840", "pin EA0 low; raw E8; pin EA0 high", ["BKSEL=low"], []),
        ("BUF08821", "raw 90", [], ["BKSEL"]),
    ],
)
def test_a_note_names_each_unknown_pin_that_matters(part, scenario, pins, assumed):
    notes = analysed(part, scenario, pin=pins).check().notes
    assert [it.split()[1] for it in notes if "is not known" in it] == assumed


def test_bksel_that_becomes_known_after_a_write_was_assumed_for_that_write():
    wires = Wires().set("BKSEL", "x").send("S E8 00 81 00 P").set("BKSEL", 0).wait(1000)
    analysis = wires.analysed(part="BUF08821")
    assert any("BKSEL is not known" in note for note in analysis.check().notes)
    assert analysis.state().devices[0].outputs["OUT1"].code == 256


def test_a_pin_that_is_never_driven_is_no_evidence():
    wires = Wires().set("BKSEL", "x").send("S E8 80 P").wait(400_000)
    assert "bksel-unstable" in wires.analysed(part="BUF08821").check().not_checked


def test_a_pin_can_become_unknown():
    wires = Wires().set("LD", 1).send("S E8 00 80 01 P S E8 00 00 02 P").set("LD", "x").wait(1000)
    analysis = wires.analysed(part="BUF12800")
    state = analysis.state().devices[0]
    assert (state.pins["LD"], state.outputs["OUTA"].code) == (None, None)
    assert list(analysis.commands())[-1].text == "pin LD becomes unknown"


def test_a_pin_for_one_chip_does_not_reach_the_other():
    state = analysed(["BUF12800@0x74", "BUF12800@0x75"], "raw E8", pin="LD@0x75=low").state()
    assert [device.pins["LD"] for device in state.devices] == [None, False]


def test_a_blanking_edge_is_no_command():
    analysis = analysed("BUF12800", "pin VB low; raw E8; pin VB high", blanking="VB:high")
    assert [command.kind for command in analysis.commands()] == ["probe"]


@pytest.mark.parametrize(
    ("part", "pin", "matters"),
    [
        ("BUF20800", "LD", True), ("BUF12800", "LD", False), ("BUF12840", "BKSEL", False),
        ("BUF08821", "BKSEL", True), ("BUF16821", "BKSEL", True),
    ],
)  # fmt: skip
def test_only_a_pin_that_changes_the_answer_excuses_a_read(part, pin, matters):
    scenario = f"pin {pin} high; raw E8 00 81 00; pin {pin} low after 100us; raw E8 00 Sr E9 00 07-"
    report = analysed(part, scenario).check()
    assert [finding.rule for finding in report.findings] == ["readback-mismatch"] * (not matters)
    assert ("a pin moved" in report.not_checked.get("readback-mismatch", "")) == matters


def test_a_live_host_can_wait_for_the_end_of_a_delay():
    board = Board([Chip(BUF08821, 0x74)], Context(Timebase(US), Evidence.WIRES))
    assert board.next_delay_ends == math.inf
    board.feed(Message(0, 200, bytes.fromhex("E880"), [True, True], [10, 100], [80, 170]))
    assert board.next_delay_ends == 200 + 280
    assert board.wait_until(479) == []
    assert [(step.time, step.remark) for step in board.wait_until(480)] == [
        (480, "general acquire completes")
    ]
    assert board.next_delay_ends == math.inf


def test_only_the_buf16821_comes_with_a_caveat():
    plain, partly_known = (analysed(it, "raw E8").check().notes for it in ("BUF08821", "BUF16821"))
    assert len(partly_known) == len(plain) + 1
    assert any("single pages" in note for note in partly_known)


def test_what_an_opening_level_changes_is_in_the_state_at_any_time():
    assert chip("BUF12800", "pin LD low; wait 1ms; raw E8", at="0.5ms").pins["LD"] is False
