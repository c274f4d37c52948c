"""What a real serial port or sigrok-cli sends besides the traffic."""

import pytest

from bustrace.common.errors import BustraceError
from tests.readers.files.scripted import PAUSE, SILENCE, Followed, Scripted, file_records
from tests.support import Wires, scratch_file

BOARD = {"part": "BUF08821", "pin": "BKSEL=low"}
LINE = b"I2C: 0x74 W+ 00+ 80+ 64+ P\r\n"


@pytest.mark.parametrize("tag", [None, "I2C:"])
@pytest.mark.parametrize("noise", [b"\xff\xfe", b"\xfe\xff", b"\xff\xfe\0\x13", b"\xff\xfe\0\0"])
def test_noise_at_a_reset_is_no_byte_order_mark(noise, tag):
    boot, options = noise + b"boot\r\n" + LINE, {**BOARD, "log-tag": tag}
    assert len(Followed([boot, boot], **options).summaries) == 2
    assert len(Followed([LINE, boot, LINE], **options).summaries) == 3
    assert len(file_records(scratch_file(".txt", boot * 2), **options)) == 2


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
def test_a_wide_log_is_still_followed(codec):
    pieces = [it.encode(codec) for it in ("\ufeff上电\r\n", LINE.decode(), LINE.decode())]
    assert len(Followed(pieces, **BOARD).summaries) == 2


@pytest.mark.parametrize(("count", "is_told"), [(8, False), (9, True), (100_000, True)])
def test_a_board_that_is_off_does_not_end_the_following(count, is_told):
    boot = bytes(count) + b"boot\r\n"
    for pieces in ([boot, LINE, boot, LINE], [LINE, boot, LINE]):
        found = Followed(pieces, **BOARD)
        assert (len(found.summaries), "NUL bytes" in found.notes) == (2, is_told)


def test_a_growing_file_may_begin_inside_a_line():
    feed = Scripted([LINE[8:], LINE])
    feed.is_pipe, feed.path = False, scratch_file(".txt", "")
    found = Followed(feed, **BOARD)
    assert len(found.summaries) == 1 and "left out: 1 line before" in found.notes


@pytest.mark.parametrize(("pauses", "is_in_flight"), [([PAUSE] * 3, True), (SILENCE[:4], False)])
def test_ctrl_c_makes_no_fault_of_a_line_that_is_still_being_sent(pauses, is_in_flight):
    feed = Scripted(["0x74 W 00 80 64\n", "0x74 W 01 80", *pauses])
    feed.interrupt()
    found = Followed(feed, **BOARD)
    assert ("the rest is not shown" in found.notes) == is_in_flight
    assert ("half-word" in found.rules) != is_in_flight


@pytest.mark.parametrize(("junk", "words"), [("A0: 2.0 V DC", "--channels"), ("A0", "again")])
def test_an_analog_value_in_a_vcd_has_its_own_remedy(junk, words):
    with pytest.raises(BustraceError, match=words):
        Followed([Wires().send("S E8 00 80 64 P").vcd().read_text(), f"{junk}\n"], **BOARD)
