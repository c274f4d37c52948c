"""Whether a chip is there, and whether the capture holds anything of it to validate."""

from __future__ import annotations

from typing import Callable, Collection, Iterable, Iterator, Sequence

from bustrace.buf.commands import Command, Kind
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Step
from bustrace.bus import Ending, Finding, Message, Pin, Severity

LookAhead = Callable[[], Iterable[Message]]

#: A read needs the address byte and one word.
_SHORTEST_READ = 3
_NO_FIX = "Nothing, if the firmware waits for the chip in this way."


class Attendance:
    """Follows the commands of one chip."""

    def __init__(self, chip: Chip, look_ahead: LookAhead | None, is_live: bool = False) -> None:
        self._address, self._look_ahead, self._is_live = chip.address, look_ahead, is_live
        #: On a live bus, this is the latest refused probe if nothing has followed it yet.
        self._refused: Message | None = None
        self._has_command = self._has_answered = self._was_reset = False
        #: The chip is up once it has answered since its supply came on.
        self._is_up = False
        self._ahead: Iterator[Message] | None = None
        #: This message ends the present run of refused probes. It is None if no message does.
        self._answer: Message | None = None

    @property
    def has_traffic(self) -> bool:
        """Any chip can acknowledge a general call, so a reset counts only if this one is there."""
        return self._has_command or (self._was_reset and self._has_answered)

    def see(self, step: Step, command: Command) -> None:
        message = command.message
        if message is None:
            if command.pin and command.pin.pin == Pin.POWER:
                self._is_up = False
        elif self._is_up and self._has_command:
            return
        elif message.address != self._address:
            self._was_reset |= command.kind is Kind.GENERAL_CALL_RESET
            self._has_command |= command.kind is Kind.EEPROM_LOAD
        elif not self._is_up and self._is_waiting(message):
            step.findings = list(map(_as_waiting, step.findings))
        else:
            if self._is_live and not self._is_up:
                self._judge_in_hindsight(step, message)
            self._has_command |= is_command(command, message)
            if message.acks[0] is not False:
                self._is_up = self._has_answered = True

    def _is_waiting(self, refused: Message) -> bool:
        """Whether this is one of the probes that a master repeats until it gets an ACK.

        A master gives up a write at the NACK, so a lost write looks just like a probe. Only a
        probe that is acknowledged, and still sends nothing, shows that the master is waiting.
        """
        if self._look_ahead is None or not _is_refused_probe(refused):
            return False
        if self._ahead is None or (self._answer and self._answer.start < refused.start):
            self._ahead = self._ahead or iter(self._look_ahead())
            later = (it for it in self._ahead if it.start >= refused.start)
            ours = (it for it in later if it.address == self._address)
            self._answer = next((it for it in ours if not _is_refused_probe(it)), None)
        return bool(self._answer and _ends_a_wait(self._answer, refused))

    def _judge_in_hindsight(self, step: Step, message: Message) -> None:
        """With no look ahead, a refused probe is an error until the wait shows for what it is."""
        if _is_refused_probe(message):
            self._refused = message
            step.findings = list(map(_as_undecided, step.findings))
        elif refused := self._refused:
            self._refused = None
            if _ends_a_wait(message, refused):
                text = "the chip answers now, so the refused probes before were a wait and no fault"
                note = Finding("address-nack", message.start, text, (), Severity.NOTE, _NO_FIX)
                step.findings.append(note)


def _ends_a_wait(answer: Message, refused: Message) -> bool:
    return bool(answer.acks[0]) and _is_probe(answer) and answer.read == refused.read


def _is_probe(message: Message) -> bool:
    """Masters that cannot send an address alone read one byte."""
    is_whole = not (message.loss or message.ending is Ending.CUT)
    return is_whole and len(message.wire) < (_SHORTEST_READ if message.read else 2)


def _is_refused_probe(message: Message) -> bool:
    return message.acks[0] is False and _is_probe(message)


def _as_waiting(finding: Finding) -> Finding:
    if finding.rule != "address-nack":
        return finding
    return finding._replace(
        message=f"{finding.message} yet; the master probes until it does",
        severity=Severity.NOTE,
        fix=_NO_FIX,
    )


def _as_undecided(finding: Finding) -> Finding:
    if finding.rule != "address-nack":
        return finding
    return finding._replace(message=f"{finding.message}; it is no fault if the master only waits")


def is_command(command: Command, message: Message) -> bool:
    """Whether it is more than a probe or a pointer. An error counts, so that it is one finding."""
    if message.loss or any(severity_of(it) is Severity.ERROR for it in command.faults):
        return True
    if message.read:
        return len(message.wire) >= _SHORTEST_READ
    return command.kind not in (Kind.PROBE, Kind.SET_POINTER)


def no_traffic(time: int, wanted: Sequence[int], seen: Collection[int], window: str) -> Finding:
    finding = _no_traffic(time, wanted, seen)
    if not window:
        return finding
    return finding._replace(
        message=f"in the window {window}, {finding.message}",
        fix="The window probably misses the traffic: check --from and --to. "
        "Without them, `bustrace i2c` shows the time of each message.",
    )


def _no_traffic(time: int, wanted: Sequence[int], seen: Collection[int]) -> Finding:
    addresses = _hex(wanted, " or ")
    if any(address in seen for address in wanted):
        text = f"nothing is written to {addresses} or read from it; it gets only probes or pointers"
        fix = (
            "Record while the firmware sets the chip up, and check that the part has this address."
        )
        return Finding("no-traffic", time, text, fix=fix)
    text = f"nothing addresses {addresses}; "
    text += (
        f"the addresses seen are {_hex(sorted(seen), ', ')}" if seen else "there are no messages"
    )
    for address in sorted(seen):
        if address >> 1 in wanted or any(address in (a >> 1, a << 1 & 0x7F) for a in wanted):
            text += f". 0x{address:02X} looks shifted by one bit: 7-bit and 8-bit forms mixed up?"
            break
    return Finding("no-traffic", time, text)


def _hex(addresses: Iterable[int], separator: str) -> str:
    return separator.join(f"0x{address:02X}" for address in addresses)
