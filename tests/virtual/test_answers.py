"""What the virtual chips answer. The bytes are the datasheets' own."""

import errno

import pytest
from smbus2 import SMBus, i2c_msg

import bustrace
from bustrace import BustraceError, VirtualBus
from tests.support import analysed, codes, on_wire, rules_broken, scratch_file


def write(bus, text, address=0x74):
    bus.write(address, bytes.fromhex(text))


def read(bus, pointer, count=2, address=0x74):
    bus.write(address, [pointer])
    return bus.read(address, count).hex(" ", -2).upper()


def is_taken(bus, text, address=0x74):
    try:
        write(bus, text, address)
    except OSError:
        return False
    return True


def failures(analysis):
    return [it.rule for it in analysis.check().failures]


@pytest.mark.parametrize(
    ("part", "pointer", "answer"),
    [
        ("BUF12800", 0x00, "03E0 0360 0320 0300 02C0 0240 01C0 0140 0100 00E0 00A0 0020"),
        ("BUF12800", 0x0B, "0020"),
        ("BUF20800", 0x12, "0200 0200"),
        ("BUF12840", 0x1B, "0000"),
        ("BUF08821", 0x07, "0200 0200"),
        ("BUF08821", 0x3D, "2275"),
        ("BUF08821", 0x3C, "0000"),
        ("BUF16821", 0x3D, "5927"),
        ("BUF16821-Q1", 0x0F, "0200 0000 0000 0200 0200"),
    ],
)
def test_a_new_chip_reads_as_its_datasheet_says(part, pointer, answer):
    bus, count = VirtualBus(part), len(bytes.fromhex(answer))
    assert read(bus, pointer, count) == answer
    assert bytes(bus.read_i2c_block_data(0x74, pointer, count)) == bytes.fromhex(answer)
    assert rules_broken(bus.analyse()) == []


@pytest.mark.parametrize(
    ("part", "valid"),
    [
        ("BUF12800", [*range(0x0C), *range(0x10, 0x1C), *range(0x20, 0x2C), *range(0x30, 0x3C)]),
        ("BUF20800", [*range(0x14)]),
        ("BUF08821", [*range(8), 0x12, *range(0x3C, 0x40)]),
        ("BUF16821", [*range(0x18), *range(0x3C, 0x40)]),
    ],
)
def test_only_the_listed_pointers_are_acknowledged(part, valid):
    bus = VirtualBus(part)
    assert [it for it in range(0x40) if is_taken(bus, f"{it:02X}")] == valid


def test_a_nack_is_linux_s_error_and_ends_the_transfer():
    bus = VirtualBus("BUF12840")
    with pytest.raises(OSError) as absent:
        bus.read(0x75, 2)
    with pytest.raises(OSError) as refused:
        write(bus, "0C 81 00")
    assert (absent.value.errno, refused.value.errno) == (errno.ENXIO, 121)
    assert [is_taken(bus, it, address=0) for it in ("04", "06")] == [False, True]
    assert on_wire(bus.analyse()) == ["EB-", "E8+ 0C-", "00+ 04-", "00+ 06+"]


def test_a_buf20800_reads_its_output_and_the_others_their_register():
    bus, other = VirtualBus("BUF20800"), VirtualBus("BUF12800")
    for it in (bus, other):
        write(it, "00 01 23")
    assert (read(bus, 0), read(other, 0)) == ("0200", "0123")
    bus.set_pin("LD", False)
    bus.set_pin("ld", "high")
    assert read(bus, 0) == "0123"
    write(bus, "40")
    assert read(bus, 0) == "0200"


def test_the_otp_is_read_by_an_acquire_and_outlives_the_power():
    bus = VirtualBus("BUF08821", pin="BKSEL=high")
    for count, max_bank in zip(range(1, 17), ("0000", "0001", *[None] * 13, "000F"), strict=True):
        write(bus, f"12 41 {count:02X}")
        bus.wait("250us")
        if max_bank:
            write(bus, "52")
            bus.wait("40us")
            assert read(bus, 0x3F) == max_bank
    write(bus, "12 80 00")
    bus.power_cycle()
    bus.wait("560us")
    assert read(bus, 0x12) == "0110"
    bus.set_pin("BKSEL", False)
    assert read(bus, 0x12) == "0200"
    assert failures(bus.analyse()) == []


