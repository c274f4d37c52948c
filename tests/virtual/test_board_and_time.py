"""How a virtual board begins, and how much virtual time each call takes."""

import errno

import pytest

from bustrace import BustraceError, VirtualBus
from tests.support import scratch_file
from tests.virtual.test_answers import failures, read, write

#: A bus is sampled at 50 MHz unless it is told otherwise.
SAMPLE = 20e-9


def taken(bus, call, *arguments):
    began = bus.now
    call(*arguments)
    return bus.now - began


@pytest.mark.parametrize(("blanking", "active"), [("VB:high", True), ("VB:low", False)])
def test_a_run_begins_outside_blanking(blanking, active):
    careless, careful = (VirtualBus("BUF12800", blanking=blanking) for _ in range(2))
    careful.set_pin("VB", active)
    for bus in (careless, careful):
        write(bus, "00 81 00")
    assert failures(careless.analyse()) == ["update-outside-blanking"]
    assert failures(careful.analyse()) == []


@pytest.mark.parametrize("name", ["ld", "SDA", "V B"])
def test_the_blanking_signal_needs_a_name_of_its_own(name):
    with pytest.raises(BustraceError, match="a plain name of its own"):
        VirtualBus("BUF12800", blanking=f"{name}:high")


@pytest.mark.parametrize(
    ("options", "high"),
    [
        ({}, {"LD"}),
        ({"eeprom": bytes(48)}, {"LD", "EN"}),
        ({"pin": ["LD=low", "BKSEL=high", "EA0=high"]}, {"BKSEL", "EA0"}),
        # The name of an analyser's channel gives no level.
        ({"pin": ["LD=D2", "BKSEL=D3"]}, {"LD"}),
    ],
)
def test_the_pins_opening_levels(options, high):
    bus = VirtualBus("BUF12840", **options)
    write(bus, "00 81 00")
    pins = bus.analyse().state().devices[0].pins
    assert pins == {name: name in high for name in ("LD", "BKSEL", "EN", "EA0", "EA1")}


def test_a_part_with_no_address_takes_the_one_that_is_free():
    bus = VirtualBus(["BUF20800", "BUF12800@0x74"])
    assert (read(bus, 0, address=0x74), read(bus, 0, address=0x75)) == ("03E0", "0200")


@pytest.mark.parametrize(
    ("time", "samples"),
    [(0, 0), (1e-9, 1), (20e-9, 1), (21e-9, 2), (40e-6, 2000), (1.00000002, 50_000_001), (2, 10**8),
     ("40us", 2000), ("21ns", 2)],
)  # fmt: skip
def test_a_wait_is_rounded_up_to_a_sample(time, samples):
    bus = VirtualBus("BUF12800")
    assert round(taken(bus, bus.wait, time) / SAMPLE) == samples


def test_a_pin_takes_two_samples_and_the_supply_is_off_for_1_ms():
    bus = VirtualBus("BUF12800")
    assert round(taken(bus, bus.set_pin, "LD", False) / SAMPLE) == 2
    assert round(taken(bus, bus.power_cycle) / SAMPLE) == 50_000 + 4


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"samplerate": "1MHz", "speed": "100kHz"}, None),
        ({"samplerate": "1MHz", "speed": "101kHz"}, "raise samplerate"),
        ({"samplerate": "999kHz", "speed": "10kHz"}, "from 1MHz to 1GHz"),
        ({"samplerate": "1GHz"}, None),
        ({"samplerate": "1001MHz"}, "from 1MHz to 1GHz"),
        ({"samplerate": "4000000.5Hz"}, "whole number"),
    ],
)
def test_the_limits_of_the_sample_rate(options, complaint):
    if complaint:
        with pytest.raises(BustraceError, match=complaint):
            VirtualBus("BUF12800", **options)
    else:
        assert read(VirtualBus("BUF12800", **options), 0) == "03E0"


def test_a_setting_that_a_run_does_not_use_is_noted():
    def notes(**options):
        return " ".join(VirtualBus("BUF12800", **options).analyse().check().notes)

    assert "does not use scl" in notes(scl="D0")
    assert "does not use bus" in notes(bus="777")
    assert "does not use" not in notes(config=scratch_file(".toml", 'bus = "777"'))
    assert "has the pin EN" in notes(pin="EN=low")


@pytest.mark.parametrize(
    ("part", "pin", "levels"),
    [
        ("BUF12800", [], "LD high"),
        ("BUF12800", ["LD=low"], "LD low"),
        ("BUF08821", ["BKSEL=D3"], "BKSEL low"),
        (["BUF12800", "BUF20800"], ["LD@0x75=low"], "LD high, LD@0x75 low"),
    ],
)
def test_the_opening_levels_are_shown_and_the_channels_are_not(part, pin, levels):
    notes = VirtualBus(part, pin=pin).analyse().check().notes
    assert f"the virtual board starts with {levels}" in [it.partition(";")[0] for it in notes]
    assert not any("board.SCL" in it or "is channel" in it for it in notes)


def test_a_bustrace_toml_counts_only_if_it_is_asked_for(tmp_path, monkeypatch):
    (tmp_path / "bustrace.toml").write_text('ignore = ["half-word"]')
    monkeypatch.chdir(tmp_path)
    plain, configured = VirtualBus("BUF12800"), VirtualBus("BUF12800", config=True)
    for bus in (plain, configured):
        write(bus, "00 81 00 01")
    assert (failures(plain.analyse()), failures(configured.analyse())) == (["half-word"], [])


def test_a_virtual_chip_is_always_fresh_from_power_on():
    assert read(VirtualBus("BUF12800", power_on=True), 0) == "03E0"
    with pytest.raises(BustraceError, match="new and known"):
        VirtualBus("BUF12800", power_on=False)


@pytest.mark.parametrize(("address", "error"), [(0x7F, errno.ENXIO), (0x80, errno.EINVAL)])
def test_an_address_has_seven_bits(address, error):
    with pytest.raises(OSError) as refusal:
        write(VirtualBus("BUF12800"), "00", address)
    assert refusal.value.errno == error
