"""Parts of the family that have no model. They are listed so as not to pass for modelled ones.

The facts come from single pages of their datasheets. A fact that was not found is `None`.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Collection, NamedTuple

from bustrace.buf import grammar
from bustrace.buf.catalogue import PARTS, find_part
from bustrace.buf.grammar import Grammar
from bustrace.buf.parts import Part
from bustrace.bus import US


class Relative(NamedTuple):
    name: str
    #: The part acknowledges these register numbers. The list is empty if they were not found.
    registers: Collection[int] = ()
    pointer: Grammar = None
    die_id: int | None = None
    #: A part burns if D15-D14 = 01 writes the part's OTP.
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

FAMILY = (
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
#: A row in the part table takes the place of the one here.
UNMODELLED = [it for it in FAMILY if it.name not in PARTS]

#: Traffic cannot tell an automotive part from its plain twin, so the plain one stands for both.
DISTINCT = [it for it in PARTS.values() if it.name not in {f"{name}-Q1" for name in PARTS}]
_KNOWN = [*map(_as_relative, DISTINCT), *UNMODELLED]

#: Each DieID stands for the first part that has it.
DIE_IDS = {it.die_id: it.name for it in reversed(_KNOWN) if it.die_id}

#: The traffic of any of these can be taken for that of an inferred part.
RELATIVES = [
    *(_as_relative(it) for it in DISTINCT if not it.is_inferred),
    *(it for it in UNMODELLED if it.registers),
]


def not_modelled(name: str) -> str | None:
    """What to tell a user who names a real part that has no model."""
    named = [it.name for it in UNMODELLED if name.strip().upper().startswith(it.name)]
    if not named or find_part(name):
        return None
    return (
        f"the {named[0]} is a real part, but bustrace has no model of it; without --part, "
        "`bustrace info` and `bustrace i2c` still show its traffic"
    )
