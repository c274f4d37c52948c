"""A run that begins at the supply's rising edge, and one whose lines the program moves."""

from contextlib import suppress

import pytest

from bustrace import BustraceError, VirtualBus

IMAGE = b"\x03\x21" * 24


def failures(bus):
    return {it.rule for it in bus.analyse().check().failures}


@pytest.mark.parametrize(
    ("part", "settings", "too_short", "enough"),
    [
        ("BUF08821", {}, "550us", "560us"),
        ("BUF12840", {}, "14.9ms", "15ms"),
        ("BUF12840", {"eeprom": IMAGE}, "6ms", "25ms"),
        ("BUF12840", {"eeprom": IMAGE}, "0us", "25ms"),
    ],
)
def test_the_power_up_wait_is_the_program_s(part, settings, too_short, enough):
    for is_cold, wait in ((True, too_short), (True, enough), (False, too_short)):
        bus = VirtualBus(part, cold_start=is_cold, **settings)
        bus.wait(wait)
        with suppress(OSError):
            bus.write(0x74, [0x00, 0x80, 0x00])
        assert ("reset-busy" in failures(bus)) == (is_cold and wait == too_short)


@pytest.mark.parametrize(
    ("settings", "is_checked"),
    [
        ({"power_on": True}, False),
        ({"power_on": True, "cold_start": True}, True),
        ({"power_on": True, "pin": "power=low"}, True),
        ({}, True),
    ],
)
def test_power_on_with_no_instant_does_not_check_the_wait(settings, is_checked):
    bus = VirtualBus("BUF08821", require="reset-busy", **settings)
    bus.set_pin("power", True)
    bus.wait("1ms")
    bus.write(0x74, [0x00, 0x80, 0x00])
    assert failures(bus) == (set() if is_checked else {"unchecked"})


def test_a_cold_start_is_refused_with_a_supply_that_stays_off():
    with pytest.raises(BustraceError, match="cold-start turns the supply on"):
        VirtualBus("BUF08821", cold_start=True, pin="power=low")


@pytest.mark.parametrize("line", ["SCL", "sda"])
def test_a_transfer_needs_both_lines_free(line):
    bus = VirtualBus("BUF08821")
    bus.set_pin(line, False)
    assert not bus.get_pin(line)
    with pytest.raises(BustraceError, match="let go of SCL and SDA"):
        bus.write(0x74, [0x3D])
    bus.set_pin(line, True)
    bus.write(0x74, [0x3D])
    assert (bus.get_pin(line), bus.read(0x74, 2)) == (True, b"\x22\x75")


@pytest.mark.parametrize(("wait", "collides"), [("5350us", True), ("25ms", False)])
def test_a_bit_banged_message_inside_a_download_is_blamed_on_the_download(wait, collides):
    bus = VirtualBus("BUF12840", eeprom=IMAGE, cold_start=True)
    bus.wait(wait)
    moves = [("SDA", False), ("SCL", False)]
    for bit in "".join(f"{byte:08b}1" for byte in b"\xe8\x00\x80\x00"):
        moves += [("SDA", bit == "1"), ("SCL", True), ("SCL", False)]
    for line, level in [*moves, ("SDA", False), ("SCL", True), ("SDA", True)]:
        bus.set_pin(line, level)
        bus.wait("2us")
    if collides:
        with pytest.raises(BustraceError, match="while the chip reads its EEPROM"):
            bus.analyse()
    else:
        assert failures(bus) == set()
