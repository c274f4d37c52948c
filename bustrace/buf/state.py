"""What is known about a chip, and the steps by which that changes.

A chip's state is a set of places, each holding the Value that last arrived there. Replaying
values in order of time therefore gives the state at any instant.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import Iterator, NamedTuple, Tuple

from bustrace.buf.commands import Command, Kind
from bustrace.buf.parts import OTP_WRITES, Chip
from bustrace.bus import Finding, Pin


class Store(str, Enum):
    OUTPUT = "output"
    REGISTER = "register"
    OTP = "otp"
    #: These two bound how often an OTP word has been written.
    FEWEST_WRITES = "fewest-writes"
    MOST_WRITES = "most-writes"
    #: This store's channels are the pins, and its codes are 0 and 1.
    PIN = "pin"


class Place(NamedTuple):
    store: Store
    bank: int
    channel: int


PIN_PLACES = {pin: Place(Store.PIN, 0, index) for index, pin in enumerate(Pin)}
_LD, _BKSEL, _POWER = (PIN_PLACES[pin].channel for pin in (Pin.LD, Pin.BKSEL, Pin.POWER))

#: BKSEL may be selecting any of these banks. A BKSEL that has had no level yet is taken as low,
#: and a BKSEL that has lost its level may select either bank.
Banks = Tuple[int, ...]


class Value(NamedTuple):
    place: Place
    #: The code is None if it is unknown.
    code: int | None
    #: The value arrived at this time, by this command. Neither is set for an opening value.
    time: int | None = None
    origin: Command | None = None
    #: The place held this code before.
    was: int | None = None
    #: The value was copied from `source`. An output's `origin` is the command that latched it,
    #: and its source's is the write that brought the code. Copies are equal even while unknown,
    #: so reading one reveals them all.
    source: Value | None = None

    @property
    def root(self) -> Value:
        return self.source or self

    def equals(self, other: Value) -> bool:
        """Whether the two are known to hold the same code."""
        if self.code is None:
            return self.root is other.root
        return self.code == other.code


class State:
    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self._rows: dict[tuple[Store, int], list[Value]] = {}
        banks = range(chip.part.banks)
        otp_banks = range(chip.part.otp_banks)
        self.outputs = self._row(Store.OUTPUT, 0)
        self.registers = [self._row(Store.REGISTER, bank) for bank in banks]
        self.otp = [self._row(Store.OTP, bank) for bank in otp_banks]
        self.fewest_writes = [self._row(Store.FEWEST_WRITES, bank, 0) for bank in otp_banks]
        self.most_writes = [self._row(Store.MOST_WRITES, bank, OTP_WRITES) for bank in otp_banks]
        self.pins = self._row(Store.PIN, 0)
        #: The capture has ended inside a load, which may replace the values in these places.
        self.about_to_change: set[Place] = set()

    def _row(self, store: Store, bank: int, code: int | None = None) -> list[Value]:
        size = len(Pin if store is Store.PIN else self.chip.part.channels)
        row = self._rows[store, bank] = [Value(Place(store, bank, i), code) for i in range(size)]
        return row

    def __iter__(self) -> Iterator[Value]:
        return (value for row in self._rows.values() for value in row)

    def __getitem__(self, place: Place) -> Value:
        return self._rows[place.store, place.bank][place.channel]

    def apply(self, value: Value) -> None:
        store, bank, channel = value.place
        self._rows[store, bank][channel] = value

    def copy(self) -> State:
        twin = State(self.chip)
        for key, row in self._rows.items():
            twin._rows[key][:] = row
        return twin

    def pin(self, pin: Pin) -> bool | None:
        code = self.pins[PIN_PLACES[pin].channel].code
        return None if code is None else bool(code)

    @property
    def is_off(self) -> bool:
        return self.pins[_POWER].code == 0

    @property
    def possible_banks(self) -> Banks:
        bksel = self.pins[_BKSEL]
        if bksel.code is not None:
            return (bksel.code,)
        return (0,) if bksel.was is None else (0, 1)

    @property
    def bank(self) -> int:
        """The bank that BKSEL selects; an unknown BKSEL is taken as low."""
        return self.possible_banks[0]

    @property
    def is_bank_lost(self) -> bool:
        """Whether BKSEL had a level and has none now, so that nothing can be assumed of it."""
        return len(self.possible_banks) > 1

    def has_two_banks(self, store: Store) -> bool:
        return store is Store.OTP or (store is Store.REGISTER and len(self.registers) > 1)

    def selected_bank(self, store: Store) -> int:
        """A store with one bank has that one selected, whatever BKSEL is."""
        return self.bank if self.has_two_banks(store) else 0

    @property
    def active_banks(self) -> Banks:
        """The banks of registers that a latch may put out."""
        return self.possible_banks if len(self.registers) > 1 else (0,)

    @property
    def active_bank(self) -> int:
        return self.active_banks[0]

    def registers_of(self, bank: int) -> list[Value]:
        """A part with one bank of registers uses it for both banks of its OTP."""
        return self.registers[bank % len(self.registers)]

    @property
    def ld(self) -> bool | None:
        """A part without the pin holds its outputs, as with LD high."""
        code = self.pins[_LD].code
        if code is None:
            return None if self.chip.part.has_ld else True
        return code == 1

    def writes(self, bank: int, channel: int) -> tuple[int, int]:
        """The fewest and the most times that an OTP word can have been written."""
        fewest, most = self.fewest_writes[bank][channel], self.most_writes[bank][channel]
        return fewest.code or 0, most.code or 0

    def is_pending(self, channel: int) -> bool:
        """Whether the selected bank's register was written and is not known to be put out."""
        register = self.registers[self.active_bank][channel]
        written = register.origin is not None and register.origin.kind in _WRITING
        return written and register.code is not None and not register.equals(self.outputs[channel])

    def is_set(self, channel: int) -> bool:
        """Whether an output is known to hold something other than what a reset has left there."""
        output = self.outputs[channel]
        if output.code != self.chip.part.channels[channel].reset_code:
            return output.code is not None
        return output.root.origin is not None and output.root.origin.kind in _WRITING

    def if_ld_low(self, channel: int) -> int | None:
        """What an output that is unknown for want of LD would be with LD low."""
        if self.ld is None and self.outputs[channel].code is None and not self.is_bank_lost:
            return self.registers[self.active_bank][channel].code
        return None


