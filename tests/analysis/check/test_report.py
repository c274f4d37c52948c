"""What a report counts, in which order, and how it says what it covers."""

import pytest

import bustrace
from bustrace import BustraceError
from bustrace.analysis.check.repeats import tally
from bustrace.analysis.check.report import Compared, Report
from tests.analysis.gamma_tables.test_layouts import as_csv
from tests.analysis.test_earned_pass import analog
from tests.support import analysed, scratch_file, synthesised


def test_commands_are_counted_and_the_end_of_a_delay_is_none():
    assert analysed("BUF08821@0x74", "raw E8 80; wait 1ms; raw E8; raw A0 00").check().commands == 2


def test_findings_and_groups_are_in_order_of_time_although_some_are_known_only_at_the_end():
    scenario = "raw E8 00 01 00; wait 1ms; raw E8-; raw E8 0F-; wait 1ms; raw E8-"
    report = analysed("BUF08821", scenario).check()
    rules = ["never-latched", "address-nack", "pointer-invalid"]
    assert [it.rule for it in report.findings] == [*rules, "address-nack"]
    assert [it.first.rule for it in report.groups] == rules
    assert [it.count for it in report.groups] == [1, 2, 1]
    assert report.groups[1].last_time == report.findings[-1].time
    assert (tally(report.groups), tally([])) == ("3 errors, 1 warning", "no findings")


def test_a_rule_is_passed_broken_ignored_or_not_requested_and_only_one_of_these():
    report = analysed("BUF08821", "raw E8-", ignore="half-word", expect=as_csv("OUT1,1")).check()
    assert {"update-outside-blanking", "weak-level"} <= set(report.not_requested)
    assert "expect-mismatch" not in report.not_requested
    settled = {"address-nack", "expect-mismatch", "half-word", *report.not_requested}
    assert not settled & {*report.rules_passed, *report.not_checked}
    assert "weak-level" in analog(ack_volts=0).check().rules_passed


def test_no_rule_has_passed_in_a_truncated_file():
    text = synthesised("raw E8 00 81 00; wait 1ms; raw 90 00").read_text()
    report = bustrace.analyse(scratch_file(".vcd", text[:-3]), part="BUF08821").check()
    assert (report.passed, report.rules_passed) == (False, [])


def test_a_list_with_no_times_has_no_time_base():
    lines = "Start\nAddress write: 74\nACK\nStop\n"
    assert not bustrace.analyse(scratch_file(".txt", lines), part="BUF08821").check().has_time_base
    assert analysed("BUF08821", "raw E8").check().has_time_base


def test_each_store_counts_the_places_that_its_tables_reach():
    table = as_csv("channel,store,code / OUT1,output,1 / OUT1,output,1 / OUT1,otp,1 / OUT2,otp,1")
    assert analysed("BUF08821", "raw E8", expect=table).check().compared == [
        Compared(store="output", compared=1, total=9),
        Compared(store="otp", compared=2, total=18),
    ]


def test_the_scope_names_only_what_there_is():
    assert Report(file="", commands=1).scope == "1 command"
    report = Report(
        file="",
        not_checked={"glitch": "no edges", "otp-busy": "no time", "bus-timing": "no edges"},
        messages_left_out=2,
        compared=[Compared(store=it, compared=1, total=9) for it in ("output", "otp")],
    )
    assert report.scope == (
        "0 commands; 3 rules not checked; 2 messages to other chips left out; "
        "1 of 9 outputs compared; 1 of 9 OTP words compared"
    )
    assert report.not_checked_by_reason == {
        "no edges": ["glitch", "bus-timing"],
        "no time": ["otp-busy"],
    }


def test_there_are_no_commands_to_list_without_a_chip_or_with_a_bad_table():
    with pytest.raises(BustraceError, match="nothing addresses 0x74 or 0x75"):
        list(analysed(None, "raw A0 00").commands())
    with pytest.raises(BustraceError, match="is no code"):
        list(analysed("BUF08821", "raw E8", expect=as_csv("OUT1,1024")).commands())
