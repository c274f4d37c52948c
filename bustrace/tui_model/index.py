"""The rows of a capture and the state at each, built in one pass and readable meanwhile."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

from bustrace.analysis.check.report import Report
from bustrace.analysis.opened_capture import Session
from bustrace.analysis.replay.order import changes_in_order, overlapping
from bustrace.analysis.search.row import Row, row_of
from bustrace.buf.commands import Command, Kind
from bustrace.buf.parts import Chip
from bustrace.buf.rules import severity_of
from bustrace.buf.state import Place, State, Step, Value
from bustrace.bus import Severity
from bustrace.common.interning import interned
from bustrace.tui_model.history import NONE, Held, tracks_from
from bustrace.tui_model.paged_list import PagedList
from bustrace.tui_model.rows import Detail, WholeBusReplay, detail_of
from bustrace.tui_model.waves import Waves

_COMMAND_KINDS = {kind.value: kind for kind in Kind}
_MOST_ROWS_IN_A_MESSAGE = 1000


class Snapshot(NamedTuple):
    """A chip just after a row."""

    row: int
    time: int
    state: State
    held: dict[Place, Held]

    def is_changed(self, place: Place) -> bool:
        """Whether this row changed the code, or may have."""
        held = self.held[place]
        return held.set_by == self.row and (held.code is None or held.code != held.was)

    def differs(self, other: "Snapshot", place: Place) -> bool:
        """Two unknown values are the same only if nothing came between them."""
        ours, theirs = self.held[place], other.held[place]
        return ours.code != theirs.code or (ours.code is None and ours.serial != theirs.serial)


class Index:
    """One thread runs `build`; others may read the rows below `len(index)` at any time."""

    def __init__(self, session: Session, chips: list[Chip] | None = None) -> None:
        self.chips = session.chips if chips is None else chips
        self.session, self.timebase = session, session.timebase
        self.waves = Waves(session)
        self._replay = WholeBusReplay(session, self.chips, self.waves.add)
        self.expectations, self.requirements = self._replay.expectations, self._replay.requirements
        self.tracks = {state.chip: tracks_from(state) for state in self._replay.initial_states}
        self.times, self.ends, self._changes_seen = array("q"), array("q"), array("i")
        self.rows: list[Row] = []
        #: The scroll bar reads all the severities at each key.
        self.severities = array("b")
        self.details: PagedList[Detail] = PagedList()
        self.findings = Counter(dict.fromkeys(Severity, 0))
        #: The capture has been read up to this tick.
        self.end = 0
        #: The report comes at the end, and tells what the check covers. It lists no findings.
        self.report: Report | None = None
        self.is_complete = False
        #: The number of boots among the rows so far.
        self.boots = 0
        self._count = self._changes = 0
        self._row_of: WeakKeyDictionary[Command, int] = WeakKeyDictionary()

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, row: int) -> Row:
        return self.rows[row]

    def row_at(self, time: int) -> int:
        """The row that is under way or last over by then, or -1."""
        row = bisect_right(self.times, time, hi=len(self)) - 1
        # A burst ends after the pin edges inside it, although their rows follow its own.
        nearby = range(row, -1, -1)[:_MOST_ROWS_IN_A_MESSAGE]
        over = [it for it in nearby if self.ends[it] <= time]
        return max(over, key=self.ends.__getitem__) if row in over else row

    def snapshot(self, chip: Chip, row: int) -> Snapshot:
        state, changes = State(chip), self._changes_seen[row]
        held = {place: track.after(changes) for place, track in self.tracks[chip].items()}
        for place, it in held.items():
            state.apply(Value(place, it.code, it.time, self._outline(it.set_by), it.was))
        return Snapshot(row, self.ends[row], state, held)

    def _outline(self, row: int | None) -> Command | None:
        """As much of a row's command as a State asks about."""
        kind = None if row is None else _COMMAND_KINDS.get(self.rows[row].kind)
        return Command(kind, self.times[row]) if kind and row is not None else None

    def build(self) -> Iterator[None]:
        """The generator pauses after every few rows, so that the caller can stop."""
        for steps in overlapping(self._replay):
            self._add(steps)
            yield
        self.end = max(self.end, self._replay.end)
        self.report = self._replay.report([])
        self.is_complete = True

    def _add(self, steps: list[Step]) -> None:
        row_of_step = {step: self._add_row(step) for step in steps if step.is_shown}
        before, times = self._changes, list[int]()
        last_step, last_origin, row, written_by = None, None, NONE, NONE
        for step, value in changes_in_order(steps):
            if step is not last_step:
                assert step.chip
                last_step, tracks, row = step, self.tracks[step.chip], row_of_step.get(step, NONE)
            if (origin := (value.source or value).origin) is not last_origin:
                last_origin, written_by = origin, self._row_of.get(origin, NONE) if origin else NONE
            time = step.time if value.time is None else value.time
            tracks[value.place].add(before + len(times), time, value.code, row, written_by)
            times.append(time)
        self._changes += len(times)
        for step in row_of_step:
            # A pin edge in mid-burst has seen only the words before it.
            seen = len(times) if len(steps) == 1 else bisect_right(times, step.end)
            self._changes_seen.append(before + seen)
        self.end = max(self.end, *(step.end for step in steps))
        self._count = len(self.times)

    def _add_row(self, step: Step) -> int:
        row = len(self.times)
        self.rows.append(interned(row_of(step)))
        self.severities.append(self.rows[row].severity)
        self.times.append(step.time)
        self.ends.append(step.end)
        self.details.append(detail_of(step))
        self.boots = max(self.boots, step.boot or 0)
        for finding in step.findings:
            self.findings[severity_of(finding)] += 1
        if step.command:
            self._row_of[step.command] = row
        return row
