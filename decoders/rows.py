"""Steps as annotations: a class, a span of samples, and texts from long to short."""

from __future__ import annotations

from typing import Iterator, NamedTuple

from bustrace.buf import describe, fields, parser
from bustrace.buf.catalogue import PARTS
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.bus import Message

#: Each row holds its classes, with their titles.
ROWS = {
    ("fields", "Fields"): {"field": "Bit field"},
    ("words", "Words"): {"word": "Address, pointer or word"},
    ("commands", "Commands"): {"command": "Command"},
    ("pins", "Pins"): {"pin": "Pin edge"},
    ("outputs", "Outputs"): {"output": "Output change"},
    ("findings", "Findings"): {"error": "Error", "warning": "Warning", "note": "Note"},
    ("assumptions", "Assumptions"): {"assumption": "Assumption"},
}
_TITLES = {name: title for row in ROWS.values() for name, title in row.items()}
#: PulseView picks a hue by a class's position: the last two are red and amber in the first decoder.
#: A saved session also finds a class by its position, so the two old places stay, unused.
CLASSES = [
    *("field", "word", "command", "pin", "output", "unused-1", "unused-2", "note", "assumption"),
    *("error", "warning"),
]
CLASS_TITLES = tuple((name, _TITLES.get(name, "Unused")) for name in CLASSES)
#: A good board breaks these rules if it is decoded as another part.
_PART_RULES = {
    "pointer-invalid",
    "pointer-reserved-bits",
    "reserved-bits",
    "forbidden-mode",
    "burst-overrun",
}


class Annotation(NamedTuple):
    kind: str
    start: int
    end: int
    texts: list[str]


def annotate(step: Step) -> Iterator[Annotation]:
    command = step.command
    if command and command.message:
        yield from _fields(step, command.message)
    if command or step.remark:
        kind = "pin" if command and command.pin else "command"
        headline, title = describe.headline(step), describe.title(step)
        longest = ": ".join(filter(None, (headline, describe.effect(step)[1])))
        yield _annotation(kind, step.time, step.end, longest, headline, title, title[0].upper())
    if step.chip and step.moves():
        yield _outputs(step, step.chip)
    for finding in step.findings:
        rule, time, message = finding[:3]
        span = (time, max(time, step.end)) if command else (time, time)
        texts = [f"{rule}: {message}", rule]
        if rule == "die-id-mismatch" or (rule in _PART_RULES and _fits_another_part(step)):
            texts = [*(f"{it} (check Part)" for it in texts), "check Part"]
        yield _annotation(severity_of(finding).label, *span, *texts, "!")


def _fits_another_part(step: Step) -> bool:
    message = step.command.message if step.command else None
    if message is None or message.read:
        return False
    commands = (parser.parse_message(part, message, None) for part in PARTS.values())
    return any(_PART_RULES.isdisjoint(fault.rule for fault in it.faults) for it in commands)


def _annotation(kind: str, start: int, end: int, *texts: str) -> Annotation:
    return Annotation(kind, start, end, sorted(dict.fromkeys(texts), key=len, reverse=True))


def _fields(step: Step, message: Message) -> Iterator[Annotation]:
    first_bits, last_bits, end = message.first_bits, message.last_bits, message.end

    def span(offset: int, first_bit: int, width: int) -> tuple[int, int]:
        """The bits of a byte are taken to be evenly spaced."""
        byte, bit = divmod(8 * offset + first_bit, 8)
        start = first_bits[byte] + (last_bits[byte] - first_bits[byte]) * bit // 7
        byte, bit = divmod(8 * offset + first_bit + width - 1, 8)
        stop = first_bits[byte] + (last_bits[byte] - first_bits[byte]) * (bit + 1) // 7
        return start, min(stop, end)

    assert step.command
    for offset, data, meaning, group in fields.groups(step.chip, step.command):
        short = meaning.replace("pointer: ", "").split(" ")[0]
        yield _annotation("word", *span(offset, 0, 8 * len(data)), meaning, short)
        for name, first_bit, width, value in group:
            text = f"0x{value:02X}" if name in ("address", "register") else str(value)
            yield Annotation("field", *span(offset, first_bit, width), [f"{name}: {text}", text])


def _outputs(step: Step, chip: Chip) -> Annotation:
    moves = step.moves()
    listed = ", ".join(
        f"{chip.part.channels[move.channel].name}={describe.code_text(chip, move.code)}"
        for move in moves
    )
    start, effect = min(move.time for move in moves), describe.effect(step)[1]
    return _annotation("output", start, step.end, f"{effect}: {listed}", effect, str(len(moves)))
