"""Parts of the same family that are recognised but not modelled, so as not to be mistaken.

The facts come from single pages of their datasheets. None is a fact that was not found.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Collection, NamedTuple

from bustrace.buf import grammar
from bustrace.buf.catalogue import PARTS
from bustrace.buf.grammar import Grammar
from bustrace.buf.parts import Part
from bustrace.bus import US


class Relative(NamedTuple):
    name: str
    #: The register numbers that it acknowledges; empty if they were not found.
    registers: Collection[int] = ()
    pointer: Grammar = None
    die_id: int | None = None
    #: Whether D15-D14 = 01 writes its OTP.
    burns: bool | None = None
    longest_acquire: Fraction | None = None

    def acknowledges(self, byte: int) -> bool:
        if self.pointer is None:
            return byte in self.registers
        pointer = grammar.parse_pointer(self.pointer, byte)
        return pointer.action is not None and pointer.register in self.registers


def _as_relative(part: Part) -> Relative:
    registers = {*part.bursts, *part.specials, *part.vacant}
    acquire = part.otp.general_acquire.longest if part.otp else None
    return Relative(part.name, registers, part.pointer, part.die_id, bool(part.otp), acquire)


_LOW, _ACQUIRE = range(0x00, 0x18), 750 * US
_REWRITABLE, _ONE_TIME = grammar.BUF08821_POINTER, grammar.BUF20820_POINTER

UNMODELLED = {
    it.name: it
    for it in (
        Relative("BUF22821", {*_LOW, 0x3C, 0x3D, 0x3F}, _REWRITABLE, 0x5925, None, _ACQUIRE),
        Relative("BUF08832", {*_LOW, 0x3C, 0x3D}, _REWRITABLE, 0x2280, None, _ACQUIRE),
        Relative("BUF08630", _LOW, _REWRITABLE, None, None, _ACQUIRE),
        Relative("BUF20820", range(0x00, 0x15), _ONE_TIME, burns=True),
        Relative("BUF16820", {*range(0x00, 0x0E), 0x12, 0x13, 0x14}, _ONE_TIME, burns=True),
        Relative("BUF08800", range(0x00, 0x08)),
        Relative("BUF18830"),
        Relative("BUF01900"),
        Relative("BUF01901"),
    )
}

#: The name that each DieID stands for. Of a part and its automotive twin, it is the plain one.
DIE_IDS = {
    **{it.die_id: it.name for it in UNMODELLED.values() if it.die_id},
    **{it.die_id: it.name for it in reversed(list(PARTS.values())) if it.die_id},
}

#: Every part whose traffic can be taken for that of an inferred one.
RELATIVES = [
    *(
        _as_relative(it)
        for it in PARTS.values()
        if not it.is_inferred and it.name in DIE_IDS.values()
    ),
    *(it for it in UNMODELLED.values() if it.registers),
]


def not_modelled(name: str) -> str | None:
    """What to tell a user who names a real part that has no model."""
    relative = next((it for it in UNMODELLED if name.strip().upper().startswith(it)), None)
    return relative and (
        f"the {relative} is a real part, but bustrace has no model of it; without --part, "
        "`bustrace info` and `bustrace i2c` still show its traffic"
    )
