"""The simple log and JSON lines, as firmware and older releases write them."""

import json
import re
import subprocess
from fractions import Fraction

import pytest

import bustrace
from bustrace.bus import Ending, Evidence
from bustrace.common.errors import BustraceError
from tests.readers.examples import text, traffic
from tests.support import ROOT, cli, scratch_file

WRITE = (b"\xe8\x00\x83\xff", [True] * 4)


def checked(*lines, **options):
    path = scratch_file(".txt", text(*lines))
    return bustrace.analyse(path, config=False, part="BUF08821", **options).check()


def rules(*lines):
    return [finding.rule for finding in checked(*lines).findings]


@pytest.mark.parametrize(
    "line",
    [
        "0x74 W+ 00+ 83+ FF+",
        "0x74\tw+\t0x00+ 0x83+ 0xff+ p  # OUT1",
        "0xE8 W+ 00+ 83+ FF+ P",
        "[00:00:01.234,567] <inf> gamma: 12us 0x74 W+ 00+ 83+ FF+ P",
        "\x1b[0;32mI (312) gamma: 0x74 \x1b[1mW+ 00+ 83+ FF+ P\x1b[0m",
        "   -1,5 µs  0x74 W+  00+ 83+ FF+ P",
    ],
)
def test_ways_to_print_a_message(line, opened):
    assert traffic(opened(text(line)).messages()) == [WRITE]


def test_with_bytes_alone_faults_are_found_and_the_rest_is_not_checked():
    assert rules("0x74 W 00 83", "0x74 W 3A 83 FF") == ["half-word", "pointer-invalid"]
    report = checked("0x74 W 00 83 FF")
    assert report.passed
    assert {"address-nack", "data-nack", "otp-busy", "readback-mismatch"} <= set(report.not_checked)


def test_a_table_is_met_only_by_acknowledged_writes():
    table = scratch_file(".csv", "channel,code\nOUT1,1023")
    assert checked("0x74 W+ 00+ 83+ FF+", expect=table).passed
    assert not checked("0x74 W 00 83 FF", expect=table).passed


def test_failures_and_lost_messages_fail():
    assert rules("0x74 W 00 83 FF P (failed: -5 (EIO))") == ["transfer-failed"]
    assert rules("0x74 R (failed)") == ["transfer-failed"]
    assert rules("0x74 W- P") == ["address-nack"]
    assert rules("0x74 W+ 00+ 83+ FF+ P", "-- (unreadable)") == ["unreadable"]


LATCH = "0x74 W+ 00+ 83+ FF+ P"


@pytest.mark.parametrize("direction", "WR")
@pytest.mark.parametrize("error", [": -5", ": -6", ": -121", ": -1", ": 2", ": NACK", ""])
def test_a_probe_that_failed_is_one_that_got_no_ack(direction, error):
    for address in ("0x75", "0x74"):
        logged = checked(LATCH, f"{address} {direction} P (failed{error})", LATCH)
        on_wires = checked(LATCH, f"{address} {direction}- P", LATCH)
        assert [it.rule for it in logged.findings] == [it.rule for it in on_wires.findings]
        assert logged.passed == (address == "0x75")
        assert any("taken as one that got no ACK" in note for note in logged.notes)


def test_a_failed_address_whose_data_is_lost_is_no_probe():
    assert "transfer-failed" in rules("0x74 W P (failed: -5) (unreadable after 1 byte)")


def test_a_failed_probe_counts_in_json_and_in_a_log_with_no_marks():
    assert rules("0x75 W P (failed: -5)", "0x74 W 00 83 FF P") == []
    assert rules("0x74 W 00 83 FF P", "0x74 W P (failed: -5)") == ["address-nack"]
    assert rules(json_line(), json_line(address=72, data="", failure="-5", stop=True)) == []


@pytest.mark.parametrize(
    "lines",
    [
        ["0x74 W P (failed: -110)"],
        ["0x74 W P (failed: -11)"],
        ["0x74 W P (failed: ESP_ERR_TIMEOUT)"],
        ["0x74 W+ P (failed: -5)"],
        ["0x74 W 00 P (failed: -5)"],
        ["0x74 W+ 00+", "0x74 R P (failed: -5)"],
    ],
)
def test_other_failures_are_not_taken_for_a_nack(lines):
    assert rules(LATCH, *lines) == ["transfer-failed"]


