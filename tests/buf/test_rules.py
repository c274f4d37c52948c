"""Each rule has a faulty case, and a legal twin just the other side of its limit."""

# The tables read best with one case a line.
# ruff: noqa: E501

from typing import NamedTuple

import pytest

from bustrace.buf.rules import RULES
from tests.support import Wires, analysed, rules_broken, scratch_file

NEW = {"power_on": True, "otp": "blank", "ignore": "otp-write"}
EN_HIGH = {"pin": {"EN": "high", "EA0": "low", "EA1": "low"}}
HALF = "01 00 " * 12
WRITE = "raw E8 00 81 00"
POWER_UP = "pin VSD low; wait 1ms; pin VSD high; wait {}; " + WRITE


class Twin(NamedTuple):
    rule: str
    part: str
    scenario: str
    faulty: object
    legal: object
    options: dict = {}  # noqa: RUF012


TWINS = [
    Twin("address-nack", "BUF12800", "raw E8{0} 00{0} 81{0} 00{0}", "-", ""),
    Twin("address-nack", "BUF12800", f"{WRITE}; raw 00{{0}} 06{{0}}", "-", ""),
    Twin("no-traffic", "BUF12800@0x74", "raw 00 06; raw {} 00 80 01", "EA", "E8"),
    Twin("pointer-invalid", "BUF12800", "raw E8 {}", "0C-", "0B 81 00"),
    Twin("pointer-invalid", "BUF20800", "raw E8 {} 81 00", "14", "13"),
    Twin("pointer-invalid", "BUF20800", "raw E8 {}", "C0", "80"),
    Twin("pointer-invalid", "BUF12840", "raw E8 {} Sr E9 00 00-", "0F-", "10"),
    Twin("pointer-invalid", "BUF12840", "raw E8 {}", "20", "00 81 00"),
    Twin("pointer-invalid", "BUF08821", "raw E8 {}", "08-", "07 81 00"),
    Twin("pointer-invalid", "BUF08821", "raw E8 {}", "3E", "3D Sr E9 22 75-"),
    Twin("pointer-invalid", "BUF08821", "raw E8 {}", "BD", "92"),
    Twin("pointer-reserved-bits", "BUF12800", "raw E8 {} 81 00", "10", "00"),
    Twin("pointer-unknown", "BUF12840", "raw E8 00 Sr E9 01 00-; {} raw E9 01 00-", "", "raw E8 01;"),
    Twin("data-nack", "BUF20800", "raw E8 00 81 00{}", "-", ""),
    Twin("data-nack", "BUF20800", "raw E8 00 {}", "81-", "81 00"),
    Twin("half-word", "BUF08821", "raw E8 00 81 {}", "", "00"),
    Twin("half-word", "BUF12840", "raw E8 1C 00 {}", "bits:000", "00"),
    Twin("burst-overrun", "BUF12800", "raw E8 0B 81 00 {}", "01-", ""),
    Twin("burst-overrun", "BUF08821", "raw E8 {} 01 00 81 00 ", "12", "07", {"ignore": "never-latched"}),
    Twin("reserved-bits", "BUF12840", "raw E8 00 {}", "84 00", "83 FF"),
    Twin("reserved-bits", "BUF12800", "raw E8 00 {} 00", "C1", "81"),
    Twin("reserved-bits", "BUF20800", "raw E8 00 {} 00", "A1", "81"),
    Twin("reserved-bits", "BUF08821", "raw E8 00 {} 00", "E1", "C1"),
    Twin("forbidden-mode", "BUF20800", "raw E8 00 {} 00", "41", "81"),
    Twin("read-only-write", "BUF08821", WRITE + "; raw E8 3F {}", "00 00", ""),
    Twin("id-burst-read", "BUF08821", "raw E8 3C Sr E9 00 {}-", "01 22 75", "01"),
    Twin("readback-mismatch", "BUF12840", "raw E8 10 81 00; raw E8 10 Sr E9 01 {}-", "01", "00"),
    Twin("never-latched", "BUF08821", "raw E8 00 {} 00", "01", "81"),
    Twin("never-latched", "BUF08821", "raw E8 00 {} 00", "01", "02", NEW),
    Twin("never-latched", "BUF12840", "pin LD high; raw E8 {} 01 00", "00", "10"),
    Twin("latch-mid-burst", "BUF12800", "raw E8 00 {} 00 81 00", "81", "01"),
    Twin("general-call-unknown", "BUF12800", WRITE + "; raw 00 {}", "04-", "06"),
    Twin("hs-code-acked", "BUF12800", "raw 08{} Sr E8 00 81 00", "+", "-"),
    Twin("hs-code-too-fast", "BUF12800", "samplerate 1GHz; speed {}; hs; raw E8 00 81 00; end", "401kHz", "400kHz"),
    Twin("clock-too-fast", "BUF12800", "samplerate 1GHz; speed {}; raw E8 00 81 00", "401kHz", "400kHz"),
    Twin("clock-too-fast", "BUF12800", "samplerate 1GHz; hs {}; raw E8 00 81 00; end", "3.42MHz", "3.4MHz"),
    Twin("clock-too-fast", "BUF12800", "hs 1MHz; raw E8 00 81 00; end; speed 1MHz; wait 9us; raw {}; speed 400kHz; raw E8", "E8", "90", {"ignore": "bus-timing"}),
    Twin("otp-write", "BUF08821", "raw E8 00 {} 00", "41", "81"),
    Twin("otp-busy", "BUF08821", "raw E8 00 41 00; wait {}; raw E8 00 Sr E9 01 00-", "249.9us", "250us", NEW),
    Twin("otp-busy", "BUF08821", "raw E8 00 41 00; raw {}", "E8-", "90", NEW),
    Twin("otp-burst", "BUF08821", "raw E8 00 41 00 {}", "81 00", "", NEW),
    Twin("otp-no-stop", "BUF08821", "raw E8 00 41 00 {} 90", "Sr", "; raw", NEW),
    Twin("otp-redundant", "BUF08821", "raw E8 00 42 {}", "00", "01", NEW),
    Twin("otp-exhausted", "BUF08821", "raw E8 40; wait 40us; raw E8 3F Sr E9 00 {}-; raw E8 00 41 00", "0F", "0E", {"ignore": "otp-write"}),
    Twin("acquire-busy", "BUF08821", "raw E8 80; wait {}; raw E8 40", "309.9us", "310us"),
    Twin("acquire-busy", "BUF08821", "raw E8 40; wait {}; raw E8 41", "39.9us", "40us"),
    # The word begins 19 clock periods, 47.5 us, after the START.
    Twin("acquire-busy", "BUF08821", "raw E8 80; wait {}; raw E8 00 81 00", "262.4us", "262.5us"),
    Twin("acquire-busy", "BUF08821", "raw E8 80 {}", "00 00", ""),
    Twin("bksel-unstable", "BUF08821", "pin BKSEL low; wait 1ms; pin BKSEL high; wait {}; raw E8 80", "19.9us", "20us"),
    Twin("bksel-unstable", "BUF08821", "pin BKSEL low; raw E8 80; wait {}; pin BKSEL high", "309.9us", "310us"),
    Twin("maxbank-stale", "BUF08821", "{} raw E8 3F Sr E9 00 00-", "", "raw E8 40; wait 40us;", NEW),
    Twin("maxbank-stale", "BUF08821", "{} raw E8 3F Sr E9 00 00-", "raw E8 00 41 00; wait 1ms;", "", {"ignore": "otp-write"}),
    Twin("die-id-mismatch", "BUF08821", "raw E8 3D Sr E9 22 {}-", "80", "75"),
    Twin("reset-busy", "BUF08821", POWER_UP, "559.9us", "560us", {"pin": ["power=VSD"]}),
    Twin("reset-busy", "BUF08821", "raw 00 06; wait {}; raw E8", "1us; raw E8; raw E8; wait 1ms", "560us"),
    Twin("reset-busy", "BUF12840", POWER_UP, "14.999ms", "15ms", {"pin": ["power=VSD", "EN=low"]}),
    Twin("reset-busy", "BUF12840", f"raw 00 06; speed 87kHz; raw A0 00 Sr A1 {HALF}; {{0[0]}} raw A1 {HALF}; {{0[1]}}", ("raw E8-;", ""), ("", "raw E8")),
    Twin("eeprom-no-answer", "BUF12840", f"raw 00 06; speed 87kHz; wait 5ms; repeat {{}}; raw A0-; wait 1ms; end; raw A0 00 Sr A1 {HALF * 2}", 10, 9, EN_HIGH),
    Twin("eeprom-no-answer", "BUF12840", "pin EN {}; raw 00 06; wait 26ms; raw E8", "high", "low"),
    Twin("eeprom-incomplete", "BUF12840", f"raw 00 06; speed 87kHz; raw A0 00 Sr A1 {'01 ' * 47} {{}}; wait 26ms", "", "01", EN_HIGH),
    Twin("eeprom-layout", "BUF12840", f"raw 00 06; speed 87kHz; raw A0 {{}} Sr A1 {HALF * 2}", "00 00", "00", EN_HIGH),
    # OUT10 reaches 17.2 V, which is code 989.1.
    Twin("output-swing", "BUF20800", "raw E8 09 83 {}", "DE", "DD", {"vs": 18, "refh": 17.8, "refl": 0.2}),
    Twin("output-swing", "BUF12840", "raw E8 00 80 {}", "03", "04", {"vs": 18}),
    Twin("expect-mismatch", "BUF08821", "raw E8 00 81 {}", "01", "00", {"expect": scratch_file(".csv", "channel,code\nOUT1,256")}),
    # D0 of the word is clocked 87.5 us after the START.
    Twin("update-outside-blanking", "BUF08821", "pin VB high; wait 1ms; pin VB low after {}; raw E8 00 81 00", "87.4us", "87.6us", {"blanking": "VB:high", **NEW}),
    Twin("update-outside-blanking", "BUF12800", "pin VB high; pin LD high; raw E8 00 01 00; repeat 3; wait 8ms; pin VB low; pin VB high after 400us; end; pin LD low after {}", "401us", "399us", {"blanking": "VB", **NEW}),
    Twin("curve-order", "BUF12840", "raw E8 00 01 00 00 FF {}", "81 00", "80 FF", {"curve": "OUT0..OUT2"}),
    # 7.5 V of 18 V is code 426.7.
    Twin("output-limit", "BUF08821", "raw E8 12 81 {}", "AB", "AA", {"limit": "VCOM=6.5V..7.5V", "vs": 18}),
    Twin("reset-code", "BUF20800", "{} raw E8 12 81 90", "raw 00 06;", "", {"limit": "VCOM1=370..426"}),
    Twin("aborted-byte", "BUF12800", "raw {} Sr E8 00 81 00", "bits:1", ""),
    Twin("aborted-byte", "BUF12800", WRITE + "; raw {} 00 bits:0101", "E8", "90"),
    Twin("aborted-byte", "BUF12800", "raw E8 00 81 bits:00000000{}", "", "0"),
    Twin("undefined-read", "BUF12800", "raw E8 0B Sr E9 01 00{}-", " 01 00", ""),
    Twin("undefined-read", "BUF12840", "raw E8 {} Sr E9 00 00-", "1C", "1B"),
    Twin("read-again-ignored", "BUF12840", "raw E8 1C 00 0{}", "1", "0", {"pin": "EN=low"}),
    Twin("undersampled", "BUF12800", "samplerate {}; raw E8 00 81 00", "1.2MHz", "1.6MHz"),
]  # fmt: skip


