"""Captures that must not pass, or that must say what they leave unchecked."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

import bustrace
from bustrace.buf.rules import RULES
from bustrace.bus import Evidence
from bustrace.readers.logs import ftrace
from tests.analysis.degrading import Recording, sigrok_text
from tests.support import (
    Wires,
    analysed,
    cli,
    codes,
    on_wire,
    rules_broken,
    scratch_file,
    synthesised,
)

PART = {"part": "BUF08821", "config": False}
CURVE = "S E8 00 03 D4 83 48 P"


def kernel_log(*events):
    lines = (f"t-1 [000] 5.{n:03}000: {event}\n" for n, event in enumerate(events))
    return bustrace.analyse(scratch_file(".txt", "".join(lines)), **PART)


WRITE = "i2c_write: i2c-2 #0 a=074 f=0000 l=3 [00-83-ff]"


@pytest.mark.parametrize(
    ("result", "rules"),
    [(1, []), *((it, ["transfer-failed"]) for it in (-121, -110, -5, 0))],
)
def test_the_drivers_result_counts(result, rules):
    assert rules_broken(kernel_log(WRITE, f"i2c_result: i2c-2 n=1 ret={result}")) == rules
    smbus = "i2c-2 a=074 f=0000 c=0 WORD_DATA"
    events = f"smbus_write: {smbus} l=2 [83-ff]", f"smbus_result: {smbus} wr res={min(result, 0)}"
    assert rules_broken(kernel_log(*events)) == (rules if result else [])


def test_a_failed_transfer_is_one_finding_and_only_for_its_own_chip():
    pointer, read = "i2c_write: i2c-2 #0 a={} f=0000 l=1 [00]", "i2c_read: i2c-2 #1 a={} f=0001 l=2"
    for address, rules in (("074", ["transfer-failed"]), ("050", [])):
        failed = pointer.format(address), read.format(address), "i2c_result: i2c-2 n=2 ret=-110"
        assert rules_broken(kernel_log(WRITE, "i2c_result: i2c-2 n=1 ret=1", *failed)) == rules


@pytest.mark.parametrize(("address", "rules"), [("050", []), ("074", ["unreadable"])])
def test_a_message_that_the_kernel_shortened_matters_only_for_the_part(address, rules):
    long = f"i2c_write: i2c-2 #0 a={address} f=0000 l=70 [00-01-00]"
    report = kernel_log(long, *["i2c_result: i2c-2 n=1 ret=1", WRITE] * 2).check()
    assert ([it.rule for it in report.findings], report.error) == (rules, None)


def test_a_list_without_acks_does_not_pass_the_nack_rules():
    path, _ = sigrok_text(Recording("raw E8- 00- 83- FF-"), acks=False, times=False, stops=False)
    board = path, "--part", "BUF08821"
    report = json.loads(cli("check", *board, "--format", "json").stdout)
    assert {"address-nack", "data-nack"} <= set(report["not_checked"])
    assert not set(report["files"][0]["rules_passed"]) & set(report["not_checked"])
    suites = ElementTree.fromstring(cli("check", *board, "--format", "junit").stdout)
    assert "ACK" in suites.find(".//testcase[@name='data-nack']/skipped").get("message")
    assert "skipped" not in suites.attrib
    text = cli("check", *board).stdout
    assert all(rule in text.partition("not checked:")[2] for rule in report["not_checked"])


def test_a_list_that_hides_bytes_is_unreadable():
    lines = ["Start", "Address write: 74", "ACK", "ACK", "ACK", "Stop"]
    assert rules_broken(
        bustrace.analyse(scratch_file(".txt", "\n".join([*lines, ""])), **PART)
    ) == ["unreadable"]


def test_a_format_that_declares_nothing_passes_no_rule_that_needs_something(monkeypatch):
    monkeypatch.setattr(ftrace, "SHOWS", Evidence.NOTHING)
    passed = kernel_log(WRITE, "i2c_result: i2c-2 n=1 ret=1").check().rules_passed
    assert "pointer-invalid" in passed
    assert not any(RULES[rule].needs & Evidence.WIRES for rule in passed)


def test_with_no_traffic_no_rule_has_passed():
    assert analysed("BUF08821", "raw A0 00").check().rules_passed == []


@pytest.mark.parametrize(
    ("after", "rules"),
    [
        ("S E8 00 b1x00 00 00 P", ["unreadable"]),
        ("S b11x 00 00 P", ["unreadable"]),
        ("S E8 00 S E9 bxxxxxxxx0 bxxxxxxxx1 P", ["unreadable"]),
        ("S A1 bxxxxxxxx0 bxxxxxxxx1 P", []),
    ],
)
def test_an_unknown_level_in_what_may_be_our_message(after, rules):
    analysis = Wires().send(f"{CURVE} {after}").analysed(part="BUF08821")
    assert rules_broken(analysis) == rules
    assert analysis.state().devices[0].outputs["OUT1"].code == (None if rules else 980)


@pytest.mark.parametrize(("length", "rules"), [(1500, []), (50_000, ["unreadable"])])
def test_a_stretch_that_was_not_recorded_can_hide_a_message(length, rules):
    wires = Wires().send(CURVE).set("SCL", "x").set("SDA", "x").wait(length)
    wires.set("SCL", 1).set("SDA", 1).wait(5000).send(CURVE)
    assert rules_broken(wires.analysed(part="BUF08821")) == rules


@pytest.mark.parametrize(("bits", "rules"), [("111111111", []), ("111010000", ["unreadable"])])
def test_clocks_with_no_start_matter_if_they_carry_data(bits, rules):
    wires = Wires().send(CURVE).set("SCL", 0).bits(bits).send("P")
    assert rules_broken(wires.analysed(part="BUF08821")) == rules


@pytest.mark.parametrize("phase", range(0, 1000, 90))
@pytest.mark.parametrize(
    ("fast", "period", "rate"),
    [("hs; raw E8 0F 81 00; end", 250, "4 MHz"), ("speed 1MHz; raw E8 0F 81 00", 1000, "1 MHz")],
)
def test_a_write_too_fast_for_the_sample_rate(fast, period, rate, phase):
    recording = Recording(f"samplerate 1GHz; speed 100kHz; raw E8 00 83 D4; wait 1ms; {fast}")
    failures = bustrace.analyse(recording.sampled(period, phase), **PART).check().failures
    assert [(it.rule, rate in it.message) for it in failures] == [("unreadable", True)]


def triggered(traffic, after=0):
    wires = Wires().send(traffic)
    wires.changes = [(max(t - 5000 - after, 0), name, level) for t, name, level in wires.changes]
    return wires.analysed(part="BUF08821")


def test_a_capture_triggered_on_sda_keeps_its_first_message():
    analysis = triggered(f"S E8 0F 81 00 P {CURVE}", after=950)
    assert [message.start_seen for message in analysis.messages()] == [False, True]
    assert rules_broken(analysis) == ["pointer-invalid"]
    assert any("taken as a START" in note for note in analysis.notes)


@pytest.mark.parametrize(
    ("traffic", "rules"),
    [
        (f"S 00 06 P S 90 P {'S 90 P ' * 30} {CURVE}", []),
        (f"S A0 00 P S A0 01 P {CURVE}", []),
        # What follows an ACK has whole bytes too, but they are no message.
        (f"S 00 83 FF P {CURVE}", ["message-cut"]),
        (f"S 08 00 P {CURVE}", ["message-cut"]),
        (f"S 83 FF P {CURVE}", ["message-cut"]),
        (f"S b101 83 FF P {CURVE}", ["message-cut"]),
    ],
)
def test_what_else_a_capture_can_open_with(traffic, rules):
    assert rules_broken(triggered(traffic)) == rules


def test_real_captures_triggered_on_sda(corpus):
    for name in ("24aa025uid_bytewrite5_6ms_delay", "24aa025uid_seqrndread256"):
        whole, late = (
            bustrace.analyse(corpus / f"sigrok/{name}{it}.sr") for it in ("", "_trigger_sda_low")
        )
        assert on_wire(late) == on_wire(whole)
        assert not next(late.messages()).start_seen


@pytest.mark.parametrize(
    ("last", "rules"), [("S E8", ["message-cut"]), ("S b11", ["message-cut"]), ("S A0", [])]
)
def test_a_capture_that_ends_inside_a_message(last, rules):
    assert rules_broken(Wires().send(f"{CURVE} {last}").analysed(part="BUF08821")) == rules


def analog(ack_volts, high=3.3):
    """The master's levels are firm; the chip's ACKs reach only `ack_volts`."""
    times = np.arange(0, 120_000, 100)
    levels = []
    for traffic in ("S E8 00 83 FF P", "S E8- 00- 83- FF- P"):
        changes = sorted(Wires().send(traffic).changes, key=lambda it: it[0])
        for line in ("SCL", "SDA"):
            at, level = zip(*((t, int(v)) for t, name, v in changes if name == line), strict=True)
            levels.append(np.take(level, np.searchsorted(at, times, "right") - 1))
    scl, bus, _, master = levels
    sda = np.where(bus == master, bus * high, ack_volts)
    rows = (f"{t}e-9,{a * high:.2f},{b:.2f}\n" for t, a, b in zip(times, scl, sda, strict=True))
    return bustrace.analyse(
        scratch_file(".csv", "Time [s],SCL (V),SDA (V)\n" + "".join(rows)), **PART
    )


@pytest.mark.parametrize(
    ("volts", "ack", "rules"),
    [
        (0.95, True, []),
        (1.05, True, ["weak-level"]),
        (1.65, None, ["weak-level"]),
        (2.25, False, ["address-nack", "weak-level"]),
        (2.35, False, ["address-nack"]),
    ],
)
def test_an_ack_between_30_and_70_percent_is_weak(volts, ack, rules):
    analysis = analog(volts)
    report = analysis.check()
    assert ([it.rule for it in report.findings], next(analysis.messages()).address_ack) == (
        rules,
        ack,
    )
    assert any("A0" in it.fix for it in report.findings) == (rules == ["address-nack"])
    assert ("address-nack" in report.not_checked) == (ack is None)
    assert codes(analysis.state().devices[0].outputs)[0] == (1023 if ack else None)


def test_a_report_is_true_only_if_it_passed():
    assert analysed("BUF08821", "raw E8 00 81 00").check()
    assert not analysed("BUF08821", "raw E8 00 81").check()
    text = synthesised("raw E8 00 81 00; wait 1ms; raw 90 00").read_text()
    report = bustrace.analyse(scratch_file(".vcd", text[:-3]), **PART).check()
    assert (report.failures, report.passed, bool(report)) == ([], False, False)


def test_the_verdict_says_what_it_covers():
    table = scratch_file(".csv", "channel,code\nOUT1,256")
    capture = synthesised("raw E8 00 81 00; raw A0 00; raw A1 00-")
    options = "--part", "BUF08821", "--expect", table
    text = cli("check", capture.name, *options, cwd=capture.parent).stdout
    *_, left_out, verdict = text.splitlines()
    assert verdict.endswith("in 1 command")
    assert left_out == "left out: 8 of 9 outputs, not in the table; 2 messages to other chips"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--part", "BUF08821@0x75"], "nothing was compared"),
        (["--part", "BUF08821", "--scl", "SDA", "--sda", "SCL"], "are swapped"),
    ],
)
def test_diff_does_not_call_nothing_the_same_as_nothing(options, reason):
    capture = synthesised("raw 00 06; wait 1ms; raw E8 00 81 00")
    result = cli("diff", capture, capture, *options)
    assert (result.returncode, reason in result.stderr) == (2, True)


def test_diff_does_not_call_two_unreadable_messages_the_same():
    one, other = (Wires().send(f"{CURVE} S E8 00 bx {it} P") for it in ("00", "FF"))
    assert not one.analysed(part="BUF08821").diff(other.analysed(part="BUF08821")).same
    assert cli("diff", one.vcd(), other.vcd(), "--part", "BUF08821").returncode == 2