@pytest.mark.parametrize(
    ("first", "second", "is_found"),
    [
        ("1001 us", "1249 us", True),
        ("1001 us", "1250 us", False),
        # A timer of 1 ms can show one time for two moments that are nearly 1 ms apart.
        ("7000 us", "7000 us", False),
        ("1 us", "900000 us", False),
    ],
)
def test_starts_can_prove_a_wait_too_short_but_never_long_enough(first, second, is_found):
    report = checked(f"{first} 0x74 W+ 00+ 41+ 00+ P", f"{second} 0x74 W+ P")
    assert [it.rule for it in report.failures] == ["otp-busy"] * is_found
    assert "otp-busy" not in report.rules_passed


def test_times_count_only_if_every_message_has_one(opened):
    assert opened(text("1 ms 0x74 W 00", "0x74 W 01")).timebase.tick is None
    assert opened(text("1 ms 0x74 W 00", "#9 0x74 W 01")).timebase.tick is None
    counted = opened(text("#780 0x74 W 00"), samplerate=Fraction(10**6))
    assert [counted.timebase.seconds(it.start) for it in counted.messages()] == [780e-6]
    with pytest.raises(BustraceError, match="line 2: its time is before"):
        list(opened(text("#2 0x74 W 00", "#1 0x74 W 00")).messages())


def test_other_console_lines_are_counted(opened):
    lines = ["Boot 1.2", "-- gamma --", "0x74 W+ 00+ 83+ FF+ P", "chip at 0x74 ready", "12"]
    capture = opened(text(*lines) + b"shell> ")
    assert traffic(capture.messages()) == [WRITE]
    assert capture.damage is None
    assert "left out: 5 lines with no message" in map(str, capture.notes)


@pytest.mark.parametrize(
    "line",
    [
        "x74 W+ 01+ 83+ FF+ P",
        "4 W 01 83 FF",
        "3 FF",
        "FF P",
        "0x74 W+ 01+ 8+ FF+ P",
        "0x74 W 01 0x74 W 02 83 FF",
        "0x74 W 01 83 log: 0x74 W 02 83 FF",
        "74 W 01 83 log: 0x74 W 02 83 FF",
        "125 0x74 W 01 83 FF",
        "12 ms 0x7",
        "0x74 W++ 01+",
    ],
)
def test_a_garbled_message_is_never_passed_over(line, opened):
    with pytest.raises(BustraceError, match=r"line 2: .*correct or remove the line"):
        opened(text("0x74 W 00 83 FF", line, "0x74 W 00 83 FF"))


@pytest.mark.parametrize("count", [15, 16, 17])
def test_only_a_full_line_goes_on_in_the_next(count, opened):
    data = text("0x74 W" + " 01" * count, "  02 03 P")
    if count == 16:
        assert [it.wire for it in opened(data).messages()] == [b"\xe8" + b"\1" * 16 + b"\2\3"]
    else:
        with pytest.raises(BustraceError, match="line 2"):
            opened(data)


def test_a_last_line_without_its_stop_is_cut(opened):
    whole = text("0x74 W+ 00+ 83+ FF+ P")
    assert opened(whole + b"0x74 W+ 01+ 83+ FF+").damage
    assert list(opened(whole + b"0x74 W+ 01+\n").messages())[-1].ending is Ending.CUT


def test_a_prefix_can_name_the_bus(opened):
    data = text("i2c1: 5 ms 0x50 W 00", "i2c2: 1 ms 0x74 W+ 00+ 83+ FF+", "-- (unreadable)")
    message, gap = opened(data).messages()
    assert traffic([message]) == [WRITE] and gap.loss
    assert next(opened(data, bus="i2c1").messages()).wire == b"\xa0\0"


def test_both_widths_of_address_in_one_log_are_refused(opened):
    with pytest.raises(BustraceError, match="0x74 looks like a 7-bit address, but 0xE8"):
        opened(text("0x74 W 00 83", "0xE8 W 00 83 FF"))


def test_a_failures_text_cannot_drive_the_terminal():
    log = scratch_file(".txt", "0x74 W 00 (failed: \x1b]0;x\x07)\n")
    for command in (["i2c"], ["check", "--part", "BUF08821"]):
        shown = cli(*command, log).stdout
        assert "\\x1b]0;x" in shown and "\x1b" not in shown


def test_the_text_of_the_first_release(opened):
    data = text(
        "    0.0050 ms  Hs code-",
        "    0.0300 ms  0x1E8 W+ E8- 07+",
        "    0.1000 ms  0x1E8 R+ 55- P",
        "    0.2000 ms  0x74 W+  00? +3 bits P",
        "    0.3000 ms  --       +2 bits P",
        "    0.4000 ms  --       P",
        "    0.5000 ms  --",
    )
    messages = list(opened(data).messages())
    assert traffic(messages[:4]) == [
        (b"\x08", [False]),
        (b"\xf2\xe8\x07", [True, False, True]),
        (b"\xf3\x55", [True, False]),
        (b"\xe8\x00", [True, None]),
    ]
    assert [it.stray_bits for it in messages] == [0, 0, 0, 3, 2, 0, 0]
    assert [it.high_speed for it in messages[:4]] == [False, True, True, False]


