"""Reads for which a datasheet defines no answer, and what a table says of a chip's past."""

import pytest

from bustrace import VirtualBus
from tests.support import analysed, scratch_file
from tests.virtual.test_answers import read, write


@pytest.mark.parametrize(
    ("acquires", "wait", "answer"),
    [
        (["80"], "310us", "0000 FFFF"),
        (["80"], "1us", "FFFF FFFF"),
        (["80"], "220us", "FFFF FFFF"),
        (["80", "80"], "1ms", "FFFF FFFF"),
    ],
)
def test_max_bank_is_one_word_and_needs_an_undisturbed_acquire(acquires, wait, answer):
    bus = VirtualBus("BUF08821")
    for pointer in acquires:
        write(bus, pointer)
    bus.wait(wait)
    assert read(bus, 0x3F, 4) == answer
    assert list(bus.analyse().commands())[-1].value is None


def test_max_bank_is_undefined_after_a_write_that_may_have_counted():
    bus = VirtualBus("BUF08821")
    for frame in ("00 41 00", "00 41 01 01 00", "40"):
        write(bus, frame)
        bus.wait("1ms")
    assert read(bus, 0x3F) == "FFFF"


def test_a_read_with_no_pointer_is_one_error():
    bus = VirtualBus("BUF12800")
    assert bus.read(0x74, 2) == b"\xff\xff"
    assert [(it.rule, it.severity) for it in bus.analyse().check().findings] == [
        ("pointer-unknown", "error")
    ]


def test_a_scan_that_reads_one_byte_is_a_note():
    bus = VirtualBus("BUF12800")
    assert bus.read(0x74, 1) == b"\xff"
    write(bus, "00 81 00")
    assert [(it.rule, it.severity) for it in bus.analyse().check().findings] == [
        ("pointer-unknown", "note")
    ]


def test_one_byte_of_an_undefined_register_is_no_scan():
    bus = VirtualBus("BUF08821")
    write(bus, "00 81 00")
    assert read(bus, 0x3F, 1) == "FF"
    assert [it.rule for it in bus.analyse().check().failures] == ["undefined-read"]


def test_en_rising_in_a_run_starts_no_download():
    bus = VirtualBus("BUF12840")
    bus.set_pin("EN", True)
    assert read(bus, 0) == "0000"
    assert not any("download" in note for note in bus.analyse().check().notes)


def test_a_real_chip_may_read_ff_in_the_bits_that_mean_nothing():
    analysis = analysed("BUF12800", "raw E8 00 Sr E9 FF 00-")
    assert analysis.check().findings == []
    assert analysis.state().devices[0].registers[0]["OUTA"].code == 0x300


def test_a_table_fills_the_otp_of_its_own_chip_and_midscale_takes_no_write():
    table = scratch_file(".csv", "address,channel,code\n0x75,OUT1,7\n0x75,OUT2,512")
    chips = ["BUF08821@0x74", "BUF08821@0x75"]
    first, second = (it.otp[0] for it in analysed(chips, "raw E8", otp=table).state().devices)
    assert first["OUT1"].code != 7
    assert [(second[it].code, second[it].fewest_writes) for it in ("OUT1", "OUT2")] == [
        (7, 1),
        (512, 0),
    ]


def test_ff_in_a_write_is_data():
    bus = VirtualBus("BUF12800")
    write(bus, "00 83 FF")
    assert read(bus, 0) == "03FF"


def saved_run(traffic):
    return analysed("BUF12800", f"pin VIRTUAL_POWER high; pin LD high; {traffic}").check().findings


def test_a_pointer_that_is_lost_after_a_read_that_ends_with_ack_blames_the_held_sda():
    held, lost = saved_run("raw E8 00 Sr E9 03 E0; raw E9 FF FF-")
    assert (held.rule, held.severity, lost.rule) == ("stuck-line", "note", "pointer-unknown")
    assert ("held SDA low" in lost.message, "NACK" in lost.fix) == (True, True)


@pytest.mark.parametrize(
    "before",
    ["raw E8 00 Sr E9 03 E0-", "raw E8 0B Sr E9 00 20", "raw E8 00 Sr E9 03 E0; raw E8 00 81 00"],
)
def test_the_held_sda_is_not_blamed_after_a_nack_the_last_word_or_a_later_message(before):
    lost = saved_run(f"{before}; raw E9 FF FF-")[-1]
    assert (lost.rule, "held SDA" in lost.message) == ("pointer-unknown", False)


def test_a_real_chip_s_read_may_end_with_ack():
    assert analysed("BUF12800", "raw E8 00 Sr E9 03 E0 74 00").check().findings == []
