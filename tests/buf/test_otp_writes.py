"""OTP writes: when a word is stored, how many writes it has had, and what MaxBank says of that."""

# The tables read best with one case a line.
# ruff: noqa: E501

import pytest

from tests.buf.observing import is_noted, untimed
from tests.buf.test_hard_cases import NINE, burns
from tests.support import Wires, analysed, chip, rules_broken

PART = "BUF08821"
NEW = {"power_on": True, "otp": "blank", "ignore": "otp-write"}
BURN = "raw E8 00 41 00; wait 250us;"


def word(state, name="OUT1", bank=0):
    """Its code, and the fewest and the most writes that it can have had."""
    cell = state.otp[bank][name]
    return cell.code, cell.fewest_writes, cell.most_writes


def max_bank(acquire, reading):
    return f"raw E8 {acquire}; wait 310us; raw E8 3F Sr E9 00 {reading:02X}-;"


@pytest.mark.parametrize(
    ("message", "rules", "register"),
    [
        ("41 00 Sr 90", ["otp-no-stop"], 256),
        ("41 00 01 00", ["otp-burst"], None),
        ("41 00 01 00 Sr 90", ["otp-burst"], None),
        ("41 00 01", ["half-word"], 256),
        ("41 00 bits:010", ["aborted-byte"], 256),
        ("41 bits:00000000 Sr 90", ["aborted-byte"], None),
    ],
)
def test_a_write_that_is_not_one_word_and_a_stop_may_or_may_not_count(message, rules, register):
    analysis = analysed(
        PART, f"raw E8 00 {message}; wait 1ms", **NEW | {"ignore": ["otp-write", "never-latched"]}
    )
    state = analysis.state().devices[0]
    assert rules_broken(analysis) == rules
    assert (word(state), state.registers[0]["OUT1"].code) == ((None, 0, 1), register)


def test_a_format_with_no_stops_is_taken_to_have_had_one():
    analysis = untimed(PART, f"{BURN} raw E8", stops=False, **NEW)
    assert word(analysis.state().devices[0]) == (256, 1, 1)
    assert "otp-no-stop" in analysis.check().not_checked


@pytest.mark.parametrize(
    ("before", "first"), [("", (None, 0, 1)), ("S E8 00 41 00 P", (None, 1, 2))]
)
def test_unreadable_traffic_may_have_written_any_word_of_the_selected_bank(before, first):
    wires = Wires().send(f"{before} S b1x P").wait(1_000_000)
    analysis = wires.send("S E8 3F S E9 00 00- P").analysed(part=PART, **NEW)
    state = analysis.state().devices[0]
    assert [word(state), word(state, "VCOM"), word(state, bank=1)] == [
        first,
        (None, 0, 1),
        (512, 0, 0),
    ]
    # It may also have been an acquire.
    assert "maxbank-stale" in analysis.check().not_checked


@pytest.mark.parametrize(
    ("scenario", "options", "rule", "is_checked"),
    [
        ("raw E8 00 41 00; wait 100us", {}, "otp-busy", False),
        # A sample is 25 us.
        ("samplerate 40kHz; speed 10kHz; raw E8 00 41 00; wait 225us; raw E8 00 81 00", {}, "otp-busy", False),
        ("samplerate 40kHz; speed 10kHz; raw E8 00 41 00; wait 250us; raw E8 00 81 00", {}, "otp-busy", False),
        ("samplerate 40kHz; speed 10kHz; raw E8 00 41 00; wait 300us; raw E8 00 81 00", {}, "otp-busy", True),
        (BURN, {}, "otp-redundant", False),
        (BURN, NEW, "otp-redundant", True),
        (BURN, {}, "otp-exhausted", False),
        (max_bank("40", 14) + BURN, {}, "otp-exhausted", True),
        ("raw E8 3F Sr E9 00 00-", {}, "maxbank-stale", False),
        ("raw E8 00 81 00", NEW, "reset-busy", False),
        ("pin VSD high; raw E8 00 81 00", NEW | {"pin": "power=VSD"}, "reset-busy", False),
        ("pin VSD high; raw E8 00 81 00", {"pin": "power=VSD"}, "reset-busy", True),
    ],
)  # fmt: skip
def test_which_rules_about_the_otp_are_checked(scenario, options, rule, is_checked):
    report = analysed(PART, scenario, **options).check()
    assert (rule in report.rules_passed, rule in report.not_checked) == (is_checked, not is_checked)


def test_a_wait_that_may_have_been_long_enough_is_taken_as_such():
    scenario = "samplerate 40kHz; speed 10kHz; raw E8 00 41 00; wait 225us; raw E8 01 80 07"
    state = chip(PART, scenario, **NEW)
    assert (state.otp[0]["OUT1"].code, state.outputs["OUT2"].code) == (256, 7)
    assert state.outputs["OUT2"].origin.kind == "write"
    refused = scenario.replace("E8 01 80 07", "E8-")
    assert rules_broken(analysed(PART, refused, **NEW)) == ["address-nack"]