def json_line(**fields):
    return json.dumps({"address": 116, "read": False, "data": "0083ff"} | fields)


@pytest.mark.parametrize(
    ("time", "end", "tick"), [(0.001, 0.002, Fraction(1, 10**9)), (7, 9, None)]
)
def test_the_json_of_the_first_release(time, end, tick, opened):
    line = json_line(time=time, end=end, address_ack=True, acks=[True] * 3, stop=True)
    capture = opened(text(line[:-1] + ', "address10": null, "hs_code": false, "stray_bits": 0}'))
    assert traffic(capture.messages()) == [WRITE]
    assert capture.timebase.tick == tick
    assert Evidence.OTHER_MASTERS not in capture.shows


def test_three_keys_are_enough(opened):
    capture = opened(text("booting", json_line(address=116.0)))
    assert traffic(capture.messages()) == [(WRITE[0], [None] * 4)]
    assert not capture.shows & (Evidence.ACKS | Evidence.STOPS)


def test_json_shows_only_what_every_line_does(opened):
    full = {"time": 0.001, "end": 0.002, "not_shown": []}
    whole = opened(text(json_line(**full), json_line(**full)))
    assert whole.survey.has_ends and Evidence.OTHER_MASTERS | Evidence.READS in whole.shows
    part = opened(text(json_line(**full), json_line(time=0.003)))
    assert not (part.survey.has_ends or part.shows & (Evidence.OTHER_MASTERS | Evidence.READS))
    assert opened(text(json_line(time=0.001, end=9))).timebase.tick is None


@pytest.mark.parametrize(("start", "passes"), [(0.001401, False), (0.002001, True)])
def test_a_drivers_times_only_enclose_the_message(start, passes):
    known = {"address_ack": True, "acks": [True] * 3, "stop": True}
    report = checked(
        json_line(time=0.001, end=0.0011, data="004100", **known),
        json_line(time=start, end=round(start + 0.0001, 6), **known),
    )
    assert report.passed
    assert ("otp-busy" in report.rules_passed) == passes


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (json_line(address=128), "not from 0 to 127"),
        (json_line(address=True), "wrong kind"),
        (json_line(address=None), "data but no address"),
        (json_line(acks=[True]), "for each byte"),
        (json_line(acks=[1, 1, 1]), "for each byte"),
        (json_line(data="0g"), "not bytes in hex"),
        (json_line(time=1e300), "no time"),
        (json_line(time=10**30), "no time"),
        (json_line(not_shown=[["acks"]]), "not one of acks"),
        ('{"address": 116}', "needs the keys"),
        (json_line()[20:], "not one JSON object"),
        ('{"a":' * 50_000, "not one JSON object"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_json_is_refused_with_its_line(line, cause, opened):
    with pytest.raises(BustraceError, match=f"line 2: .*{cause}"):
        opened(text(json_line(address=127), line))


def test_other_json_of_ours_is_named(opened):
    with pytest.raises(BustraceError, match="not of decode"):
        opened(text('{"time": 0.001, "kind": "write", "address": 116, "words": []}'))
    with pytest.raises(BustraceError, match="one JSON array"):
        opened(text(f"[{json_line()}]"))


def test_the_c_example_of_the_manual(tool, tmp_path, opened):
    (function,) = re.findall(
        r"```c\n(.*?)```", (ROOT / "docs/reference/logs.md").read_text("utf-8"), re.DOTALL
    )
    program = tmp_path / "log.c"
    program.write_text(
        "".join(f"#include <{name}.h>\n" for name in ("stdbool", "stdint", "stdio"))
        + function
        + """int main(void) { const uint8_t data[] = {0x00, 0x83, 0xFF};
        log_i2c(10, 0x74, false, data, 3, true, 0);
        log_i2c(900, 0x74, true, data, 2, true, -110); }"""
    )
    subprocess.run([tool("cc"), "-Wall", "-Werror", program, "-o", tmp_path / "log"], check=True)
    write, read = opened(subprocess.check_output([tmp_path / "log"]), log_tag="I2CLOG:").messages()
    assert traffic([write, read]) == [WRITE, (b"\xe9", [None])]
    assert (write.start, write.ending, read.failure) == (10_000, Ending.STOP, "-110")