@pytest.mark.parametrize("twin", TWINS, ids=lambda twin: twin.rule)
def test_twins(twin):
    faulty, legal = (
        rules_broken(analysed(twin.part, twin.scenario.format(it), **twin.options))
        for it in (twin.faulty, twin.legal)
    )
    assert (faulty, legal) == ([twin.rule], [])


def wire_findings(wires):
    return wires.analysed(part="BUF12800", ignore="no-traffic").check().findings


TRAFFIC = "S E8 00 S E9 01 00- P S E8 P"


@pytest.mark.parametrize(
    ("parameter", "setting", "minimum", "others"),
    [
        ("tBUF", "free", 600, {}),
        ("tHDSTA", "hold_start", 100, {}),
        ("tSUSTA", "setup_start", 100, {}),
        ("tSUSTO", "setup_stop", 100, {}),
        ("tSUDAT", "setup", 100, {}),
        ("tLOW", "low", 1300, {"high": 1300}),
        ("tHIGH", "high", 600, {"low": 2000}),
    ],
)
def test_bus_timing_follows_table_6(parameter, setting, minimum, others):
    (finding,) = wire_findings(Wires(**others, **{setting: minimum - 2}).send(TRAFFIC))
    assert finding.rule == "bus-timing"
    assert parameter in finding.message
    assert wire_findings(Wires(**others, **{setting: minimum}).send(TRAFFIC)) == []


