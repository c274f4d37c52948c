"""The BUF12840 as bus master: when a download is due, whose traffic it is, and how it can fail."""

# The tables read best with one case a line.
# ruff: noqa: E501

import pytest

import bustrace
from bustrace.buf.board import Board
from bustrace.buf.catalogue import BUF12840
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.bus import US, Evidence, Message, PinChange, Timebase
from tests.buf.observing import is_noted, untimed
from tests.buf.test_buf12840 import BANK0, BANK1, CODES0, CODES1, DOWNLOAD, PART, RESET
from tests.support import Wires, analysed, chip, codes, rules_broken, scratch_file

EN_HIGH = {"pin": "EN=high"}
STRAPPED = {"pin": ["EN=high", "EA0=low", "EA1=low"]}
POWER_ON = {"power_on": True}
OWN_CLOCK = "speed 87kHz;"
FIRST_HALF, SECOND_HALF = f"raw A0 00 Sr A1 {BANK0}-", f"raw A1 {BANK1}-"
EDID = "00 FF FF FF FF FF FF 00"
LOADED = 0x100


def outcome(scenario, options):
    """The rules that are broken, and the register of OUT0 in bank 0."""
    analysis = analysed(PART, scenario, **options)
    return rules_broken(analysis), analysis.state().devices[0].registers[0]["OUT0"].code


@pytest.mark.parametrize(
    ("scenario", "options", "rules", "code"),
    [
        (f"{RESET} raw E8-; raw E8-; {DOWNLOAD}", {}, ["reset-busy"], LOADED),
        (f"{RESET} raw E8-; {DOWNLOAD}; {RESET} raw E8-; {DOWNLOAD}", {}, ["reset-busy"] * 2, LOADED),
        (f"{RESET} raw E8 00 Sr E9 00 07-", EN_HIGH, ["reset-busy"], 0),
        (f"{RESET} raw A0 00 Sr A1 01-; raw E8", {}, ["reset-busy"], 0),
        (f"{RESET} {DOWNLOAD}; raw E8-", {}, ["address-nack"], LOADED),
        (f"{OWN_CLOCK} raw E8-", POWER_ON | EN_HIGH, ["address-nack"], None),
        (f"{OWN_CLOCK} {FIRST_HALF}; raw E8-; {SECOND_HALF}", POWER_ON, ["reset-busy"], LOADED),
        # The 25 ms run from the word's last bit, 5 us before the STOP.
        ("raw E8 1C 00 01; wait 24.98ms; raw E8", EN_HIGH, ["reset-busy", "eeprom-no-answer"], None),
        ("raw E8 1C 00 01; wait 25ms; raw E8", EN_HIGH, ["eeprom-no-answer"], None),
        ("pin EN low; raw 00 06; wait 10ms; pin EN high; wait 15.1ms; raw E8", {}, ["eeprom-no-answer"], 0),
        ("pin VSD low; wait 9ms; pin VSD high; wait 14ms; raw E8", {"pin": ["power=VSD", "EN=low"]}, ["reset-busy"], 0),
    ],
)  # fmt: skip
def test_addressing_the_part_while_it_may_be_master(scenario, options, rules, code):
    assert outcome(scenario, {**options, "ignore": "no-traffic"}) == (rules, code)


@pytest.mark.parametrize(
    ("before", "options", "code"),
    [
        ("pin EN high", POWER_ON, LOADED),
        ("pin LD low", POWER_ON, LOADED),
        ("pin EN low", POWER_ON, 0),
        ("pin EN low", {}, None),
        ("pin EN low; pin LD low; wait 1ms; pin LD high", POWER_ON, 0),
        ("pin EN low; raw E8; raw E8-; pin EN high", POWER_ON, 0),
        ("pin EN high; raw E8; pin EN low", {}, None),
        (f"pin LD high; {RESET} pin LD low", {}, LOADED),
        (f"pin EN high; {RESET} pin EN low; wait 1ms; pin EN high", {}, 0),
        # An attempt with no answer keeps the download due for another one, a millisecond later.
        (f"{RESET} raw A0-; wait 15ms", {}, LOADED),
        (f"{RESET} wait 19.5ms; raw A0-; wait 1.5ms", {}, LOADED),
        (f"{RESET} wait 19.5ms; raw A0-; wait 2.5ms", {}, 0),
    ],
)
def test_whether_a_download_is_due(before, options, code):
    state = chip(PART, f"{before}; {OWN_CLOCK} {DOWNLOAD}", **options)
    assert state.registers[0]["OUT0"].code == code


