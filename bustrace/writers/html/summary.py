"""A capture of any length condensed, in one pass, to what fits on a page."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.check.repeats import Group, Repeats
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Unlisted
from bustrace.analysis.replay.order import chronological
from bustrace.buf.parts import GENERAL_CALL_ADDRESS, Chip
from bustrace.buf.state import Step, Store
from bustrace.bus import Finding, Message, Severity
from bustrace.i2c.measuring import Shortest

MOST_ENTRIES = 100
_AROUND = 2
_EEPROM_ADDRESSES = (0x50, 0x51)
_MOST_SLICES = 400


@dataclass
class ShownFinding:
    """An entry of the page, with the commands around its first finding."""

    #: There are several only where a channel differs from the table in several stores.
    groups: list[Group]
    step: Step
    before: list[Step]
    after: list[Step] = field(default_factory=list)


@dataclass
class Slice:
    """The codes that an output takes in a stretch of time."""

    time: int
    codes: set[int | None]
    last: int | None


class OutputHistory:
    """An output over time, in slices that widen as they become too many."""

    def __init__(self, initial: int | None) -> None:
        self.initial = initial
        self.slices: list[Slice] = []
        self.width = 0

    def add(self, time: int, code: int | None) -> None:
        slices = self.slices
        if slices and time - (latest := slices[-1]).time <= self.width:
            latest.codes.add(code)
            latest.last = code
            return
        if slices:
            slices[-1].codes = _extremes(slices[-1].codes)
        slices.append(Slice(time, {code}, code))
        if len(slices) > _MOST_SLICES:
            self._widen()

    def _widen(self) -> None:
        first, *rest = self.slices
        self.width = 2 * (rest[-1].time - first.time) // _MOST_SLICES + 1
        self.slices = [first]
        for it in rest:
            if it.time - (latest := self.slices[-1]).time <= self.width:
                latest.codes, latest.last = _extremes(latest.codes | it.codes), it.last
            else:
                self.slices.append(it)


def _extremes(codes: set[int | None]) -> set[int | None]:
    known = [code for code in codes if code is not None]
    return {min(known), max(known), *(codes & {None})} if known else codes


def _condensed(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Joins stretches that are too close together to be told apart on a page."""
    first, *rest = sorted(spans)
    joined, gap = [first], 2 * (rest[-1][0] - first[0]) / _MOST_SLICES
    for start, end in rest:
        if start - joined[-1][1] <= gap:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def _is_judged(session: Session, chips: list[Chip], message: Message) -> bool:
    """Whether the rules on timing look at this message."""
    window = session.window
    if window.opens_after(message) or (window.end is not None and message.start > window.end):
        return False
    if message.is_master_code or any(chip.address == message.address for chip in chips):
        return True
    if message.address == GENERAL_CALL_ADDRESS:
        return bool(chips) and not message.read
    return message.address in _EEPROM_ADDRESSES and any(chip.part.eeprom for chip in chips)


def _topic(group: Group) -> object:
    return group.first.rule, group.first.address, group.first.place[:1]


def _gravest_first(entry: ShownFinding) -> tuple[int, float]:
    first = entry.groups[0].first
    return -Severity[first.severity.upper()], first.time


class PageSummary:
    def __init__(self, session: Session, chips: list[Chip]) -> None:
        self.shortest = Shortest(partial(_is_judged, session, chips))
        #: It holds the span of the fastest byte to a part, in Hs mode and outside it.
        self.fastest: dict[bool, int] = {}
        self.entries: list[ShownFinding] = []
        #: It holds the stretches of time that faults last, for each chip and channel.
        self.faults: dict[tuple[Chip, str], list[tuple[int, int]]] = {}
        self._repeats = Repeats(session)
        self.replay = replay = CheckedReplay(session, chips, self.shortest)
        self.traces = {
            state.chip: [OutputHistory(value.code) for value in state.outputs]
            for state in replay.initial_states
        }
        self._first_step: int | None = None
        for step, (place, code, time, _, was, _) in chronological(self._steps()):
            if place.store is Store.OUTPUT and code != was and step.chip:
                history = self.traces[step.chip][place.channel]
                if isinstance(step, Unlisted) and not history.slices:
                    history.initial = code
                else:
                    history.add(time or 0, code)
        groups = self._repeats.groups
        self.report = replay.report([group.first for group in groups], groups)
        self.entries.sort(key=_gravest_first)

    @property
    def start(self) -> int:
        """The lanes begin at this time. They end where the replay does."""
        session, first, end = self.replay.session, self._first_step or 0, self.replay.end
        if session.window.start is not None:
            return min(session.window.start, end)
        # A log's clock may have run for days before its first line.
        return min(first, 0) if session.wiring else first

    def _steps(self) -> Iterator[Step]:
        recent: deque[Step] = deque(maxlen=_AROUND)
        unfinished: list[ShownFinding] = []
        for step in self.replay:
            if self._first_step is None:
                self._first_step = step.time
            if unfinished and step.command:
                for entry in unfinished:
                    entry.after.append(step)
                unfinished = [entry for entry in unfinished if len(entry.after) < _AROUND]
            for group in self._repeats.add(step):
                if entry_of_channel := self._same_channel(group):
                    entry_of_channel.groups.append(group)
                elif self._has_room(group):
                    self.entries.append(ShownFinding([group], step, list(recent)))
                    unfinished.append(self.entries[-1])
            if step.findings and step.chip:
                self._add_faults(step.chip, step.findings)
            if step.command:
                recent.append(step)
                self._time_clock(step.command.message)
            yield step

    def _add_faults(self, chip: Chip, findings: list[Finding]) -> None:
        for finding in findings:
            if finding.duration is not None:
                for name in finding.place:
                    spans = self.faults.setdefault((chip, name), [])
                    spans.append((finding.time, finding.time + finding.duration))
                    if len(spans) > _MOST_SLICES:
                        spans[:] = _condensed(spans)

    def _time_clock(self, message: Message | None) -> None:
        if message and self.replay.session.timebase.has_edges:
            mode, span = message.may_be_high_speed, message.byte_span
            self.fastest[mode] = min(span, self.fastest.get(mode, span))

    def _same_channel(self, group: Group) -> ShownFinding | None:
        """A wrong code in a register and in its output is one fault."""
        if group.first.rule != "expect-mismatch":
            return None
        return next((it for it in self.entries if _topic(it.groups[0]) == _topic(group)), None)

    def _has_room(self, group: Group) -> bool:
        """A flood under one rule must not hide another rule."""
        rules = [entry.groups[0].first.rule for entry in self.entries]
        return len(rules) < MOST_ENTRIES or group.first.rule not in rules
