"""A capture of any length condensed, in one pass, to what fits on a page."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from bustrace.analysis.check import CheckedReplay
from bustrace.analysis.check.repeats import Group, Repeats
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay import Unlisted
from bustrace.analysis.replay.order import chronological
from bustrace.buf.parts import GENERAL_CALL_ADDRESS, Chip
from bustrace.buf.records import FindingRecord
from bustrace.buf.state import Step, Store
from bustrace.bus import Finding, Message, Severity
from bustrace.i2c.measuring import Shortest
from bustrace.writers.html.excerpts import Excerpt, Excerpts
from bustrace.writers.html.output_history import MOST_SLICES, OutputHistory

MOST_ENTRIES = 100
_EEPROM_ADDRESSES = (0x50, 0x51)


@dataclass
class ShownFinding:
    """An entry of the page, which leads with the worst case of its first group."""

    #: There are several only where a channel differs from the table in several stores.
    groups: list[Group]
    worst: FindingRecord
    excerpt: Excerpt

    @property
    def finding(self) -> Finding:
        """The worst case as the models gave it, with its times in ticks."""
        wanted = self.worst.rule, self.worst.message
        return next(it for it in self.excerpt.step.findings if (it.rule, it.message) == wanted)


def _condensed(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Joins stretches that are too close together to be told apart on a page."""
    first, *rest = sorted(spans)
    joined, gap = [first], 2 * (rest[-1][0] - first[0]) / MOST_SLICES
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
        #: The span of the fastest byte to a part, in Hs mode and outside it.
        self.fastest: dict[bool, int] = {}
        self.entries: list[ShownFinding] = []
        #: The stretches of time that faults last, for each chip and channel.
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
        excerpts = Excerpts()
        for step in self.replay:
            if self._first_step is None:
                self._first_step = step.time
            excerpt = excerpts.add(step)
            if step.findings:
                self._add_entries(excerpt)
            if step.findings and step.chip:
                self._add_faults(step.chip, step.findings)
            if step.command:
                self._time_clock(step.command.message)
            yield step

    def _add_entries(self, excerpt: Excerpt) -> None:
        for group in self._repeats.add(excerpt.step):
            if entry_of_channel := self._same_channel(group):
                entry_of_channel.groups.append(group)
            elif self._has_room(group):
                self.entries.append(ShownFinding([group], group.worst, excerpt))
        for entry in self.entries:
            if entry.worst is not entry.groups[0].worst:
                entry.worst, entry.excerpt = entry.groups[0].worst, excerpt

    def _add_faults(self, chip: Chip, findings: list[Finding]) -> None:
        for finding in findings:
            if finding.duration is not None:
                for name in finding.place:
                    spans = self.faults.setdefault((chip, name), [])
                    spans.append((finding.time, finding.time + finding.duration))
                    if len(spans) > MOST_SLICES:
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