@pytest.mark.parametrize(("low", "found"), [(158, ["bus-timing"]), (160, [])])
def test_hs_mode_has_its_own_minimums(low, found):
    wires = Wires().send("S 08-")
    wires.low, wires.high, wires.setup = low, 140, 20
    assert [it.rule for it in wire_findings(wires.send("S E8 00 81 00 P"))] == found


def test_bus_timing_counts_and_gives_the_worst_case():
    wires = Wires(low=1200, high=1400).send("S E8 P")
    wires.low = 1100
    (finding,) = wire_findings(wires.send("S E8 P S 90 P"))
    assert "20 times, at worst 1.1 us" in finding.message


def test_glitch_twins():
    def findings(width):
        wires = Wires().send("S E8 P").spike("SCL", 0, width, after=0).wait(1000)
        return [finding.rule for finding in wire_findings(wires)]

    assert (findings(49), findings(50)) == (["glitch"], [])


@pytest.mark.parametrize(("milliseconds", "found"), [(26, ["stuck-line"]), (24, [])])
def test_stuck_line_twins(milliseconds, found):
    clock = Wires().send("S E8").wait(milliseconds * 10**6).send("P")
    data = Wires().send("S E8 P").set("SDA", 0).wait(milliseconds * 10**6).set("SDA", 1)
    assert [it.rule for it in wire_findings(clock)] == found
    assert [it.rule for it in wire_findings(data)] == found


