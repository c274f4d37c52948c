"""The chips on one bus. Every front end feeds its events to a Board and shows the steps."""

from __future__ import annotations

import math
from collections import Counter
from operator import attrgetter
from typing import Sequence

from bustrace.buf import grammar, parser
from bustrace.buf.attendance import Attendance, LookAhead
from bustrace.buf.commands import Command, Kind
from bustrace.buf.coverage import coverage
from bustrace.buf.models import make_model
from bustrace.buf.models.context import Context
from bustrace.buf.no_traffic import no_traffic, silent_boot
from bustrace.buf.parts import GENERAL_CALL_ADDRESS, STANDARD_ADDRESSES, Chip
from bustrace.buf.refusals import Refusals
from bustrace.buf.signal_findings import (
    ENDS_EARLY,
    aborted_byte,
    add_weak_level,
    cut_at_end,
    excused,
)
from bustrace.buf.state import BootEnd, EndCause, Step
from bustrace.buf.supply_noise import SupplyNoise
from bustrace.buf.timing import TimingCheck
from bustrace.bus import Ending, Event, Evidence, Finding, Message, Timebase, cut_at_start


class Board:
    def __init__(
        self,
        chips: Sequence[Chip],
        context: Context,
        look_ahead: LookAhead | None = None,
        window: str = "",
    ) -> None:
        """`look_ahead` gives all the events, where the capture can be read a second time.

        If only a part of the capture is judged, `window` says which.
        """
        self.context, self._window = context, window
        self.models = [make_model(chip, context) for chip in chips]
        self._ours = {GENERAL_CALL_ADDRESS, *(chip.address for chip in chips)}
        self._supply = SupplyNoise([it.state for it in self.models], context, self._ours)
        self._source_shows = context.shows
        self._source_shows_wires = Evidence.WIRES in context.shows
        self._attendance = {chip: Attendance(chip, look_ahead) for chip in chips}
        self._refusals = Refusals()
        self._first_doubts = dict(context.doubts)
        self._now: int | None = None
        #: A reset takes the chips out of Hs mode, although the master may still be in it.
        self._was_reset = False
        #: The latest message that no chip took may excuse a clock that is held low.
        self._foreign: Message | None = None
        self._clear_verdict()

    def _clear_verdict(self) -> None:
        self._timing = TimingCheck(self.context)
        #: These chips have had a `no-traffic` finding.
        self._missed: set[Chip] = set()
        #: Some message has lacked this evidence, although its source claims it.
        self._lacking = Evidence.NOTHING
        #: Messages are counted by address, and apart from that if no chip took them.
        self.addresses: Counter[int] = Counter()
        self.left_out = 0
        #: If true, the last thing on the bus was reported as unreadable.
        self._is_lost = False
        #: A first message is kept here if it lacks its START and is to another chip.
        self._startless: Message | None = None

    def start_judging(self) -> list[Finding]:
        """Report only what comes from here on. All that is known of the chips is kept.

        The result is the findings about what came before that `finish` would have given.
        """
        dropped = self._timing.tallied + self._doubts_of_startless()
        self.context.shows = self._source_shows
        self.context.doubts.clear()
        self.context.doubts.update(self._first_doubts)
        self._clear_verdict()
        self._refusals.counted.clear()
        for attendance in self._attendance.values():
            attendance.open_window()
        return dropped

    def reassess(self, shows: Evidence, timebase: Timebase) -> None:
        """A live log tells only as it goes what it shows, and how finely."""
        self.context.timebase = timebase
        if shows != self._source_shows:
            self._source_shows, self._source_shows_wires = shows, Evidence.WIRES in shows
            self.context.shows = shows & ~self._lacking

    @property
    def silent_chips(self) -> list[Chip]:
        """The chips for which there has been nothing to validate."""
        return [chip for chip, it in self._attendance.items() if not it.has_traffic]

    @property
    def boots(self) -> int:
        """How many boots have ended."""
        return max((model.boots.count for model in self.models), default=0)

    def feed(self, event: Event) -> list[Step]:
        """The steps that the event completes, in order of time."""
        if isinstance(event, Finding):
            steps = self._wire_fault(event)
        elif isinstance(event, Message):
            steps = self.end_boots(event.start) if event.after_jump else []
            steps += self._hear(event)
        else:
            self._now = event.time
            steps = [step for model in self.models for step in model.feed(event)]
            self._attend(steps)
        if len(steps) > 1:
            steps.sort(key=attrgetter("time"))
        return steps

    def end_boots(self, restart: int) -> list[Step]:
        """A log restarts at that time. `feed` calls this for a message that says so."""
        steps = [step for model in self.models for step in model.end_boot(restart)]
        self._attend(steps)
        return sorted(steps, key=attrgetter("time"))

    def coverage(self) -> dict[str, str | None]:
        """Each rule that applies, with why it is not checked, or None if it is."""
        return coverage(self.models, self.context.doubts)

    @property
    def next_delay_ends(self) -> float:
        """When `wait_until` would give a step; infinite if no delay is running."""
        return min((model.timer for model in self.models), default=math.inf)

    def wait_until(self, time: int) -> list[Step]:
        """A live host says that the bus has been idle until `time`."""
        steps = [step for model in self.models for step in model.wait_until(time)]
        return sorted(steps, key=attrgetter("time"))

    def finish(self, time: int) -> list[Step]:
        """The capture ends at `time`: the last steps, and findings about the capture as a whole."""
        steps = [step for model in self.models for step in model.finish(time)]
        steps.sort(key=attrgetter("time"))
        self._attend(steps)
        for chip in (silent := self.silent_chips):
            is_only_early = self._attendance[chip].had_traffic and len(silent) < len(self.models)
            if not (chip in self._missed or is_only_early):
                finding = no_traffic(time, chip, self.addresses, self._window, self.context)
                steps.append(Step(time, chip, findings=[finding]))
        if not self.models:
            finding = no_traffic(time, None, self.addresses, self._window, self.context)
            steps.append(Step(time, None, findings=[finding]))
        if findings := self._timing.finish() + self._doubts_of_startless():
            steps.append(Step(time, None, findings=findings))
        return steps

    def _doubts_of_startless(self) -> list[Finding]:
        """Only a second message to its address shows that its first byte was an address."""
        first = self._startless
        if first and self.addresses[first.wire[0] >> 1] < 2:
            return [cut_at_start(first.start)]
        return []

    def _attend(self, steps: list[Step]) -> None:
        for step in steps:
            if step.chip and step.command:
                self._attendance[step.chip].see(step, step.command)
            elif step.chip and step.boot_end:
                step.findings += self._end_attendance(step.chip, step.time, step.boot_end)

    def _end_attendance(self, chip: Chip, time: int, end: BootEnd) -> list[Finding]:
        attendance = self._attendance[chip]
        findings: list[Finding] = []
        if attendance.has_answered and chip.address in STANDARD_ADDRESSES:
            findings += self._refusals.findings(chip.address, self._ours)
        # A chip that starts with codes from its own storage needs nothing of the firmware.
        is_set = any(map(end.state.is_set, range(len(chip.part.channels))))
        if not (attendance.has_traffic_in_boot or is_set or self._is_virtual_start(end)):
            self._missed.add(chip)
            if attendance.has_traffic or attendance.had_traffic:
                findings.append(silent_boot(time, chip.address))
            else:
                findings.append(no_traffic(time, chip, self.addresses, self._window, self.context))
        attendance.begin_boot()
        self._refusals = Refusals()
        return findings

    def _is_virtual_start(self, end: BootEnd) -> bool:
        """A test may end with a power cycle, to see what the chip starts with."""
        return self.context.is_virtual and end.cause is EndCause.CAPTURE

    def _bus_step(self, time: int, *findings: Finding, command: Command | None = None) -> Step:
        boot = max((model.boots.number for model in self.models), default=1)
        return Step(time, None, command, findings=list(findings), boot=boot)

    def _wire_fault(self, finding: Finding) -> list[Step]:
        if self._supply.explains(finding):
            return []
        # A fault of the wires is known only when it ends, but steps never go back in time.
        time = finding.time if self._now is None else max(finding.time, self._now)
        if finding.rule in ("unreadable", "message-cut"):
            return self._lose_track(finding, time, time)
        return [self._bus_step(time, excused(finding, self._foreign, self.context.timebase))]

    def _lose_track(self, finding: Finding, start: int, end: int) -> list[Step]:
        """One finding stands for all the pieces up to the next message that can be read."""
        steps = [step for model in self.models for step in model.lose_track(end)]
        if not self._is_lost:
            steps.append(self._bus_step(start, finding))
        self._is_lost, self._now = finding.rule == "unreadable", end
        return sorted(steps, key=attrgetter("time"))

    def _what_is_known_of(self, message: Message) -> Message:
        """The message without whatever in it cannot be trusted."""
        if message.loss:
            message = message.first_bytes(message.loss.readable)
        if not message.wire:
            return message
        self._was_reset &= message.may_be_high_speed
        if self._was_reset:
            message = message._replace(high_speed=False)
        if not message.start_seen and not self._can_begin_capture(message):
            return message.first_bytes(0)
        if not self._source_shows_wires:
            message = _as_far_as_shown(message, self._source_shows)
        if message.stray_bits == 8 and message.acks[-1] is False and not message.read:
            # A START in place of an ACK clock has SDA high, which tells nothing about the chip.
            return message._replace(acks=[*message.acks[:-1], None])
        return message

    def _can_begin_capture(self, message: Message) -> bool:
        """Without its START, the first byte may be a pointer or data, and those look like these."""
        if message.is_master_code:
            return not message.acks[0]
        if message.address == GENERAL_CALL_ADDRESS:
            return bool(message.wire == grammar.GENERAL_CALL_RESET.build({}))
        return True

    def _hear(self, whole: Message) -> list[Step]:
        message = self._what_is_known_of(whole)
        self._now = message.start
        steps = [step for model in self.models for step in model.feed(message)]
        is_noise = self._supply.explains_message(whole)
        if message.wire and not is_noise:
            self._refusals.see(message)
            self._judge(message, steps)
        self._attend(steps)
        if is_noise:
            return steps
        if message.wire and not (message.address in self._ours or message.is_master_code):
            if not message.start_seen:
                self._startless = message
        elif message.loss:
            finding = message.loss.finding(message.start)
            return steps + self._lose_track(finding, message.start, message.end)
        elif not (message.wire or message.start_seen):
            return steps + self._lose_track(cut_at_start(message.start), message.start, message.end)
        elif message.ending is Ending.CUT and not self._supply.was_off(message.end):
            steps.append(self._bus_step(message.start, cut_at_end(message)))
        elif not message.wire and not self._is_lost and (findings := aborted_byte(message)):
            steps.append(self._bus_step(message.start, *findings))
        self._is_lost &= not message.wire
        return steps

    def _judge(self, message: Message, steps: list[Step]) -> None:
        """Add what is wrong with the message as a signal, if it concerns a part."""
        span = message.byte_span
        if findings := self._timing.check_sampling(message.start, span):
            steps.append(self._bus_step(message.start, *findings))
        if message.is_master_code:
            code = parser.parse_master_code(message)
            steps.append(self._bus_step(message.start, *code.faults, command=code))
        else:
            self.addresses[message.wire[0] >> 1] += 1
        takers = [it for it in steps if it.command and it.command.message is message]
        step = takers[0] if takers else None
        if step and step.command:
            parts = [it.chip.part for it in takers if it.chip]
            step.findings += self._timing.check(message, span, parts)
            self._was_reset |= step.command.kind is Kind.GENERAL_CALL_RESET
            if message.stray_bits and not any(it.rule in ENDS_EARLY for it in step.findings):
                step.findings += aborted_byte(message)
            self._admit_gaps(message)
        else:
            self.left_out += 1
            self._foreign = message
        if message.weak_lines:
            # A weak bit in the address could hide a message to the part, so any message counts.
            if step is None:
                steps.append(step := self._bus_step(message.start))
            add_weak_level(step, message)

    def _admit_gaps(self, message: Message) -> None:
        """A message that shows less than its source claims takes that evidence away."""
        if None in message.acks and not message.failure:
            # A master may end a read anywhere, and a missing ACK clock has a rule of its own.
            answers = message.acks[: 1 if message.read else -1 if message.stray_bits else None]
            if None in answers and False not in answers:
                self._do_without(Evidence.ACKS)
        if message.ending is Ending.UNRECORDED:
            self._do_without(Evidence.STOPS)

    def _do_without(self, evidence: Evidence) -> None:
        self._lacking |= evidence
        self.context.shows &= ~evidence


def _as_far_as_shown(message: Message, shows: Evidence) -> Message:
    """A simulated master's own output has levels in place of the chip's answers."""
    if Evidence.ACKS not in shows:
        message = message._replace(acks=[None] * len(message.wire))
    if message.read and Evidence.READS not in shows and not message.is_master_code:
        return message.first_bytes(1)._replace(ending=message.ending)
    return message
