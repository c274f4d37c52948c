"""The exact value of one cell that holds a number, a time or a date."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,30}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,3})?")
_DATE = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ]?(\d\d:\d\d:\d\d)([.,]\d{1,15})?(Z|[-+]\d\d:?\d\d)?", re.IGNORECASE
)
#: A unit of time in lower case, as a pattern with two groups.
TIME_UNIT = r"(?:([munpfμ]|milli|micro|nano|pico|femto)?(s|secs?|seconds?))"
_UNIT_ALONE = re.compile(rf"\W*{TIME_UNIT}\W*")
_WITH_UNIT = re.compile(r"(.{0,80}[0-9.,])\s?([^\W\d]{1,12})")
_POWERS = {"": 0, "m": 3, "u": 6, "μ": 6, "n": 9, "p": 12, "f": 15, "micro": 6}


def number(cell: str) -> Decimal | None:
    """A number with a decimal point or a decimal comma."""
    text = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-").removeprefix("'")
    return Decimal(text) if _NUMBER.fullmatch(text) else None


@lru_cache(maxsize=64)
def unit_power(unit: str) -> int | None:
    """The power of ten by which a unit of time is under a second: 3 for `ms` or `(ms)`."""
    if not (match := _UNIT_ALONE.fullmatch(unit[:40].casefold())):
        return None
    prefix = match[1] or ""
    return _POWERS[prefix if prefix in _POWERS else prefix[0]]


def unit_seconds(cell: str) -> Decimal | None:
    """The seconds of a time that has its own unit, like `12.5 us`."""
    if match := _WITH_UNIT.fullmatch(cell):
        value, power = number(match[1]), unit_power(match[2])
        if value is not None and power is not None:
            return value.scaleb(-power)
    return None


def whole_number(cell: str, radix: int) -> int | None:
    """A number of up to 64 bits, in the radix that its 0x or 0b says, or else in the given one."""
    text = "".join(cell.lower().split()).removeprefix("'")
    # In hex, 0b1 is a number of three digits.
    if text.startswith("0x") or (text.startswith("0b") and radix != 16):
        text, radix = text[2:], 16 if text[1] == "x" else 2
    if not text or len(text) > 64 or text.strip("0123456789abcdef"[:radix]):
        return None
    return value if (value := int(text, radix)) < 1 << 64 else None


def date_seconds(cell: str) -> Decimal | None:
    """An ISO 8601 time as seconds since 1970, to its last decimal."""
    if not (match := _DATE.fullmatch(cell)):
        return None
    try:
        moment = datetime.fromisoformat(f"{match[1]}T{match[2]}{(match[4] or '').upper()}")
        whole = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    except (ValueError, OverflowError):
        return None
    return whole + (number(match[3] or "0") or Decimal(0))


def last_digit(values: list[Decimal]) -> Decimal:
    """The value of the last digit shown in the largest values, which have the fewest decimals."""
    largest = max(abs(value) for value in values)
    exponents = (value.as_tuple().exponent for value in values if 10 * abs(value) >= largest)
    return Decimal(1).scaleb(min(6, *(int(exponent) for exponent in exponents)))
