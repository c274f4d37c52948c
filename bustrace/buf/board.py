"""The chips on one bus. Every front end feeds its events to a Board and shows the steps."""

from __future__ import annotations

import math
from collections import Counter
from operator import attrgetter
from typing import Iterable, Sequence

from bustrace.buf import parser
from bustrace.buf.models import MODELS
from bustrace.buf.models.context import Context
from bustrace.buf.parts import STANDARD_ADDRESSES, Chip
from bustrace.buf.rules import RULES, Needs
from bustrace.buf.state import PINS, Step
from bustrace.buf.timing import TimingCheck
from bustrace.bus import Ending, Event, Finding, Message

#: These already say why a message ends where it should not.
_ENDS_EARLY = ("half-word", "address-nack", "data-nack")


class Board:
    def __init__(self, chips: Sequence[Chip], context: Context) -> None:
        self.context = context
        self.models = [MODELS[chip.part](chip, context) for chip in chips]
        self._timing = TimingCheck(context)
        self.addresses: Counter[int] = Counter()
        self._now: int | None = None
        self._admit_blind_spots([chip.part.name for chip in chips])

    def feed(self, event: Event) -> list[Step]:
        """The steps that the event completes, in order of time."""
        if isinstance(event, Finding):
            return self._wire_fault(event)
        if isinstance(event, Message) and event.stray_bits:
            event = _without_false_nack(event)
        steps = [step for model in self.models for step in model.feed(event)]
        if isinstance(event, Message):
            self._now = event.start
            self._judge(event, steps)
        else:
            self._now = event.time
        if len(steps) > 1:
            steps.sort(key=attrgetter("time"))
        return steps

    @property
    def next_delay_ends(self) -> float:
        """When `wait_until` would give a step; infinite if no delay is running."""
        return min((model.timer for model in self.models), default=math.inf)

    def wait_until(self, time: int) -> list[Step]:
        """For a live host: the bus has been idle until `time`."""
        steps = [step for model in self.models for step in model.wait_until(time)]
        return sorted(steps, key=attrgetter("time"))

    def finish(self, time: int) -> list[Step]:
        """The capture ends at `time`: the last steps, and findings about the capture as a whole."""
        steps = [step for model in self.models for step in model.finish(time)]
        steps.sort(key=attrgetter("time"))
        for model in self.models:
            if not model.heard:
                steps.append(self._no_traffic(time, model.chip, [model.chip.address]))
        if not self.models:
            steps.append(self._no_traffic(time, None, STANDARD_ADDRESSES))
        if findings := self._timing.finish():
            steps.append(Step(time, None, findings=findings))
        return steps

    def _admit_blind_spots(self, parts: list[str]) -> None:
        timebase = self.context.timebase
        for rule in RULES.values():
            if rule.parts and not set(rule.parts).intersection(parts):
                continue
            if Needs.EDGES in rule.needs and not timebase.has_edges:
                self.context.cannot_check("the file is already decoded and has no edges", rule.id)
            elif Needs.TIME in rule.needs and timebase.tick is None:
                self.context.cannot_check(
                    "the capture has no time base; give --samplerate", rule.id
                )

    def _wire_fault(self, finding: Finding) -> list[Step]:
        for model in self.models:
            supply = model.state.pins[PINS.index("POWER")]
            was_off = supply.code == 0 or (supply.was == 0 and (supply.time or 0) >= finding.time)
            if was_off and finding.rule == "stuck-line":
                return []
        # A stuck line is known only when it ends, but steps never go back in time.
        time = finding.time if self._now is None else max(finding.time, self._now)
        return [Step(time, None, findings=[finding])]

    def _judge(self, message: Message, steps: list[Step]) -> None:
        """Add what is wrong with the message as a signal, if it concerns a part."""
        if not message.wire:
            if findings := _aborted_byte(message):
                steps.append(Step(message.start, None, findings=findings))
            return
        if findings := self._timing.check_sampling(message):
            steps.append(Step(message.start, None, findings=findings))
        if message.is_master_code:
            code = parser.parse_master_code(message)
            steps.append(Step(message.start, None, code, findings=list(code.faults)))
        else:
            self.addresses[message.wire[0] >> 1] += 1
        for step in steps:
            command = step.command
            if command and command.message is message:
                step.findings += self._timing.check(message)
                if message.stray_bits and not any(it.rule in _ENDS_EARLY for it in command.faults):
                    step.findings += _aborted_byte(message)
                break

    def _no_traffic(self, time: int, chip: Chip | None, wanted: Sequence[int]) -> Step:
        text = f"nothing addresses {_hex(wanted, ' or ')}; "
        seen = sorted(self.addresses)
        text += f"the addresses seen are {_hex(seen, ', ')}" if seen else "there are no messages"
        for address in seen:
            if address >> 1 in wanted or any(address in (a >> 1, a << 1 & 0x7F) for a in wanted):
                text += (
                    f". 0x{address:02X} looks shifted by one bit: 7-bit and 8-bit forms mixed up?"
                )
                break
        return Step(time, chip, findings=[Finding("no-traffic", time, text)])


def _without_false_nack(message: Message) -> Message:
    """A START in place of an ACK clock has SDA high, which tells nothing about the chip."""
    if message.stray_bits == 8 and message.acks[-1] is False and not message.read:
        return message._replace(acks=[*message.acks[:-1], None])
    return message


def _aborted_byte(message: Message) -> list[Finding]:
    # A master may end a read anywhere.
    reading = message.read and message.acks[0]
    if not message.stray_bits or reading or message.ending is Ending.CUT:
        return []
    condition = "STOP" if message.ending is Ending.STOP else "START"
    if message.stray_bits == 8:
        place = f"in place of the ACK clock of byte {len(message.wire)}"
    else:
        byte = f"byte {len(message.wire) + 1}" if message.wire else "the address byte"
        place = f"after {message.stray_bits} of the 8 bits of {byte}"
    return [Finding("aborted-byte", message.start, f"a {condition} comes {place}")]


def _hex(addresses: Iterable[int], separator: str) -> str:
    return separator.join(f"0x{address:02X}" for address in addresses)
