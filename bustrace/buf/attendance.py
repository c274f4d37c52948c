"""Whether a chip is there in each boot, and whether the boot holds anything of it to validate."""

from __future__ import annotations

from typing import Callable, Iterable, Iterator

from bustrace.buf.commands import Command, Kind
from bustrace.buf.models.eeprom.eeprom import DOWNLOAD
from bustrace.buf.parser import HEADER_BYTES, REFUSALS, is_probe, is_refused_probe
from bustrace.buf.parts import Chip
from bustrace.buf.refusals import is_refused
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.bus import Event, Finding, Message, Pin, PinChange, Severity

LookAhead = Callable[[], Iterable[Event]]

#: A read needs the address byte and one word.
_SHORTEST_READ = 3
_NO_FIX = "Nothing, if the firmware waits for the chip in this way."


class Attendance:
    """Until a chip's first ACK in a boot, refused probes are the firmware waiting for it.

    If the boot ends with no ACK, the probes are errors. Only a look ahead can tell in time. With
    none, each probe is an error, and a note follows if the chip answers after all.
    """

    def __init__(self, chip: Chip, look_ahead: LookAhead | None) -> None:
        self._address = chip.address
        self._outcomes = self._outcomes_in(look_ahead) if look_ahead else None
        #: The present wait ends at this time, with this ACK or else with the boot.
        self._outcome: tuple[float, Message | None] = -float("inf"), None
        #: The part of the capture that is judged holds something to validate.
        self.has_traffic = False
        #: The part of the capture before the window held something to validate.
        self.had_traffic = False
        self.begin_boot()

    def open_window(self) -> None:
        self.had_traffic, self.has_traffic = self.has_traffic, False

    def begin_boot(self) -> None:
        self.has_traffic_in_boot = self.has_answered = False
        self._was_reset = self._has_undecided_probes = False

    def see(self, step: Step, command: Command) -> None:
        message = command.message
        if message is None or (self.has_answered and self.has_traffic_in_boot and self.has_traffic):
            return
        is_traffic = command.kind is Kind.EEPROM_LOAD
        if message.address != self._address:
            self._was_reset |= command.kind is Kind.GENERAL_CALL_RESET
        elif self.has_answered or not self._is_waiting(step, message):
            is_traffic = _is_command(command, message)
            self.has_answered |= not is_refused(message)
        # Any chip can acknowledge a general call, so a reset counts only if this chip is there.
        if is_traffic or (self._was_reset and self.has_answered):
            self.has_traffic = self.has_traffic_in_boot = True
            self._was_reset = False

    def _is_waiting(self, step: Step, message: Message) -> bool:
        """The chip has not answered before. The step's findings are changed to fit the result."""
        if not _is_poll(message):
            if self._has_undecided_probes and message.acks[0]:
                text = "the chip answers now, so the refused probes before were a wait and no fault"
                note = Finding("address-nack", message.start, text, (), Severity.NOTE, _NO_FIX)
                step.findings.append(note)
            return False
        if self._outcomes is None:
            self._has_undecided_probes = True
            step.findings = list(map(_as_undecided, step.findings))
            return False
        while self._outcome[0] <= message.start:
            self._outcome = next(self._outcomes, (float("inf"), None))
        if answer := self._outcome[1]:
            step.findings = [_as_waiting(it, message, answer) for it in step.findings]
        return answer is not None

    def _outcomes_in(self, look_ahead: LookAhead) -> Iterator[tuple[float, Message | None]]:
        """The time of each ACK of the chip's address with its message, and of each boot's end."""
        for event in look_ahead():
            pins = [event] if isinstance(event, PinChange) else []
            if isinstance(event, Message):
                pins += event.pins
                if event.after_jump:
                    yield event.start, None
                if event.address == self._address and not is_refused(event):
                    # A coarse log can give the ACK the time of the probe before it.
                    yield event.start + 0.5, event if event.acks[0] else None
            for pin in pins:
                if pin.pin == Pin.POWER and not pin.level and pin.address in (None, self._address):
                    yield pin.time, None


def _is_poll(message: Message) -> bool:
    """A driver can poll with a read. Its log then shows a pointer, and a transfer that failed."""
    is_failed_read = bool(message.failure) and (message.read or len(message.wire) <= HEADER_BYTES)
    return is_failed_read or is_refused_probe(message)


def _as_waiting(finding: Finding, refused: Message, answer: Message) -> Finding:
    """While the chip starts, a refused write would be a fault. An ACKed probe shows polling."""
    is_polling = finding.rule == "reset-busy" and is_probe(answer) and DOWNLOAD not in finding.place
    if finding.rule not in REFUSALS and not is_polling:
        return finding
    text = f"address 0x{refused.address:02X} got no ACK yet; the master probes until it does"
    return Finding("address-nack", finding.time, text, (), Severity.NOTE, _NO_FIX)


def _as_undecided(finding: Finding) -> Finding:
    if finding.rule != "address-nack":
        return finding
    return finding._replace(message=f"{finding.message}; it is no fault if the master only waits")


def _is_command(command: Command, message: Message) -> bool:
    """Whether a message is more than a probe or a pointer.

    A message with an error counts, so that `no-traffic` is not a second finding for it.
    """
    if message.loss or any(severity_of(it) is Severity.ERROR for it in command.faults):
        return True
    if message.read:
        return len(message.wire) >= _SHORTEST_READ
    return command.kind not in (Kind.PROBE, Kind.SET_POINTER)