@pytest.mark.parametrize(
    ("traffic", "options", "rules", "code"),
    [
        # With EN unknown, it takes a second attempt or some data to show that the part is master.
        ("raw A0-", {}, [], 0),
        ("raw A0-; raw A0-", {}, ["eeprom-no-answer"], 0),
        ("raw A0 00", {}, [], 0),
        ("raw A0 00", EN_HIGH, ["eeprom-incomplete"], 0),
        ("raw A0", EN_HIGH, ["eeprom-incomplete"], 0),
        (f"{FIRST_HALF}; raw A0-", {}, ["eeprom-incomplete"], LOADED),
        # Another chip, an EDID, and another part of the EEPROM.
        (f"raw 90 00 Sr 91 {BANK0}-; raw 90-", EN_HIGH, ["eeprom-no-answer"], 0),
        (f"raw A0 00 Sr A1 {EDID}-; {SECOND_HALF}", EN_HIGH, ["eeprom-no-answer"], 0),
        (f"raw A0 80 Sr A1 {BANK0}-", EN_HIGH, ["eeprom-no-answer"], 0),
        (f"raw A0 80 Sr A1 {BANK0}-", {"pin": "EA0=low"}, [], 0),
        (f"raw A0 80 Sr A1 {BANK0}-; raw A0 98", STRAPPED, ["eeprom-layout"], None),
        (f"raw A2 69; {DOWNLOAD}", {}, [], LOADED),
        (f"{FIRST_HALF}; raw A1 {EDID} {BANK1[24:]}-", {}, ["reserved-bits"], LOADED),
        # The EEPROM's address counter is not known.
        (SECOND_HALF, {}, [], None),
        (f"raw A0 00- Sr A1 {BANK0}-", {}, [], None),
        (f"raw A2 00 00 Sr A3 {BANK0}-", {}, [], None),
        (f"raw A0 00; raw A0 00 00 00; {SECOND_HALF}", {}, [], None),
        (f"raw A0 00; speed 400kHz; raw A1 00-; {OWN_CLOCK} {SECOND_HALF}", {}, [], None),
    ],
)  # fmt: skip
def test_what_the_traffic_at_the_eeprom_shows(traffic, options, rules, code):
    assert outcome(f"{RESET} {traffic}; wait 30ms; raw E8", options) == (rules, code)


@pytest.mark.parametrize(("ld", "output"), [("high", 0), ("low", None)])
@pytest.mark.parametrize("abort", ["2600us", "5240us"])
def test_a_download_that_stops_short_even_in_its_last_byte_does_not_latch(ld, output, abort):
    scenario = f"pin LD {ld}; pin EN high; {RESET} pin EN low after {abort}; {DOWNLOAD}"
    assert chip(PART, scenario).outputs["OUT0"].code == output


@pytest.mark.parametrize(
    ("trigger", "options", "code"),
    [("wait 1ms;", POWER_ON, 0), ("raw E8 0B 80 07; raw E8 1C 00 01;", {}, 7)],
)
def test_a_download_after_power_on_begins_from_zero_and_one_after_read_again_does_not(
    trigger, options, code
):
    state = chip(PART, f"{trigger} {OWN_CLOCK} raw A0 00 Sr A1 01 00-", **options)
    assert codes(state.registers[0])[::11] == [LOADED, code]


