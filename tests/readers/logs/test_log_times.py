"""What the times of each kind of log can prove of the 250 us that an OTP write needs."""

import json

import pytest

import bustrace
from tests.analysis.degrading import listed
from tests.readers.examples import text
from tests.readers.files.scripted import Followed
from tests.support import scratch_file

TOO_SHORT, UNKNOWN, LONG_ENOUGH = "too short", "unknown", "long enough"


def opened(lines, **options):
    path = scratch_file(".txt", text(*lines))
    return bustrace.analyse(path, config=False, part="BUF08821", **options)


def verdict(lines):
    report = opened(lines).check()
    # A boot that has only a probe is no-traffic, which says nothing about a wait.
    if failures := [it.rule for it in report.failures if it.rule != "no-traffic"]:
        assert failures == ["otp-busy"]
        return TOO_SHORT
    return UNKNOWN if "otp-busy" in report.not_checked else LONG_ENOUGH


# Each gives an OTP write of four bytes from 1001 us to 1121 us, and a probe after the wait.


def total_phase(wait):
    return [
        "# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data",
        "0,1,0:00.001.001,120.000 us,3 B,,SP,74,Write Transaction,00 41 00",
        f"0,2,0:00.001.{121 + wait},30.000 us,0 B,,SP,74,Write Transaction,",
    ]


def json_line(start, length, data, **more):
    fields = {"time": start / 1e6, "end": (start + length) / 1e6, "address": 116, "read": False}
    known = {"data": data, "address_ack": True, "acks": [True] * (len(data) // 2), "stop": True}
    return json.dumps(fields | known | more)


def drivers_json(wait, **more):
    return [json_line(1001, 120, "004100", **more), json_line(1121 + wait, 30, "", **more)]


def listed_json(wait):
    return drivers_json(wait, resolution=0.00002)


def kernel(wait):
    events = [
        (1001, "write: i2c-1 #0 a=074 f=0000 l=3 [00-41-00]"),
        (1121, "result: i2c-1 n=1 ret=1"),
        (1121 + wait, "write: i2c-1 #0 a=074 f=0000 l=0 []"),
        (1151 + wait, "result: i2c-1 n=1 ret=1"),
    ]
    return [f"t-1 [000] 5.{time:06}: i2c_{event}" for time, event in events]


@pytest.mark.parametrize(
    ("write", "doubt"),
    [
        # The timer's step is 1 us, a byte takes 30 us, and the longest message 120 us.
        (total_phase, 1 + 30),
        (listed_json, 1 + 30 + 20),
        (drivers_json, 1 + 30 + 120),
        (kernel, 1 + 120),
    ],
)
def test_a_wait_is_judged_only_beyond_the_doubt_of_the_times(write, doubt):
    waits = [250 - doubt - 1, 250 - doubt, 250 + doubt - 1, 250 + doubt]
    assert [verdict(write(it)) for it in waits] == [TOO_SHORT, UNKNOWN, UNKNOWN, LONG_ENOUGH]


def test_one_line_with_no_resolution_takes_that_of_the_others_away():
    burn, probe = listed_json(320)
    assert verdict([burn, probe]) == LONG_ENOUGH
    assert verdict([burn, drivers_json(320)[1]]) == UNKNOWN


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        # The write may last until the next message starts, or as long as 4 bytes at 10 kHz.
        ([9001, 9251], UNKNOWN),
        ([9001, 9252], LONG_ENOUGH),
        ([2001, 3851], UNKNOWN),
        ([2001, 3852], LONG_ENOUGH),
    ],
)
def test_with_starts_alone_other_traffic_can_prove_a_wait(times, expected):
    other, probe = times
    lines = ["1 us 0x74 W+ 00+ 41+ 00+ P", f"{other} us 0x50 W+ P", f"{probe} us 0x74 W+ P"]
    assert verdict(lines) == expected


BURN, PROBE, OTHER_CHIP = "004100", "", None


def text_log(*messages):
    shown = {BURN: "0x74 W+ 00+ 41+ 00+", PROBE: "0x74 W+", OTHER_CHIP: "0x50 W+"}
    return [f"{time} us {shown[data]} P" for time, data in messages]


def json_log(*messages):
    return [
        json_line(time, 20, "", address=0x50) if data is OTHER_CHIP else json_line(time, 20, data)
        for time, data in messages
    ]


