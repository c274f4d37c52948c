"""A step as one row of a timeline: its kind, its texts and the channels that it concerns."""

from dataclasses import dataclass
from functools import cache

from bustrace.buf import describe
from bustrace.buf.commands import Kind
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Place, Step, Store
from bustrace.bus import Message

OTHER = "other"
KINDS = (*(kind.value for kind in Kind), "done", "finding", OTHER)


@dataclass(eq=False)
class Bystander(Step):
    """A message that no modelled chip takes."""

    message: Message | None = None

    @property
    def end(self) -> int:
        return self.message.end if self.message else self.time

    @property
    def is_shown(self) -> bool:
        return True


def kind_and_summary(step: Step) -> tuple[str, str]:
    if isinstance(step, Bystander) and (message := step.message):
        direction = "read" if message.read else "write"
        data = message.wire[1:33].hex(" ").upper() + (" ..." if len(message.wire) > 33 else "")
        refused = ", no ACK" if message.acks[0] is False else ""
        return OTHER, f"0x{message.address:02X} {direction} {data}".rstrip() + refused
    if step.command or step.remark:
        return describe.title(step), describe.summary(step)
    return describe.title(step), max(step.findings, key=severity_of).message


def hidden_text(step: Step) -> str:
    """What a search finds in a row, beyond what the timeline shows of it."""
    words = [f"{it.rule} {it.message}" for it in step.findings]
    if step.chip:
        words.append(str(step.chip))
        if command := step.command:
            channels, pairs = (
                step.chip.part.channels,
                zip(command.words, command.registers, strict=False),
            )
            words += [f"{channels[it.channel].name}={word.code}" for word, it in pairs if it]
    return " ".join(words)


@cache
def _channel_bit(place: Place) -> int:
    return 0 if place.store is Store.PIN else 1 << place.channel


def channel_masks(step: Step) -> tuple[int, int]:
    """A bit for each channel that the step concerns, and for each that it may have changed."""
    concerned = changed = 0
    for value in step.changes:
        if value.code is None or value.code != value.was:
            changed |= _channel_bit(value.place)
    if command := step.command:
        count = 1 if command.kind in describe.NAME_ONE_CHANNEL else len(command.words)
        for register in filter(None, command.registers[:count]):
            concerned |= 1 << register.channel
    if step.chip:
        for name in (name for finding in step.findings for name in finding.place):
            if (index := step.chip.part.channel_index(name)) is not None:
                concerned |= 1 << index
    return concerned | changed, changed
