"""Tying a table's entries to the channels of the chips on the bus."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from bustrace.analysis.gamma_tables.channel_names import ChannelNames
from bustrace.analysis.gamma_tables.entry import Entry
from bustrace.analysis.gamma_tables.headings import bank_in
from bustrace.analysis.settings.values import PartChoice, Target, parse_address
from bustrace.buf.catalogue import PARTS
from bustrace.buf.parts import CODES, Chip, Part, Register
from bustrace.buf.state import Store
from bustrace.bus import Notes
from bustrace.common.errors import BustraceError, quoted, suggestion
from bustrace.common.units import parse_integer

#: A wider tolerance, as a share of the whole span, is a mistake of units.
_WIDEST_TOLERANCE = 0.1
#: No register has a number this high.
_LOWEST_CHIP_ADDRESS = 0x40
#: A part number has four digits or more, and a place on the board, such as U12, has fewer.
_PART_NUMBER = re.compile(r"\d{4,}")
_OUR_PART = re.compile(r"BUF\d{4,5}", re.IGNORECASE)


class BoundEntry(NamedTuple):
    entry: Entry
    chip: Chip
    channel: int

    def nearest_code(self) -> int:
        """The table's own code, or else the one that comes nearest to its volts."""
        entry, part = self.entry, self.chip.part
        if entry.code is not None:
            return entry.code
        span = part.span(self.chip.supplies)
        assert span and entry.volts is not None
        low, high = span
        if not low <= entry.volts < high:
            raise BustraceError(
                f"{entry.place}: no code gives {entry.volts:g} V on "
                f"{part.channels[self.channel].name}, whose codes span {low:g} V to {high:g} V; "
                f"check the value and {part.supply_options}"
            )
        return min(round((entry.volts - low) / (high - low) * CODES), CODES - 1)


def bind(
    entries: list[Entry], chips: Sequence[Chip], names: ChannelNames, notes: Notes
) -> list[BoundEntry]:
    spellings = {entry.channel for entry in entries}
    channels = {chip: names.resolve(chip.part, spellings) for chip in chips}
    bound = []
    for entry in entries:
        try:
            bound.append(_bind(entry, channels, names))
            _check_target(bound[-1], notes)
            _check_value(bound[-1], notes)
        except BustraceError as error:
            raise BustraceError(f"{entry.place}: {error}") from None
    guessed = {(it.chip.address, it.channel, it.entry.channel): it for it in bound}
    if texts := _ranges([guessed[it] for it in sorted(guessed) if names.position(it[2])]):
        notes.add(
            f"the table's names are read by number: {texts}",
            "[channels] in bustrace.toml changes that",
        )
    return bound


def _ranges(bound: list[BoundEntry]) -> str:
    """Neighbouring channels become one range, as in `GMA1..GMA8 as OUT1..OUT8`."""
    texts = []
    for _, run in groupby(enumerate(bound), lambda it: (it[1].chip, it[1].channel - it[0])):
        pairs = [(it.entry.channel, it.chip.part.channels[it.channel].name) for _, it in run]
        theirs, ours = (
            "..".join(dict.fromkeys(it)) for it in zip(pairs[0], pairs[-1], strict=True)
        )
        texts.append(f"{theirs} as {ours}")
    return ", ".join(texts)


def chip_addresses(entries: Sequence[Entry], part: Part) -> list[int]:
    """The addresses at which the table has a chip that can be this part."""
    found = set()
    for entry in entries:
        named = _PART_NUMBER.search(entry.part)
        if not _register_numbers(entry.address, []) and (not named or named[0] in part.name):
            with suppress(BustraceError):
                found.add(parse_address(entry.address))
    return sorted(found)


def named_parts(entries: Sequence[Entry]) -> list[PartChoice]:
    """The parts in the table's own column. The longest name that a cell holds is its part."""
    found = []
    for text in dict.fromkeys(it.part.upper() for it in entries):
        if names := [name for name in PARTS if name in text]:
            found.append(PartChoice(PARTS[max(names, key=len)], None))
    return list(dict.fromkeys(found))


def _bind(entry: Entry, channels: dict[Chip, dict[str, int]], names: ChannelNames) -> BoundEntry:
    chips, numbers = list(channels), _register_numbers(entry.address, list(channels))
    if entry.address and not numbers:
        address = parse_address(entry.address)
        if not (chips := [chip for chip in chips if chip.address == address]):
            raise BustraceError(
                f"no part is at that address; correct it or give --part NAME@0x{address:02X}"
            )
    if named := _PART_NUMBER.search(entry.part):
        parts = " or ".join(chip.part.name for chip in chips)
        if not (chips := [chip for chip in chips if named[0] in chip.part.name]):
            raise BustraceError(f"is for a {quoted(entry.part)}, not a {parts}; check the table")
    found = [
        BoundEntry(entry, chip, channels[chip][entry.channel])
        for chip in chips
        if entry.channel in channels[chip]
    ]
    if numbers and (found or not entry.channel):
        found = _by_register(entry, numbers, found, chips)
    if len(found) > 1:
        raise BustraceError(f"two chips have {entry.channel or entry.address}; add an address")
    if not found:
        raise BustraceError(_no_channel(entry.channel, chips[0], names))
    return found[0]