#: A scenario cannot make these. They have their twins above, and in other files.
ELSEWHERE = {
    "bus-timing",
    "glitch",
    "stuck-line",
    "unreadable",
    "transfer-failed",
    "message-cut",
    "weak-level",
    "supply-range",
    "unchecked",
}


def test_every_rule_has_twins():
    assert {twin.rule for twin in TWINS} | ELSEWHERE == set(RULES)


@pytest.mark.parametrize(
    ("part", "scenario", "words"),
    [
        ("BUF08821", "raw E8 12 41 B4; wait 118us; raw E8 12 Sr E9 01 B4-", "a read began 118 us after the OTP write to VCOM; the part needs 250 us"),
        ("BUF08821", "raw E8 3D Sr E9 59 27-", "BUF16821"),
        ("BUF08821", "raw E8 12 81 00 81 00", "19th"),
        ("BUF12800", "raw E8 0C", "another part"),
        ("BUF12800", "raw E8 00 F4 01", "swapped bytes fit, and would give code 500"),
        ("BUF12800", "raw E8 00 84 4C", "over 1023 fits"),
        ("BUF12800", "raw D0 00", "0x68 looks shifted"),
        ("BUF12800", "raw 74 00", "0x3A looks shifted"),
    ],
)  # fmt: skip
def test_a_finding_says_what_went_wrong(part, scenario, words):
    assert any(words in it.message for it in analysed(part, scenario).check().findings)


def test_what_the_capture_cannot_resolve_is_not_checked_rather_than_passed():
    scenario = "samplerate 40kHz; speed 10kHz; raw E8 40; wait 25us; raw E8 41"
    report = analysed("BUF08821", scenario).check()
    assert report.findings == []
    assert {"acquire-busy", "bus-timing", "glitch"} <= set(report.not_checked)