_WRITING = (Kind.WRITE, Kind.OTP_WRITE)


class Move(NamedTuple):
    """An output that changed or, if either code is unknown, may have."""

    channel: int
    was: int | None
    code: int | None
    time: int


class EndCause(Enum):
    SUPPLY = "the supply falls"
    RESTART = "the board restarts"
    CAPTURE = "the capture ends"


class BootEnd(NamedTuple):
    cause: EndCause
    #: The chip was in this state just before the boot ended.
    state: State


@dataclass(eq=False)
class Step:
    """One thing that happened, and all that came of it.

    Steps come in the order in which they begin. A pin edge in mid-burst follows the burst's
    step, although some of the burst's changes are later than its own.
    """

    time: int
    #: There is no chip for what concerns the whole bus: the Hs master code, faults of the wires.
    chip: Chip | None
    #: There is no command for the end of a delay, an opening level, or a lone finding.
    command: Command | None = None
    #: At the end of a delay, the remark says what happened.
    remark: str = ""
    changes: list[Value] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    #: Boots count from 1. A finding about the capture as a whole is in no boot.
    boot: int | None = None
    #: The step has made outputs unknown because LD is unknown.
    depends_on_ld: bool = False
    #: The supply has risen, or may have, so the chip has lost what it held.
    begins_boot: bool = False
    #: The end of a boot has a step of its own, which changes nothing.
    boot_end: BootEnd | None = None
    _moves: list[Move] | None = None

    @property
    def end(self) -> int:
        return self.command.end if self.command else self.time

    @property
    def is_shown(self) -> bool:
        return bool(self.command or self.remark or self.findings)

    @property
    def is_journalled(self) -> bool:
        """Whether the step matters to someone who keeps track of the chip's state."""
        return bool(self.changes or self.boot_end)

    def moves(self) -> list[Move]:
        """The net effect on the outputs, once the step is whole. A read only reveals them."""
        if self._moves is None:
            self._moves = self._find_moves()
        return self._moves

    def _find_moves(self) -> list[Move]:
        if not self.remark and (self.command is None or self.command.kind is Kind.READ):
            return []
        moves: dict[int, Move] = {}
        # Looking up an Enum's member and calling a NamedTuple are slow, and this runs often.
        output, new = Store.OUTPUT, tuple.__new__
        for value in self.changes:
            if value.place.store is output:
                channel = value.place.channel
                was = moves[channel].was if channel in moves else value.was
                moves[channel] = new(Move, (channel, was, value.code, value.time or 0))
        ordered = map(moves.__getitem__, sorted(moves))
        return [move for move in ordered if move.code is None or move.code != move.was]
