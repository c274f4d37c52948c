"""Where a value comes from: the command that brought its code, and the one that passed it on.

Each time is the start of a command, so that it can be looked up in a listing.
"""

from __future__ import annotations

from bustrace.buf.commands import Command, Kind
from bustrace.buf.describe import cause_name, code_text
from bustrace.buf.state import State, Store, Value
from bustrace.bus import Pin, Timebase

_BROUGHT = {
    Kind.WRITE: "written",
    Kind.OTP_WRITE: "burnt",
    Kind.EEPROM_LOAD: "downloaded",
    Kind.READ: "read back",
    Kind.PIN: "reset by power-on",
}


def writer_of(value: Value) -> Command | None:
    """The command that brought the code into the chip. A read only shows what was there."""
    command = value.root.origin
    return None if command and command.kind is Kind.READ else command


def origin_text(value: Value, timebase: Timebase) -> str:
    """`written at 30.0000 ms, latched at 37.7458 ms`, or an empty text if nothing is known."""
    root, last = value.root, value.origin
    if value.code is None and value.time is None:
        return ""
    if last is None or (last is root.origin and value.code is None):
        return _arrival(root, timebase)
    when = timebase.format_time(last.time)
    if last is not root.origin:
        return f"{_arrival(root, timebase)}, {_passing_on(last, value.place.store, when)}"
    verb = _verb(root, last)
    if value.place.store is Store.OUTPUT and verb in ("written", "burnt", "downloaded"):
        return f"{verb} and latched at {when}"
    return f"{verb} at {when}"


def output_origin(state: State, channel: int, timebase: Timebase) -> str:
    """If an output is unknown only because LD is, the text gives its value with LD low."""
    if (guess := state.if_ld_low(channel)) is None:
        return origin_text(state.outputs[channel], timebase)
    register = state.registers[state.active_bank][channel]
    return f"{code_text(state.chip, guess)} if LD is low; {origin_text(register, timebase)}"


def _arrival(root: Value, timebase: Timebase) -> str:
    command = root.origin
    if command:
        when = timebase.format_time(command.time)
        if root.code is None:
            return f"left unknown by the {cause_name(command)} at {when}"
        return f"{_verb(root, command)} at {when}"
    if root.time is not None:
        return f"left unknown at {timebase.format_time(root.time)}"
    return "stored in the OTP" if root.place.store is Store.OTP else "set before the capture"


def _verb(root: Value, command: Command) -> str:
    if command.kind is Kind.EEPROM_LOAD:
        # Under --power-on, the start of a download also stands for the reset just before it.
        _, bank, channel = root.place
        if (root.code, (channel, bank)) not in [(word.code, it) for word, it in command.reached()]:
            return "reset"
    return _BROUGHT.get(command.kind, "reset")


def _passing_on(command: Command, store: Store, when: str) -> str:
    if command.kind in (Kind.GENERAL_ACQUIRE, Kind.SINGLE_ACQUIRE):
        return f"acquired at {when}"
    if command.kind is Kind.GENERAL_CALL_RESET:
        return f"loaded by the reset at {when}"
    if command.pin and command.pin.pin is Pin.POWER:
        return f"loaded by power-on at {when}"
    text = f"latched at {when}" if store is Store.OUTPUT else f"loaded at {when}"
    return f"{text} by {command.pin.pin}" if command.pin else text
