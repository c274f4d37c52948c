"""Probes: how firmware waits for a chip, and why they alone validate nothing."""

import pytest

from bustrace.buf.board import Board
from bustrace.buf.catalogue import BUF08821, BUF20800
from bustrace.buf.models.context import Context
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.bus import US, Breach, Evidence, Finding, Pin, PinChange, Timebase
from tests.buf.test_bus_faults import board, findings, message

WRITE = "E8 00 81 00"


def judged(*frames, chips=((BUF08821, 0x74),), can_look_ahead=True):
    """A frame is a message's bytes, or the new level of the supply. They are 2 ms apart."""
    events = [
        message(it, 2000 * n) if isinstance(it, str) else PinChange(2000 * n, Pin.POWER, it)
        for n, it in enumerate(frames)
    ]
    chips = [Chip(*it) for it in chips]
    context = Context(Timebase(US), Evidence.WIRES)
    look_ahead = (lambda: events) if can_look_ahead else None
    bus = Board(chips, context, look_ahead)
    found = findings(bus, *events) + at_the_end(bus)
    return [f"{severity_of(it).label} {it.rule}" for it in found]


def at_the_end(bus):
    return [it for step in bus.finish(10**6) for it in step.findings]


WAITS, REFUSED = "note address-nack", "error address-nack"


@pytest.mark.parametrize(
    ("frames", "found"),
    [
        (["E8-", "E8-", "E8", WRITE], [WAITS, WAITS]),
        (["E8-", "A0 00", "E8", WRITE], [WAITS]),
        (["E9-", "E9", WRITE], [WAITS]),
        (["E8-", "E8-"], [REFUSED, REFUSED]),
        (["E8- 00- 81- 00-", "E8", WRITE], [REFUSED]),
        (["E8-", "E8- 00- 81- 00-", "E8-", "E8", WRITE], [WAITS, REFUSED, WAITS]),
        # A master that repeats its first write stops at each NACK.
        (["E8-", WRITE], [WAITS]),
        (["E8-", "E9", WRITE], [WAITS]),
        ([WRITE, "E8-", "E8"], [REFUSED]),
        (["E8-", "E8", WRITE, False, True, "E8-", "E8", WRITE], [WAITS, WAITS]),
        (["E8-", "E8", WRITE, False, True, "E8-"], [WAITS, REFUSED]),
        (["E8-", False, True, "E8-", "E8", WRITE], [REFUSED, WAITS]),
    ],
)
def test_probes_until_the_first_ack_are_how_firmware_waits(frames, found):
    assert judged(*frames) == found


def test_a_live_host_cannot_know_that_an_ack_will_come():
    assert judged("E8-", "E8", WRITE, can_look_ahead=False) == [REFUSED, WAITS]


def test_judging_can_start_late_and_then_says_everything_again():
    bus = board()
    slow_edge = [Breach("tLOW", 1, 1, 0)]
    findings(bus, message("E8 00? 81 00", breaches=slow_edge), Finding("unreadable", 900, ""))
    assert bus.coverage()["data-nack"]
    assert [it.rule for it in bus.start_judging()] == ["bus-timing"]
    assert bus.coverage()["data-nack"] is None
    assert [it.rule for it in findings(bus, Finding("unreadable", 950, ""))] == ["unreadable"]
    assert [it.rule for it in at_the_end(bus)] == ["no-traffic"]


@pytest.mark.parametrize(
    "frames",
    [
        ["E8"],
        ["E8 01", "A0 00", "E8 02"],
        ["E8 00", "E9 01-"],
        ["E9 00-"],
        ["00 06"],
        ["E8", "00 04-"],
    ],
)
def test_probes_and_bare_pointers_validate_nothing(frames):
    assert "error no-traffic" in judged(*frames)


def test_a_wait_that_nothing_follows_validates_nothing():
    assert judged("E8-", "E8") == [WAITS, "error no-traffic"]


@pytest.mark.parametrize(
    ("part", "frames"),
    [
        (BUF08821, ["E8 80"]),
        (BUF08821, ["E8 41"]),
        (BUF08821, ["E8 00", "E9 01 00-"]),
        (BUF08821, ["00 06", "E8"]),
        (BUF20800, ["E8 80"]),
    ],
)
def test_a_lone_acquire_read_or_reset_is_traffic(part, frames):
    assert judged(*frames, chips=[(part, 0x74)]) == []
