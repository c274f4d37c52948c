"""A gap in a log lasts from the message before it to the next, wherever the window lies."""

import pytest

import bustrace
from tests.analysis.degrading import listed
from tests.readers.examples import text
from tests.readers.files.scripted import Followed
from tests.support import cli, scratch_file

BOARD = {"part": "BUF08821", "pin": ["BKSEL=low"]}
DROPPED = "--- 12 messages dropped ---"


def writes(*milliseconds):
    return [f"{time} ms 0x74 W+ 12+ 81+ 90+ P" for time in milliseconds]


def rules(path, **window):
    window = {{"from": "from_"}.get(key, key): time for key, time in window.items()}
    run = bustrace.analyse(path, config=False, **BOARD, **window)
    return [it.rule for it in run.check().findings]


@pytest.mark.parametrize("gap", [DROPPED, "60 ms -- (unreadable)"])
@pytest.mark.parametrize(
    ("window", "expected"),
    [
        ({"from": "50ms"}, ["unreadable"]),
        ({"from": "100ms"}, ["unreadable"]),
        ({"from": "100.001ms"}, []),
        ({"to": "50ms"}, ["unreadable"]),
        ({"to": "2ms"}, ["unreadable"]),
        ({"to": "1.999ms"}, []),
        ({"from": "70ms", "to": "150ms"}, ["unreadable"]),
    ],
)
def test_a_gap_counts_if_it_touches_the_window(window, expected, gap):
    data = text(*writes(1, 2), gap, *writes(100, 200))
    path = scratch_file(".txt", data)
    assert rules(path, **window) == expected
    assert Followed([data], **BOARD, **window).rules == expected
    for as_json in (False, True):
        assert rules(listed(path, as_json), **window) == expected
        assert rules(listed(path, as_json, **window)) == expected


def test_a_gap_can_open_or_close_the_log():
    assert rules(scratch_file(".txt", text(DROPPED, *writes(100))), from_="3ms") == ["unreadable"]
    assert "unreadable" in rules(scratch_file(".txt", text(*writes(1), DROPPED)), from_="3ms")


@pytest.mark.parametrize(
    ("remark", "expected"), [("(unreadable)", ["unreadable"]), ("(unreadable after 2 bytes)", [])]
)
def test_a_message_that_cannot_be_trusted_at_all_is_a_gap_too(remark, expected):
    path = scratch_file(".txt", text(f"1 ms 0x74 W+ 12+ {remark}", *writes(100)))
    assert rules(path, from_="50ms") == expected


def test_diff_sees_a_gap_that_reaches_the_window():
    whole = scratch_file(".txt", text(*writes(2, 100, 200)))
    holed = scratch_file(".txt", text(*writes(2), DROPPED, *writes(100, 200)))
    for start, status in (("50ms", 2), ("150ms", 0)):
        assert cli("diff", whole, holed, "--part", "BUF08821", "--from", start).returncode == status
