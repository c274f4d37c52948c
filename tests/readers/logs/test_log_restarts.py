"""A restart of the board may have been a power cycle, so the registers are unknown after it."""

import pytest

import bustrace
from tests.analysis.degrading import listed
from tests.readers.examples import text
from tests.readers.files.scripted import Followed
from tests.support import scratch_file

WRITES_400 = "9000 us 0x74 W+ 12+ 81+ 90+ P"
BOARD = {"part": "BUF08821", "pin": ["BKSEL=low"]}


def reads_512(time):
    return [f"{time} us 0x74 W+ 12+", f"{time} us 0x74 R+ 02+ 00- P"]


def opened(path, **options):
    return bustrace.analyse(path, config=False, **BOARD | options)


def failures(*lines, **options):
    return [
        it.rule for it in opened(scratch_file(".txt", text(*lines)), **options).check().failures
    ]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([WRITES_400, *reads_512(1000)], []),
        ([WRITES_400, "1000 us 0x48 W+ 01+ P", *reads_512(2000)], []),
        ([WRITES_400, *reads_512(10_000)], ["readback-mismatch"]),
        ([WRITES_400, *reads_512(8990)], ["readback-mismatch"]),
        ([WRITES_400, "1000 us 0x74 W+ 12+ 81+ 90+ P", *reads_512(2000)], ["readback-mismatch"]),
    ],
)
def test_a_read_is_compared_only_with_what_came_since_the_restart(lines, expected):
    path = scratch_file(".txt", text(*lines))
    for it in (path, listed(path), listed(path, as_json=True)):
        assert [finding.rule for finding in opened(it).check().failures] == expected
    assert Followed([text(*lines)], **BOARD).rules == expected


def test_the_assumption_is_stated_and_a_steady_supply_replaces_it():
    lines = [WRITES_400, *reads_512(1000)]
    notes = opened(scratch_file(".txt", text(*lines))).check().notes
    assert any("power cycle" in it and "--pin power=high" in it for it in notes)
    assert failures(*lines, pin=["BKSEL=low", "power=high"]) == ["readback-mismatch"]


@pytest.mark.parametrize(
    ("burnt", "expected"), [("41+ 90+", ["readback-mismatch"]), ("42+ 00+", [])]
)
def test_a_code_that_the_otp_holds_too_outlives_a_restart(burnt, expected):
    assert failures(f"1 us 0x74 W+ 12+ {burnt} P", WRITES_400, *reads_512(10)) == expected


@pytest.mark.parametrize(
    ("after", "expected"),
    [("12+ 81+ 90+", []), ("12+ 83+ FF+", ["output-limit"]), ("00+ 81+ 90+", ["unchecked"])],
)
def test_a_limit_is_watched_afresh_after_a_restart(after, expected):
    lines = WRITES_400, f"1000 us 0x74 W+ {after} P", "2000 us 0x48 W+ 01+ P"
    assert failures(*lines, limit=["VCOM=370..426"]) == expected
