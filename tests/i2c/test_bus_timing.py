"""Table 6 of the BUF12840's datasheet: each minimum, from both sides. Times are nanoseconds."""

import pytest

from bustrace.buf.models.context import Context
from bustrace.buf.timing import MINIMUMS, TimingCheck
from bustrace.bus import NS, Timebase
from tests.support import Wires, analysed

#: The parameter, what `Wires` calls it, and the Fast and the High-Speed column.
TABLE_6 = [
    ("tHDSTA", "hold_start", 100, 100),
    ("tSUSTA", "setup_start", 100, 100),
    ("tSUSTO", "setup_stop", 100, 100),
    ("tSUDAT", "setup", 100, 10),
    ("tLOW", "low", 1300, 160),
    ("tHIGH", "high", 600, 60),
]
LIMITS = [
    ("tBUF", "free", False, 600),
    *((name, setting, False, fast) for name, setting, fast, _ in TABLE_6),
    *((name, setting, True, high_speed) for name, setting, _, high_speed in TABLE_6),
]


def broken(high_speed, timing, **options):
    """Either half of the clock period is long enough to keep the clock rate legal by itself."""
    wires = Wires(low=2000, high=2000, setup=120)
    if high_speed:
        wires.send("S 08-")
    vars(wires).update(timing)
    wires.send("S E8 00 S E9 01 00- P" if high_speed else "S E8 00 S E9 01 00- P S E8 P")
    findings = wires.analysed(part="BUF12800", **options).check().findings
    return [(it.rule, *it.place) for it in findings]


@pytest.mark.parametrize(("name", "setting", "high_speed", "minimum"), LIMITS)
def test_a_minimum_is_broken_by_more_than_the_resolution(name, setting, high_speed, minimum):
    assert broken(high_speed, {setting: minimum - 2}) == [("bus-timing", name)]
    assert broken(high_speed, {setting: minimum - 1}) == []


@pytest.mark.parametrize(
    ("high_speed", "low", "is_broken"),
    [(False, 1280, False), (False, 1260, True), (True, 140, False), (True, 120, True)],
)
def test_one_sample_too_short_can_be_the_sampling(high_speed, low, is_broken):
    found = broken(high_speed, {"low": low, "setup": 100}, samplerate="50MHz")
    assert found == [("bus-timing", "tLOW")] * is_broken


def test_the_bus_free_time_of_hs_mode_is_listed_although_a_stop_ends_that_mode():
    assert MINIMUMS["tBUF"].high_speed == 160 * NS


def test_a_finding_counts_the_breaches_of_each_mode_and_gives_the_worst():
    wires = Wires(low=1100, high=1500).send("S E8 P")
    wires.low = 1200
    wires.send("S E8 P")
    wires.low = 1500
    wires.send("S 08- S")
    wires.low, wires.setup = 150, 50
    (finding,) = wires.send("E8 P").analysed(part="BUF12800", ignore="no-traffic").check().findings
    # Nine clocks and the one before STOP.
    assert "under 1.3 us 20 times, at worst 1.1 us" in finding.message
    assert "under 160 ns in Hs mode 10 times, at worst 150 ns" in finding.message


@pytest.mark.parametrize(
    ("rate", "traffic", "is_checked"),
    [
        # The data setup time is 100 ns, and 10 ns in Hs mode.
        ("10MHz", "raw E8", False),
        ("20MHz", "raw E8", True),
        ("100MHz", "hs 400kHz; raw E8; end; raw E8", False),
        ("200MHz", "hs 400kHz; raw E8; end", True),
    ],
)
def test_the_table_is_checked_only_if_its_shortest_time_is_resolved(rate, traffic, is_checked):
    report = analysed("BUF12800", f"samplerate {rate}; {traffic}; raw E8 00 81 00").check()
    assert ("bus-timing" in report.rules_passed) == is_checked
    assert "clock-too-fast" in report.rules_passed


def test_a_clock_that_is_too_fast_is_told_the_limit_of_its_mode():
    scenario = "samplerate 1GHz; hs 3.5MHz; raw E8; end; speed 410kHz; wait 9us; raw E8"
    report = analysed("BUF12800", scenario, ignore=["bus-timing", "no-traffic"]).check()
    assert [it.first.message.partition("; ")[2] for it in report.groups] == [
        "3.4 MHz is the most in Hs mode",
        "400 kHz is the most outside Hs mode",
    ]
    assert "clock-too-fast" not in report.not_checked


@pytest.mark.parametrize(("samples", "findings"), [(26, [1, 0]), (27, [0, 0])])
def test_under_four_samples_a_period_is_said_once(samples, findings):
    # Seven periods are 28 samples, and their measure can be one short.
    check = TimingCheck(Context(Timebase(NS)))
    assert [len(check.check_sampling(time, samples)) for time in (0, 100)] == findings


def test_a_fast_clock_after_a_master_code_is_checked():
    report = analysed("BUF12800", "hs 2MHz; raw E8 00 81 00; end").check()
    assert "clock-too-fast" in report.rules_passed