@pytest.mark.parametrize(
    ("wait", "answer", "found"), [(238, "FFFF", ["acquire-busy"]), (240, "0200", [])]
)
def test_an_acquire_must_be_over_when_the_data_begins(wait, answer, found):
    # The pointer and the read's address take 72 us.
    bus = VirtualBus("BUF08821")
    write(bus, "00 81 00")
    write(bus, "80")
    bus.wait(f"{wait - 2.5 * bool(found)}us")
    assert bytes(bus.read_i2c_block_data(0x74, 0, 2)).hex().upper() == answer
    assert failures(bus.analyse()) == found


def test_a_load_that_ends_inside_a_slow_read_s_address_byte_is_read():
    bus = VirtualBus("BUF08821", speed="10kHz")
    write(bus, "00 81 00")
    write(bus, "80")
    assert read(bus, 0) == "0200"


@pytest.mark.parametrize(
    ("part", "before", "count", "answer", "found"),
    [
        ("BUF12800", ["0B"], 4, "0020 FFFF", ["undefined-read"]),
        ("BUF12800", ["0B"], 3, "0020 FF", ["undefined-read"]),
        ("BUF12800", ["00 81 00"], 2, "FFFF", ["pointer-unknown"]),
        ("BUF12840", ["1C"], 2, "FFFF", ["undefined-read"]),
        ("BUF20800", ["00 41 00", "00"], 2, "FFFF", ["forbidden-mode", "undefined-read"]),
        ("BUF08821", ["3D"], 4, "2275 FFFF", ["id-burst-read"]),
        ("BUF08821", ["3F"], 2, "FFFF", ["maxbank-stale"]),
        ("BUF08821", ["3E"], 2, "FFFF", ["pointer-invalid", "undefined-read"]),
        ("BUF08821", ["00 41 00 41 00", "00"], 2, "FFFF", ["otp-burst", "undefined-read"]),
    ],
)
def test_an_undefined_answer_is_no_value_and_fails_the_saved_run(
    part, before, count, answer, found
):
    bus = VirtualBus(part)
    for text in before:
        write(bus, text)
        bus.wait("300us")
    assert bus.read(0x74, count).hex(" ", -2).upper() == answer
    bus.save(saved := scratch_file(".sr"))
    for run in (bus.analyse(), bustrace.analyse(saved, config=False, part=part)):
        assert failures(run) == found
        assert 1023 not in codes(run.state().devices[0].registers[0])


def test_a_power_cut_during_a_burn_loses_the_word():
    bus = VirtualBus("BUF08821")
    write(bus, "00 41 00")
    bus.set_pin("power", False)
    assert not is_taken(bus, "00")
    bus.set_pin("power", True)
    bus.wait("1ms")
    assert read(bus, 0, 4) == "FFFF 0200"
    assert failures(bus.analyse()) == ["otp-busy", "reset-busy", "undefined-read"]


def test_a_table_fills_the_otp_and_lets_the_saved_run_be_analysed():
    table = scratch_file(".csv", "channel,bank,code,volts\nOUT1,,900,\nVCOM,1,,4.5")
    bus = VirtualBus("BUF08821", otp=table, vs=18)
    assert read(bus, 0, 4) == "0384 0200"
    bus.set_pin("BKSEL", True)
    assert read(bus, 0x12) == "0100"
    bus.save(saved := scratch_file(".csv"))
    again = bustrace.analyse(saved, config=False, part="BUF08821", otp=str(table), vs=18)
    assert again.state() == bus.analyse().state()
    assert again.state().devices[0].otp[0]["OUT1"].writes == 1
    with pytest.raises(BustraceError, match="is also an input"):
        bus.save(table)


