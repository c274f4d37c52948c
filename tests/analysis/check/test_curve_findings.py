"""What a finding of --curve or --limit says, when it is placed, and what the charts are given."""

import pytest

from bustrace.analysis.check import check
from bustrace.analysis.check.report import Report
from bustrace.analysis.check.requirements import at_fault, bounds, load_requirements
from bustrace.analysis.replay import Replay
from tests.analysis.check.test_curves_and_limits import CROSSED, CURVE, FALLING, report
from tests.buf.observing import session
from tests.support import Wires

TWO_CHIPS = ["BUF20800@0x74", "BUF20800@0x75"]
LIMIT = {"limit": "OUTA=100..200"}


def requirements_of(capture):
    return load_requirements(capture.name, capture.settings, capture.chips)


def writes(*codes):
    return "; ".join(f"raw E8 00 {0x80 | it >> 8:02X} {it & 255:02X}" for it in codes)


@pytest.mark.parametrize(
    ("codes", "worst"),
    [
        ((1, 2, 5, 4), "OUTD is 4, below OUTC at 5"),
        ((9, 7, 8, 1), "OUTC is 8, above OUTB at 7"),
        ((9, 10, 15, 1), "OUTC is 15, above OUTB at 10"),
        ((3, 9, 8, 1), "OUTB is 9, above OUTA at 3"),
        # With equal ends, the curve is taken to fall.
        ((5, 1, 1, 5), "OUTD is 5, above OUTC at 1"),
    ],
)
def test_the_ends_give_the_direction_and_the_largest_step_against_it_is_named(codes, worst):
    scenario = f"part BUF12800; write OUTA {' '.join(map(str, codes))} latch"
    (finding,) = report(scenario, "BUF12800", pin="LD=high", curve="OUTA..OUTD").findings
    assert finding.message.endswith(worst)
    assert finding.fix.startswith("If it lasts less than one update, hold LD high and latch")


def test_a_range_of_channels_can_run_backwards():
    scenario = "part BUF12800; write OUTA 9 2 3 4 latch"
    assert report(scenario, "BUF12800", pin="LD=high", curve="OUTD..OUTB").passed
    assert not report("raw E8 00 00 09 00 02 80 03", "BUF12800", curve="OUTC..OUTA").passed


@pytest.mark.parametrize(("codes", "worst"), [((90, 230, 95), 230), ((210, 60, 220), 60)])
def test_the_worst_of_a_fault_is_the_furthest_from_its_limit(codes, worst):
    (finding,) = report(writes(150, *codes, 150), "BUF12800", **LIMIT).findings
    assert finding.message.endswith(f"us; at worst it is {worst}, from the write at 0.2022 ms")


@pytest.mark.parametrize(
    ("after", "words"),
    [
        ("", "to the end of the capture"),
        ("raw E8 00 80 bits:00000001 Sr 90", "until an output becomes unknown"),
        ("pin VSD low", "us; at worst"),
    ],
)
def test_a_fault_whose_end_is_not_seen_lasts_at_least_so_long(after, words):
    scenario = f"pin VSD high; {writes(150, 300)}; {after}"
    (finding,) = report(scenario, "BUF12800", pin="power=VSD", **LIMIT).failures
    assert words in finding.message
    assert ("at least" in finding.message) == (after != "pin VSD low")


def test_two_pins_that_move_together_put_out_nothing_in_between():
    wires = Wires().set("LD", 1).set("BKSEL", 0).send("S E8 00 80 96 P S E8 10 00 96 P")
    wires.send("S E8 00 03 00 P").set("LD", 0).set("BKSEL", 1).wait(5000)
    assert wires.analysed(part="BUF12840", limit="OUT0=100..200").check().findings == []


def test_a_step_keeps_its_own_findings_and_each_fault_has_its_own_step():
    scenario = (
        "raw E8 00 80 96 80 96; raw E8 00 84 01; raw E8 01 80 01; raw E8 00 80 96; raw E8 01 80 96"
    )
    found = report(
        scenario, "BUF12800", limit="OUTA..OUTB=100..200", ignore="latch-mid-burst"
    ).findings
    assert [(it.rule, it.command) for it in found] == [
        ("reserved-bits", "write OUTA=1 latch"),
        ("output-limit", "write OUTA=1 latch"),
        ("output-limit", "write OUTB=1 latch"),
    ]


@pytest.mark.parametrize(("waits", "longest"), [("1 9 5", 9), ("9 1 5", None), ("1 1 1", None)])
def test_a_group_keeps_the_longest_repeat_if_it_outlasts_the_first(waits, longest):
    frames = "; ".join(f"{CROSSED}; wait {it}ms; {FALLING}" for it in waits.split())
    (group,) = report(f"pin LD high; {FALLING}; {frames}", **CURVE).groups
    assert (group.longest and round(group.longest.duration * 1000)) == longest


def test_the_report_says_from_when_each_rule_is_checked():
    scenario = "pin LD low; raw E8 00 00 96; wait 1ms; raw E8 01 00 96"
    both = report(scenario, "BUF12800", limit=["OUTB=100..200", "OUTA=100..200"])
    assert both.checked_from["output-limit"] > 1e-3
    assert any(
        note.endswith("checking OUTB within codes 100..200; OUTA within codes 100..200")
        for note in both.notes
    )
    assert report(scenario, "BUF12800", limit="OUTA..OUTC=100..200").checked_from == {}
    times = {"output-limit": 9.0, "curve-order": 2.0}
    assert Report(file="", checked_from=times, has_time_base=False).scope == (
        "0 commands; curve-order checked from #2; output-limit checked from #9"
    )


def test_the_reason_for_not_checking_offers_ld_only_where_it_is_unknown():
    for pins, is_offered in (([], True), (["LD=high"], False)):
        reason = report("raw E8", "BUF12800", pin=pins, **LIMIT).not_checked["output-limit"]
        assert ("--pin LD" in reason) == is_offered


def test_a_chart_gets_the_bounds_and_faults_of_its_own_chip_and_channel():
    limits = ["OUT1@0x74=1..1022", "OUT2@0x74=0..1023", "OUT3@0x75=5..6"]
    capture = session(TWO_CHIPS, "raw 00 06; raw E8; raw EA", limit=limits, curve="OUT1..OUT4")
    wanted, (first, second) = requirements_of(capture), capture.chips
    assert [bounds(wanted, first, channel) for channel in range(3)] == [[1, 1022], [], []]
    assert bounds(wanted, second, 2) == [5, 6]
    list(replay := Replay(capture))
    assert [at_fault(wanted, it) for it in replay.states] == [{}, {2: "output-limit"}]
    assert [it.address for it in check(capture).failures] == [0x75]


def test_an_ignored_rule_is_not_followed_and_no_chip_is_no_traffic():
    assert requirements_of(session("BUF12800", "raw E8", ignore="output-limit", **LIMIT)) == []
    assert [it.rule for it in report("raw 90", None, **LIMIT).findings] == ["no-traffic"]


def test_a_short_report_has_only_the_first_of_each_repeat():
    capture = session("BUF12800", "raw E8-; raw E8-")
    assert [len(check(capture, every_finding=it).findings) for it in (True, False)] == [2, 1]
