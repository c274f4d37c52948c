"""A BUF12840 reads 48 bytes at 71 to 100 kHz, in up to 10 attempts and 25 ms."""

import pytest

from bustrace.buf.models.eeprom.download import Download
from bustrace.bus import Pin, PinChange
from tests.buf.models.rig import Rig, codes, message

PERIOD = 11
WORDS = "".join(f"{code:04X}" for code in range(100, 124))


@pytest.fixture
def rig():
    return Rig("BUF12840", EN=True, EA0=False, EA1=False, LD=True, BKSEL=False)


@pytest.fixture
def download(rig):
    return Download(rig.journal, rig.timeline, rig.registers, since=0)


def test_the_last_byte_completes_it_and_latches(rig, download):
    frames = "A0 00", f"A1 {WORDS[:-2]}"
    for start, frame in zip((5000, 6000), frames, strict=True):
        assert not download.overhear(message(frame, start, PERIOD))
    assert (download.is_due, codes(rig.state.outputs)) == (True, [None] * 12)
    assert download.overhear(message(f"A1 {WORDS[-2:]}", 12_000, PERIOD))
    assert codes(rig.state.outputs) == list(range(100, 112))
    assert codes(rig.state.registers[1]) == list(range(112, 124))
    assert (download.is_due, rig.timeline.is_idle, rig.rules()) == (False, True, [])


def test_it_is_due_for_25_ms(rig, download):
    rig.timeline.advance(24_999)
    assert download.is_due
    rig.timeline.advance(25_000)
    assert (download.is_due, rig.rules()) == (False, ["eeprom-no-answer"])


def test_the_tenth_refusal_ends_it(rig, download):
    for attempt in range(10):
        assert download.is_due
        download.overhear(message("A0", 5000 + 1000 * attempt, PERIOD)._replace(acks=[False]))
    assert (download.is_due, rig.rules()) == (False, ["eeprom-no-answer"])


@pytest.mark.parametrize(("frame", "period"), [("A0 00", 3), ("90 00", PERIOD), ("A0 80", 20)])
def test_other_traffic_is_not_claimed(rig, download, frame, period):
    download.overhear(message(frame, 5000, period))
    assert (rig.journal.take_steps(), rig.journal.heard) == ([], False)


@pytest.mark.parametrize(("pin", "arrived"), [(Pin.EN, 2), (Pin.POWER, 2), (Pin.LD, 24)])
def test_the_command_holds_only_the_words_before_an_edge_that_ends_it(rig, download, pin, arrived):
    download.overhear(message("A0 00", 5000, PERIOD))
    read = message(f"A1 {WORDS}", 6000, PERIOD)
    rig.pins.expect([PinChange(read.last_bits[6], pin, False)])
    assert download.overhear(read) == (arrived == 24)
    _, step, *_ = rig.journal.take_steps()
    assert [word.code for word in step.command.words] == list(range(100, 100 + arrived))