def test_unreadable_traffic_may_have_been_the_download():
    wires = Wires().send("S E8 P S 00 06 P").wait(5_000_000).send("S b101x P").wait(30_000_000)
    analysis = wires.send("S E8 P").analysed(part=PART, **EN_HIGH)
    assert rules_broken(analysis) == ["unreadable"]
    assert analysis.state().devices[0].outputs["OUT0"].code is None


def test_unreadable_traffic_makes_the_registers_unknown():
    analysis = Wires().send("S E8 00 80 01 P S b101x P").analysed(part=PART)
    assert analysis.state().devices[0].registers[0]["OUT0"].code is None


def test_only_the_downloads_own_transfers_are_commands():
    scenario = f"""{RESET} raw A0 18 Sr A1 81 {BANK1[3:]}-; raw A1 FF-; raw A0 80 Sr A1 FF-
        {FIRST_HALF}"""
    _, *commands = analysed(PART, scenario).commands()
    assert [(it.value, len(it.words)) for it in commands] == [(24, 0), (24, 12), (0, 0), (0, 12)]
    assert not any(word.latch for word in commands[1].words)


def test_with_no_time_base_a_download_is_followed_and_an_answer_shows_that_it_is_over():
    state = untimed(PART, f"{RESET} {FIRST_HALF}; {SECOND_HALF}").state().devices[0]
    assert list(map(codes, state.registers)) == [CODES0, CODES1]
    assert rules_broken(untimed(PART, f"{RESET} raw E8", **EN_HIGH)) == ["eeprom-no-answer"]


@pytest.mark.parametrize(
    ("microseconds", "rules"), [(4100, ["reset-busy"]), (4600, ["address-nack"])]
)
def test_in_a_hosts_log_the_part_is_surely_busy_for_48_bytes_at_100_khz(microseconds, rules):
    events = [
        (0, "i2c_write: i2c-1 #0 a=000 f=0000 l=1 [06]"),
        (50, "i2c_result: i2c-1 n=1 ret=1"),
        (microseconds, "i2c_write: i2c-1 #0 a=074 f=0000 l=0 []"),
        (microseconds + 50, "i2c_result: i2c-1 n=1 ret=-6"),
    ]
    log = scratch_file(".txt", "".join(f"t-1 [000] 5.{us:06}: {it}\n" for us, it in events))
    analysis = bustrace.analyse(log, part=PART, **EN_HIGH)
    assert rules_broken(analysis) == rules
    assert is_noted(analysis, "a host's log cannot show a download")


@pytest.mark.parametrize(
    ("scenario", "options", "rule", "is_checked"),
    [
        (f"{RESET} raw 90", EN_HIGH, "eeprom-no-answer", False),
        ("raw E8 00 81 00", POWER_ON | EN_HIGH, "eeprom-no-answer", True),
        ("raw E8-", POWER_ON | EN_HIGH, "eeprom-no-answer", True),
        ("pin EN low; raw E8 00 81 00", {}, "eeprom-layout", True),
        ("pin EN high; raw E8; pin EN low", {}, "eeprom-layout", False),
    ],
)
def test_which_rules_about_the_download_are_checked(scenario, options, rule, is_checked):
    report = analysed(PART, scenario, **options).check()
    assert (rule in report.rules_passed, rule in report.not_checked) == (is_checked, not is_checked)


ASSUMPTIONS = [
    "start unknown",
    "EN is taken as low",
    "unknown place",
    "another clock",
    "EN=1 EA0=0",
]


