"""The rest of a board: other chips, the user's own devices, and the EEPROM's image."""

import os

import pytest

import bustrace
from bustrace import BustraceError, VirtualBus
from tests.support import cli, on_wire, scratch_file
from tests.virtual.test_answers import failures, is_taken, read, write

IMAGE = bytes.fromhex("0321") * 23 + bytes.fromhex("0123")


class Sensor:
    def __init__(self, answer=b"\x19\x80"):
        self.written, self.answer = [], answer

    def write(self, data):
        self.written.append(data)

    def read(self):
        return self.answer


def test_each_other_chip_is_a_register_memory_of_its_own():
    bus = VirtualBus("BUF08821", other=[0x48, 0x4A, "0x75"])
    write(bus, "FE 11 22 33 44", address=0x48)
    assert bus.read_i2c_block_data(0x48, 0xFD, 4) == [0x00, 0x11, 0x22, 0x33]
    bus.write_quick(0x48)
    assert bus.read(0x48, 2) == b"\x44\x00"
    assert (read(bus, 0xFE, address=0x4A), read(bus, 0xFE, address=0x75)) == ("0000", "0000")
    assert not is_taken(bus, "00", address=0x49)
    assert failures(bus.analyse()) == ["no-traffic"]
    write(bus, "00 81 00")
    assert bus.analyse().check().findings == []


def test_a_device_hears_each_write_at_once_and_answers_on_the_wire():
    bus, sensor = VirtualBus("BUF08821", other=0x48), Sensor()
    bus.attach(0x48, sensor)
    write(bus, "01 60", address=0x48)
    assert sensor.written == [b"\x01\x60"]
    assert bus.read_i2c_block_data(0x48, 0x00, 3) == [0x19, 0x80, 0xFF]
    assert sensor.written == [b"\x01\x60", b"\x00"]
    assert on_wire(bus.analyse()) == ["90+ 01+ 60+", "90+ 00+", "91+ 19+ 80+ FF-"]


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ({"answer": [256]}, ValueError),
        ({"answer": None}, TypeError),
        ({"written": ()}, AttributeError),
    ],
)
def test_a_device_s_exception_reaches_the_caller_and_leaves_the_bus_in_order(fault, error):
    bus, sensor = VirtualBus("BUF08821"), Sensor()
    vars(sensor).update(fault)
    bus.attach(0x48, sensor)
    with pytest.raises(error):
        bus.read_word_data(0x48, 0x00)
    assert read(bus, 0x3D) == "2275"
    assert bus.analyse().check().findings == []


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda: VirtualBus("BUF08821", other=0x74), "the BUF08821 is at 0x74"),
        (lambda: VirtualBus("BUF08821", other=0x90), "0x48 is its 7-bit form"),
        (lambda: VirtualBus("BUF08821", other=True), "wrong type"),
        (lambda: VirtualBus("BUF12840", other=0x51, eeprom=b""), "the EEPROM is at 0x51"),
        (lambda: VirtualBus("BUF08821").attach(0x74, Sensor()), "is at 0x74"),
        (lambda: VirtualBus("BUF08821").attach(0, Sensor()), "no 7-bit address"),
        (lambda: VirtualBus("BUF08821").attach(0x48, b""), "needs the methods"),
        (lambda: VirtualBus("BUF12840", eeprom="missing.bin"), "missing.bin"),
        (lambda: VirtualBus("BUF12840", eeprom=""), "is no image"),
    ],
)
def test_misuse_is_refused(misuse, complaint):
    with pytest.raises(BustraceError, match=complaint):
        misuse()


def test_an_eeprom_with_long_positions_leaves_0x51_free():
    bus = VirtualBus("BUF12840", other=0x51, eeprom=IMAGE, pin="EA0=high")
    assert (read(bus, 0x00, address=0x51), read(bus, 0x00)) == ("0000", "0321")


def test_the_gaps_of_an_image_are_noted():
    image = scratch_file(".hex", ":020000000321DA\n:02002E000123AC\n:00000001FF\n")
    bus = VirtualBus("BUF12840", eeprom=image, pin="EN=low")
    assert read(bus, 44, 4, address=0x50) == "FFFF 0123"
    assert any("leaves out 44 of its 48 bytes" in it for it in bus.analyse().notes)


@pytest.fixture
def project(tmp_path):
    (tmp_path / "image.bin").write_bytes(IMAGE)
    settings = 'part = "BUF12840"\neeprom = "image.bin"\nother = [0x4A]'
    (tmp_path / "bustrace.toml").write_text(settings)
    return tmp_path


def test_one_bustrace_toml_serves_a_run_and_its_check(project):
    bus = VirtualBus(config=project / "bustrace.toml")
    assert (read(bus, 0x00), read(bus, 0x00, address=0x4A)) == ("0321", "0000")
    assert not any("not used" in it for it in bus.analyse().notes)
    bus.save(project / "run.vcd")
    report = bustrace.analyse(project / "run.vcd").check()
    assert report.passed
    assert [it.split()[0] for it in report.notes if "not used" in it] == ["other", "eeprom"]


def test_the_image_is_never_written_over(project):
    os.link(project / "image.bin", project / "run.vcd")
    with pytest.raises(BustraceError, match="is also an input"):
        VirtualBus(config=project / "bustrace.toml").save(project / "run.vcd")


@pytest.mark.parametrize(("name", "value"), [("other", "0x48"), ("eeprom", "image.bin")])
def test_a_capture_refuses_the_settings_of_virtual_chips(name, value, project):
    VirtualBus("BUF12840").save(saved := project / "run.vcd")
    with pytest.raises(BustraceError, match=f"{name} is a setting of virtual chips"):
        bustrace.analyse(saved, **{name: value})
    result = cli("check", saved, f"--{name}", value)
    assert (result.returncode, f"--{name}" in result.stderr) == (2, True)


def test_a_saved_run_says_which_wiring_it_does_not_use():
    bus = VirtualBus("BUF12800", pin="LD=low")
    write(bus, "00 01 00")
    bus.save(saved := scratch_file(".vcd"))

    def notes(**options):
        return " ".join(bustrace.analyse(saved, config=False, **options).notes)

    assert "not use --scl SDA, --sda D1, --pin LD" in notes(scl="SDA", sda="D1", pin="LD=high")
    assert "not use" not in notes(scl="SCL", pin="LD=LD") + " ".join(bus.analyse().notes)
