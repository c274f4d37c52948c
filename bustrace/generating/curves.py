"""Which code each register of each chip must get, by the table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bustrace.analysis.eeprom_image.layout import given_level
from bustrace.analysis.gamma_tables import Table
from bustrace.analysis.gamma_tables.binding import BoundEntry, chip_addresses, named_parts
from bustrace.analysis.gamma_tables.entry import Entry
from bustrace.analysis.gamma_tables.headings import hints_at_bank_1
from bustrace.analysis.settings import Settings
from bustrace.analysis.settings.addresses import with_addresses
from bustrace.buf.parts import Chip, Supplies
from bustrace.buf.state import Store
from bustrace.bus import Notes, Pin
from bustrace.common.errors import BustraceError, quoted
from bustrace.common.text import STANDARD_INPUT
from bustrace.common.units import counted

LEVEL_NAMES = ("low", "high")


class Value(NamedTuple):
    code: int
    entry: Entry

    @property
    def rounded_from(self) -> float | None:
        return self.entry.volts if self.entry.code is None else None


@dataclass(frozen=True)
class Curves:
    """All that the table has for one chip."""

    table: Path
    chip: Chip
    #: Each bank that has values is here, with its values by channel.
    banks: Mapping[int, Mapping[int, Value]]
    #: BKSEL must select this bank for the outputs to be the table's.
    shown: int
    #: The result is checked against these, since several can stand for one register.
    entries: Sequence[BoundEntry]
    #: This is false if the table does not say which bank any value is for.
    names_banks: bool

    def name(self, channel: int) -> str:
        return self.chip.part.channels[channel].name

    def names(self, channels: Iterable[int]) -> str:
        return ", ".join(map(self.name, sorted(channels)))

    def lacking(self, bank: int) -> set[int]:
        return set(range(len(self.chip.part.channels))) - self.banks.get(bank, {}).keys()

    def title(self, bank: int) -> str:
        return f"bank {bank} of {self.chip}" if self.chip.part.banks > 1 else str(self.chip)


def read_curves(path: Path, settings: Settings, notes: Notes) -> list[Curves]:
    table = Table(STANDARD_INPUT if str(path) == "-" else path, settings, notes)
    table.require_selected()
    chips = _place_chips(table, settings, notes)
    entries = _without_otp(table.bound(chips), path, notes)
    time = _time_of_use(entries, settings, path, notes)
    entries = [it for it in entries if it.entry.at == time]
    blanks = [
        it
        for it in table.blanks(chips)
        if it.entry.at == time and it.entry.target.store is not Store.OTP
    ]
    found = []
    for chip in chips:
        own, own_blanks = ([it for it in rows if it.chip == chip] for rows in (entries, blanks))
        if own or own_blanks:
            found.append(curves := _curves_of(path, chip, own, own_blanks, settings, notes))
            _refuse_unknown_values(curves, own_blanks, notes)
        else:
            notes.add_warning(f"{path}: has no values for {chip}, which is left as it is")
    return found


def _place_chips(table: Table, settings: Settings, notes: Notes) -> list[Chip]:
    """A part with no address is at 0x74 or 0x75: where the table has it, or else the first free.

    Any other number in a table may be a register, or another chip that must not be written.
    """
    if not (choices := settings.part or named_parts(table.listed)):
        raise BustraceError(f"{table.path}: name the chip that it is for with --part")
    supplies = Supplies(settings.vs, settings.refh, settings.refl)
    in_table = partial(chip_addresses, table.listed)
    placed = {address: part for part, address in with_addresses(choices, in_table)}
    for address, part in placed.items():
        if (part, address) not in choices and address not in in_table(part):
            text = f"the {part} is taken to be at 0x{address:02X}"
            notes.add(text, f"--part {part}@ADDRESS gives another address")
    settings.require_chips_for_pins(placed)
    return [Chip(part, address, supplies) for address, part in sorted(placed.items())]


def _without_otp(entries: list[BoundEntry], path: Path, notes: Notes) -> list[BoundEntry]:
    kept = [it for it in entries if it.entry.target.store is not Store.OTP]
    if not kept:
        raise BustraceError(
            f"{path}: holds only OTP words, and generate never writes the OTP; "
            "give the values as outputs or registers"
        )
    if left := len(entries) - len(kept):
        notes.add_warning(
            f"{path}: generate never writes the OTP, so it leaves out {counted(left, 'word')}"
        )
    return kept


def _time_of_use(
    entries: Sequence[BoundEntry], settings: Settings, path: Path, notes: Notes
) -> Fraction | None:
    """A table can give the values of several instants, and only one set can be loaded."""
    times = {it.entry.at for it in entries}
    if len(times) == 1 and settings.expect_at is None:
        return times.pop()
    if settings.expect_at not in times:
        raise BustraceError(f"{path}: pick one of the times in the table with --expect-at")
    if left := sum(it.entry.at != settings.expect_at for it in entries):
        notes.add_warning(f"{path}: {left} of its values are for other times, and are not used")
    return settings.expect_at


def _curves_of(
    path: Path,
    chip: Chip,
    entries: Sequence[BoundEntry],
    blanks: Sequence[BoundEntry],
    settings: Settings,
    notes: Notes,
) -> Curves:
    bksel = given_level(settings, Pin.BKSEL, chip.address)
    shown = _shown_bank(entries, bksel)
    if chip.part.banks == 1:
        shown = 0
    elif bksel is not None and bksel != shown:
        raise BustraceError(
            f"{path}: has only bank {shown} of {chip}, but BKSEL is given as {LEVEL_NAMES[bksel]}; "
            f"give --pin BKSEL={LEVEL_NAMES[shown]}, or correct the table's bank"
        )
    elif bksel is None:
        _refuse_unclear_bank(entries)
    banks: dict[int, dict[int, Value]] = {}
    # A code comes before volts, whose tolerance may allow several codes.
    for bound in sorted(entries, key=lambda it: it.entry.code is None):
        values = banks.setdefault(_bank_of(bound, shown), {})
        first = values.setdefault(bound.channel, Value(bound.nearest_code(), bound.entry))
        if bound.entry.code not in (None, first.code):
            raise _disagreement(bound, first)
        if bound.entry.path != first.entry.path and bound.nearest_code() != first.code:
            if first.entry.code is None:
                raise _disagreement(bound, first)
            text = f"{path}: some volts are nearer to other codes than the table's own"
            notes.add(f"{text}, and the codes are written", "--select picks one of the two")
    names_banks = any(it.entry.target.bank is not None for it in (*entries, *blanks))
    return Curves(path, chip, banks, shown, entries, names_banks)


def _refuse_unclear_bank(entries: Sequence[BoundEntry]) -> None:
    """Values with no bank would overwrite bank 0."""
    for entry in (it.entry for it in entries if it.entry.target.bank is None):
        if heading := next(filter(hints_at_bank_1, entry.path), None):
            raise BustraceError(
                f"{entry.place}: stands under {quoted(heading)}, which can mean bank 1; "
                "give --pin BKSEL=high for bank 1, or --pin BKSEL=low for bank 0"
            )


def _bank_of(bound: BoundEntry, shown: int) -> int:
    bank = bound.entry.target.bank
    return shown if bank is None else bank


def _shown_bank(entries: Sequence[BoundEntry], bksel: bool | None) -> int:
    """A state does not give BKSEL, but its outputs equal the bank that was selected."""
    banks = {it.entry.target.bank for it in entries}
    if banks in ({0}, {1}):
        return banks.pop() or 0
    if bksel is not None:
        return int(bksel)

    def codes(bank: int | None) -> set[tuple[int, int]]:
        return {(it.channel, it.nearest_code()) for it in entries if it.entry.target.bank == bank}

    outputs = codes(None)
    return 1 if outputs <= codes(1) and not outputs <= codes(0) else 0


def _disagreement(bound: BoundEntry, first: Value) -> BustraceError:
    entry, name = bound.entry, bound.chip.part.channels[bound.channel].name
    remedy = "keep one"
    if entry.target.store is not first.entry.target.store:
        remedy = "an output is its latched register, so keep one"
        if bound.chip.part.banks > 1:
            remedy += ", or check --pin BKSEL"
    elif own := [it for it in entry.path if it not in first.entry.path]:
        remedy = f"keep one, or pick a curve, as with --select {quoted(own[0])}"
    where = first.entry.place.rpartition(": ")[2]
    code = bound.nearest_code()
    return BustraceError(
        f"{entry.place}: {name} is {code} here, but {first.code} at {where}; {remedy}"
    )


def _refuse_unknown_values(curves: Curves, blanks: Sequence[BoundEntry], notes: Notes) -> None:
    """A capture often shows nothing of the bank that is not selected, and that is no fault."""
    for bank in range(curves.chip.part.banks):
        listed = [it for it in blanks if _bank_of(it, curves.shown) == bank]
        unknown = [it for it in listed if it.channel in curves.lacking(bank)]
        if unknown and bank not in curves.banks and curves.shown in curves.banks:
            notes.add_warning(f"{curves.table}: has no values for {curves.title(bank)}")
        elif unknown:
            raise BustraceError(
                f"{unknown[0].entry.place}: {curves.title(bank)} has no value for "
                f"{curves.names({it.channel for it in unknown})}; give each one, or take the "
                "channel out of the table to leave it as it is"
            )