def test_max_bank_counts_from_its_last_bit():
    analysis = analysed(PART, max_bank("40", 3))
    end = list(analysis.messages())[-1].end
    seen = [word(analysis.state(end - us * 1e-6).devices[0])[1] for us in (10, 0)]
    assert seen == [0, 4]


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ("raw E8 00 41 00", "the capture ends while OUT1 is burnt"),
        ("pin BKSEL low; raw E8 00 41 00; pin BKSEL high after 9us", "unknown in both banks"),
        (BURN, "taken to have a write left"),
    ],
)
def test_an_assumption_about_a_word_is_noted(scenario, words):
    assert is_noted(analysed(PART, scenario), words)


@pytest.mark.parametrize(("options", "left"), [({}, "at most 15"), ({"otp": "blank"}, "15")])
def test_each_write_says_how_many_are_left(options, left):
    (finding,) = analysed(PART, BURN, **options).check().findings
    assert finding.message == f"256 is burnt into OUT1 of bank 0; {left} writes are left"


def test_a_write_that_the_supply_cut_off_does_not_go_on_after_power_returns():
    scenario = (
        "pin VSD high; raw E8 00 41 00; pin VSD low after 9us; wait 1ms; pin VSD high; wait 1ms"
    )
    report = analysed(PART, scenario, pin="power=VSD", **NEW).check()
    assert [finding.rule for finding in report.findings] == ["otp-busy"]
    assert not any("the capture ends" in note for note in report.notes)


@pytest.mark.parametrize(
    ("between", "answer", "graded"),
    [
        ("wait 40us", "00 03", [("readback-mismatch", "error")]),
        ("wait 40us; raw E8 00 81 00", "00 03", [("readback-mismatch", "error")]),
        ("wait 40us", "03", []),
        ("wait 40us; raw 00 06; wait 560us", "00 03", [("maxbank-stale", "warning")]),
        (f"wait 40us; {BURN}", "00 03", [("maxbank-stale", "warning")]),
        ("wait 40us; raw E8 80", "00 03", [("acquire-busy", "error")]),
        ("wait 40us; raw E8 80; wait 220us", "00 03", [("acquire-busy", "error")]),
        ("raw E8 40; wait 40us", "00 03", [("acquire-busy", "error")]),
    ],
)
def test_max_bank_is_compared_only_after_an_undisturbed_acquire(between, answer, graded):
    scenario = f"raw E8 40; {between}; raw E8 3F Sr E9 {answer}-"
    assert [
        (it.rule, it.severity) for it in analysed(PART, scenario, **NEW).check().findings
    ] == graded


@pytest.mark.parametrize(
    ("scenario", "options", "bounds"),
    [
        # Table 3: a reading of N means N + 1 writes, and 0 means none or one.
        (max_bank("40", 3), NEW, (4, 4)),
        (BURN * 3 + max_bank("40", 0), NEW, (1, 1)),
        (BURN * 3 + max_bank("80", 2), NEW, (3, 3)),
        (BURN * 3 + max_bank("80", 1), NEW, (1, 2)),
        (BURN * 3 + max_bank("80", 2), {}, (3, 3)),
        (BURN * 3 + max_bank("80", 15), {}, (3, 16)),
        (max_bank("40", 0), NEW, (0, 0)),
        ("raw E8 00 42 00; wait 1ms;" + max_bank("40", 0), {}, (1, 1)),
        ("raw E8 00 Sr E9 02 00-;" + max_bank("40", 0), {"power_on": True}, (0, 1)),
        ("raw E8 00 Sr E9 01 00-;" + max_bank("40", 0), {"power_on": True}, (1, 1)),
        # Only one word is left that can be the most written.
        ("".join(max_bank(it, 0) for it in ["41", "42", "43", "44", "45", "46", "47", "52"]) + max_bank("80", 4), {}, (5, 5)),
    ],
)  # fmt: skip
def test_max_bank_corrects_the_write_counts(scenario, options, bounds):
    assert word(chip(PART, scenario, **options))[1:] == bounds


@pytest.mark.parametrize(
    ("before", "known"), [(max_bank("40", 3), "give 3"), (BURN * 3, "give 2 to 15")]
)
def test_a_wrong_max_bank_says_what_was_possible(before, known):
    (finding,) = analysed(PART, before + max_bank("40", 1), pin="BKSEL=low").check().failures
    assert finding.message.endswith(known)


@pytest.mark.parametrize(
    ("scenario", "severities"),
    [
        (max_bank("80", 15) + "raw E8 00 41 00 Sr 90", []),
        (max_bank("80", 15) + max_bank("41", 2) + BURN, ["warning"]),
        (max_bank("80", 14) + max_bank("40", 14) + BURN * 2, ["error"]),
        # OUT1 is the word that is used up, so the others need not be.
        (max_bank("80", 15) + max_bank("40", 15) + burns(NINE[1:]), ["warning"]),
        (max_bank("80", 0) + BURN * 16, []),
        (max_bank("40", 2) + BURN * 13, []),
        (max_bank("40", 2) + BURN * 14, ["error"]),
    ],
)
def test_when_a_word_may_be_used_up(scenario, severities):
    findings = analysed(PART, scenario).check().findings
    assert [it.severity for it in findings if it.rule == "otp-exhausted"] == severities
