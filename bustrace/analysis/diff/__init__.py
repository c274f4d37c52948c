"""What two captures do differently: commands, final state and findings. Timing is left aside."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.diff.align import align
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import records
from bustrace.buf import describe
from bustrace.buf.grammar import Word
from bustrace.buf.parts import Chip, Register
from bustrace.buf.state import State, Step
from bustrace.bus import Finding, Severity
from bustrace.common.errors import BustraceError
from bustrace.common.interning import interned

#: It counts findings by their rule and their chip's address.
_Tally = Counter[tuple[str, int | None]]
#: It stands for a value of a chip that only the other side has.
_ABSENT = records.Cell(code=None, volts=None, origin=None, written=None, origin_text="")


@dataclass(frozen=True, kw_only=True)
class DiffLine:
    """A command that only one side has."""

    #: This is its position among that side's commands, from 0.
    index: int
    time: float
    address: int | None
    text: str


@dataclass(frozen=True, kw_only=True)
class Divergence:
    a: list[DiffLine]
    b: list[DiffLine]
    #: If the first commands of the two sides are alike, these say what differs in them.
    details: list[str]


@dataclass(frozen=True, kw_only=True)
class StateDifference:
    address: int
    store: str
    bank: int | None
    channel: str
    a: int | None
    b: int | None
    part: str
    a_volts: float | None
    b_volts: float | None
    #: These say which commands are behind each code.
    a_origin_text: str
    b_origin_text: str


@dataclass(frozen=True, kw_only=True)
class FindingDifference:
    rule: str
    address: int | None
    #: Each side has it so many times.
    a: int
    b: int


@dataclass(frozen=True, kw_only=True)
class Diff:
    a: str
    b: str
    commands: tuple[int, int]
    divergences: list[Divergence]
    state: list[StateDifference]
    findings: list[FindingDifference]
    #: It says why a capture could not be compared whole.
    error: str | None
    #: The search for matching commands was cut short at these commands, counted from 0.
    #: From there on, the divergences can hold commands that both sides have.
    alignment_cut_at: tuple[int, int] | None = None
    #: These findings are about the captures themselves or other chips, and make no difference.
    not_compared: list[FindingDifference] = field(default_factory=list)

    @property
    def same(self) -> bool:
        return not (self.divergences or self.state or self.findings or self.error)

    def __bool__(self) -> bool:
        """True if the captures differ, or could not be compared whole."""
        return not self.same


class _Meaning(NamedTuple):
    """What is kept of each distinct command."""

    chip: Chip | None
    text: str
    words: Sequence[Word]
    registers: Sequence[Register | None]
    wire: bytes
    refused: tuple[int, ...]


class _Side:
    def __init__(
        self,
        session: Session,
        chips: list[Chip],
        numbers: dict[object, int],
        meanings: list[_Meaning],
    ) -> None:
        session.require_chips()
        self._timebase, self._meanings = session.timebase, meanings
        self.keys, self._times = array("q"), array("q")
        self.findings: _Tally = Counter()
        self.not_compared: _Tally = Counter()
        replay = CheckedReplay(session, chips)
        for step in replay:
            address = step.chip.address if step.chip else None
            for finding in step.findings:
                tally = self.findings if _is_compared(finding) else self.not_compared
                tally[finding.rule, address] += 1
            if step.command:
                key = numbers.setdefault(_identity(step), len(numbers))
                if key == len(meanings):
                    meanings.append(_meaning(step))
                self.keys.append(key)
                self._times.append(step.time)
        if replay.board.silent_chips == chips:
            names = " or ".join(map(str, chips))
            suspects = f"the window {session.window}" if str(session.window) else "--scl and --sda"
            raise BustraceError(
                f"{session.name}: nothing is written to {names} or read from it, so nothing was "
                f"compared; check --part, and {suspects}"
            )
        #: It says why some of its commands cannot be compared.
        self.error = session.damage
        if any(rule == "unreadable" for rule, _ in self.findings):
            self.error = (
                f"{session.name}: has traffic that cannot be read; `bustrace check` says why"
            )
        self.states = replay.states
        self.state = records.state_record(replay.end, replay.states, session.timebase)

    def meaning(self, index: int) -> _Meaning:
        return self._meanings[self.keys[index]]

    def line(self, index: int) -> DiffLine:
        chip, text, *_ = self.meaning(index)
        time = self._timebase.seconds(self._times[index])
        return DiffLine(index=index, time=time, address=chip.address if chip else None, text=text)


def _is_compared(finding: Finding) -> bool:
    if finding.rule == "stuck-line":
        # The notes are for another chip's clock stretching, and for the supply going off.
        return finding.severity is not Severity.NOTE
    return finding.rule not in ("message-cut", "undersampled")


def _identity(step: Step) -> object:
    command, address = step.command, step.chip.address if step.chip else None
    assert command
    if command.pin:
        return address, command.pin.pin, command.pin.level
    banks = interned(frozenset(register.bank for _, register in command.reached()))
    assert command.message
    return address, command.kind, command.message.wire, _refused(step), banks, command.pointer


def _refused(step: Step) -> tuple[int, ...]:
    message = step.command.message if step.command else None
    if message is None or all(message.acks):
        return ()
    return tuple(index for index, ack in enumerate(message.acks) if ack is False)


def _meaning(step: Step) -> _Meaning:
    command = step.command
    assert command
    wire = command.message.wire if command.message else b""
    text, registers = interned(describe.headline(step)), interned(tuple(command.registers))
    return _Meaning(step.chip, text, tuple(command.words), registers, wire, _refused(step))


def compare(first: Session, second: Session) -> Diff:
    return compare_with_states(first, second)[0]


def compare_with_states(first: Session, second: Session) -> tuple[Diff, list[State], list[State]]:
    """With the differences come the final states of each side, which a page draws whole."""
    numbers: dict[object, int] = {}
    meanings: list[_Meaning] = []
    a, b = (
        it.finder.run(partial(_Side, it, numbers=numbers, meanings=meanings))
        for it in (first, second)
    )
    # Only the search for equal commands needed these, and the divergences need the room.
    numbers.clear()
    alignment = align(a.keys, b.keys)
    divergences = [
        Divergence(
            a=list(map(a.line, old)),
            b=list(map(b.line, new)),
            details=_details(a.meaning(old[0]), b.meaning(new[0])) if old and new else [],
        )
        for old, new in alignment.hunks
    ]
    diff = Diff(
        a=first.name,
        b=second.name,
        commands=(len(a.keys), len(b.keys)),
        divergences=divergences,
        state=list(_state_differences(a.state, b.state)),
        findings=[it for it in _side_by_side(a.findings, b.findings) if it.a != it.b],
        error=a.error or b.error,
        alignment_cut_at=alignment.cut_short_at,
        not_compared=_side_by_side(a.not_compared, b.not_compared),
    )
    return diff, a.states, b.states


def _side_by_side(a: _Tally, b: _Tally) -> list[FindingDifference]:
    return [
        FindingDifference(rule=rule, address=address, a=a[rule, address], b=b[rule, address])
        for rule, address in {**a, **b}
    ]


def _details(old: _Meaning, new: _Meaning) -> list[str]:
    details = [
        f"{describe.word_text(old.chip, was, place)} -> {describe.word_text(new.chip, now, place)}"
        for was, now, place, other in zip(
            old.words, new.words, old.registers, new.registers, strict=False
        )
        if old.chip and new.chip and place == other
        if (was.code, was.latch) != (now.code, now.latch)
    ]
    if old.text == new.text and not details:
        return [f"bytes {_bytes(old)} -> {_bytes(new)}"]
    return details


def _bytes(meaning: _Meaning) -> str:
    return " ".join(
        f"{byte:02X}-" if index in meaning.refused else f"{byte:02X}"
        for index, byte in enumerate(meaning.wire)
    )


def _state_differences(
    first: records.StateRecord, second: records.StateRecord
) -> Iterator[StateDifference]:
    a, b = ({row[:-1]: row[-1] for row in records.state_rows(it)} for it in (first, second))
    for key in {**a, **b}:
        old, new = a.get(key, _ABSENT), b.get(key, _ABSENT)
        if old.code != new.code:
            address, part, store, bank, channel = key
            yield StateDifference(
                address=address,
                store=store,
                bank=bank,
                channel=channel,
                a=old.code,
                b=new.code,
                part=part,
                a_volts=old.volts,
                b_volts=new.volts,
                a_origin_text=old.origin_text,
                b_origin_text=new.origin_text,
            )