@pytest.mark.parametrize(
    ("scenario", "options", "assumed"),
    [
        ("raw E8", POWER_ON, ["start unknown"]),
        ("pin EN low; wait 1ms; pin EN high; raw E8", POWER_ON, []),
        (f"{OWN_CLOCK} raw A0 00; raw E8", POWER_ON, ["start unknown"]),
        (f"{RESET} raw E8", {}, ["EN is taken as low"]),
        ("raw E8 1C 00 01; raw E8", {}, ["EN is taken as low"]),
        (f"pin EN high; {RESET} pin EN low", {}, []),
        (f"{RESET} {SECOND_HALF}; raw E8", {}, ["unknown place"]),
        (f"{RESET} speed 400kHz; raw A0 00", {}, ["another clock"]),
        (f"{RESET} {DOWNLOAD}", EN_HIGH, ["EN=1 EA0=0"]),
        (f"{RESET} {DOWNLOAD}", STRAPPED, []),
    ],
)
def test_every_assumption_is_noted(scenario, options, assumed):
    notes = "\n".join(analysed(PART, scenario, **options).check().notes)
    assert [it for it in ASSUMPTIONS if it in notes] == assumed


@pytest.mark.parametrize(
    ("traffic", "pins", "words"),
    [
        ("raw A0-; raw A0-; raw A0-", [], "3 attempts got no ACK"),
        ("raw 90", ["EN=high"], "none is seen"),
        (FIRST_HALF, [], "24 of 48 bytes"),
        (DOWNLOAD, ["EA1=high"], "those of EA0=0 EA1=0, not EA1=1"),
        ("raw E8-", [], "download, 5.00"),
        (
            "pin VSD low; wait 9ms; pin VSD high; wait 14ms; raw E8",
            ["power=VSD", "EN=low"],
            "14 ms after power-on",
        ),
    ],
)
def test_a_finding_gives_the_figures(traffic, pins, words):
    (finding,) = (
        analysed(
            PART,
            f"pin VSD high; {RESET} {traffic}; wait 30ms; raw E8",
            pin=pins,
            ignore="no-traffic",
        )
        .check()
        .findings
    )
    assert words in finding.message


@pytest.mark.parametrize(
    ("level", "before", "after", "code"),
    [(1, "S 00 06 P S A0 00 P", "", LOADED), (0, "S 90 P", "S A0 00", 0)],
)
def test_en_going_to_x_neither_aborts_nor_starts_a_download(level, before, after, code):
    wires = Wires(low=6000, high=5500).set("EN", level).send(before).set("EN", "x").wait(1000)
    state = wires.send(f"{after} S A1 01 00- P").analysed(part=PART, **POWER_ON).state().devices[0]
    assert state.registers[0]["OUT0"].code == code


def test_en_turning_out_to_be_high_does_not_start_the_download_again():
    wires = Wires(low=6000, high=5500).set("EN", "x").send("S A0 00 P").set("EN", 1).wait(1000)
    state = wires.send("S A1 01 00- P").analysed(part=PART, **POWER_ON).state().devices[0]
    assert state.registers[0]["OUT0"].code == LOADED


@pytest.mark.parametrize(("tick", "span"), [(US, 99), (None, 12345)])
def test_a_clock_that_the_capture_cannot_tell_from_71_khz_may_be_the_parts(tick, span):
    # Seven periods of 71 kHz are 98.6 us.
    bus = Board([Chip(BUF12840, 0x74)], Context(Timebase(tick), Evidence.WIRES, power_on=True))
    (step,) = bus.feed(Message(0, span + 20, b"\xa0", [True], [10], [10 + span]))
    assert step.command.kind.value == "eeprom-load"


@pytest.mark.parametrize(
    ("power_on", "long_ago", "is_due"),
    [(True, False, True), (True, True, False), (False, False, False)],
)
def test_en_rising_makes_a_download_due_only_just_after_power_on(power_on, long_ago, is_due):
    context = Context(Timebase(US), Evidence.WIRES, power_on=power_on, powered_long_ago=long_ago)
    bus = Board([Chip(BUF12840, 0x74)], context)
    bus.feed(PinChange(0, "EN", False, initial=True))
    bus.feed(PinChange(5, "EN", True))
    assert bool(bus.feed(Message(10, 120, b"\xa0", [True], [20], [100]))) == is_due
