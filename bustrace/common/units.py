"""Quantities as people type them: `12.5ms`, `4 MHz`, `17,8 V`, `0x3FF`."""

import re
from fractions import Fraction
from unicodedata import normalize

from bustrace.common.errors import BustraceError, quoted

_QUANTITY = re.compile(r"([-+]?(?:\d{1,30}[.,]?\d{0,30}|[.,]\d{1,30})(?:e[-+]?\d{1,2})?)\s*(\S*)")
_TIME_UNITS = {"": 0, "s": 0, "ms": -3, "us": -6, "μs": -6, "ns": -9, "ps": -12, "fs": -15}
_RATE_UNITS = {"": 0, "hz": 0, "k": 3, "khz": 3, "m": 6, "mhz": 6, "g": 9, "ghz": 9}
_VOLT_UNITS = {"": 0, "v": 0, "mv": -3, "uv": -6, "μv": -6}
_INTEGER = re.compile(r"(?:0x|\$)([0-9a-f]{1,16})|([0-9a-f]{1,16})h|\+?(\d{1,18})(?:[.,]0{1,2})?")


def _folded(text: str) -> str:
    """Lower case, with full-width digits and typographic signs as ASCII."""
    return normalize("NFKC", text).strip().casefold().replace("\N{MINUS SIGN}", "-")


def _quantity(text: str, units: dict[str, int], what: str) -> Fraction:
    match = _QUANTITY.fullmatch(_folded(text))
    if not match or match[2] not in units:
        raise BustraceError(f"{quoted(text)} is not {what}")
    return Fraction(match[1].replace(",", ".")) * Fraction(10) ** units[match[2]]


def parse_time(text: str) -> Fraction:
    """The time in seconds. A number with no unit is taken as seconds."""
    return _quantity(text, _TIME_UNITS, "a time; write it like 12.5ms")


def parse_instant(text: str) -> Fraction:
    """A time in seconds, or a sample number as bustrace prints it: `#120`."""
    return parse_time(text.removeprefix("#"))


def parse_rate(text: str) -> Fraction:
    """The rate in hertz, which must be above zero."""
    rate = _quantity(text, _RATE_UNITS, "a frequency; write it like 4MHz")
    if rate <= 0:
        raise BustraceError(f"{quoted(text)} is not a frequency; it must be above zero")
    return rate


def parse_volts(text: str) -> float:
    return float(_quantity(text, _VOLT_UNITS, "a voltage; write it like 17.8 or 20mV"))


def parse_integer(text: str) -> int:
    """Decimal, or hex marked as `0x3FF`, `$3FF` or `3FFh`."""
    match = _INTEGER.fullmatch(_folded(text))
    if not match:
        raise BustraceError(f"{quoted(text)} is not a whole number; write it like 512 or 0x200")
    return int(match[3]) if match[3] else int(match[1] or match[2], 16)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {plural or noun + 's'}"
