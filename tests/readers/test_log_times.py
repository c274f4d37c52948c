"""What the times of each kind of log can prove of the 250 us that an OTP write needs."""

import json

import pytest

import bustrace
from tests.readers.examples import text
from tests.support import scratch_file

TOO_SHORT, UNKNOWN, LONG_ENOUGH = "too short", "unknown", "long enough"


def opened(lines, **options):
    path = scratch_file(".txt", text(*lines))
    return bustrace.analyse(path, config=False, part="BUF08821", **options)


def verdict(lines):
    report = opened(lines).check()
    if report.failures:
        assert [it.rule for it in report.failures] == ["otp-busy"]
        return TOO_SHORT
    return LONG_ENOUGH if "otp-busy" in report.rules_passed else UNKNOWN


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
