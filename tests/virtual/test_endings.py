"""The chips finish their work when a run is judged, and the program gets no wait from that."""

import gc
import random
from contextlib import suppress

import pytest

import bustrace
from bustrace import VirtualBus
from tests.support import on_wire, scratch_file
from tests.virtual.test_answers import failures, is_taken, write

IMAGE = b"\x01\x23" * 24
READ_AGAIN = "1C 00 01"


def first_output(analysis):
    return next(iter(analysis.state().devices[0].outputs.values())).code


def saved(bus):
    bus.save(path := scratch_file(".vcd"))
    return path


@pytest.mark.parametrize(
    ("part", "last", "code"),
    [
        ("BUF08821", (0x74, [0x00]), 980),
        ("BUF08821", (0x74, [0x80]), 512),
        ("BUF08821", (0x74, [0x40]), 512),
        ("BUF08821", (0x74, [0x41]), 980),
        ("BUF12840", (0x74, [0x1C, 0, 1]), 0x123),
        ("BUF12840", (0x74, [0x1C, 0, 0]), 980),
        ("BUF12840", (0x00, [0x06]), 0x123),
    ],
)
def test_a_load_that_the_last_message_begins_is_finished(part, last, code):
    bus = VirtualBus(part, eeprom=IMAGE if part == "BUF12840" else None)
    write(bus, "00 83 D4")
    bus.write(*last)
    reopened = bustrace.analyse(saved(bus), config=False, part=part, otp="blank")
    assert (first_output(bus.analyse()), first_output(reopened)) == (code, code)
    assert failures(bus.analyse()) == []


def test_a_burn_is_finished_and_so_is_the_load_after_power_on():
    bus = VirtualBus("BUF08821")
    write(bus, "00 43 D4")
    bus.analyse().assert_matches(scratch_file(".csv", "channel,code\nOUT1,980\n"), store="otp")
    bus.wait("250us")
    bus.power_cycle()
    assert first_output(bus.analyse()) == 980


def test_a_missing_eeprom_is_found_after_the_last_message():
    bus = VirtualBus("BUF12840")
    bus.set_pin("EN", True)
    write(bus, READ_AGAIN)
    assert failures(bus.analyse()) == ["eeprom-no-answer"]


@pytest.mark.parametrize(("wait", "found"), [("220us", ["otp-busy"]), ("250us", [])])
def test_a_look_in_mid_run_is_no_wait(wait, found):
    bus = VirtualBus("BUF08821")
    write(bus, "00 43 D4")
    assert failures(bus.analyse()) == []
    bus.wait(wait)
    write(bus, "01 43 D4")
    assert failures(bus.analyse()) == found


@pytest.mark.parametrize("seed", range(6))
def test_a_look_inside_a_download_shows_what_follows_and_changes_nothing(seed):
    rng = random.Random(seed)
    bus = VirtualBus("BUF12840", eeprom=IMAGE)
    write(bus, READ_AGAIN)
    # The first of the download's transfers takes from 5 ms to about 7.4 ms.
    bus.wait(rng.uniform(5e-3, 7.4e-3))
    bus.set_pin("EN", seed > 0)
    now, foreseen = bus.now, bus.analyse()
    assert bus.now == now
    bus.wait("30ms")
    assert list(foreseen.messages()) == list(bus.analyse().messages())
    assert failures(foreseen) == ([] if seed else ["eeprom-incomplete"])


def test_a_device_in_the_eeprom_s_place_sees_no_download_ahead_of_time():
    class Memory:
        def write(self, data):
            positions.append(data[0])

        def read(self):
            return IMAGE

    bus, positions = VirtualBus("BUF12840"), []
    bus.attach(0x50, Memory())
    bus.set_pin("EN", True)
    write(bus, READ_AGAIN)
    assert (failures(bus.analyse()), positions) == ([], [])
    bus.wait("25ms")
    assert (first_output(bus.analyse()), positions[0]) == (0x123, 0)


@pytest.mark.parametrize(("wait", "is_ready"), [("13.9ms", False), ("14ms", True)])
def test_the_download_takes_its_typical_time(wait, is_ready):
    bus = VirtualBus("BUF12840", eeprom=IMAGE)
    write(bus, "06", address=0)
    bus.wait(wait)
    assert is_taken(bus, "00") == is_ready


@pytest.mark.parametrize("samplerate", ["24MHz", "1GHz"])
def test_the_analysis_is_that_of_the_saved_run(samplerate, monkeypatch):
    monkeypatch.setattr("bustrace.virtual.recording._BLOCK", 64)
    monkeypatch.setattr("bustrace.virtual.waveform._SHAPES_PER_CHUNK", 7)
    bus, rng = VirtualBus("BUF12840", eeprom=IMAGE, samplerate=samplerate), random.Random(1)
    for _ in range(20):
        with suppress(OSError):
            bus.write(0x74, [rng.randrange(12), *rng.randbytes(rng.randrange(4))])
        bus.set_pin(rng.choice(["LD", "BKSEL"]), rng.random() < 0.5)
        bus.wait(rng.choice([0, 1e-3, 1000]))
    ours, theirs = bus.analyse(), bustrace.analyse(saved(bus), config=False, part="BUF12840")
    assert list(ours.messages()) == list(theirs.messages())
    assert ours.state() == theirs.state()
    assert vars(ours.info()) | {"file": ""} == vars(theirs.info()) | {"file": ""}


def test_an_analysis_outlives_its_bus_and_sees_nothing_later(monkeypatch):
    monkeypatch.setattr("bustrace.virtual.recording._BLOCK", 16)
    bus = VirtualBus("BUF12800")
    write(bus, "00 81 00")
    early = bus.analyse()
    write(bus, "00 82 00")
    del bus
    gc.collect()
    assert on_wire(early) == ["E8+ 00+ 81+ 00+"]
