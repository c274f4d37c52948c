"""The settings that every host offers, all as text, and the board that they describe."""

from __future__ import annotations

import math
from typing import Mapping, NamedTuple

from bustrace.buf.board import Board
from bustrace.buf.catalogue import PARTS
from bustrace.buf.models.context import Context
from bustrace.buf.parts import STANDARD_ADDRESSES, Chip, Supplies
from bustrace.bus import Evidence, Note, Pin, PinChange, Timebase

_FIXED_PINS = (Pin.LD, Pin.BKSEL, Pin.EN, Pin.EA0, Pin.EA1)


class BadOption(ValueError):
    """An option has a value that cannot be used. The error's text is for the user."""


class Option(NamedTuple):
    label: str
    #: The first choice is the default. An option with none is free text that may be empty.
    choices: tuple[str, ...] = ()


OPTIONS = {
    "part": Option("Part", tuple(PARTS)),
    "address": Option("7-bit address (empty for 0x74)"),
    "vs": Option("VS in volts"),
    "refh": Option("REFH in volts"),
    "refl": Option("REFL in volts"),
    **{
        f"{pin.lower()}_level": Option(f"{pin} is tied", ("unknown", "low", "high"))
        for pin in _FIXED_PINS
    },
    "power_on": Option("No traffic since power-on", ("no", "yes")),
    "otp": Option("OTP", ("unknown", "blank")),
}


def make_board(given: Mapping[str, object], timebase: Timebase) -> Board:
    chosen = {name: _chosen(name, given.get(name)) for name in OPTIONS}
    levels = {pin: chosen[f"{pin.lower()}_level"] for pin in _FIXED_PINS}
    fixed = [PinChange(0, pin, it == "high") for pin, it in levels.items() if it != "unknown"]
    supplies = Supplies(*(_volts(name, chosen[name]) for name in Supplies._fields))
    chip = Chip(PARTS[chosen["part"]], _address(chosen["address"]), supplies)
    context = Context(
        timebase, Evidence.WIRES, fixed, chosen["power_on"] == "yes", chosen["otp"] == "blank"
    )
    context.notes.add(f"decoded as {chip}", "see the options")
    return Board([chip], context)


def assumptions(board: Board) -> list[Note]:
    """The models' notes, whose remedies would name command-line options."""
    return [it._replace(remedy=it.remedy and "see the options") for it in board.context.notes]


def _chosen(name: str, value: object) -> str:
    text, choices = str(value or "").strip(), OPTIONS[name].choices
    if not choices:
        return text
    for choice in choices:
        if text.lower() in ("", choice.lower()):
            return choice
    raise BadOption(f"option {name} is {text!r}; choose from {', '.join(choices)}")


def _volts(name: str, text: str) -> float | None:
    try:
        volts = float(text.replace(",", ".").rstrip("vV")) if text else None
    except ValueError:
        volts = math.nan
    if volts is None or 0 <= volts < math.inf:
        return volts
    raise BadOption(f"option {name} is {text!r}; write volts like 17.8, or leave it empty")


def _address(text: str) -> int:
    spellings = {it: n for n in range(0x08, 0x78) for it in (f"0x{n:02x}", f"{n:02x}h")}
    if text and text.lower() not in spellings:
        raise BadOption(f"option address is {text!r}; write a 7-bit address in hex, like 0x74")
    return spellings.get(text.lower(), STANDARD_ADDRESSES[0])
