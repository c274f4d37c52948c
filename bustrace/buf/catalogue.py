"""The part table: one row for each part that is modelled. The models take every fact from it."""

from __future__ import annotations

from dataclasses import replace
from typing import Iterable

from bustrace.buf import grammar
from bustrace.buf.parts import (
    MIDSCALE,
    Delay,
    EepromFacts,
    OtpFacts,
    OutputChannel,
    Part,
    References,
    Register,
    Special,
)
from bustrace.bus import MS, US, Pin


def _bursts(
    numbers: Iterable[int | None], bank: int | None
) -> dict[int, tuple[Register | None, ...]]:
    """One bank, from its register numbers in the order that a burst takes.

    None stands for a dummy register, whose number is one above the one before.
    """
    slots: dict[int, Register | None] = {}
    for number in numbers:
        if number is None:
            slots[max(slots) + 1] = None
        else:
            slots[number] = Register(sum(it is not None for it in slots.values()), bank)
    registers = tuple(slots.values())
    return {number: registers[place:] for place, number in enumerate(slots)}


def _outputs(
    numbers: range, reset_code: int, headroom: float, footroom: float
) -> list[OutputChannel]:
    return [OutputChannel(f"OUT{number}", reset_code, headroom, footroom) for number in numbers]


_REFERENCES = References(refh=(4, 0.2), refl=(0.2, 4))
_IDENTITY_AND_WEAR = {
    0x3C: Special("DieRev", "die-rev", grammar.DIE_REV),
    0x3D: Special("DieID", "die-id", grammar.DIE_ID),
    0x3F: Special("MaxBank", "max-bank", grammar.MAX_BANK),
}

BUF12800 = Part(
    name="BUF12800",
    channels=(
        OutputChannel("OUTA", 0x3E0, 0.2, 1.0),
        OutputChannel("OUTB", 0x360, 0.2, 1.0),
        OutputChannel("OUTC", 0x320, 0.2, 1.0),
        OutputChannel("OUTD", 0x300, 0.2, 1.0),
        OutputChannel("OUTE", 0x2C0, 0.2, 1.0),
        OutputChannel("OUTF", 0x240, 0.2, 1.0),
        OutputChannel("OUTG", 0x1C0, 1.02, 0.2),
        OutputChannel("OUTH", 0x140, 1.02, 0.2),
        OutputChannel("OUTI", 0x100, 1.02, 0.2),
        OutputChannel("OUTJ", 0x0E0, 1.02, 0.2),
        OutputChannel("OUTK", 0x0A0, 1.02, 0.2),
        OutputChannel("OUTL", 0x020, 1.02, 0.2),
    ),
    banks=1,
    pins=(Pin.LD,),
    pointer=grammar.BUF12800_POINTER,
    word=grammar.PLAIN_WORD,
    bursts=_bursts(range(0x00, 0x0C), bank=0),
    ignores_unused_pointer_bits=True,
    supply=(7, 18),
    references=_REFERENCES,
    is_inferred=True,
)

BUF20800 = Part(
    name="BUF20800",
    channels=(
        *_outputs(range(1, 10), MIDSCALE, headroom=0.2, footroom=0.6),
        *_outputs(range(10, 19), MIDSCALE, headroom=0.8, footroom=0.2),
        OutputChannel("VCOM1", MIDSCALE, 2.0, 1.0),
        OutputChannel("VCOM2", MIDSCALE, 2.0, 1.0),
    ),
    banks=1,
    pins=(Pin.LD,),
    pointer=grammar.BUF20800_POINTER,
    word=grammar.MODE_WORD,
    bursts=_bursts(range(0x00, 0x14), bank=0),
    reads_outputs=True,
    supply=(7, 18),
    references=_REFERENCES,
    is_inferred=True,
)

BUF12840 = Part(
    name="BUF12840",
    channels=tuple(_outputs(range(12), 0, headroom=0.15, footroom=0.07)),
    banks=2,
    pins=(Pin.LD, Pin.BKSEL, Pin.EN, Pin.EA0, Pin.EA1),
    pointer=grammar.BUF12840_POINTER,
    word=grammar.PLAIN_WORD,
    bursts={**_bursts(range(0x00, 0x0C), bank=0), **_bursts(range(0x10, 0x1C), bank=1)},
    specials={0x1C: Special("read-again", "read-again", grammar.READ_AGAIN, writable=True)},
    supply=(9, 20),
    eeprom=EepromFacts(
        power_up_wait=15 * MS,
        download=10 * MS,
        slave_again_within=25 * MS,
        attempts=10,
        first_attempt=5 * MS,
        between_attempts=1 * MS,
        clock=(71_000, 87_000, 100_000),
    ),
    is_inferred=True,
)

BUF08821 = Part(
    name="BUF08821",
    channels=(
        *_outputs(range(1, 9), MIDSCALE, headroom=0.15, footroom=0.07),
        OutputChannel("VCOM", MIDSCALE, 1.8, 0.6),
    ),
    banks=2,
    pins=(Pin.BKSEL,),
    pointer=grammar.BUF08821_POINTER,
    word=grammar.MODE_WORD,
    bursts=_bursts([*range(0x00, 0x08), 0x12], bank=None),
    disputed_gap=10,
    specials=_IDENTITY_AND_WEAR,
    vacant=(0x3E,),
    supply=(9, 20),
    die_id=0x2275,
    otp=OtpFacts(
        write=Delay(250 * US, 250 * US),
        load_after_reset=Delay(560 * US, 560 * US),
        general_acquire=Delay(280 * US, 310 * US),
        single_acquire=Delay(36 * US, 40 * US),
        bksel_setup=20 * US,
    ),
    is_inferred=True,
)

BUF16821 = Part(
    name="BUF16821",
    channels=(
        *_outputs(range(1, 17), MIDSCALE, headroom=0.15, footroom=0.15),
        OutputChannel("VCOM1", MIDSCALE, 0.15, 0.15),
        OutputChannel("VCOM2", MIDSCALE, 0.15, 0.15),
    ),
    banks=1,
    pins=(Pin.BKSEL,),
    pointer=grammar.BUF08821_POINTER,
    word=grammar.MODE_WORD,
    bursts={
        **_bursts([*range(0x00, 0x10), None, None, 0x12, 0x13], bank=0),
        **{number: (None,) * (0x18 - number) for number in range(0x14, 0x18)},
    },
    specials=_IDENTITY_AND_WEAR,
    vacant=(0x3E,),
    supply=(9, 20),
    die_id=0x5927,
    otp=OtpFacts(
        # Each assumed time is four times the BUF08821's longest.
        write=Delay(assumed=4 * 250 * US),
        load_after_reset=Delay(assumed=4 * 560 * US),
        general_acquire=Delay(750 * US, 830 * US),
        single_acquire=Delay(assumed=4 * 40 * US),
        bksel_setup=1 * MS,
        bksel_reload=Delay(750 * US, 830 * US),
    ),
    caveat="its model comes from single pages of its datasheet, and borrows the rest from the "
    "BUF08821",
)

BUF16821_Q1 = replace(BUF16821, name="BUF16821-Q1", fastest_clock=2_700_000)

#: The table collects every Part that is defined above.
PARTS = {it.name: it for it in list(globals().values()) if isinstance(it, Part)}


def find_part(name: str) -> Part | None:
    """Letter case is ignored. A -Q1 name that has no row of its own gives the plain part."""
    name = name.strip().upper()
    plain = name[: -len("Q1")].rstrip("-") if name.endswith("Q1") else name
    return (PARTS.get(f"{plain}-Q1") if plain != name else None) or PARTS.get(plain)
