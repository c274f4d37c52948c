"""What the user says about the board. Options, bustrace.toml and API keywords share one table."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from bustrace.buf.parts import PARTS, Part, find_part
from bustrace.buf.rules import RULES, Severity
from bustrace.buf.state import PINS, Store
from bustrace.common.errors import BustraceError, choose, quoted, suggestion
from bustrace.common.units import parse_integer, parse_rate, parse_time, parse_volts

LEVELS = {"low": False, "high": True}
FORMATS = ("text", "json", "jsonl", "csv", "junit")


class PartChoice(NamedTuple):
    part: Part
    address: int | None


class PinChoice(NamedTuple):
    pin: str
    address: int | None
    #: A fixed level, or the name of a channel.
    source: bool | str


class Blanking(NamedTuple):
    channel: str
    #: The level during blanking; None to take it from the waveform.
    level: bool | None


class Target(NamedTuple):
    """A row of the state. With no bank, the one that BKSEL selects."""

    store: Store = Store.OUTPUT
    bank: int | None = None


@dataclass(frozen=True)
class Settings:
    part: tuple[PartChoice, ...] = ()
    scl: str | None = None
    sda: str | None = None
    pin: tuple[PinChoice, ...] = ()
    power_on: bool = False
    #: True for `blank`.
    otp: bool = False
    vs: float | None = None
    refh: float | None = None
    refl: float | None = None
    samplerate: Fraction | None = None
    glitch: Fraction | None = None
    threshold: float | None = None
    address_bits: int | None = None
    bus: str | None = None
    format: str | None = None
    blanking: Blanking | None = None
    expect: Path | None = None
    expect_at: Fraction | None = None
    expect_in: Target | None = None
    tolerance: float | None = None
    ignore: tuple[str, ...] = ()
    fail_on: Severity = Severity.ERROR
    #: The bustrace.toml that some of these came from.
    config: Path | None = None

    def updated(self, options: Mapping[str, object], label: str = "--{}") -> "Settings":
        """With more options on top. `label` shows how an error should name a key."""
        changes: dict[str, Any] = {}
        for key, value in options.items():
            name = key.lower().replace("_", "-")
            if name not in _PARSERS:
                remedy = suggestion(name, _PARSERS)
                raise BustraceError(f"{label.format(key)}: there is no such setting; {remedy}")
            if value is not None and value != ():
                try:
                    changes[name.replace("-", "_")] = _PARSERS[name](value)
                except BustraceError as error:
                    raise BustraceError(f"{label.format(name)}: {error}") from None
        changes["ignore"] = tuple(dict.fromkeys((*self.ignore, *changes.get("ignore", ()))))
        pins = (*self.pin, *changes.get("pin", ()))
        changes["pin"] = tuple({(it.pin, it.address): it for it in pins}.values())
        return replace(self, **changes)


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | Path):
        raise BustraceError(f"{quoted(value)} is of the wrong type; give text or a number")
    if isinstance(value, float) and not math.isfinite(value):
        raise BustraceError(f"{quoted(value)} is not a number; give a finite one")
    return str(value).strip()


def _each(value: object) -> list[str]:
    return [_text(item) for item in (value if isinstance(value, list | tuple) else [value])]


def parse_address(text: str) -> int:
    address = parse_integer(text)
    if address in (74, 75) and text.strip().isdigit():
        raise BustraceError(f"{address} would be decimal; write 0x{address} (or {hex(address)})")
    if not 0x08 <= address <= 0x77:
        hint = f"; 0x{address >> 1:02X} is its 7-bit form" if 0x7F < address <= 0xFF else ""
        raise BustraceError(f"{quoted(text)} is no 7-bit address (0x08-0x77){hint}")
    return address


def _at_address(text: str) -> tuple[str, int | None]:
    name, at, address = text.partition("@")
    return name, parse_address(address) if at else None


def _parts(value: object) -> tuple[PartChoice, ...]:
    named = [_at_address(text) for text in _each(value)]
    addresses = [address for _, address in named if address is not None]
    if len(set(addresses)) < len(addresses):
        raise BustraceError("two parts have the same address; give each its own")
    return tuple(
        PartChoice(find_part(name) or choose(name, PARTS, "part"), address)
        for name, address in named
    )


def _pins(value: object) -> tuple[PinChoice, ...]:
    if isinstance(value, Mapping):
        value = [f"{name}={_text(source)}" for name, source in value.items()]
    choices = []
    for text in _each(value):
        pin, _, source = (piece.strip() for piece in text.partition("="))
        if not source:
            raise BustraceError(f"{quoted(text)} gives no level; write NAME=low|high|CHANNEL")
        name, address = _at_address(pin)
        name = choose(name, {it: it for it in PINS if it != "BLANKING"}, "pin")
        choices.append(PinChoice(name, address, LEVELS.get(source.lower(), source)))
    return tuple(choices)


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise BustraceError(f"{quoted(value)} is neither true nor false; write it without quotes")
    return value


def _blanking(value: object) -> Blanking:
    channel, _, level = _text(value).rpartition(":")
    if channel and level.lower() in LEVELS:
        return Blanking(channel, LEVELS[level.lower()])
    return Blanking(_text(value), None)


def parse_target(value: object) -> Target:
    match = re.fullmatch(
        r"(output|register|otp|bank)s?[-:_ ]*(?:bank *)?([01])?", _text(value).lower()
    )
    if not match or (match[1] == "output" and match[2]):
        raise BustraceError(f"{quoted(value)} is none of outputs, registers[:BANK] and otp[:BANK]")
    return Target(Store(match[1].replace("bank", "register")), int(match[2]) if match[2] else None)


def _at_least_zero(parse: Callable[[str], Any]) -> Callable[[object], Any]:
    def checked(value: object) -> Any:
        if (quantity := parse(_text(value))) < 0:
            raise BustraceError(f"{quoted(value)} is negative; give 0 or more")
        return quantity

    return checked


def _glitch(text: str) -> Fraction:
    if (width := parse_time(text)) >= 1:
        raise BustraceError(f"{quoted(text)} would be seconds; give a unit, as in 50ns")
    return width


def _rules(value: object) -> tuple[str, ...]:
    words = [word for text in _each(value) for word in text.split(",") if word.strip()]
    return tuple(choose(word, RULES, "rule").id for word in words)


def _one_of(what: str, choices: Mapping[str, Any]) -> Callable[[object], Any]:
    return lambda value: choose(_text(value), choices, what)


_PARSERS: dict[str, Callable[[object], Any]] = {
    "part": _parts,
    "scl": _text,
    "sda": _text,
    "pin": _pins,
    "power-on": _flag,
    "otp": _one_of("OTP state", {"blank": True, "unknown": False}),
    "vs": _at_least_zero(parse_volts),
    "refh": _at_least_zero(parse_volts),
    "refl": _at_least_zero(parse_volts),
    "samplerate": lambda value: parse_rate(_text(value)),
    "glitch": _at_least_zero(_glitch),
    "threshold": lambda value: parse_volts(_text(value)),
    "address-bits": _one_of("address width", {"7": 7, "8": 8}),
    "bus": _text,
    "format": _one_of("format", {name: name for name in FORMATS}),
    "blanking": _blanking,
    "expect": lambda value: Path(_text(value)),
    "expect-at": lambda value: parse_time(_text(value)),
    "expect-in": parse_target,
    "tolerance": _at_least_zero(parse_volts),
    "ignore": _rules,
    "fail-on": _one_of("severity", {severity.label: severity for severity in Severity}),
}