def _register_numbers(text: str, chips: list[Chip]) -> set[int]:
    """What an address can mean as a register's number, which is often hex without a mark."""
    numbers = set()
    for spelt in (text, f"0x{text}") if text else ():
        with suppress(BustraceError):
            numbers.add(parse_integer(spelt))
    if (
        numbers & {chip.address for chip in chips}
        or min(numbers, default=0) >= _LOWEST_CHIP_ADDRESS
    ):
        return set()
    return numbers


def _by_register(
    entry: Entry, numbers: set[int], named: list[BoundEntry], chips: list[Chip]
) -> list[BoundEntry]:
    found: list[BoundEntry] = []
    for chip in chips:
        firsts = (chip.part.bursts[it][0] for it in numbers if it in chip.part.bursts)
        registers = [
            it for it in firsts if it and (not named or (entry, chip, it.channel) in named)
        ]
        if len(registers) > 1:
            raise BustraceError(
                f"register {entry.address} can be hex or decimal; write it like 0x12"
            )
        found += [BoundEntry(_in_bank(entry, it), chip, it.channel) for it in registers]
    if not found:
        whose = f"{entry.channel}'s register" if entry.channel else "a register"
        raise BustraceError(f"no part is at that address, and it is not {whose}; correct it")
    return found


def _in_bank(entry: Entry, register: Register) -> Entry:
    """A register of the second bank is not what the outputs show."""
    if register.bank and entry.target == Target(Store.OUTPUT):
        return replace(entry, target=Target(Store.REGISTER, register.bank))
    if entry.target == Target(Store.REGISTER):
        return replace(entry, target=Target(Store.REGISTER, register.bank))
    return entry


def _no_channel(name: str, chip: Chip, names: ChannelNames) -> str:
    own = [channel.name for channel in chip.part.channels]
    if names.position(name):
        return (
            f"it is not clear which channel {quoted(name)} is; the {chip.part} has "
            f"{', '.join(own)}, so use those names or map yours under [channels] in bustrace.toml"
        )
    if own[0] == "OUT0" and names.mapped(name) == f"OUT{len(own)}":
        return (
            f"the {chip.part} counts from 0, so it has OUT0 to {own[-1]}; "
            "renumber the channels, or name them GMA1 and so on"
        )
    problem = (
        f"the {chip.part} has no {names.mapped(name)}"
        if names.is_own(name)
        else f"{quoted(name)} is no channel"
    )
    return f"{problem}; {suggestion(name, own)} (--channels OLD=NEW renames a channel)"


def _check_target(bound: BoundEntry, notes: Notes) -> None:
    entry, part = bound.entry, bound.chip.part
    if entry.part and not _PART_NUMBER.search(entry.part):
        notes.add_fact(
            f"the table's part {quoted(entry.part)} is no part number, and is not compared"
        )
    for title in entry.path:
        if (named := _OUR_PART.search(title)) and named[0].upper() not in part.name:
            notes.add_warning(f"the table's title {quoted(title)} names no {part}, and is not used")
    store, bank = entry.target
    if store is Store.OTP and not part.otp:
        raise BustraceError(f"the {part} has no OTP; correct the table")
    if store is Store.REGISTER and (bank or 0) >= part.banks:
        remedy = "correct the table"
        if heading := next(filter(bank_in, entry.path), None):
            remedy = f"--select {quoted(heading)} takes that curve for its only bank"
        raise BustraceError(f"the {part} has no bank {bank} of registers; {remedy}")


def _check_value(bound: BoundEntry, notes: Notes) -> None:
    entry, part = bound.entry, bound.chip.part
    span = part.span(bound.chip.supplies)
    if entry.volts is not None and span is None:
        if entry.code is None:
            raise BustraceError(f"is in volts; give {part.supply_options}")
        notes.add_warning(f"only the table's codes are checked without {part.supply_options}")
    if tolerance := entry.tolerance:
        if tolerance.unit == "v" and (entry.volts is None or span is None):
            notes.add_warning("a tolerance in volts is not used for a code, which must be exact")
            return
        whole = {"lsb": CODES, "%": 100, "v": span[1] - span[0] if span else 0}[tolerance.unit]
        if tolerance.amount > _WIDEST_TOLERANCE * whole:
            raise BustraceError(
                f"a tolerance of {tolerance.amount:g} {tolerance.unit.upper()} is over a tenth of "
                "the span; give it a unit, as in 20mV"
            )