def test_for_a_real_chip_a_table_tells_only_its_own_words_and_no_write_count():
    table = scratch_file(".toml", "[otp.bank0]\nOUT1 = 900")
    run = analysed("BUF08821", "raw E8 00 Sr E9 03 85-", otp=table, power_on=True)
    assert failures(run) == ["readback-mismatch"]
    first, second, *_ = run.state(at=0).devices[0].otp[0].values()
    assert (first.code, first.fewest_writes, first.most_writes, second.code) == (900, 1, 16, None)


@pytest.mark.parametrize(("ea0", "ea1"), [(a, b) for a in ("low", "high") for b in ("low", "high")])
def test_a_buf12840_downloads_table_4_s_bytes(ea0, ea1):
    first, second = (361, 405) if ea1 == "high" else (0, 24)
    image = bytearray(429)
    image[first : first + 2], image[second + 22 : second + 24] = b"\x03\x21", b"\x01\x23"
    bus = VirtualBus("BUF12840", eeprom=bytes(image), pin={"EA0": ea0, "EA1": ea1})
    assert (read(bus, 0x00, 4), read(bus, 0x1B)) == ("0321 0000", "0123")
    assert rules_broken(bus.analyse()) == []


def test_the_host_programs_the_eeprom_and_must_wait_for_the_download():
    bus = VirtualBus("BUF12840", eeprom=b"", pin="EN=low")
    write(bus, "00" + " 01 02" * 24, address=0x50)
    assert read(bus, 47, 2, address=0x50) == "02FF"
    bus.set_pin("EN", True)
    write(bus, "1C 00 01")
    asked = bus.now
    while not is_taken(bus, ""):
        bus.wait("200us")
    assert 14e-3 < bus.now - asked < 15.1e-3
    assert read(bus, 0x1B) == "0102"
    assert failures(bus.analyse()) == ["reset-busy"]


def test_a_download_needs_an_eeprom_and_en():
    lone = VirtualBus("BUF12840", pin="EN=high")
    assert read(lone, 0) == "0000"
    assert on_wire(lone.analyse()).count("A0-") == 10
    assert failures(lone.analyse()) == ["eeprom-no-answer"]
    bus = VirtualBus("BUF12840", eeprom=b"\x01\x00" * 24)
    write(bus, "06", address=0)
    bus.wait("6ms")
    bus.set_pin("EN", False)
    assert (read(bus, 0), read(bus, 0x0B)) == ("0100", "0000")
    assert "eeprom-incomplete" in failures(bus.analyse())


def test_two_chips_with_a_pin_each():
    bus = VirtualBus(["BUF20800", "BUF20800"], pin={"LD@0x75": "high"})
    for address in (0x74, 0x75):
        write(bus, "00 01 00", address)
    bus.set_pin("LD", False)
    assert (read(bus, 0), read(bus, 0, address=0x75)) == ("0100", "0200")
    bus.set_pin("ld@0x75", False)
    assert read(bus, 0, address=0x75) == "0100"
    assert rules_broken(bus.analyse()) == []


@pytest.mark.parametrize(("level", "found"), [(True, []), (False, ["update-outside-blanking"])])
def test_the_blanking_signal_is_a_pin(level, found):
    bus = VirtualBus("BUF12800", blanking="VB:high")
    bus.set_pin("VB", level)
    write(bus, "00 81 00")
    assert failures(bus.analyse()) == found


@pytest.mark.parametrize(
    ("part", "options", "found"),
    [
        ("BUF16821", {"speed": "3.4MHz", "hs": True}, []),
        ("BUF16821-Q1", {"speed": "3.4MHz", "hs": True}, ["clock-too-fast"]),
        ("BUF16821-Q1", {"speed": 2.7e6, "hs": True}, []),
        ("BUF12800", {"speed": "500kHz"}, ["clock-too-fast"]),
    ],
)
def test_bus_speeds(part, options, found):
    bus = VirtualBus(part, **options)
    write(bus, "00 81 23")
    assert bus.read_i2c_block_data(0x74, 0, 2) == [0x01, 0x23]
    assert sorted(set(failures(bus.analyse()))) == found


