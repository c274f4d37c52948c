"""Entries of an expected table that are due at given times, checked as the steps go by."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from itertools import groupby
from operator import attrgetter

from bustrace.analysis.check.expectations import Expectation, mismatches
from bustrace.analysis.replay import Replay
from bustrace.analysis.replay.instants import note_if_after_end
from bustrace.analysis.replay.order import changes_in_order, overlapping
from bustrace.buf.state import Step


class TimedEntries:
    """The class keeps states of its own, since the models' are only ever between two messages."""

    def __init__(self, expectations: Sequence[Expectation], replay: Replay) -> None:
        self._replay = replay
        self._states = {state.chip: state for state in replay.initial_states}
        self._boot: int | None = 1
        by_time = groupby(sorted(expectations, key=attrgetter("time")), attrgetter("time"))
        self._due: deque[tuple[int, list[Expectation]]] = deque(
            (time, list(entries)) for time, entries in by_time
        )

    def add_findings(self, steps: Iterable[Step]) -> Iterator[Step]:
        for run in overlapping(steps):
            found = list(self._apply(run)) if self._due else []
            yield from merge(run, found, key=attrgetter("time")) if found else run
        if self._due:
            note_if_after_end(self._replay, last := self._due[-1][0])
            yield from self._due_before(self._replay.end + 1)
            # Only the models' own states know which values a load is about to replace.
            self._states = {state.chip: state for state in self._replay.states}
            yield from self._due_before(last + 1)

    def _apply(self, run: list[Step]) -> Iterator[Step]:
        for step, value in changes_in_order(run):
            assert step.chip
            yield from self._due_before(value.time or 0)
            self._states[step.chip].apply(value)
            self._boot = step.boot
        yield from self._due_before(max(step.end for step in run))

    def _due_before(self, time: int) -> Iterator[Step]:
        while self._due and self._due[0][0] < time:
            due, entries = self._due.popleft()
            for chip, state in self._states.items():
                if found := mismatches((it for it in entries if it.chip == chip), state, due):
                    yield Step(due, chip, findings=found, boot=self._boot)
