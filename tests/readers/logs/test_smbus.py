"""The kernel's smbus events. The bytes on the wire are those of the SMBus specification."""

from itertools import chain

import pytest

import bustrace
from bustrace.bus import Ending, NoteKind
from tests.readers.examples import text, traffic
from tests.support import scratch_file


def log(*events):
    return text(*(f"t-1 [000] 5.{100 * n:06}: {event}" for n, event in enumerate(events)))


def smbus(protocol, written=None, answer=None, result=0, flags=0, nested=()):
    head = f"i2c-0 a=074 f={flags:04x} c=3d {protocol}"

    def event(kind, data):
        return f"smbus_{kind}: {head} l={len(data.split())} [{'-'.join(data.split())}]"

    return [
        f"smbus_read: {head}" if written is None else event("write", written),
        *nested,
        *([] if answer is None else [event("reply", answer)]),
        f"smbus_result: {head} {'rd' if written is None else 'wr'} res={result}",
    ]


def wires(capture):
    return [message.wire.hex(" ") for message in capture.messages()]


@pytest.mark.parametrize(
    ("protocol", "written", "answer", "expected"),
    [
        ("QUICK", "", None, ["e8"]),
        ("QUICK", None, "", ["e9"]),
        ("BYTE", "", None, ["e8 3d"]),
        ("BYTE", None, "22", ["e9 22"]),
        ("BYTE_DATA", "01", None, ["e8 3d 01"]),
        ("BYTE_DATA", None, "22", ["e8 3d", "e9 22"]),
        ("WORD_DATA", "01 23", None, ["e8 3d 01 23"]),
        ("WORD_DATA", None, "22 75", ["e8 3d", "e9 22 75"]),
        ("BLOCK_DATA", "02 01 23", None, ["e8 3d 02 01 23"]),
        ("BLOCK_DATA", None, "02 22 75", ["e8 3d", "e9 02 22 75"]),
        ("I2C_BLOCK_DATA", "02 01 23", None, ["e8 3d 01 23"]),
        ("I2C_BLOCK_DATA", None, "02 22 75", ["e8 3d", "e9 22 75"]),
    ],
)
def test_each_protocol(protocol, written, answer, expected, opened):
    messages = list(opened(log(*smbus(protocol, written, answer))).messages())
    assert [it.wire.hex(" ") for it in messages] == expected
    assert [it.ending for it in messages] == [Ending.RESTART, Ending.STOP][-len(expected) :]
    assert not any(it.loss or it.failure for it in messages)
    *acks, last = (ack for it in messages for ack in it.acks)
    assert all(acks) and last == (not answer)


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        (smbus("PROC_CALL", "01 23"), ["e8 3d 01 23", "e9"]),
        (smbus("BLOCK_PROC_CALL", "01 23"), ["e8 3d 01 23", "e9"]),
        (smbus("I2C_BLOCK_BROKEN", ""), ["e8 3d"]),
        (smbus("WORD_DATA", "01 23", flags=4), ["e8 3d 01 23"]),
        (smbus("WORD_DATA"), ["e8 3d", "e9"]),
    ],
    ids=["process call", "block process call", "old block", "checksum", "no reply event"],
)
def test_bytes_that_the_kernel_does_not_print_are_a_loss(events, expected, opened):
    *whole, last = (capture := opened(log(*events))).messages()
    assert wires(capture) == expected
    assert last.loss.readable == len(last.wire)
    assert not any(it.loss for it in whole)


def test_an_i2c_block_has_no_checksum(opened):
    [message] = opened(log(*smbus("I2C_BLOCK_DATA", "02 01 23", flags=4))).messages()
    assert message.loss is None


def test_failures(opened):
    [refused] = opened(log(*smbus("QUICK", "", result=-6))).messages()
    assert refused.acks[0] is False
    failed = list(opened(log(*smbus("WORD_DATA", None, "aa bb", result=-110))).messages())
    assert traffic(failed) == [(b"\xe8\x3d", [None, None]), (b"\xe9", [None])]
    assert "ETIMEDOUT" in failed[0].failure


WRITE = ["i2c_write: i2c-0 #0 a=074 f=0000 l=3 [3d-01-23]", "i2c_result: i2c-0 n=1 ret=1"]
READ = [
    "i2c_write: i2c-0 #0 a=074 f=0000 l=1 [3d]",
    "i2c_read: i2c-0 #1 a=074 f=0001 l=2",
    "i2c_reply: i2c-0 #1 a=074 f=0001 l=2 [22-75]",
    "i2c_result: i2c-0 n=2 ret=2",
]
REPEATED = smbus("WORD_DATA", "01 23", nested=WRITE)
ALONE = smbus("WORD_DATA", "01 23")
OTHER_BUS = [event.replace("i2c-0", "i2c-1").replace("074", "050") for event in WRITE]


