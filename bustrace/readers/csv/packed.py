"""Columns that hold several lines as one number, as Logic 1, WaveForms and Keysight can write.

Time[s], Data[Hex]
0.000016460, 0x3
"""

import re
from collections.abc import Sequence

from bustrace.common import table
from bustrace.readers.csv.columns import Bit, Column, cells_of
from bustrace.readers.files.scalars import whole_number

_RADIXES = {"hex": 16, "dec": 10, "uns": 10, "oct": 8, "bin": 2}
#: A radix can stand under a column's name, as in Vivado's second header row.
RADIX = re.compile(r"(?:radix - )?(hex|dec|uns|oct|bin)(?:adecimal|imal|igned|al|ary)?", re.I)
_VECTOR = re.compile(r"(.+)\[(\d{1,3}):(\d{1,3})\]")
_WITH_RADIX = re.compile(r"(.+?) ?[(\[](hex|dec|bin)[a-z]*[)\]]", re.IGNORECASE)
_RANGE = re.compile(r"D(\d\d?) ?- ?D(\d\d?)", re.IGNORECASE)
_BUS = re.compile(r"(?:data|bus|port|dio|gpio|digital)[ _]?\w?", re.IGNORECASE)
#: A line that is low throughout the first rows leaves no trace in them.
_FEWEST_BITS = 16


def is_bus(label: str) -> bool:
    return any(form.fullmatch(label) for form in (_WITH_RADIX, _RANGE, _VECTOR, _BUS))


def bits_of(position: int, label: str, body: Sequence[table.Row], unit: str = "") -> list[Column]:
    """A column for each bit, if the label and the first rows say that this is a bus."""
    if not is_bus(label):
        return []
    stated, numbered = _WITH_RADIX.fullmatch(label), _RANGE.fullmatch(label)
    vector, below = _VECTOR.fullmatch(label), RADIX.fullmatch(unit)
    if not (radix_name := stated[2] if stated else below[1] if below else "") and vector:
        return []  # 10 can be two, ten or sixteen.
    radix = _RADIXES.get(radix_name.lower(), 10)
    cells = cells_of(position, body)
    values = [value for cell in cells if (value := whole_number(cell, radix)) is not None]
    # A column of volts has whole numbers too, and one in hex has some without a letter.
    if 10 * len(values) <= 9 * len(cells):
        return []
    width = max(values).bit_length()
    if numbered:
        lowest, highest = sorted(map(int, numbered.groups()))
        names = [f"D{number}" for number in range(lowest, highest + 1)]
    elif vector:
        left, right = int(vector[2]), int(vector[3])
        step = 1 if left >= right else -1
        names = [f"{vector[1]}[{number}]" for number in range(right, left + step, step)][:64]
    elif stated or width > 1:
        name = stated[1] if stated else label
        names = [f"{name}[{number}]" for number in range(max(width, _FEWEST_BITS))]
    else:
        return []
    return [Column(position, name, bit=Bit(n, radix)) for n, name in enumerate(names)]
