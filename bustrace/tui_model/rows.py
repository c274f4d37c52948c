"""The steps that become the rows of the timeline, and the details that each row keeps."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.search.row import Bystander
from bustrace.buf.commands import Command
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.bus import Event, Finding, Message
from bustrace.edges import Chunk

ACK_MARKS = {True: "+", False: "-", None: "?"}


class WholeBusReplay(CheckedReplay):
    def __init__(
        self, session: Session, chips: list[Chip], on_chunk: Callable[[Chunk], None]
    ) -> None:
        super().__init__(session, chips)
        self._events.reading.on_chunk = on_chunk

    def _steps_of(self, event: Event) -> list[Step]:
        steps = super()._steps_of(event)
        if isinstance(event, Message) and event.wire:
            taken = (step.command.message for step in steps if step.command)
            if not any(message and message.start == event.start for message in taken):
                steps.append(Bystander(event.start, None, message=event))
                steps.sort(key=attrgetter("time"))
        return steps


class Detail(NamedTuple):
    command: Command | None
    message: Message | None
    findings: list[Finding]
    boot: int | None


def detail_of(step: Step) -> Detail:
    if isinstance(step, Bystander):
        return Detail(None, step.message, [], None)
    findings = sorted(step.findings, key=lambda it: -severity_of(it))
    message = step.command.message if step.command else None
    return Detail(step.command, message, findings, step.boot)