def dmesg(*messages):
    lines = []
    for time, data in messages:
        address, sent = ("050", b"") if data is OTHER_CHIP else ("074", bytes.fromhex(data))
        write = f"i2c_write: i2c-1 #0 a={address} f=0000 l={len(sent)} [{sent.hex('-')}]"
        lines += [f"[{time / 1e6:.6f}] {write}"]
        lines += [f"[{(time + 20) / 1e6:.6f}] i2c_result: i2c-1 n=1 ret=1"]
    return lines


every_console = pytest.mark.parametrize("write", [text_log, json_log, dmesg])
JUMPS = {
    "a restart": [(5_000_001, BURN), (1001, PROBE)],
    "a restart that lands just after it": [(5_001_001, BURN), (1101, PROBE)],
    "a wrap": [(2**32 - 15, BURN), (40, PROBE)],
    "two tasks": [(1001, BURN), (991, PROBE)],
    "a write that may have come before": [(1001, PROBE), (991, BURN), (9001, PROBE)],
}


@every_console
@pytest.mark.parametrize("jump", JUMPS)
def test_no_wait_is_proved_across_a_jump(jump, write):
    assert verdict(write(*JUMPS[jump])) == UNKNOWN


def verdicts(lines):
    """They are those of the log and of its saved listings. Following it must agree."""
    path = scratch_file(".txt", text(*lines))
    # A JSON listing of starts alone has too much doubt in its times to prove a short wait.
    forms = (False,) if " us " in lines[0] else (False, True)
    saved = [listed(path, as_json).read_text().splitlines() for as_json in forms]
    followed = Followed([path.read_bytes()], part="BUF08821")
    assert ("otp-busy" in followed.rules) == (verdict(lines) == TOO_SHORT)
    return {verdict(it) for it in (lines, *saved)}


@every_console
def test_another_chips_late_line_does_not_change_a_wait(write):
    before = (1001, BURN), (991, OTHER_CHIP)
    assert verdicts(write(*before, (1151, PROBE))) == {TOO_SHORT}
    assert TOO_SHORT not in verdicts(write(*before, (1272, PROBE)))
    assert verdict(write(*before, (2001, PROBE))) == (UNKNOWN if write is text_log else LONG_ENOUGH)


@every_console
@pytest.mark.parametrize(
    "messages",
    [
        [(1001, OTHER_CHIP), (911, BURN), (1061, PROBE)],
        [(1001, OTHER_CHIP), (911, BURN), (9001, PROBE)],
        [(1001, BURN), (1101, OTHER_CHIP), (1091, PROBE)],
        [(1001, BURN), (1381, OTHER_CHIP), (1191, PROBE)],
        [(1001, BURN), (9001, PROBE), (9002, OTHER_CHIP), (1191, PROBE), (9101, PROBE)],
        [(1001, PROBE), (991, BURN), (1101, PROBE)],
    ],
)
def test_a_wait_beside_a_line_that_is_out_of_order_is_not_checked(messages, write):
    assert verdicts(write((1, OTHER_CHIP), *messages)) == {UNKNOWN}


def test_a_late_line_long_after_a_wait_leaves_it_checked():
    def log(probe):
        return json_log((1, OTHER_CHIP), (9001, BURN), (9901, OTHER_CHIP), (probe, PROBE))

    assert [verdict(log(it)) for it in (9270, 9271)] == [UNKNOWN, LONG_ENOUGH]


def test_a_late_line_of_a_second_part_changes_nothing():
    second = json_line(991, 20, "008100", address=0x75)
    lines = [json_line(1001, 20, BURN), second, json_line(2001, 20, PROBE)]
    assert verdict(lines) == LONG_ENOUGH


def test_the_remedy_for_a_wait_that_starts_cannot_prove_is_end_times():
    messages = (1001, BURN), (101_003, PROBE)
    reason = opened(text_log(*messages)).check().not_checked["otp-busy"]
    assert "JSON lines with time and end" in reason
    assert verdict(json_log(*messages)) == LONG_ENOUGH
    assert "too coarse" in opened(drivers_json(250)).check().not_checked["otp-busy"]


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize("jump", JUMPS)
def test_a_saved_listing_keeps_its_jumps(jump, as_json):
    saved = listed(scratch_file(".txt", text(*json_log(*JUMPS[jump]))), as_json)
    assert verdict(saved.read_text().splitlines()) == UNKNOWN


