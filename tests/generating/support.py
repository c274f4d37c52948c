"""Short ways to make tables and images, and to generate from them."""

import re

import bustrace
from tests.support import scratch_file

BANK0 = [1000, 900, 820, 750, 680, 560, 464, 344, 274, 204, 124, 24]
BANK1 = [990, 870, 780, 705, 640, 545, 479, 384, 319, 244, 154, 34]
#: The same codes, with the high byte first.
BYTES0 = bytes.fromhex("03E8 0384 0334 02EE 02A8 0230 01D0 0158 0112 00CC 007C 0018")
BYTES1 = bytes.fromhex("03DE 0366 030C 02C1 0280 0221 01DF 0180 013F 00F4 009A 0022")
#: Table 4 of the BUF12840's datasheet: bytes 0-23 and 24-47, or bytes 361-384 and 405-428.
LOW_IMAGE = BYTES0 + BYTES1
HIGH_IMAGE = b"\xff" * 361 + BYTES0 + b"\xff" * 20 + BYTES1

ONE_CURVE = "channel,code;" + ";".join(f"OUT{n},{code}" for n, code in enumerate(BANK0))
TWO_BANKS = "channel,bank0,bank1;" + ";".join(f"OUT{n},{BANK0[n]},{BANK1[n]}" for n in range(12))


def table(text):
    """`;` stands for a line end."""
    return scratch_file(".csv", text.replace(";", "\n"))


def generated(text, part, suffix=".c", **options):
    """The file, and what `generate` returns."""
    output = scratch_file(suffix)
    return output, bustrace.generate(table(text), output, part=part, config=False, **options)


def arrays(text, part, **options):
    """The bytes of each message in the C source."""
    source = re.sub(r"/\*.*?\*/", "", generated(text, part, **options)[0].read_text(), flags=re.S)
    bodies = re.findall(r"\[\] = \{(.*?)\}", source, re.S)
    return [bytes.fromhex("".join(re.findall(r"0x(\w\w)", body))) for body in bodies]
