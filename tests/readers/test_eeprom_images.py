"""The three forms of an EEPROM's contents. The dumps are laid out as i2cdump 4.3 prints them."""

import gzip
import subprocess

import pytest

import bustrace
from bustrace import BustraceError
from bustrace.readers.eeprom_images import read_image
from tests.support import scratch_file

HEADER = "     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef\n"
ROW = "00: 03 d4 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e ff    ???????????????.\n"
ROW_BYTES = bytes.fromhex("03d4 0203 0405 0607 0809 0a0b 0c0d 0eff")
RANGE = (
    "00:                                           0e 0f                  ??\n"
    "10: 61 62 20                                           ab              \n"
)
HEX = ":0200000003D427\n:020004000180 79\n:00000001FF\n".replace(" ", "")


def image(content):
    return read_image(scratch_file(".dat", content))


@pytest.mark.parametrize("data", [b"\x03\xd4", b"\xff" * 256, bytes(48), bytes(1 << 18)], ids=len)
def test_raw_bytes_are_taken_as_they_are(data):
    assert image(data).data == image(gzip.compress(data)).data == data
    assert image(data).gap_note is None


def test_what_intel_hex_leaves_out_is_absent_and_reads_as_erased():
    found = image(HEX)
    assert found.cells == {0: 0x03, 1: 0xD4, 4: 0x01, 5: 0x80}
    assert found.data == b"\x03\xd4\xff\xff\x01\x80"
    assert "leaves out 2 of its 6 bytes" in found.gap_note


def test_intel_hex_from_objcopy(tool):
    data = bytes(range(251)) * 300
    raw, converted = scratch_file(".bin", data), scratch_file(".hex")
    subprocess.run([tool("objcopy"), "-I", "binary", "-O", "ihex", raw, converted], check=True)
    assert read_image(converted).data == data


@pytest.mark.parametrize("text", [HEX, HEADER + ROW, HEADER + RANGE], ids=["hex", "dump", "range"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: text.swapcase() + "\x1a",
        lambda text: "# Panel A\n\n" + text.replace("\n", " \n    "),
    ],
)
def test_text_as_people_save_it(text, saved):
    assert image(saved(text)).cells == image(text).cells


def test_a_dump_and_one_of_a_range():
    assert image(f"No size specified (using byte-data access)\n{HEADER}{ROW}$ ").data == ROW_BYTES
    assert image(HEADER + ROW.replace(" ", "\t")).data == ROW_BYTES
    assert image(HEADER + RANGE).cells == {14: 0x0E, 15: 0x0F, 16: 0x61, 17: 0x62, 18: 0x20}


def test_a_second_dump_is_the_next_block():
    found = image(HEADER + ROW + HEADER + ROW)
    assert found.data[:16] == found.data[256:] == ROW_BYTES
    assert "line 3: this dump is taken as that of 0x51" in found.notes[0]


@pytest.mark.parametrize(
    "line",
    [
        "$ sudo i2cdump -y 777 0x51",
        "# i2cdump -y -r 0x00-0x0f 777 0x51 b",
        "I will probe file /dev/i2c-777, address 0x51, mode byte",
    ],
)
def test_a_dump_that_names_its_address(line):
    found = image(f"{line}\n{HEADER}{ROW}")
    assert (min(found.cells), found.data[256:], found.notes) == (256, ROW_BYTES, ())


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (HEADER + ROW.replace("0e", "XX"), "line 2: i2cdump could not read byte 14"),
        (HEADER + ROW.replace("0e ", ""), "line 2: .* is not 16 cells"),
        (HEADER + ROW[:20], "line 2: .* is not 16 cells"),
        (HEADER + ROW + ROW.replace("d4", "d5"), "line 3: byte 1 has two values"),
        (HEADER + ROW.replace("0e", "0\0e"), "line 2: .* is not 16 cells"),
        (HEADER, "holds no bytes"),
        (f"$ i2cdump -y 777 0x74\n{HEADER}{ROW}", "is a dump of 0x74"),
        ("     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f\n00: d403 02d4\n", "in mode b"),
        (HEX.replace("D427", "D428"), "line 1 has invalid checksum"),
        (HEX.replace(":020004", "020004"), "invalid record at line 2"),
        (HEX.replace(":020004", ":0200é4"), "invalid record at line 2"),
        (HEX.replace(":00000001FF\n", ""), "cut short"),
        (HEX + HEX, "line 3: more follows"),
        (":00000001FF\n", "holds no bytes"),
        (":020000040800F2\n" + HEX, "data at 0x8000005"),
        ("channel,code\nOUT1,512\n", "is no EEPROM image"),
        ("S00600004844521B\n".encode("utf-16-be"), "is no EEPROM image"),
        ("", "is no EEPROM image"),
        pytest.param(bytes((1 << 18) + 1), "is no EEPROM image", id="too large"),
    ],
)
def test_what_is_refused(content, complaint):
    with pytest.raises(BustraceError, match=complaint):
        image(content)


@pytest.mark.parametrize(
    "text",
    [
        "00000000  03 e8 03 84 03 34 02 ee  02 a8 02 30 01 d0 01 58  |.....4.....0...X|\n",
        "00000000: 03e8 0384 0334 02ee 02a8 0230 01d0 0158  .....4.....0...X\r\n",
        "S0030000FC\nS107000003E8038486\nS9030000FC\n",
        "@0000\n03 E8 03 84\nq\n",
    ],
    ids=["hexdump", "xxd", "S-records", "TI-TXT"],
)
def test_an_image_in_another_form_is_told_which_forms_are_read(text):
    with pytest.raises(BustraceError, match="give Intel HEX, the text of i2cdump"):
        bustrace.analyse(scratch_file(".txt", text), part="BUF12840", config=False).check()


def test_a_line_that_no_image_has_is_refused():
    hex_file = ":0200000003E813\n#{}\n:00000001FF\n"
    assert read_image(scratch_file(".hex", hex_file.format("x" * 999))).data == b"\x03\xe8"
    with pytest.raises(BustraceError, match="has a line of over 1000 characters"):
        read_image(scratch_file(".hex", hex_file.format("x" * 1000)))
