"""A host's bytes skip their edges. The run must be the one that single edges give, as in cocotb."""

import random
from contextlib import suppress

import pytest

from bustrace import BustraceError, VirtualBus
from bustrace.analysis.settings import Settings
from bustrace.buf.catalogue import PARTS
from bustrace.synth.master import Master
from bustrace.virtual import adapter, recording
from bustrace.virtual.adapter import Adapter, Read, Write
from tests.support import on_wire, scratch_file
from tests.virtual.test_random_runs import POINTERS

CLOCKS = [
    {},
    {"speed": "3.4MHz", "hs": True},
    {"speed": "2.5MHz"},
    {"speed": "8MHz", "samplerate": "1GHz"},
    {"speed": "10MHz", "samplerate": "1GHz"},
    {"speed": "37kHz", "samplerate": "1MHz"},
    {"speed": "400kHz", "samplerate": "1GHz"},
]


def random_message(rng):
    address = rng.choice([0x74] * 8 + [0x75, 0x50, 0x48, 0x04])
    words = [rng.choice([0, 0, 0x8000, 0x4000]) | rng.randrange(1024) for _ in range(3)]
    data = bytes([rng.choice(POINTERS)]) + b"".join(it.to_bytes(2) for it in words)
    return rng.choice(
        [Write(address, data[: rng.choice([0, 1, 1, 1, 2, 3, 3, 7])])] * 10
        + [Read(address, rng.choice([None, 1, 2, 2, 5, 12]))] * 6
        + [Write(0, b"\x06"), Write(address, b"\x1c\x00\x01")]
    )


def random_run(part, seed, speed="400kHz", hs=False, **settings):
    """All that the host sees, the saved run, and what the chip holds at the end."""
    rng, seen = random.Random(seed), []
    if PARTS[part].eeprom:
        settings["eeprom"] = b"\x01\x23\x02\x45" * 12
    host = Adapter(Settings().updated({"part": part, "other": 0x48, **settings}), speed, hs)
    for _ in range(60):
        if (choice := rng.random()) < 0.6:
            try:
                seen.append(host.transfer(*(random_message(rng) for _ in range(rng.randint(1, 3)))))
            except OSError as error:
                seen.append(error.errno)
        elif choice < 0.8:
            host.wait(rng.choice([20e-9, 30e-6, 270e-6, 1e-3, 5.1e-3, 16e-3]))
        else:
            host.set_pin(rng.choice([*PARTS[part].pins, "power"]), rng.random() < 0.7)
        seen.append(host.now)
    host.save(saved := scratch_file(".vcd"))
    state = [(it.code, it.time) for it in host.bench._board.models[0].state]
    return seen, saved.read_bytes(), state


@pytest.mark.parametrize("clock", CLOCKS, ids=str)
@pytest.mark.parametrize("part", ["BUF20800", "BUF12840", "BUF08821", "BUF16821"])
def test_whole_bytes_give_the_run_that_single_edges_give(part, clock, monkeypatch):
    def plain_master(bench, speed, _):
        return Master(bench.levels, bench.recording.samplerate, speed)

    fast = random_run(part, f"{part}{clock}", **clock)
    monkeypatch.setattr(adapter, "ByteMaster", plain_master)
    assert random_run(part, f"{part}{clock}", **clock) == fast


@pytest.mark.parametrize("speed", ["2.5MHz", "3.4MHz", "5MHz"])
def test_a_chip_answers_a_clock_that_is_too_fast(speed):
    bus = VirtualBus("BUF12800", speed=speed)
    assert bus.read_i2c_block_data(0x74, 0, 4) == [0x03, 0xE0, 0x03, 0x60]


def test_a_run_that_is_kept_in_a_file_is_whole_and_goes_on_after_a_look(monkeypatch):
    monkeypatch.setattr("bustrace.common.spool._BYTES_IN_MEMORY", 1)
    monkeypatch.setattr(recording, "_BLOCK", 16)
    bus = VirtualBus("BUF12800")
    for count in range(1, 4):
        bus.write(0x74, [0x00, 0x80, count])
        assert on_wire(bus.analyse()) == [f"E8+ 00+ 80+ {it + 1:02X}+" for it in range(count)]


def test_a_full_temporary_folder_is_not_taken_for_a_nack(monkeypatch, tmp_path):
    monkeypatch.setattr("bustrace.common.spool._BYTES_IN_MEMORY", 1)
    bus = VirtualBus("BUF12800")
    monkeypatch.setattr(recording, "_BLOCK", 16)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with pytest.raises(BustraceError, match="set TMPDIR"), suppress(OSError):
        bus.write(0x74, [0x00, 0x80, 0x00] * 4)