def test_transfers_take_their_bus_time():
    bus = VirtualBus("BUF12800", speed="100kHz")
    began = bus.now
    write(bus, "00 81 00")
    bus.wait(300e-6)
    # 36 clocks, one for the STOP, and the START's hold time.
    assert bus.now - began == pytest.approx(37 * 10e-6 + 4.4e-6 + 300e-6)


def test_each_smbus_method_makes_the_messages_of_the_smbus_specification():
    bus = VirtualBus("BUF12800")
    assert {it for it in vars(SMBus) if not it.startswith("_")} <= set(dir(bus))
    with bus as opened:
        opened.write_quick(0x74)
        opened.write_byte(0x74, 0x01)
        assert opened.read_byte(0x74) == 0x03
        opened.write_byte_data(0x74, 0x02, 0x181, force=True)
        assert opened.read_byte_data(i2c_addr=0x74, register=0x0B) == 0x00
        opened.write_word_data(0x74, 0x03, 0x2381)
        assert opened.read_word_data(0x74, 0x03) == 0x2301
        assert opened.process_call(0x74, 0x04, 0x0080) == 0xFFFF
        opened.write_block_data(0x74, 0x05, [0x45])
        assert opened.read_block_data(0x74, 0x05) == [0x45]
        with pytest.raises(OSError):
            opened.block_process_call(0x74, 0x06, [0x46])
        opened.write_i2c_block_data(0x74, 0x07, [0x80, 0x07])
        opened.i2c_rdwr(i2c_msg.write(0x74, [0x07]), answer := i2c_msg.read(0x74, 2))
        assert list(answer) == [0x00, 0x07]
    assert " | ".join(on_wire(bus.analyse())).replace("+", "") == (
        "E8 | E8 01 | E9 03- | E8 02 81 | E8 0B | E9 00- | E8 03 81 23 | E8 03 | E9 01 23- | "
        "E8 04 80 00 | E9 FF FF- | E8 05 01 45 | E8 05 | E9 01 45- | E8 06 01 46 | E9 FF- | "
        "E8 07 80 07 | E8 07 | E9 00 07-"
    )
    assert [it.stop for it in bus.analyse().messages()][-3:] == [True, False, True]


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda: VirtualBus(), "name the part"),
        (lambda: VirtualBus(["BUF12800"] * 3), "NAME@ADDRESS"),
        (lambda: VirtualBus("BUF08821", otp="unknown"), "new and known"),
        (lambda: VirtualBus("BUF08821", otp="blnak"), "did you mean 'blank'"),
        (lambda: VirtualBus("BUF08821", otp=scratch_file(".toml", "[outputs]\nOUT1=1")), "no OTP"),
        (
            lambda: VirtualBus("BUF12800", otp=scratch_file(".csv", "channel,code\nOUTA,1")),
            "no OTP",
        ),
        (lambda: VirtualBus("BUF08821", eeprom=b""), "no part on this bus reads one"),
        (lambda: VirtualBus("BUF12840", eeprom=[1, 2]), "is no image"),
        (lambda: VirtualBus("BUF12840", pin="EN@0x74=low"), "only the LD or BKSEL"),
        (lambda: VirtualBus("BUF12840", speed="6MHz"), "raise samplerate"),
        (lambda: VirtualBus("BUF08821").set_pin("LD", False), "no pin of this board"),
        (lambda: VirtualBus("BUF12800").set_pin("LD@0x74", False), "no wire of its own"),
        (lambda: VirtualBus("BUF12800").set_pin("LD", "off"), "no level"),
        (lambda: VirtualBus("BUF12800").wait(-1), "negative"),
        (lambda: VirtualBus("BUF12800").save("run.txt"), "must end in"),
    ],
)
def test_misuse_is_refused(misuse, complaint):
    with pytest.raises(BustraceError, match=complaint):
        misuse()


def test_a_run_with_no_traffic_fails():
    assert failures(VirtualBus("BUF08821").analyse()) == ["no-traffic"]
