"""The values of --curve and --limit, before they are tied to a chip."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from bustrace.analysis.settings.values import at_address, each, pairs
from bustrace.common.errors import BustraceError, choose, quoted
from bustrace.common.units import parse_integer, parse_volts

_VOLT_UNIT = re.compile(r"[^\W\d]?v$", re.IGNORECASE)


class ChannelChoice(NamedTuple):
    #: Each range has a first and a last name. A single channel is both.
    ranges: tuple[tuple[str, str], ...]
    address: int | None

    def __str__(self) -> str:
        return ",".join(
            first if first == last else f"{first}..{last}" for first, last in self.ranges
        )


class Direction(IntEnum):
    FALLING = -1
    RISING = 1

    def __str__(self) -> str:
        return self.name.lower()


class CurveChoice(NamedTuple):
    channels: ChannelChoice
    #: With None, the curve may run either way as long as it keeps to that way.
    direction: Direction | None


class LimitChoice(NamedTuple):
    channels: ChannelChoice
    #: None is no bound on that side.
    low: float | None
    high: float | None
    in_volts: bool

    def __str__(self) -> str:
        return f"{self.channels}={self.bounds}"

    @property
    def bounds(self) -> str:
        """`6.5V..7.5V` or `codes 370..426`"""
        ends = self.low, self.high
        if self.in_volts:
            return "..".join("" if it is None else f"{it:g}V" for it in ends)
        return "codes " + "..".join("" if it is None else f"{it:g}" for it in ends)


def parse_curves(value: object) -> tuple[CurveChoice, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    texts = [",".join(each(item)) for item in items]
    if texts and all(re.fullmatch(r"\w+(:\w+)?", text) for text in texts):
        # A list of single channels can only be meant as one curve.
        texts = [",".join(texts)]
    return tuple(map(_parse_curve, texts))


def _parse_curve(text: str) -> CurveChoice:
    match = re.fullmatch(r"([^:]*):([^@]*)(@.*)?", text)
    if not match:
        return CurveChoice(_parse_channels(text), None)
    direction = choose(match[2], {str(it): it for it in Direction}, "direction")
    return CurveChoice(_parse_channels(match[1] + (match[3] or "")), direction)


def parse_limits(value: object) -> tuple[LimitChoice, ...]:
    if isinstance(value, Mapping):
        value = {name: "..".join(each(bounds)) for name, bounds in value.items()}
    return tuple(
        LimitChoice(_parse_channels(channels), *_parse_bounds(bounds))
        for channels, bounds in pairs(value, "gives no bounds; write it like VCOM=6.5V..7.5V")
    )


def _parse_channels(text: str) -> ChannelChoice:
    names, address = at_address(text)
    ranges = [[name.strip().upper() for name in it.split("..")] for it in names.split(",")]
    if any(len(ends) > 2 or not all(ends) for ends in ranges):
        raise BustraceError(
            f"{quoted(text)} is no range or list of channels; "
            "write it like OUT1..OUT8 or OUT1,OUT3,OUT5"
        )
    return ChannelChoice(tuple((ends[0], ends[-1]) for ends in ranges), address)


def _parse_bounds(text: str) -> tuple[float | None, float | None, bool]:
    from bustrace.buf.parts import CODES

    ends = [end.strip() for end in text.split("..")]
    if len(ends) != 2 or not any(ends) or "..." in text:
        raise BustraceError(
            f"{quoted(text)} is no range; write volts like 6.5V..7.5V, or codes like 370..426"
        )
    units = [unit[0] for end in ends if (unit := _VOLT_UNIT.search(end))]
    in_volts = bool(units) or any(re.search("[.,]", end) for end in ends)

    def number(end: str) -> float:
        if in_volts:
            return parse_volts(end if _VOLT_UNIT.search(end) else end + "".join(units))
        if (code := parse_integer(end)) >= CODES:
            raise BustraceError(f"{quoted(end)} is no code; use 0 to {CODES - 1}, or give a unit")
        return code

    low, high = (number(end) if end else None for end in ends)
    if low is not None and high is not None and low > high:
        raise BustraceError(f"{quoted(text)} is reversed; give the lower bound first")
    return low, high, in_volts
