"""Loads from the OTP: what disturbs one, and what is known after that."""

# The tables read best with one case a line.
# ruff: noqa: E501

import pytest

from tests.buf.observing import is_noted, steps, untimed
from tests.support import Wires, analysed, chip, codes, rules_broken

NEW = {"power_on": True, "otp": "blank", "ignore": ["otp-write", "never-latched"]}
COARSE = "samplerate 40kHz; speed 10kHz;"
#: The reset byte with no ACK clock, which the chip may or may not have taken.
DOUBTFUL_RESET = "raw 00 bits:00000110 Sr 90"


@pytest.mark.parametrize(
    ("scenario", "rules", "outputs"),
    [
        ("raw E8 80; raw E8 40", ["acquire-busy"], [None, None]),
        ("raw E8 40; raw E8 41", ["acquire-busy"], [None, None, 512]),
        ("raw E8 40; raw E8 41 00 00", ["acquire-busy"], [None, None, 512]),
        ("raw E8 40; wait 40us; raw E8 41", [], [512, 512]),
        ("raw E8 40 00 00", ["acquire-busy"], [None, 512]),
        ("raw E8 bits:01000000 Sr 90", ["aborted-byte"], [None, 512]),
        # The word begins 290 us in: after the typical time, and before the longest.
        ("raw E8 80; wait 242.5us; raw E8 00 80 07", ["acquire-busy"], [None, 512]),
        ("raw E8 80; wait 220us; raw E8 00 Sr E9 00 07-", ["acquire-busy"], [512, 512]),
        ("raw E8 80; raw 00 04-; raw E8 00", ["general-call-unknown"], [512, 512]),
        (f"{COARSE} raw E8 40; wait 25us; raw E8 41", [], [None, None, 512]),
        (f"raw E8 80; {DOUBTFUL_RESET}", ["aborted-byte"], [None, None]),
        (f"raw E8 80; raw E8 00 00 01; {DOUBTFUL_RESET}; raw E8 00 80 07", ["acquire-busy", "aborted-byte"], [7, None]),
        ("pin BKSEL low; raw E8; raw 00 06; wait 100us; pin BKSEL high", [], [512, 512]),
        ("pin BKSEL low; raw E8 40; wait 38us; pin BKSEL high", ["bksel-unstable"], [None, 512]),
        ("pin BKSEL low; raw E8 40; pin BKSEL high after 9us; pin BKSEL low after 19us", ["bksel-unstable"], [None, 512]),
        ("raw E8 02 41 00; raw E8 80; raw E8 00 81 00", ["otp-busy"], [None, 512, None]),
    ],
)  # fmt: skip
def test_a_disturbed_load_is_one_finding_and_spoils_only_its_own_channels(scenario, rules, outputs):
    analysis = analysed("BUF08821@0x74", f"{scenario}; wait 1ms", **NEW)
    assert rules_broken(analysis) == rules
    assert codes(analysis.state().devices[0].outputs)[: len(outputs)] == outputs


def test_unreadable_traffic_may_have_disturbed_a_load():
    wires = Wires().send("S 00 06 P S b1x P").wait(1_000_000)
    state = wires.analysed(part="BUF08821", **NEW).state().devices[0]
    assert [bank["OUT1"].code for bank in state.registers] == [None, None]


def test_a_spoilt_acquire_changes_nothing_before_its_time():
    scenario = "pin BKSEL low; raw E8 80; pin BKSEL high after 9us; wait 100us"
    assert chip("BUF08821", scenario, **NEW).outputs["OUT1"].code == 512


def test_a_load_and_an_otp_write_each_end_at_their_own_time():
    burn, acquire, *ends = steps("BUF08821", "raw E8 00 41 00; raw E8 41; wait 1ms", **NEW)
    assert [it.summary for it in ends] == ["single acquire completes", "OTP write completes"]
    # The messages take 95 us and 50 us.
    delays = ends[0].time - acquire.time, ends[1].time - burn.time
    assert delays == pytest.approx((50e-6 + 36e-6, 95e-6 + 250e-6), abs=3e-6)


def test_a_value_comes_from_the_command_that_started_its_delay():
    state = chip("BUF08821", "raw E8 00 41 00; wait 1ms; raw E8 40; wait 1ms")
    origins = state.otp[0]["OUT1"].origin, state.outputs["OUT1"].origin
    assert [it.kind for it in origins] == ["otp-write", "single-acquire"]


def test_bksel_that_turns_out_to_be_low_as_assumed_latches_nothing():
    wires = Wires().set("BKSEL", "x").send("S E8 00 01 00 P").set("BKSEL", 0).wait(1000)
    assert wires.analysed(part="BUF08821", **NEW).state().devices[0].outputs["OUT1"].code == 512


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ("pin BKSEL low; wait 1ms; pin BKSEL high; wait 5us; raw E8 80", "moved 5 us before the general"),
        ("pin BKSEL low; pin BKSEL high after 20us; raw E8 80", "moved during the general"),
        ("raw 00 06; raw E8 00 Sr E9 02 00-", "a read began"),
        ("raw 00 06; raw E9 02 00-", "a read began"),
        ("raw 00 06; raw E8 00", "a pointer write began"),
        ("raw 00 06; raw E8 00 81 00 Sr 90", "a write began"),
    ],
)  # fmt: skip
def test_a_finding_says_what_came_when(scenario, words):
    (finding,) = analysed("BUF08821", scenario).check().failures
    assert words in finding.message