@pytest.mark.parametrize(
    ("events", "count"),
    [
        (REPEATED, 1),
        (REPEATED * 2, 2),
        (ALONE + WRITE + ALONE, 3),
        (WRITE + REPEATED + ALONE + WRITE, 4),
        (REPEATED[1:] + REPEATED, 2),
        (REPEATED + REPEATED[:-1], 2),
        (ALONE[:1] + ALONE, 2),
        (smbus("WORD_DATA", "01 23", nested=OTHER_BUS), 1),
    ],
)
def test_a_transfer_that_i2c_events_repeat_counts_once(events, count, opened):
    assert wires(opened(log(*events))) == ["e8 3d 01 23"] * count


def test_the_i2c_result_counts_if_the_calls_own_is_missing(opened):
    assert traffic(opened(log(*REPEATED[:-1])).messages()) == [(b"\xe8\x3d\1\x23", [True] * 4)]


def test_a_repeated_read_counts_once(opened):
    events = smbus("WORD_DATA", None, "22 75", nested=READ)
    assert wires(opened(log(*events))) == ["e8 3d", "e9 22 75"]


def findings(*events):
    report = bustrace.analyse(scratch_file(".txt", log(*events)), part="BUF08821").check()
    return {finding.rule: finding.message for finding in report.findings}


LATCH = ["i2c_write: i2c-0 #0 a=074 f=0000 l=3 [00-83-ff]", "i2c_result: i2c-0 n=1 ret=1"]
READ_CALL = smbus("WORD_DATA", None, "22 75", nested=READ)
WRITE_CALL = [it.replace("c=3d", "c=0") for it in smbus("WORD_DATA", "83 ff", nested=LATCH)]


@pytest.mark.parametrize("call", [READ_CALL, WRITE_CALL, READ, smbus("WORD_DATA", None, "22 75")])
def test_a_trace_can_begin_at_any_event_of_a_transfer(call):
    for first in range(len(call)):
        assert findings(*call[first:], *LATCH) == {}, first


def test_a_late_start_hides_no_failure_and_no_later_loss(opened):
    assert wires(late := opened(log(*READ[2:], *LATCH))) == ["e8 00 83 ff"]
    assert any("begins inside a transfer" in note.text for note in late.notes)
    assert list(findings("i2c_result: i2c-0 n=1 ret=-110", *LATCH)) == ["message-cut"]
    checksum_fails = WRITE_CALL[-1].replace("res=0", "res=-74")
    assert list(findings(*LATCH, checksum_fails)) == ["transfer-failed"]
    for result in (LATCH[-1], WRITE_CALL[-1]):
        assert list(findings(*LATCH, *LATCH, result, *LATCH)) == ["unreadable"]


@pytest.mark.parametrize("result", [-5, -6, -121])
def test_an_error_is_a_refused_address_only_if_nothing_else_could_be_refused(result):
    def rules(*parts):
        return list(findings(*LATCH, *parts, f"i2c_result: i2c-0 n={len(parts)} ret={result}"))

    probe, read = "i2c_write: i2c-0 #0 a=074 f=0000 l=0 []", READ[1].replace("#1", "#0")
    assert rules(probe) == rules(read) == ["address-nack"]
    assert rules(probe.replace("074", "048")) == []
    assert rules(LATCH[0]) == rules(*READ[:2]) == ["transfer-failed"]


def test_a_burst_that_ends_in_enxio_may_have_been_written():
    burst = "i2c_write: i2c-0 #0 a=074 f=0200 l=5 [00-81-00-02-00]"
    events = [*LATCH, burst, "i2c_result: i2c-0 n=1 ret=-6"]
    assert "address" in findings(*events)["transfer-failed"]
    run = bustrace.analyse(scratch_file(".txt", log(*events)), part="BUF08821")
    assert run.state().devices[0].outputs["OUT1"].code is None


def test_interleaved_buses_are_each_read_as_if_alone(opened):
    ours = [*REPEATED, *WRITE, *ALONE]
    theirs = [it.replace("i2c-0", "i2c-1").replace("a=074", "a=050") for it in ours]
    # The other bus begins and ends inside a transfer, which is worth no note.
    theirs = [theirs[-3], *theirs[:-1]]
    capture = opened(log(*chain.from_iterable(zip(ours, theirs, strict=True))))
    assert traffic(capture.messages()) == traffic(opened(log(*ours)).messages())
    assert [it for it in capture.notes if it.kind is NoteKind.WARNING] == []
    other = opened(log(*chain.from_iterable(zip(ours, theirs, strict=True))), bus="1")
    assert len([it for it in other.notes if it.kind is NoteKind.WARNING]) == 2


@pytest.mark.parametrize(
    ("flags", "expected"), [("4000", ["e8 00 83 ff"]), ("0000", ["e8 00", "e8 83 ff"])]
)
def test_a_part_with_no_start_goes_on_with_the_message_before(flags, expected, opened):
    capture = opened(
        log(
            "i2c_write: i2c-0 #0 a=074 f=0000 l=1 [00]",
            f"i2c_write: i2c-0 #1 a=074 f={flags} l=2 [83-ff]",
            "i2c_result: i2c-0 n=2 ret=2",
        )
    )
    messages = list(capture.messages())
    assert wires(capture) == expected
    assert (messages[0].start, messages[-1].end) == (5_000_000_000, 5_000_200_000)
