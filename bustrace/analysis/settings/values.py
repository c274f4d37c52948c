"""The values of settings, and their parsers.

The part tables are imported only when a value needs them, which keeps `--help` quick.
"""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bustrace.bus import Pin, Severity
from bustrace.common.errors import BustraceError, choose, quoted
from bustrace.common.units import parse_integer, parse_time

if TYPE_CHECKING:
    from bustrace.buf.parts import Part
    from bustrace.buf.state import Store

LEVELS = {"low": False, "high": True}


class PartChoice(NamedTuple):
    part: "Part"
    address: int | None


class PinChoice(NamedTuple):
    pin: Pin
    address: int | None
    #: The source is a fixed level, or the name of a channel.
    source: bool | str


class Blanking(NamedTuple):
    channel: str
    #: The signal has this level during blanking. With None, the waveform decides.
    level: bool | None


class Target(NamedTuple):
    """A row of the state. With no bank, it is in the bank that BKSEL selects."""

    store: "Store"
    bank: int | None = None


def parse_text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | Path):
        raise BustraceError(f"{quoted(value)} is of the wrong type; give text or a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise BustraceError(f"{quoted(value)} is not a number; give a finite one")
    return str(value).strip()


def each(value: object) -> list[str]:
    return [parse_text(item) for item in (value if isinstance(value, list | tuple) else [value])]


def pairs(value: object, complaint: str) -> Iterator[tuple[str, str]]:
    """The value is a table of TOML, or texts like NAME=VALUE."""
    if isinstance(value, Mapping):
        value = [f"{name}={parse_text(it)}" for name, it in value.items()]
    for text in each(value):
        name, _, given = (piece.strip() for piece in text.partition("="))
        if not given:
            raise BustraceError(f"{quoted(text)} {complaint}")
        yield name, given


def parse_address(text: str) -> int:
    address = parse_integer(text)
    if address in (74, 75) and text.strip().isdigit():
        raise BustraceError(f"{address} would be decimal; write 0x{address} (or {hex(address)})")
    if not 0x08 <= address <= 0x77:
        hint = f"; 0x{address >> 1:02X} is its 7-bit form" if 0x7F < address <= 0xFF else ""
        raise BustraceError(f"{quoted(text)} is no 7-bit address (0x08-0x77){hint}")
    return address


def parse_addresses(value: object) -> tuple[int, ...]:
    # TOML and Python turn 0x4A into 74, which as text would look like a forgotten 0x.
    items = value if isinstance(value, list | tuple) else [value]
    texts = (hex(it) if type(it) is int else parse_text(it) for it in items)
    return tuple(dict.fromkeys(map(parse_address, texts)))


def at_address(text: str) -> tuple[str, int | None]:
    name, at, address = text.partition("@")
    return name, parse_address(address) if at else None


def parse_parts(value: object) -> tuple[PartChoice, ...]:
    from bustrace.buf.catalogue import PARTS, find_part
    from bustrace.buf.relatives import not_modelled

    named = [at_address(text) for text in each(value)]
    addresses = [address for _, address in named if address is not None]
    if len(set(addresses)) < len(addresses):
        raise BustraceError("two parts have the same address; give each its own")
    for name, _ in named:
        if text := not_modelled(name):
            raise BustraceError(text)
    return tuple(
        PartChoice(find_part(name) or choose(name, PARTS, "part"), address)
        for name, address in named
    )


def parse_pins(value: object) -> tuple[PinChoice, ...]:
    choices = []
    for pin, source in pairs(value, "gives no level; write NAME=low|high|CHANNEL"):
        name, address = at_address(pin)
        chosen = choose(name, {it.name: it for it in Pin if it != Pin.BLANKING}, "pin")
        choices.append(PinChoice(chosen, address, LEVELS.get(source.lower(), source)))
    return tuple(choices)


def parse_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise BustraceError(f"{quoted(value)} is neither true nor false; write it without quotes")
    return value


def parse_blanking(value: object) -> Blanking:
    channel, _, level = parse_text(value).rpartition(":")
    if channel and level.lower() in LEVELS:
        return Blanking(channel, LEVELS[level.lower()])
    return Blanking(parse_text(value), None)


def parse_target(value: object) -> Target:
    from bustrace.buf.state import Store

    match = re.fullmatch(
        r"(output|register|otp|bank)s?[-:_ ]*(?:bank *)?([01])?", parse_text(value).lower()
    )
    if not match or (match[1] == "output" and match[2]):
        raise BustraceError(f"{quoted(value)} is none of outputs, registers[:BANK] and otp[:BANK]")
    return Target(Store(match[1].replace("bank", "register")), int(match[2]) if match[2] else None)


def quantity(parse: Callable[[str], Any], signed: bool = False) -> Callable[[object], Any]:
    def checked(value: object) -> Any:
        if (number := parse(parse_text(value))) < 0 and not signed:
            raise BustraceError(f"{quoted(value)} is negative; give 0 or more")
        return number

    return checked


def parse_pulse_width(text: str) -> Fraction:
    if (width := parse_time(text)) >= 1:
        raise BustraceError(f"{quoted(text)} would be seconds; give a unit, as in 50ns")
    return width


def parse_rules(value: object) -> tuple[str, ...]:
    from bustrace.buf.rules import RULES

    words = [word for text in each(value) for word in text.split(",") if word.strip()]
    return tuple(choose(word, RULES, "rule").id for word in words)


def parse_severity(value: object) -> Severity:
    return choose(parse_text(value), {it.label: it for it in Severity}, "severity")


def parse_severities(value: object) -> tuple[tuple[str, Severity], ...]:
    return tuple(
        (rule, parse_severity(severity))
        for rules, severity in pairs(value, "gives no severity; write it like glitch=note")
        for rule in parse_rules(rules or "?")
    )


def one_of(what: str, choices: Mapping[str, Any]) -> Callable[[object], Any]:
    return lambda value: choose(parse_text(value), choices, what)


def parse_otp(value: object) -> bool | Path:
    text = parse_text(value)
    if isinstance(value, Path) or Path(text).suffix:
        return Path(text)
    return choose(text, {"blank": True, "unknown": False}, "OTP state or table")


def parse_image(value: object) -> Path | bytes:
    if isinstance(value, bytes | bytearray):
        return bytes(value)
    if not (value and isinstance(value, str | os.PathLike)):
        raise BustraceError(f"{quoted(value)} is no image; give a file's name, or in Python bytes")
    return Path(value)


def parse_paths(value: object) -> tuple[Path, ...]:
    return tuple(map(Path, each(value)))


def parse_channel_names(value: object) -> tuple[tuple[str, str], ...]:
    return tuple(pairs(value, "gives no channel; write it like GMA1=OUT1"))