def test_what_is_assumed_about_a_wait_is_noted():
    timed, cut = (analysed("BUF08821", f"raw E8 80; wait {it}") for it in ("1ms", "100us"))
    for analysis, assumed in (
        (timed, []),
        (cut, ["ends before"]),
        (untimed("BUF08821", "raw E8 80"), ["no time base"]),
        (analysed("BUF16821", "raw E8 40; wait 1ms"), ["single acquire is not known"]),
    ):
        notes = ["ends before", "no time base", "single acquire is not known", "general acquire is"]
        assert [it for it in notes if is_noted(analysis, f" {it}")] == assumed
    assert {"reset-busy", "otp-busy"} <= set(timed.check().rules_passed)


# The BUF16821 has one bank of registers, and loads it at a BKSEL edge.


@pytest.mark.parametrize(
    "event", ["raw E8; wait 2ms", "pin BKSEL high; wait 2ms", "pin VSD low; wait 2ms", ""]
)
@pytest.mark.parametrize(("wait", "code"), [("980us", None), ("1001us", 256)])
def test_an_otp_write_of_unknown_length_is_trusted_after_a_quiet_millisecond(event, wait, code):
    scenario = f"pin BKSEL low; pin VSD high; raw E8 00 41 00; wait {wait}; {event}"
    analysis = analysed("BUF16821", scenario, pin="power=VSD", **NEW)
    assert analysis.state().devices[0].otp[0]["OUT1"].code == code
    assert rules_broken(analysis) == []


@pytest.mark.parametrize(
    ("start", "early", "late"),
    [
        ("raw 00 06", "2230us", "2240us"),
        ("raw E8 41", "112us", "113us"),
        ("raw E8 00 41 00", "999us", "1ms"),
    ],
)
def test_a_word_written_in_a_wait_of_unknown_length_is_unknown(start, early, late):
    # During a single acquire only the word counts, and it begins 47.5 us after the START.
    scenario = f"{start}; wait {{}}; raw E8 01 41 07; wait 3ms"
    words = [chip("BUF16821", scenario.format(it), **NEW).otp[0]["OUT2"] for it in (early, late)]
    assert [it.code for it in words] == [None, 0x107]


def test_a_nack_in_a_wait_of_unknown_length_is_still_a_finding():
    assert rules_broken(analysed("BUF16821", "raw E8 00 41 00; raw E8-", **NEW)) == ["address-nack"]


@pytest.mark.parametrize(
    ("scenario", "rule"),
    [
        ("raw E8", "reset-busy"),
        ("raw E8 40", "acquire-busy"),
        ("pin BKSEL low; raw E8 40; wait 9ms; pin BKSEL high", "bksel-unstable"),
    ],
)
def test_a_rule_is_not_checked_without_its_time(scenario, rule):
    assert "is not known" in analysed("BUF16821", scenario).check().not_checked[rule]


@pytest.mark.parametrize(
    ("start", "options"), [("raw 00 06; wait 3ms;", {}), ("", {"power_on": True})]
)
@pytest.mark.parametrize(("bksel", "words"), [("low", [256, None]), ("high", [None, 256])])
def test_a_reset_loads_the_selected_bank(start, options, bksel, words):
    state = chip("BUF16821", f"pin BKSEL {bksel}; {start} raw E8 00 Sr E9 01 00-", **options)
    assert [bank["OUT1"].code for bank in state.otp] == words


def test_a_bksel_edge_does_not_put_out_what_was_not_latched():
    scenario = "pin BKSEL low; raw E8 00 00 07; pin BKSEL high; wait 100us"
    assert chip("BUF16821", scenario, **NEW).outputs["OUT1"].code == 512


def test_a_read_is_not_compared_once_a_reload_has_begun():
    scenario = "pin BKSEL low; pin BKSEL high after 100us; raw E8 00 Sr E9 00 07 00 07-"
    assert rules_broken(analysed("BUF16821", scenario, **NEW)) == []


def test_bksel_just_before_a_single_acquire_leaves_every_channel_in_doubt():
    scenario = "pin BKSEL low; wait 1ms; pin BKSEL high; wait 900us; raw E8 40; wait 1ms"
    assert set(codes(chip("BUF16821", scenario, **NEW).outputs)) == {None}


@pytest.mark.parametrize(
    ("part", "banks"), [("BUF08821", [0, 1, 1, 1]), ("BUF16821", [0, 0, 0, 1])]
)
def test_each_word_is_shown_in_the_bank_that_it_reached(part, banks):
    scenario = """pin BKSEL low; raw E8 00 81 00; pin BKSEL high; wait 1ms
        raw E8 01 81 00; raw E8 02 Sr E9 01 00-; raw E8 03 41 00; wait 1ms"""
    assert [it.bank for step in steps(part, scenario) for it in step.words] == banks
