"""The rules about what reaches the panel: swing, supplies, the latch and blanking."""

# The tables read best with one case a line.
# ruff: noqa: E501

import pytest

from tests.support import Wires, analysed, rules_broken

NEW = {"power_on": True, "otp": "blank"}


@pytest.mark.parametrize(
    ("part", "supplies", "pointer", "within", "past", "limit"),
    [
        # OUT1 reaches 0.6 V, which is code 23.3.
        ("BUF20800", (18, 17.8, 0.2), "00", 24, 23, "below 0.600 V"),
        # OUTA reaches 1 V, which is exactly code 64. The other channels reach every code.
        ("BUF12800", (18, 7, 0.6), "00", 64, 63, "below 1.000 V"),
        ("BUF12800", (18, 5.5, 0.7), "00", 64, 63, "below 1.000 V"),
        # OUTG reaches 16.98 V, which is code 1022.6.
        ("BUF12800", (18, 17, 2), "06", 1022, 1023, "above 16.980 V"),
        ("BUF12800", (18, 17.98, 1.98), "06", 960, 961, "above 16.980 V"),
    ],
)
def test_the_last_code_within_a_channels_swing(part, supplies, pointer, within, past, limit):
    def swing(code):
        given = dict(zip(("vs", "refh", "refl"), supplies, strict=True))
        scenario = f"raw E8 {pointer} {0x80 | code >> 8:02X} {code & 255:02X}"
        return analysed(part, scenario, ignore="supply-range", **given).check().findings

    assert swing(within) == []
    (finding,) = swing(past)
    assert finding.message.endswith(limit)


def test_codes_0_and_1023_are_within_reach_between_narrow_references():
    scenario = "raw E8 06 00 00; raw E8 00 83 FF"
    assert rules_broken(analysed("BUF12800", scenario, vs=18, refh=17.5, refl=0.5)) == []


@pytest.mark.parametrize(
    ("supplies", "needs"),
    [
        ({"vs": 6}, ["at least 7 V"]),
        ({"vs": 19}, ["at most 18 V"]),
        # In floating point, 8.2 - 0.2 is under 8.
        ({"vs": 8.2, "refh": 8, "refl": 4.2}, []),
    ],
)
def test_a_supply_is_held_to_the_limit_that_it_breaks(supplies, needs):
    findings = analysed("BUF12800", "raw E8", ignore="no-traffic", **supplies).check().findings
    assert [it.message.partition("needs ")[2] for it in findings] == needs


@pytest.mark.parametrize(("part", "pins"), [("BUF08821", []), ("BUF12800", ["LD=high"])])
def test_never_latched_is_placed_at_the_last_write(part, pins):
    analysis = analysed(part, "raw E8 00 00 01; wait 1ms; raw E8 01 00 02; wait 1ms", pin=pins)
    (finding,) = analysis.check().findings
    assert 1e-3 < finding.time < 1.2e-3
    assert "never-latched" in analysed(part, "raw E8 00 80 01").check().rules_passed


def blanking(scenario, part="BUF08821", **options):
    report = analysed(part, scenario, blanking="VB:high", **options).check()
    found = [it.message for it in report.findings if it.rule == "update-outside-blanking"]
    return found, "update-outside-blanking" not in report.not_checked


@pytest.mark.parametrize(
    ("scenario", "options", "messages", "is_checked"),
    [
        ("pin VB low; raw E8 00 01 00 81 00", NEW, ["move before any blanking"], True),
        ("pin VB low; raw E8 00 81 00", {}, ["are set before any blanking"], True),
        # D0 of the word is clocked 87.5 us after the START.
        ("pin VB high; wait 1ms; pin VB low; raw E8 00 81 00", NEW, ["move 87.5 us after blanking ended"], True),
        ("pin VB low; wait 1ms; pin VB high after 90us; raw E8 00 81 00", NEW, ["move before any blanking"], True),
        ("pin VB high; wait 1ms; pin VB low after 87.5us; raw E8 00 81 00", NEW, [], False),
        ("pin VB low; raw E8 00 01 00", NEW, [], True),
        # The latch moves OUT2 inside blanking, and leaves OUT1 as it is after it.
        ("pin VB high; wait 1ms; pin VB low after 100us; raw E8 01 81 00 82 00", NEW, [], True),
        ("pin VB high; wait 1ms; pin VB low after 100us; raw E8 01 81 00 01 00", NEW, [], True),
        ("pin VB low; raw E8 00 81 bits:00000000 Sr 90", {}, [], False),
        ("pin VB low; pin VSD low; wait 1ms; pin VSD high; wait 1ms; raw E8", {"pin": "power=VSD"}, [], True),
    ],
)  # fmt: skip
def test_which_moves_count_as_outside_blanking(scenario, options, messages, is_checked):
    assert blanking(scenario, **options) == ([f"the outputs {it}" for it in messages], is_checked)


@pytest.mark.parametrize(("before", "after"), [("x", 1), (1, 1), ("x", "x")])
def test_a_move_while_the_blanking_signal_is_unknown_is_not_checked(before, after):
    wires = Wires().set("VB", before).wait(1000).set("VB", "x").wait(50_000)
    wires.send("S E8 00 81 00 P").set("VB", after).wait(1000)
    report = wires.analysed(part="BUF08821", blanking="VB:high", **NEW).check()
    assert [it.rule for it in report.findings] == ["unchecked"]
    assert "update-outside-blanking" in report.not_checked


def test_a_supply_of_zero_has_no_swing_to_check():
    assert rules_broken(analysed("BUF08821", "raw E8 00 81 00", vs=0)) == ["supply-range"]


def test_a_dummy_word_has_no_swing():
    assert rules_broken(analysed("BUF16821", "raw E8 0F 01 00 00 00 00 00 81 00", vs=18)) == []


def test_a_doubt_about_one_move_does_not_hide_a_later_one():
    scenario = "pin VB low; raw E8 00 81 bits:00000000 Sr 90; raw E8 00 81 00"
    assert blanking(scenario)[0] == ["the outputs are set before any blanking"]
