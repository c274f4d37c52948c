"""The sentences that the C source, the script and the terminal share."""

import re
from collections.abc import Iterator, Sequence
from textwrap import wrap

from bustrace.buf import advice
from bustrace.generating.bursts import Burst, Slot
from bustrace.generating.curves import LEVEL_NAMES, Curves

#: Anything else could end a comment, continue a line, or be a trigraph.
_UNSAFE_IN_A_COMMENT = re.compile(r"[^A-Za-z0-9 ._+()-]")
_LONGEST_NAME = 60


def pin_advice(curves: Curves) -> Iterator[str]:
    chip, part = curves.chip, curves.chip.part
    if part.has_ld:
        yield f"{chip}: LD must be high for the outputs to move together, at the last word."
    for bank in sorted(curves.banks, key=lambda it: it != curves.shown):
        if part.bksel_picks_registers:
            yield f"{chip}: BKSEL must be {LEVEL_NAMES[bank]} to write bank {bank}, and to show it."
        elif part.banks > 1:
            yield f"{chip}: BKSEL must be {LEVEL_NAMES[bank]} at a latch to show bank {bank}."
    if part.otp and part.otp.bksel_reload:
        yield f"{chip}: BKSEL must not move, since an edge loads the OTP's curve over this one."
    if part.eeprom or part.otp:
        yield f"{chip}: These values last until a reset. {advice.reset_wait(part)}"


def heading(chips: Sequence[Curves], usage: Sequence[str]) -> Iterator[str]:
    """The lines of the comment that opens a file."""
    table = "standard input" if str(chips[0].table) == "-" else _as_comment(chips[0].table.name)
    paragraphs = [
        f"Made by bustrace generate from {table}. To change a value, change the table.",
        "It writes registers only, never the OTP. It was checked on a model, not on a real chip.",
        "",
        *usage,
        "",
        *(sentence for curves in chips for sentence in pin_advice(curves)),
    ]
    for paragraph in paragraphs:
        yield from wrap(paragraph, 96) or [""]


def word_comment(burst: Burst, slot: Slot) -> str:
    if slot.channel is None or slot.value is None:
        return "a dummy word"
    name, (code, entry) = burst.curves.name(slot.channel), slot.value
    text = f"{name:<5} code {code:4}"
    if (volts := burst.curves.chip.volts(code)) is not None:
        text += f", {volts:6.3f} V"
    elif entry.volts is not None:
        text += f", {entry.volts:6.3f} V by the table"
    if slot.value.rounded_from is not None:
        text += f", rounded from {slot.value.rounded_from:g} V"
    if entry.channel and entry.channel.upper() != name:
        text += f", {_as_comment(entry.channel)} in the table"
    if burst.latches and slot is burst.slots[-1]:
        text += "; D15 latches"
    return text


def _as_comment(text: str) -> str:
    return _UNSAFE_IN_A_COMMENT.sub("_", text[:_LONGEST_NAME])
