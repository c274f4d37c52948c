"""A step as one row of a timeline: its kind, its texts and the channels that it concerns."""

from dataclasses import dataclass
from typing import NamedTuple

from bustrace.buf import describe
from bustrace.buf.commands import Kind
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step, Store
from bustrace.bus import Finding, Message
from bustrace.common.interning import interned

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


class Row(NamedTuple):
    chip: Chip | None
    kind: str
    summary: str
    effect: str
    effect_kind: describe.Effect
    #: The rule and the severity are those of the row's worst finding. With none, they are empty.
    rule: str
    severity: int
    #: The names of the channels that the step concerns, and of those that it may have changed.
    concerned: frozenset[str]
    changed: frozenset[str]
    #: All that a search for text finds, in lower case.
    text: str


def row_of(step: Step) -> Row:
    worst = max(step.findings, key=severity_of) if step.findings else None
    kind, summary = _kind_and_summary(step, worst)
    effect_kind, effect = describe.effect(step)
    rule, severity = (worst.rule, severity_of(worst)) if worst else ("", 0)
    text = f"{kind} {summary} {effect} {_hidden_text(step)} ".lower()
    channels = _channels(step)
    return Row(step.chip, kind, summary, effect, effect_kind, rule, severity, *channels, text)


def _kind_and_summary(step: Step, worst: Finding | None) -> tuple[str, str]:
    if isinstance(step, Bystander) and (message := step.message):
        direction = "read" if message.read else "write"
        data = message.wire[1:33].hex(" ").upper() + (" ..." if len(message.wire) > 33 else "")
        refused = ", no ACK" if message.acks[0] is False else ""
        return OTHER, f"0x{message.address:02X} {direction} {data}".rstrip() + refused
    if worst and not (step.command or step.remark):
        return describe.title(step), worst.message
    return describe.title(step), describe.summary(step)


def _hidden_text(step: Step) -> str:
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


def _channels(step: Step) -> tuple[frozenset[str], frozenset[str]]:
    channels = step.chip.part.channels if step.chip else ()
    changed = {
        channels[value.place.channel].name
        for value in step.changes
        if (value.code is None or value.code != value.was) and value.place.store is not Store.PIN
    }
    concerned = changed.union(*(finding.place for finding in step.findings))
    if command := step.command:
        count = 1 if command.kind in describe.NAME_ONE_CHANNEL else len(command.words)
        concerned.update(channels[it.channel].name for it in command.registers[:count] if it)
    return interned(frozenset(concerned)), interned(frozenset(changed))
