"""A garbled line costs a followed console only that line. A finished file keeps its error."""

import pytest

from bustrace.common.errors import BustraceError
from tests.readers.files.scripted import Followed, file_records
from tests.support import scratch_file

BOARD = {"part": "BUF08821", "pin": "BKSEL=low"}
TEXT = "I2C: 0x74 W+ 00+ 80+ 64+ P\n"
JSON = 'I2C: {"address": 116, "read": false, "data": "008064"}\n'


@pytest.mark.parametrize("join", [list, lambda lines: ["".join(lines)]], ids=["apart", "at once"])
@pytest.mark.parametrize(
    ("whole", "garbled", "tag"),
    [
        (TEXT, "I2C: 0x74 W+ 00+ 8 64+ P\n", None),
        (TEXT, "I2C: 0x74 W+ 00+ 80U-Boot 2020.01\n", "I2C:"),
        (TEXT, TEXT.replace("I2C:", "2C:"), "I2C:"),
        (JSON, JSON[:30] + "\n", None),
        (JSON, JSON.replace("008064", "00864"), "I2C:"),
    ],
)
def test_the_following_goes_on(whole, garbled, tag, join):
    lines, options = [whole, garbled, whole], {**BOARD, "log-tag": tag}
    found = Followed(join(lines), **options)
    assert (len(found.summaries), found.rules) == (2, ["unreadable"])
    assert "line 2 is left out" in found.findings[0][1].message
    assert Followed(join([whole, whole]), **options).rules == []
    with pytest.raises(BustraceError, match="line 2"):
        file_records(scratch_file(".txt", "".join(lines)), **options)


def test_a_long_message_whose_rest_is_garbled_has_no_half_word():
    full = "0x74 W+ 00+" + " 01+" * 15 + "\n"
    found = Followed([TEXT, full, "01+ 0 81+ 01+ P\n", TEXT], **BOARD)
    assert (found.rules, max(len(it.words) for it in found.records)) == (["unreadable"], 7)


def test_a_garbled_line_counts_after_a_full_line_to_another_chip():
    full = "0x50 W+" + " 01+" * 16 + "\n"
    assert Followed([TEXT, full, "0x74 W+ 00+ 8 P\n", TEXT], **BOARD).rules == ["unreadable"]