@every_console
@pytest.mark.parametrize("jump", [[(9_000_001, PROBE)], [(501, PROBE), (491, PROBE)]])
def test_waits_are_judged_again_after_a_jump(jump, write):
    assert verdict(write(*jump, (1001, BURN), (1101, PROBE))) == TOO_SHORT
    patient = verdict(write(*jump, (1001, BURN), (2001, PROBE)))
    assert patient == (UNKNOWN if write is text_log else LONG_ENOUGH)


@pytest.mark.parametrize(
    ("logged", "placed"),
    [
        ([1000, 900, 2000], [1000, 1000, 2000]),
        ([1000, 900, 950], [1000, 1000, 1000]),
        ([1000, 899, 950], [1000, 1_000_899, 1_000_950]),
        ([0, 8000, 4000, 9000], [0, 8000, 8000, 9000]),
        ([0, 8000, 4000, 5000], [0, 8000, 8000, 8000]),
        ([0, 8000, 3999, 5000], [0, 8000, 1_003_999, 1_005_000]),
        # The next line shows that the clock has run on, unless the time is back at its first.
        ([0, 8000, 801, 9000], [0, 8000, 8000, 9000]),
        ([0, 8000, 800, 9000], [0, 8000, 1_000_800, 1_009_000]),
        ([0, 150_000, 50_000], [0, 150_000, 150_000]),
        ([0, 150_000, 49_999], [0, 150_000, 1_049_999]),
        ([0, 900_000, 500_000, 900_001], [0, 900_000, 900_000, 900_001]),
        ([0, 900_000, 799_999, 800_100], [0, 900_000, 1_799_999, 1_800_100]),
        ([0, 900_000, 800_000, 800_100], [0, 900_000, 900_000, 900_000]),
        ([2_500_000, 10, 700_000, 20], [2_500_000, 3_000_010, 3_700_000, 4_000_020]),
    ],
)
def test_a_late_line_moves_no_other_and_a_restart_moves_all_by_whole_seconds(logged, placed):
    messages = opened(text_log(*((time, PROBE) for time in logged))).messages()
    assert [round(it.time * 1e6) for it in messages] == placed


def test_a_restart_comes_after_the_end_of_the_message_before():
    lines = [json_line(1_000_500, 900, PROBE), json_line(1000, 20, PROBE)]
    assert [it.time for it in opened(lines).messages()] == [1.0005, 2.001]


def test_the_note_says_how_to_name_a_later_time():
    codes = [(2_500_000, 1), (1000, 2), (2000, 3), (1990, 4), (3000, 5)]
    run = opened([f"{time} us 0x74 W+ 00+ 80+ {code:02X}+ P" for time, code in codes])
    notes = " / ".join(run.check().notes)
    assert "backwards in line 2" in notes and " 3 s is added" in notes and "line 4 is" in notes
    found = [
        run.state(at=at).devices[0].outputs["OUT1"].code for at in ("3s", "3.0015s", "3.0025s")
    ]
    assert found == [1, 2, 4]


def test_many_restarts_give_few_notes():
    notes = opened(text_log(*[(1000, PROBE), (90_000, PROBE)] * 50)).check().notes
    assert sum("runs backwards" in note for note in notes) == 6


@pytest.mark.parametrize(
    ("lines", "microseconds"),
    [
        # A row's duration is eight clock periods, and one period is in doubt.
        (["name,type,start_time,duration,address,read", "I2C,address,0.1,0.00008,0x74,false"], 10),
        # With only the starts of bytes 90 us apart, a byte and a STOP follow the last one.
        (["0.001,I2C,Setup Write to [0xE8] + ACK", "0.00109,I2C,0x00 + ACK"], 135),
        # The address is a byte before the first row, and the end a byte after the last.
        (
            [
                "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK",
                "0.001,0,0xE8,0x00,Write,ACK",
                "0.00109,0,0xE8,0x01,Write,ACK",
            ],
            180,
        ),
        # An address is annotated over seven clock periods.
        (["100-170 i2c-1: Address write: 74", "180-190 i2c-1: ACK"], 10),
        (["Id,Time[us],1:I2C: Address/Data", "1,100,Address write: 74", "2,170,ACK"], 10),
    ],
)
def test_the_doubt_in_a_list_of_bytes(lines, microseconds):
    info = opened(lines, samplerate="1MHz").info()
    assert info.resolution == pytest.approx(microseconds * 1e-6)
