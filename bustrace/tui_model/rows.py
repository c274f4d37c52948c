"""What a row of the timeline is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.opened_capture import Session
from bustrace.buf import describe
from bustrace.buf.commands import Command, Kind
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Place, Step, Store
from bustrace.bus import Event, Finding, Message
from bustrace.edges import Chunk

OTHER = "other"
KINDS = (*(kind.value for kind in Kind), "done", "finding", OTHER)
ACK_MARKS = {True: "+", False: "-", None: "?"}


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


class WholeBusReplay(CheckedReplay):
    def __init__(self, session: Session, on_chunk: Callable[[Chunk], None]) -> None:
        super().__init__(session)
        self._events.reading.on_chunk = on_chunk

    def _steps_of(self, event: Event) -> list[Step]:
        steps = super()._steps_of(event)
        if isinstance(event, Message) and event.wire:
            taken = (step.command.message for step in steps if step.command)
            if not any(message and message.start == event.start for message in taken):
                steps.append(Bystander(event.start, None, message=event))
                steps.sort(key=attrgetter("time"))
        return steps


class Row(NamedTuple):
    time: int
    end: int
    chip: Chip | None
    kind: str
    summary: str
    effect: str
    effect_kind: describe.Effect
    #: These two are those of the row's worst finding. The rule is empty if it has none.
    rule: str
    severity: int


class Detail(NamedTuple):
    command: Command | None
    message: Message | None
    findings: list[Finding]


def detail_of(step: Step) -> Detail:
    if isinstance(step, Bystander):
        return Detail(None, step.message, [])
    findings = sorted(step.findings, key=lambda it: -severity_of(it))
    return Detail(step.command, step.command.message if step.command else None, findings)


def kind_and_summary(step: Step, detail: Detail) -> tuple[str, str]:
    if isinstance(step, Bystander) and (message := step.message):
        direction = "read" if message.read else "write"
        data = message.wire[1:33].hex(" ").upper() + (" ..." if len(message.wire) > 33 else "")
        refused = ", no ACK" if message.acks[0] is False else ""
        return OTHER, f"0x{message.address:02X} {direction} {data}".rstrip() + refused
    if step.command or step.remark:
        return describe.title(step), describe.summary(step)
    return describe.title(step), detail.findings[0].message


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
