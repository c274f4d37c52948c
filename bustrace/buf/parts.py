"""One table row per part: channels, registers, pins and analog limits."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Iterable, Mapping, NamedTuple

from bustrace.buf import grammar
from bustrace.buf.grammar import Grammar

#: With A0 low and high. Mask variants use others.
STANDARD_ADDRESSES = (0x74, 0x75)
GENERAL_CALL_ADDRESS = 0
CODES = 1024
MIDSCALE = 512
OTP_WRITES = 16
DIE_IDS = {0x2275: "BUF08821", 0x2280: "BUF08832", 0x5925: "BUF22821", 0x5927: "BUF16821"}


class Channel(NamedTuple):
    name: str
    reset_code: int
    #: How close, in volts, the output typically gets to VS and to ground under its rated load.
    headroom: float
    footroom: float


class Register(NamedTuple):
    channel: int
    #: None where BKSEL picks the bank.
    bank: int | None


class Special(NamedTuple):
    """A register that is no channel."""

    name: str
    #: The kind of command that uses it.
    kind: str
    word: Grammar
    writable: bool = False


class Supplies(NamedTuple):
    vs: float | None = None
    refh: float | None = None
    refl: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Part:
    name: str
    channels: tuple[Channel, ...]
    banks: int
    pins: tuple[str, ...]
    pointer: Grammar
    word: Grammar
    #: For each register number, the registers that a burst from there steps through.
    bursts: Mapping[int, tuple[Register, ...]]
    specials: Mapping[int, Special] = field(default_factory=dict)
    #: Register numbers that are acknowledged although nothing is there.
    vacant: tuple[int, ...] = ()
    ignores_unused_pointer_bits: bool = False
    reads_outputs: bool = False
    has_otp: bool = False
    #: Whether the outputs span REFL to REFH instead of 0 to VS.
    has_references: bool = False
    #: What to add when a burst runs past the last register.
    overrun_remark: str = ""

    def __repr__(self) -> str:
        return self.name

    @property
    def gamma_channels(self) -> list[Channel]:
        return [channel for channel in self.channels if channel.name.startswith("OUT")]

    def channel_index(self, name: str) -> int | None:
        names = [channel.name for channel in self.channels]
        return names.index(name.upper()) if name.upper() in names else None

    def span(self, supplies: Supplies) -> tuple[float, float] | None:
        """The volts of code 0 and of code 1024, if the supplies that set them are known."""
        low, high = (supplies.refl, supplies.refh) if self.has_references else (0.0, supplies.vs)
        return None if low is None or high is None else (low, high)

    def missing_supplies(self, supplies: Supplies) -> str:
        """The options for those of its supplies that are not known."""
        names = Supplies._fields if self.has_references else ("vs",)
        return " and ".join(f"--{name}" for name in names if getattr(supplies, name) is None)

    @property
    def supply_options(self) -> str:
        return "--refh and --refl" if self.has_references else "--vs"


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


def _bursts(numbers: Iterable[int], bank: int | None) -> dict[int, tuple[Register, ...]]:
    """One bank, given its channels' register numbers in the order that a burst takes."""
    in_order = list(numbers)
    registers = tuple(Register(channel, bank) for channel in range(len(in_order)))
    return {number: registers[channel:] for channel, number in enumerate(in_order)}


def _outputs(numbers: range, reset_code: int, headroom: float, footroom: float) -> list[Channel]:
    return [Channel(f"OUT{number}", reset_code, headroom, footroom) for number in numbers]


BUF12800 = Part(
    name="BUF12800",
    channels=(
        Channel("OUTA", 0x3E0, 0.2, 1.0),
        Channel("OUTB", 0x360, 0.2, 1.0),
        Channel("OUTC", 0x320, 0.2, 1.0),
        Channel("OUTD", 0x300, 0.2, 1.0),
        Channel("OUTE", 0x2C0, 0.2, 1.0),
        Channel("OUTF", 0x240, 0.2, 1.0),
        Channel("OUTG", 0x1C0, 1.02, 0.2),
        Channel("OUTH", 0x140, 1.02, 0.2),
        Channel("OUTI", 0x100, 1.02, 0.2),
        Channel("OUTJ", 0x0E0, 1.02, 0.2),
        Channel("OUTK", 0x0A0, 1.02, 0.2),
        Channel("OUTL", 0x020, 1.02, 0.2),
    ),
    banks=1,
    pins=("LD",),
    pointer=grammar.BUF12800_POINTER,
    word=grammar.PLAIN_WORD,
    bursts=_bursts(range(0x00, 0x0C), bank=0),
    ignores_unused_pointer_bits=True,
    has_references=True,
)

BUF20800 = Part(
    name="BUF20800",
    channels=(
        *_outputs(range(1, 10), MIDSCALE, headroom=0.2, footroom=0.6),
        *_outputs(range(10, 19), MIDSCALE, headroom=0.8, footroom=0.2),
        Channel("VCOM1", MIDSCALE, 2.0, 1.0),
        Channel("VCOM2", MIDSCALE, 2.0, 1.0),
    ),
    banks=1,
    pins=("LD",),
    pointer=grammar.BUF20800_POINTER,
    word=grammar.MODE_WORD,
    bursts=_bursts(range(0x00, 0x14), bank=0),
    reads_outputs=True,
    has_references=True,
)

BUF12840 = Part(
    name="BUF12840",
    channels=tuple(_outputs(range(12), 0, headroom=0.15, footroom=0.07)),
    banks=2,
    pins=("LD", "BKSEL", "EN", "EA0", "EA1"),
    pointer=grammar.BUF12840_POINTER,
    word=grammar.PLAIN_WORD,
    bursts={**_bursts(range(0x00, 0x0C), bank=0), **_bursts(range(0x10, 0x1C), bank=1)},
    specials={0x1C: Special("read-again", "read-again", grammar.READ_AGAIN, writable=True)},
)

BUF08821 = Part(
    name="BUF08821",
    channels=(
        *_outputs(range(1, 9), MIDSCALE, headroom=0.15, footroom=0.07),
        Channel("VCOM", MIDSCALE, 1.8, 0.6),
    ),
    banks=2,
    pins=("BKSEL",),
    pointer=grammar.BUF08821_POINTER,
    word=grammar.MODE_WORD,
    bursts=_bursts([*range(0x00, 0x08), 0x12], bank=None),
    specials={
        0x3C: Special("DieRev", "die-rev", grammar.DIE_REV),
        0x3D: Special("DieID", "die-id", grammar.DIE_ID),
        0x3F: Special("MaxBank", "max-bank", grammar.MAX_BANK),
    },
    vacant=(0x3E,),
    has_otp=True,
    overrun_remark="the datasheet says twice that VCOM is the 9th word and once that it is the "
    "19th; the 9th is taken here",
)

PARTS = {part.name: part for part in (BUF12800, BUF20800, BUF12840, BUF08821)}


def find_part(name: str) -> Part | None:
    """In any letter case, and with or without the automotive suffix."""
    name = name.strip().upper()
    return PARTS.get(name[:-3] if name.endswith("-Q1") else name)
