"""What a row of the part table holds. The rows are in `catalogue.py`."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Flag, auto
from fractions import Fraction
from functools import cached_property
from typing import Mapping, NamedTuple

from bustrace.buf import grammar
from bustrace.buf.grammar import Grammar
from bustrace.bus import Pin

#: A0 low and A0 high give these addresses. Mask variants use others.
STANDARD_ADDRESSES = (0x74, 0x75)
GENERAL_CALL_ADDRESS = 0
CODES = 1024
MIDSCALE = 512
#: An OTP word takes as many writes as MaxBank's four bits can count.
OTP_WRITES = 16


class OutputChannel(NamedTuple):
    name: str
    reset_code: int
    #: Under its rated load, the output typically gets this many volts from VS and from ground.
    headroom: float
    footroom: float


class Register(NamedTuple):
    channel: int
    #: The bank is None where BKSEL picks it.
    bank: int | None


class Special(NamedTuple):
    """A register that belongs to no channel, such as DieID."""

    name: str
    #: A command that uses the register is of this kind.
    kind: str
    word: Grammar
    writable: bool = False


class Supplies(NamedTuple):
    vs: float | None = None
    refh: float | None = None
    refl: float | None = None


class Delay(NamedTuple):
    """The times are in seconds, and are None where the datasheet does not give them."""

    typical: Fraction | None = None
    longest: Fraction | None = None
    #: Where the datasheet is silent, the model takes this wait as long enough. No rule checks it.
    assumed: Fraction | None = None


class OtpFacts(NamedTuple):
    """Two banks of words that can each be written OTP_WRITES times. BKSEL picks the bank."""

    write: Delay
    load_after_reset: Delay
    general_acquire: Delay
    single_acquire: Delay
    #: BKSEL must be steady for this long before an acquire.
    bksel_setup: Fraction
    #: A part has this delay if a BKSEL edge loads the new bank from the OTP.
    bksel_reload: Delay | None = None


class EepromFacts(NamedTuple):
    """After a reset the part becomes bus master, and reads its registers from an EEPROM."""

    #: The part looks at EN for this long after a reset.
    power_up_wait: Fraction
    download: Fraction
    slave_again_within: Fraction
    attempts: int
    first_attempt: Fraction
    between_attempts: Fraction
    #: As master, the part has a least, a typical and a greatest clock rate, in hertz.
    clock: tuple[int, int, int]


class References(NamedTuple):
    """For REFH and REFL: the lowest voltage, and how many volts each must stay under VS."""

    refh: tuple[float, float]
    refl: tuple[float, float]


class Capability(Flag):
    """What a part can do beyond registers and a latch. A rule applies to the parts that can."""

    ANY_PART = 0
    OTP = auto()
    BKSEL_RELOAD = auto()
    EEPROM = auto()
    DIE_ID = auto()
    #: D15-D14 = 01 is forbidden.
    FORBIDDEN_MODE = auto()
    IGNORED_POINTER_BITS = auto()


@dataclass(frozen=True, eq=False, repr=False)
class Part:
    name: str
    channels: tuple[OutputChannel, ...]
    #: The part has this many banks of registers.
    banks: int
    pins: tuple[Pin, ...]
    pointer: Grammar
    word: Grammar
    #: A burst from each register number steps through these registers.
    #: None is a place that takes a word and stores nothing.
    bursts: Mapping[int, tuple[Register | None, ...]]
    #: VS must be between these volts.
    supply: tuple[float, float]
    fastest_clock: int = 3_400_000
    #: A part has references if its outputs span REFL to REFH instead of 0 to VS.
    references: References | None = None
    specials: Mapping[int, Special] = field(default_factory=dict)
    #: These register numbers are acknowledged although nothing is there.
    vacant: tuple[int, ...] = ()
    die_id: int | None = None
    otp: OtpFacts | None = None
    eeprom: EepromFacts | None = None
    ignores_unused_pointer_bits: bool = False
    reads_outputs: bool = False
    #: A datasheet that contradicts itself also puts this many dummy words before the last
    #: register of a burst.
    disputed_gap: int = 0
    #: Traffic alone can select an inferred part; any other needs its DieID or --part. One more
    #: inferred part can make captures ambiguous that open today.
    is_inferred: bool = False
    #: A note gives the user this warning about the model.
    caveat: str = ""

    def __repr__(self) -> str:
        return self.name

    @property
    def gamma_channels(self) -> list[OutputChannel]:
        return [channel for channel in self.channels if channel.name.startswith("OUT")]

    @cached_property
    def capabilities(self) -> Capability:
        has = {
            Capability.OTP: self.otp,
            Capability.BKSEL_RELOAD: self.otp and self.otp.bksel_reload,
            Capability.EEPROM: self.eeprom,
            Capability.DIE_ID: self.die_id,
            Capability.FORBIDDEN_MODE: self.word is grammar.MODE_WORD and not self.otp,
            Capability.IGNORED_POINTER_BITS: self.ignores_unused_pointer_bits,
        }
        return Capability(sum(it.value for it, fact in has.items() if fact))

    @property
    def otp_banks(self) -> int:
        return 2 if self.otp else 0

    @cached_property
    def has_ld(self) -> bool:
        return Pin.LD in self.pins

    @cached_property
    def has_bksel(self) -> bool:
        return Pin.BKSEL in self.pins

    @cached_property
    def bksel_picks_registers(self) -> bool:
        """Whether BKSEL, and not the pointer, picks the bank that is written or read."""
        return any(it and it.bank is None for it, *_ in self.bursts.values())

    def channel_index(self, name: str) -> int | None:
        names = [channel.name for channel in self.channels]
        return names.index(name.upper()) if name.upper() in names else None

    def span(self, supplies: Supplies) -> tuple[float, float] | None:
        """The volts of code 0 and of code 1024, if the supplies that set them are known."""
        low, high = (supplies.refl, supplies.refh) if self.references else (0.0, supplies.vs)
        return None if low is None or high is None else (low, high)

    def missing_supplies(self, supplies: Supplies) -> str:
        """The options that would give the part's unknown supplies."""
        names = Supplies._fields if self.references else ("vs",)
        return " and ".join(f"--{name}" for name in names if getattr(supplies, name) is None)

    @property
    def supply_options(self) -> str:
        return "--refh and --refl" if self.references else "--vs"


class Chip(NamedTuple):
    """One part on the board."""

    part: Part
    address: int
    supplies: Supplies = Supplies()

    def __str__(self) -> str:
        return f"{self.part.name}@0x{self.address:02X}"

    def volts(self, code: int | None) -> float | None:
        span = self.part.span(self.supplies)
        if code is None or span is None:
            return None
        return span[0] + (span[1] - span[0]) * code / CODES
